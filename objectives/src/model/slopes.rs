//! A linear model's samples, one at a time.

use dinosim_support::cache::{Use, prefetch};
use dinosim_support::lanes::assign_all;
use dinosim_support::vector::scale;
use pulp::{Arch, Simd, WithSimd};

use super::linear_model::LinearModel;
use super::loss::{Loss, Targets};
use crate::kernels::sigmoid_of;
use crate::{Replacement, Slopes};

impl LinearModel {
    /// Replaces one row's scores with the slopes of its term.
    fn differentiate(&self, row: u32, scores: &mut [f64]) {
        let rows = &[row];
        let weight = self.sum(rows).weight_of(row);
        let all = &self.data.train.targets;
        self.loss
            .differentiate(scores, Targets { all, rows, first_class: self.first_class(), weight });
        scale(scores, weight);
    }
}

impl Slopes for LinearModel {
    fn outputs(&self) -> usize {
        self.outputs()
    }

    fn of_sample(&self, agent: usize, sample: usize, x: &[f64], slopes: &mut [f64]) {
        let train = &self.data.train;
        let row = self.shares.of(agent)[sample];
        for (output, score) in slopes.iter_mut().enumerate() {
            *score = train.dot(row, &x[output * train.width..][..train.width]);
        }
        self.differentiate(row, slopes);
    }

    fn add_gradient(
        &self,
        agent: usize,
        sample: usize,
        slopes: &[f64],
        factor: f64,
        out: &mut [f64],
    ) {
        let train = &self.data.train;
        let row = self.shares.of(agent)[sample];
        for (output, slope) in slopes.iter().enumerate() {
            train.add_row(row, factor * slope, &mut out[output * train.width..][..train.width]);
        }
    }

    fn add_penalty_gradient(&self, x: &[f64], out: &mut [f64]) {
        self.penalty.add_ridge(x, out);
    }

    fn can_replace(&self) -> bool {
        !self.data.train.is_sparse() && self.penalty.spared.is_none() && self.outputs() == 1
    }

    fn find_rows(&self, agent: usize, samples: &[u32], rows: &mut [u32]) {
        let own = self.shares.of(agent);
        rows.iter_mut().zip(samples).for_each(|(row, &sample)| *row = own[sample as usize]);
    }

    fn replace(&self, step: &mut Replacement<'_>) {
        Arch::new().dispatch(Replace { model: self, step });
    }
}

/// aᵀb, in whole vectors.
#[inline(always)]
fn dot<S: Simd>(simd: S, a: &[f64], b: &[f64]) -> f64 {
    let (a_vectors, a_rest) = S::as_simd_f64s(a);
    let (b_vectors, b_rest) = S::as_simd_f64s(b);
    let mut sums = simd.splat_f64s(0.0);
    for (&a, &b) in a_vectors.iter().zip(b_vectors) {
        sums = simd.mul_add_e_f64s(a, b, sums);
    }
    a_rest.iter().zip(b_rest).fold(simd.reduce_sum_f64s(sums), |sum, (a, b)| sum + a * b)
}

struct Replace<'a, 'b> {
    model: &'a LinearModel,
    step: &'a mut Replacement<'b>,
}

impl WithSimd for Replace<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { model, step } = self;
        let train = &model.data.train;
        let row = step.row;
        let entries = &train.dense_row(row).unwrap_or_default()[..step.x.len()];
        let mut slope = [dot(simd, entries, step.x)];
        prefetch(train.dense_row(step.next_row).unwrap_or_default(), Use::Soon);
        if model.loss == Loss::Logistic {
            let label = f64::from(train.targets[row as usize] == model.first_class() as f64);
            slope[0] = (sigmoid_of(simd, slope[0]) - label) * model.sum(&[]).weight_of(row);
        } else {
            model.differentiate(row, &mut slope);
        }
        let change = slope[0] - std::mem::replace(step.slope, slope[0]);
        let weighted = step.weight * change;
        let ridge = model.penalty.ridge;
        assign_all([step.out, step.sum], [step.x, entries], |[_, sum], [x, entry]| {
            [sum + ridge * x + weighted * entry, sum + change * entry]
        });
    }
}
