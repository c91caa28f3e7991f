//! The `[stop]` and `[record]` tables.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::invalid::{Checked, MAX_TIME, within};

/// What ends a run before its horizon.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Stop {
    /// A target: stop at the first whole time at which the residual is at most this.
    pub residual: Option<f64>,
    /// A budget: stop at the first whole time by which this many bits were sent.
    pub bits: Option<f64>,
    /// Each agent makes so many rounds and no more, and the run ends with the last update. A step formula's `T` is then this number.
    pub rounds: Option<u64>,
    /// Stop as diverged once the distance from x* is this many times the first one, or ‖x*‖ if that is more. A run that ends 100 times as far has diverged too.
    pub diverged_above: f64,
}

impl Default for Stop {
    fn default() -> Self {
        Self { residual: None, bits: None, rounds: None, diverged_above: 1e9 }
    }
}

impl Stop {
    pub fn check(&self) -> Checked {
        let positive = |key, value: Option<f64>| {
            value.map_or(Ok(()), |value| within(key, value, f64::MIN_POSITIVE, f64::MAX))
        };
        positive("residual", self.residual)?;
        positive("bits", self.bits)?;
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
