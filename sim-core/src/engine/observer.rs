//! What the observer keeps: the rows so far, and what they are measured from.

use std::sync::Arc;
use std::time::Duration;

use dinosim_objectives::Optimum;
use dinosim_support::vector::norm;

use super::outcome::{Frame, Sample};
use super::run::Run;
use super::schedule::Schedule;

/// With a residual floor of this or more, no residual is reported.
pub const ROUGHEST_FLOOR: f64 = 0.1;
/// The `method` of the point that stands for x* where a problem has none.
pub const NO_OPTIMUM: &str = "none";

pub(super) struct Observer {
    pub samples: Vec<Sample>,
    pub frames: Vec<Frame>,
    /// When the gradient at x̄ was last taken.
    pub last_gradient: u64,
    /// Time spent on optima, which is not the simulation's.
    pub set_up: Duration,
    pub schedule: Schedule,
    pub metric_count: usize,
    pub reference: Option<Reference>,
    pub stale: bool,
    pub best_gap: f64,
}

/// What the metrics are measured from. It changes when an agent stops or returns.
pub(super) struct Reference {
    /// The agents that have not left for good.
    pub members: Vec<bool>,
    pub optimum: Arc<Optimum>,
    /// f*.
    pub lowest: f64,
    /// ‖X⁰ − 1x*ᵀ‖ over the agents that are alive.
    pub first_distance: f64,
    /// √(the number of agents that are alive).
    pub root_count: f64,
}

impl Reference {
    pub fn floors(&self) -> (f64, f64) {
        let residual = if self.optimum.accuracy > 0.0 {
            self.optimum.accuracy * self.root_count / self.first_distance
        } else {
            0.0
        };
        (residual, self.optimum.value_accuracy.max(8.0 * f64::EPSILON * self.lowest.abs()))
    }

    /// The distance from x* that divergence is judged against. An x* that is hardly known must not
    /// make a sound run look diverged.
    pub fn size(&self) -> f64 {
        let size = self.first_distance.max(self.root_count * norm(&self.optimum.x));
        let doubt = (self.root_count * self.optimum.accuracy).min(1e3 * size.max(1.0));
        Some(size.max(doubt)).filter(|&size| size > 0.0).unwrap_or(1.0)
    }

    /// Undefined where the agents started at x*, or x* is too roughly known.
    pub fn residual(&self, distance: f64) -> f64 {
        if self.first_distance > 0.0 && self.floors().0 < ROUGHEST_FLOOR {
            distance / self.first_distance
        } else {
            f64::NAN
        }
    }
}

impl Observer {
    pub fn new(run: &Run<'_>) -> Self {
        let running_sums = run.settings.algorithm.has_running_sums();
        let schedule = Schedule::new(
            run.record,
            run.rounds,
            run.network.graph.agents() * run.objective.dim(),
            running_sums,
        );
        let metric_count = run.objective.metric_names().len();
        Self {
            samples: Vec::new(),
            frames: Vec::new(),
            last_gradient: 0,
            set_up: Duration::ZERO,
            schedule,
            metric_count,
            reference: None,
            stale: true,
            best_gap: f64::NAN,
        }
    }

    pub fn forget_reference(&mut self) {
        self.stale = true;
    }

    pub fn optimum(&self) -> Option<Arc<Optimum>> {
        self.reference.as_ref().map(|reference| Arc::clone(&reference.optimum))
    }

    pub fn floors(&self) -> (f64, f64) {
        self.reference.as_ref().map_or((0.0, 0.0), Reference::floors)
    }
}
