//! The agents that one piece of hosted code serves.

use super::call::Call;
use super::context::Context;

/// Consecutive agents, each known by its row from 0.
pub struct Group<'a>(pub(crate) Call<'a>);

impl Group<'_> {
    /// How many they are.
    pub fn rows(&self) -> usize {
        self.0.locals.len()
    }

    /// One agent's view. What holds for all, such as the time, is read from row 0.
    pub fn context(&mut self, row: usize) -> Context<'_> {
        self.0.context(row)
    }

    /// Each agent's [gradient](Context::gradient), at its row of `x`.
    pub fn gradients(&mut self, x: &[f64]) -> Vec<f64> {
        let world = self.0.world;
        let row_of = |row: usize| row * world.dim..(row + 1) * world.dim;
        let mut out = vec![0.0; x.len()];
        let at_once =
            if world.gradients_at_once > 1 { world.gradients_at_once } else { self.rows() };
        for first in (0..self.rows()).step_by(at_once) {
            let rows = first..self.rows().min(first + at_once);
            if world.gradients_at_once > 1 {
                self.0.thread.gradients.start_listing();
                rows.clone().for_each(|row| self.context(row).list_next_gradient(&x[row_of(row)]));
                self.0.thread.gradients.evaluate(world.objective, world.rules.batch);
            }
            rows.for_each(|row| self.context(row).gradient(&x[row_of(row)], &mut out[row_of(row)]));
        }
        out
    }
}
