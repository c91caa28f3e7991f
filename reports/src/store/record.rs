//! What is stored. Later releases must read all of it: add only fields that have a default.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

/// The version of the folder's layout and of every file in it.
pub const FORMAT: u32 = 1;

/// `manifest.json`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Manifest {
    pub format: u32,
    /// Of dinosim; several, joined by "and", if the runs may come from several.
    pub version: String,
    pub seed: u64,
    /// A hash of all that decides the results: the scenario, and the contents of its files.
    pub identity: String,
    pub title: String,
    /// In the whole study, whatever part of it this folder holds.
    pub runs: usize,
    pub shard: Option<Shard>,
    pub sweep: Vec<String>,
    pub inputs: Vec<Input>,
    pub command: String,
    /// `why`, `tune` or `stress`, if the runs are those of that command and not the study's own.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub experiment: Option<String>,
}

impl Manifest {
    /// Adds the versions of a folder whose runs are taken over.
    pub(super) fn credit(&mut self, other: &Self) {
        let versions = other.version.split(" and ").chain(self.version.split(" and "));
        self.version = crate::text::distinct(versions).join(" and ");
    }
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Input {
    pub key: String,
    pub path: String,
    pub sha256: String,
}

/// Every `count`-th run, from number `index`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shard {
    pub index: usize,
    pub count: usize,
}

impl Shard {
    pub const WHOLE: Self = Self { index: 0, count: 1 };

    pub fn runs(self, total: usize) -> impl Iterator<Item = usize> {
        (self.index..total).step_by(self.count.max(1))
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    #[default]
    Completed,
    Diverged,
    /// An agent waited at a barrier for a message that could never come.
    Deadlocked,
}

/// A run's entry in `summary.json`, where its final metrics stand beside these fields.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    pub label: String,
    pub trial: u64,
    pub status: Status,
    /// Its place in the study, which also names its files.
    pub run: usize,
    pub algorithm: String,
    pub sweep: Map<String, Value>,
    /// What its algorithm's `set` changed.
    #[serde(default, skip_serializing_if = "Map::is_empty")]
    pub set: Map<String, Value>,
    /// `horizon`, `target`, `budget`, `rounds`, `deadlock` or `divergence`.
    pub stopped_by: String,
    /// What happened, in sentences; empty if nothing went wrong.
    pub explanation: String,
    pub warnings: Vec<String>,
    pub messages: Messages,
    pub events: u64,
    pub wall_seconds: f64,
    /// A line on the objective's data.
    pub data: String,
    /// The value that the run aimed for, if it had one. Of several, the one it reached, or else the first.
    pub target: Option<f64>,
    /// Its column, unless that is the residual.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub target_metric: Option<String>,
    /// The agents that lied. The metrics leave them out.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub attackers: Vec<usize>,
    /// Each agent's name, where the edge list has names.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub agent_names: Vec<String>,
    /// How each input file was read.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub files_read: Vec<String>,
    pub optimum: Option<OptimumNote>,
    pub ledger: Option<Ledger>,
    /// Where agents can wait, or gradients take time.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub time_use: Option<TimeUse>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct TimeUse {
    /// The sum over all agents.
    pub total: AgentTime,
    /// By number: every agent, or of many those that were waited for most.
    pub agents: BTreeMap<usize, AgentTime>,
}

/// In time units.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct AgentTime {
    pub computing: f64,
    pub period: f64,
    /// Beyond the period, while its own messages were still leaving.
    pub sending: f64,
    /// Beyond both.
    pub waiting: f64,
    /// How much of the others' waiting it caused.
    pub waited_for: f64,
}

impl AgentTime {
    #[must_use]
    pub fn plus(self, other: Self) -> Self {
        Self {
            computing: self.computing + other.computing,
            period: self.period + other.period,
            sending: self.sending + other.sending,
            waiting: self.waiting + other.waiting,
            waited_for: self.waited_for + other.waited_for,
        }
    }

