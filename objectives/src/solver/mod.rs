//! The optimum of an objective that gives none: on the full data, by argmin's L-BFGS, or under a
//! non-smooth term by accelerated proximal gradient steps.
//!
//! The solver runs from several starts, and the distance between their ends is its error estimate.
//! That also shows where the minimiser is not unique or the function not convex.

mod kinks;
mod line_search;
mod point;
mod polish;
mod proximal;
mod search;

use dinosim_support::vector::{is_finite, norm, squared_distance};

use self::point::{Point, Problem, SAFETY, STARTS, displaced};
use self::search::descend;
use crate::{Error, Objective, Optimum, Result};

/// The evaluations allowed by default: enough for small problems, and seconds for large ones.
pub fn default_evaluations(dim: usize) -> usize {
    if dim <= 1000 { 15_000 } else { (1_000_000 / dim).max(30) }
}

/// The minimiser of the mean of the `members`' functions: the objective's own, or a computed one.
pub fn optimum(objective: &dyn Objective, members: &[bool], evaluations: usize) -> Result<Optimum> {
    optimum_unless(objective, members, evaluations, &|| false)
}

/// The same, or an error soon after `cancelled` holds.
pub fn optimum_unless(
    objective: &dyn Objective,
    members: &[bool],
    evaluations: usize,
    cancelled: &dyn Fn() -> bool,
) -> Result<Optimum> {
    let found = find(Problem { objective, members, cancelled }, evaluations);
    if cancelled() { Err(Error::new("the search for x* was cancelled")) } else { found }
}

fn find(problem: Problem<'_>, evaluations: usize) -> Result<Optimum> {
    let Problem { objective, members, cancelled } = problem;
    if let Some(x) = objective.optimum(members)? {
        if x.len() != objective.dim() || !is_finite(&x) {
            return Err(Error::new(format!(
                "the objective's optimum is not {} finite numbers; fix it, or give none",
                objective.dim()
            )));
        }
        return Ok(Optimum::new(x, 0.0, 0.0, "exact, from the objective"));
    }
    let share = evaluations.div_ceil(STARTS as usize);
    let start = objective.start(0)?.unwrap_or_else(|| vec![0.0; objective.dim()]);
    if let Some(found) = objective.approximate_optimum(members, cancelled) {
        return Ok(found);
    } else if objective.prox(&mut start.clone(), 1.0)? {
        return proximal::minimise(problem, start, share);
    }
    let first = descend(problem, start, share);
    if first.is_under_way() {
        // Other starts would be as far from done, and might agree by chance: this one gets it all.
        let rest = descend(problem, first.best.x, evaluations - share);
        let progress = rest.halfway.value - rest.best.value;
        let value_accuracy = if progress > 0.0 || rest.left > 0 {
            SAFETY * progress.max(0.0)
        } else {
            f64::INFINITY
        };
        let method = format!("L-BFGS, which {evaluations} evaluations were too few to check");
        return Ok(Optimum::new(rest.best.x, f64::INFINITY, value_accuracy, method));
    }
    let mut origin = first.best.x.clone();
    origin.resize(objective.dim(), 0.0);
    let mut ends = vec![first];
    ends.extend((1..STARTS).map(|index| descend(problem, displaced(&origin, 1.0, index), share)));
    let failure = ends.iter().find_map(|end| end.failure.clone());
    ends.retain(|end| end.best.value.is_finite());
    if let Some(error) = failure.clone().filter(|_| ends.is_empty()) {
        return Err(error);
    }
    ends.sort_by(|a, b| a.best.value.total_cmp(&b.best.value));
    let Some(best) = ends.first().map(|end| &end.best) else {
        let unknown = f64::INFINITY;
        return Ok(Optimum::new(
            vec![0.0; objective.dim()],
            unknown,
            unknown,
            "not found: the objective is not finite at the start",
        ));
    };
    let widest = |measure: &dyn Fn(&Point) -> f64| match &ends[1..] {
        [] => f64::INFINITY,
        others => SAFETY * others.iter().map(|end| measure(&end.best)).fold(0.0, f64::max),
    };
    let accuracy =
        widest(&|end| squared_distance(&end.x, &best.x).sqrt()).max(f64::EPSILON * norm(&best.x));
    let failed = failure.map_or(String::new(), |error| format!(", avoiding a failure of {error}"));
    let method = format!("L-BFGS from {STARTS} starts{failed}");
    Ok(Optimum::new(best.x.clone(), accuracy, widest(&|end| end.value - best.value), method))
}

#[cfg(test)]
mod tests;
