//! Estimates of an agent's gradient. The scenario's `batch` is the number of samples that each draws.

use dinosim_objectives::{Error, Replacement, Result, Slopes};
use dinosim_support::lanes::Aligned;
use dinosim_support::random::{Purpose, Seeds, stream, streams};
use dinosim_support::vector::add_scaled;
use rand::RngExt;

use super::me::Me;
use super::vector::{Expression, Vector};
use crate::agent::Context;

/// A way to estimate gradients, with whatever it remembers.
pub trait Estimator: Default + Send + 'static {
    /// Writes the estimate at `x`.
    fn estimate(&mut self, cx: &mut Context<'_>, x: &[f64], out: &mut [f64]);

    /// The estimate at `x`.
    #[inline(always)]
    fn at<'a>(&mut self, me: &mut Me<'a>, x: impl Expression) -> Vector<'a> {
        let [x, out] = me.point_and_zeros(x);
        self.estimate(me, x, out);
        out.into()
    }
}

/// The gradient on all samples, or on the scenario's `batch`.
#[derive(Debug, Clone, Copy, Default)]
pub struct Batch;

impl Estimator for Batch {
    #[inline(always)]
    fn estimate(&mut self, cx: &mut Context<'_>, x: &[f64], out: &mut [f64]) {
        cx.gradient(x, out);
    }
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
        let none = "the objective has no samples to draw; use one that has, or another method";
        let count = cx.samples().ok_or_else(|| Error::new(none))?;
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

/// How many single samples are drawn at a time. Their seeds are worked out side by side.
const AHEAD: usize = 32;

/// What [`Draw`] gives for a batch of one, for an agent's next few draws.
#[derive(Debug, Clone, Default)]
struct Ahead {
    /// The number of the first of them, from 1.
    first: u64,
    samples: [u32; AHEAD],
    /// Their [rows](Slopes::find_rows).
    rows: [u32; AHEAD],
}

impl Ahead {
    /// The place of the agent's present draw from `count` samples. It is never the last.
    #[inline(always)]
    fn place(&mut self, slopes: &dyn Slopes, cx: &Context<'_>, count: usize) -> usize {
        let place = cx.local.draws.wrapping_sub(self.first);
        if place < AHEAD as u64 - 1 && self.first > 0 {
            return place as usize;
        }
        self.renew(slopes, cx, count);
        0
    }

    #[inline(never)]
    fn renew(&mut self, slopes: &dyn Slopes, cx: &Context<'_>, count: usize) {
        self.first = cx.local.draws;
        let seeds = cx.draw_seeds(Purpose::Batch);
        let streams = streams::<AHEAD>(seeds, self.first, Purpose::Batch, cx.agent as u64);
        for (sample, mut rng) in self.samples.iter_mut().zip(streams) {
            *sample = rng.random_range(0..count as u32);
        }
        slopes.find_rows(cx.agent, &self.samples, &mut self.rows);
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
#[derive(Debug, Clone, Default)]
pub struct Saga {
    table: Vec<f64>,
    sum: Aligned,
    drawn: Draw,
    fresh: Vec<f64>,
    change: Vec<f64>,
    /// Where each step is on one sample, and the objective takes it in a single pass.
    ahead: Option<Box<Ahead>>,
}

impl Saga {
    fn try_estimate(&mut self, cx: &mut Context<'_>, x: &[f64], out: &mut [f64]) -> Result<()> {
        let terms = Terms::of(cx);
        let width = terms.width();
        let mut weight = self.drawn.renew(cx)?;
        if self.table.is_empty() {
            self.drawn.samples = (0..cx.samples().unwrap_or(0)).collect();
            self.table = vec![0.0; self.drawn.samples.len() * width];
            self.sum = Aligned::zeros(x.len());
            self.change = vec![0.0; width];
            let in_one_pass = cx.world.rules.batch.is_none_or(|batch| batch == 1)
                && terms.slopes.is_some_and(|slopes| slopes.can_replace());
            self.ahead = in_one_pass.then(Box::default);
            weight = 1.0;
        }
        cx.count_samples(self.drawn.samples.len());
        self.fresh.resize(self.drawn.samples.len() * width, 0.0);
        terms.start(x, &self.sum, out);
        // A sample that is drawn twice must meet its old entry twice, so the table changes last.
        for (&sample, fresh) in self.drawn.samples.iter().zip(self.fresh.chunks_mut(width)) {
            terms.write(sample, x, fresh)?;
            let old = &self.table[sample * width..][..width];
            (0..width).for_each(|c| self.change[c] = fresh[c] - old[c]);
            terms.add(sample, &self.change, weight, out);
        }
        for (&sample, fresh) in self.drawn.samples.iter().zip(self.fresh.chunks(width)) {
            let old = &mut self.table[sample * width..][..width];
            (0..width)
                .for_each(|c| self.change[c] = fresh[c] - std::mem::replace(&mut old[c], fresh[c]));
            terms.add(sample, &self.change, 1.0, &mut self.sum);
        }
        Ok(())
    }
}

impl Estimator for Saga {
    #[inline(always)]
    fn estimate(&mut self, cx: &mut Context<'_>, x: &[f64], out: &mut [f64]) {
        cx.local.draws += 1;
        let Some((slopes, ahead)) = cx.world.slopes.zip(self.ahead.as_deref_mut()) else {
            let result = self.try_estimate(cx, x, out);
            return cx.finish_gradient(x, out, result);
        };
        let count = self.table.len();
        let place = ahead.place(slopes, cx, count);
        slopes.replace(&mut Replacement {
            row: ahead.rows[place],
            next_row: ahead.rows[place + 1],
            x,
            slope: &mut self.table[ahead.samples[place] as usize],
            sum: &mut self.sum,
            weight: count as f64,
            out,
        });
        cx.count_samples(1);
        cx.finish_gradient(x, out, Ok(()));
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
