//! The built-ins' data and splits, for `dinosim/_model_data.py`.

use std::path::Path;

use dinosim_objectives::builtin::{Assigned, Context};
use dinosim_support::random::batch_places;
use numpy::PyArray1;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

/// Reads the data that `keys` name, as JSON. `kind` is `images`, `classes` or `numbers`, and `reading`
/// the memory limit with the agents' names. An error's arguments are its key and its text.
#[pyfunction]
pub fn assigned_samples<'py>(
    py: Python<'py>,
    keys: &str,
    kind: &str,
    agents: usize,
    seed: u64,
    reading: (f64, Vec<String>),
) -> PyResult<Bound<'py, PyDict>> {
    let keys = serde_json::from_str(keys)
        .map_err(|cause| PyValueError::new_err(("data", cause.to_string())))?;
    let (memory_gb, names) = reading;
    let context = Context { agents, seed, directory: Path::new(""), names: &names, memory_gb };
    let assigned = match kind {
        "images" => Assigned::of_images(&keys, context),
        _ => Assigned::of_table(&keys, kind == "classes", context),
    };
    let assigned = assigned.map_err(|error| {
        PyValueError::new_err((error.key().unwrap_or("data").to_owned(), error.to_string()))
    })?;
    let found = PyDict::new(py);
    for (name, (features, targets)) in ["train", "test"].into_iter().zip(assigned.sides()) {
        found.set_item(
            name,
            (PyArray1::from_vec(py, features), PyArray1::from_slice(py, targets)),
        )?;
    }
    found.set_item("shares", assigned.shares())?;
    found.set_item("classes", assigned.classes())?;
    found.set_item("description", assigned.description())?;
    found.set_item("warnings", assigned.warnings())?;
    Ok(found)
}

/// The places among an agent's `rows` of the mini-batch that a built-in objective draws from this seed.
#[pyfunction]
pub fn drawn_batch(
    py: Python<'_>,
    agent: usize,
    rows: usize,
    batch: usize,
    seed: u64,
) -> Bound<'_, PyArray1<usize>> {
    PyArray1::from_iter(py, batch_places(seed, agent, rows, batch))
}
