//! The objective f_i(x) = Σ_rows loss + penalty/n, where x holds the outputs one after another.

use std::sync::{Arc, OnceLock};

use dinosim_formats::names::listed;
use dinosim_support::vector::scale;

use super::least_squares::{self, Solution};
use super::loss::Loss;
use super::newton::{self, Solve};
use super::penalty::Penalty;
use super::sum::Sum;
use super::{curvature, hinge};
use crate::data::{Dataset, Samples, Shares};
use crate::kernels::AffineMaps;
use crate::{Curvature, Objective, Optimum, Result, Slopes};

/// The most multiplications that one factorised Newton step over all outputs may take.
const MAX_NEWTON_WORK: f64 = 1e10;

/// What is made of the data.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Model {
    pub loss: Loss,
    /// In the sum over all agents.
    pub penalty: Penalty,
    /// Whether an agent takes the mean over its rows, in place of the sum.
    pub mean: bool,
    /// Whether the last feature is a bias that the penalty leaves out.
    pub free_bias: bool,
}

/// Some samples, and the numbers of all their rows.
type Contiguous = (Samples, Vec<u32>);

pub(crate) struct LinearModel {
    pub(super) data: Arc<Dataset>,
    pub(super) shares: Shares,
    pub(super) loss: Loss,
    /// Each agent's share.
    pub(super) penalty: Penalty,
    /// For a mean: one over the number of rows that each row's agent has.
    row_weights: Vec<f64>,
    /// For the squared loss, the gradients as Hx − m, where that is less to read than the rows.
    gradients: Option<AffineMaps>,
    /// For the squared loss, the problem of all agents, unless it is too large to factorise.
    everyone: Option<Solution>,
    /// Each agent's sparse rows, copied for its first full gradient. Scattered
    /// among the others', they take twice as long to read.
    contiguous: Vec<OnceLock<Option<Contiguous>>>,
}

impl LinearModel {
    pub fn new(data: Arc<Dataset>, shares: Shares, parts: Model) -> Result<Self> {
        let Model { loss, mean, .. } = parts;
        let agents = shares.agents();
        let whole =
            Penalty { spared: parts.free_bias.then_some(data.train.width), ..parts.penalty };
        let penalty =
            Penalty { ridge: whole.ridge / agents as f64, l1: whole.l1 / agents as f64, ..whole };
        let mut row_weights = vec![0.0; if mean { data.train.len() } else { 0 }];
        for rows in (0..agents).filter(|_| mean).map(|agent| shares.of(agent)) {
            rows.iter().for_each(|&row| row_weights[row as usize] = 1.0 / rows.len() as f64);
        }
        let contiguous =
            (0..agents).filter(|_| data.train.is_sparse()).map(|_| OnceLock::new()).collect();
        let mut model = Self {
            data,
            shares,
            loss,
            penalty,
            row_weights,
            gradients: None,
            everyone: None,
            contiguous,
        };
        let train = &model.data.train;
        if loss == Loss::Squared
            && least_squares::is_affordable(train)
            && whole.strong_convexity() == whole.ridge
        {
            let rows = model.shares.of_members(&vec![true; agents]);
            model.everyone = Some(Solution::find(Sum { penalty: whole, ..model.sum(&rows) })?);
        }
        if loss == Loss::Squared && 2 * train.stored() > agents * train.width.pow(2) {
            model.gradients = Some(model.affine_gradients());
        }
        Ok(model)
    }

    /// For a model on dense rows of its own. What was worked out from the old targets is dropped.
    pub fn set_targets(&mut self, targets: Vec<f64>) {
        let data = Arc::get_mut(&mut self.data).expect("synthetic rows are not shared");
        data.train.targets = targets;
        self.gradients = None;
        self.everyone = None;
    }

