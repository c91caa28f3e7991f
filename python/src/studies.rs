//! Running a study for Python, without the GIL.

use std::cell::Cell;
use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use dinosim_study::experiments::{self, Findings, Stress, Tune, Vary};
use dinosim_study::migration::earlier_form;
use dinosim_study::plan::Plan;
use dinosim_study::runner::Server;
use dinosim_study::scenario::{Override, Registry, Source, Study};
use dinosim_study::{Error, Observer, Result, check};
use pyo3::prelude::*;

use crate::failure::{interrupt, is_interrupted, take_interruption, take_raised, to_python};
use crate::host::Interpreter;
use crate::results::{Drawn, Stored, drawn};

/// How often a run takes the GIL, to see whether Ctrl-C was pressed.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

fn registry() -> Result<Registry> {
    Ok(Registry { host: Some(&Interpreter), ..Registry::with(&[])? })
}

/// Passes progress and warnings to a `dinosim._progress.Listener`.
struct Relay<'a> {
    listener: &'a Py<PyAny>,
    last_look: Cell<Instant>,
}

impl Relay<'_> {
    fn tell(&self, call: impl FnOnce(&Bound<'_, PyAny>) -> PyResult<()>) {
        Python::attach(|py| call(self.listener.bind(py)).unwrap_or_else(interrupt));
    }
}

impl Observer for Relay<'_> {
    fn note(&self, text: &str) {
        self.tell(|listener| listener.call_method1("note", (text,)).map(drop));
    }

    fn warning(&self, text: &str) {
        self.tell(|listener| listener.call_method1("warning", (text,)).map(drop));
    }

    fn progress(&self, done: f64, planned: usize) {
        self.tell(|listener| listener.call_method1("progress", (done, planned)).map(drop));
    }

    fn is_cancelled(&self) -> bool {
        if self.last_look.get().elapsed() >= SIGNAL_INTERVAL {
            self.tell(|listener| listener.py().check_signals());
            self.last_look.set(Instant::now());
        }
        is_interrupted()
    }
}

/// Runs `work` without the GIL. Whatever goes wrong comes back as an ordinary exception.
fn guarded<T: Send>(py: Python<'_>, work: impl FnOnce() -> Result<T> + Send) -> PyResult<T> {
    let panicked = |_| {
        Err(Error::other(
            "dinosim met a fault of its own; please report the lines above, with the scenario",
        ))
    };
    let result = py.detach(|| catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(panicked));
    let result = result.map_err(|error| to_python(py, &error));
    take_raised(|_| false);
    take_interruption().map_or(result, Err)
}

pub fn toml_of(json: &str) -> Result<toml::Value> {
    let value: serde_json::Value = serde_json::from_str(json).map_err(Error::input)?;
    toml::Value::try_from(value).map_err(|cause| {
        Error::input(format!("the scenario holds a value that no key takes: {cause}"))
    })
}

/// What `dinosim._studies.Findings` is made from.
type Found = (String, Vec<Vec<String>>, Vec<String>, Vec<Drawn>, String, String);

fn found(findings: Findings) -> Found {
    let changes: serde_json::Map<_, _> = findings
        .changes
        .iter()
        .map(|change| (change.key.clone(), serde_json::json!(change.value)))
        .collect();
    let figures = findings.figures.iter().map(drawn).collect();
    (
        findings.plain(),
        findings.table.cells(),
        findings.sentences,
        figures,
        findings.file.1,
        serde_json::Value::Object(changes).to_string(),
    )
}

/// A scenario, and where and how it is to run.
#[pyclass(frozen)]
pub struct Call {
    /// A file, or else the keys as JSON.
    scenario: std::result::Result<PathBuf, String>,
    /// Each key, and its value as JSON.
    overrides: Vec<(String, String)>,
    /// The folder of the files that stand for values in memory.
    staged: PathBuf,
    plan: Plan,
    /// Whether its results folder has inputs in the first format.
    has_format_1: bool,
    listener: Py<PyAny>,
}

