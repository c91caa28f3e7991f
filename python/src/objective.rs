//! A Python objective, through the `Adapter` of `dinosim/_adapter.py`, which checks its answers.

use dinosim_objectives::{Curvature, Error, Objective, Result};
use numpy::{PyArray1, PyArray2, PyArrayMethods};
use pyo3::prelude::*;

use crate::arrays::{point, vector};
use crate::failure::{calling, carry};

pub struct Adapted {
    adapter: Py<PyAny>,
    dim: usize,
    metric_names: Vec<String>,
    description: String,
    has_optimum: bool,
    /// Whether it stacks whole gradients, and those of mini-batches.
    stacks: [bool; 2],
    /// Whether it is a `dinosim.Model`, which keeps something for each agent.
    is_model: bool,
    moves: bool,
}

impl Adapted {
    pub fn new(adapter: Bound<'_, PyAny>) -> PyResult<Self> {
        Ok(Self {
            dim: adapter.getattr("dim")?.extract()?,
            metric_names: adapter.getattr("metric_names")?.extract()?,
            description: adapter.getattr("description")?.extract()?,
            has_optimum: adapter.getattr("has_optimum")?.extract()?,
            stacks: adapter.getattr("stacks")?.extract()?,
            is_model: adapter.getattr("is_model")?.extract()?,
            moves: adapter.getattr("moves")?.extract()?,
            adapter: adapter.unbind(),
        })
    }

    fn call<T>(&self, work: impl FnOnce(&Bound<'_, PyAny>) -> PyResult<T>) -> Result<T> {
        calling(|py| work(self.adapter.bind(py)))
    }

    fn metrics_of(&self, agent: Option<usize>, x: &[f64], out: &mut [f64]) -> Result<()> {
        let values: Vec<f64> = self.call(|adapter| {
            adapter.call_method1("metrics", (vector(adapter.py(), x), agent))?.extract()
        })?;
        out.iter_mut().zip(values).for_each(|(out, value)| *out = value);
        Ok(())
    }

    /// An answer of d entries, or `None`.
    fn vector(
        &self,
        name: &str,
        answer: impl for<'py> FnOnce(&Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>>,
    ) -> Result<Option<Vec<f64>>> {
        self.call(|adapter| {
            let answer = answer(adapter)?;
            (!answer.is_none())
                .then(|| point(&answer, &format!("what `{name}` returns"), self.dim))
                .transpose()
        })
    }

    fn fill(
        &self,
        name: &str,
        out: &mut [f64],
        answer: impl for<'py> FnOnce(&Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>>,
    ) -> Result<bool> {
        Ok(self.vector(name, answer)?.map(|entries| out.copy_from_slice(&entries)).is_some())
    }

    fn require(
        &self,
        name: &str,
        out: &mut [f64],
        answer: impl for<'py> FnOnce(&Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>>,
    ) -> Result<()> {
        match self.fill(name, out, answer)? {
            true => Ok(()),
            false => Err(Error::new(format!(
                "the objective's `{name}` is missing or returns None, and this scenario needs it"
            ))),
        }
    }
}

impl Objective for Adapted {
    fn dim(&self) -> usize {
        self.dim
    }

    fn value(&self, agent: usize, x: &[f64]) -> Result<f64> {
        self.call(|adapter| {
            adapter.call_method1("value", (agent, vector(adapter.py(), x)))?.extract()
        })
    }

    fn gradient(&self, agent: usize, x: &[f64], out: &mut [f64]) -> Result<()> {
        self.require("gradient", out, |adapter| {
            adapter.call_method1("gradient", (agent, vector(adapter.py(), x)))
        })
    }

    fn optimum(&self, members: &[bool]) -> Result<Option<Vec<f64>>> {
        self.vector("optimum", |adapter| adapter.call_method1("optimum", (members.to_vec(),)))
    }

    fn start(&self, agent: usize) -> Result<Option<Vec<f64>>> {
        self.vector("start", |adapter| adapter.call_method1("ask", ("start", agent)))
    }

    fn batch_gradient(
        &self,
        agent: usize,
        x: &[f64],
        batch: usize,
        seed: u64,
        out: &mut [f64],
    ) -> Result<()> {
        self.require("batch_gradient", out, |adapter| {
            adapter.call_method1("batch_gradient", (agent, vector(adapter.py(), x), batch, seed))
        })
    }

    fn total_value(&self, x: &[f64]) -> Result<Option<f64>> {
        self.call(|adapter| {
            adapter.call_method1("number", ("total_value", vector(adapter.py(), x)))?.extract()
        })
    }

    fn metric_names(&self) -> Vec<String> {
        self.metric_names.clone()
    }

    fn metrics(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
        self.metrics_of(None, x, out)
    }

