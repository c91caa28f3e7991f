//! How long messages take: drawn at random, or measured for each pair.

use std::path::PathBuf;
use std::sync::Arc;

use dinosim_formats::Matrix;
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize};

use super::distribution::Distribution;
use super::invalid::{Checked, within};

/// A measured delay for each pair of agents. For the network's `latency` only.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(tag = "kind", rename_all = "kebab-case", deny_unknown_fields)]
pub enum Measured {
    /// A measured delay for each pair of agents. For the network's `latency` only.
    Matrix {
        /// A square matrix, in which row i and column j is the delay from i to j.
        path: PathBuf,
        /// The time units for one unit of the file: 0.01 makes 100 ms a round.
        #[serde(default = "one")]
        scale: f64,
        /// The file's values, once it has been read.
        #[serde(skip)]
        delays: Arc<Matrix>,
    },
}

fn one() -> f64 {
    1.0
}

#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Latency {
    Drawn(Distribution),
    Measured(Measured),
}

impl Default for Latency {
    fn default() -> Self {
        Self::Drawn(Distribution::ZERO)
    }
}

impl<'de> Deserialize<'de> for Latency {
    /// Goes by `kind`, so that a fault within either form is reported as such.
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let keys = serde_json::Value::deserialize(deserializer)?;
        let read = match keys["kind"] == "matrix" {
            true => serde_json::from_value(keys).map(Self::Measured),
            false => serde_json::from_value(keys).map(Self::Drawn),
        };
        read.map_err(|cause| {
            D::Error::custom(cause.to_string().replace("`pareto`", "`pareto`, `matrix`"))
        })
    }
}

impl JsonSchema for Latency {
    fn schema_name() -> std::borrow::Cow<'static, str> {
        "Latency".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        schemars::json_schema!({"anyOf": [generator.subschema_for::<Distribution>(), generator.subschema_for::<Measured>()]})
    }
}

impl Latency {
    pub(super) fn check(&self) -> Checked {
        match self {
            Self::Drawn(law) => law.check(),
            Self::Measured(Measured::Matrix { scale, .. }) => {
                within("scale", *scale, 0.0, f64::MAX)
            }
        }
    }

    /// The latency of one link; `None` if the matrix has no valid entry for it.
    pub(crate) fn of_link(&self, from: usize, to: usize) -> Option<Distribution> {
        match self {
            Self::Drawn(law) => Some(*law),
            Self::Measured(Measured::Matrix { scale, delays, .. }) => {
                let delay =
                    delays.get(from, to).filter(|delay| delay.is_finite() && *delay >= 0.0)?;
                Some(Distribution::Constant { value: scale * delay })
            }
        }
    }

    /// One law that covers every link's: for a matrix, its longest delay.
    pub fn envelope(&self) -> Distribution {
        match self {
            Self::Drawn(law) => *law,
            Self::Measured(Measured::Matrix { scale, delays, .. }) => {
                let between =
                    delays.entries().filter(|(from, to, delay)| from != to && delay.is_finite());
                Distribution::Constant {
                    value: scale * between.map(|entry| entry.2).fold(0.0, f64::max),
                }
            }
        }
    }
}
