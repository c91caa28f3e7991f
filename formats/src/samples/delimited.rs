//! Samples from a CSV or TSV table.

use std::collections::BTreeMap;

use super::columns::{Roles, holds_words};
use super::options::{MISSING_FIX, Options, Task};
use super::records::{Meaning, Records, Targets, charge_rows};
use super::{header, totals};
use crate::names::{distinct_names, excerpt, listed};
use crate::text::{Decimal, Dialect, Row, Table, Text, is_missing, looks_numeric, truth};
use crate::{Budget, Matrix, Reading, Result};

pub(super) fn read(text: &Text, options: &Options, task: Task, budget: &Budget) -> Result<Records> {
    if options.delimiter.is_some_and(|c| c.is_alphanumeric() || "\"\n\r".contains(c)) {
        return Err(text.error("`delimiter` cannot be a letter, a digit, a quote or a line break; give one such as \";\"").at_key("delimiter"));
    }
    let mut table = Table::parse(text, Dialect::Samples, options.delimiter, budget)?;
    if table.rows.iter().take(3).any(|row| row.cell(0).to_lowercase().starts_with("@relation")) {
        return Err(text.error(
            "this is an ARFF file; save it as CSV, or remove the lines that start with @ and %",
        ));
    }
    header::take(&mut table, options)?;
    refuse_repeated_header(&table)?;
    let mut reading = table.reading("table");
    totals::remove(&mut table, options, task, &mut reading)?;
    let later = table.rows.len().saturating_sub(options.rows.unwrap_or(usize::MAX));
    table.rows.truncate(table.rows.len() - later);
    reading.skip_some(later, "later row", "");
    charge_rows(table.rows.len(), task, budget).map_err(|problem| text.error(problem))?;
    let width = checked_width(&table)?;
    let roles = Roles::assign(&table, width, options)?;
    let mut numeric = roles.features.clone();
    numeric.retain(|column| !roles.categorical.contains(column));
    numeric.extend((task == Task::Regression).then_some(roles.target));
    let cells = Cells {
        table: &table,
        decimal: table.decimal(options.decimal, &numeric),
        lenient: options.tolerates_missing(),
    };
    totals::warn_of_bare(&table, &roles.features, cells.decimal, &mut reading);

    let (features, meaning) = cells.features(&roles, budget)?;
    warn_of_spellings(&meaning, &mut reading);
    let names = |column: usize| -> Result<Vec<String>> {
        Ok(cells.names(column)?.into_iter().map(str::to_owned).collect())
    };
    let targets = match task {
        Task::Classification => Targets::Labels(names(roles.target)?),
        Task::Regression => Targets::Numbers(
            table.rows.iter().map(|row| cells.number(row, roles.target)).collect::<Result<_>>()?,
        ),
    };
    let owners = roles.owner.map_or(Ok(Vec::new()), names)?;

    reading.count(width, "column");
    if !roles.categorical.is_empty() {
        reading.state(format_args!("{} of them categorical", roles.categorical.len()));
    }
    if roles.index {
        reading.skip("the nameless index column");
    }
    let used =
        1 + roles.features.len() + usize::from(roles.owner.is_some()) + usize::from(roles.index);
    reading.skip_some(width.saturating_sub(used), "column", "");
    let relation = table.header.as_ref().map(|header| {
        let features = listed(roles.features.iter().map(|&column| header.cell(column)), 3);
        format!("{} from {features}", excerpt(header.cell(roles.target)))
    });
    Ok(Records { owners, relation, meaning, ..Records::new(features, targets, reading) })
}

/// Files that were joined keep their headers, which would pass for categories.
fn refuse_repeated_header(table: &Table) -> Result<()> {
    let Some(header) = table.header.as_ref().filter(|header| header.numbers() == 0) else {
        return Ok(());
    };
    match table.rows.iter().find(|row| row.cells().eq(header.cells())) {
        Some(row) => Err(table.row_error(row, "this row repeats the header; remove it")),
        None => Ok(()),
    }
}

/// Warns of two categories that differ only in case, blanks or a final point. One letter may be a code.
pub(super) fn warn_of_spellings(meaning: &Meaning, reading: &mut Reading) {
    let Meaning::Named(columns) = meaning else { return };
    let mut seen = BTreeMap::new();
    for (title, value) in columns {
        let Some(value) = value.as_deref().filter(|value| value.chars().count() > 1) else {
            continue;
        };
        let plain = value.trim_end_matches('.').to_lowercase().replace(' ', "");
        if let Some(other) = seen.insert((title, plain), value).filter(|&other| other != value) {
            return reading.warn(format_args!(
                "`{}` and `{}` in `{}` are two categories; if they are one, spell them alike",
                excerpt(other),
                excerpt(value),
                excerpt(title)
            ));
        }
    }
}

