//! What is added to the loss: a ridge, an L1 norm, and a constraint.

use dinosim_support::lanes::{assign, widest};
use dinosim_support::vector::{add_scaled, dot, norm, scale};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The set in which x must lie.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(tag = "kind", rename_all = "kebab-case", deny_unknown_fields)]
pub(crate) enum Constraint {
    /// Each coordinate between two bounds.
    Box {
        /// By default none.
        #[serde(skip_serializing_if = "Option::is_none")]
        min: Option<f64>,
        /// By default none.
        #[serde(skip_serializing_if = "Option::is_none")]
        max: Option<f64>,
    },
    /// ‖x‖ at most the radius.
    Ball {
        /// Above 0.
        radius: f64,
    },
}

/// (`ridge`/2)‖x‖² + `l1`·‖x‖₁, on a constraint's set.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Penalty {
    pub ridge: f64,
    pub l1: f64,
    pub constraint: Option<Constraint>,
    /// The length of an output, if the two norms leave out its last entry.
    pub spared: Option<usize>,
}

impl Penalty {
    #[must_use]
    pub fn times(self, factor: f64) -> Self {
        Self { ridge: self.ridge * factor, l1: self.l1 * factor, ..self }
    }

    pub fn applies_to(self, m: usize) -> bool {
        self.spared.is_none_or(|width| m % width != width - 1)
    }

    fn entries(self, x: &[f64]) -> impl Iterator<Item = f64> {
        x.iter().enumerate().filter(move |(m, _)| self.applies_to(*m)).map(|(_, x)| *x)
    }

    pub fn ridge_value(self, x: &[f64]) -> f64 {
        let squares =
            if self.spared.is_none() { dot(x, x) } else { self.entries(x).map(|x| x * x).sum() };
        0.5 * self.ridge * squares
    }

    /// Writes the ridge's gradient.
    #[inline]
    pub fn write_ridge(self, x: &[f64], out: &mut [f64]) {
        widest(
            #[inline(always)]
            || assign(out, [x], |_, [x]| self.ridge * x),
        );
        if let Some(width) = self.spared {
            out.chunks_mut(width).for_each(|output| output[width - 1] = 0.0);
        }
    }

    /// Adds the ridge's gradient.
    #[inline]
    pub fn add_ridge(self, x: &[f64], out: &mut [f64]) {
        match self.spared {
            None => add_scaled(out, self.ridge, x),
            Some(width) => out
                .chunks_mut(width)
                .zip(x.chunks(width))
                .for_each(|(out, x)| add_scaled(out, self.ridge, &x[..width - 1])),
        }
    }

    /// Adds the ridge's Hessian to a square matrix.
    pub fn add_to_diagonal(self, matrix: &mut [f64], size: usize) {
        (0..size)
            .filter(|&m| self.applies_to(m))
            .for_each(|m| matrix[m * (size + 1)] += self.ridge);
    }

    /// The least curvature that the ridge gives in any direction.
    pub fn strong_convexity(self) -> f64 {
        if self.spared.is_some() { 0.0 } else { self.ridge }
    }

    /// The least and the most that a box allows a coordinate.
    pub fn bounds(self) -> [f64; 2] {
        match self.constraint {
            Some(Constraint::Box { min, max }) => {
                [min.unwrap_or(f64::NEG_INFINITY), max.unwrap_or(f64::INFINITY)]
            }
            _ => [f64::NEG_INFINITY, f64::INFINITY],
        }
    }

    pub fn is_smooth(self) -> bool {
        self.l1 == 0.0 && self.constraint.is_none()
    }

    pub fn l1_value(self, x: &[f64]) -> f64 {
        if self.l1 == 0.0 { 0.0 } else { self.l1 * self.entries(x).map(f64::abs).sum::<f64>() }
    }

    pub fn l1_subgradient(self, x: &[f64], out: &mut [f64]) {
        for (m, (out, &x)) in out.iter_mut().zip(x).enumerate() {
            *out = if x != 0.0 && self.applies_to(m) { self.l1.copysign(x) } else { 0.0 };
        }
    }

    /// The prox of the L1 norm and the constraint. For a box and for a ball about 0, that is the one's
    /// and then the other's.
    pub fn prox(self, x: &mut [f64], step: f64) {
        let threshold = step * self.l1;
        for (_, x) in
            x.iter_mut().enumerate().filter(|(m, _)| threshold > 0.0 && self.applies_to(*m))
        {
            *x -= x.clamp(-threshold, threshold);
        }
        match self.constraint {
            Some(Constraint::Box { .. }) => {
                let [low, high] = self.bounds();
                x.iter_mut().for_each(|x| *x = x.clamp(low, high));
            }
            Some(Constraint::Ball { radius }) if norm(x) > radius => scale(x, radius / norm(x)),
            _ => {}
        }
    }
}
