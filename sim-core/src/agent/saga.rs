//! The step of SAGA, as an interface.

use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};

use dinosim_objectives::Result;
use dinosim_support::lanes::Aligned;

use super::context::Context;

/// What SAGA remembers.
#[derive(Debug, Clone, Default)]
pub(crate) struct SagaTable {
    /// For each sample, what stands for its last gradient.
    pub terms: Vec<f64>,
    /// The sum of those gradients.
    pub sum: Aligned,
}

pub(crate) trait SagaStep: Debug + Send + Sync + UnwindSafe + RefUnwindSafe {
    /// Draws the agent's next samples, writes the estimate at `x`, and renews their terms.
    fn take(
        &mut self,
        cx: &mut Context<'_>,
        table: &mut SagaTable,
        x: &[f64],
        out: &mut [f64],
    ) -> Result<()>;
}

/// Gives an agent's step, given the general one.
pub(crate) type ChooseSaga = fn(&Context<'_>, Box<dyn SagaStep>) -> Box<dyn SagaStep>;