/// The number of columns, which every row must have.
fn checked_width(table: &Table) -> Result<usize> {
    let Some(first) = table.rows.first() else {
        return Err(table.error("there are no rows of data; add some, or name another file"));
    };
    // Without a header, the first row's last cell may be one that is missing.
    let second = table.rows.get(1).map_or(0, Row::width).min(first.length());
    let width = table.header.as_ref().map_or(first.width().max(second), Row::width);
    table.require_width(width)?;
    let below_header =
        |row: &&Row| table.header.as_ref().is_none_or(|header| row.line > header.line);
    match table.tight_comments.iter().filter(below_header).find(|row| row.width() == width) {
        Some(row) => Err(table.row_error(
            row,
            "this may be a comment or a row; put a blank after the #, or the first cell in quotes",
        )),
        None => Ok(width),
    }
}

struct Cells<'a> {
    table: &'a Table,
    decimal: Decimal,
    /// Whether a missing value is no error.
    lenient: bool,
}

impl Cells<'_> {
    fn missing<T>(&self, row: &Row, column: usize, stand_in: T) -> Result<T> {
        let problem = match row.cell(column) {
            _ if self.lenient => return Ok(stand_in),
            "" => format!("the cell is empty; {MISSING_FIX}"),
            mark => format!("`{mark}` marks a missing value; {MISSING_FIX}"),
        };
        Err(self.table.cell_error(row, column, problem))
    }

    /// NaN where it is missing.
    fn number(&self, row: &Row, column: usize) -> Result<f64> {
        let table = self.table;
        let cell = row.cell(column);
        let problem = match self.decimal.parse(cell).or_else(|problem| truth(cell).ok_or(problem)) {
            Ok(number) => return Ok(number),
            Err(_) if is_missing(cell) => return self.missing(row, column, f64::NAN),
            Err(_) if holds_words(table, column) => {
                "this column holds no numbers; expand it with categorical = [\"...\"], or leave it out with ignore = [\"...\"]".into()
            }
            Err(problem) if table.header.is_none() && row.line == table.rows[0].line => {
                format!("{problem}. If this row names the columns, set header = true")
            }
            Err(problem) => problem,
        };
        Err(table.cell_error(row, column, problem))
    }

    /// Each row's label, category or agent in a column; empty where it is missing.
    fn names(&self, column: usize) -> Result<Vec<&str>> {
        let cells = self.table.column(column);
        let among_numbers = cells.clone().any(looks_numeric)
            && cells.filter(|cell| !is_missing(cell)).all(looks_numeric);
        let is_name = |cell: &str| match cell {
            "None" | "-" | "--" | "." => !among_numbers,
            _ => !is_missing(cell) || cell.eq_ignore_ascii_case("none"),
        };
        let name = |row| match Row::cell(row, column) {
            cell if is_name(cell) => Ok(cell),
            _ => self.missing(row, column, ""),
        };
        self.table.rows.iter().map(name).collect()
    }

    /// Each row's category in a column, with numbers in one spelling; and the categories in order.
    fn categories(&self, column: usize) -> Result<(Vec<String>, Vec<String>)> {
        let cells = self.names(column)?;
        let decimal = self.table.decimal(self.decimal, &[column]);
        let numeric = cells.iter().all(|cell| cell.is_empty() || decimal.parse(cell).is_ok());
        let spelt = |cell: &str| match decimal.parse(cell) {
            Ok(number) if numeric => (number + 0.0).to_string(),
            _ => cell.to_owned(),
        };
        let cells: Vec<String> = cells.into_iter().map(spelt).collect();
        let mut values =
            distinct_names(cells.iter().map(String::as_str).filter(|cell| !cell.is_empty()));
        if numeric {
            values.sort_by(|a, b| a.parse().unwrap_or(0f64).total_cmp(&b.parse().unwrap_or(0.0)));
        }
        Ok((cells, values))
    }

    fn features(&self, roles: &Roles, budget: &Budget) -> Result<(Matrix, Meaning)> {
        let table = self.table;
        let mut meaning = Vec::new();
        let mut expanded = Vec::new();
        for &column in &roles.features {
            let title = table.header.as_ref().map_or(format!("column {}", column + 1), |header| {
                header.cell(column).to_lowercase()
            });
            let categories =
                roles.categorical.contains(&column).then(|| self.categories(column)).transpose()?;
            match &categories {
                Some((_, values)) => {
                    meaning.extend(values.iter().map(|value| (title.clone(), Some(value.clone()))))
                }
                None => meaning.push((title, None)),
            }
            expanded.push(categories);
        }
        let size = table.rows.len().saturating_mul(meaning.len());
        let mut values = budget.vector(size).map_err(|problem| table.error(problem))?;
        for (index, row) in table.rows.iter().enumerate() {
            for (&column, categories) in roles.features.iter().zip(&expanded) {
                let Some((cells, all)) = categories else {
                    values.push(self.number(row, column)?);
                    continue;
                };
                let own = &cells[index];
                values.extend(
                    all.iter().map(
                        |value| if own.is_empty() { f64::NAN } else { f64::from(value == own) },
                    ),
                );
            }
        }
        Ok((Matrix::dense(table.rows.len(), meaning.len(), values), Meaning::Named(meaning)))
    }
}
