//! The agents' view of the simulation, as Python sees it.

use std::sync::Arc;

use dinosim_core::toolkit::{Estimator, LocalSolver, Saga, Svrg, Variable};
use dinosim_core::{Context, Group};
use dinosim_support::vector::scale;
use numpy::Element;
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::arrays::{is_narrow, vector};
use crate::items::{Sender, Uses};
use crate::request::{Channel, Item, Kind, MISSING_YIELD, Request, channel_name};
use crate::rows::Rows;
use crate::turn::Turn;

/// So many requests in one round can only come from a loop that never yields.
const MAX_UNYIELDED: usize = 1000;
/// The results of `compress` that are recognised when they are sent.
const MAX_COMPRESSED: usize = 256;
const COIN_RESTARTS: &str = "an agent that restarts draws from the start of me.shared_rng again, so its coin is no longer the others'";

/// One agent, or a stack of them: its function, its step, its randomness, and the verbs by which it sends.
#[pyclass(module = "dinosim")]
pub struct Me {
    pub turn: Arc<Turn>,
    pub sender: Sender,
    /// The number of its first agent.
    first: usize,
    #[pyo3(get)]
    agents: usize,
    #[pyo3(get)]
    dim: usize,
    start: Vec<f64>,
    seeds: Vec<u64>,
    rng: Option<Py<PyAny>>,
    shared_rng: Option<Py<PyAny>>,
    has_restarted: bool,
    pub estimate: Option<Py<PyAny>>,
    /// Requests that were made since the last yield.
    pub requests: usize,
    // Each is empty until it is first used, and then has one for each agent.
    sagas: Vec<Saga>,
    svrgs: Vec<Svrg>,
    solvers: Vec<LocalSolver>,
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

/// What `ask` gives for each agent of a group.
fn of_each<T>(group: &mut Group<'_>, mut ask: impl FnMut(usize, &mut Context<'_>) -> T) -> Vec<T> {
    (0..group.rows()).map(|row| ask(row, &mut group.context(row))).collect()
}

impl Me {
    pub fn new(group: &mut Group<'_>, start: Vec<f64>, uses: Uses) -> Self {
        let rows = Rows { count: group.rows(), is_stacked: uses.stacks };
        let neighbours = of_each(group, |_, cx| cx.neighbours());
        let seeds = of_each(group, |_, cx| cx.seed());
        let cx = group.context(0);
        Self {
            turn: Arc::default(),
            sender: Sender {
                rows,
                dim: cx.dim(),
                uses,
                neighbours,
                is_narrow: false,
                compressed: Vec::new(),
            },
            first: cx.agent(),
            agents: cx.agents(),
            dim: cx.dim(),
            start,
            seeds,
            rng: None,
            shared_rng: None,
            has_restarted: cx.time() > 0.0,
            estimate: None,
            requests: 0,
            sagas: Vec::new(),
            svrgs: Vec::new(),
            solvers: Vec::new(),
        }
    }

    fn points(&self, value: &Bound<'_, PyAny>, what: &str) -> PyResult<Vec<f64>> {
        self.sender.rows.points(value, what, self.dim)
    }

