//! Asynchronous timing: an agent sends, updates a `period` later, and sends again after `compute`
//! and the time of its gradients.

use super::event::Event;
use super::state::Engine;
use crate::queue::Phase;
use crate::time::Time;

impl Engine<'_> {
    /// Of the agents that send at one time, attackers come last.
    pub(super) fn schedule_send(&mut self, time: Time, agent: usize) {
        let phase = if self.run.network.is_honest(agent) { Phase::Send } else { Phase::Attack };
        self.queue.push(time, phase, Event::Send(agent as u32));
    }

    pub(super) fn send_on_own_clock(&mut self, agent: usize) {
        if self.compute_gradients(agent).is_some() {
            return;
        }
        self.send(agent);
        let period = self.clocks[agent].draw(self.run.timing.period);
        let period_end = self.world.now + period.max(Time::TICK);
        let mut end = period_end;
        if self.run.timing.blocking {
            end = self.last_departure_of(agent).unwrap_or(end).max(end);
        }
        self.start_period(agent, period_end);
        self.queue.push(end, Phase::Update, Event::Update(agent as u32));
    }

    /// Updates `first`, and every other agent whose round ends now.
    pub(super) fn update_on_own_clocks(&mut self, first: u32) {
        let now = self.world.now;
        let mut due = self.due_with(first);
        if self.run.timing.blocking {
            due.retain(|&agent| {
                let clock = &mut self.clocks[agent as usize];
                clock.is_blocked = clock.unsent > 0;
                !clock.is_blocked
            });
        }
        self.update(&due);
        for agent in due.drain(..) {
            self.time_use.start_computing(agent as usize, now);
            let compute = self.clocks[agent as usize].draw(self.run.timing.compute);
            if !self.progress.is_done(agent as usize) {
                self.schedule_send(now + compute, agent as usize);
            }
        }
        self.buffers.due = due;
    }

    /// `first`, and the agents of all further update events of this instant, in rising order.
    pub(super) fn due_with(&mut self, first: u32) -> Vec<u32> {
        let mut due = std::mem::take(&mut self.buffers.due);
        due.push(first);
        while let Some((_, Event::Update(agent))) =
            self.queue.pop_until(self.world.now, Phase::Update)
        {
            due.push(agent);
        }
        due.sort_unstable();
        due.dedup();
        due
    }

    /// Has an agent prepare its message. If its gradients since the last one take time, its send
    /// is put off, and this says until when.
    pub(super) fn compute_gradients(&mut self, agent: usize) -> Option<Time> {
        let each = self.run.timing.gradient_time?;
        self.prepare(agent);
        let delay = self.clocks[agent].slowed(each * self.chunks.take_gradients(agent));
        let end = Some(self.world.now + delay).filter(|&end| end > self.world.now)?;
        self.schedule_send(end, agent);
        Some(end)
    }

    /// When an agent's messages will have left; `None` while shared bandwidth leaves that open.
    pub(super) fn last_departure_of(&self, agent: usize) -> Option<Time> {
        let links = self.world.graph.out_links(agent);
        let departures = links.filter_map(|link| self.link_model.free_at(link));
        (self.clocks[agent].unsent == 0).then(|| departures.fold(self.world.now, Time::max))
    }

    /// Notes that an agent has just sent.
    pub(super) fn start_period(&mut self, agent: usize, period_end: Time) {
        if self.time_use.is_kept() {
            let departure = self.last_departure_of(agent).unwrap_or(Time::NEVER);
            self.time_use.start_round(agent, self.world.now, period_end, departure);
        }
    }

    /// Notes that one of an agent's messages no longer waits for shared bandwidth.
    pub(super) fn note_departure(&mut self, agent: usize) {
        let Some(clock) = self.clocks.get_mut(agent) else { return };
        clock.unsent -= 1;
        if clock.unsent > 0 {
            return;
        }
        self.time_use.end_sending(agent, self.world.now);
        if std::mem::take(&mut clock.is_blocked) {
            self.queue.push(self.world.now, Phase::Update, Event::Update(agent as u32));
        }
    }
}
