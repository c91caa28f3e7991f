//! Fetching what will soon be read: an agent's data while its messages are added up, and the next
//! agents' states.
//!
//! It applies among many agents in lock-step. It saves their waits for memory.

use std::ops::Range;

use dinosim_support::cache::{Use, prefetch};
use dinosim_support::lanes::LANES;

use crate::agent::{Call, World};
use crate::engine::Run;
use crate::toolkit::runtime::BatchState;

/// The data of up to so many agents stays in the cache by itself.
const FEW_AGENTS: usize = 100;
/// How many agents before its turn an agent's state is fetched, if it has at most so many entries.
const AHEAD: usize = 8;
const SHORT_STATE: usize = 32;

/// Data that is fetched a little with each message. All at once, it would hold the processor up.
pub(super) struct Unfetched<'w>(&'w [f64]);

impl Unfetched<'_> {
    #[inline(always)]
    pub fn fetch_some(&mut self) {
        if let Some((lines, rest)) = self.0.split_first_chunk::<{ 2 * LANES }>() {
            prefetch(lines, Use::Repeated);
            self.0 = rest;
        }
    }

    #[inline(always)]
    pub fn fetch_rest(self) {
        prefetch(self.0, Use::Repeated);
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Prefetch(bool);

impl Prefetch {
    pub fn new(is_allowed: bool, run: &Run<'_>) -> Self {
        Self(is_allowed && run.network.graph.agents() > FEW_AGENTS && run.timing.is_lockstep())
    }

    /// What an agent's next gradient will read.
    #[inline]
    pub(super) fn data_of<'w>(self, world: &World<'w>, agent: usize) -> Unfetched<'w> {
        let is_wanted = self.0 && world.rules.batch.is_none();
        Unfetched(if is_wanted { world.objective.gradient_data(agent) } else { &[] })
    }

    /// The state of an agent that will send a little later than this one.
    #[inline]
    pub(super) fn sender_after(self, index: usize, states: &[f64], stride: usize) {
        let state = states.get((index + AHEAD) * stride..(index + AHEAD + 1) * stride);
        if let Some(state) = state.filter(|_| self.0 && stride <= SHORT_STATE) {
            prefetch(state, Use::Soon);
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
