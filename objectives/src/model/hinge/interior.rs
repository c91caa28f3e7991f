//! A primal-dual interior-point method for one output under a ridge R alone. Unlike coordinate ascent,
//! it does not mind features of very different sizes.
//!
//! It follows Rx = Σ a_k z_k, z_k·x + loss_k − slack_k = 1 and a_k·slack_k = (cap_k − a_k)·loss_k = μ as μ falls.

use dinosim_linalg::solve_positive_definite;
use dinosim_support::vector::{add_scaled, dot};

use super::problem::{Pair, Problem};

const MAX_STEPS: usize = 150;
/// Each step aims at this share of the present μ, and goes this share of the way to the boundary.
const SHRINK: f64 = 0.2;
const REACH: f64 = 0.99;

/// Four positive numbers for each term, or their changes.
struct Positives {
    multipliers: Vec<f64>,
    /// What each multiplier lacks of its cap, kept apart since it gets tiny.
    rests: Vec<f64>,
    slacks: Vec<f64>,
    losses: Vec<f64>,
}

impl Positives {
    fn gap(&self) -> f64 {
        dot(&self.multipliers, &self.slacks) + dot(&self.rests, &self.losses)
    }

    /// Moves along `change` as far as all stay positive, and returns the share that it went.
    fn advance(&mut self, change: &Self) -> f64 {
        let mut pairs = [
            (&mut self.multipliers, &change.multipliers),
            (&mut self.rests, &change.rests),
            (&mut self.slacks, &change.slacks),
            (&mut self.losses, &change.losses),
        ];
        let entries = pairs.iter().flat_map(|(values, changes)| values.iter().zip(*changes));
        let share = entries
            .filter(|(_, change)| **change < 0.0)
            .map(|(value, change)| -REACH * value / change)
            .fold(1.0, f64::min);
        pairs.iter_mut().for_each(|(values, changes)| add_scaled(values, share, changes));
        share
    }
}

/// Newton's step towards μ: the change of x, and those of the rest. `None` once rounding prevents it.
fn newton_step(
    problem: Problem<'_>,
    x: &[f64],
    at: &Positives,
    mu: f64,
) -> Option<(Vec<f64>, Positives)> {
    let Positives { multipliers, rests, slacks, losses } = at;
    let terms = 0..problem.term_count();
    let weights: Vec<f64> =
        terms.clone().map(|k| 1.0 / (losses[k] / rests[k] + slacks[k] / multipliers[k])).collect();
    let wanted =
        |k: usize| 1.0 - problem.margin(&problem.term(k), x) - mu / rests[k] + mu / multipliers[k];
    let wanted: Vec<f64> = terms.clone().map(wanted).collect();

    let mut matrix = problem.sum.samples.gram(problem.sum.rows, |k| weights[k]);
    problem.sum.penalty.add_to_diagonal(&mut matrix, x.len());
    // Features that depend on each other leave the matrix singular where there is no ridge.
    matrix.iter_mut().step_by(x.len() + 1).for_each(|entry| *entry += 1e-14 * *entry + 1e-300);
    let pulls: Vec<f64> = terms.clone().map(|k| multipliers[k] + weights[k] * wanted[k]).collect();
    let mut right = problem.combination(&pulls);
    (0..x.len()).for_each(|m| right[m] -= problem.penalty_on(m).0 * x[m]);
    let step = solve_positive_definite(&matrix, &right)?;

    let change = |k: usize| weights[k] * (wanted[k] - problem.margin(&problem.term(k), &step));
    let changes: Vec<f64> = terms.clone().map(change).collect();
    let rest = Positives {
        rests: changes.iter().map(|change| -change).collect(),
        slacks: terms
            .clone()
            .map(|k| (mu - slacks[k] * changes[k]) / multipliers[k] - slacks[k])
            .collect(),
        losses: terms.map(|k| (mu + losses[k] * changes[k]) / rests[k] - losses[k]).collect(),
        multipliers: changes,
    };
    Some((step, rest))
}

/// `None` if it is cancelled.
pub(super) fn solve(problem: Problem<'_>, cancelled: &dyn Fn() -> bool) -> Option<Pair> {
    let count = problem.term_count();
    let halves: Vec<f64> = problem.terms().map(|term| term.cap / 2.0).collect();
    let mut x = vec![0.0; problem.width()];
    let mut at = Positives {
        multipliers: halves.clone(),
        rests: halves,
        slacks: vec![1.0; count],
        losses: vec![2.0; count],
    };
    for _ in 0..MAX_STEPS {
        if cancelled() {
            return None;
        } else if at.gap() <= 1e-11 * problem.value(&x) {
            break;
        }
        let mu = SHRINK * at.gap() / (2 * count) as f64;
        let Some((step, change)) = newton_step(problem, &x, &at, mu) else { break };
        add_scaled(&mut x, at.advance(&change), &step);
    }
    let capped =
        problem.terms().zip(at.multipliers).map(|(term, multiplier)| multiplier.min(term.cap));
    Some(Pair { x, multipliers: capped.collect() })
}
