//! Asynchronous timing: an agent sends, updates a `period` later, and sends again after `compute`.

use super::event::Event;
use super::state::Engine;
use crate::queue::Phase;
use crate::time::Time;

impl Engine<'_> {
    pub(super) fn send_on_own_clock(&mut self, agent: usize) {
        self.send(agent);
        let period = self.clocks[agent].draw(self.run.timing.period);
        let mut end = self.world.now + period.max(Time::TICK);
        if self.run.timing.blocking {
            let links = self.world.graph.out_links(agent);
            end = links.filter_map(|link| self.link_model.free_at(link)).fold(end, Time::max);
        }
        self.queue.push(end, Phase::Update, Event::Update(agent as u32));
    }

    /// Updates `first`, and every other agent whose round ends now.
    pub(super) fn update_on_own_clocks(&mut self, first: u32) {
        let now = self.world.now;
        let mut due = std::mem::take(&mut self.buffers.due);
        due.push(first);
        while let Some((_, Event::Update(agent))) = self.queue.pop_until(now, Phase::Update) {
            due.push(agent);
        }
        due.sort_unstable();
        self.update(&due);
        for agent in due.drain(..) {
            let compute = self.clocks[agent as usize].draw(self.run.timing.compute);
            self.queue.push(now + compute, Phase::Send, Event::Send(agent));
        }
        self.buffers.due = due;
    }
}
