//! What an experiment runs: one algorithm at one setting, changed.

use std::collections::BTreeSet;

use dinosim_core::Gradients;
use dinosim_core::spec::Record as Recording;

use super::faults::{Fault, remove};
use crate::error::Result;
use crate::scenario::{Case, Override, Study, is_of_regime};

const ROWS: u64 = 100;

/// Which of the targets in `[stop]` end a run.
#[derive(Debug, Clone, Copy)]
enum Targets {
    All,
    /// The objective's own metrics are then in every row.
    None,
    Only(&'static str),
}

/// One algorithm of one case, with changed keys and without some faults.
#[derive(Debug, Clone)]
pub struct Variant {
    pub cell: usize,
    pub algorithm: usize,
    pub changes: Vec<Override>,
    without: BTreeSet<Fault>,
    /// Whether the algorithm has a `set`, which would undo a change of the scenario's own keys.
    has_set: bool,
    targets: Targets,
}

impl Variant {
    pub fn of(study: &Study, cell: usize, algorithm: usize) -> Self {
        Self {
            cell,
            algorithm,
            changes: Vec::new(),
            without: BTreeSet::new(),
            has_set: study.cases[cell].scenario.algorithm[algorithm].set.is_some(),
            targets: Targets::All,
        }
    }

    #[must_use]
    pub fn with(&self, changes: impl IntoIterator<Item = Override>) -> Self {
        let aimed = |change: Override| match self.has_set && is_of_regime(&change.key) {
            true => self.own(&format!("set.{}", change.key), change.value),
            false => change,
        };
        let mut varied = self.clone();
        for change in changes.into_iter().map(aimed) {
            varied.changes.retain(|earlier| earlier.key != change.key);
            varied.changes.push(change);
        }
        varied
    }

    /// A change of one of its algorithm's keys.
    pub fn own(&self, key: &str, value: impl Into<toml::Value>) -> Override {
        Override::new(format!("algorithm.{}.{key}", self.algorithm).trim_end_matches('.'), value)
    }

    #[must_use]
    pub fn without<'f>(&self, faults: impl IntoIterator<Item = &'f Fault>) -> Self {
        let mut varied = self.clone();
        varied.without.extend(faults.into_iter().cloned());
        varied
    }

    /// The same with every fault back in place.
    #[must_use]
    pub fn with_faults(&self) -> Self {
        Self { without: BTreeSet::new(), ..self.clone() }
    }

    #[must_use]
    pub fn running_on(&self) -> Self {
        Self { targets: Targets::None, ..self.clone() }
    }

    /// The same with this target on a column, and no other.
    #[must_use]
    pub fn stopping_at(&self, (column, target): (&'static str, f64)) -> Self {
        let aimed = self.with([Override::new(format!("stop.{column}").as_str(), target)]);
        Self { targets: Targets::Only(column), ..aimed }
    }

    pub fn lacks_faults(&self) -> bool {
        !self.without.is_empty()
    }

    /// What tells it from every other.
    pub(super) fn name(&self) -> String {
        let changes: Vec<&str> = self.changes.iter().map(|change| change.text.as_str()).collect();
        let without: Vec<String> = self.without.iter().map(Fault::key).collect();
        format!("{} {} {changes:?} {without:?} {:?}", self.cell, self.algorithm, self.targets)
    }

    pub fn case(&self, study: &Study) -> Result<Case> {
        let gradients = study.cases[self.cell].algorithms[self.algorithm].gradients;
        let keeps_batch = matches!(gradients, Gradients::Batches | Gradients::Samples);
        let faults = Vec::from_iter(self.without.iter().cloned());
        study.varied(self.cell, self.algorithm, &self.changes, |scenario| {
            remove(scenario, self.algorithm, &faults, keeps_batch);
            scenario.record = Recording { rows: ROWS, ..Recording::default() };
            match self.targets {
                Targets::All => {}
                Targets::Only(column) => {
                    scenario.stop = scenario.stop.with_only_target(Some(column))
                }
                Targets::None => {
                    scenario.stop = scenario.stop.with_only_target(None);
                    scenario.record.metric_rows = ROWS;
                }
            }
        })
    }
}

/// One algorithm at one setting of the sweep.
pub struct Candidate<'a> {
    pub label: &'a str,
    /// The swept keys that make its setting, and their values.
    pub swept: Vec<(&'a String, &'a serde_json::Value)>,
    pub variant: Variant,
    pub case: &'a Case,
}

impl<'a> Candidate<'a> {
    /// Each algorithm at each setting. A swept key that the experiment sets itself makes no settings.
    pub fn all(study: &'a Study, is_set: impl Fn(&str) -> bool) -> Vec<Self> {
        let mut seen = BTreeSet::new();
        let mut all = Vec::new();
        for (cell, case) in study.cases.iter().enumerate() {
            let swept: Vec<_> = case.swept.iter().filter(|(key, _)| !is_set(key)).collect();
            if seen.insert(format!("{swept:?}")) {
                all.extend(case.scenario.algorithm.iter().enumerate().map(|(algorithm, spec)| {
                    Self {
                        label: spec.label(),
                        swept: swept.clone(),
                        variant: Variant::of(study, cell, algorithm),
                        case: case.of(algorithm),
                    }
                }));
            }
        }
        all
    }

    pub fn name(&self) -> String {
        let setting = self.swept.iter().map(|(key, value)| format!(", {key} = {value}"));
        self.label.to_owned() + &setting.collect::<String>()
    }
}