    fn affine_gradients(&self) -> AffineMaps {
        let train = &self.data.train;
        let mut maps = AffineMaps::with_capacity(self.dim(), self.shares.agents());
        for rows in (0..self.shares.agents()).map(|agent| self.shares.of(agent)) {
            let factor = 2.0 * self.sum(rows).weight_of(rows[0]);
            let mut moment = vec![0.0; self.dim()];
            rows.iter().for_each(|&row| {
                train.add_row(row, factor * train.targets[row as usize], &mut moment)
            });
            let mut hessian = train.gram(rows, |_| 1.0);
            scale(&mut hessian, factor);
            self.penalty.add_to_diagonal(&mut hessian, self.dim());
            maps.push(&hessian, &moment);
        }
        maps
    }

    #[inline]
    pub(super) fn first_class(&self) -> usize {
        usize::from(self.data.classes.len() == 2 && self.loss != Loss::Softmax)
    }

    #[inline]
    pub(super) fn outputs(&self) -> usize {
        (self.data.classes.len() - self.first_class()).max(1)
    }

    /// One agent's function, on these rows.
    #[inline]
    pub(super) fn sum<'a>(&'a self, rows: &'a [u32]) -> Sum<'a> {
        let samples = &self.data.train;
        Sum {
            samples,
            rows,
            loss: self.loss,
            first_class: self.first_class(),
            weight: 1.0,
            row_weights: &self.row_weights,
            penalty: self.penalty,
        }
    }

    /// An agent's whole function, in the form that is quickest to read.
    fn own_sum(&self, agent: usize) -> Sum<'_> {
        let sum = self.sum(self.shares.of(agent));
        let copy =
            || Some((sum.samples.contiguous(sum.rows)?, (0..sum.rows.len() as u32).collect()));
        match (
            self.contiguous.get(agent).and_then(|cell| cell.get_or_init(copy).as_ref()),
            sum.rows,
        ) {
            (Some((samples, rows)), [first, ..]) => {
                Sum { samples, rows, weight: sum.weight_of(*first), row_weights: &[], ..sum }
            }
            _ => sum,
        }
    }

    /// How Newton's method can afford to solve `sum`, if at all.
    fn newton_solver(&self, sum: Sum<'_>) -> Option<Solve> {
        let width = sum.samples.width as f64;
        let work = self.dim() as f64 * width * (sum.rows.len() as f64 + width);
        let has_ridge = sum.penalty.ridge > 0.0;
        match self.loss {
            Loss::Hinge => None,
            Loss::Softmax => (has_ridge && work <= MAX_NEWTON_WORK).then_some(Solve::Iterate),
            Loss::Squared if !(has_ridge && sum.penalty.spared.is_some()) => {
                sum.samples.is_sparse().then_some(Solve::Iterate)
            }
            _ if work <= MAX_NEWTON_WORK => Some(Solve::Factor),
            _ => (sum.samples.is_sparse() && has_ridge).then_some(Solve::Iterate),
        }
    }

    /// The sum of the members' functions, whose rows these are.
    fn pooled<'a>(&'a self, rows: &'a [u32], members: &[bool]) -> Sum<'a> {
        let count = members.iter().filter(|&&member| member).count();
        Sum { penalty: self.penalty.times(count as f64), ..self.sum(rows) }
    }

    /// The share of rows whose highest score is their class. Ties go to the earlier class.
    fn accuracy(&self, sum: Sum<'_>, x: &[f64]) -> f64 {
        let mut right = 0;
        sum.for_blocks(x, |scores, targets| {
            // With one output, class 0 stands at a score of 0.
            let mut best = vec![
                if sum.first_class == 1 { 0.0 } else { f64::NEG_INFINITY };
                targets.rows.len()
            ];
            let mut chosen = vec![0.0; targets.rows.len()];
            for (scores, class) in scores.chunks(targets.rows.len()).zip(sum.first_class..) {
                for ((best, chosen), &score) in best.iter_mut().zip(&mut chosen).zip(scores) {
                    *chosen = if score > *best { class as f64 } else { *chosen };
                    *best = if score > *best { score } else { *best };
                }
            }
            let hits = chosen
                .iter()
                .zip(targets.rows)
                .filter(|&(&chosen, &row)| chosen == targets.all[row as usize]);
            right += hits.count();
        });
        right as f64 / sum.rows.len() as f64
    }
}

