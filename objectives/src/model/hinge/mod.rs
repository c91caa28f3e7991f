//! The minimiser under the hinge loss, with proved bounds on its error.

mod active_set;
mod ascent;
mod gap;
mod interior;
mod problem;

use self::problem::{Pair, Problem};
use super::sum::Sum;
use crate::Optimum;

/// The most multiplications that a step of the interior-point method may take.
const MAX_STEP_WORK: f64 = 1e9;

/// Makes the pair exact if it can, and bounds its error. `agents` is how many functions the problem adds up.
fn certified(problem: Problem<'_>, pair: Pair, agents: usize, method: &str) -> Optimum {
    let mut error = 0.0;
    let exact = problem.by_output(|own, output| {
        let part = |all: &[f64], length: usize| all[output * length..][..length].to_vec();
        let near = Pair {
            x: part(&pair.x, own.width()),
            multipliers: part(&pair.multipliers, own.term_count()),
        };
        let (exact, own_error) = active_set::solve(own, near)?;
        error += own_error;
        Some(exact)
    });
    let distance = if exact.is_some() { error } else { f64::INFINITY };
    let pair = exact.unwrap_or(pair);
    let bounds = gap::bounds(problem, &pair);
    Optimum::new(pair.x, bounds.distance.min(distance), bounds.gap / agents as f64, method)
}

/// `agents` is how many functions `sum` adds up. `None` if it is cancelled.
pub(super) fn minimise(
    sum: Sum<'_>,
    outputs: usize,
    agents: usize,
    cancelled: &dyn Fn() -> bool,
) -> Option<Optimum> {
    let problem = Problem { sum, outputs };
    let first =
        certified(problem, ascent::solve(problem, cancelled)?, agents, "dual coordinate ascent");
    let is_closed =
        first.value_accuracy * agents as f64 <= 1e-12 * problem.value(&vec![0.0; first.x.len()]);
    let step_work =
        (problem.width() as f64).powi(2) * (problem.term_count() + first.x.len()) as f64;
    if is_closed || !sum.penalty.is_smooth() || step_work > MAX_STEP_WORK {
        return Some(first);
    }
    let pair = problem.by_output(|own, _| interior::solve(own, cancelled))?;
    let second = certified(problem, pair, agents, "an interior-point method");
    Some(if second.value_accuracy < first.value_accuracy { second } else { first })
}
