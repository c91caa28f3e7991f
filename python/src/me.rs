//! An agent's view of the simulation, as Python sees it.

use std::sync::Arc;

use dinosim_core::Context;
use dinosim_core::toolkit::{Estimator, LocalSolver, Saga, Svrg, Variable};
use dinosim_support::vector::scale;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};

use crate::arrays::{append, is_narrow, point, vector};
use crate::request::{Channel, Item, Kind, MISSING_YIELD, Request, channel_name};
use crate::turn::Turn;

/// So many requests in one round can only come from a loop that never yields.
const MAX_UNYIELDED: usize = 1000;
/// The results of `compress` that are recognised when they are sent.
const MAX_COMPRESSED: usize = 256;

/// What a method's code was seen to call.
#[derive(Debug, Clone, Copy)]
pub struct Uses {
    pub prox: bool,
    pub compress: bool,
}

/// One agent: its function, its step, its randomness, and the verbs by which it sends.
#[pyclass(module = "dinosim")]
pub struct Me {
    pub turn: Arc<Turn>,
    #[pyo3(get)]
    id: usize,
    #[pyo3(get)]
    agents: usize,
    #[pyo3(get)]
    dim: usize,
    #[pyo3(get)]
    neighbours: Vec<usize>,
    start: Vec<f64>,
    seed: u64,
    rng: Option<Py<PyAny>>,
    pub estimate: Option<Py<PyAny>>,
    /// Requests that were made since the last yield.
    pub requests: usize,
    pub uses: Uses,
    /// Whether it has sent or estimated anything in 32 bits.
    pub is_narrow: bool,
    pub compressed: Vec<Vec<f64>>,
    saga: Saga,
    svrg: Option<Svrg>,
    solver: Option<LocalSolver>,
}

/// Whether `values` is a multiple of `of`, to rounding.
fn is_multiple(values: &[f64], of: &[f64]) -> bool {
    let largest = (0..of.len()).max_by(|&a, &b| of[a].abs().total_cmp(&of[b].abs())).unwrap_or(0);
    let factor = if of[largest] == 0.0 { 0.0 } else { values[largest] / of[largest] };
    values.iter().zip(of).all(|(value, of)| (value - factor * of).abs() <= 1e-14 * value.abs())
}

fn by_differences(
    variable: Variable,
    differences: bool,
    contractive: Option<bool>,
) -> PyResult<Variable> {
    match (differences, contractive) {
        (true, Some(contractive)) => Ok(variable.by_differences().contractive(contractive)),
        (true, None) => Ok(variable.by_differences()),
        (false, None) => Ok(variable),
        (false, Some(_)) => Err(PyValueError::new_err(
            "`contractive` scales compressed differences; add differences=True, or give it to me.compress",
        )),
    }
}

impl Me {
    pub fn new(cx: &Context<'_>, start: Vec<f64>, uses: Uses) -> Self {
        Self {
            turn: Arc::default(),
            id: cx.agent(),
            agents: cx.agents(),
            dim: cx.dim(),
            neighbours: cx.neighbours(),
            start,
            seed: cx.seed(),
            rng: None,
            estimate: None,
            requests: 0,
            uses,
            is_narrow: false,
            compressed: Vec::new(),
            saga: Saga::default(),
            svrg: None,
            solver: None,
        }
    }

