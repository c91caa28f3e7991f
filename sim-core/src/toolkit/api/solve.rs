//! An agent's local problem, as ADMM and dual methods pose it.

use dinosim_support::vector::{add_scaled, dot, is_finite, norm, squared_distance};

use super::me::Me;
use super::vector::{Expression, Vector};
use crate::agent::Context;

/// A solve ends once a step is this small beside x.
const TOLERANCE: f64 = 1e-14;
/// One that runs out of steps while they are larger than this was not stopped by rounding.
const UNFINISHED: f64 = 1e-11;
const CUT_SHORT: &str = "a local solve ran out of steps before it reached the minimiser; raise `solver_steps`, or `steps` of me.minimise, or give it a larger weight";

/// Finds argmin f(x) − ⟨c, x⟩ + (ρ/2)‖x‖² by accelerated proximal gradient steps, and counts each of
/// their gradients. It finds its own step size. f should be smooth, apart from a term with a prox.
#[derive(Debug, Clone)]
pub struct LocalSolver {
    most_steps: usize,
    /// The largest curvature that it has met.
    curvature: f64,
}

impl LocalSolver {
    /// One that stops at rounding, or with a warning after `most_steps` gradients.
    pub fn new(most_steps: usize) -> Self {
        Self { most_steps, curvature: 0.0 }
    }

    /// Changes the most gradients that a solve may take.
    pub fn set_most_steps(&mut self, most_steps: usize) {
        self.most_steps = most_steps;
    }

    /// The minimiser for `linear` = c and `weight` = ρ, sought from `start`.
    pub fn minimiser<'a>(
        &mut self,
        me: &mut Me<'a>,
        start: impl Expression,
        linear: impl Expression,
        weight: f64,
    ) -> Vector<'a> {
        let x = me.evaluate(start);
        let linear = me.evaluate(linear);
        self.minimise(me, x, linear, weight);
        x.into()
    }

    /// The same on slices: moves `x` to the minimiser. One draw of the scenario's gradient noise
    /// serves the whole solve.
    pub fn minimise(&mut self, cx: &mut Context<'_>, x: &mut [f64], linear: &[f64], weight: f64) {
        let mut offset: Vec<f64> = linear.iter().map(|c| -c).collect();
        cx.local.draws += 1;
        cx.add_noise(&mut offset);
        let slope_at = |cx: &mut Context<'_>, point: &[f64]| {
            let mut slope = vec![0.0; point.len()];
            let result = cx.full_gradient(point, &mut slope);
            if result.is_err() || !is_finite(&slope) {
                cx.fail(result.err().filter(|_| is_finite(point)));
            }
            add_scaled(&mut slope, weight, point);
            add_scaled(&mut slope, 1.0, &offset);
            slope
        };
        // A little less each time, so that one sharp spot does not slow every later solve.
        self.curvature = (0.95 * self.curvature).max(weight).max(1e-9);
        let mut ahead = x.to_vec();
        let mut slope = slope_at(cx, &ahead);
        let mut since_restart = 0.0;
        for _ in 1..self.most_steps {
            let next = self.step(cx, &ahead, &slope);
            if squared_distance(&next, &ahead).sqrt() <= TOLERANCE * norm(&next) || cx.has_failed()
            {
                return x.copy_from_slice(&next);
            }
            let moved: Vec<f64> = next.iter().zip(&*x).map(|(next, x)| next - x).collect();
            // Momentum starts afresh once it points uphill.
            since_restart = if dot(&ahead, &moved) - dot(&next, &moved) > 0.0 {
                0.0
            } else {
                since_restart + 1.0
            };
            let mut trial = next.clone();
            add_scaled(
                &mut trial,
                f64::max(since_restart - 1.0, 0.0) / (since_restart + 2.0),
                &moved,
            );
            let trial_slope = slope_at(cx, &trial);
            let reach = squared_distance(&trial, &ahead).sqrt();
            let met = squared_distance(&trial_slope, &slope).sqrt() / reach;
            // Over a tiny step, the change of the slope is mostly rounding.
            if met > self.curvature && reach > 1e-9 * norm(&trial) {
                self.curvature = 1.2 * met;
                continue;
            }
            x.copy_from_slice(&next);
            ahead = trial;
            slope = trial_slope;
        }
        let next = self.step(cx, &ahead, &slope);
        if squared_distance(&next, &ahead).sqrt() > UNFINISHED * norm(&next) {
            cx.warn(CUT_SHORT);
        }
    }

    /// A proximal gradient step from `point`.
    fn step(&self, cx: &mut Context<'_>, point: &[f64], slope: &[f64]) -> Vec<f64> {
        let mut next = point.to_vec();
        add_scaled(&mut next, -1.0 / self.curvature, slope);
        cx.prox(&mut next, 1.0 / self.curvature);
        next
    }
}
