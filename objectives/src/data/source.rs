//! A data file and what to do with it: the keys that the two regressions share.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use dinosim_formats::names::listed;
use dinosim_formats::samples::{self, Options, Records, Targets, Task};
use dinosim_formats::{Budget, File, Matrix};
use dinosim_support::random::{Purpose, shuffle, stream};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::cache::shared;
use super::classes::number_classes;
use super::dataset::{Dataset, Samples};
use super::prepare::{Sides, is_worth_sparse};
use super::split::{Shares, Split};
use crate::context::Context;
use crate::{Error, Result};

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum RowScale {
    L2,
    None,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct Source {
    /// A table, a LIBSVM file or a file of arrays, plain or compressed.
    pub data: PathBuf,
    /// A second file of the same form to test on, instead of `holdout`.
    test_data: Option<PathBuf>,
    #[serde(flatten)]
    options: Options,
    /// Scale each feature to variance 1 over the training rows, and shift it to mean 0 as `centre` says.
    standardize: bool,
    /// Whether `standardize` shifts the features. By default it does, unless they are held sparse; `true` makes them dense.
    centre: Option<bool>,
    /// `l2` scales each row to length 1, after `standardize` and before `bias`.
    normalize: Option<RowScale>,
    /// Append a feature that is always 1.
    pub bias: bool,
    /// The share of rows held out for testing. They are the same rows in every trial.
    holdout: f64,
    /// Chooses the held-out rows.
    holdout_seed: u64,
    /// How rows are assigned to agents without `agent_column`. By default `iid`.
    split: Option<Split>,
}

/// Blames `key` for an error that blames none.
fn blaming(key: &'static str) -> impl Fn(dinosim_formats::Error) -> Error {
    move |error| {
        dinosim_formats::Error { key: error.key.filter(|_| key == "data").or(Some(key)), ..error }
            .into()
    }
}

impl Source {
    fn check(&self) -> Result<()> {
        let faults = [
            (
                self.data.as_os_str().is_empty(),
                "name",
                "there is no data file; add data = \"table.csv\"",
            ),
            (
                !(0.0..1.0).contains(&self.holdout),
                "holdout",
                "`holdout` must be at least 0 and below 1, such as 0.2",
            ),
            (
                self.holdout > 0.0 && self.test_data.is_some(),
                "holdout",
                "`holdout` and `test_data` both give the test rows; keep one",
            ),
            (
                self.options.agent_column.is_some() && self.split.is_some(),
                "split",
                "`split` and `agent_column` both assign the rows; keep one",
            ),
            (self.options.rows == Some(0), "rows", "`rows` is 0; set it to 1 or more"),
            (
                self.centre.is_some() && !self.standardize,
                "centre",
                "`centre` would be ignored; add standardize = true, or remove it",
            ),
        ];
        match faults.into_iter().find(|fault| fault.0) {
            Some((_, key, problem)) => Err(Error::new(problem).at_key(key)),
            None => Ok(()),
        }
    }

    /// The data set, and each agent's rows of it.
    pub fn load(&self, task: Task, context: Context<'_>) -> Result<(Arc<Dataset>, Shares)> {
        self.check()?;
        let files = [Some(&self.data), self.test_data.as_ref()].into_iter().flatten();
        let files: Vec<PathBuf> = files.map(|file| context.directory.join(file)).collect();
        let options =
            format!("{task:?} {} {:?}", context.memory_gb, Self { split: None, ..self.clone() });
        let dataset = shared(options, &files, || {
            let budget = Budget::of_gigabytes(context.memory_gb);
            let train = File::open(&files[0], &budget).map_err(blaming("data"))?;
            let test = files.get(1).map(|path| File::open(path, &budget)).transpose();
            self.prepare(train, test.map_err(blaming("test_data"))?, task, &budget)
        })?;
        let shares = if dataset.owners.is_empty() {
            self.split.unwrap_or(Split::Iid {}).assign(&dataset, context.agents, context.seed)?
        } else if self.split.is_some() {
            let problem = "the data has one part for each agent already; remove `split`";
            return Err(Error::new(problem).at_key("split"));
        } else {
            let key = if self.options.agent_column.is_some() { "agent_column" } else { "data" };
            Shares::by_owner(&dataset.owners, context.agents, context.names)
                .map_err(|problem| at(dataset.readings[0].path(), key, problem))?
        };
        Ok((dataset, shares))
    }

    fn read_test(
        &self,
        file: File,
        train: &Records,
        task: Task,
        budget: &Budget,
    ) -> dinosim_formats::Result<Records> {
        let path = file.path.clone();
        let read = |options: &Options| {
            samples::read(
                File::from_bytes(&path, file.bytes().to_vec(), budget)?,
                options,
                task,
                budget,
            )
        };
        // Test rows belong to no agent, and need not say so.
        let whole = Options { rows: None, ..self.options.clone() };
        let mut test = match read(&whole) {
            Err(error) if error.key == Some("agent_column") => {
                read(&Options { agent_column: None, ..whole })?
            }
            other => other?,
        };
        test.align_to(train, &path, budget)?;
        Ok(test)
    }

    pub(super) fn prepare(
        &self,
        file: File,
        test: Option<File>,
        task: Task,
        budget: &Budget,
    ) -> Result<Dataset> {
        let path = file.path.clone();
        let too_large = |problem| at(&path, "data", problem);
        let records = samples::read(file, &self.options, task, budget).map_err(blaming("data"))?;
        // Each feature will have its place in several vectors.
        budget.take(64.0 * records.features.columns as f64).map_err(too_large)?;
        let test = test.map(|file| self.read_test(file, &records, task, budget)).transpose();
        let test = test.map_err(blaming("test_data"))?;
        let (classes, mut targets) = numbered([Some(&records), test.as_ref()])
            .map_err(|problem| at(&path, "target", problem))?;
        let Records { features, mut owners, mut reading, relation, .. } = records;
        if !classes.is_empty() {
            reading.state(format_args!("{} classes ({})", classes.len(), listed(&classes, 6)));
        }

        let mut test_targets = targets.split_off(features.rows);
        let mut readings = Vec::from_iter(test.as_ref().map(|test| test.reading.clone()));
        let sides = match test {
            Some(test) => Sides([features, test.features]),
            None if self.holdout == 0.0 => {
                let none = Matrix::dense(0, features.columns, Vec::new());
                Sides([features, none])
            }
            None => {
                let [kept, held] = self.hold_out(features.rows)?;
                test_targets = held.iter().map(|&row| targets[row]).collect();
                targets = kept.iter().map(|&row| targets[row]).collect();
                owners = kept.iter().filter_map(|&row| owners.get(row).cloned()).collect();
                reading.state(format_args!("{} of the rows held out", held.len()));
                let side = |rows: &[usize]| features.select(rows, None, budget).map_err(too_large);
                Sides([side(&kept)?, side(&held)?])
            }
        };
        let Sides([train, test]) =
            self.transform(sides, &mut reading, budget).map_err(too_large)?;

        let mut parts = vec![
            format!("{}: {} rows", reading.name(), train.rows),
            format!("{} features", train.columns),
        ];
        match &readings[..] {
            [other] => parts.push(format!("{} test rows from {}", test.rows, other.name())),
            _ if test.rows > 0 => parts.push(format!("{} more rows held out", test.rows)),
            _ => {}
        }
        parts.extend(relation);
        readings.insert(0, reading);
        Ok(Dataset {
            train: Samples::new(train, targets),
            test: Samples::new(test, test_targets),
            classes,
            owners,
            description: parts.join(", "),
            readings,
        })
    }

    /// The rows that are kept, and those that are held out.
    fn hold_out(&self, rows: usize) -> Result<[Vec<usize>; 2]> {
        let count = (self.holdout * rows as f64).round() as usize;
        if count == 0 || count == rows {
            let problem = format!("this holds out {count} of {rows} rows; leave some on each side");
            return Err(Error::new(problem).at_key("holdout"));
        }
        let mut held: Vec<bool> = (0..rows).map(|row| row < count).collect();
        shuffle(&mut stream(self.holdout_seed, Purpose::Holdout, 0), &mut held);
        Ok([false, true].map(|side| (0..rows).filter(|&row| held[row] == side).collect()))
    }

    fn transform(
        &self,
        mut sides: Sides,
        reading: &mut dinosim_formats::Reading,
        budget: &Budget,
    ) -> std::result::Result<Sides, String> {
        let sparse = is_worth_sparse(&sides.0[0]) && self.centre != Some(true);
        if sides.0[0].is_sparse() {
            reading.state(if sparse { "held sparse" } else { "held dense" });
        }
        if !sparse {
            sides = sides.try_map(|side| side.into_dense(budget))?;
        }
        let imputed = sides.impute()?;
        if imputed > 0 {
            reading.state(format_args!("{imputed} missing values replaced by their column's mean"));
        }
        if self.standardize {
            let centre = self.centre.unwrap_or(!sparse);
            sides.standardize(centre);
            reading.state(if centre { "standardized" } else { "standardized by scale only" });
        }
        if self.standardize && sparse && self.centre.is_none() {
            reading.warn("its features are sparse, so `standardize` only scales them, and does not shift them to mean 0; set centre = false to accept that, or true to make them dense");
        }
        if self.normalize == Some(RowScale::L2) {
            sides.normalize_rows();
        }
        if self.bias { sides.with_ones(budget) } else { Ok(sides) }
    }
}

fn at(path: &Path, key: &str, problem: String) -> Error {
    Error::new(format!("{}: {problem}", path.display())).at_key(key)
}

/// The names of the classes, if there are any, and the targets of both files one after the other.
fn numbered(files: [Option<&Records>; 2]) -> std::result::Result<(Vec<String>, Vec<f64>), String> {
    let mut targets = Vec::new();
    let mut labels = Vec::new();
    for records in files.iter().flatten() {
        match &records.targets {
            Targets::Numbers(numbers) => targets.extend_from_slice(numbers),
            Targets::Labels(own) => labels.extend_from_slice(own),
        }
    }
    if labels.is_empty() {
        return Ok((Vec::new(), targets));
    }
    targets.resize(labels.len(), 0.0);
    let classes = number_classes(&labels, &mut targets)?;
    let trained = &targets[..files[0].map_or(0, |train| train.features.rows)];
    match (0..classes.len()).find(|&class| !trained.contains(&(class as f64))) {
        Some(class) => Err(format!(
            "the test file has the label `{}`, and no training row has; spell the labels alike in both files",
            classes[class]
        )),
        None => Ok((classes, targets)),
    }
}