    /// A method that compresses for itself sends what it made at the compressor's bits, and all else whole.
    fn coded<'v>(
        &self,
        variable: Variable,
        shape: &[usize],
        mut vectors: impl Iterator<Item = &'v [f64]>,
    ) -> Variable {
        let length: usize = shape.iter().product();
        match () {
            () if length != self.dim || shape.is_empty() => variable.of_length(length),
            () if !self.uses.compress => variable,
            () if vectors
                .all(|values| self.compressed.iter().any(|made| is_multiple(values, made))) =>
            {
                variable.compressed_already()
            }
            () => variable.exact(),
        }
    }

    fn item(
        &mut self,
        value: &Bound<'_, PyAny>,
        verb: &str,
        variable: Variable,
        kind: Kind,
    ) -> PyResult<Item> {
        let mut values = Vec::new();
        let shape = append(value, verb, &mut values)?;
        self.is_narrow = self.is_narrow || is_narrow(value)?;
        if values.is_empty() {
            return Err(PyValueError::new_err(format!(
                "{verb} is empty; send at least one number"
            )));
        }
        Ok(Item {
            variable: self.coded(variable, &shape, [&values[..]].into_iter()),
            kind,
            shape,
            values,
            unicasts: Vec::new(),
        })
    }

    fn addressed(&mut self, unicasts: &Bound<'_, PyDict>) -> PyResult<Item> {
        let mut item = Item {
            variable: Variable::addressed(),
            kind: Kind::Addressed,
            shape: vec![self.dim],
            values: Vec::new(),
            unicasts: Vec::new(),
        };
        for (receiver, value) in unicasts {
            let known = receiver
                .extract()
                .ok()
                .filter(|receiver| self.neighbours.binary_search(receiver).is_ok());
            let stranger = || {
                PyValueError::new_err(format!(
                    "me.exchange names {receiver:?}, which is no neighbour; take receivers from me.out_neighbours"
                ))
            };
            let mut values = Vec::new();
            let shape = append(&value, "a value in me.exchange", &mut values)?;
            if values.is_empty() || (!item.unicasts.is_empty() && shape != item.shape) {
                return Err(PyValueError::new_err(
                    "the values in me.exchange are empty, or differ in shape; give each receiver the same shape",
                ));
            }
            self.is_narrow = self.is_narrow || is_narrow(&value)?;
            item.shape = shape;
            item.unicasts.push((known.ok_or_else(stranger)?, values));
        }
        item.variable = self.coded(
            item.variable,
            &item.shape,
            item.unicasts.iter().map(|unicast| &unicast.1[..]),
        );
        Ok(item)
    }

    fn request(&mut self, items: Vec<Item>, channel: Channel<'_, '_>) -> PyResult<Request> {
        self.requests += 1;
        match () {
            () if self.requests > MAX_UNYIELDED => Err(PyTypeError::new_err(MISSING_YIELD)),
            () if items.is_empty() => Err(PyTypeError::new_err(
                "there is nothing to send; for a round without a message, write a bare `yield`",
            )),
            () => Ok(Request { items, channel: channel_name(channel)? }),
        }
    }

    fn verb(
        &mut self,
        values: &Bound<'_, PyTuple>,
        verb: &str,
        variable: Variable,
        kind: Kind,
        channel: Channel<'_, '_>,
    ) -> PyResult<Request> {
        let items = values
            .iter()
            .map(|value| self.item(&value, verb, variable, kind))
            .collect::<PyResult<_>>()?;
        self.request(items, channel)
    }

    fn estimated<'py>(
        turn: &Turn,
        x: &Bound<'py, PyAny>,
        what: &str,
        estimator: &mut impl Estimator,
    ) -> PyResult<Bound<'py, PyAny>> {
        let at = point(x, what, turn.borrow(x.py(), |cx| cx.dim())?)?;
        let mut out = vec![0.0; at.len()];
        turn.borrow(x.py(), |cx| estimator.estimate(cx, &at, &mut out))?;
        Ok(vector(x.py(), &out))
    }

    fn require(is_declared: bool, call: &str) -> PyResult<()> {
        let fix = format!(
            "dinosim did not see that this method calls me.{call}; declare it with @dinosim.algorithm({call}=True)"
        );
        if is_declared { Ok(()) } else { Err(PyTypeError::new_err(fix)) }
    }
}