/// Softmax is blind to what all classes' weights share. Of its minimisers, gradient steps from zero
/// reach the one in which they share nothing.
fn centred(mut x: Vec<f64>, width: usize) -> Vec<f64> {
    let classes = (x.len() / width) as f64;
    for m in 0..width {
        let shared = x[m..].iter().step_by(width).sum::<f64>() / classes;
        x[m..].iter_mut().step_by(width).for_each(|weight| *weight -= shared);
    }
    x
}

impl Objective for LinearModel {
    fn dim(&self) -> usize {
        self.outputs() * self.data.train.width
    }

    fn value(&self, agent: usize, x: &[f64]) -> Result<f64> {
        Ok(self.sum(self.shares.of(agent)).value(x))
    }

    fn gradient(&self, agent: usize, x: &[f64], out: &mut [f64]) -> Result<()> {
        match &self.gradients {
            Some(maps) => maps.apply(agent, x, out),
            None => self.own_sum(agent).gradient(x, out),
        }
        Ok(())
    }

    fn optimum(&self, members: &[bool]) -> Result<Option<Vec<f64>>> {
        if !self.penalty.is_smooth() {
            return Ok(None);
        }
        let rows = self.shares.of_members(members);
        let sum = self.pooled(&rows, members);
        match &self.everyone {
            Some(everyone) if !members.contains(&false) => return Ok(Some(everyone.x.clone())),
            Some(_) => return Ok(Some(Solution::find(sum)?.x)),
            None => {}
        }
        let Some(solve) = self.newton_solver(sum) else { return Ok(None) };
        if self.loss == Loss::Softmax {
            let found = newton::minimise(sum, self.outputs(), solve);
            return Ok(found.map(|x| centred(x, sum.samples.width)));
        }
        let output =
            |index| newton::minimise(Sum { first_class: sum.first_class + index, ..sum }, 1, solve);
        let outputs: Option<Vec<Vec<f64>>> = (0..self.outputs()).map(output).collect();
        Ok(outputs.map(|outputs| outputs.concat()))
    }

    fn batch_gradient(
        &self,
        agent: usize,
        x: &[f64],
        batch: usize,
        seed: u64,
        out: &mut [f64],
    ) -> Result<()> {
        self.shares.with_batch(agent, batch, seed, |rows, weight| {
            Sum { weight, ..self.sum(rows) }.gradient(x, out)
        });
        Ok(())
    }

    fn total_value(&self, x: &[f64]) -> Result<Option<f64>> {
        let penalty = self.penalty.times(self.shares.agents() as f64).ridge_value(x);
        Ok(self.everyone.as_ref().map(|everyone| everyone.squares(x) + penalty))
    }

    /// Beside sparse rows, a pass over x for each agent would be a good part of the work.
    fn mean_gradient(&self, x: &[f64], out: &mut [f64]) -> bool {
        if !self.data.train.is_sparse() || self.gradients.is_some() {
            return false;
        }
        let agents = self.shares.agents();
        self.penalty.write_ridge(x, out);
        for own in (0..agents).map(|agent| self.own_sum(agent)) {
            Sum { weight: own.weight / agents as f64, ..own }.add_loss_gradient(x, out);
        }
        true
    }

    fn total_gradient(&self, x: &[f64], out: &mut [f64]) -> Result<bool> {
        let Some(everyone) = &self.everyone else { return Ok(false) };
        everyone.gradient(x, out);
        self.penalty.times(self.shares.agents() as f64).add_ridge(x, out);
        Ok(true)
    }

    fn approximate_optimum(
        &self,
        members: &[bool],
        cancelled: &dyn Fn() -> bool,
    ) -> Option<Optimum> {
        let rows = (self.loss == Loss::Hinge).then(|| self.shares.of_members(members))?;
        let count = members.iter().filter(|&&member| member).count();
        hinge::minimise(self.pooled(&rows, members), self.outputs(), count, cancelled)
    }

