//! `dinosim._native`: studies for Python, and Python's methods and objectives for studies.
//! `dinosim/_native.pyi` documents what it offers.

#![cfg(feature = "module")]

mod agent;
mod arrays;
mod failure;
mod host;
mod items;
mod keys;
mod me;
mod message;
mod objective;
mod request;
mod results;
mod rows;
mod samples;
mod scripts;
mod studies;
mod turn;

use pyo3::prelude::*;

/// For the child of a fork.
#[pyfunction]
fn forget_locks() {
    dinosim_reports::store::forget_locks();
}

#[pymodule]
#[pyo3(name = "_native")]
fn native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<me::Me>()?;
    module.add_class::<request::Request>()?;
    module.add_class::<results::ChosenChart>()?;
    module.add_class::<results::Stored>()?;
    module.add_class::<studies::Call>()?;
    module.add_class::<studies::Worker>()?;
    module.add_function(wrap_pyfunction!(forget_locks, module)?)?;
    module.add_function(wrap_pyfunction!(keys::agent_order, module)?)?;
    module.add_function(wrap_pyfunction!(keys::read_keys, module)?)?;
    module.add_function(wrap_pyfunction!(studies::read_change, module)?)?;
    module.add_function(wrap_pyfunction!(samples::assigned_samples, module)?)?;
    module.add_function(wrap_pyfunction!(samples::drawn_batch, module)?)?;
    module.add_function(wrap_pyfunction!(keys::shown, module)?)?;
    module.add_function(wrap_pyfunction!(studies::command_line, module)?)
}
