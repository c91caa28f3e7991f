//! Fetching what the coming updates will read, while messages are added up.
//!
//! It applies among many agents, within the two kernels of verbs. It saves their waits for memory.

use std::ops::Range;

use dinosim_support::cache::{Use, prefetch};

use crate::agent::{Call, World};
use crate::toolkit::runtime::BatchState;

/// The data of up to so many agents stays in the cache by itself.
const FEW_AGENTS: usize = 100;

#[derive(Clone, Copy)]
pub(super) struct Prefetch(bool);

impl Prefetch {
    pub fn new(is_allowed: bool, world: &World<'_>) -> Self {
        Self(is_allowed && world.graph.agents() > FEW_AGENTS)
    }

    /// What an agent's full gradient reads.
    pub fn data_of(self, agent: usize, world: &World<'_>) {
        if self.0 && world.rules.batch.is_none() {
            world.objective.expect_gradient(agent);
        }
    }

    /// The states of as many agents as `indices` has, after those. The processor follows one long
    /// vector by itself, but not many short ones.
    pub fn states_after(self, indices: &Range<usize>, batch: &BatchState, call: &Call<'_>) {
        if self.0 && indices.len() > 1 {
            let next = indices.end..call.locals.len().min(indices.end + indices.len());
            prefetch(
                &batch.states[next.start * batch.stride..next.end * batch.stride],
                Use::Repeated,
            );
            prefetch(&call.locals[next], Use::Soon);
        }
    }
}
