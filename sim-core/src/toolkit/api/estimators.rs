//! Estimates of an agent's gradient. The scenario's `batch` is the number of samples that each draws.

use dinosim_objectives::{Error, Result, Slopes};
use dinosim_support::lanes::Aligned;
use dinosim_support::random::{Purpose, Seeds, stream};
use dinosim_support::vector::add_scaled;
use rand::RngExt;

use super::me::Me;
use super::vector::{Expression, Vector};
use crate::agent::{Context, SagaStep, SagaTable};

/// A way to estimate gradients, with whatever it remembers.
pub trait Estimator: Default + Send + 'static {
    /// Writes the estimate at `x`.
    fn estimate(&mut self, cx: &mut Context<'_>, x: &[f64], out: &mut [f64]);

    /// The estimate at `x`.
    #[inline]
    fn at<'a>(&mut self, me: &mut Me<'a>, x: impl Expression) -> Vector<'a> {
        let x = me.evaluate(x);
        let out = me.zeros(x.len());
        self.estimate(me, x, out);
        out.into()
    }
}

/// The gradient on all samples, or on the scenario's `batch`.
#[derive(Debug, Clone, Copy, Default)]
pub struct Batch;

impl Estimator for Batch {
    #[inline]
    fn estimate(&mut self, cx: &mut Context<'_>, x: &[f64], out: &mut [f64]) {
        cx.gradient(x, out);
    }

    fn at<'a>(&mut self, me: &mut Me<'a>, x: impl Expression) -> Vector<'a> {
        me.gradient(x)
    }
}

fn sample_count(cx: &Context<'_>) -> Result<usize> {
    let none = "the objective has no samples to draw; use one that has, or another method";
    cx.samples().ok_or_else(|| Error::new(none))
}

/// The samples of an agent's latest draw.
#[derive(Debug, Clone, Default)]
struct Draw {
    samples: Vec<usize>,
    seeds: Option<Seeds>,
}

impl Draw {
    /// Draws `batch` samples with replacement, or takes all if they are no more, and returns the
    /// weight that makes their sum unbiased.
    fn renew(&mut self, cx: &Context<'_>) -> Result<f64> {
        let count = sample_count(cx)?;
        let batch = cx.world.rules.batch.unwrap_or(1);
        self.samples.clear();
        if batch >= count {
            self.samples.extend(0..count);
            return Ok(1.0);
        }
        let seeds = self.seeds.get_or_insert_with(|| cx.draw_seeds(Purpose::Batch));
        let mut rng = stream(seeds.at(cx.local.draws), Purpose::Batch, cx.agent as u64);
        self.samples.extend((0..batch).map(|_| rng.random_range(0..count)));
        Ok(count as f64 / batch as f64)
    }
}

/// What stands for a sample's gradient: its few slopes in a linear model, or else the gradient.
#[derive(Clone, Copy)]
struct Terms<'a> {
    objective: &'a dyn dinosim_objectives::Objective,
    slopes: Option<&'a dyn Slopes>,
    agent: usize,
}

impl<'a> Terms<'a> {
    #[inline]
    fn of(cx: &Context<'a>) -> Self {
        Self { objective: cx.world.objective, slopes: cx.world.slopes, agent: cx.agent }
    }

    #[inline]
    fn width(self) -> usize {
        self.slopes.map_or_else(|| self.objective.dim(), |slopes| slopes.outputs())
    }

    #[inline]
    fn write(self, sample: usize, x: &[f64], term: &mut [f64]) -> Result<()> {
        match self.slopes {
            Some(slopes) => {
                slopes.of_sample(self.agent, sample, x, term);
                Ok(())
            }
            None => self.objective.sample_gradient(self.agent, sample, x, term),
        }
    }

    /// Adds `factor` times the gradient that `term` stands for.
    #[inline]
    fn add(self, sample: usize, term: &[f64], factor: f64, out: &mut [f64]) {
        match self.slopes {
            Some(slopes) => slopes.add_gradient(self.agent, sample, term, factor, out),
            None => add_scaled(out, factor, term),
        }
    }

    /// Writes `sum` plus the part of the gradient that belongs to no sample.
    #[inline]
    fn start(self, x: &[f64], sum: &[f64], out: &mut [f64]) {
        out.copy_from_slice(sum);
        self.slopes.inspect(|slopes| slopes.add_penalty_gradient(x, out));
    }
}

/// SAGA: the sum of each sample's last gradient, corrected by the change in a few fresh ones. Its
/// first call takes all samples.
#[derive(Debug, Default)]
pub struct Saga {
    table: SagaTable,
    /// It is chosen at the second call, and holds nothing that changes a result.
    step: Option<Box<dyn SagaStep>>,
}

impl Clone for Saga {
    fn clone(&self) -> Self {
        Self { table: self.table.clone(), step: None }
    }
}

