//! A robust rule in place of the neighbours' mean.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// What an agent makes of the values that arrived, in place of their mean. It keeps its own value if too few arrive.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Aggregate {
    /// `trimmed-mean`, `nearest`, `clip` or `ios`.
    pub kind: AggregateKind,
    /// How many of an agent's in-neighbours may lie, b.
    #[serde(default = "one")]
    pub tolerate: u32,
}

fn one() -> u32 {
    1
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum AggregateKind {
    TrimmedMean,
    Nearest,
    Clip,
    Ios,
}

impl AggregateKind {
    pub const ALL: [Self; 4] = [Self::TrimmedMean, Self::Nearest, Self::Clip, Self::Ios];

    pub fn name(self) -> &'static str {
        ["trimmed-mean", "nearest", "clip", "ios"][self as usize]
    }
}

impl Aggregate {
    /// An agent moves only if more values than this arrive.
    pub fn discounted(self) -> usize {
        match self.kind {
            AggregateKind::TrimmedMean | AggregateKind::Clip => 2 * self.tolerate as usize,
            AggregateKind::Nearest | AggregateKind::Ios => self.tolerate as usize,
        }
    }
}
