//! A user's attack and `observe`, through the callers of `dinosim/_scripts.py`, which check their answers.

use dinosim_core::attack::{Attack, View};
use dinosim_core::engine::Observe;
use dinosim_objectives::Result;
use numpy::{PyArray1, PyArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::{point, vector};
use crate::failure::calling;

pub struct Attacker(pub Py<PyAny>);

/// The fields of a `dinosim.AttackView` that the engine knows.
fn fields<'py>(py: Python<'py>, view: &View<'_>) -> PyResult<Bound<'py, PyDict>> {
    let length = view.own.len();
    let row = |agent: usize| (0..length).map(move |entry| view.value_of(agent, entry));
    let mut agents: Vec<usize> = view.honest_agents().collect();
    if agents.is_empty() {
        agents.push(view.sender);
    }
    let honest = PyArray1::from_iter(py, agents.iter().copied().flat_map(row));
    let weights = PyDict::new(py);
    for neighbour in view.neighbours {
        weights.set_item(neighbour.agent, neighbour.weight)?;
    }
    let coordinates = (0..length).map(|entry| view.coordinate(entry) as i64);
    let fields = PyDict::new(py);
    fields.set_item("own", vector(py, view.own))?;
    fields.set_item("honest", honest.reshape([agents.len(), length])?)?;
    fields.set_item("honest_agents", agents)?;
    fields.set_item("target", PyArray1::from_iter(py, row(view.receiver)))?;
    fields.set_item("weights", weights)?;
    fields.set_item("sender", view.sender)?;
    fields.set_item("receiver", view.receiver)?;
    fields.set_item("time", view.time)?;
    fields.set_item("strength", view.strength)?;
    fields.set_item("variable", view.variable)?;
    fields.set_item("coordinates", PyArray1::from_iter(py, coordinates))?;
    Ok(fields)
}

impl Attack for Attacker {
    fn forge(&mut self, view: &View<'_>, out: &mut [f64]) -> Result<()> {
        calling(|py| {
            let sent = self.0.bind(py).call((), Some(&fields(py, view)?))?;
            out.copy_from_slice(&point(&sent, "what the attack returns", out.len())?);
            Ok(())
        })
    }
}

pub struct Observer(pub Py<PyAny>);

impl Observe for Observer {
    fn observe(&mut self, states: Vec<f64>, time: f64, honest: &[bool]) -> Result<Vec<f64>> {
        calling(|py| {
            let shape = [honest.len(), states.len() / honest.len()];
            let states = PyArray1::from_vec(py, states).reshape(shape)?;
            self.0.bind(py).call1((states, time, PyArray1::from_slice(py, honest)))?.extract()
        })
    }

    fn names(&self) -> Vec<String> {
        calling(|py| self.0.bind(py).call_method0("names")?.extract()).unwrap_or_default()
    }
}