impl Saga {
    /// Takes all samples.
    fn fill(&mut self, cx: &mut Context<'_>, x: &[f64], out: &mut [f64]) -> Result<()> {
        let count = sample_count(cx)?;
        self.table.terms = vec![0.0; count * Terms::of(cx).width()];
        self.table.sum = Aligned::zeros(x.len());
        let mut step = GeneralSagaStep::default();
        step.drawn.samples.extend(0..count);
        step.renew_terms(cx, &mut self.table, 1.0, x, out)
    }
}

impl Estimator for Saga {
    #[inline]
    fn estimate(&mut self, cx: &mut Context<'_>, x: &[f64], out: &mut [f64]) {
        cx.local.draws += 1;
        let result = if self.table.terms.is_empty() {
            self.fill(cx, x, out)
        } else {
            let step = self
                .step
                .get_or_insert_with(|| (cx.world.saga)(cx, Box::<GeneralSagaStep>::default()));
            step.take(cx, &mut self.table, x, out)
        };
        cx.finish_gradient(x, out, result);
    }

    #[expect(unsafe_code, reason = "see `Me::point`")]
    fn at<'a>(&mut self, me: &mut Me<'a>, x: impl Expression) -> Vector<'a> {
        let out = me.take(x.length());
        // SAFETY: neither the table nor the objective has a handle on the agent's vectors.
        let x = unsafe { me.point(&x) };
        self.estimate(me, x, out);
        out.into()
    }
}

#[derive(Debug, Default)]
struct GeneralSagaStep {
    drawn: Draw,
    fresh: Vec<f64>,
    change: Vec<f64>,
}

impl SagaStep for GeneralSagaStep {
    fn take(
        &mut self,
        cx: &mut Context<'_>,
        table: &mut SagaTable,
        x: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        let weight = self.drawn.renew(cx)?;
        self.renew_terms(cx, table, weight, x, out)
    }
}

impl GeneralSagaStep {
    /// Writes the table's sum plus `weight` times the change in the samples that were drawn.
    fn renew_terms(
        &mut self,
        cx: &mut Context<'_>,
        table: &mut SagaTable,
        weight: f64,
        x: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        let terms = Terms::of(cx);
        let width = terms.width();
        let samples = &self.drawn.samples;
        cx.count_samples(samples.len());
        self.change.resize(width, 0.0);
        self.fresh.resize(samples.len() * width, 0.0);
        terms.start(x, &table.sum, out);
        // A sample that is drawn twice must meet its old entry twice, so the table changes last.
        for (&sample, fresh) in samples.iter().zip(self.fresh.chunks_mut(width)) {
            terms.write(sample, x, fresh)?;
            let old = &table.terms[sample * width..][..width];
            (0..width).for_each(|c| self.change[c] = fresh[c] - old[c]);
            terms.add(sample, &self.change, weight, out);
        }
        for (&sample, fresh) in samples.iter().zip(self.fresh.chunks(width)) {
            let old = &mut table.terms[sample * width..][..width];
            (0..width).for_each(|c| self.change[c] = fresh[c] - old[c]);
            old.copy_from_slice(fresh);
            terms.add(sample, &self.change, 1.0, &mut table.sum);
        }
        Ok(())
    }
}

/// SVRG: the full gradient at a snapshot, corrected by how a few samples' gradients have changed
/// since. It takes a snapshot at its first call, and then every so many.
#[derive(Debug, Clone, Default)]
pub struct Svrg {
    period: Option<u64>,
    calls: u64,
    snapshot: Vec<f64>,
    /// The samples' part of the gradient there.
    sum: Vec<f64>,
    drawn: Draw,
}

impl Svrg {
    /// With a snapshot every `period` calls; by default, each time that as many samples have been
    /// drawn as the agent has.
    pub fn every(period: Option<u64>) -> Self {
        Self { period, ..Self::default() }
    }

    fn try_estimate(&mut self, cx: &mut Context<'_>, x: &[f64], out: &mut [f64]) -> Result<()> {
        let terms = Terms::of(cx);
        let weight = self.drawn.renew(cx)?;
        let period = self.period.unwrap_or(weight.ceil() as u64).max(1);
        self.calls += 1;
        if (self.calls - 1).is_multiple_of(period) {
            cx.full_gradient(x, out)?;
            self.snapshot = x.to_vec();
            self.sum = vec![0.0; x.len()];
            terms.slopes.inspect(|slopes| slopes.add_penalty_gradient(x, &mut self.sum));
            self.sum.iter_mut().zip(out).for_each(|(part, whole)| *part = *whole - *part);
            return Ok(());
        }
        cx.count_samples(2 * self.drawn.samples.len());
        terms.start(x, &self.sum, out);
        let mut term = vec![0.0; terms.width()];
        for &sample in &self.drawn.samples {
            for (point, factor) in [(x, weight), (&self.snapshot[..], -weight)] {
                terms.write(sample, point, &mut term)?;
                terms.add(sample, &term, factor, out);
            }
        }
        Ok(())
    }
}

impl Estimator for Svrg {
    fn estimate(&mut self, cx: &mut Context<'_>, x: &[f64], out: &mut [f64]) {
        cx.local.draws += 1;
        let result = self.try_estimate(cx, x, out);
        cx.finish_gradient(x, out, result);
    }
}
