//! The exact minimiser of one output, from a point near it.
//!
//! Given the terms that lie on the margin and the coordinates that rest on a kink or a bound, the
//! conditions for a minimum are linear equations. Their solution is the minimiser if it keeps all
//! the inequalities.

use dinosim_linalg::least_squares;
use dinosim_support::vector::norm;

use super::problem::{Pair, Problem};
use crate::model::Constraint;

/// The most unknowns of the equations.
const MAX_UNKNOWNS: usize = 700;
/// A term whose margin is this near 1 is taken to lie on it.
const ON_MARGIN: f64 = 1e-6;
/// The relative error of an equation that is put down to rounding.
const ROUNDING: f64 = 1e-10;

struct ActiveSet<'a> {
    problem: Problem<'a>,
    /// The terms on the margin, and their z_k.
    terms: Vec<(usize, Vec<f64>)>,
    /// The coordinates that may move, and their signs.
    free: Vec<(usize, f64)>,
}

impl<'a> ActiveSet<'a> {
    /// Also moves the other terms' multipliers to their bounds.
    fn of(problem: Problem<'a>, pair: &mut Pair) -> Option<Self> {
        let [low, high] = problem.sum.penalty.bounds();
        let is_free = |&(m, &x): &(usize, &f64)| {
            low < x && x < high && (x != 0.0 || problem.penalty_on(m).1 == 0.0)
        };
        let free: Vec<_> =
            pair.x.iter().enumerate().filter(is_free).map(|(m, x)| (m, x.signum())).collect();
        let mut terms = Vec::new();
        for (k, term) in problem.terms().enumerate() {
            let shortfall = 1.0 - problem.margin(&term, &pair.x);
            if shortfall.abs() > ON_MARGIN {
                pair.multipliers[k] = if shortfall > 0.0 { term.cap } else { 0.0 };
            } else if free.len() + terms.len() < MAX_UNKNOWNS {
                let mut z = vec![0.0; problem.width()];
                problem.sum.samples.add_row(term.row, term.label, &mut z);
                terms.push((k, z));
            } else {
                return None;
            }
        }
        (free.len() <= MAX_UNKNOWNS).then_some(Self { problem, terms, free })
    }

    /// What each equation lacks: first those of the free coordinates, and then those of the terms.
    fn residuals(&self, pair: &Pair) -> Vec<f64> {
        let slopes = self.problem.combination(&pair.multipliers);
        let stationary = self.free.iter().map(|&(m, sign)| {
            let (ridge, l1) = self.problem.penalty_on(m);
            slopes[m] - ridge * pair.x[m] - l1 * sign
        });
        let margins = self
            .terms
            .iter()
            .map(|(k, _)| 1.0 - self.problem.margin(&self.problem.term(*k), &pair.x));
        stationary.chain(margins).collect()
    }

    /// Solves the equations, and returns how far x moved.
    fn correct(&self, pair: &mut Pair) -> Option<f64> {
        let free = self.free.len();
        let size = free + self.terms.len();
        if size == 0 {
            return Some(0.0);
        }
        let mut matrix = vec![0.0; size * size];
        for (i, &(m, _)) in self.free.iter().enumerate() {
            matrix[i * size + i] = self.problem.penalty_on(m).0;
            for ((_, z), j) in self.terms.iter().zip(free..) {
                matrix[i * size + j] = -z[m];
                matrix[j * size + i] = z[m];
            }
        }
        let (change, _) = least_squares(&matrix, &self.residuals(pair), 0.0, 1e-15)?;
        self.free.iter().zip(&change).for_each(|(&(m, _), change)| pair.x[m] += change);
        self.terms
            .iter()
            .zip(&change[free..])
            .for_each(|((k, _), change)| pair.multipliers[*k] += change);
        Some(norm(&change[..free]))
    }

    /// Whether the equations and all the inequalities hold, the latter strictly where no ridge acts.
    fn is_optimal(&self, pair: &Pair) -> bool {
        let problem = self.problem;
        let slopes = problem.combination(&pair.multipliers);
        let [low, high] = problem.sum.penalty.bounds();
        let fits_term = |(k, &a): (usize, &f64)| {
            let term = problem.term(k);
            let shortfall = 1.0 - problem.margin(&term, &pair.x);
            let at_bound = if shortfall > 0.0 { term.cap } else { 0.0 };
            (0.0..=term.cap).contains(&a) && (a == at_bound || shortfall.abs() <= ROUNDING)
        };
        let fits_coordinate = |(m, &x): (usize, &f64)| {
            let (ridge, l1) = problem.penalty_on(m);
            let pull = slopes[m] - ridge * x;
            match self.free.iter().find(|free| free.0 == m) {
                Some((_, sign)) => (low..=high).contains(&x) && (l1 == 0.0 || sign * x > 0.0),
                None => {
                    let stays_below = x == high || pull < if x < 0.0 { -l1 } else { l1 };
                    let stays_above = x == low || pull > if x > 0.0 { l1 } else { -l1 };
                    stays_below && stays_above
                }
            }
        };
        let length = |(k, a): (usize, &f64)| {
            a * problem.sum.samples.squared_length(problem.term(k).row).sqrt()
        };
        let size: f64 = pair.multipliers.iter().enumerate().map(length).sum();
        norm(&self.residuals(pair)[..self.free.len()]) <= 1e-3 * ROUNDING * size
            && pair.multipliers.iter().enumerate().all(fits_term)
            && pair.x.iter().enumerate().all(fits_coordinate)
    }

    /// Whether the terms that must stay on the margin settle the free coordinates that have no ridge.
    fn is_unique(&self, pair: &Pair) -> bool {
        let flat: Vec<usize> = self
            .free
            .iter()
            .map(|free| free.0)
            .filter(|&m| self.problem.penalty_on(m).0 == 0.0)
            .collect();
        let must_stay = |(k, _): &&(usize, Vec<f64>)| {
            (1e-9..1.0 - 1e-9).contains(&(pair.multipliers[*k] / self.problem.term(*k).cap))
        };
        let rows: Vec<f64> = self
            .terms
            .iter()
            .filter(must_stay)
            .flat_map(|(_, z)| flat.iter().map(|&m| z[m]))
            .collect();
        let rank = || {
            least_squares(&rows, &vec![0.0; rows.len() / flat.len()], 0.0, 1e-10)
                .map(|found| found.1.len())
        };
        flat.is_empty() || (!rows.is_empty() && rank() == Some(flat.len()))
    }
}

/// The one minimiser, and how far rounding leaves it off. `None` if that cannot be proved.
pub(super) fn solve(problem: Problem<'_>, mut pair: Pair) -> Option<(Pair, f64)> {
    if matches!(problem.sum.penalty.constraint, Some(Constraint::Ball { .. })) {
        return None;
    }
    let active = ActiveSet::of(problem, &mut pair)?;
    active.correct(&mut pair)?;
    // In exact arithmetic a second correction would be 0.
    let error = 10.0 * active.correct(&mut pair)? + 1e-14 * norm(&pair.x);
    (active.is_optimal(&pair) && active.is_unique(&pair)).then_some((pair, error))
}
