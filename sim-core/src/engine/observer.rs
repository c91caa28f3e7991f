//! What the observer keeps: the rows so far, and what they are measured from.

use std::cell::OnceCell;
use std::sync::Arc;
use std::time::Duration;

use dinosim_objectives::{Curvature, Error, Optimum};
use dinosim_support::vector::norm;

use super::outcome::{Frame, Sample};
use super::run::{Observe, Run};
use super::schedule::Schedule;
use super::tangent::Tangent;
use super::tracking::Tracking;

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
    /// Those of the objective's own metrics.
    pub metric_names: Vec<String>,
    /// The user's `observe`.
    pub script: Option<Box<dyn Observe>>,
    pub reference: Option<Reference>,
    /// Whether the agents have changed since that was worked out, and whether the objective has.
    pub stale: bool,
    pub has_moved: bool,
    /// The number of events at which no target was reached, unless the objective has moved since.
    pub missed_targets_at: Option<u64>,
    /// For an objective that moves.
    pub tracking: Option<Tracking>,
    pub best_gap: f64,
    /// The distance from x* at time 0. A method may have made its own first estimate of the start.
    pub first_seen: f64,
    /// Under a target on the gap or the gradient: the mean function's curvature, and its last tangent.
    pub curvature: OnceCell<Option<Curvature>>,
    pub tangent: Option<Tangent>,
}

/// What the metrics are measured from. It changes when an agent stops or returns, or the objective moves.
pub(super) struct Reference {
    /// The honest agents that have not left for good.
    pub members: Vec<bool>,
    pub optimum: Arc<Optimum>,
    /// f*.
    pub lowest: f64,
    /// ‖X⁰ − 1x*ᵀ‖ over the agents that are measured, from the x* of time 0.
    pub first_distance: f64,
    /// √(the number of agents that are measured).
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

    /// The root of the mean of ‖x_i − x*‖²; undefined where x* is not known.
    pub fn tracking_error(&self, distance: f64) -> f64 {
        if self.optimum.accuracy.is_finite() { distance / self.root_count } else { f64::NAN }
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
    pub fn new(run: &Run<'_>, records_rows: bool) -> Result<Self, Error> {
        let running_sums = run.settings.algorithm.has_running_sums();
        let schedule = Schedule::new(
            run.record,
            run.rounds,
            run.network.graph.agents() * run.objective.dim(),
            running_sums,
        );
        let moves = run.objective.moves() && !run.holds_still;
        Ok(Self {
            samples: Vec::new(),
            frames: Vec::new(),
            last_gradient: 0,
            set_up: Duration::ZERO,
            schedule,
            metric_names: run.objective.metric_names(),
            script: if records_rows { run.scripts.observer()? } else { None },
            reference: None,
            stale: true,
            has_moved: false,
            missed_targets_at: None,
            tracking: moves.then(|| Tracking::new(run.network.seed, run.rounds)),
            best_gap: f64::NAN,
            first_seen: 0.0,
            curvature: OnceCell::new(),
            tangent: None,
        })
    }

    pub fn note_move(&mut self) {
        self.has_moved = true;
        self.missed_targets_at = None;
    }

    pub fn forget_reference(&mut self) {
        self.stale = true;
        self.tangent = None;
    }

    pub fn optimum(&self) -> Option<Arc<Optimum>> {
        self.reference.as_ref().map(|reference| Arc::clone(&reference.optimum))
    }

    pub fn floors(&self) -> (f64, f64) {
        self.reference.as_ref().map_or((0.0, 0.0), Reference::floors)
    }
}
