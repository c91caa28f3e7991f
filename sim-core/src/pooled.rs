//! The problem of a centralised run, in which one agent holds every function.

use dinosim_objectives::{Error, Objective, Result};
use dinosim_support::vector::add_scaled;

/// The mean of the members' functions, as agent 0's.
#[derive(Clone, Copy)]
pub(crate) struct Pooled<'a> {
    pub parts: &'a dyn Objective,
    /// Whether each agent is one.
    pub members: &'a [bool],
}

impl Pooled<'_> {
    fn agents(&self) -> impl Iterator<Item = usize> {
        (0..self.members.len()).filter(|&agent| self.members[agent])
    }

    fn has_all(&self) -> bool {
        !self.members.contains(&false)
    }

    fn mean(&self, out: &mut [f64], part: impl Fn(usize, &mut [f64]) -> Result<()>) -> Result<()> {
        let mut one = vec![0.0; out.len()];
        out.fill(0.0);
        let share = 1.0 / self.agents().count() as f64;
        for agent in self.agents() {
            part(agent, &mut one)
                .map_err(|error| Error::new(format!("the function of agent {agent}: {error}")))?;
            add_scaled(out, share, &one);
        }
        Ok(())
    }
}

impl Objective for Pooled<'_> {
    fn dim(&self) -> usize {
        self.parts.dim()
    }

    fn value(&self, _: usize, x: &[f64]) -> Result<f64> {
        let total = if self.has_all() { self.parts.total_value(x)? } else { None };
        let sum = || self.agents().map(|agent| self.parts.value(agent, x)).sum();
        Ok(total.map_or_else(sum, Ok)? / self.agents().count() as f64)
    }

    fn gradient(&self, _: usize, x: &[f64], out: &mut [f64]) -> Result<()> {
        if self.has_all() && self.parts.mean_gradient(x, out) {
            return Ok(());
        }
        self.mean(out, |agent, one| self.parts.gradient(agent, x, one))
    }

    fn batch_gradient(
        &self,
        _: usize,
        x: &[f64],
        batch: usize,
        seed: u64,
        out: &mut [f64],
    ) -> Result<()> {
        self.mean(out, |agent, one| {
            self.parts.batch_gradient(agent, x, batch, seed.wrapping_add(agent as u64), one)
        })
    }

    fn prox(&self, x: &mut [f64], step: f64) -> Result<bool> {
        self.parts.prox(x, step)
    }

    fn penalty(&self, x: &[f64]) -> Result<f64> {
        self.parts.penalty(x)
    }

    fn penalty_subgradient(&self, x: &[f64], out: &mut [f64]) -> Result<bool> {
        self.parts.penalty_subgradient(x, out)
    }

    fn start(&self, _: usize) -> Result<Option<Vec<f64>>> {
        self.parts.start(0)
    }

    fn stacks_gradients(&self, of_batches: bool) -> bool {
        self.parts.stacks_gradients(of_batches)
    }

    fn stacked_gradients(
        &self,
        _: &[usize],
        x: &[f64],
        batch: Option<usize>,
        seeds: &[u64],
        out: &mut [f64],
    ) -> Result<()> {
        self.mean(out, |agent, one| {
            self.parts.stacked_gradients(
                &[agent],
                x,
                batch,
                &[seeds[0].wrapping_add(agent as u64)],
                one,
            )
        })
    }

    fn restart_agent(&self, _: usize) -> Result<()> {
        self.agents().try_for_each(|agent| self.parts.restart_agent(agent))
    }

    fn moves(&self) -> bool {
        self.parts.moves()
    }

    fn advance(&self, time: u64) -> Result<bool> {
        self.parts.advance(time)
    }

    fn metric_names(&self) -> Vec<String> {
        self.parts.metric_names()
    }

    fn metrics(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
        self.parts.metrics(x, out)
    }
}
