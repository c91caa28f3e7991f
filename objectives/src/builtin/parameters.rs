//! Reading an objective's keys, so that each error blames one of them.

use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::{Error, Result};
use dinosim_support::complaint::Complaint;
use dinosim_support::spelling::advice;

/// The keys of the `[objective]` table, without `name` and `plugin`.
pub type Parameters = serde_json::Map<String, Value>;

fn keys_of(value: &impl Serialize) -> Parameters {
    match serde_json::to_value(value) {
        Ok(Value::Object(keys)) => keys,
        _ => Parameters::new(),
    }
}

/// Reads a struct whose fields all have defaults.
pub(super) fn read<T: Default + Serialize + DeserializeOwned>(
    parameters: &Parameters,
) -> Result<T> {
    let parse = |keys: Parameters| serde_json::from_value::<T>(Value::Object(keys));
    let known = keys_of(&T::default());
    for (key, value) in parameters {
        let problem = if known.contains_key(key) {
            let alone = Parameters::from_iter([(key.clone(), value.clone())]);
            let refusal =
                parse(alone).err().map(|cause| Complaint::of(&cause.to_string()).about(key));
            refusal.map(|(problem, fix)| format!("{problem}; {fix}"))
        } else {
            Some(format!("unknown key `{key}`; {}", advice(key, known.keys().map(String::as_str))))
        };
        if let Some(problem) = problem {
            return Err(Error::new(problem).at_key(key));
        }
    }
    parse(parameters.clone()).map_err(|cause| Error::new(cause.to_string()))
}

/// The keys of `value` that are set.
pub(super) fn filled(value: &impl Serialize) -> Parameters {
    keys_of(value).into_iter().filter(|(_, value)| !value.is_null()).collect()
}

pub(super) fn schema<T: JsonSchema>() -> Value {
    let settings = schemars::generate::SchemaSettings::draft07()
        .with(|settings| settings.inline_subschemas = true);
    settings.into_generator().into_root_schema_for::<T>().to_value()
}

pub(super) fn at_least(key: &str, value: f64, least: f64) -> Result<()> {
    if value >= least && value.is_finite() {
        return Ok(());
    }
    Err(Error::new(format!("`{key}` is {value}; set it to {least} or more")).at_key(key))
}
