//! A file's samples, before they are prepared.

use std::collections::BTreeMap;
use std::path::Path;

use super::options::{Missing, Options, Task};
use crate::names::{excerpt, listed};
use crate::{Budget, Error, Matrix, Reading, Result};

/// A target that is missing is NaN or empty, until its row is dropped.
#[derive(Debug, Clone, PartialEq)]
pub enum Targets {
    Numbers(Vec<f64>),
    Labels(Vec<String>),
}

/// Charges what so many rows take beside their features, until they are split among the agents: a
/// target, its copies, and some lists of rows. A label is a text, and so takes more.
pub(super) fn charge_rows(
    rows: usize,
    task: Task,
    budget: &Budget,
) -> std::result::Result<(), String> {
    budget.take(rows as f64 * if task == Task::Classification { 190.0 } else { 64.0 })
}

/// What the columns of the features stand for, so that a second file can be brought into line.
#[derive(Debug, Clone, PartialEq)]
pub(super) enum Meaning {
    /// Only their place is known.
    Places,
    /// LIBSVM's indices, from this one.
    Indices(usize),
    /// A column's name or place, and for a categorical one the value.
    Named(Vec<(String, Option<String>)>),
}

#[derive(Debug, Clone)]
pub struct Records {
    /// With `missing = "mean"`, NaN where a value is missing.
    pub features: Matrix,
    pub targets: Targets,
    /// Each row's agent, if the file says.
    pub owners: Vec<String>,
    /// The target and the first features by name, if they have names.
    pub relation: Option<String>,
    pub reading: Reading,
    pub(super) meaning: Meaning,
}

impl Records {
    pub(super) fn new(features: Matrix, targets: Targets, reading: Reading) -> Self {
        Self {
            features,
            targets,
            owners: Vec::new(),
            relation: None,
            reading,
            meaning: Meaning::Places,
        }
    }

    /// Cuts to `rows`, drops the rows with missing values, and states what is left.
    pub(super) fn finish(
        mut self,
        path: &Path,
        options: &Options,
        budget: &Budget,
    ) -> Result<Self> {
        let all = self.features.rows;
        let wanted = options.rows.unwrap_or(all);
        if wanted > all {
            let problem = format!("`rows` is {wanted}, and there are {all}; ask for fewer");
            return Err(Error::in_file(path, problem).at_key("rows"));
        }
        let imputes = options.missing == Some(Missing::Mean);
        let is_whole = |&row: &usize| {
            let targeted = match &self.targets {
                Targets::Numbers(numbers) => !numbers[row].is_nan(),
                Targets::Labels(labels) => !labels[row].is_empty(),
            };
            let owned = self.owners.get(row).is_none_or(|owner| !owner.is_empty());
            targeted
                && owned
                && (imputes || self.features.row(row).all(|(_, value)| !value.is_nan()))
        };
        let kept: Vec<usize> = (0..wanted).filter(is_whole).collect();
        if kept.is_empty() || self.features.columns == 0 {
            return Err(Error::in_file(
                path,
                "no row with a target and all its features is left; add some, or name another file",
            ));
        } else if kept.len() < all {
            self.keep(&kept, budget).map_err(|problem| Error::in_file(path, problem))?;
        }
        self.reading.count(kept.len(), "row");
        self.reading.count(self.features.columns, "feature");
        if self.features.is_sparse() {
            self.reading.count(self.features.values().len(), "stored value");
        }
        self.reading.facts.extend(self.relation.clone());
        self.reading.skip_some(all - wanted, "later row", "");
        self.reading.skip_some(wanted - kept.len(), "row", "with a missing value");
        Ok(self)
    }

    fn keep(&mut self, rows: &[usize], budget: &Budget) -> std::result::Result<(), String> {
        fn pick<T: Clone>(items: &[T], rows: &[usize]) -> Vec<T> {
            rows.iter().filter_map(|&row| items.get(row).cloned()).collect()
        }
        self.features = self.features.select(rows, None, budget)?;
        self.owners = pick(&self.owners, rows);
        self.targets = match &self.targets {
            Targets::Numbers(numbers) => Targets::Numbers(pick(numbers, rows)),
            Targets::Labels(labels) => Targets::Labels(pick(labels, rows)),
        };
        Ok(())
    }

    /// Gives these test rows the columns of `train`. An index or a category that `train` lacks
    /// would get no weight, and is left out.
    pub fn align_to(&mut self, train: &Self, path: &Path, budget: &Budget) -> Result<()> {
        let width = train.features.columns;
        let places: Vec<Option<usize>> = match (&self.meaning, &train.meaning) {
            (Meaning::Indices(own), Meaning::Indices(first)) => {
                let place = |column: usize| {
                    (column + own).checked_sub(*first).filter(|&place| place < width)
                };
                budget
                    .take(16.0 * self.features.columns as f64)
                    .map_err(|problem| Error::in_file(path, problem))?;
                (0..self.features.columns).map(place).collect()
            }
            (Meaning::Named(own), Meaning::Named(wanted)) if own != wanted => {
                let titles = |columns: &[(String, Option<String>)]| {
                    let titles =
                        columns.iter().map(|(title, value)| (title.clone(), value.is_some()));
                    titles.collect::<std::collections::BTreeSet<_>>()
                };
                if let Some((odd, _)) = titles(own).symmetric_difference(&titles(wanted)).next() {
                    let names = listed(titles(wanted).into_iter().map(|title| title.0), 8);
                    let problem = format!(
                        "the column `{}` is not alike in the test and the training file; give both the features {names}",
                        excerpt(odd)
                    );
                    return Err(Error::in_file(path, problem));
                }
                let places: BTreeMap<_, usize> = wanted.iter().zip(0..).collect();
                if places.len() < wanted.len() {
                    let problem = "its columns are not in the training data's order, and some have the same name; order or rename them";
                    return Err(Error::in_file(path, problem));
                }
                own.iter().map(|column| places.get(column).copied()).collect()
            }
            _ if self.features.columns == width => return Ok(()),
            _ => {
                let problem = format!(
                    "it has {} features, and the training file has {width}; give both the same",
                    self.features.columns
                );
                return Err(Error::in_file(path, problem));
            }
        };
        let strange = places.iter().filter(|place| place.is_none()).count();
        self.reading.skip_some(strange, "feature", "that the training file lacks");
        let place = |row: usize, column: usize| Some((row, places[column]?));
        let aligned = self.features.rearranged(self.features.rows, width, place, budget);
        self.features = aligned.map_err(|problem| Error::in_file(path, problem))?;
        Ok(())
    }
}
