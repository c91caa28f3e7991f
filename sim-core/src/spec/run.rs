//! The `[stop]` and `[record]` tables.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::invalid::{Checked, MAX_TIME, within};

/// What ends a run before its horizon: the first target that is reached, or the first budget that is spent. Both are looked at each whole time.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Stop {
    /// A target: the residual is at most this.
    pub residual: Option<f64>,
    /// A target: f(x̄) − f* is at most this.
    pub objective_gap: Option<f64>,
    /// A target: ‖∇f(x̄)‖ is at most this.
    pub gradient_norm: Option<f64>,
    /// A target: the objective's `accuracy` is at least this. It is costly, and so with `record.every` is looked at only in the rows.
    pub accuracy: Option<f64>,
    /// A budget: the bits that all agents have sent.
    pub bits: Option<f64>,
    /// A budget: sample gradients, as a mean over the agents.
    pub gradients: Option<f64>,
    /// A budget: passes over an agent's samples, as a mean over the agents.
    pub epochs: Option<f64>,
    /// Each agent makes so many rounds and no more, and the run ends with the last update. A step formula's `T` is then this number.
    pub rounds: Option<u64>,
    /// Stop as diverged once the distance from x* is this many times the first one, or ‖x*‖ if that is more. A run that ends 100 times as far has diverged too.
    pub diverged_above: f64,
}

impl Default for Stop {
    fn default() -> Self {
        Self {
            residual: None,
            objective_gap: None,
            gradient_norm: None,
            accuracy: None,
            bits: None,
            gradients: None,
            epochs: None,
            rounds: None,
            diverged_above: 1e9,
        }
    }
}

fn given<const N: usize>(
    keys: [(&'static str, Option<f64>); N],
) -> impl Iterator<Item = (&'static str, f64)> {
    keys.into_iter().filter_map(|(key, value)| Some((key, value?)))
}

impl Stop {
    /// Each column that has a target, and that target.
    pub fn targets(self) -> impl Iterator<Item = (&'static str, f64)> {
        given([
            ("residual", self.residual),
            ("objective_gap", self.objective_gap),
            ("gradient_norm", self.gradient_norm),
            ("accuracy", self.accuracy),
        ])
    }

    /// Each column that has a budget, and that budget.
    pub fn budgets(self) -> impl Iterator<Item = (&'static str, f64)> {
        given([("bits", self.bits), ("gradients", self.gradients), ("epochs", self.epochs)])
    }

    /// Without any target but that on this column.
    #[must_use]
    pub fn with_only_target(self, column: Option<&str>) -> Self {
        let kept = |name: &str, target: Option<f64>| target.filter(|_| column == Some(name));
        Self {
            residual: kept("residual", self.residual),
            objective_gap: kept("objective_gap", self.objective_gap),
            gradient_norm: kept("gradient_norm", self.gradient_norm),
            accuracy: kept("accuracy", self.accuracy),
            ..self
        }
    }

    pub fn check(&self) -> Checked {
        for (key, value) in self.targets().chain(self.budgets()) {
            within(key, value, f64::MIN_POSITIVE, f64::MAX)?;
        }
        within("rounds", self.rounds.unwrap_or(1) as f64, 1.0, MAX_TIME)?;
        within("diverged_above", self.diverged_above, 1.0, f64::MAX)
    }
}

/// What is written down.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Record {
    /// About how many rows a run gets in `metrics.csv`: half evenly spaced, half evenly on a log axis.
    pub rows: u64,
    /// Record every so many time units instead.
    pub every: Option<u64>,
    /// About how many of the rows also hold the objective's own metrics, which cost more. With `every`, all do.
    pub metric_rows: u64,
    /// Add `best_gap`: the least f(z̄) − f* at any whole time so far, where z̄ = Σ(x + y)/n.
    pub best_gap: bool,
    /// Stream every event of each run to `events/`, as JSON Lines.
    pub events: bool,
    /// Write each trial's links and their history to `links/`, for a `trace` failure to replay.
    pub links: bool,
}

impl Default for Record {
    fn default() -> Self {
        Self {
            rows: 200,
            every: None,
            metric_rows: 20,
            best_gap: false,
            events: false,
            links: false,
        }
    }
}

impl Record {
    pub fn check(&self) -> Checked {
        within("rows", self.rows as f64, 2.0, 1e6)?;
        within("metric_rows", self.metric_rows as f64, 2.0, 1e6)?;
        within("every", self.every.unwrap_or(1) as f64, 1.0, f64::MAX)
    }
}
