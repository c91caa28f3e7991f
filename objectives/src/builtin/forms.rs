//! The two forms of a regression: on synthetic data, or on a file.

use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::parameters::{Parameters, at_least, read, schema};
use super::recipe::Footprint;
use crate::data::Design;
use crate::drift::Drift;
use crate::{Error, Result};

/// Reads the form `T`. A key of the `Other` form deserves a better answer than "unknown".
pub(super) fn read_form<
    T: Default + Serialize + DeserializeOwned + JsonSchema,
    Other: JsonSchema,
>(
    parameters: &Parameters,
) -> Result<T> {
    let fix = match parameters.contains_key("data") {
        true => "describes synthetic data, and `data` names a file; remove one of the two",
        false => "applies to a data file; add data = \"table.csv\", or remove it",
    };
    let has = |schema: serde_json::Value, key: &str| schema["properties"].get(key).is_some();
    read(parameters).map_err(|error| match error.key() {
        Some(key) if has(schema::<Other>(), key) && !has(schema::<T>(), key) => {
            Error::new(format!("`{key}` {fix}")).at_key(key)
        }
        _ => error,
    })
}

impl Design {
    pub(super) fn check(self) -> Result<()> {
        at_least("samples", self.samples as f64, 1.0)?;
        at_least("dim", self.dim as f64, 1.0)?;
        at_least("condition", self.condition.unwrap_or(1.0), 1.0)?;
        at_least("heterogeneity", self.heterogeneity.unwrap_or(0.0), 0.0)?;
        self.drift.map_or(Ok(()), Drift::check)?;
        match self.nonzeros.filter(|&count| count > self.dim) {
            Some(count) => Err(Error::new(format!(
                "`nonzeros` is {count}, and x has {} entries; give fewer",
                self.dim
            ))
            .at_key("nonzeros")),
            None => Ok(()),
        }
    }

    pub(super) fn footprint(self, agents: usize, outputs: usize) -> Footprint {
        let samples = self.samples as f64;
        let dim = self.dim as f64;
        let gram = if 2.0 * samples > dim { (dim + 4.0) * (dim + 8.0) / 2.0 } else { 0.0 };
        let copies = if self.condition.is_some() { 3.0 } else { 1.0 };
        let factors = 6.0 * dim * dim.min(samples * agents as f64);
        let row = dim + 4.0 + 2.0 * outputs as f64;
        let bytes = 8.0 * (agents as f64 * (copies * samples * row + gram) + factors);
        Footprint {
            dim: Some(dim * outputs as f64),
            bytes: if self.drift.is_some() { Drift::COPIES * bytes } else { bytes },
        }
    }
}
