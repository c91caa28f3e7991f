//! Fetching what the coming updates will read: their states while messages are added up, and their
//! data while earlier agents' gradients are taken.
//!
//! It applies among many agents in lock-step. It saves their waits for memory.

use std::ops::Range;

use dinosim_support::cache::{Use, prefetch};

use crate::agent::{BeforeGradient, Call};
use crate::engine::Run;
use crate::toolkit::runtime::BatchState;

/// The data of up to so many agents stays in the cache by itself.
const FEW_AGENTS: usize = 100;
/// How many agents before its turn an agent's data is fetched.
const AHEAD: usize = 3;

#[derive(Clone, Copy)]
pub(crate) struct Prefetch(bool);

impl Prefetch {
    pub fn new(is_allowed: bool, run: &Run<'_>) -> Self {
        Self(is_allowed && run.network.graph.agents() > FEW_AGENTS && run.timing.is_lockstep())
    }

    pub fn before_gradient(self) -> BeforeGradient {
        if !self.0 {
            return |_, _| {};
        }
        |world, agent| {
            if agent + AHEAD < world.graph.agents() {
                world.objective.expect_gradient(agent + AHEAD);
            }
        }
    }

    /// The states of as many agents as `indices` has, after those. The processor follows one long
    /// vector by itself, but not many short ones.
    pub(super) fn states_after(self, indices: &Range<usize>, batch: &BatchState, call: &Call<'_>) {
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
