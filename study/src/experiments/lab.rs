//! Searches whose next runs depend on their last.
//!
//! A search is a plain function of what is [`Known`]. Where it lacks a result it pauses, and is
//! called again from its start once that is there. So all searches' runs go in shared batches, and
//! get the same numbers each time, which lets a killed experiment resume.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ops::Range;

use dinosim_core::spec::Invalid;
use dinosim_reports::store::{LEADING, Record};
use dinosim_reports::text::counted;

use super::variant::Variant;
use crate::error::{Error, Result};
use crate::observer::Observer;
use crate::plan::Plan;
use crate::runner::{Pool, Task, Trials, WRONG_GRADIENT};
use crate::scenario::{Job, Study};
use crate::store::Store;

/// The further columns that a search may read.
const COLUMNS: [&str; 6] =
    ["gradients", "epochs", "gradient_norm", "accuracy", "tracking_error", "steady_error"];

/// What is known of a case's problem without a run, from its first trial.
#[derive(Debug, Clone)]
pub struct Problem {
    /// L/μ of the mean function; infinite if it is flat in some direction.
    pub condition: Option<f64>,
    pub wrong_gradient: Option<String>,
    pub moves: bool,
    pub has_optimum: bool,
}

pub enum Pause {
    Needs(Vec<(Variant, u64)>),
    Failed(Error),
}

impl From<Error> for Pause {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

pub type Step<T> = std::result::Result<T, Pause>;

/// A variant's trials, or why its scenario is refused.
pub type Measured<'a> = Result<Vec<&'a Record>>;

pub struct Known<'a> {
    pub study: &'a Study,
    trials: &'a Trials,
    problems: RefCell<BTreeMap<usize, Problem>>,
    runs: BTreeMap<(String, u64), Result<Record>>,
}

impl Known<'_> {
    pub fn problem(&self, cell: usize) -> Result<Problem> {
        if let Some(problem) = self.problems.borrow().get(&cell) {
            return Ok(problem.clone());
        }
        let trial = self.trials.get(self.study, self.study.cases[cell].of(0), 0, None)?;
        let mut warnings = trial.objective_warnings().iter();
        let problem = Problem {
            condition: trial
                .curvatures()
                .map(|found| found.mean.smoothness / found.mean.strong_convexity),
            wrong_gradient: warnings.find(|text| text.starts_with(WRONG_GRADIENT)).cloned(),
            moves: trial.objective().moves(),
            has_optimum: trial.has_optimum(&self.study.cases[cell]),
        };
        self.problems.borrow_mut().insert(cell, problem.clone());
        Ok(problem)
    }

    pub fn each(&self, variants: &[Variant], trials: &Range<u64>) -> Step<Vec<Measured<'_>>> {
        let mut needs = Vec::new();
        let mut found = Vec::new();
        for variant in variants {
            let name = variant.name();
            let runs: Vec<_> =
                trials.clone().map(|trial| self.runs.get(&(name.clone(), trial))).collect();
            needs.extend(
                trials
                    .clone()
                    .zip(&runs)
                    .filter(|(_, run)| run.is_none())
                    .map(|(trial, _)| (variant.clone(), trial)),
            );
            found.push(
                runs.into_iter().flatten().map(|run| run.as_ref().map_err(Error::clone)).collect(),
            );
        }
        if needs.is_empty() { Ok(found) } else { Err(Pause::Needs(needs)) }
    }

    /// For a variant that must be valid.
    pub fn one(&self, variant: &Variant, trials: &Range<u64>) -> Step<Vec<&Record>> {
        Ok(self.each(std::slice::from_ref(variant), trials)?.remove(0)?)
    }
}

/// The answers of several searches, which pause together.
pub fn together<T>(steps: impl IntoIterator<Item = Step<T>>) -> Step<Vec<T>> {
    let mut answers = Vec::new();
    let mut needs = Vec::new();
    for step in steps {
        match step {
            Ok(answer) => answers.push(answer),
            Err(Pause::Needs(more)) => needs.extend(more),
            Err(failed) => return Err(failed),
        }
    }
    if needs.is_empty() { Ok(answers) } else { Err(Pause::Needs(needs)) }
}

/// An experiment that is about to start.
pub struct Lab<'a> {
    pub study: &'a Study,
    pub plan: &'a Plan,
    pub observer: &'a dyn Observer,
    pub command: &'static str,
    /// All else that decides its runs.
    pub options: String,
    pub planned: usize,
    /// A column that it reads beside the usual ones.
    pub metric: Option<&'a str>,
}

