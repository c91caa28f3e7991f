//! Coordinate ascent on the dual.
//!
//! With multipliers 0 ≤ a ≤ weight, x = prox((Σ a·y·row + κc)/ρ). κ is what a coordinate's ridge
//! lacks of ρ, and pulls it to a centre c, which follows x until both rest.

use dinosim_support::random::{Purpose, stream};
use dinosim_support::vector::{norm, squared_distance};
use rand::seq::SliceRandom;

use super::problem::{Pair, Problem};

/// The most multiplications, a few seconds' worth.
const MAX_WORK: f64 = 2e9;
const MAX_PASSES: f64 = 2e5;

struct Dual<'a> {
    problem: Problem<'a>,
    rho: f64,
    /// For each output and row.
    multipliers: Vec<f64>,
    /// The rows' squared lengths.
    squares: Vec<f64>,
    /// What the prox is taken of.
    argument: Vec<f64>,
    centre: Vec<f64>,
    x: Vec<f64>,
}

impl Dual<'_> {
    fn refresh(&mut self) {
        self.x.copy_from_slice(&self.argument);
        self.problem.sum.penalty.prox(&mut self.x, 1.0 / self.rho);
    }

    fn ascend(&mut self, index: usize) {
        let sum = self.problem.sum;
        let term = self.problem.term(index);
        let square = self.squares[index % sum.rows.len()].max(1e-300);
        let shortfall = 1.0 - self.problem.margin(&term, &self.x);
        let new = (self.multipliers[index] + self.rho * shortfall / square).clamp(0.0, term.cap);
        let old = std::mem::replace(&mut self.multipliers[index], new);
        let change = term.label * (new - old) / self.rho;
        if change != 0.0 {
            sum.samples.add_row(term.row, change, &mut self.argument[term.span.clone()]);
            match sum.penalty.is_smooth() {
                true => sum.samples.add_row(term.row, change, &mut self.x[term.span]),
                false => self.refresh(),
            }
        }
    }

    /// Returns how far the centre moved.
    fn recentre(&mut self) -> f64 {
        let penalty = self.problem.sum.penalty;
        let mut moved = 0.0;
        for m in (0..self.x.len()).filter(|&m| penalty.ridge == 0.0 || !penalty.applies_to(m)) {
            let change = self.x[m] - std::mem::replace(&mut self.centre[m], self.x[m]);
            self.argument[m] += change;
            moved += change * change;
        }
        self.refresh();
        moved.sqrt()
    }
}

/// `None` if it is cancelled.
pub(super) fn solve(problem: Problem<'_>, cancelled: &dyn Fn() -> bool) -> Option<Pair> {
    let Problem { sum, outputs } = problem;
    let zeros = vec![0.0; outputs * sum.samples.width];
    let square = |&row: &u32| sum.samples.squared_length(row);
    let squares: Vec<f64> = sum.rows.iter().map(square).collect();
    let typical = sum.weight_of(sum.rows[0]) * squares.iter().sum::<f64>() / squares.len() as f64;
    let rho = if sum.penalty.ridge > 0.0 { sum.penalty.ridge } else { (0.1 * typical).max(1e-300) };
    let mut order: Vec<usize> = (0..outputs * squares.len()).collect();
    let mut dual = Dual {
        problem,
        rho,
        multipliers: vec![0.0; order.len()],
        squares,
        argument: zeros.clone(),
        centre: zeros.clone(),
        x: zeros.clone(),
    };
    dual.refresh();

    let mut rng = stream(0, Purpose::Probe, 0);
    let passes = (MAX_WORK / (outputs * (sum.samples.stored() + 20 * sum.rows.len())) as f64)
        .clamp(30.0, MAX_PASSES) as usize;
    // The point at the last two marks, which lie a tenth apart.
    let mut marks = [zeros.clone(), zeros];
    let mut next_mark = 0;
    let mut centre_moved = f64::INFINITY;
    for pass in 0..passes {
        if pass == next_mark {
            marks = [std::mem::take(&mut marks[1]), dual.x.clone()];
            next_mark += 1 + pass / 10;
        }
        let before = dual.x.clone();
        order.shuffle(&mut rng);
        order.iter().for_each(|&index| dual.ascend(index));
        if squared_distance(&before, &dual.x).sqrt() <= 0.03 * centre_moved + 1e-14 * norm(&dual.x)
        {
            centre_moved = dual.recentre();
        }
        if cancelled() {
            return None;
        } else if pass > 100 && squared_distance(&marks[0], &dual.x).sqrt() <= 1e-13 * norm(&dual.x)
        {
            break;
        }
    }
    Some(Pair { x: dual.x, multipliers: dual.multipliers })
}
