//! A whole scenario file: its cases, and the runs that they come to.

use std::sync::{Mutex, PoisonError};

use dinosim_core::spec::Invalid;
use serde::{Deserialize, Serialize};
use toml::{Table, Value};

use super::agents::StoredAgents;
use super::case::{Case, Origin};
use super::keys::{self, Override, is_within};
use super::maker::objective_invalid;
use super::network_files::NetworkFiles;
use super::parse;
use super::registry::Registry;
use super::source::Source;
use super::sweep::{Sweep, Swept, flatten};
use crate::error::{Error, Result};

pub struct Study {
    pub source: Source,
    pub sweep: Sweep,
    pub cases: Vec<Case>,
    /// The keys after `--set`, without the sweep.
    pub(super) base: Table,
    pub registry: Registry,
    /// Where the keys of `--set` came from.
    origins: Vec<(String, Origin)>,
    files: Mutex<NetworkFiles>,
    agents: StoredAgents,
}

/// One run.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Job {
    pub run: usize,
    pub case: usize,
    pub algorithm: usize,
    pub trial: u64,
}

impl Study {
    /// Checks every case, and reads the network's files.
    pub fn load(source: Source, overrides: &[Override], registry: &Registry) -> Result<Self> {
        let mut study = Self::expand(source, overrides, registry)?;
        let cases = std::mem::take(&mut study.cases);
        study.cases =
            cases.into_iter().map(|case| study.with_files(case)).collect::<Result<_>>()?;
        Ok(study)
    }

    fn with_files(&self, mut case: Case) -> Result<Case> {
        let mut files = self.files.lock().unwrap_or_else(PoisonError::into_inner);
        case.read_network(&mut files, &self.source.directory)
            .map_err(|invalid| self.error(&case, &invalid))?;
        Ok(case)
    }

    /// Case number `cell`, with further changes.
    pub fn varied(&self, cell: usize, changes: &[Override]) -> Result<Case> {
        self.with_files(self.case(cell, changes)?)
    }

    /// Whether any of its code runs in an interpreter.
    pub fn is_hosted(&self) -> bool {
        self.cases.iter().any(|case| !case.fingerprints.is_empty())
    }

    pub(super) fn expand(
        source: Source,
        overrides: &[Override],
        registry: &Registry,
    ) -> Result<Self> {
        let registry = Registry { directory: source.directory.clone(), ..registry.clone() };
        let mut base = source.table()?;
        // `[algorithm]` for `[[algorithm]]` can mean only one thing.
        if let Some(single @ Value::Table(_)) = base.get_mut("algorithm") {
            *single = vec![single.clone()].into();
        }
        keys::spell_out_steps(&mut base);
        let mut sweep = Vec::new();
        base.remove("sweep")
            .map_or(Ok(()), |table| flatten(table, "", &mut sweep))
            .map_err(|invalid| source.error(&invalid))?;
        let mut origins = Vec::new();
        for Override { key, value, text } in overrides {
            let refuse = |problem: String| {
                Error::input(format!("{}, --set {text}: {problem}", source.path.display()))
            };
            // Setting a swept key, or a table around it, takes it out of the sweep.
            let swept = key.strip_prefix("sweep.").map(|key| key.replace('"', ""));
            sweep.retain(|(other, _)| !is_within(other, swept.as_ref().unwrap_or(key)));
            match swept {
                Some(key) => flatten(value.clone(), &key, &mut sweep)
                    .map_err(|invalid| refuse(invalid.to_string()))?,
                None => origins.extend(
                    keys::set(&mut base, key, value, &registry)
                        .map_err(refuse)?
                        .into_iter()
                        .map(|path| (path, Origin::Set(text.clone()))),
                ),
            }
        }
        let mut study = Self {
            source,
            sweep,
            cases: Vec::new(),
            base,
            registry,
            origins,
            files: Mutex::default(),
            agents: StoredAgents::default(),
        };
        let cells = study.sweep.iter().map(|(_, values)| values.len() as f64).product::<f64>();
        let mut runs = 0.0;
        while (study.cases.len() as f64) < cells {
            let case = study.case(study.cases.len(), &[])?;
            let limit = case.scenario.limits.runs;
            let left = cells - study.cases.len() as f64 - 1.0;
            runs += case.runs() as f64;
            study.cases.push(case);
            if runs + left > limit as f64 {
                let problem = format!(
                    "the study has at least {} runs, and the limit is {limit}",
                    runs + left
                );
                let invalid = Invalid::new(
                    if cells > 1.0 { "sweep" } else { "trials" },
                    problem,
                    "make it smaller, or raise the limit with --set limits.runs=N",
                );
                return Err(study.error(&study.cases[0], &invalid));
            }
        }
        Ok(study)
    }

