//! The bandwidth that an agent's links share.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::invalid::{Checked, Invalid, within};

/// Bits in one time unit.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected a number, or a list with one for each agent")]
pub enum Capacity {
    Equal(f64),
    ByAgent(Vec<f64>),
}

impl Capacity {
    pub fn of(&self, agent: usize) -> f64 {
        match self {
            Self::Equal(bits) => *bits,
            Self::ByAgent(bits) => bits[agent],
        }
    }

    pub(super) fn check(&self, key: &str, agents: usize) -> Checked {
        let positive = |bits: &f64| within(key, *bits, f64::MIN_POSITIVE, f64::MAX);
        match self {
            Self::Equal(bits) => positive(bits),
            Self::ByAgent(bits) if bits.len() == agents => bits.iter().try_for_each(positive),
            Self::ByAgent(bits) => Err(Invalid::new(
                key,
                format!("`{key}` lists {} numbers, and there are {agents} agents", bits.len()),
                "give one number for all, or one for each",
            )),
        }
    }
}
