//! What a generator yields: some variables, and how each is to travel.

use dinosim_core::toolkit::Variable;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};

pub const MISSING_YIELD: &str = "a `yield` is missing: write `result = yield me.mix(x)`, and the same for pull, push and exchange";

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    /// Its result is a vector of its own.
    Blended,
    /// The same, for a share.
    Pushed,
    Exchanged,
    Addressed,
}

/// What each receiver gets.
pub type Unicasts = Vec<(usize, Vec<f64>)>;

#[derive(Debug, Clone)]
pub struct Item {
    pub variable: Variable,
    pub kind: Kind,
    /// Of one agent's value.
    pub shape: Vec<usize>,
    /// Each agent's in turn; empty for an addressed variable.
    pub values: Vec<f64>,
    /// For that, what each agent has for its receivers.
    pub unicasts: Vec<Unicasts>,
}

/// One round's sending. Yield it, to get what comes back.
#[pyclass(frozen, module = "dinosim")]
pub struct Request {
    pub items: Vec<Item>,
    /// Empty for none.
    pub channel: String,
}

/// A verb's `channel`.
pub type Channel<'a, 'py> = Option<&'a Bound<'py, PyAny>>;

/// One spelling for each channel, so that NumPy's 1 is Python's.
pub fn channel_name(channel: Channel<'_, '_>) -> PyResult<String> {
    let Some(channel) = channel else { return Ok(String::new()) };
    let text = channel.extract::<String>().map(|text| format!("{text:?}"));
    let name = text
        .or_else(|_| channel.extract::<i64>().map(|whole| whole.to_string()))
        .or_else(|_| channel.extract::<f64>().map(|number| number.to_string()));
    name.map_err(|_| {
        PyTypeError::new_err(format!("the channel is {channel:?}; give a number or a text"))
    })
}

fn unyielded() -> PyResult<()> {
    Err(PyTypeError::new_err(MISSING_YIELD))
}

/// Whatever treats it as its own result is told what is missing.
#[pymethods]
impl Request {
    fn __iter__(&self) -> PyResult<()> {
        unyielded()
    }

    #[pyo3(signature = (*_arguments, **_keywords))]
    fn __array__(
        &self,
        _arguments: &Bound<'_, PyTuple>,
        _keywords: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<()> {
        unyielded()
    }

    fn items(&self) -> PyResult<()> {
        unyielded()
    }

    fn values(&self) -> PyResult<()> {
        unyielded()
    }

    fn __getitem__(&self, _other: &Bound<'_, PyAny>) -> PyResult<()> {
        unyielded()
    }

    fn __add__(&self, _other: &Bound<'_, PyAny>) -> PyResult<()> {
        unyielded()
    }

    fn __radd__(&self, _other: &Bound<'_, PyAny>) -> PyResult<()> {
        unyielded()
    }

    fn __sub__(&self, _other: &Bound<'_, PyAny>) -> PyResult<()> {
        unyielded()
    }

    fn __rsub__(&self, _other: &Bound<'_, PyAny>) -> PyResult<()> {
        unyielded()
    }

    fn __mul__(&self, _other: &Bound<'_, PyAny>) -> PyResult<()> {
        unyielded()
    }

    fn __rmul__(&self, _other: &Bound<'_, PyAny>) -> PyResult<()> {
        unyielded()
    }

    fn __truediv__(&self, _other: &Bound<'_, PyAny>) -> PyResult<()> {
        unyielded()
    }

    fn __rtruediv__(&self, _other: &Bound<'_, PyAny>) -> PyResult<()> {
        unyielded()
    }
}