    /// The swept keys and their values in case number `cell`.
    pub(super) fn values_of(&self, mut cell: usize) -> Vec<(&String, &Swept)> {
        let pick = |(key, values)| {
            let values: &Vec<Swept> = values;
            let value = &values[cell % values.len()];
            cell /= values.len();
            (key, value)
        };
        let mut picked: Vec<_> =
            self.sweep.iter().rev().map(|(key, values)| (key, values)).map(pick).collect();
        picked.reverse();
        picked
    }

    /// The keys of a case as the user gave them, and where the swept ones were set.
    pub(super) fn keys_of(
        &self,
        cell: usize,
        origins: &mut Vec<(String, Origin)>,
    ) -> Result<Table> {
        let mut table = self.base.clone();
        for (key, Swept { value, .. }) in self.values_of(cell) {
            let refuse = |problem: String| {
                self.source.error(&Invalid::new(format!("sweep.{key}"), problem, ""))
            };
            let paths = keys::set(&mut table, key, value, &self.registry).map_err(refuse)?;
            match origins
                .iter()
                .find(|(earlier, _)| paths.iter().any(|path| is_within(earlier, path)))
            {
                None => {}
                Some((_, Origin::Set(text))) => {
                    return Err(refuse(format!(
                        "this would overwrite --set {text}; set `{key}` itself, or leave it to the sweep"
                    )));
                }
                Some((path, _)) => {
                    return Err(refuse(format!(
                        "this overwrites `{path}`, which the sweep has set already; put it first, or remove one"
                    )));
                }
            }
            origins.extend(paths.into_iter().map(|path| (path, Origin::Sweep(key.clone()))));
        }
        Ok(table)
    }

    fn case(&self, cell: usize, changes: &[Override]) -> Result<Case> {
        let mut origins = self.origins.clone();
        let mut table = self.keys_of(cell, &mut origins)?;
        for Override { key, value, text } in changes {
            let refuse = |problem| {
                Error::input(format!("{}, with {text}: {problem}", self.source.path.display()))
            };
            let paths = keys::set(&mut table, key, value, &self.registry).map_err(refuse)?;
            origins.extend(paths.into_iter().map(|path| (path, Origin::Varied(text.clone()))));
        }
        self.agents.fill_in(&mut table, &self.source.directory);
        let case = parse::scenario(&table, &self.registry)
            .and_then(|scenario| Case::new(scenario, &self.registry));
        let case = case.map_err(|invalid| self.blame(&origins, &invalid))?;
        Ok(Case {
            swept: self
                .values_of(cell)
                .into_iter()
                .map(|(key, value)| (key.clone(), value.shown()))
                .collect(),
            origins,
            ..case
        })
    }

    /// The error, at the line or the `--set` that gave its key.
    fn blame(&self, origins: &[(String, Origin)], invalid: &Invalid) -> Error {
        let related = |(path, _): &&(String, Origin)| {
            is_within(&invalid.key, path)
                || (invalid.problem.contains(" key `") && is_within(path, &invalid.key))
        };
        match origins.iter().rfind(related) {
            None => self.source.error(invalid),
            Some((_, Origin::Sweep(key))) => {
                self.source.error(&Invalid { key: format!("sweep.{key}"), ..invalid.clone() })
            }
            Some((_, Origin::Varied(text))) => Error::input(format!(
                "{}, with {text}: {}",
                self.source.path.display(),
                invalid.problem
            ))
            .fix(&invalid.fix),
            Some((_, Origin::Set(text))) => Error::input(format!(
                "{}, --set {text}: {}",
                self.source.path.display(),
                invalid.problem
            ))
            .fix(&invalid.fix),
        }
    }

    pub fn error(&self, case: &Case, invalid: &Invalid) -> Error {
        self.blame(&case.origins, invalid)
    }

    pub fn objective_error(&self, case: &Case, error: &dinosim_objectives::Error) -> Error {
        self.error(case, &objective_invalid(error, &case.scenario.objective))
    }

    /// Every run, in the order of the results: by case, then algorithm, then trial.
    pub fn jobs(&self) -> Vec<Job> {
        let mut jobs = Vec::new();
        for (case, Case { algorithms, scenario, .. }) in self.cases.iter().enumerate() {
            for (algorithm, trial) in (0..algorithms.len())
                .flat_map(|algorithm| (0..scenario.trials).map(move |trial| (algorithm, trial)))
            {
                jobs.push(Job { run: jobs.len(), case, algorithm, trial });
            }
        }
        jobs
    }

    pub fn title(&self) -> String {
        let file =
            || self.source.path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        self.cases[0].scenario.title.clone().unwrap_or_else(file)
    }
}
