//! What Python must know of scenarios as the engine reads them.

use std::path::PathBuf;

use dinosim_formats::names::natural_order;
use dinosim_study::scenario::{Source, Swept};
use pyo3::prelude::*;

use crate::failure::to_python;
use crate::studies::toml_of;

/// A scenario file's keys as JSON; none if it cannot be read.
#[pyfunction]
pub fn read_keys(file: PathBuf) -> String {
    let keys = Source::read(&file).and_then(|source| source.table());
    serde_json::json!(keys.unwrap_or_default()).to_string()
}

/// A swept value as the results show it. Both are JSON.
#[pyfunction]
pub fn shown(py: Python<'_>, value: &str) -> PyResult<String> {
    let value = toml_of(value).map_err(|error| to_python(py, &error))?;
    Ok(Swept::new(value).shown().to_string())
}

/// The places of these names, in the order in which they become agents.
#[pyfunction]
pub fn agent_order(names: Vec<String>) -> Vec<usize> {
    let mut places: Vec<usize> = (0..names.len()).collect();
    places.sort_by(|&a, &b| natural_order(&names[a], &names[b]));
    places
}
