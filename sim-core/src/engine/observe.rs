//! The metrics observer: the one part of a run that sees every agent.

use std::time::Instant;

use dinosim_objectives::Error;
use dinosim_support::vector::{add_scaled, is_finite, norm, scale, squared_distance};

use super::event::Event;
use super::observer::{NO_OPTIMUM, Reference};
use super::outcome::{Balance, Ending, Frame, Mass, Sample};
use super::schedule::next_inspection;
use super::state::Engine;
use crate::queue::Phase;
use crate::time::Time;

/// A run that ends this many times as far from the optimum as it began has diverged. Under way it
/// may stray further, since a diminishing step can still bring it back.
const DIVERGED_AT_END: f64 = 100.0;

/// Up to this many entries of state over all rounds, a gradient for each row costs little.
const SMALL_RUN: u64 = 5_000_000;
/// Beyond that, the least time between two rows that have one.
const GRADIENT_SPACING: u64 = 200;
const MAX_FRAMES: f64 = 120.0;

impl Engine<'_> {
    /// Records a row if one is due, and says whether the run ends here.
    pub(super) fn observe(&mut self) -> Result<Option<Ending>, Error> {
        let time = self.world.now.round();
        let stop = self.run.stop;
        self.refresh_reference()?;
        let (distance, mean) = self.distance_and_mean();
        let reference = self.observer.reference.as_ref();
        let size = reference.map_or(1.0, Reference::size);
        let reached = |target| {
            reference.is_some_and(|reference| {
                reference.residual(distance) <= target && reference.floors().0 <= target
            })
        };
        let ending = [
            (stop.residual.is_some_and(reached), Ending::Target),
            (
                stop.bits.is_some_and(|budget| self.counts.total.bits as f64 >= budget),
                Ending::Budget,
            ),
            (self.progress.are_all_done(), Ending::Rounds),
            (
                time >= self.run.watcher.ends_at().unwrap_or(self.run.rounds).min(self.run.rounds),
                Ending::Horizon,
            ),
        ];
        let ending = ending.into_iter().find(|(holds, _)| *holds).map(|(_, ending)| ending);
        let bound = match ending {
            Some(_) => Some(stop.diverged_above.min(DIVERGED_AT_END)),
            None => {
                (next_inspection(time.saturating_sub(1)) == time).then_some(stop.diverged_above)
            }
        };
        if self.chunks.alive(self.world.dim).next().is_some()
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
        let watchful = stop.residual.is_some() || stop.bits.is_some() || self.run.record.best_gap;
        let next = if watchful {
            time + 1
        } else {
            self.observer.schedule.after(time).min(next_inspection(time)).min(self.run.rounds)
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

    fn refresh_reference(&mut self) -> Result<(), Error> {
        if !std::mem::take(&mut self.observer.stale) {
            return Ok(());
        }
        let began = Instant::now();
        let members: Vec<bool> = self.chunks.members();
        let known = self.observer.reference.take().filter(|reference| reference.members == members);
        if members.contains(&true) {
            let optimum = known
                .map_or_else(|| (self.run.optima)(&members), |reference| Ok(reference.optimum))?;
            let first = self
                .chunks
                .alive(self.world.dim)
                .map(|(agent, _)| Ok(squared_distance(&self.run.start_of(agent)?, &optimum.x)));
            let first_distance = first.sum::<Result<f64, Error>>()?.sqrt();
            let lowest = self.mean_value(&members, &optimum.x)?;
            let root_count = (self.chunks.alive(self.world.dim).count() as f64).sqrt();
            self.observer.reference =
                Some(Reference { members, optimum, lowest, first_distance, root_count });
        }
        self.observer.set_up += began.elapsed();
        Ok(())
    }

    /// ‖X − 1x*ᵀ‖ and x̄, over the agents that are alive; NaN if none is.
    fn distance_and_mean(&self) -> (f64, Vec<f64>) {
        let optimum =
            self.observer.reference.as_ref().map_or(&[][..], |reference| &reference.optimum.x);
        let mut squares = 0.0;
        let mut mean = vec![0.0; self.world.dim];
        let mut count = 0.0;
        self.chunks.alive(self.world.dim).for_each(|(_, x)| {
            squares += squared_distance(x, optimum);
            add_scaled(&mut mean, 1.0, x);
            count += 1.0;
        });
        scale(&mut mean, 1.0 / count);
        (if count > 0.0 { squares.sqrt() } else { f64::NAN }, mean)
    }

    /// z̄ = Σ(x + y)/n, for the algorithms that have a surplus.
    fn theorem_point(&self) -> Option<Vec<f64>> {
        let mut balance = self.balance().filter(|balance| balance.surplus)?;
        add_scaled(&mut balance.held, 1.0, &balance.in_flight);
        add_scaled(&mut balance.held, 1.0, &balance.waiting);
        scale(
            &mut balance.held,
            1.0 / self.chunks.members().into_iter().filter(|&member| member).count() as f64,
        );
        Some(balance.held)
    }

    fn blame(&self, agent: usize) -> impl Fn(Error) -> Error {
        let round = self.chunks.updates(agent);
        move |error| Error::new(format!("agent {agent}, round {round}: {error}"))
    }

    fn mean_value(&self, members: &[bool], x: &[f64]) -> Result<f64, Error> {
        let objective = self.run.objective;
        let penalty = objective.penalty(x)?;
        if !members.contains(&false)
            && let Some(total) = objective.total_value(x)?
        {
            return Ok(total / members.len() as f64 + penalty);
        }
        let agents = || (0..members.len()).filter(|&agent| members[agent]);
        let total: Result<f64, Error> =
            agents().map(|agent| objective.value(agent, x).map_err(self.blame(agent))).sum();
        Ok(total? / agents().count() as f64 + penalty)
    }

    fn gap(&self, x: &[f64]) -> Result<f64, Error> {
        match &self.observer.reference {
            Some(reference) if reference.optimum.method != NO_OPTIMUM && is_finite(x) => {
                // Under a constraint, only a feasible point has a value.
                let mut feasible = x.to_vec();
                self.run.objective.prox(&mut feasible, 0.0)?;
                Ok(self.mean_value(&reference.members, &feasible)? - reference.lowest)
            }
            _ => Ok(f64::NAN),
        }
    }

    /// ‖∇f(x̄)‖; with a non-smooth term, the length of a proximal gradient step of size 1. A large run
    /// takes it in few rows, unless the objective has a short way or the row is `due` anyway.
    fn gradient_norm(&mut self, mean: &[f64], due: bool) -> Result<f64, Error> {
        let objective = self.run.objective;
        let Some(reference) = self.observer.reference.as_ref().filter(|_| is_finite(mean)) else {
            return Ok(f64::NAN);
        };
        let members = || (0..reference.members.len()).filter(|&agent| reference.members[agent]);
        let mut total = vec![0.0; mean.len()];
        if reference.members.contains(&false) || !objective.total_gradient(mean, &mut total)? {
            let time = self.world.now.round();
            let work =
                self.run.rounds.saturating_mul((reference.members.len() * mean.len()) as u64);
            if !due && work > SMALL_RUN && time < self.observer.last_gradient + GRADIENT_SPACING {
                return Ok(f64::NAN);
            }
            self.observer.last_gradient = time;
            let mut own = total.clone();
            total.fill(0.0);
            for agent in members() {
                // No agent asked for this gradient, so its failure must not end the run.
                if objective.gradient(agent, mean, &mut own).is_err() {
                    return Ok(f64::NAN);
                }
                add_scaled(&mut total, 1.0, &own);
            }
        }
        scale(&mut total, 1.0 / members().count() as f64);
        let mut stepped = mean.to_vec();
        add_scaled(&mut stepped, -1.0, &total);
        Ok(if objective.prox(&mut stepped, 1.0)? {
            squared_distance(&stepped, mean).sqrt()
        } else {
            norm(&total)
        })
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
        for (agent, x) in self.chunks.alive(self.world.dim) {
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

    /// The root of the mean of ‖x_i − x̄‖², over the agents that are alive.
    fn disagreement(&self, mean: &[f64]) -> f64 {
        let mut spread = 0.0;
        let mut count = 0.0;
        self.chunks.alive(self.world.dim).for_each(|(_, x)| {
            spread += squared_distance(x, mean);
            count += 1.0;
        });
        f64::sqrt(spread / count)
    }

    /// The objective's own metrics, as means over the agents that are alive.
    fn mean_metrics(&self) -> Result<Vec<f64>, Error> {
        let mut sums = vec![0.0; self.observer.metric_count];
        let mut own = vec![f64::NAN; sums.len()];
        let mut count = 0.0;
        for (agent, x) in self.chunks.alive(self.world.dim) {
            self.run.objective.agent_metrics(agent, x, &mut own).map_err(self.blame(agent))?;
            add_scaled(&mut sums, 1.0, &own);
            count += 1.0;
        }
        Ok(sums.into_iter().map(|sum| sum / count).collect())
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
        let accounts = || self.chunks.all.iter().map(|chunk| &chunk.account);
        let with_named = with_named && self.observer.metric_count > 0 && is_finite(mean);
        let named = if with_named {
            self.mean_metrics()?
        } else {
            vec![f64::NAN; self.observer.metric_count]
        };
        let tally = self.counts.total;
        let gradients = accounts().map(|account| account.gradients).sum::<f64>() / agents as f64;
        let epochs = match self.world.sizes[..] {
            [size] => gradients / size,
            _ => accounts().map(|account| account.epochs).sum::<f64>() / agents as f64,
        };
        let counted = self.progress.is_kept().then(|| self.progress.mean(&self.chunks.members()));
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
