//! Searches whose next runs depend on their last.
//!
//! A search is a plain function of what is [`Known`]. Where it lacks a result it pauses, and is
//! called again from its start once that is there. So all searches' runs go in shared batches, and
//! get the same numbers each time, which lets a killed experiment resume.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use dinosim_core::Gradients;
use dinosim_core::spec::{Invalid, Record as Recording};
use dinosim_reports::store::Record;
use dinosim_reports::text::counted;

use super::faults::{Fault, remove};
use crate::error::{Error, Result};
use crate::observer::Observer;
use crate::plan::Plan;
use crate::runner::{Pool, Task, Trials};
use crate::scenario::{Case, Job, Override, Study, is_of_regime};
use crate::store::Store;

/// One algorithm of one case, with changed keys and without some faults.
#[derive(Debug, Clone)]
pub struct Variant {
    pub cell: usize,
    pub algorithm: usize,
    pub changes: Vec<Override>,
    without: BTreeSet<Fault>,
    /// Whether the algorithm has a `set`, which would undo a change of the scenario's own keys.
    has_set: bool,
}

impl Variant {
    pub fn of(study: &Study, cell: usize, algorithm: usize) -> Self {
        let has_set = study.cases[cell].scenario.algorithm[algorithm].set.is_some();
        Self { cell, algorithm, changes: Vec::new(), without: BTreeSet::new(), has_set }
    }

    #[must_use]
    pub fn with(&self, changes: impl IntoIterator<Item = Override>) -> Self {
        let mut varied = self.clone();
        let aimed = |change: Override| match self.has_set && is_of_regime(&change.key) {
            true => self.own(&format!("set.{}", change.key), change.value),
            false => change,
        };
        varied.changes.extend(changes.into_iter().map(aimed));
        varied
    }

    /// A change of one of its algorithm's keys.
    pub fn own(&self, key: &str, value: impl Into<toml::Value>) -> Override {
        Override::new(format!("algorithm.{}.{key}", self.algorithm).trim_end_matches('.'), value)
    }

    #[must_use]
    pub fn without(&self, faults: impl IntoIterator<Item = Fault>) -> Self {
        let mut varied = self.clone();
        varied.without.extend(faults);
        varied
    }

    /// The same with these faults back in place.
    #[must_use]
    pub fn restoring(&self, faults: &[Fault]) -> Self {
        let mut varied = self.clone();
        varied.without.retain(|fault| !faults.contains(fault));
        varied
    }

    pub fn lacks_all(&self, faults: &[Fault]) -> bool {
        faults.iter().all(|fault| self.without.contains(fault))
    }

    fn name(&self) -> String {
        let changes: Vec<&str> = self.changes.iter().map(|change| change.text.as_str()).collect();
        format!("{} {} {changes:?} {:?}", self.cell, self.algorithm, self.without)
    }

    pub fn case(&self, study: &Study) -> Result<Case> {
        let mut case = if self.changes.is_empty() {
            study.cases[self.cell].of(self.algorithm).clone()
        } else {
            study.varied(self.cell, self.algorithm, &self.changes)?
        };
        let keeps_batch = matches!(
            case.algorithms[self.algorithm].gradients,
            Gradients::Batches | Gradients::Samples
        );
        remove(
            &mut case.scenario,
            self.algorithm,
            &Vec::from_iter(self.without.iter().copied()),
            keeps_batch,
        );
        case.scenario.record = Recording { rows: 100, metric_rows: 20, ..Recording::default() };
        Ok(case)
    }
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
    runs: BTreeMap<(String, u64), Result<Record>>,
}

impl Known<'_> {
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
        let mut known = Known { study, runs: BTreeMap::new() };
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
            known
                .runs
                .insert((*key).clone(), Ok(Record { outages: None, links: Vec::new(), ..record }));
        }
        Ok(first + tasks.len())
    }
}

/// Refuses a sweep over any other key than those that the experiment sets itself.
pub fn refuse_sweep(study: &Study, command: &str, is_set: impl Fn(&str) -> bool) -> Result<()> {
    let Some((key, values)) = study.sweep.iter().find(|(key, _)| !is_set(key)) else {
        return Ok(());
    };
    let problem = format!("`{command}` works on one setting, and this scenario sweeps `{key}`");
    let fix = format!("choose a value, as with --set '{key}={}'", values[0].value);
    Err(study.source.error(&Invalid::new(format!("sweep.{key}"), problem, fix)))
}

/// One algorithm at one setting of the sweep.
pub struct Subject<'a> {
    pub name: String,
    pub variant: Variant,
    pub case: &'a Case,
}

/// Each algorithm at each setting. A swept key that the experiment sets itself makes no settings.
pub fn subjects(study: &Study, is_set: impl Fn(&str) -> bool) -> Vec<Subject<'_>> {
    let mut seen = BTreeSet::new();
    let mut subjects = Vec::new();
    for (cell, case) in study.cases.iter().enumerate() {
        let swept = case.swept.iter().filter(|(key, _)| !is_set(key));
        let setting: String = swept.map(|(key, value)| format!(", {key} = {value}")).collect();
        if !seen.insert(setting.clone()) {
            continue;
        }
        subjects.extend(case.scenario.algorithm.iter().enumerate().map(|(algorithm, spec)| {
            Subject {
                name: format!("{}{setting}", spec.label()),
                variant: Variant::of(study, cell, algorithm),
                case: case.of(algorithm),
            }
        }));
    }
    subjects
}
