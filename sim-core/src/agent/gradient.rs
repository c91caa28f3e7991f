//! An agent's own function: its gradients as the scenario disturbs and counts them, and its prox.

use dinosim_objectives::{Error, Result};
use dinosim_support::lanes::widest;
use dinosim_support::random::{Purpose, Seeds, derive, normal, stream};
use dinosim_support::vector::{add_scaled, is_finite, norm, scale};

use super::context::Context;

impl Context<'_> {
    /// Writes the gradient of the agent's function at `x`, with the scenario's `batch`, `clip` and
    /// `gradient_noise`. If the objective fails or the result is not finite, the run ends after this
    /// call's round.
    #[inline]
    pub fn gradient(&mut self, x: &[f64], out: &mut [f64]) {
        self.local.draws += 1;
        let result = match self.world.rules.batch {
            _ if self.world.gradients_at_once > 0 => self.stacked_gradient(x, out),
            None => self.full_gradient(x, out),
            Some(batch) => self.batch_gradient(x, batch, out),
        };
        self.finish_gradient(x, out, result);
    }

    /// [`gradient`](Self::gradient), into a new vector.
    pub fn gradient_at(&mut self, x: &[f64]) -> Vec<f64> {
        let mut gradient = vec![0.0; x.len()];
        self.gradient(x, &mut gradient);
        gradient
    }

    /// Writes the sum of the loss gradients of these of the agent's [samples](Self::samples), which
    /// count from 0 and may repeat. It has the scenario's `clip` and `gradient_noise`, and no penalty.
    pub fn gradient_on(&mut self, x: &[f64], samples: &[usize], out: &mut [f64]) {
        let Some(count) = self.samples() else {
            return self.refuse("the method asks for the gradient of some samples, and this objective has none; use a regression, or a plugin with `samples` and `sample_gradient`");
        };
        if let Some(sample) = samples.iter().find(|&&sample| sample >= count) {
            return self.refuse(format!(
                "the method asks for sample {sample}, and the agent has {count}; they count from 0"
            ));
        }
        self.local.draws += 1;
        self.count_samples(samples.len());
        if let Err(error) = self.world.objective.loss_gradient(self.agent, samples, x, out) {
            return self.fail_at(x, error);
        }
        self.clip_and_add_noise(out);
        self.check_gradient(out);
    }

    /// The agent's function at `x`, with the objective's non-smooth term if it has one.
    pub fn value(&mut self, x: &[f64]) -> f64 {
        let objective = self.world.objective;
        let sum = || Ok(objective.value(self.agent, x)? + objective.penalty(x)?);
        let result: Result<f64> = sum();
        result.unwrap_or_else(|error| {
            self.fail_at(x, error);
            f64::NAN
        })
    }

    /// Replaces `x` with the prox of the objective's non-smooth term there. It changes nothing
    /// unless the algorithm is [proximal](crate::Algorithm::proximal): for any other, gradients
    /// hold that term's subgradient.
    #[inline]
    pub fn prox(&mut self, x: &mut [f64], step: f64) {
        if self.world.rules.proximal
            && let Err(error) = self.world.objective.prox(x, step)
        {
            self.fail_at(x, error);
        }
    }

    /// Whether gradients hold a subgradient of a non-smooth term, in place of its prox.
    pub fn takes_subgradients(&self) -> bool {
        self.world.rules.subgradients
    }

    /// How many samples the agent's function is a sum over, if the objective says.
    #[inline]
    pub fn samples(&self) -> Option<usize> {
        self.world.size_of(self.agent).map(|size| size as usize)
    }

    /// The gradient on all samples, counted, and with nothing added.
    #[inline]
    pub(crate) fn full_gradient(&mut self, x: &[f64], out: &mut [f64]) -> Result<()> {
        self.count_all_samples();
        (self.world.before_gradient)(self.world, self.agent);
        self.world.objective.gradient(self.agent, x, out)
    }

    #[inline]
    fn count_all_samples(&mut self) {
        self.account.gradients += self.world.size_of(self.agent).unwrap_or(1.0);
        self.account.epochs += 1.0;
    }

    fn count_batch(&mut self, batch: usize) {
        self.count_samples(batch.min(self.samples().unwrap_or(batch)));
    }

    /// Counts the gradients of single samples.
    #[inline]
    pub(crate) fn count_samples(&mut self, count: usize) {
        self.account.gradients += count as f64;
        self.account.epochs += count as f64 / self.world.size_of(self.agent).unwrap_or(f64::NAN);
    }

    /// The seeds of the agent's draws, by their number. They come from no stream, so that batches do
    /// not move the masks.
    pub(crate) fn draw_seeds(&self, purpose: Purpose) -> Seeds {
        Seeds::new(derive(self.world.network.seed, purpose, self.agent as u64), purpose)
    }

    fn draw_seed(&self, purpose: Purpose) -> u64 {
        self.draw_seeds(purpose).at(self.local.draws)
    }

    fn batch_gradient(&mut self, x: &[f64], batch: usize, out: &mut [f64]) -> Result<()> {
        self.count_batch(batch);
        self.world.objective.batch_gradient(
            self.agent,
            x,
            batch,
            self.draw_seed(Purpose::Batch),
            out,
        )
    }

    /// Notes where the agent is about to take a gradient.
    pub(super) fn list_next_gradient(&mut self, x: &[f64]) {
        let seed = self.draw_seeds(Purpose::Batch).at(self.local.draws + 1);
        self.thread.gradients.list(self.agent, seed, x);
    }

    /// From an objective that stacks gradients, which may have taken this one already.
    fn stacked_gradient(&mut self, x: &[f64], out: &mut [f64]) -> Result<()> {
        let batch = self.world.rules.batch;
        match batch {
            Some(batch) => self.count_batch(batch),
            None => self.count_all_samples(),
        }
        let seed = self.draw_seed(Purpose::Batch);
        let stack = &mut self.thread.gradients;
        if stack.is_listing {
            stack.list(self.agent, seed, x);
            out.fill(0.0);
            return Ok(());
        }
        if stack.take(self.agent, seed, x, out) {
            return Ok(());
        }
        self.world.objective.stacked_gradients(&[self.agent], x, batch, &[seed], out)
    }

    /// Adds what the scenario adds to every gradient, and ends the run if it is no good.
    #[inline]
    pub(crate) fn finish_gradient(&mut self, x: &[f64], out: &mut [f64], result: Result<()>) {
        let rules = self.world.rules;
        let is_disturbed = rules.subgradients || rules.clip.is_some() || rules.noise.is_some();
        if let Err(error) = result {
            self.fail_at(x, error);
        } else if is_disturbed && let Err(error) = self.disturb(x, out) {
            self.fail_at(x, error);
        } else {
            self.check_gradient(out);
        }
    }

    #[inline]
    fn check_gradient(&mut self, gradient: &[f64]) {
        let is_sound = widest(
            #[inline(always)]
            || is_finite(gradient),
        );
        if !is_sound {
            self.fail(None);
        }
    }

    /// An objective may well refuse the point that a diverged run has reached.
    #[cold]
    fn fail_at(&mut self, x: &[f64], error: Error) {
        self.fail(Some(error).filter(|_| is_finite(x)));
    }

    fn disturb(&mut self, x: &[f64], out: &mut [f64]) -> Result<()> {
        if self.world.rules.subgradients {
            let mut slope = vec![0.0; x.len()];
            self.world.objective.penalty_subgradient(x, &mut slope)?;
            add_scaled(out, 1.0, &slope);
        }
        self.clip_and_add_noise(out);
        Ok(())
    }

    fn clip_and_add_noise(&self, out: &mut [f64]) {
        if let Some(longest) = self.world.rules.clip.filter(|&longest| norm(out) > longest) {
            scale(out, longest / norm(out));
        }
        self.add_noise(out);
    }

    pub(crate) fn add_noise(&self, out: &mut [f64]) {
        if let Some(deviation) = self.world.rules.noise {
            let mut rng = stream(self.draw_seed(Purpose::GradientNoise), Purpose::GradientNoise, 0);
            out.iter_mut().for_each(|entry| *entry += deviation * normal(&mut rng));
        }
    }
}
