//! The duality gap, which bounds how far a point's value lies above the minimum.
//!
//! Any multipliers a give the lower bound Σ a_k − h*(Σ a_k z_k), where h* is the penalty's conjugate.

use dinosim_support::vector::scale;

use super::problem::{Pair, Problem};
use crate::model::Constraint;

/// Beside the sum of its terms' sizes, so much of a sum is rounding.
const ROUNDING: f64 = 1e-11;

/// What is proved of a point.
pub(super) struct Bounds {
    /// On its value above the minimum.
    pub gap: f64,
    /// On its distance from the minimiser.
    pub distance: f64,
}

struct Dual {
    multipliers: Vec<f64>,
    value: f64,
    /// The multiplier of a ball, which acts as a further ridge.
    ball: f64,
}

/// The most of slope·x − l1·|x| − (ridge/2)x² between the bounds.
fn conjugate(slope: f64, (ridge, l1): (f64, f64), [low, high]: [f64; 2]) -> f64 {
    let excess = slope - slope.clamp(-l1, l1);
    let best = (if excess == 0.0 { 0.0 } else { excess / ridge }).clamp(low, high);
    if best.is_finite() {
        slope * best - l1 * best.abs() - 0.5 * ridge * best * best
    } else {
        f64::INFINITY
    }
}

/// Where a function with one valley is lowest between e^−60 and e^60.
fn lowest_point(function: impl Fn(f64) -> f64) -> f64 {
    let (mut low, mut high) = (-60.0f64, 60.0f64);
    for _ in 0..100 {
        let third = (high - low) / 3.0;
        match function((low + third).exp()) < function((high - third).exp()) {
            true => high -= third,
            false => low += third,
        }
    }
    low.exp()
}

fn dual(problem: Problem<'_>, multipliers: Vec<f64>, x: &[f64]) -> Dual {
    let slopes = problem.combination(&multipliers);
    let length = |row| problem.sum.samples.squared_length(row).sqrt();
    let size: f64 = problem.terms().zip(&multipliers).map(|(term, a)| a * length(term.row)).sum();
    let penalty = problem.sum.penalty;
    let total = |ball: f64| -> f64 {
        let of_coordinate = |(m, &slope): (usize, &f64)| {
            let (ridge, l1) = problem.penalty_on(m);
            let excess = slope.abs() - l1;
            match conjugate(slope, (ridge + ball, l1), penalty.bounds()) {
                // Without a ridge the slope must cancel, which in doubles it does only to rounding.
                f64::INFINITY if excess <= ROUNDING * size => 10.0 * excess * x[m].abs(),
                value => value,
            }
        };
        slopes.iter().enumerate().map(of_coordinate).sum()
    };
    let (ball, conjugate) = match penalty.constraint {
        Some(Constraint::Ball { radius }) => {
            let with_ball = |ball: f64| total(ball) + 0.5 * ball * radius * radius;
            let ball = lowest_point(with_ball);
            (ball, with_ball(ball))
        }
        _ => (0.0, total(0.0)),
    };
    Dual { value: multipliers.iter().sum::<f64>() - conjugate, multipliers, ball }
}

/// Shrinks the multipliers until the slopes of the coordinates without a ridge are in bounds: 0 for a
/// free bias, and at most the L1 weight for the others.
fn feasible(problem: Problem<'_>, mut multipliers: Vec<f64>) -> Vec<f64> {
    let penalty = problem.sum.penalty;
    if penalty.spared.is_some() {
        let side =
            |k: usize| 2 * (k / problem.sum.rows.len()) + usize::from(problem.term(k).label > 0.0);
        let mut sums = vec![0.0; 2 * problem.outputs];
        (0..multipliers.len()).for_each(|k| sums[side(k)] += multipliers[k]);
        (0..multipliers.len())
            .for_each(|k| multipliers[k] *= f64::min(sums[side(k) ^ 1] / sums[side(k)], 1.0));
    }
    if penalty.ridge == 0.0 && penalty.l1 > 0.0 {
        let steepest =
            problem.combination(&multipliers).into_iter().map(f64::abs).fold(penalty.l1, f64::max);
        scale(&mut multipliers, penalty.l1 / steepest);
    }
    multipliers
}

/// A bound on how far the free biases are off, if the other coordinates are off by at most `distance`.
/// A term whose multiplier lies d from both its bounds keeps its margin within gap/d of 1.
fn bias_distance(problem: Problem<'_>, multipliers: &[f64], gap: f64, distance: f64) -> f64 {
    let bounds = problem.terms().zip(multipliers).map(|(term, &a)| {
        2.0 * gap / a.min(term.cap - a)
            + problem.sum.samples.squared_length(term.row).sqrt() * distance
    });
    let bounds: Vec<f64> = bounds.collect();
    bounds
        .chunks(problem.sum.rows.len())
        .map(|own| own.iter().copied().fold(f64::INFINITY, f64::min))
        .sum()
}

pub(super) fn bounds(problem: Problem<'_>, pair: &Pair) -> Bounds {
    let as_found = dual(problem, pair.multipliers.clone(), &pair.x);
    let shrunk = dual(problem, feasible(problem, pair.multipliers.clone()), &pair.x);
    let best = if as_found.value >= shrunk.value { as_found } else { shrunk };
    let value = problem.value(&pair.x);
    // The problem has no negative values.
    let gap = (value - best.value.max(0.0)).max(0.0) + 1e-14 * value;

    // The point and the minimiser both lie this near the x that the multipliers give.
    let own_gap = gap - best.value.min(0.0);
    let mut distance = 2.0 * (2.0 * own_gap / (problem.sum.penalty.ridge + best.ball)).sqrt();
    if problem.sum.penalty.spared.is_some() {
        distance += bias_distance(problem, &best.multipliers, own_gap, distance);
    }
    Bounds { gap, distance: if distance.is_nan() { f64::INFINITY } else { distance } }
}