    fn curvature(&self, agent: Option<usize>) -> Result<Option<Curvature>> {
        let bounds: Option<[f64; 2]> =
            self.call(|adapter| adapter.call_method1("ask", ("curvature", agent))?.extract())?;
        Ok(bounds.map(|[smoothness, strong_convexity]| Curvature { smoothness, strong_convexity }))
    }

    fn description(&self) -> String {
        self.description.clone()
    }

    fn total_gradient(&self, x: &[f64], out: &mut [f64]) -> Result<bool> {
        self.fill("total_gradient", out, |adapter| {
            adapter.call_method1("ask", ("total_gradient", vector(adapter.py(), x)))
        })
    }

    fn samples(&self, agent: usize) -> Result<Option<usize>> {
        self.call(|adapter| adapter.call_method1("samples", (agent,))?.extract())
    }

    fn sample_gradient(
        &self,
        agent: usize,
        sample: usize,
        x: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        self.require("sample_gradient", out, |adapter| {
            adapter.call_method1("ask", ("sample_gradient", agent, sample, vector(adapter.py(), x)))
        })
    }

    fn loss_gradient(
        &self,
        agent: usize,
        rows: &[usize],
        x: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        self.require("sample_gradient", out, |adapter| {
            adapter.call_method1("loss_gradient", (agent, rows, vector(adapter.py(), x)))
        })
    }

    fn moves(&self) -> bool {
        self.moves
    }

    fn copy_for_run(&self) -> Result<Box<dyn Objective>> {
        Ok(Box::new(self.call(|adapter| Self::new(adapter.call_method0("copy_for_run")?))?))
    }

    fn advance(&self, time: u64) -> Result<bool> {
        self.call(|adapter| adapter.call_method1("advance", (time,)).map(|_| true))
    }

    fn prox(&self, x: &mut [f64], step: f64) -> Result<bool> {
        let found = self.vector("prox", |adapter| {
            adapter.call_method1("prox", (vector(adapter.py(), x), step))
        })?;
        Ok(found.map(|entries| x.copy_from_slice(&entries)).is_some())
    }

    fn penalty(&self, x: &[f64]) -> Result<f64> {
        let value: Option<f64> = self.call(|adapter| {
            adapter.call_method1("number", ("penalty", vector(adapter.py(), x)))?.extract()
        })?;
        Ok(value.unwrap_or(0.0))
    }

    fn penalty_subgradient(&self, x: &[f64], out: &mut [f64]) -> Result<bool> {
        self.fill("penalty_subgradient", out, |adapter| {
            adapter.call_method1("ask", ("penalty_subgradient", vector(adapter.py(), x)))
        })
    }

    fn stacks_gradients(&self, of_batches: bool) -> bool {
        self.stacks[usize::from(of_batches)]
    }

    fn stacked_gradients(
        &self,
        agents: &[usize],
        x: &[f64],
        batch: Option<usize>,
        seeds: &[u64],
        out: &mut [f64],
    ) -> Result<()> {
        self.call(|adapter| {
            let points = PyArray1::from_slice(adapter.py(), x).reshape([agents.len(), self.dim])?;
            let answer = adapter.call_method1("gradients", (agents, points, batch, seeds))?;
            let gradients = answer.cast_into::<PyArray2<f64>>()?;
            out.copy_from_slice(gradients.try_readonly()?.as_slice()?);
            Ok(())
        })
    }

    fn restart_agent(&self, agent: usize) -> Result<()> {
        if !self.is_model {
            return Ok(());
        }
        self.call(|adapter| adapter.call_method1("restart", (agent,)).map(drop))
    }

    fn agent_metrics(&self, agent: usize, x: &[f64], out: &mut [f64]) -> Result<()> {
        self.metrics_of(Some(agent), x, out)
    }

    fn stored_model(&self) -> Result<Option<String>> {
        if !self.is_model {
            return Ok(None);
        }
        self.call(|adapter| adapter.call_method0("stored")?.extract())
    }

    fn inspect(&self, probe: &mut dyn FnMut()) -> Vec<String> {
        let Ok(guard) = self.call(|adapter| Ok(adapter.call_method0("undisturbed")?.unbind()))
        else {
            return Vec::new();
        };
        // A model's gradient is the framework's own, and its kinks and 32 bits would only raise false alarms.
        if !self.is_model {
            probe();
        }
        let caveats = self.call(|adapter| adapter.call_method0("caveats")?.extract());
        Python::attach(|py| guard.call_method0(py, "close").map_err(|error| carry(py, error))).ok();
        caveats.unwrap_or_default()
    }

    fn has_optimum(&self) -> bool {
        self.has_optimum
    }
}
