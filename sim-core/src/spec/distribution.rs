//! Random durations: latencies, periods and compute times.

use std::fmt;

use dinosim_support::random::{Stream, exponential, normal};
use rand::RngExt;
use schemars::JsonSchema;
use serde::de::value::MapAccessDeserializer;
use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::invalid::{Checked, MAX_TIME, within};

/// A random duration in time units. A bare number stands for a constant.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(remote = "Self", tag = "kind", rename_all = "kebab-case", deny_unknown_fields)]
#[schemars(rename = "Distribution", transform = allow_number)]
pub enum Distribution {
    /// Always the same.
    Constant {
        /// The duration.
        #[serde(alias = "mean")]
        value: f64,
    },
    /// Uniform between two bounds.
    Uniform {
        /// The shortest duration.
        #[serde(alias = "low")]
        min: f64,
        /// The longest duration.
        #[serde(alias = "high")]
        max: f64,
    },
    /// Without memory.
    Exponential {
        /// The mean duration.
        mean: f64,
    },
    /// Its logarithm is normal.
    LogNormal {
        /// The mean of the duration itself.
        mean: f64,
        /// The standard deviation of its logarithm.
        sigma: f64,
    },
    /// A heavy tail, from a minimum of mean·(shape − 1)/shape.
    Pareto {
        /// The mean duration.
        mean: f64,
        /// The tail's exponent, above 1.
        shape: f64,
    },
}

fn allow_number(schema: &mut schemars::Schema) {
    if let Some(forms) = schema.get_mut("oneOf").and_then(|forms| forms.as_array_mut()) {
        forms.push(schemars::json_schema!({"type": "number"}).into());
    }
}

impl Serialize for Distribution {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Self::serialize(self, serializer)
    }
}

impl<'de> Deserialize<'de> for Distribution {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct NumberOrTable;

        impl<'de> Visitor<'de> for NumberOrTable {
            type Value = Distribution;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a number, or a table such as { kind = \"exponential\", mean = 1.0 }")
            }

            fn visit_i64<E>(self, value: i64) -> Result<Distribution, E> {
                Ok(Distribution::Constant { value: value as f64 })
            }

            fn visit_u64<E>(self, value: u64) -> Result<Distribution, E> {
                Ok(Distribution::Constant { value: value as f64 })
            }

            fn visit_f64<E>(self, value: f64) -> Result<Distribution, E> {
                Ok(Distribution::Constant { value })
            }

            fn visit_map<A: MapAccess<'de>>(self, table: A) -> Result<Distribution, A::Error> {
                Distribution::deserialize(MapAccessDeserializer::new(table))
            }
        }

        deserializer.deserialize_any(NumberOrTable)
    }
}

impl Distribution {
    pub const ZERO: Self = Self::Constant { value: 0.0 };
    pub const ONE: Self = Self::Constant { value: 1.0 };

    pub(super) fn check(self) -> Checked {
        let duration = |key, value| within(key, value, 0.0, MAX_TIME);
        match self {
            Self::Constant { value } => duration("value", value),
            Self::Uniform { min, max } => {
                duration("min", min).and(within("max", max, min, MAX_TIME))
            }
            Self::Exponential { mean } => duration("mean", mean),
            Self::LogNormal { mean, sigma } => {
                duration("mean", mean).and(within("sigma", sigma, 0.0, 4.0))
            }
            Self::Pareto { mean, shape } => {
                duration("mean", mean).and(within("shape", shape, 1.01, 1e6))
            }
        }
    }

    pub fn mean(self) -> f64 {
        match self {
            Self::Constant { value } => value,
            Self::Uniform { min, max } => (min + max) / 2.0,
            Self::Exponential { mean }
            | Self::LogNormal { mean, .. }
            | Self::Pareto { mean, .. } => mean,
        }
    }

    /// The longest duration that can be drawn.
    pub fn most(self) -> f64 {
        match self {
            Self::Constant { value: most } | Self::Uniform { max: most, .. } => most,
            _ if self.mean() == 0.0 => 0.0,
            _ => f64::INFINITY,
        }
    }

    pub fn constant(self) -> Option<f64> {
        (self.most() == self.mean()).then(|| self.mean())
    }

    #[inline]
    pub(crate) fn draw(self, rng: &mut Stream) -> f64 {
        match self {
            Self::Constant { value } => value,
            Self::Uniform { min, max } => min + (max - min) * rng.random::<f64>(),
            Self::Exponential { mean } => mean * exponential(rng),
            Self::LogNormal { mean, sigma } => {
                mean * libm::exp(sigma * (normal(rng) - sigma / 2.0))
            }
            Self::Pareto { mean, shape } => {
                mean * (shape - 1.0) / shape * libm::exp(exponential(rng) / shape)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use dinosim_support::random::{Purpose, stream};

    use super::Distribution::*;

    #[test]
    fn draws_have_the_stated_mean_and_the_law_s_median() {
        for (law, median) in [
            (Uniform { min: 1.0, max: 3.0 }, 2.0),
            (Exponential { mean: 2.0 }, 2.0 * 2f64.ln()),
            (LogNormal { mean: 2.0, sigma: 0.8 }, 2.0 * (-0.32f64).exp()),
            (Pareto { mean: 2.0, shape: 4.0 }, 1.5 * 2f64.powf(0.25)),
        ] {
            let mut rng = stream(1, Purpose::Probe, 0);
            let draws: Vec<f64> = (0..100_000).map(|_| law.draw(&mut rng)).collect();
            assert!((draws.iter().sum::<f64>() / 1e5 - 2.0).abs() < 0.03, "{law:?}");
            assert!(
                draws.iter().filter(|&&draw| draw < median).count().abs_diff(50_000) < 700,
                "{law:?}"
            );
        }
    }
}
