//! Samples from a table in memory, whose columns have types and whose labels are never data.

use std::collections::BTreeSet;

use dinosim_support::spelling::advice;

use super::arrays::without_columns;
use super::columns::place_among;
use super::delimited::warn_of_spellings;
use super::header::TARGET_NAMES;
use super::options::{Column, Columns, MISSING_FIX, Options, Task};
use super::records::{Meaning, Records, Targets, charge_rows};
use crate::names::{distinct_names, excerpt, listed, place_of};
use crate::text::{is_missing, truth};
use crate::values::{Cell, Frame, Series};
use crate::{Budget, Error, Matrix, Result};

/// The column that a feature comes from, and its category if it stands for one.
type Provenance = (String, Option<String>);

/// Where one value for each row comes from.
#[derive(Clone, Copy)]
enum Source<'a> {
    Column(usize),
    Beside(&'a Series),
}

struct Reader<'a> {
    frame: &'a Frame,
    options: &'a Options,
}

pub(super) fn read(
    mut frame: Frame,
    options: &Options,
    task: Task,
    budget: &Budget,
) -> Result<Records> {
    charge_rows(frame.cells.rows, task, budget).map_err(|problem| frame.error(problem))?;
    let reader = Reader { frame: &frame, options };
    let target = reader.target()?;
    let owner = reader.owner()?;
    let features = reader.features([Some(target), owner])?;
    let categorical = reader.categorical(&features)?;
    let targets = match task {
        Task::Classification => Targets::Labels(reader.names(target)?),
        Task::Regression => Targets::Numbers(reader.numbers(target)?),
    };
    let owners = owner.map_or(Ok(Vec::new()), |owner| reader.names(owner))?;
    let relation = reader.relation(target, &features);
    let is_plain = categorical.is_empty()
        && features.is_sorted_by(|a, b| a < b)
        && !features.iter().any(|&column| frame.is_text(column));
    let (matrix, meaning) = if is_plain {
        reader.check_numbers(&features)?;
        let meaning = features.iter().map(|&column| (reader.title(column), None)).collect();
        let unused =
            (0..frame.cells.columns).filter(|column| features.binary_search(column).is_err());
        let unused = unused.collect();
        let matrix = without_columns(std::mem::take(&mut frame.cells), unused, budget);
        (matrix.map_err(|problem| frame.error(problem))?, meaning)
    } else {
        reader.expanded(&features, &categorical, budget)?
    };
    let is_positional = frame.columns.is_empty() && categorical.is_empty();
    let meaning = if is_positional { Meaning::Places } else { Meaning::Named(meaning) };
    warn_of_spellings(&meaning, &mut frame.reading);
    Ok(Records { owners, relation, meaning, ..Records::new(matrix, targets, frame.reading) })
}

impl<'a> Reader<'a> {
    fn refuse(&self, key: &'static str, problem: impl std::fmt::Display) -> Error {
        self.frame.error(problem).at_key(key)
    }

    /// The columns of this name: in its own letter case, or else in any.
    fn named(&self, name: &str) -> Vec<usize> {
        let places = |is_it: &dyn Fn(&str) -> bool| -> Vec<usize> {
            (0..self.frame.columns.len())
                .filter(|&place| is_it(&self.frame.columns[place]))
                .collect()
        };
        let plain = |name: &str| name.trim().to_lowercase().replace([' ', '-'], "_");
        let exact = places(&|label| label == name);
        if exact.is_empty() { places(&|label| plain(label) == plain(name)) } else { exact }
    }

