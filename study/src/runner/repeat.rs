//! Whether Python code still gives a stored run's numbers.
//!
//! No hash covers all that code can read. But runs are deterministic, so the start of one is made again.

use std::collections::BTreeSet;

use dinosim_core::engine::Until;
use dinosim_core::spec::Failure;
use dinosim_reports::store::{Record, Stored};
use dinosim_reports::text::short;
use serde_json::{Value, json};

use super::job::{Task, TracePaths};
use super::trial::{Trial, Trials};
use crate::error::Result;
use crate::observer::{Cancelling, Observer};
use crate::scenario::{Maker, Study};

/// A run is repeated up to its last row within this time, or else to its second row.
const SPAN: f64 = 50.0;
/// Another machine may round otherwise: by this share of a column's largest value.
const ROUNDING: f64 = 1e-9;
const COLUMNS: [&str; 6] =
    ["time", "bits", "residual", "objective_gap", "disagreement", "gradient_norm"];

pub const RANDOM: &str =
    "the Python code gives other numbers each time; draw only from me.rng and the objective's seed";

pub enum Repeat {
    Same,
    /// The code gives other numbers now, as the text says.
    Changed(String),
    /// It gives other numbers each time, so nothing can be told.
    Random,
}

/// What tells a run's Python code from another's; `None` if it has none. A number among its keys is
/// unlikely to change what it reads.
fn code_of(task: Task<'_>) -> Option<String> {
    let scenario = &task.case.scenario;
    let spec = &scenario.algorithm[task.job.algorithm];
    let no_number = |value: &&Value| !value.is_number();
    let is_python = matches!(task.case.maker, Maker::Plugin { host: Some(_), .. });
    let objective =
        is_python.then(|| scenario.objective.values().filter(no_number).collect::<Vec<_>>());
    let keys: Vec<_> = spec.parameters.values().filter(no_number).collect();
    let method = spec.plugin.as_ref().map(|file| json!([file, spec.name, keys]));
    let attacks = scenario.network.failures.iter().filter_map(Failure::script);
    let functions: Vec<_> = attacks.chain(scenario.observe.as_deref()).collect();
    let has_code = is_python || method.is_some() || !functions.is_empty();
    has_code.then(|| json!([objective, method, functions]).to_string())
}

/// The first number in which a run's start differs from that of the `earlier` one.
pub fn difference(earlier: &Record, start: &Record) -> Option<String> {
    let differ = |name: &str, old: &[f64], new: &[f64], floor: f64| {
        let size = old.iter().map(|value| value.abs()).fold(0.0, f64::max);
        let is_off =
            |(old, new): &(&f64, &f64)| (*old - *new).abs() > ROUNDING * size + floor + 1e-13;
        let (old, new) = old.iter().zip(new).find(is_off)?;
        Some(format!("{name} was {}, and differs by {} now", short(*old), short((new - old).abs())))
    };
    // A later release may have added columns at the end.
    if earlier.dim != start.dim || !start.columns.starts_with(&earlier.columns) {
        return Some("the dimension or the metrics are others now".into());
    }
    let optima = earlier.summary.optimum.as_ref().zip(start.summary.optimum.as_ref());
    let moved = optima.and_then(|(old, new)| {
        differ("an entry of x*", old.x.as_ref()?, new.x.as_ref()?, old.accuracy? + new.accuracy?)
    });
    let in_column = |name: &str| {
        let old: Vec<f64> = earlier.column(name).take(start.rows.len()).collect();
        let new: Vec<f64> = start.column(name).collect();
        differ(&format!("`{name}`"), &old, &new, earlier.floor(name) + start.floor(name))
    };
    moved.or_else(|| {
        COLUMNS.into_iter().chain(earlier.named.iter().map(String::as_str)).find_map(in_column)
    })
}

/// A run up to the time `until`, or else its first rounds.
pub fn start_of_run(
    study: &Study,
    trial: &Trial,
    task: Task<'_>,
    until: Option<f64>,
    observer: &dyn Observer,
) -> Result<Record> {
    let until = Until { time: until.unwrap_or(SPAN).ceil() as u64, watcher: &Cancelling(observer) };
    let unreported = Task { reported: false, ..task };
    let mut record =
        unreported.perform(study, trial, TracePaths::default(), &until, &|_| {})?.record;
    // A whole run may end with another x* than its start has.
    let has_departure = task.case.scenario.network.failures.iter().any(Failure::has_departure);
    if has_departure || trial.objective().moves() {
        record.summary.optimum.iter_mut().for_each(|optimum| optimum.x = None);
    }
    Ok(record)
}

/// Repeats the start of one stored run for each piece of Python code among the tasks.
pub fn repeat_starts(
    study: &Study,
    trials: &Trials,
    tasks: &[Task<'_>],
    stored: &Stored,
    observer: &dyn Observer,
) -> Result<Repeat> {
    let mut checked = BTreeSet::new();
    let mut held = None;
    for &task in tasks {
        let Some(code) = code_of(task).filter(|code| !checked.contains(code)) else { continue };
        let Some(record) = stored.record(task.job.run) else { continue };
        checked.insert(code);
        let second = record.column("time").nth(1).unwrap_or(0.0);
        let time = record.column("time").filter(|&time| time <= SPAN).fold(second, f64::max);
        let trial = trials.get(study, task.case, task.job.trial, held.take())?;
        let start = |trial| start_of_run(study, trial, task, Some(time), observer);
        let first = start(&trial)?;
        if let Some(change) = difference(&record, &first) {
            // The objective is built anew, since it may be what draws at random.
            let fresh = Trials::default().get(study, task.case, task.job.trial, None)?;
            return Ok(match difference(&first, &start(&fresh)?) {
                Some(_) => Repeat::Random,
                None => Repeat::Changed(format!("in {}, {change}", task.name())),
            });
        }
        held = Some(trial);
    }
    Ok(Repeat::Same)
}