    fn vectors<'py>(&self, py: Python<'py>, entries: Vec<f64>) -> PyResult<Bound<'py, PyAny>> {
        self.sender.rows.array(py, entries, &[self.dim])
    }

    /// Asks what is the same for all its agents.
    fn common<T>(&self, py: Python<'_>, ask: impl FnOnce(&mut Context<'_>) -> T) -> PyResult<T> {
        self.turn.borrow(py, |group| ask(&mut group.context(0)))
    }

    /// A number for each agent, unless one has none.
    fn column_if_known<'py, T: Element + IntoPyObject<'py>>(
        &self,
        py: Python<'py>,
        ask: impl Fn(&mut Context<'_>) -> Option<T>,
    ) -> PyResult<Option<Bound<'py, PyAny>>> {
        let numbers = self.turn.borrow(py, |group| of_each(group, |_, cx| ask(cx)))?;
        let numbers: Option<Vec<T>> = numbers.into_iter().collect();
        numbers.map(|numbers| self.sender.rows.column(py, numbers)).transpose()
    }

    /// Has each agent `change` its own row of `entries`.
    fn change_rows(
        turn: &Turn,
        py: Python<'_>,
        entries: &mut [f64],
        mut change: impl FnMut(usize, &mut Context<'_>, &mut [f64]),
    ) -> PyResult<()> {
        turn.borrow(py, |group| {
            for (row, own) in entries.chunks_mut(entries.len() / group.rows()).enumerate() {
                change(row, &mut group.context(row), own);
            }
        })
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
            .map(|value| self.sender.item(&value, verb, variable, kind))
            .collect::<PyResult<_>>()?;
        self.request(items, channel)
    }

    fn estimated(
        turn: &Turn,
        py: Python<'_>,
        at: &[f64],
        estimators: &mut [impl Estimator],
    ) -> PyResult<Vec<f64>> {
        let mut out = vec![0.0; at.len()];
        Self::change_rows(turn, py, &mut out, |row, cx, out| {
            estimators[row].estimate(cx, &at[row * out.len()..][..out.len()], out)
        })?;
        Ok(out)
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
    fn id<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let rows = self.sender.rows;
        rows.column(py, (0..rows.count).map(|row| (self.first + row) as i64).collect())
    }

    #[getter]
    fn neighbours<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        self.sender.rows.list(py, self.sender.neighbours.clone())
    }

    #[getter]
    fn start<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        self.vectors(py, self.start.clone())
    }

    #[getter]
    fn estimate<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        self.estimate
            .as_ref()
            .map_or_else(|| self.start(py), |estimate| Ok(estimate.bind(py).clone()))
    }

    #[setter]
    fn set_estimate(&mut self, x: Bound<'_, PyAny>) -> PyResult<()> {
        self.points(&x, "me.estimate")?;
        self.sender.is_narrow = self.sender.is_narrow || is_narrow(&x)?;
        self.estimate = Some(x.unbind());
        Ok(())
    }

    #[getter]
    fn rng(&mut self, py: Python<'_>) -> PyResult<Py<PyAny>> {
        let rng = match self.rng.take() {
            Some(rng) => rng,
            None if self.sender.rows.is_stacked => {
                py.import("dinosim._stacked")?.call_method1("Generators", (&self.seeds,))?.unbind()
            }
            None => {
                py.import("numpy.random")?.call_method1("default_rng", (self.seeds[0],))?.unbind()
            }
        };
        Ok(self.rng.insert(rng).clone_ref(py))
    }

    #[getter]
    fn shared_rng(&mut self, py: Python<'_>) -> PyResult<Py<PyAny>> {
        if let Some(rng) = &self.shared_rng {
            return Ok(rng.clone_ref(py));
        }
        if self.has_restarted {
            self.common(py, |cx| cx.warn(COIN_RESTARTS))?;
        }
        let seed = self.common(py, |cx| cx.shared_seed())?;
        let rng = py.import("numpy.random")?.call_method1("default_rng", (seed,))?;
        Ok(self.shared_rng.insert(rng.unbind()).clone_ref(py))
    }

    #[getter]
    fn time(&self, py: Python<'_>) -> PyResult<f64> {
        self.common(py, |cx| cx.time())
    }

    #[getter]
    fn out_neighbours<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let all = self
            .turn
            .borrow(py, |group| of_each(group, |_, cx| Vec::from_iter(cx.out_neighbours())))?;
        self.sender.rows.list(py, all)
    }

    #[getter]
    fn samples<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        self.column_if_known(py, |cx| cx.samples().map(|count| count as i64))
    }

    #[getter]
    fn smoothness<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        self.column_if_known(py, |cx| cx.smoothness())
    }

    #[getter]
    fn eigenvalues<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        Ok(vector(py, &self.common(py, |cx| cx.eigenvalues())?))
    }

    #[getter]
    fn mixing_rate(&self, py: Python<'_>) -> PyResult<f64> {
        self.common(py, |cx| cx.mixing_rate())
    }

    #[getter]
    fn strong_convexity(&self, py: Python<'_>) -> PyResult<Option<f64>> {
        self.common(py, |cx| cx.strong_convexity())
    }

    fn step<'py>(&self, py: Python<'py>, t: i64) -> PyResult<Bound<'py, PyAny>> {
        let t = u64::try_from(t).ok().filter(|&t| t > 0).ok_or_else(|| {
            PyValueError::new_err(format!(
                "me.step({t}): steps count from 1, as in itertools.count(1)"
            ))
        })?;
        let (step, is_own) = self.common(py, |cx| {
            if !cx.has_step() {
                cx.refuse("the method calls me.step, and the scenario gives it no `step`; add step = 0.01, say");
            }
            (cx.step_at(t), cx.has_own_step())
        })?;
        if !(is_own && self.sender.rows.is_stacked) {
            return step.into_bound_py_any(py);
        }
        let steps = self.turn.borrow(py, |group| of_each(group, |_, cx| cx.step_at(t)))?;
        self.sender.rows.array(py, steps, &[1])
    }

    #[pyo3(signature = (x, samples=None))]
    fn gradient<'py>(
        &self,
        py: Python<'py>,
        x: &Bound<'py, PyAny>,
        samples: Option<&Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let at = self.points(x, "the argument of me.gradient")?;
        let Some(samples) = samples else {
            return self.vectors(py, self.turn.borrow(py, |group| group.gradients(&at))?);
        };
        let samples = self.sender.rows.places(samples)?;
        let mut sums = vec![0.0; at.len()];
        Self::change_rows(&self.turn, py, &mut sums, |row, cx, sum| {
            cx.gradient_on(&at[row * self.dim..][..self.dim], &samples[row], sum)
        })?;
        self.vectors(py, sums)
    }

    fn value<'py>(&self, py: Python<'py>, x: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let at = self.points(x, "the argument of me.value")?;
        let value = |row: usize, cx: &mut Context<'_>| cx.value(&at[row * self.dim..][..self.dim]);
        self.sender.rows.column(py, self.turn.borrow(py, |group| of_each(group, value))?)
    }

    fn prox<'py>(
        &self,
        py: Python<'py>,
        v: &Bound<'py, PyAny>,
        step: &Bound<'py, PyAny>,
    ) -> PyResult<Bound<'py, PyAny>> {
        Self::require(self.sender.uses.prox, "prox")?;
        let steps = self.sender.rows.numbers(step, "the step of me.prox")?;
        if let Some(step) = steps.iter().find(|&&step| step < 0.0) {
            return Err(PyValueError::new_err(format!(
                "the step of me.prox is {step}; give 0 or more"
            )));
        }
        let mut entries = self.points(v, "the argument of me.prox")?;
        Self::change_rows(&self.turn, py, &mut entries, |row, cx, own| cx.prox(own, steps[row]))?;
        self.vectors(py, entries)
    }

    #[pyo3(signature = (v, contractive=false))]
    fn compress<'py>(
        &mut self,
        py: Python<'py>,
        v: &Bound<'py, PyAny>,
        contractive: bool,
    ) -> PyResult<Bound<'py, PyAny>> {
        Self::require(self.sender.uses.compress, "compress")?;
        let mut entries = self.points(v, "the argument of me.compress")?;
        Self::change_rows(&self.turn, py, &mut entries, |_, cx, own| {
            cx.compress(own);
            scale(own, if contractive { cx.contraction_factor() } else { 1.0 });
        })?;
        self.sender.compressed.truncate(MAX_COMPRESSED);
        self.sender.compressed.insert(0, entries.clone());
        self.vectors(py, entries)
    }

    fn saga<'py>(&mut self, py: Python<'py>, x: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let at = self.points(x, "the argument of me.saga")?;
        self.sagas.resize_with(self.sender.rows.count, Saga::default);
        let estimates = Self::estimated(&self.turn, py, &at, &mut self.sagas)?;
        self.vectors(py, estimates)
    }

    #[pyo3(signature = (x, every=None))]
    fn svrg<'py>(
        &mut self,
        py: Python<'py>,
        x: &Bound<'py, PyAny>,
        every: Option<u64>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let at = self.points(x, "the argument of me.svrg")?;
        self.svrgs.resize_with(self.sender.rows.count, || Svrg::every(every));
        let estimates = Self::estimated(&self.turn, py, &at, &mut self.svrgs)?;
        self.vectors(py, estimates)
    }

    #[pyo3(signature = (start, linear, weight, steps=1000))]
    fn minimise<'py>(
        &mut self,
        py: Python<'py>,
        start: &Bound<'py, PyAny>,
        linear: &Bound<'py, PyAny>,
        weight: &Bound<'py, PyAny>,
        steps: usize,
    ) -> PyResult<Bound<'py, PyAny>> {
        Self::require(self.sender.uses.prox, "prox")?;
        let mut x = self.points(start, "`start` of me.minimise")?;
        let linear = self.points(linear, "`linear` of me.minimise")?;
        let weights = self.sender.rows.numbers(weight, "`weight` of me.minimise")?;
        self.solvers.resize_with(self.sender.rows.count, || LocalSolver::new(steps));
        Self::change_rows(&self.turn, py, &mut x, |row, cx, own| {
            let solver = &mut self.solvers[row];
            solver.set_most_steps(steps);
            solver.minimise(cx, own, &linear[row * own.len()..][..own.len()], weights[row]);
        })?;
        self.vectors(py, x)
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
        let item = |value: Bound<'_, PyAny>| match self.sender.dicts(&value)? {
            Some(dicts) => self.sender.addressed(&dicts),
            None => self.sender.item(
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
