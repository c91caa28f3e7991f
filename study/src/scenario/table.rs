//! A scenario's keys.

use std::path::PathBuf;

use dinosim_core::spec::{AlgorithmSpec, Init, NetworkSpec, Record, Stop, Timing};
use dinosim_objectives::builtin::Parameters;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A dinosim scenario. Paths are relative to its file, agents count from 0, and an unknown key is an error.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Scenario {
    /// The version of the scenario format.
    #[serde(default = "one")]
    pub format: u64,
    /// The report's heading. By default the file's name.
    pub title: Option<String>,
    /// Every random stream derives from it.
    #[serde(default = "one")]
    pub seed: u64,
    /// How often each algorithm runs, each time with other random data, start, graph and failures.
    #[serde(default = "one")]
    pub trials: u64,
    /// The horizon in time units. A lock-step round lasts 1.
    pub rounds: u64,
    /// Where agents start.
    #[serde(default)]
    pub init: Init,
    /// A Python file whose `observe(states, time)` sees all estimates at each row, and returns a dict of further columns.
    pub observe: Option<PathBuf>,
    pub objective: Parameters,
    pub network: NetworkSpec,
    #[serde(default)]
    pub timing: Timing,
    pub algorithm: Vec<AlgorithmSpec>,
    #[serde(default)]
    pub stop: Stop,
    #[serde(default)]
    pub record: Record,
    #[serde(default)]
    pub optimum: OptimumKeys,
    #[serde(default)]
    pub limits: Limits,
    /// Whether an objective that moves stays at time 0, for an ablation.
    #[serde(skip)]
    pub holds_still: bool,
}

fn one() -> u64 {
    1
}

/// The central solver, for an objective that gives no optimum.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct OptimumKeys {
    /// The most evaluations on the full data. By default 15,000 up to 1,000 coordinates, and 1,000,000/d beyond.
    pub evaluations: Option<usize>,
    /// False for a problem without one minimiser, such as a neural network. No x* is then sought, and `gradient_norm` takes the residual's place.
    pub exists: Option<bool>,
}

/// What is refused before anything is allocated. Neither changes a result.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Limits {
    /// The estimated memory of one run with its data, and of reading a file, in GB. Fewer runs go at once if several would exceed it.
    pub memory_gb: f64,
    /// The number of runs: swept combinations × algorithms × trials.
    pub runs: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Self { memory_gb: 8.0, runs: 20_000 }
    }
}
