//! Barrier timing. With s for an agent's send, u for its update, and a for the arrival of a message:
//!
//! ```text
//! u(k) = max(s(k) + period, every a(k)),  but at most s(k) + timeout        s(k + 1) = u(k) + compute
//! ```
//!
//! An update event only says that a round may be over. So one that is out of date does no harm, and
//! none needs to be cancelled.

use dinosim_objectives::Error;

use super::event::Event;
use super::state::Engine;
use super::time_use::Holdup;
use super::trace::TraceEvent;
use crate::queue::Phase;
use crate::spec::AgentState;
use crate::time::Time;

/// With more new rounds than this in one time unit, time all but stands still.
const MOST_ROUNDS_A_UNIT: u64 = 10_000;

impl Engine<'_> {
    pub(super) fn send_behind_barrier(&mut self, agent: usize) {
        let now = self.world.now;
        let waiter = self.barrier.waiters[agent];
        if waiter.is_open || now < waiter.not_before || !self.is_active(agent) {
            return;
        }
        if let Some(end) = self.compute_gradients(agent) {
            self.barrier.waiters[agent].not_before = end;
            return;
        }
        self.barrier.waiters[agent].sent = self.progress.made(agent) + 1;
        self.send(agent);
        self.send_empty_messages(agent);

        let timing = self.run.timing;
        let period_end = now + self.clocks[agent].draw(timing.period);
        let departure = timing.blocking.then(|| self.last_departure_of(agent)).flatten();
        let waiter = &mut self.barrier.waiters[agent];
        waiter.is_open = true;
        waiter.held_up_by = Holdup::by(agent);
        waiter.deadline = now + timing.timeout.map_or(Time::NEVER, Time::from_units);
        waiter.not_before = departure.unwrap_or(now).max(period_end).min(waiter.deadline);
        self.start_period(agent, period_end);
        self.start_waiting(agent);
    }

    fn start_waiting(&mut self, agent: usize) {
        let graph = self.world.graph;
        graph.in_links(agent).for_each(|link| self.review_wait(link));
        let earliest = self.barrier.waiters[agent].not_before.max(self.world.now);
        self.queue.push(earliest, Phase::Update, Event::Update(agent as u32));
    }

    /// Updates those whose rounds are over, among `first` and the others that have an event now.
    pub(super) fn update_behind_barrier(&mut self, first: u32) -> Result<(), Error> {
        let mut due = self.due_with(first);
        let mut last_ready = None;
        due.retain(|&agent| self.is_round_over(agent as usize, &mut last_ready));
        if let Some(everyone) = &self.barrier.everyone {
            due.extend(everyone.released());
            due.sort_unstable();
            due.dedup();
        }
        due.iter().for_each(|&agent| self.stop_waiting(agent as usize, last_ready));
        self.update(&due);
        for agent in due.drain(..) {
            self.begin_next_round(agent as usize);
            self.check_time_passes(agent as usize)?;
        }
        self.buffers.due = due;
        self.wake_released();
        Ok(())
    }

    /// Under `scope = "all"` only a timeout ends a round here. An agent that is ready joins the others,
    /// and leaves in `last_ready` whom they have waited for.
    fn is_round_over(&mut self, agent: usize, last_ready: &mut Option<Holdup>) -> bool {
        let now = self.world.now;
        let waiter = self.barrier.waiters[agent];
        if !waiter.is_open || !self.is_active(agent) || now < waiter.not_before {
            return false;
        }
        let clock = &mut self.clocks[agent];
        clock.is_blocked = self.run.timing.blocking && clock.unsent > 0;
        let is_ready = !clock.is_blocked && !self.barrier.awaited.lacks_any(agent);
        match &mut self.barrier.everyone {
            None if is_ready => return true,
            Some(everyone) if is_ready => {
                let has_waited = self.time_use.waiting_since(agent, now) < now;
                // One that never had to wait is the one that all others waited for.
                if everyone.set_ready(waiter.sent, agent) && !(has_waited && last_ready.is_some()) {
                    *last_ready =
                        Some(if has_waited { waiter.held_up_by } else { waiter.as_holdup });
                }
            }
            _ => {}
        }
        if now < waiter.deadline && waiter.alarm <= now && waiter.deadline != Time::NEVER {
            self.barrier.waiters[agent].alarm = waiter.deadline;
            self.queue.push(waiter.deadline, Phase::Update, Event::Update(agent as u32));
        }
        now >= waiter.deadline
    }

    /// Books an agent's wait, and gives it the messages of its round.
    fn stop_waiting(&mut self, agent: usize, last_ready: Option<Holdup>) {
        let now = self.world.now;
        let graph = self.world.graph;
        let waiter = self.barrier.waiters[agent];
        let round = waiter.sent;
        let missing = graph.in_links(agent).filter(|&link| self.barrier.awaited.is_missing(link));
        let missing: Vec<Holdup> = missing.map(|link| Holdup::by(graph.ends(link).0)).collect();
        for holdup in &missing {
            self.trace(TraceEvent::Timeout { agent, round, sender: holdup.agent as usize });
        }
        let last = [last_ready.unwrap_or(waiter.held_up_by)];
        let holdups = if missing.is_empty() { &last[..] } else { &missing };
        let waited = now.since(self.time_use.waiting_since(agent, now)).units();
        if waited > 0.0 {
            self.trace(TraceEvent::Wait {
                agent,
                round,
                sender: holdups[0].agent as usize,
                waited,
            });
        }
        self.barrier.waiters[agent].as_holdup = self.time_use.blame(agent, now, holdups);
        self.barrier.has_gone_without |= !missing.is_empty();
        self.close_barrier(agent);
    }

    /// Ends an agent's open round, as far as the barrier is concerned.
    fn close_barrier(&mut self, agent: usize) {
        let round = self.barrier.waiters[agent].sent;
        self.barrier.waiters[agent].is_open = false;
        self.barrier.everyone.iter_mut().for_each(|everyone| everyone.leave(round, agent));
        self.fill_inbox(agent, round);
        // As in lock-step, an update sees the next round's graph.
        self.world.links.turn_to(self.world.graph, agent, round + 1);
    }

    fn begin_next_round(&mut self, agent: usize) {
        let now = self.world.now;
        self.time_use.start_computing(agent, now);
        self.barrier.waiters[agent].not_before =
            now + self.clocks[agent].draw(self.run.timing.compute);
        self.take_part(agent);
    }

    /// Lets an agent go on from where it is, unless it has made its last round.
    fn take_part(&mut self, agent: usize) {
        if self.progress.is_done(agent) {
            return;
        }
        let round = self.progress.made(agent) + 1;
        self.barrier.everyone.iter_mut().for_each(|everyone| everyone.join(round, agent));
        let waiter = self.barrier.waiters[agent];
        if waiter.is_open {
            return self.start_waiting(agent);
        }
        let start = waiter.not_before.max(self.world.now);
        self.schedule_send(start, agent);
    }

    /// Under `scope = "all"`, an agent that moves on or stops may have been the last one missing.
    fn wake_released(&mut self) {
        let everyone = self.barrier.everyone.as_ref();
        if let Some(agent) = everyone.and_then(|everyone| everyone.released().next()) {
            self.queue.push(self.world.now, Phase::Update, Event::Update(agent));
        }
    }

    /// Comes before an agent loses any state. One that returns goes on with the round that it was in;
    /// if it has lost its state, with the next.
    pub(super) fn change_waiter(&mut self, agent: usize, state: AgentState) {
        let round = self.progress.made(agent) + 1;
        if matches!(state, AgentState::Restart | AgentState::Leave) {
            if self.barrier.waiters[agent].is_open {
                self.close_barrier(agent);
                self.time_use.start_computing(agent, self.world.now);
                self.barrier.waiters[agent].not_before = self.world.now;
                if state == AgentState::Restart {
                    self.count_round(agent);
                }
            }
            self.fill_inbox(agent, u64::MAX);
            self.barrier.has_gone_without = true;
        }
        let graph = self.world.graph;
        match state {
            AgentState::Crash | AgentState::Leave => {
                self.barrier.everyone.iter_mut().for_each(|everyone| everyone.leave(round, agent));
                self.wake_released();
            }
            AgentState::Return => self.take_part(agent),
            AgentState::Restart => {
                graph.out_links(agent).for_each(|link| self.excuse_link(link));
                self.take_part(agent);
            }
        }
    }

    fn check_time_passes(&mut self, agent: usize) -> Result<(), Error> {
        let barrier = &mut self.barrier;
        if barrier.front_at.0 != self.world.now.round() {
            barrier.front_at = (self.world.now.round(), barrier.front);
        }
        barrier.front = barrier.front.max(self.progress.made(agent));
        if barrier.front - barrier.front_at.1 <= MOST_ROUNDS_A_UNIT {
            return Ok(());
        }
        Err(Error::new(format!(
            "at time {}, the rounds of agent {agent} take next to no time: it has made {MOST_ROUNDS_A_UNIT} within one time unit, as an agent does that has no link to wait for; give `timing.period` or `timing.compute` a value above 0",
            self.world.now.units()
        )))
    }
}
