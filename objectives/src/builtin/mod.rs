//! The objectives that ship with dinosim.

mod assigned;
mod centres;
mod forms;
mod generated;
mod linear_keys;
mod logistic_keys;
mod mnist_keys;
mod parameters;
mod recipe;
mod terms;

use std::path::Path;

pub use assigned::Assigned;
use dinosim_support::spelling::advice;
pub use parameters::Parameters;
pub use recipe::{Built, Entry, Footprint, Recipe};

pub use crate::context::Context;
use crate::{Error, Objective, Result};

pub const ALL: [Entry; 5] = [
    linear_keys::ENTRY,
    logistic_keys::ENTRY,
    mnist_keys::ENTRY,
    centres::AVERAGE,
    centres::MEDIAN,
];

/// Checks the parameters of the objective called `name`.
pub fn recipe(name: &str, parameters: &Parameters) -> Result<Box<dyn Recipe>> {
    match ALL.iter().find(|entry| entry.name == name) {
        Some(entry) => (entry.read)(parameters),
        None => {
            let advice = advice(name, ALL.iter().map(|entry| entry.name));
            Err(Error::new(format!("there is no objective `{name}`; {advice}")).at_key("name"))
        }
    }
}

/// Builds the objective called `name` from a JSON object of parameters, as a plugin gets them.
pub fn from_json(
    name: &str,
    parameters: &str,
    agents: usize,
    seed: u64,
    directory: &Path,
) -> Result<Box<dyn Objective>> {
    let parameters = serde_json::from_str(parameters).map_err(|cause| cause.to_string())?;
    Ok(recipe(name, &parameters)?.build(Context::new(agents, seed, directory))?.objective)
}

#[cfg(test)]
mod tests;