impl Lab<'_> {
    fn within_limit(&self, runs: usize) -> Result<()> {
        let case = &self.study.cases[0];
        let limit = case.scenario.limits.runs;
        if runs as u64 <= limit {
            return Ok(());
        }
        let problem =
            format!("`{}` needs about {runs} runs, and the limit is {limit}", self.command);
        let fix = "use fewer trials or algorithms, or raise the limit with --set limits.runs=N";
        Err(self.study.error(case, &Invalid::new("limits.runs", problem, fix)))
    }

    /// Makes the runs that `search` asks for until it has its answer. Returns that, the store, and
    /// the number of runs.
    pub fn pursue<T>(&self, search: impl Fn(&Known<'_>) -> Step<T>) -> Result<(T, Store, usize)> {
        let Self { study, plan, observer, .. } = *self;
        self.within_limit(self.planned)?;
        let trials = Trials::default();
        let case = &study.cases[0];
        let first = trials.checked(study, case, 0)?;
        let each = case.footprint().bytes + first.file_bytes();
        trials.keep((0.25e9 * case.scenario.limits.memory_gb / each.max(1e6)) as usize);
        let identity = if plan.out.is_some() { study.identity()? } else { study.in_memory()? };
        let store =
            plan.store(study, &identity.of_experiment(self.command, &self.options), observer)?;
        observer.note(&format!(
            "{}: `{}` plans about {}",
            study.source.path.display(),
            self.command,
            counted(self.planned, "run")
        ));

        let mut pool =
            Pool::new(study, &trials, &store, observer, first, plan.threads(), self.planned);
        let mut known =
            Known { study, trials: &trials, problems: RefCell::default(), runs: BTreeMap::new() };
        let mut made = 0;
        let answer = loop {
            match search(&known) {
                Ok(answer) => break answer,
                Err(Pause::Failed(error)) => return Err(error),
                Err(Pause::Needs(needs)) => {
                    made = self.make(needs, made, &mut known, &mut pool, &store)?
                }
            }
        };
        pool.skip(self.planned.saturating_sub(made));
        drop(pool);
        Ok((answer, store, made))
    }

    /// Numbers the runs from `first`, and returns the next free number.
    fn make(
        &self,
        needs: Vec<(Variant, u64)>,
        first: usize,
        known: &mut Known<'_>,
        pool: &mut Pool<'_>,
        store: &Store,
    ) -> Result<usize> {
        let needs: BTreeMap<(String, u64), Variant> =
            needs.into_iter().map(|(variant, trial)| ((variant.name(), trial), variant)).collect();
        let mut cases = BTreeMap::new();
        for ((name, _), variant) in &needs {
            cases.entry(name).or_insert_with(|| variant.case(self.study));
        }
        let mut tasks = Vec::new();
        for (key, variant) in &needs {
            let job = Job {
                run: first + tasks.len(),
                case: variant.cell,
                algorithm: variant.algorithm,
                trial: key.1,
            };
            match &cases[&key.0] {
                Ok(case) => tasks.push((key, Task { case, job, reported: false })),
                Err(error) => drop(known.runs.insert(key.clone(), Err(error.clone()))),
            }
        }
        self.within_limit(first + tasks.len())?;
        let mut open: Vec<Task<'_>> = tasks.iter().map(|(_, task)| *task).collect();
        if first == 0 {
            pool.confirm_stored(&open)?;
        }
        open.retain(|task| store.record(task.job.run).is_none());
        pool.skip(tasks.len() - open.len());
        pool.run(open)?;
        for (key, task) in &tasks {
            let record = store.record(task.job.run).ok_or_else(|| {
                Error::other(
                    "a finished run has gone from the results folder; run the same command again",
                )
            })?;
            known.runs.insert((*key).clone(), Ok(self.essentials(record)?));
        }
        Ok(first + tasks.len())
    }

    /// Thousands of runs stay in memory, and so keep only what a search reads.
    fn essentials(&self, mut record: Record) -> Result<Record> {
        if let Some(metric) = self.metric.filter(|&metric| record.column(metric).all(f64::is_nan)) {
            let has_values = |column: &&String| record.column(column).any(f64::is_finite);
            let columns: Vec<&str> =
                record.columns.iter().filter(has_values).map(String::as_str).collect();
            let problem =
                format!("the runs of `{}` have no values of `{metric}`", record.summary.label);
            return Err(
                Error::input(problem).fix(format!("give --metric one of: {}", columns.join(", ")))
            );
        }
        let is_read = |column: &str| {
            LEADING.contains(&column) || COLUMNS.contains(&column) || self.metric == Some(column)
        };
        let kept: Vec<bool> = record.columns.iter().map(|column| is_read(column)).collect();
        for row in &mut record.rows {
            *row =
                row.iter().zip(&kept).filter(|(_, kept)| **kept).map(|(value, _)| *value).collect();
            row.shrink_to_fit();
        }
        record.columns.retain(|column| is_read(column));
        record.summary.ledger = None;
        record.summary.time_use = None;
        Ok(Record { outages: None, links: Vec::new(), ..record })
    }
}