    /// Of computing, its period, sending and waiting.
    pub fn shares(self) -> [f64; 4] {
        let parts = [self.computing, self.period, self.sending, self.waiting];
        let total = parts.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        parts.map(|part| part / total)
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Messages {
    pub sent: u64,
    pub delivered: u64,
    pub lost: u64,
    pub in_flight: u64,
    pub lost_by_cause: BTreeMap<String, u64>,
    /// Acknowledgements that took a link. They are not among those `sent`.
    #[serde(default)]
    pub acks: u64,
    /// Under resending, the messages of which no copy arrived.
    #[serde(default)]
    pub given_up: u64,
}

/// A number that is `None` is unbounded.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct OptimumNote {
    pub method: String,
    pub accuracy: Option<f64>,
    pub residual_floor: Option<f64>,
    pub gap_floor: Option<f64>,
    /// Left out for a long vector.
    pub x: Option<Vec<f64>>,
}

/// Norms of the parts of a conserved sum; `None` where one is not finite.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Ledger {
    pub quantity: String,
    pub expected: Option<f64>,
    pub held: Option<f64>,
    pub in_flight: Option<f64>,
    pub waiting: Option<f64>,
    pub lost: Option<f64>,
    pub lost_by_cause: BTreeMap<String, Option<f64>>,
    pub imbalance: Option<f64>,
    /// The parts themselves, unless they are long.
    pub vectors: BTreeMap<String, Vec<Option<f64>>>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Outages {
    pub agents_per_row: usize,
    pub span: f64,
    /// The share of each row's links that were down in each span of time, in percent, rounded up.
    pub rows: Vec<Vec<u8>>,
}

/// A file in `runs/`: this as one line of JSON, and then the final states as little-endian doubles.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Record {
    pub identity: String,
    pub summary: Summary,
    /// The place of its combination of swept values.
    pub cell: usize,
    pub agents: usize,
    pub dim: usize,
    /// The agents of the network, and all links that it ever has.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub network_size: Option<[usize; 2]>,
    pub diminishing_step: bool,
    /// [`LEADING`], and then any others.
    pub columns: Vec<String>,
    /// Those of the `columns` that are the objective's own, or come from `observe`.
    pub named: Vec<String>,
    pub rows: Vec<Vec<Option<f64>>>,
    pub outages: Option<Outages>,
    /// For each link: its sender, its receiver, and the messages sent and lost.
    pub links: Vec<[u64; 4]>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub replay: Option<Replay>,
    /// What Python needs to make a trained model of the states.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub model: Option<String>,
}

/// A small network through time.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Replay {
    /// Each link's sender and receiver.
    pub links: Vec<[usize; 2]>,
    pub moments: Vec<Moment>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Moment {
    pub time: f64,
    /// log₁₀ of each agent's distance from x*, over the typical one at the start; `None` while it is down.
    pub errors: Vec<Option<f64>>,
    /// A hexadecimal digit for each four links, whose lowest bit is the first. Empty if all are up.
    pub up: String,
    /// Where the agents are in the unit square, if they move.
    pub points: Vec<[f64; 2]>,
}

/// The columns that every run has.
pub const LEADING: [&str; 6] =
    ["round", "time", "bits", "residual", "objective_gap", "disagreement"];

impl Record {
    /// A column's values, NaN where they are undefined.
    pub fn column(&self, name: &str) -> impl DoubleEndedIterator<Item = f64> {
        let place = self.columns.iter().position(|column| column == name);
        self.rows
            .iter()
            .map(move |row| place.and_then(|place| *row.get(place)?).unwrap_or(f64::NAN))
    }

    pub fn last(&self, name: &str) -> f64 {
        self.column(name).next_back().unwrap_or(f64::NAN)
    }

    pub fn diverged(&self) -> bool {
        self.summary.status == Status::Diverged
    }

    pub fn is_deadlocked(&self) -> bool {
        self.summary.status == Status::Deadlocked
    }

    /// Whether two runs of one trial had the same links at all times.
    pub fn shares_links_with(&self, other: &Self) -> bool {
        let keys = self.summary.set.keys().chain(other.summary.set.keys());
        let of_links = ["network.topology", "network.failures", "timing.participation"];
        keys.filter(|key| of_links.iter().any(|start| key.starts_with(start)))
            .all(|key| self.summary.set.get(key) == other.summary.set.get(key))
    }

    /// Whether it diverged, or ended further from the optimum than it began.
    pub fn went_astray(&self) -> bool {
        self.diverged() || self.last("residual") > self.first_residual() + 1e-9
    }

    /// 1, unless a method's own first estimate lies further out than the start.
    pub fn first_residual(&self) -> f64 {
        self.column("residual").next().map_or(1.0, |first| first.max(1.0))
    }

    /// The value below which a metric is not known.
    pub fn floor(&self, metric: &str) -> f64 {
        match (metric, &self.summary.optimum) {
            ("residual", Some(optimum)) => optimum.residual_floor.unwrap_or(f64::INFINITY),
            ("objective_gap" | "best_gap", Some(optimum)) => {
                optimum.gap_floor.unwrap_or(f64::INFINITY)
            }
            ("tracking_error" | "steady_error", Some(optimum)) if self.has_moving_optimum() => {
                optimum.accuracy.unwrap_or(f64::INFINITY)
            }
            _ => 0.0,
        }
    }

    pub fn has_moving_optimum(&self) -> bool {
        let is_it = |column: &String| column == "steady_error";
        self.columns.iter().any(is_it) && !self.named.iter().any(is_it)
    }

    /// The column that its `target` is on.
    pub fn target_metric(&self) -> &str {
        self.summary.target_metric.as_deref().unwrap_or("residual")
    }
}

/// A swept value as it is shown.
pub fn cell_text(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

/// What an algorithm's `set` changed, in a line.
pub fn described(set: &Map<String, Value>) -> String {
    let change = |(key, value): (&String, &Value)| match key.as_str() {
        "timing.kind" => cell_text(value),
        key => {
            let key = key.trim_start_matches("network.").trim_start_matches("timing.");
            format!("{key} = {}", cell_text(value))
        }
    };
    set.iter().map(change).collect::<Vec<_>>().join(", ")
}
