//! A whole scenario file: its cases, and the runs that they come to.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use dinosim_core::spec::{Invalid, under};
use serde::{Deserialize, Serialize};
use toml::{Table, Value};

use super::agents::StoredAgents;
use super::case::Case;
use super::keys::{self, Origin, Override, is_within};
use super::maker::objective_invalid;
use super::network_files::NetworkFiles;
use super::parse;
use super::regime::{self, Set};
use super::registry::Registry;
use super::setting::{Setting, take_settings};
use super::source::Source;
use super::sweep::{Sweep, Swept, flatten};
use super::table::Scenario;
use crate::error::{Error, Result};

pub struct Study {
    pub source: Source,
    pub sweep: Sweep,
    pub(super) settings: Vec<Setting>,
    pub cases: Vec<Case>,
    /// The keys after `--set`, without the sweep and the settings.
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
        let mut read = |case: &mut Case| {
            let read = case.read_files(&mut files, &self.source.directory);
            read.map_err(|invalid| self.error(case, &invalid))
        };
        read(&mut case)?;
        case.regimes.values_mut().try_for_each(read)?;
        self.share_names(&mut case)?;
        Ok(case)
    }

    /// Data may go to the agents by their names, so those must be the same for all algorithms.
    fn share_names(&self, case: &mut Case) -> Result<()> {
        for regime in case.regimes.values().filter(|regime| !regime.names.is_empty()) {
            if case.names.is_empty() {
                case.names.clone_from(&regime.names);
            } else if case.names != regime.names {
                let problem = "this topology names other agents than another of the scenario";
                let fix = "give all the same nodes, or number them from 0";
                return Err(self.error(regime, &Invalid::new("network.topology", problem, fix)));
            }
        }
        case.regimes.values_mut().for_each(|regime| regime.names.clone_from(&case.names));
        Ok(())
    }

    /// Case number `cell` with further changes, as it is for one algorithm. `adjust` has the last
    /// word, before anything is checked or read.
    pub fn varied(
        &self,
        cell: usize,
        algorithm: usize,
        changes: &[Override],
        adjust: impl FnOnce(&mut Scenario),
    ) -> Result<Case> {
        let given = &self.cases[cell];
        let (mut table, mut origins) = self.changed_keys(cell, changes)?;
        let mut scenario = parse::scenario(&table, &self.registry);
        if let Some(set) =
            scenario.as_ref().ok().and_then(|own| own.algorithm[algorithm].set.clone())
        {
            let applied = regime::apply(&mut table, algorithm, &set, &self.registry, &mut origins);
            scenario = applied.and_then(|()| parse::scenario(&table, &self.registry));
        }
        let case = scenario.and_then(|mut scenario| {
            for (spec, given) in scenario.algorithm.iter_mut().zip(&given.scenario.algorithm) {
                spec.label = spec.label.take().or_else(|| given.label.clone());
                spec.set = None;
            }
            adjust(&mut scenario);
            let case = Case::new(scenario, &self.registry)?;
            case.check_run(algorithm).map(|()| case)
        });
        let case = case.map_err(|invalid| self.blame(&origins, &invalid))?;
        let differences = given.of(algorithm).differences.clone();
        let mut case =
            self.with_files(Case { swept: given.swept.clone(), origins, differences, ..case })?;
        if case.names.is_empty() && case.scenario.network.agents == given.names.len() {
            case.names.clone_from(&given.names);
        }
        Ok(case)
    }

    /// Whether any of its code runs in an interpreter.
    pub fn is_hosted(&self) -> bool {
        self.cases.iter().any(|case| case.all_fingerprints().next().is_some())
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
        keys::spell_out(&mut base, &registry);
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
        let mut settings = take_settings(&mut base).map_err(|invalid| source.error(&invalid))?;
        // `--set` wins over a setting.
        let is_set = |path: &String| {
            origins.iter().any(|(set, _)| is_within(path, set) || is_within(set, path))
        };
        for setting in settings.iter_mut().filter(|_| !origins.is_empty()) {
            setting.changes.retain(|key, value| {
                let paths = keys::set(&mut base.clone(), key, value, &registry);
                !paths.is_ok_and(|paths| paths.iter().any(is_set))
            });
        }
        let mut study = Self {
            source,
            sweep,
            settings,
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
            let case = study.case(study.cases.len())?;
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

    fn apply_settings(
        &self,
        cell: usize,
        table: &mut Table,
        origins: &mut Vec<(String, Origin)>,
    ) -> Result<()> {
        for (index, setting) in self.settings.iter().enumerate() {
            let applies = setting.applies(table, &self.values_of(cell));
            let applies = under(format_args!("setting.{index}.where"), applies);
            if !applies.map_err(|invalid| self.source.error(&invalid))? {
                continue;
            }
            let place = format!("setting.{index}.set");
            for (key, value) in &setting.changes {
                let refuse = |problem| self.source.error(&Invalid::new(&place, problem, ""));
                let paths = keys::set(table, key, value, &self.registry).map_err(refuse)?;
                origins.extend(paths.into_iter().map(|path| (path, Origin::Table(place.clone()))));
            }
        }
        Ok(())
    }

    /// A case's keys with further changes, and where each that the file does not give came from.
    fn changed_keys(
        &self,
        cell: usize,
        changes: &[Override],
    ) -> Result<(Table, Vec<(String, Origin)>)> {
        let mut origins = self.origins.clone();
        let mut table = self.keys_of(cell, &mut origins)?;
        self.apply_settings(cell, &mut table, &mut origins)?;
        for Override { key, value, text } in changes {
            let refuse = |problem| {
                Error::input(format!("{}, with {text}: {problem}", self.source.path.display()))
            };
            let paths = keys::set(&mut table, key, value, &self.registry).map_err(refuse)?;
            origins.extend(paths.into_iter().map(|path| (path, Origin::Varied(text.clone()))));
        }
        self.agents.fill_in(&mut table, &self.source.directory);
        Ok((table, origins))
    }

    fn case(&self, cell: usize) -> Result<Case> {
        let (table, origins) = self.changed_keys(cell, &[])?;
        let case = parse::scenario(&table, &self.registry)
            .and_then(|scenario| Case::new(scenario, &self.registry));
        let case = case.map_err(|invalid| self.blame(&origins, &invalid))?;
        let mut case = Case {
            swept: self
                .values_of(cell)
                .into_iter()
                .map(|(key, value)| (key.clone(), value.shown()))
                .collect(),
            origins,
            ..case
        };
        let mut regimes = BTreeMap::new();
        for (index, spec) in case.scenario.algorithm.iter().enumerate() {
            match &spec.set {
                None => case.check_run(index).map_err(|invalid| self.error(&case, &invalid))?,
                Some(set) => drop(regimes.insert(index, self.regime(&case, &table, index, set)?)),
            }
        }
        case.regimes = regimes;
        Ok(case)
    }

    /// The case that came from these keys, as it is for an algorithm with a `set`.
    fn regime(&self, case: &Case, table: &Table, algorithm: usize, set: &Set) -> Result<Case> {
        let mut table = table.clone();
        let mut origins = case.origins.clone();
        regime::apply(&mut table, algorithm, set, &self.registry, &mut origins)
            .map_err(|invalid| self.error(case, &invalid))?;
        let own = parse::scenario(&table, &self.registry)
            .and_then(|scenario| case.under(scenario, &self.registry));
        let own = own.and_then(|own| own.check_run(algorithm).map(|()| own));
        let own = own.map_err(|invalid| {
            let label = case.scenario.algorithm[algorithm].label();
            let problem = format!("with the `set` of `{label}`, {}", invalid.problem);
            self.blame(&origins, &Invalid { problem, ..invalid })
        })?;
        Ok(Case { origins, differences: regime::differences(set, &case.scenario.timing), ..own })
    }

    /// The error, at the line or the `--set` that gave its key.
    fn blame(&self, origins: &[(String, Origin)], invalid: &Invalid) -> Error {
        let related = |(path, _): &&(String, Origin)| {
            is_within(&invalid.key, path)
                || (invalid.problem.contains(" key `") && is_within(path, &invalid.key))
        };
        let last = origins.iter().rposition(|origin| related(&origin));
        match last.map(|last| &origins[last]) {
            None => self.source.error(invalid),
            Some((_, Origin::Table(place))) => {
                let key = format!("{place}.{}", invalid.key);
                self.blame(&origins[..last.unwrap_or(0)], &Invalid { key, ..invalid.clone() })
            }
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
