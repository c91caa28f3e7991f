//! The metrics observer: the one part of a run that sees every agent.

use dinosim_objectives::Error;
use dinosim_support::vector::{is_finite, norm, squared_distance};

use super::event::Event;
use super::observer::Reference;
use super::outcome::{Balance, Ending, Frame, Mass, Sample};
use super::schedule::next_inspection;
use super::state::Engine;
use crate::queue::Phase;
use crate::time::Time;

/// A run that ends this many times as far from the optimum as it began has diverged. Under way it
/// may stray further, since a diminishing step can still bring it back.
const DIVERGED_AT_END: f64 = 100.0;

const MAX_FRAMES: f64 = 120.0;

impl Engine<'_> {
    /// Records a row if one is due, and says whether the run ends here.
    pub(super) fn observe(&mut self) -> Result<Option<Ending>, Error> {
        let time = self.world.now.round();
        let stop = self.run.stop;
        self.refresh_reference()?;
        let (distance, mean) = self.distance_and_mean();
        if time == 0 && distance.is_finite() {
            self.observer.first_seen = distance;
        }
        let size = self.observer.reference.as_ref().map_or(1.0, Reference::size);
        let size = size.max(self.observer.first_seen);
        let error = self.tracking_error(distance);
        if let Some(tracking) = &mut self.observer.tracking {
            let reference = self.observer.reference.as_ref();
            tracking.note(time, error, reference.is_some_and(|own| own.optimum.accuracy == 0.0));
        }
        let ending = self.ending(distance, &mean)?;
        let bound = match ending {
            Some(_) => Some(stop.diverged_above.min(DIVERGED_AT_END)),
            None => {
                (next_inspection(time.saturating_sub(1)) == time).then_some(stop.diverged_above)
            }
        };
        if self.measured().next().is_some()
            && bound.is_some_and(|bound| !is_finite(&mean) || distance > bound * size)
        {
            return Ok(Some(Ending::Diverged));
        }
        if self.run.record.best_gap {
            self.observer.best_gap = self
                .observer
                .best_gap
                .min(self.gap(&self.theorem_point().unwrap_or_else(|| mean.clone()))?);
        }
        if ending.is_some() {
            return Ok(ending);
        }
        if self.run.timing.has_barrier() {
            self.inspect_barrier()?;
        }
        if let Some(with_named) = self.observer.schedule.at(time) {
            self.record(distance, &mean, with_named, self.balance().as_ref())?;
            self.run.watcher.progress(time as f64 / self.run.rounds as f64);
        }
        let is_watchful =
            stop.targets().chain(stop.budgets()).next().is_some() || self.run.record.best_gap;
        let next = if is_watchful {
            time + 1
        } else {
            let tracked = self.observer.tracking.as_ref().map_or(u64::MAX, |own| own.next);
            let row = self.observer.schedule.after(time);
            row.min(tracked).min(next_inspection(time)).min(self.run.rounds)
        };
        self.queue.push(Time::of_round(next), Phase::Observe, Event::Observe);
        Ok(None)
    }

    pub(super) fn observe_last(&mut self, balance: Option<&Balance>) -> Result<(), Error> {
        self.refresh_reference()?;
        let (distance, mean) = self.distance_and_mean();
        self.observer.samples.pop_if(|sample| sample.time == self.world.now.units());
        self.record(distance, &mean, true, balance)
    }

    fn keep_frame(&mut self) {
        let time = self.world.now.units();
        let spacing = self.run.rounds as f64 / MAX_FRAMES;
        let Some(reference) = self.observer.reference.as_ref().filter(|_| self.run.frames) else {
            return;
        };
        // The first rows lie close together, and a run may end early: so the spacing grows to its full size.
        if self
            .observer
            .frames
            .last()
            .is_some_and(|last| time < last.time + (0.05 * last.time).clamp(1.0, spacing.max(1.0)))
        {
            return;
        }
        let mut errors = vec![f64::NAN; self.world.graph.agents()];
        for (agent, x) in self.measured() {
            errors[agent] = squared_distance(x, &reference.optimum.x).sqrt() * reference.root_count
                / reference.first_distance;
        }
        let up = if self.world.links.is_static() { Vec::new() } else { self.history.up().to_vec() };
        self.observer.frames.push(Frame {
            time,
            errors,
            up,
            points: self.history.points().to_vec(),
        });
    }

    fn tracking_error(&self, distance: f64) -> f64 {
        self.observer.reference.as_ref().map_or(f64::NAN, |own| own.tracking_error(distance))
    }

    /// What the user's `observe` gives. It is not shown a run that has blown up.
    fn observed(&mut self, mean: &[f64]) -> Result<Vec<f64>, Error> {
        let Some(script) = &mut self.observer.script else { return Ok(Vec::new()) };
        if !is_finite(mean) {
            return Ok(vec![f64::NAN; script.names().len()]);
        }
        let time = self.world.now.units();
        let agents = 0..self.world.graph.agents();
        let honest: Vec<bool> = agents.map(|agent| self.run.network.is_honest(agent)).collect();
        let values = script.observe(self.chunks.states(), time, &honest);
        values.map_err(|error| Error::new(format!("`observe` at time {time}: {error}")))
    }

    fn record(
        &mut self,
        distance: f64,
        mean: &[f64],
        with_named: bool,
        balance: Option<&Balance>,
    ) -> Result<(), Error> {
        if !self.records_rows {
            return Ok(());
        }
        let gradient_norm = self.gradient_norm(mean, with_named)?;
        self.keep_frame();
        let agents = self.world.graph.agents();
        let metrics = self.observer.metric_names.len();
        let with_named = with_named && metrics > 0 && is_finite(mean);
        let mut named = if with_named { self.mean_metrics()? } else { vec![f64::NAN; metrics] };
        named.extend(self.observed(mean)?);
        let tally = self.counts.total;
        let [gradients, epochs] = self.gradients_and_epochs();
        let counted = self.progress.is_kept().then(|| self.progress.mean(&self.members()));
        let sample = Sample {
            round: counted.flatten().unwrap_or(self.ticks / agents as u64),
            time: self.world.now.units(),
            bits: tally.bits,
            sent: tally.sent,
            lost: tally.lost.iter().sum(),
            resent: tally.resent,
            waiting: self.time_use.waiting_share(self.world.now),
            residual: self
                .observer
                .reference
                .as_ref()
                .map_or(f64::NAN, |reference| reference.residual(distance)),
            objective_gap: self.gap(mean)?,
            disagreement: self.disagreement(mean),
            best_gap: self.observer.best_gap,
            gradients,
            epochs,
            gradient_norm,
            tracking_error: self.tracking_error(distance),
            named,
            mass: balance.map(|balance| Mass {
                held: norm(&balance.held),
                in_flight: norm(&balance.in_flight),
                waiting: norm(&balance.waiting),
                lost: norm(&balance.total_lost()),
            }),
        };
        self.observer.samples.push(sample);
        Ok(())
    }
}