    fn locate(&self, column: &Column, key: &'static str) -> Result<usize> {
        let name = match column {
            Column::Place(place) => return self.at_place(*place, key),
            Column::Name(name) => name,
        };
        match self.named(name)[..] {
            [place] => Ok(place),
            [] if self.frame.columns.is_empty() => {
                let place = name.parse().map_err(|_| {
                    self.refuse(key, "its columns have no names; give places, with 0 for the first and -1 for the last")
                })?;
                self.at_place(place, key)
            }
            [] => {
                let fix = advice(name, self.frame.columns.iter().map(String::as_str));
                Err(self.refuse(key, format!("there is no column `{}`; {fix}", excerpt(name))))
            }
            _ => Err(self.refuse(
                key,
                format!("several columns are called `{}`; rename them", excerpt(name)),
            )),
        }
    }

    fn at_place(&self, place: i64, key: &'static str) -> Result<usize> {
        let width = self.frame.cells.columns;
        if place >= 0 && self.named(&place.to_string()).iter().any(|&other| other as i64 != place) {
            return Err(self.refuse(key, format!(
                "{place} may be a column's place or another's label; write \"{place}\" for the label, or count the place from the end, with -1 for the last"
            )));
        }
        place_among(place, width).map_err(|problem| self.refuse(key, problem))
    }

    fn locate_all(&self, columns: &[Column], key: &'static str) -> Result<Vec<usize>> {
        columns.iter().map(|column| self.locate(column, key)).collect()
    }

