//! An `[[algorithm]]` table.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::aggregate::Aggregate;
use super::compressor::Compressor;
use super::init::Init;
use super::invalid::{Checked, Invalid};
use super::network::Noise;
use super::step::Step;
use super::weights::WeightsSpec;

/// One algorithm to run. Its own parameters, such as `epsilon`, stand beside these keys.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct AlgorithmSpec {
    /// One of the names from `dinosim list`.
    pub name: String,
    /// What the results call it. By default its name.
    pub label: Option<String>,
    /// A Python file that defines the method `name`.
    pub plugin: Option<std::path::PathBuf>,
    /// The step size. Every built-in method but `admm` needs one.
    pub step: Option<Step>,
    /// What makes its messages smaller.
    #[serde(default)]
    pub compressor: Compressor,
    /// Use gradients of this many samples, drawn with replacement. By default of all of an agent's; for SAGA and SVRG, of one.
    pub batch: Option<usize>,
    /// Replaces the scenario's `init`.
    pub init: Option<Init>,
    /// Replaces the network's `weights`.
    pub weights: Option<WeightsSpec>,
    /// Replaces the mean in each mix and pull with one that withstands attackers.
    pub aggregate: Option<Aggregate>,
    /// Shorten each gradient to at most this length.
    pub clip: Option<f64>,
    /// Added to each entry of each gradient, after `clip`.
    pub gradient_noise: Option<Noise>,
    /// Keys that differ for this algorithm, as for `--set` and applied after it and the sweep: `rounds`, and anything in `[timing]`, `[stop]` or `[network]` but `agents`. The value `"default"` takes a key away.
    pub set: Option<BTreeMap<String, serde_json::Value>>,
    #[serde(flatten)]
    #[schemars(skip)]
    pub parameters: BTreeMap<String, serde_json::Value>,
}

impl AlgorithmSpec {
    /// The keys that every algorithm takes. A method's own parameter may take the name of any but
    /// the first [`RESERVED`](Self::RESERVED), and then hides it.
    pub const KEYS: [&str; 12] = [
        "name",
        "label",
        "step",
        "compressor",
        "batch",
        "init",
        "weights",
        "clip",
        "gradient_noise",
        "plugin",
        "set",
        "aggregate",
    ];
    pub const RESERVED: usize = 6;

    pub fn label(&self) -> &str {
        self.label.as_deref().unwrap_or(&self.name)
    }

    pub fn check_dim(&self, dim: usize) -> Checked {
        let keep = self.compressor.keep(dim);
        if keep > dim {
            let problem = format!("`keep` is {keep}, and the objective has {dim} coordinates");
            return Err(Invalid::new("compressor.keep", problem, format!("give at most {dim}")));
        }
        Ok(())
    }
}
