//! Carrying Python's exceptions through the engine, whose errors are text.
//!
//! All of a study's Python code runs on the thread that started it, so they wait there.

use std::cell::RefCell;

use pyo3::exceptions::PyException;
use pyo3::prelude::*;

/// The first and the last so many are kept.
const KEPT: usize = 32;

thread_local! {
    static RAISED: RefCell<Vec<(String, PyErr)>> = const { RefCell::new(Vec::new()) };
    static INTERRUPTION: RefCell<Option<PyErr>> = const { RefCell::new(None) };
}

/// Keeps an exception, and returns the text that stands for it.
pub fn carry(py: Python<'_>, error: PyErr) -> String {
    let text = error.to_string();
    if !error.is_instance_of::<PyException>(py) {
        interrupt(error);
        return text;
    }
    let mut raised = RAISED.take();
    if raised.len() == 2 * KEPT {
        raised.remove(KEPT);
    }
    raised.push((text.clone(), error));
    RAISED.set(raised);
    text
}

/// Ends the whole study with this exception, as Ctrl-C does.
pub fn interrupt(error: PyErr) {
    INTERRUPTION.set(INTERRUPTION.take().or(Some(error)));
}

pub fn is_interrupted() -> bool {
    INTERRUPTION.with_borrow(Option::is_some)
}

pub fn take_interruption() -> Option<PyErr> {
    INTERRUPTION.take()
}

/// Forgets all exceptions, and returns the first with its text for which `fits` holds.
pub fn take_raised(fits: impl Fn(&str) -> bool) -> Option<(String, PyErr)> {
    RAISED.take().into_iter().find(|(text, _)| fits(text))
}

/// The exception that a study's error stands for, or else a new one.
pub fn to_python(py: Python<'_>, error: &dinosim_study::Error) -> PyErr {
    let errors = py.import("dinosim._errors");
    let made = errors.and_then(|errors| match take_raised(|text| error.message.contains(text)) {
        Some((text, raised)) => {
            let place = error.message.replacen(&format!(": {text}"), "", 1);
            errors.call_method1("annotate", (raised.value(py), place)).map(|_| raised)
        }
        None => {
            let rendered = error.render(false);
            let class = if error.is_input() { "ScenarioError" } else { "DinosimError" };
            errors
                .call_method1(class, (rendered.trim_start_matches("error: "),))
                .map(PyErr::from_value)
        }
    });
    made.unwrap_or_else(|other| other)
}

/// Calls a user's code from the engine, unless the study has been interrupted.
pub fn calling<T>(work: impl FnOnce(Python<'_>) -> PyResult<T>) -> dinosim_objectives::Result<T> {
    if is_interrupted() {
        return Err("interrupted".into());
    }
    Python::attach(|py| work(py).map_err(|error| carry(py, error).into()))
}