impl Call {
    fn load(&self) -> Result<Study> {
        let source = match &self.scenario {
            Ok(file) => Source::read(file)?,
            Err(keys) => Source::from_table(toml_of(keys)?.as_table().cloned().unwrap_or_default()),
        };
        let source = Source { staged: Some(self.staged.clone()), ..source };
        let overrides =
            self.overrides.iter().map(|(key, value)| Ok(Override::new(key, toml_of(value)?)));
        Study::load(source, &overrides.collect::<Result<Vec<_>>>()?, &registry()?)
    }

    fn perform<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&Study, &dyn Observer) -> Result<T> + Send,
    ) -> PyResult<T> {
        guarded(py, || {
            let observer =
                &Relay { listener: &self.listener, last_look: Cell::new(Instant::now()) };
            let study = self.load()?;
            let out = self.plan.out.as_ref().filter(|_| self.has_format_1 && !self.plan.force);
            let stored = out.and_then(|out| earlier_form(&study, out, observer));
            work(stored.as_ref().unwrap_or(&study), observer)
        })
    }
}

#[pymethods]
impl Call {
    #[new]
    #[allow(clippy::too_many_arguments, reason = "they are keywords in Python")]
    fn new(
        file: Option<PathBuf>,
        keys: String,
        overrides: Vec<(String, String)>,
        staged: PathBuf,
        out: Option<PathBuf>,
        command: String,
        threads: Option<NonZeroUsize>,
        force: bool,
        has_format_1: bool,
        listener: Py<PyAny>,
    ) -> Self {
        Self {
            scenario: file.ok_or(keys),
            overrides,
            staged,
            has_format_1,
            plan: Plan { out, command, threads, force, ..Plan::default() },
            listener,
        }
    }

    fn run(&self, py: Python<'_>) -> PyResult<Stored> {
        self.perform(py, |study, observer| self.plan.run(study, observer)).map(Stored)
    }

    fn check(&self, py: Python<'_>) -> PyResult<(String, Vec<String>)> {
        self.perform(py, |study, observer| check::check(study, 4, observer))
            .map(|diagnosis| (diagnosis.text, diagnosis.warnings))
    }

    fn why(&self, py: Python<'_>) -> PyResult<Found> {
        self.perform(py, |study, observer| experiments::why(study, &self.plan, observer)).map(found)
    }

    fn tune(
        &self,
        py: Python<'_>,
        keys: Vec<String>,
        target: Option<f64>,
        metric: Option<String>,
        by: Option<String>,
    ) -> PyResult<Found> {
        let options = Tune { keys, target, metric, by };
        self.perform(py, |study, observer| experiments::tune(study, &self.plan, &options, observer))
            .map(found)
    }

    fn stress(
        &self,
        py: Python<'_>,
        target: f64,
        vary: Vec<String>,
        tune: bool,
        metric: Option<String>,
        success: f64,
    ) -> PyResult<Found> {
        let read = |text: &String| {
            text.parse::<Vary>()
                .map_err(|fix| Error::input(format!("`{text}` is no range")).fix(fix))
        };
        self.perform(py, |study, observer| {
            let vary = vary.iter().map(read).collect::<Result<_>>()?;
            let options = Stress { target, vary, tune, metric, success };
            experiments::stress(study, &self.plan, &options, observer)
        })
        .map(found)
    }
}

/// Answers the requests of another process's study.
#[pyclass]
#[derive(Default)]
pub struct Worker(Server);

#[pymethods]
impl Worker {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    fn answer(&mut self, py: Python<'_>, request: &str) -> PyResult<Vec<u8>> {
        guarded(py, || self.0.answer(request, &registry()?))
    }
}

/// The key of a `--set` option, and its value as JSON.
#[pyfunction]
pub fn read_change(py: Python<'_>, text: &str) -> PyResult<(String, String)> {
    let refuse = |fix| to_python(py, &Error::input(format!("`{text}` is no change")).fix(fix));
    let change: Override = text.parse().map_err(refuse)?;
    Ok((change.key, serde_json::json!(change.value).to_string()))
}

/// Returns the exit status, and the first exception of the user's code if the command failed.
#[pyfunction]
pub fn command_line(py: Python<'_>, words: Vec<OsString>) -> PyResult<(u8, Option<PyErr>)> {
    guarded(py, || {
        let status = dinosim::command_line(words, &[], Some(&Interpreter));
        Ok((status, take_raised(|_| status != 0).map(|(_, raised)| raised)))
    })
}
