//! A study's finished runs.

use std::path::Path;

use dinosim_reports::present::Table;
use dinosim_reports::store::{Manifest, Record, Stored};
use dinosim_reports::study::groups;

use crate::error::{Error, Result};

#[derive(Debug)]
enum States {
    Stored(Box<Stored>),
    /// One entry for each record.
    Held(Vec<Vec<f64>>),
}

/// A study's finished runs: by swept combination, then algorithm, then trial.
#[derive(Debug)]
pub struct Results {
    #[doc(hidden)]
    pub manifest: Manifest,
    #[doc(hidden)]
    pub records: Vec<Record>,
    states: States,
}

impl Results {
    /// Opens a results folder.
    pub fn load(folder: impl AsRef<Path>) -> Result<Self> {
        let stored = Stored::open(folder.as_ref())?.of_a_study()?;
        let records = stored.records().collect();
        Ok(Self::in_folder(stored, records))
    }

    pub(crate) fn in_folder(stored: Stored, records: Vec<Record>) -> Self {
        Self {
            manifest: stored.manifest.clone(),
            records,
            states: States::Stored(Box::new(stored)),
        }
    }

    /// From the parts that [`all_states`](Self::all_states) and the hidden fields give.
    #[doc(hidden)]
    pub fn in_memory(manifest: Manifest, records: Vec<Record>, states: Vec<Vec<f64>>) -> Self {
        Self { manifest, records, states: States::Held(states) }
    }

    /// Each run's final estimates, one agent after another.
    #[doc(hidden)]
    pub fn all_states(&self) -> Result<Vec<Vec<f64>>> {
        self.runs().map(|run| Ok(run.states()?.concat())).collect()
    }

    /// Each run.
    pub fn runs(&self) -> impl ExactSizeIterator<Item = Run<'_>> {
        (0..self.records.len()).map(|index| Run { results: self, index })
    }

    /// The comparison table that `dinosim run` prints.
    pub fn table(&self) -> String {
        Table::comparison(&groups(&self.records), &self.manifest.sweep).plain()
    }
}

/// One algorithm on one trial.
#[derive(Debug, Clone, Copy)]
pub struct Run<'a> {
    results: &'a Results,
    index: usize,
}

impl<'a> Run<'a> {
    fn record(self) -> &'a Record {
        &self.results.records[self.index]
    }

    /// Its algorithm's label.
    pub fn label(self) -> &'a str {
        &self.record().summary.label
    }

    /// Its trial, from 0.
    pub fn trial(self) -> u64 {
        self.record().summary.trial
    }

    /// The value that a swept key had, as text.
    pub fn swept(self, key: &str) -> Option<String> {
        self.record().summary.sweep.get(key).map(dinosim_reports::store::cell_text)
    }

    /// Whether it diverged.
    pub fn diverged(self) -> bool {
        self.record().diverged()
    }

    /// What was measured to go wrong, in sentences; empty if nothing did.
    pub fn explanation(self) -> &'a str {
        &self.record().summary.explanation
    }

    /// A column of `metrics.csv`, such as `residual`, with NaN for an empty cell.
    pub fn column(self, name: &str) -> Option<Vec<f64>> {
        let record = self.record();
        record.columns.iter().any(|column| column == name).then(|| record.column(name).collect())
    }

    /// Each agent's final estimate.
    pub fn states(self) -> Result<Vec<Vec<f64>>> {
        let record = self.record();
        let by_agent = |all: &[f64]| all.chunks(record.dim).map(<[f64]>::to_vec).collect();
        match &self.results.states {
            States::Held(states) => Ok(by_agent(&states[self.index])),
            States::Stored(stored) => {
                let gone = || {
                    Error::other(format!(
                        "{}: run {} is no longer there",
                        stored.path.display(),
                        record.summary.run
                    ))
                };
                Ok(by_agent(&stored.states(record.summary.run).ok_or_else(gone)?))
            }
        }
    }
}
