//! Fetching what will soon be read: the next agents' states, and the data of their gradients. Where a
//! gradient follows an agent's messages, its data is fetched while those are added up.
//!
//! It applies among many agents in lock-step. It saves their waits for memory.

use std::cell::Cell;
use std::ops::Range;

use dinosim_support::cache::{Use, prefetch};
use dinosim_support::lanes::LANES;

use crate::agent::{BeforeGradient, Call, World};
use crate::engine::Run;
use crate::toolkit::runtime::BatchState;

/// The data of up to so many agents stays in the cache by itself.
const FEW_AGENTS: usize = 100;
/// How many agents before its turn an agent's data is fetched.
const DATA_AHEAD: usize = 3;
/// And its state, if that has at most so many entries.
const STATE_AHEAD: usize = 8;
const SHORT_STATE: usize = 32;

/// Data that is fetched a little with each message. All at once, it would hold the processor up.
pub(super) struct Unfetched<'w>(&'w [f64]);

impl<'w> Unfetched<'w> {
    /// What an agent's next gradient will read, if it `is_wanted`.
    #[inline]
    pub fn of(world: &World<'w>, agent: usize, is_wanted: bool) -> Self {
        Self(if is_wanted { world.objective.gradient_data(agent) } else { &[] })
    }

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

/// For one batch of agents.
pub(crate) struct Prefetch {
    is_on: bool,
    /// The batch's count of gradients when messages were last read.
    gradients: Cell<f64>,
}

impl Prefetch {
    pub fn applies(run: &Run<'_>) -> bool {
        run.network.graph.agents() > FEW_AGENTS && run.timing.is_lockstep()
    }

    pub fn new(is_on: bool) -> Self {
        Self { is_on, gradients: Cell::default() }
    }

    pub fn before_gradient(is_on: bool) -> BeforeGradient {
        if !is_on {
            return |_, _| {};
        }
        |world, agent| {
            let later = agent + DATA_AHEAD;
            Unfetched::of(world, later, later < world.graph.agents()).fetch_rest();
        }
    }

    /// Whether whole gradients are likely to follow the messages that are read now, as they did the
    /// last ones. Some methods take them before a send, and a stacked one after all agents' messages.
    pub(super) fn expects_gradients(&self, call: &Call<'_>) -> bool {
        let now = call.account.gradients;
        self.is_on && call.world.rules.batch.is_none() && self.gradients.replace(now) < now
    }

    /// The state of an agent that will send a little later than this one.
    #[inline]
    pub(super) fn sender_after(&self, index: usize, states: &[f64], stride: usize) {
        let state = states.get((index + STATE_AHEAD) * stride..(index + STATE_AHEAD + 1) * stride);
        if let Some(state) = state.filter(|_| self.is_on && stride <= SHORT_STATE) {
            prefetch(state, Use::Soon);
        }
    }

    /// The states of as many agents as `indices` has, after those. The processor follows one long
    /// vector by itself, but not many short ones.
    pub(super) fn states_after(&self, indices: &Range<usize>, batch: &BatchState, call: &Call<'_>) {
        if self.is_on && indices.len() > 1 {
            let next = indices.end..call.locals.len().min(indices.end + indices.len());
            prefetch(
                &batch.states[next.start * batch.stride..next.end * batch.stride],
                Use::Repeated,
            );
            prefetch(&call.locals[next], Use::Soon);
        }
    }
}
