//! The loop over the events, and the end of a run.

use std::sync::atomic::Ordering;
use std::time::Instant;

use dinosim_objectives::Error;

use super::event::Event;
use super::lockstep::LockStep;
use super::outcome::{Deadlock, Ending, Outcome};
use super::state::Engine;
use super::trace::TraceEvent;
use crate::queue::Phase;
use crate::time::Time;

impl Engine<'_> {
    /// The observer always has a visit in the queue, at the horizon at the latest.
    pub fn run_events(&mut self, lockstep: &mut dyn LockStep) -> Result<Ending, Error> {
        self.began = Instant::now();
        let has_barrier = self.run.timing.has_barrier();
        while !self.has_failed()
            && let Some((time, event)) = self.queue.pop()
        {
            self.world.now = time;
            match event {
                Event::Network => self.change_network()?,
                Event::Advance => self.advance_objective()?,
                Event::Detect { link, up } => self.detect(link as usize, up),
                Event::Depart
                | Event::Deliver(_)
                | Event::DeliverCopy { .. }
                | Event::DeliverAck { .. } => self.move_packets(event),
                Event::Resend { entry, stamp } => self.resend(entry, stamp),
                Event::Share => self.share_bandwidth(),
                Event::Update(agent) if has_barrier => self.update_behind_barrier(agent)?,
                Event::Update(agent) => self.update_on_own_clocks(agent),
                Event::Send(agent) if has_barrier => self.send_behind_barrier(agent as usize),
                Event::Send(agent) => self.send_on_own_clock(agent as usize),
                Event::UpdateAll => {
                    lockstep.update_all(self);
                    self.queue.push(time, Phase::Send, Event::SendAll);
                }
                Event::SendAll => {
                    lockstep.send_all(self);
                    self.queue.push(time + Time::UNIT, Phase::Update, Event::UpdateAll);
                }
                Event::Observe => {
                    self.deliver_all_arrived();
                    if let Some(ending) = self.observe()? {
                        return Ok(ending);
                    }
                }
                Event::Deadlock(link) => {
                    if let Some(deadlock) = self.deadlock_on(link as usize) {
                        return Ok(Ending::Deadlock(deadlock));
                    }
                }
            }
            if !matches!(event, Event::Deliver(_)) {
                self.check_can_go_on()?;
            }
        }
        let Some(fault) = self.threads.main.thread.fault.take() else { return Ok(Ending::Horizon) };
        match fault.error {
            Some(error) => {
                Err(Error::new(format!("agent {}, round {}: {error}", fault.agent, fault.round)))
            }
            None => Ok(Ending::NonFiniteGradient { agent: fault.agent, round: fault.round }),
        }
    }

    fn advance_objective(&mut self) -> Result<(), Error> {
        let time = self.world.now.round();
        let blame =
            |error| Error::new(format!("the objective's `advance` at time {time}: {error}"));
        if self.world.objective.advance(time).map_err(blame)? {
            self.observer.note_move();
        }
        self.queue.push(Time::of_round(time + 1), Phase::Network, Event::Advance);
        Ok(())
    }

    fn check_can_go_on(&self) -> Result<(), Error> {
        let bad_step = self.world.bad_step.load(Ordering::Relaxed);
        // A method may work out its next step ahead, and that after the last round is never taken.
        let last_step = self.run.stop.rounds.unwrap_or(u64::MAX - 1);
        if bad_step <= last_step && self.world.now < self.run.horizon() {
            return Err(Error::new(self.world.rules.step.fault_at(bad_step).to_string()));
        }
        if self.run.watcher.is_cancelled() { Err(Error::new("cancelled")) } else { Ok(()) }
    }

    pub fn into_outcome(mut self, ending: Ending) -> Result<Outcome, Error> {
        self.deliver_all_arrived();
        let in_flight = self.close_links();
        let balance = self.balance_with(&in_flight);
        self.observe_last(balance.as_ref())?;
        self.counts.total.in_flight = (in_flight.len() + self.copies_in_flight()) as u64;
        if let Ending::Deadlock(Deadlock { agent, sender, round, .. }) = ending {
            self.trace(TraceEvent::Deadlock { agent, sender, round });
        }
        let wall = self.began.elapsed().saturating_sub(self.observer.set_up);
        let members = self.chunks.members();
        let accounts = || self.chunks.all.iter().map(|chunk| &chunk.account);
        let aggregates = [0, 1].map(|place| accounts().map(|own| own.aggregates[place]).sum());
        drop((self.payloads, self.inboxes));
        Ok(Outcome {
            ending,
            states: self.chunks.into_states(self.world.dim),
            messages: self.counts.total,
            events: self.events,
            wall,
            balance,
            optimum: self.observer.optimum(),
            floors: self.observer.floors(),
            left_for_good: (0..members.len()).filter(|&agent| !members[agent]).collect(),
            last_departure: self.last_departure.units(),
            links: self.counts.link_tallies(self.world.graph),
            components: self.counts.components(self.world.graph),
            unconnected_windows: self.history.unconnected_windows(),
            outages: self.history.outages(self.world.now),
            time_use: self.time_use.of_agents(self.world.now),
            aggregates,
            steady_error: self
                .observer
                .tracking
                .map(|own| own.steady_error(self.world.now.units())),
            observed: self.observer.script.map_or(Vec::new(), |script| script.names()),
            samples: self.observer.samples,
            frames: self.observer.frames,
            warnings: self.world.warnings.into_inner().unwrap_or_default().into_iter().collect(),
            estimate_changed: self.world.estimate_changed.into_inner(),
        })
    }
}