    fn target(&self) -> Result<Source<'a>> {
        let Some(targets) = &self.frame.targets else {
            return self.target_column().map(Source::Column);
        };
        // The key may be meant for a table that these samples replace, or stand beside as test data.
        let is_a_feature = match &self.options.target {
            None | Some(Column::Place(-1)) => false,
            Some(Column::Place(_)) => true,
            Some(Column::Name(name)) => !self.named(name).is_empty(),
        };
        if is_a_feature {
            return Err(self.refuse("target", "these features come with their targets, and `target` names one of the features; remove it"));
        }
        Ok(Source::Beside(targets))
    }

    fn target_column(&self) -> Result<usize> {
        if let Some(column) = &self.options.target {
            return self.locate(column, "target");
        }
        match TARGET_NAMES.iter().flat_map(|name| self.named(name)).collect::<Vec<_>>()[..] {
            [column] => Ok(column),
            _ => Err(self.frame.error(
                "it does not say which column is the target; name one with `target`, set that to -1 for the last, or give (features, targets)",
            )),
        }
    }

    fn owner(&self) -> Result<Option<Source<'a>>> {
        match (&self.frame.owners, &self.options.agent_column) {
            (Some(_), Some(Column::Name(name))) if self.named(name).is_empty() => {}
            (Some(_), Some(_)) => {
                return Err(self.refuse(
                    "agent_column",
                    "there is one part for each agent already; remove `agent_column`",
                ));
            }
            (None, Some(column)) => {
                return Ok(Some(Source::Column(self.locate(column, "agent_column")?)));
            }
            (_, None) => {}
        }
        Ok(self.frame.owners.as_ref().map(Source::Beside))
    }

    /// By default every column that has no other use.
    fn features(&self, others: [Option<Source<'_>>; 2]) -> Result<Vec<usize>> {
        let mut used: BTreeSet<usize> =
            self.locate_all(&self.options.ignore, "ignore")?.into_iter().collect();
        let column_of =
            |source| if let Some(Source::Column(column)) = source { Some(column) } else { None };
        let [target, owner] = others.map(column_of);
        used.extend(target.into_iter().chain(owner));
        let features = match &self.options.features {
            Some(columns) => self.locate_all(&columns.list(), "features")?,
            None => self.without_row_numbers(
                (0..self.frame.cells.columns).filter(|column| !used.contains(column)),
            )?,
        };
        if features.is_empty()
            || target.is_some_and(|target| features.contains(&target) || owner == Some(target))
        {
            return Err(self.frame.error("the target must be a column of its own, beside at least one feature; check `target` and `features`"));
        }
        Ok(features)
    }

    /// pandas keeps a file's row numbers in a column `Unnamed: 0`, and an old index in one called `index`.
    fn without_row_numbers(&self, columns: impl Iterator<Item = usize>) -> Result<Vec<usize>> {
        let label =
            |column: usize| self.frame.columns.get(column).map(|label| label.to_lowercase());
        let is_nameless = |&column: &usize| {
            label(column).is_some_and(|label| label.is_empty() || label.starts_with("unnamed: "))
        };
        let kept: Vec<usize> = columns.skip_while(is_nameless).collect();
        let numbers_rows = |&&column: &&usize| {
            let rows = self.frame.cells.rows;
            let whole = |row| self.frame.cell(row, column).to_string().parse::<usize>().ok();
            label(column)
                .is_some_and(|label| ["index", "id", "row", "level_0"].contains(&label.as_str()))
                && rows > 4
                && (0..rows).filter_map(whole).collect::<BTreeSet<_>>().len() == rows
        };
        match kept.iter().find(numbers_rows) {
            Some(&column) => Err(self.frame.error(format!(
                "{} only counts the rows; leave it out with ignore = [{column}], or list it under `features`",
                self.frame.column_name(column)
            ))),
            None => Ok(kept),
        }
    }

    fn categorical(&self, features: &[usize]) -> Result<Vec<usize>> {
        let holds_words = |&column: &usize| {
            let is_number = |row| matches!(self.frame.cell(row, column), Cell::Text(text) if self.parse(text).is_ok());
            self.frame.is_text(column) && !(0..self.frame.cells.rows).any(is_number)
        };
        let columns = match &self.options.categorical {
            None => Vec::new(),
            Some(Columns::One(word)) if word == "auto" => {
                features.iter().copied().filter(holds_words).collect()
            }
            Some(columns) => self.locate_all(&columns.list(), "categorical")?,
        };
        match columns.iter().find(|column| !features.contains(column)) {
            Some(&stray) => Err(self.refuse(
                "categorical",
                format!(
                    "{} is no feature, so it cannot be expanded; take it out of `categorical`",
                    self.frame.column_name(stray)
                ),
            )),
            None => Ok(columns),
        }
    }

    fn cell(&self, source: Source<'a>, row: usize) -> Cell<'a> {
        match source {
            Source::Column(column) => self.frame.cell(row, column),
            Source::Beside(series) => series.cell(row),
        }
    }

    fn cell_error(&self, source: Source<'_>, row: usize, problem: impl std::fmt::Display) -> Error {
        let place = match source {
            Source::Column(column) => self.frame.column_name(column),
            Source::Beside(_) => "the target".into(),
        };
        self.frame.error(format!("in row {row}, counting from 0: {place}: {problem}"))
    }

    fn missing<T>(&self, source: Source<'_>, row: usize, stand_in: T) -> Result<T> {
        match self.options.tolerates_missing() {
            true => Ok(stand_in),
            false => Err(self.cell_error(
                source,
                row,
                format!("the value is NaN, masked or missing; {MISSING_FIX}"),
            )),
        }
    }

    fn parse(&self, text: &str) -> std::result::Result<f64, String> {
        self.options.decimal.parse(text).or_else(|problem| truth(text).ok_or(problem))
    }

    /// NaN where it is missing. Text must spell a number.
    fn number(&self, source: Source<'a>, row: usize) -> Result<f64> {
        let problem = match self.cell(source, row) {
            Cell::Number(number) if number.is_finite() => return Ok(number),
            Cell::Number(_) => "the value is infinite; correct it".to_owned(),
            Cell::Text(text) if !is_missing(text) => match self.parse(text) {
                Ok(number) => return Ok(number),
                Err(_) => format!(
                    "`{}` is not a number; correct it. A feature of text can be expanded with `categorical` or left out with `ignore`, and a target of text needs logistic-regression",
                    excerpt(text)
                ),
            },
            _ => return self.missing(source, row, f64::NAN),
        };
        Err(self.cell_error(source, row, problem))
    }

    fn numbers(&self, source: Source<'a>) -> Result<Vec<f64>> {
        (0..self.frame.cells.rows).map(|row| self.number(source, row)).collect()
    }

    fn check_numbers(&self, features: &[usize]) -> Result<()> {
        let odd = self.frame.cells.entries().filter(|entry| !entry.2.is_finite());
        odd.filter(|entry| features.binary_search(&entry.1).is_ok())
            .try_for_each(|(row, column, _)| self.number(Source::Column(column), row).map(drop))
    }

    /// Each row's label, category or agent; empty where it is missing.
    fn names(&self, source: Source<'a>) -> Result<Vec<String>> {
        let name = |row| match self.cell(source, row) {
            Cell::Missing => self.missing(source, row, String::new()),
            Cell::Text("?") if self.options.tolerates_missing() => Ok(String::new()),
            Cell::Number(_) => {
                self.number(source, row).map(|number| Cell::Number(number).to_string())
            }
            Cell::Text(text) => Ok(text.to_owned()),
        };
        (0..self.frame.cells.rows).map(name).collect()
    }

    /// What a column goes by when test data is brought into line.
    fn title(&self, column: usize) -> String {
        self.frame
            .columns
            .get(column)
            .map_or_else(|| format!("column {}", column + 1), |label| label.to_lowercase())
    }

    fn relation(&self, target: Source<'_>, features: &[usize]) -> Option<String> {
        let labels = &self.frame.columns;
        let target = match target {
            Source::Column(column) => excerpt(labels.get(column)?),
            Source::Beside(_) => "the targets".into(),
        };
        (!labels.is_empty()).then(|| {
            format!("{target} from {}", listed(features.iter().map(|&column| &labels[column]), 3))
        })
    }

    /// A column's categories in order, and each row's place among them.
    fn categories(&self, column: usize) -> Result<(Vec<String>, Vec<Option<usize>>)> {
        let cells = self.names(Source::Column(column))?;
        let names =
            distinct_names(cells.iter().map(String::as_str).filter(|cell| !cell.is_empty()));
        let mut order: Vec<usize> = (0..names.len()).collect();
        if let Ok(numbers) =
            names.iter().map(|name| name.parse()).collect::<std::result::Result<Vec<f64>, _>>()
        {
            order.sort_by(|&a, &b| numbers[a].total_cmp(&numbers[b]));
        }
        let mut ranks = vec![0; names.len()];
        order.iter().enumerate().for_each(|(rank, &place)| ranks[place] = rank);
        let places = cells.iter().map(|cell| Some(ranks[place_of(&names, cell)?])).collect();
        Ok((order.into_iter().map(|place| names[place].clone()).collect(), places))
    }

    /// These features in their order, with one 0/1 column for each category.
    fn expanded(
        &self,
        features: &[usize],
        categorical: &[usize],
        budget: &Budget,
    ) -> Result<(Matrix, Vec<Provenance>)> {
        let mut meaning = Vec::new();
        let mut expansions = Vec::new();
        for &column in features {
            let categories =
                categorical.contains(&column).then(|| self.categories(column)).transpose()?;
            match &categories {
                Some((names, _)) => meaning
                    .extend(names.iter().map(|name| (self.title(column), Some(name.clone())))),
                None => meaning.push((self.title(column), None)),
            }
            expansions.push(categories);
        }
        let rows = self.frame.cells.rows;
        let mut values = budget
            .vector(rows.saturating_mul(meaning.len()))
            .map_err(|problem| self.frame.error(problem))?;
        for row in 0..rows {
            for (&column, categories) in features.iter().zip(&expansions) {
                match categories {
                    None => values.push(self.number(Source::Column(column), row)?),
                    Some((names, places)) => {
                        let indicator =
                            |place| places[row].map_or(f64::NAN, |own| f64::from(own == place));
                        values.extend((0..names.len()).map(indicator));
                    }
                }
            }
        }
        Ok((Matrix::dense(rows, meaning.len(), values), meaning))
    }
}
