//! The loop over the events, and those of them that change the network.

use std::sync::atomic::Ordering;
use std::time::Instant;

use dinosim_objectives::Error;

use super::outcome::{Ending, Happening, Outcome};
use super::pages::Life;
use super::state::{Engine, Event};
use crate::cause::Cause;
use crate::network::Change;
use crate::queue::Phase;
use crate::spec::AgentState;
use crate::time::Time;

impl Engine<'_> {
    pub(super) fn finish(mut self) -> Result<Outcome, Error> {
        let began = Instant::now();
        let ending = self.run_events()?;
        self.collect_all();
        self.drop_doomed_messages();
        self.observe_last()?;
        let wall = began.elapsed().saturating_sub(self.observer.set_up);
        self.wire.tally.in_flight = self.in_flight().count() as u64;
        let balance = self.balance();
        let gone = self.pages.agents().filter(|agent| agent.2 == Life::Gone);
        let left_for_good = gone.map(|(page, seat, _)| page.first + seat).collect();
        drop(self.payloads);
        Ok(Outcome {
            ending,
            states: self.pages.into_states(self.world.dim),
            messages: self.wire.tally,
            events: self.events,
            wall,
            balance,
            optimum: self.observer.optimum(),
            floors: self.observer.floors(),
            left_for_good,
            last_departure: self.last_departure.units(),
            links: self.wire.link_tallies(self.world.graph),
            components: self.wire.components(self.world.graph),
            unconnected_windows: self.history.unconnected_windows(),
            outages: self.history.outages(self.world.now),
            samples: self.observer.samples,
            frames: self.observer.frames,
            warnings: self.world.warnings.into_inner().unwrap_or_default().into_iter().collect(),
            estimate_changed: self.world.estimate_changed.into_inner(),
        })
    }

    /// The observer always has a visit in the queue, at the horizon at the latest.
    fn run_events(&mut self) -> Result<Ending, Error> {
        while self.worker.desk.fault.is_none()
            && let Some((time, event)) = self.queue.pop()
        {
            self.world.now = time;
            let precedes_deliveries = matches!(event, Event::Network | Event::Detect { .. });
            self.wire.delivered_before = time + Time(u64::from(!precedes_deliveries));
            match event {
                Event::Network => self.change_network()?,
                Event::Detect { link, up } => self.detect(link as usize, up),
                Event::Deliver(delivery) => self.deliver(delivery),
                Event::Update(agent) => self.update_from(agent),
                Event::UpdateAll => self.update_all(),
                Event::Send(agent) => self.send_on_own_clock(agent as usize),
                Event::SendAll => self.send_all(),
                Event::Observe => {
                    self.collect_all();
                    if let Some(ending) = self.observe()? {
                        return Ok(ending);
                    }
                }
            }
            if !matches!(event, Event::Deliver(_)) {
                self.check_in()?;
            }
        }
        let Some(fault) = self.worker.desk.fault.take() else { return Ok(Ending::Horizon) };
        match fault.error {
            Some(error) => {
                Err(Error::new(format!("agent {}, round {}: {error}", fault.agent, fault.round)))
            }
            None => Ok(Ending::NonFiniteGradient { agent: fault.agent, round: fault.round }),
        }
    }

    #[inline]
    fn check_in(&self) -> Result<(), Error> {
        let bad_step = self.world.bad_step.load(Ordering::Relaxed);
        // A method may work out its next step ahead, and that of the horizon is never taken.
        if bad_step != u64::MAX && self.world.now < self.run.horizon() {
            return Err(Error::new(self.world.rules.step.fault_at(bad_step).to_string()));
        }
        if self.run.watcher.is_cancelled() { Err(Error::new("cancelled")) } else { Ok(()) }
    }

    fn change_network(&mut self) -> Result<(), Error> {
        let mut changes = std::mem::take(&mut self.changes);
        self.history.advance(&mut changes);
        self.events += changes.len() as u64;
        for &change in &changes {
            match change {
                Change::Agent { agent, state } => self.change_agent(agent, state)?,
                Change::Link { link, up } => self.change_link(link, up),
            }
        }
        self.changes = changes;
        self.queue.push(self.history.next_time(), Phase::Network, Event::Network);
        Ok(())
    }

    fn change_link(&mut self, link: usize, up: bool) {
        let (from, to) = self.world.graph.ends(link);
        let known = self.world.now + self.run.network.spec.detection.delay();
        self.trace(|_| Happening::Link { from, to, up });
        if !up {
            self.unlist(link);
        }
        self.world.links.set(link, up, self.payloads.serial());
        self.wire.channels.cut(link);
        if known == self.world.now {
            self.world.links.believe(self.world.graph, link, up, self.world.now);
        } else if known <= self.run.horizon() && known != Time::NEVER {
            self.queue.push(known, Phase::Network, Event::Detect { link: link as u32, up });
        }
    }

    fn detect(&mut self, link: usize, up: bool) {
        let (from, to) = self.world.graph.ends(link);
        self.events += 1;
        self.trace(|_| Happening::Detect { from, to, up });
        self.world.links.believe(self.world.graph, link, up, self.world.now);
    }

    fn change_agent(&mut self, agent: usize, state: AgentState) -> Result<(), Error> {
        self.trace(|_| Happening::Agent { agent, state });
        self.observer.forget_reference();
        self.collect(agent);
        let (page, seat) = self.pages.of(agent);
        if matches!(state, AgentState::Leave | AgentState::Restart) {
            self.ledger.close(page, seat);
            for (_, id) in self.inboxes.of(self.world.graph, agent).all() {
                self.ledger.lose(self.payloads.read(id), 1.0, Cause::Crash);
            }
            self.inboxes.clear(self.world.graph, &mut self.payloads, agent);
        }
        page.statuses[seat].life = match state {
            AgentState::Crash => Life::Down,
            AgentState::Return => Life::Up,
            AgentState::Restart => return self.start(agent),
            AgentState::Leave => {
                self.last_departure = self.world.now;
                Life::Gone
            }
        };
        Ok(())
    }
}
