//! The metrics, which are those of the honest agents that are up.

use std::time::Instant;

use dinosim_objectives::Error;
use dinosim_support::vector::{add_scaled, is_finite, norm, scale, squared_distance};

use super::observer::{NO_OPTIMUM, Reference};
use super::state::Engine;

/// Up to this many entries of state over all rounds, a gradient for each row costs little.
const SMALL_RUN: u64 = 5_000_000;
/// Beyond that, the least time between two rows that have one.
const GRADIENT_SPACING: u64 = 200;

impl Engine<'_> {
    /// The number and the estimate of each agent that is measured.
    pub(super) fn measured(&self) -> impl Iterator<Item = (usize, &[f64])> {
        self.chunks.alive(self.world.dim).filter(|&(agent, _)| self.run.network.is_honest(agent))
    }

    /// Whether each agent is honest, and has not left for good.
    pub(super) fn members(&self) -> Vec<bool> {
        let stays = self.chunks.members().into_iter().enumerate();
        stays.map(|(agent, stays)| stays && self.run.network.is_honest(agent)).collect()
    }

    pub(super) fn refresh_reference(&mut self) -> Result<(), Error> {
        let began = (self.observer.stale || self.observer.has_moved).then(Instant::now);
        if std::mem::take(&mut self.observer.stale) {
            self.observer.reference = self.first_reference()?;
            self.observer.has_moved |= self.moves && self.world.now.round() > 0;
        }
        if std::mem::take(&mut self.observer.has_moved)
            && let Some(mut reference) = self.observer.reference.take()
        {
            reference.optimum = (self.run.optima)(&reference.members, Some(self.world.objective))?;
            reference.lowest = self.mean_value(&reference.members, &reference.optimum.x)?;
            self.observer.reference = Some(reference);
        }
        self.observer.set_up += began.map(|began| began.elapsed()).unwrap_or_default();
        Ok(())
    }

    /// For the present members, with the x* of time 0. `None` if there are none.
    fn first_reference(&self) -> Result<Option<Reference>, Error> {
        let members = self.members();
        if !members.contains(&true) {
            return Ok(None);
        }
        let optimum = (self.run.optima)(&members, None)?;
        let squares = self
            .measured()
            .map(|(agent, _)| Ok(squared_distance(&self.run.start_of(agent)?, &optimum.x)));
        let first_distance = squares.sum::<Result<f64, Error>>()?.sqrt();
        let lowest = self.mean_value(&members, &optimum.x)?;
        let root_count = (self.measured().count() as f64).sqrt();
        Ok(Some(Reference { members, optimum, lowest, first_distance, root_count }))
    }

    /// Sample gradients so far, and the same over an agent's samples, each as a mean over all agents.
    pub(super) fn gradients_and_epochs(&self) -> [f64; 2] {
        let agents = self.world.graph.agents() as f64;
        let accounts = || self.chunks.all.iter().map(|chunk| &chunk.account);
        let gradients = accounts().map(|account| account.gradients).sum::<f64>() / agents;
        match self.world.sizes[..] {
            [size] => [gradients, gradients / size],
            _ => [gradients, accounts().map(|account| account.epochs).sum::<f64>() / agents],
        }
    }

    /// ‖X − 1x*ᵀ‖ and x̄, over the agents that are measured; NaN if none is.
    pub(super) fn distance_and_mean(&self) -> (f64, Vec<f64>) {
        let optimum =
            self.observer.reference.as_ref().map_or(&[][..], |reference| &reference.optimum.x);
        let mut squares = 0.0;
        let mut mean = vec![0.0; self.world.dim];
        let mut count = 0.0;
        self.measured().for_each(|(_, x)| {
            squares += squared_distance(x, optimum);
            add_scaled(&mut mean, 1.0, x);
            count += 1.0;
        });
        scale(&mut mean, 1.0 / count);
        (if count > 0.0 { squares.sqrt() } else { f64::NAN }, mean)
    }

    /// z̄ = Σ(x + y)/n, for the algorithms that have a surplus.
    pub(super) fn theorem_point(&self) -> Option<Vec<f64>> {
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
        let objective = self.world.objective;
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

    pub(super) fn gap(&self, x: &[f64]) -> Result<f64, Error> {
        match &self.observer.reference {
            Some(reference) if reference.optimum.method != NO_OPTIMUM && is_finite(x) => {
                // Under a constraint, only a feasible point has a value.
                let mut feasible = x.to_vec();
                self.world.objective.prox(&mut feasible, 0.0)?;
                Ok(self.mean_value(&reference.members, &feasible)? - reference.lowest)
            }
            _ => Ok(f64::NAN),
        }
    }

    /// ‖∇f(x̄)‖; with a non-smooth term, the length of a proximal gradient step of size 1.
    pub(super) fn gradient_norm(&mut self, mean: &[f64], due: bool) -> Result<f64, Error> {
        let Some(gradient) = self.mean_gradient(mean, due)? else { return Ok(f64::NAN) };
        let mut stepped = mean.to_vec();
        add_scaled(&mut stepped, -1.0, &gradient);
        Ok(if self.world.objective.prox(&mut stepped, 1.0)? {
            squared_distance(&stepped, mean).sqrt()
        } else {
            norm(&gradient)
        })
    }

    /// ∇f(x̄). A large run takes it in few rows, unless the objective has a short way or it is `due` anyway.
    pub(super) fn mean_gradient(
        &mut self,
        mean: &[f64],
        due: bool,
    ) -> Result<Option<Vec<f64>>, Error> {
        let objective = self.world.objective;
        let Some(reference) = self.observer.reference.as_ref().filter(|_| is_finite(mean)) else {
            return Ok(None);
        };
        let members = || (0..reference.members.len()).filter(|&agent| reference.members[agent]);
        let mut total = vec![0.0; mean.len()];
        if reference.members.contains(&false) || !objective.total_gradient(mean, &mut total)? {
            let time = self.world.now.round();
            let work =
                self.run.rounds.saturating_mul((reference.members.len() * mean.len()) as u64);
            if !due && work > SMALL_RUN && time < self.observer.last_gradient + GRADIENT_SPACING {
                return Ok(None);
            }
            self.observer.last_gradient = time;
            let mut own = total.clone();
            total.fill(0.0);
            for agent in members() {
                // No agent asked for this gradient, so its failure must not end the run.
                if objective.gradient(agent, mean, &mut own).is_err() {
                    return Ok(None);
                }
                add_scaled(&mut total, 1.0, &own);
            }
        }
        scale(&mut total, 1.0 / members().count() as f64);
        Ok(Some(total))
    }

    /// The root of the mean of ‖x_i − x̄‖², over the agents that are measured.
    pub(super) fn disagreement(&self, mean: &[f64]) -> f64 {
        let mut spread = 0.0;
        let mut count = 0.0;
        self.measured().for_each(|(_, x)| {
            spread += squared_distance(x, mean);
            count += 1.0;
        });
        f64::sqrt(spread / count)
    }

    /// The objective's own metrics, as means over the agents that are measured.
    pub(super) fn mean_metrics(&self) -> Result<Vec<f64>, Error> {
        let mut sums = vec![0.0; self.observer.metric_names.len()];
        let mut own = vec![f64::NAN; sums.len()];
        let mut count = 0.0;
        for (agent, x) in self.measured() {
            self.world.objective.agent_metrics(agent, x, &mut own).map_err(self.blame(agent))?;
            add_scaled(&mut sums, 1.0, &own);
            count += 1.0;
        }
        Ok(sums.into_iter().map(|sum| sum / count).collect())
    }
}