    fn samples(&self, agent: usize) -> Result<Option<usize>> {
        Ok(Some(self.shares.of(agent).len()))
    }

    fn sample_gradient(
        &self,
        agent: usize,
        sample: usize,
        x: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        let rows = self.shares.of(agent);
        let penalty = self.penalty.times(1.0 / rows.len() as f64);
        Sum { penalty, ..self.sum(&rows[sample..=sample]) }.gradient(x, out);
        Ok(())
    }

    fn loss_gradient(
        &self,
        agent: usize,
        samples: &[usize],
        x: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        let own = self.shares.of(agent);
        let rows: Vec<u32> = samples.iter().map(|&sample| own[sample]).collect();
        out.fill(0.0);
        self.sum(&rows).add_loss_gradient(x, out);
        Ok(())
    }

    fn gradient_data(&self, agent: usize) -> &[f64] {
        self.gradients.as_ref().map_or(&[], |maps| maps.short_map(agent))
    }

    fn slopes(&self) -> Option<&dyn Slopes> {
        Some(self)
    }

    fn prox(&self, x: &mut [f64], step: f64) -> Result<bool> {
        self.penalty.prox(x, step);
        Ok(!self.penalty.is_smooth())
    }

    fn penalty(&self, x: &[f64]) -> Result<f64> {
        Ok(self.penalty.l1_value(x))
    }

    fn penalty_subgradient(&self, x: &[f64], out: &mut [f64]) -> Result<bool> {
        self.penalty.l1_subgradient(x, out);
        Ok(self.penalty.constraint.is_none())
    }

    fn metric_names(&self) -> Vec<String> {
        match (self.data.classes.len(), self.data.test.len()) {
            (0, 0) => Vec::new(),
            (0, _) => vec!["test_mse".into()],
            _ => vec!["accuracy".into()],
        }
    }

    fn metrics(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
        let samples = if self.data.test.len() > 0 { &self.data.test } else { &self.data.train };
        let rows: Vec<u32> = (0..samples.len() as u32).collect();
        let sum = Sum { samples, row_weights: &[], penalty: Penalty::default(), ..self.sum(&rows) };
        out.fill(match self.data.classes.len() {
            0 => Sum { loss: Loss::Squared, ..sum }.value(x) / rows.len() as f64,
            _ => self.accuracy(sum, x),
        });
        Ok(())
    }

    fn curvature(&self, agent: Option<usize>) -> Result<Option<Curvature>> {
        if let Some(agent) = agent {
            return Ok(curvature::bounds(self.sum(self.shares.of(agent))));
        }
        let rows: Vec<u32> = (0..self.data.train.len() as u32).collect();
        let mean = Sum { weight: 1.0 / self.shares.agents() as f64, ..self.sum(&rows) };
        let Some(everyone) = &self.everyone else { return Ok(curvature::bounds(mean)) };
        let squared = |k: usize| {
            everyone.singular_values.get(k).map_or(0.0, |value| mean.weight * value * value)
        };
        Ok(curvature::from_extremes(mean, [squared(self.dim() - 1), squared(0)]))
    }

    fn description(&self) -> String {
        let Dataset { description, classes, test, .. } = &*self.data;
        let rank =
            self.everyone.as_ref().map_or(self.dim(), |everyone| everyone.singular_values.len());
        if !classes.is_empty() {
            let names = if classes.len() <= 6 {
                format!(" ({})", listed(classes, 6))
            } else {
                String::new()
            };
            let on = if test.len() > 0 { "" } else { "; accuracy on the training rows" };
            format!("{description}, {} classes{names}{on}", classes.len())
        } else if rank < self.dim() && self.penalty.ridge == 0.0 && self.penalty.is_smooth() {
            format!(
                "{description}; rank {rank} of {}, so x* is the shortest of the minimisers",
                self.dim()
            )
        } else {
            description.clone()
        }
    }
}