#[pymethods]
impl Me {
    #[getter]
    fn start<'py>(&self, py: Python<'py>) -> Bound<'py, PyAny> {
        vector(py, &self.start)
    }

    #[getter]
    fn estimate<'py>(&self, py: Python<'py>) -> Bound<'py, PyAny> {
        self.estimate.as_ref().map_or_else(|| self.start(py), |estimate| estimate.bind(py).clone())
    }

    #[setter]
    fn set_estimate(&mut self, x: Bound<'_, PyAny>) -> PyResult<()> {
        point(&x, "me.estimate", self.dim)?;
        self.is_narrow = self.is_narrow || is_narrow(&x)?;
        self.estimate = Some(x.unbind());
        Ok(())
    }

    #[getter]
    fn rng(&mut self, py: Python<'_>) -> PyResult<Py<PyAny>> {
        let rng = match self.rng.take() {
            Some(rng) => rng,
            None => py.import("numpy.random")?.call_method1("default_rng", (self.seed,))?.unbind(),
        };
        Ok(self.rng.insert(rng).clone_ref(py))
    }

    #[getter]
    fn time(&self, py: Python<'_>) -> PyResult<f64> {
        self.turn.borrow(py, |cx| cx.time())
    }

    #[getter]
    fn out_neighbours(&self, py: Python<'_>) -> PyResult<Vec<usize>> {
        self.turn.borrow(py, |cx| cx.out_neighbours().collect())
    }

    #[getter]
    fn samples(&self, py: Python<'_>) -> PyResult<Option<usize>> {
        self.turn.borrow(py, |cx| cx.samples())
    }

    #[getter]
    fn mixing_rate(&self, py: Python<'_>) -> PyResult<f64> {
        self.turn.borrow(py, |cx| cx.mixing_rate())
    }

    #[getter]
    fn strong_convexity(&self, py: Python<'_>) -> PyResult<Option<f64>> {
        self.turn.borrow(py, |cx| cx.strong_convexity())
    }

    fn step(&self, py: Python<'_>, t: i64) -> PyResult<f64> {
        let t = u64::try_from(t).ok().filter(|&t| t > 0).ok_or_else(|| {
            PyValueError::new_err(format!(
                "me.step({t}): steps count from 1, as in itertools.count(1)"
            ))
        })?;
        self.turn.borrow(py, |cx| {
            if !cx.has_step() {
                cx.refuse("the method calls me.step, and the scenario gives it no `step`; add step = 0.01, say");
            }
            cx.step_at(t)
        })
    }

    fn gradient<'py>(&self, py: Python<'py>, x: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let at = point(x, "the argument of me.gradient", self.dim)?;
        Ok(vector(py, &self.turn.borrow(py, |cx| cx.gradient_at(&at))?))
    }

    fn value(&self, py: Python<'_>, x: &Bound<'_, PyAny>) -> PyResult<f64> {
        let at = point(x, "the argument of me.value", self.dim)?;
        self.turn.borrow(py, |cx| cx.value(&at))
    }

    fn prox<'py>(
        &self,
        py: Python<'py>,
        v: &Bound<'py, PyAny>,
        step: f64,
    ) -> PyResult<Bound<'py, PyAny>> {
        Self::require(self.uses.prox, "prox")?;
        if step < 0.0 {
            return Err(PyValueError::new_err(format!(
                "the step of me.prox is {step}; give 0 or more"
            )));
        }
        let mut entries = point(v, "the argument of me.prox", self.dim)?;
        self.turn.borrow(py, |cx| cx.prox(&mut entries, step))?;
        Ok(vector(py, &entries))
    }

    #[pyo3(signature = (v, contractive=false))]
    fn compress<'py>(
        &mut self,
        py: Python<'py>,
        v: &Bound<'py, PyAny>,
        contractive: bool,
    ) -> PyResult<Bound<'py, PyAny>> {
        Self::require(self.uses.compress, "compress")?;
        let mut entries = point(v, "the argument of me.compress", self.dim)?;
        self.turn.borrow(py, |cx| {
            cx.compress(&mut entries);
            scale(&mut entries, if contractive { cx.contraction_factor() } else { 1.0 });
        })?;
        let result = vector(py, &entries);
        self.compressed.truncate(MAX_COMPRESSED);
        self.compressed.insert(0, entries);
        Ok(result)
    }

    fn saga<'py>(&mut self, x: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        Self::estimated(&self.turn, x, "the argument of me.saga", &mut self.saga)
    }

    #[pyo3(signature = (x, every=None))]
    fn svrg<'py>(
        &mut self,
        x: &Bound<'py, PyAny>,
        every: Option<u64>,
    ) -> PyResult<Bound<'py, PyAny>> {
        Self::estimated(
            &self.turn,
            x,
            "the argument of me.svrg",
            self.svrg.get_or_insert_with(|| Svrg::every(every)),
        )
    }

    #[pyo3(signature = (start, linear, weight, steps=1000))]
    fn minimise<'py>(
        &mut self,
        py: Python<'py>,
        start: &Bound<'py, PyAny>,
        linear: &Bound<'py, PyAny>,
        weight: f64,
        steps: usize,
    ) -> PyResult<Bound<'py, PyAny>> {
        Self::require(self.uses.prox, "prox")?;
        let mut x = point(start, "`start` of me.minimise", self.dim)?;
        let linear = point(linear, "`linear` of me.minimise", self.dim)?;
        let solver = self.solver.get_or_insert_with(|| LocalSolver::new(steps));
        solver.set_most_steps(steps);
        self.turn.borrow(py, |cx| solver.minimise(cx, &mut x, &linear, weight))?;
        Ok(vector(py, &x))
    }

    #[pyo3(signature = (*values, differences=false, contractive=None, channel=None))]
    fn mix(
        &mut self,
        values: &Bound<'_, PyTuple>,
        differences: bool,
        contractive: Option<bool>,
        channel: Channel<'_, '_>,
    ) -> PyResult<Request> {
        let variable = by_differences(Variable::mixed(), differences, contractive)?;
        self.verb(values, "an argument of me.mix", variable, Kind::Blended, channel)
    }

    #[pyo3(signature = (*values, remember=false, channel=None))]
    fn pull(
        &mut self,
        values: &Bound<'_, PyTuple>,
        remember: bool,
        channel: Channel<'_, '_>,
    ) -> PyResult<Request> {
        let variable = if remember { Variable::pulled().remembering() } else { Variable::pulled() };
        self.verb(values, "an argument of me.pull", variable, Kind::Blended, channel)
    }

    #[pyo3(signature = (*values, reliable=false, differences=false, contractive=None, channel=None))]
    fn push(
        &mut self,
        values: &Bound<'_, PyTuple>,
        reliable: bool,
        differences: bool,
        contractive: Option<bool>,
        channel: Channel<'_, '_>,
    ) -> PyResult<Request> {
        let (variable, kind) = match (reliable, differences) {
            (true, true) => {
                return Err(PyValueError::new_err(
                    "a push is either reliable or by differences; choose one",
                ));
            }
            (true, false) => (Variable::pushed().reliably(), Kind::Pushed),
            (false, true) => (Variable::pushed(), Kind::Blended),
            (false, false) => (Variable::pushed(), Kind::Pushed),
        };
        let variable = by_differences(variable, differences, contractive)?;
        self.verb(values, "an argument of me.push", variable, kind, channel)
    }

    #[pyo3(signature = (*values, channel=None))]
    fn exchange(
        &mut self,
        values: &Bound<'_, PyTuple>,
        channel: Channel<'_, '_>,
    ) -> PyResult<Request> {
        let item = |value: Bound<'_, PyAny>| match value.cast::<PyDict>() {
            Ok(unicasts) => self.addressed(unicasts),
            Err(_) => self.item(
                &value,
                "an argument of me.exchange",
                Variable::exchanged(),
                Kind::Exchanged,
            ),
        };
        let items = values.iter().map(item).collect::<PyResult<_>>()?;
        self.request(items, channel)
    }
}
