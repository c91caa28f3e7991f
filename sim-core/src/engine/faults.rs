//! Links and agents going down and coming up, as the network's history has them.

use dinosim_objectives::Error;

use super::chunks::Life;
use super::event::Event;
use super::state::Engine;
use super::trace::TraceEvent;
use crate::cause::Cause;
use crate::network::Change;
use crate::queue::Phase;
use crate::spec::AgentState;
use crate::time::Time;

impl Engine<'_> {
    pub(super) fn change_network(&mut self) -> Result<(), Error> {
        let mut changes = std::mem::take(&mut self.buffers.changes);
        self.history.advance(&mut changes);
        self.events += changes.len() as u64;
        for &change in &changes {
            match change {
                Change::Agent { agent, state } => self.change_agent(agent, state)?,
                Change::Link { link, up } => self.change_link(link, up),
            }
        }
        self.buffers.changes = changes;
        self.queue.push(self.history.next_time(), Phase::Network, Event::Network);
        Ok(())
    }

    fn change_link(&mut self, link: usize, up: bool) {
        let (from, to) = self.world.graph.ends(link);
        let known = self.world.now + self.run.network.spec.detection.delay();
        self.trace(TraceEvent::Link { from, to, up });
        self.world.links.set(link, up, self.payloads.serial());
        self.cut(link);
        if known == self.world.now {
            self.believe(link, up);
        } else if known <= self.run.horizon() && known != Time::NEVER {
            self.queue.push(known, Phase::Network, Event::Detect { link: link as u32, up });
        }
        self.look_for_deadlock(link);
    }

    pub(super) fn detect(&mut self, link: usize, up: bool) {
        let (from, to) = self.world.graph.ends(link);
        self.events += 1;
        self.trace(TraceEvent::Detect { from, to, up });
        self.believe(link, up);
    }

    fn believe(&mut self, link: usize, up: bool) {
        self.world.links.believe(self.world.graph, link, up, self.world.now);
        if up {
            self.resume_resending(link);
        }
        if self.run.timing.has_barrier() {
            if up { self.review_wait(link) } else { self.excuse_link(link) }
        }
    }

    fn change_agent(&mut self, agent: usize, state: AgentState) -> Result<(), Error> {
        self.trace(TraceEvent::Agent { agent, state });
        self.observer.forget_reference();
        self.attackers.forget(agent);
        if self.run.timing.has_barrier() {
            self.change_waiter(agent, state);
        }
        let graph = self.world.graph;
        match state {
            AgentState::Crash => self.chunks.status(agent).life = Life::Down,
            AgentState::Return => {
                self.chunks.status(agent).life = Life::Up;
                graph.out_links(agent).for_each(|link| self.resume_resending(link));
            }
            AgentState::Restart => {
                graph.out_links(agent).for_each(|link| self.abandon_link(link));
                self.lose_state(agent);
                self.start(agent)?;
            }
            AgentState::Leave => {
                graph.touching(agent).for_each(|link| self.abandon_link(link));
                self.lose_state(agent);
                self.chunks.status(agent).life = Life::Gone;
                self.last_departure = self.world.now;
                self.progress.leave(agent);
                self.stop_if_all_are_done();
            }
        }
        self.time_use.switch(agent, self.world.now, !self.is_active(agent));
        Ok(())
    }

    /// Enters in the ledger what an agent and its inbox held.
    fn lose_state(&mut self, agent: usize) {
        let (chunk, index) = self.chunks.of(agent);
        self.ledger.close(chunk, index);
        for unread in self.inboxes.of(agent) {
            self.ledger.lose(self.payloads.read(unread.payload), 1.0, Cause::Crash);
        }
        self.clear_inbox(agent);
    }
}
