//! A table from memory: a frame, a matrix, or features with their targets.

use std::collections::BTreeSet;
use std::fmt::{self, Display};
use std::path::PathBuf;

use super::{Parts, is_place};
use crate::array::Array;
use crate::names::excerpt;
use crate::nodes::named_ends;
use crate::text::{Row, Table};
use crate::{Budget, Error, File, Matrix, Reading, Result};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Cell<'a> {
    Missing,
    Number(f64),
    Text(&'a str),
}

impl<'a> Cell<'a> {
    fn of_number(number: f64) -> Self {
        if number.is_nan() { Self::Missing } else { Self::Number(number) }
    }

    fn of_text(text: &'a str) -> Self {
        match text.trim() {
            "" => Self::Missing,
            text => Self::Text(text),
        }
    }
}

/// As a name. A number has one spelling, which reads back exactly, and a missing cell is empty.
impl Display for Cell<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Missing => Ok(()),
            Self::Number(number) => write!(f, "{}", number + 0.0),
            Self::Text(text) => f.write_str(text),
        }
    }
}

/// One value for each row of a table, beside its columns.
pub(crate) enum Series {
    Numbers(Matrix),
    Texts(Vec<String>),
}

impl Series {
    fn of(array: Option<Array>) -> Option<Self> {
        match array? {
            Array::Numbers(numbers) => Some(Self::Numbers(numbers)),
            Array::Words(texts) => Some(Self::Texts(texts)),
            Array::Unreadable(_) => None,
        }
    }

    fn len(&self) -> usize {
        match self {
            Self::Numbers(numbers) => numbers.values().len(),
            Self::Texts(texts) => texts.len(),
        }
    }

    pub fn cell(&self, row: usize) -> Cell<'_> {
        match self {
            Self::Numbers(numbers) => Cell::of_number(numbers.values()[row]),
            Self::Texts(texts) => Cell::of_text(&texts[row]),
        }
    }

    pub(super) fn distinct(&self) -> usize {
        (0..self.len()).map(|row| self.cell(row).to_string()).collect::<BTreeSet<_>>().len()
    }
}

pub(crate) struct Frame {
    /// NaN where a value is missing. In a column of text, places in `texts`.
    pub cells: Matrix,
    texts: Vec<String>,
    is_text: Vec<bool>,
    /// The labels of the columns and of the rows; or none.
    pub columns: Vec<String>,
    pub rows: Vec<String>,
    pub targets: Option<Series>,
    /// Each row's agent.
    pub owners: Option<Series>,
    pub reading: Reading,
    pub path: PathBuf,
}

impl Frame {
    /// `None` if they do not fit together.
    pub(super) fn from_parts(mut parts: Parts, file: &File) -> Option<Self> {
        let frame = Self {
            cells: parts.matrix("data"),
            texts: parts.words("texts"),
            is_text: parts.matrix("is_text").values().iter().map(|&flag| flag == 1.0).collect(),
            columns: parts.words("columns"),
            rows: parts.words("rows"),
            targets: Series::of(parts.take("targets")),
            owners: Series::of(parts.take("owners")),
            reading: file.reading("a table from Python"),
            path: file.path.clone(),
        };
        let Matrix { rows, columns, .. } = frame.cells;
        let is_known = |(_, column, value): (usize, usize, f64)| {
            !frame.is_text(column) || value.is_nan() || is_place(value, frame.texts.len())
        };
        let fits = [0, columns].contains(&frame.columns.len())
            && [0, rows].contains(&frame.rows.len())
            && frame.targets.iter().chain(&frame.owners).all(|series| series.len() == rows)
            && (!frame.is_text.contains(&true)
                || (!frame.cells.is_sparse() && frame.cells.entries().all(is_known)));
        fits.then_some(frame)
    }

    pub fn is_text(&self, column: usize) -> bool {
        self.is_text.get(column) == Some(&true)
    }

    pub fn cell(&self, row: usize, column: usize) -> Cell<'_> {
        match Cell::of_number(self.cells.get(row, column).unwrap_or(0.0)) {
            Cell::Number(place) if self.is_text(column) => {
                Cell::of_text(&self.texts[place as usize])
            }
            cell => cell,
        }
    }

    pub fn header(&self) -> Option<Row> {
        (!self.columns.is_empty()).then(|| Row::new(0, self.columns.iter().map(String::as_str)))
    }

    /// Whether its first column labels the rows of a square matrix, as in a frame that has no index.
    pub fn has_label_column(&self) -> bool {
        let labels = || (0..self.cells.rows).map(|row| self.cell(row, 0).to_string());
        self.cells.columns == self.cells.rows + 1
            && !self.columns.is_empty()
            && labels().collect::<BTreeSet<_>>() == self.columns[1..].iter().cloned().collect()
    }

    /// Whether it has a row and a column for each node, and is no list of links.
    pub fn is_square(&self) -> bool {
        let lists_links = self.header().is_some_and(|header| named_ends(&header).is_some());
        let is_square = self.cells.rows == self.cells.columns && !self.is_text.contains(&true);
        self.has_label_column() || (is_square && !lists_links)
    }

    /// Its rows for a reader of links or events, whose cells are names.
    pub fn table(&self, budget: &Budget) -> Result<Table> {
        let Matrix { rows, columns, .. } = self.cells;
        budget
            .take(rows as f64 * (120.0 + 32.0 * columns as f64))
            .map_err(|problem| self.error(problem))?;
        let row = |number: usize| {
            let mut row = Row::new(number, []);
            (0..columns).for_each(|column| row.push(&self.cell(number, column).to_string()));
            row
        };
        Ok(Table::stated(
            &self.path,
            self.header(),
            (0..rows).map(row).collect(),
            self.reading.clone(),
        ))
    }

    pub fn error(&self, problem: impl Display) -> Error {
        Error::in_file(&self.path, problem)
    }

    pub fn column_name(&self, column: usize) -> String {
        self.columns.get(column).map_or_else(
            || format!("column {column}"),
            |name| format!("column `{}`", excerpt(name)),
        )
    }
}
