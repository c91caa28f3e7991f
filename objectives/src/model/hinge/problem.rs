//! The hinge problem: Σ_k cap_k·max(0, 1 − z_k·x) + penalty. It has a term k for each output and row,
//! in which z_k is the row, times its label, in that output's part of x.

use std::ops::Range;

use crate::model::sum::Sum;

#[derive(Clone, Copy)]
pub(super) struct Problem<'a> {
    pub sum: Sum<'a>,
    pub outputs: usize,
}

#[derive(Clone)]
pub(super) struct Term {
    pub row: u32,
    /// 1 or −1.
    pub label: f64,
    /// Its weight, which bounds its multiplier.
    pub cap: f64,
    /// Its output's part of x.
    pub span: Range<usize>,
}

/// A point, and a multiplier between 0 and its cap for each term.
#[derive(Clone)]
pub(super) struct Pair {
    pub x: Vec<f64>,
    pub multipliers: Vec<f64>,
}

impl<'a> Problem<'a> {
    pub fn width(self) -> usize {
        self.sum.samples.width
    }

    pub fn term_count(self) -> usize {
        self.outputs * self.sum.rows.len()
    }

    pub fn term(self, k: usize) -> Term {
        let output = k / self.sum.rows.len();
        let row = self.sum.rows[k % self.sum.rows.len()];
        let is_own =
            self.sum.samples.targets[row as usize] == (self.sum.first_class + output) as f64;
        Term {
            row,
            label: if is_own { 1.0 } else { -1.0 },
            cap: self.sum.weight_of(row),
            span: output * self.width()..(output + 1) * self.width(),
        }
    }

    pub fn terms(self) -> impl Iterator<Item = Term> + 'a {
        (0..self.term_count()).map(move |k| self.term(k))
    }

    /// z_k·x.
    pub fn margin(self, term: &Term, x: &[f64]) -> f64 {
        term.label * self.sum.samples.dot(term.row, &x[term.span.clone()])
    }

    /// Σ_k weights_k·z_k.
    pub fn combination(self, weights: &[f64]) -> Vec<f64> {
        let mut total = vec![0.0; self.outputs * self.width()];
        for (term, weight) in self.terms().zip(weights) {
            self.sum.samples.add_row(term.row, term.label * weight, &mut total[term.span]);
        }
        total
    }

    pub fn value(self, x: &[f64]) -> f64 {
        self.sum.value(x) + self.sum.penalty.l1_value(x)
    }

    /// The ridge and the L1 weight on coordinate `m`.
    pub fn penalty_on(self, m: usize) -> (f64, f64) {
        let penalty = self.sum.penalty;
        if penalty.applies_to(m) { (penalty.ridge, penalty.l1) } else { (0.0, 0.0) }
    }

    /// The solutions of its outputs, each as a problem of its own, one after another.
    pub fn by_output(self, mut solve: impl FnMut(Self, usize) -> Option<Pair>) -> Option<Pair> {
        let mut all = Pair { x: Vec::new(), multipliers: Vec::new() };
        for output in 0..self.outputs {
            let sum = Sum { first_class: self.sum.first_class + output, ..self.sum };
            let own = solve(Self { sum, outputs: 1 }, output)?;
            all.x.extend(own.x);
            all.multipliers.extend(own.multipliers);
        }
        Some(all)
    }
}
