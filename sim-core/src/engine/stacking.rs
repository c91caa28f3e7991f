//! Which agents are served by one call: of a stacked method, or of an objective that stacks gradients.

use super::run::Run;
use crate::spec::{NetworkSpec, Timing};

/// The most entries in one stack of gradients. Beyond that a call costs little beside its work.
const MOST_STACKED: usize = 1 << 20;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stacking {
    /// As many as can be.
    Most,
    /// For the two trial runs that are compared. They record nothing, and take gradients one by one.
    Trial { is_shared: bool },
}

/// Whether all agents make all their rounds together, so that one stack can hold them.
pub fn act_together(timing: &Timing, network: &NetworkSpec) -> bool {
    let has_crashes = network.failures.iter().any(|failure| failure.has_crash());
    timing.is_lockstep() && network.participation.is_none() && !has_crashes && network.agents > 1
}

impl Stacking {
    pub fn shares_stack(self, run: &Run<'_>) -> bool {
        self != Self::Trial { is_shared: false }
            && run.settings.algorithm.is_stacked()
            && act_together(run.timing, &run.network.spec)
    }

    /// For how many agents the objective is asked in one call; 0 unless it stacks gradients.
    pub fn gradients_at_once(self, run: &Run<'_>) -> usize {
        let is_together = run.timing.is_lockstep() && !run.settings.algorithm.is_reactive();
        let most = (MOST_STACKED / run.objective.dim()).clamp(1, run.network.graph.agents());
        match self {
            _ if !run.objective.stacks_gradients(run.settings.rules.batch.is_some()) => 0,
            Self::Most if is_together => most,
            _ => 1,
        }
    }
}
