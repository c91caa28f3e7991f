//! A loss summed over some rows, with its ridge.

use dinosim_support::vector::scale;

use super::loss::{Loss, Targets};
use super::penalty::Penalty;
use crate::data::Samples;
use crate::kernels::with_scratch;

/// The most rows, and about the most of their entries, that are taken at a time, so that they are
/// still in the first cache for the second product.
const BLOCK: usize = 128;
const BLOCK_ENTRIES: usize = 2560;
/// With sparse rows, x and the gradient take the cache in turn, so long blocks serve best.
const SPARSE_BLOCK: usize = 2048;

/// `weight`·Σ_rows loss + the ridge of `penalty`, for as many outputs as x holds.
#[derive(Clone, Copy)]
pub(super) struct Sum<'a> {
    pub samples: &'a Samples,
    pub rows: &'a [u32],
    pub loss: Loss,
    /// The class of the first output.
    pub first_class: usize,
    pub weight: f64,
    /// A further weight for each row of `samples`; empty for none.
    pub row_weights: &'a [f64],
    pub penalty: Penalty,
}

impl<'a> Sum<'a> {
    #[inline]
    pub fn weight_of(self, row: u32) -> f64 {
        self.weight * self.row_weights.get(row as usize).unwrap_or(&1.0)
    }

    /// Calls `visit` with each block's scores and targets. A block's rows have one weight.
    #[inline]
    pub fn for_blocks(self, x: &[f64], mut visit: impl FnMut(&mut [f64], Targets<'a>)) {
        let samples = self.samples;
        let outputs = x.len() / samples.width;
        let filled = (samples.stored() / samples.len()).max(1);
        let dense_block = (BLOCK_ENTRIES / filled).clamp(16, BLOCK);
        let longest = if samples.is_sparse() { SPARSE_BLOCK } else { dense_block };
        // The scratch starts on a cache line, and the caller's x need not.
        let in_place = samples.is_sparse() || x.as_ptr().addr().is_multiple_of(32);
        let copied = if in_place { 0 } else { x.len() };
        with_scratch(copied + outputs * longest.min(self.rows.len()), |scratch| {
            let (aligned, scores) = scratch.split_at_mut(copied);
            aligned.copy_from_slice(&x[..copied]);
            let x = if copied == 0 { x } else { aligned };
            let mut rest = self.rows;
            while let [first, ..] = *rest {
                let weight = self.weight_of(first);
                let mut rows = &rest[..longest.min(rest.len())];
                if !self.row_weights.is_empty() {
                    rows = &rows
                        [..rows.iter().take_while(|&&row| self.weight_of(row) == weight).count()];
                }
                rest = &rest[rows.len()..];
                let scores = &mut scores[..outputs * rows.len()];
                samples.scores(scores, x, rows);
                visit(
                    scores,
                    Targets { all: &samples.targets, rows, first_class: self.first_class, weight },
                );
            }
        });
    }

    pub fn value(self, x: &[f64]) -> f64 {
        let mut total = 0.0;
        self.for_blocks(x, |scores, targets| {
            total += targets.weight * self.loss.total(scores, targets)
        });
        total + self.penalty.ridge_value(x)
    }

    pub fn gradient(self, x: &[f64], out: &mut [f64]) {
        self.penalty.write_ridge(x, out);
        self.add_loss_gradient(x, out);
    }

    pub fn add_loss_gradient(self, x: &[f64], out: &mut [f64]) {
        self.for_blocks(x, |scores, targets| {
            self.loss.differentiate(scores, targets);
            if targets.weight != 1.0 {
                scale(scores, targets.weight);
            }
            self.samples.add_weighted_rows(out, scores, targets.rows);
        });
    }

    /// What [`Loss::bend`] makes of each block, one after another.
    pub fn bends(self, x: &[f64]) -> Vec<f64> {
        let mut bends = Vec::with_capacity(self.rows.len());
        self.for_blocks(x, |scores, targets| {
            self.loss.bend(scores, targets);
            bends.extend_from_slice(scores);
        });
        bends
    }

    /// The Hessian of one output.
    pub fn hessian(self, x: &[f64]) -> Vec<f64> {
        let bends = self.bends(x);
        let mut hessian =
            self.samples.gram(self.rows, |place| self.weight_of(self.rows[place]) * bends[place]);
        self.penalty.add_to_diagonal(&mut hessian, x.len());
        hessian
    }

    /// The product of v with the Hessian that has these `bends`.
    pub fn hessian_times(self, mut bends: &[f64], v: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; v.len()];
        self.penalty.add_ridge(v, &mut product);
        self.for_blocks(v, |changes, targets| {
            self.loss.curve(changes, bends, targets.rows.len());
            bends = &bends[changes.len()..];
            scale(changes, targets.weight);
            self.samples.add_weighted_rows(&mut product, changes, targets.rows);
        });
        product
    }
}
