//! A square matrix with a row and a column for each node: adjacency, latencies or weights.

use std::collections::BTreeMap;

use crate::array::{Array, Bundle, market};
use crate::layout::{Layout, count_up, is_cell};
use crate::names::{distinct_names, excerpt, listed};
use crate::nodes::named_ends;
use crate::text::{Decimal, Dialect, Row, Table, Text, is_missing, truth, whole};
use crate::values::{Frame, Values};
use crate::{Budget, Error, File, Matrix, Nodes, Reading, Result};

#[derive(Debug)]
pub struct Square {
    /// NaN where a cell is marked as missing.
    pub matrix: Matrix,
    /// The name of each row, and of the column in the same place; or none.
    pub(crate) labels: Vec<String>,
    /// Whether the file says that it is symmetric.
    pub(crate) symmetric: bool,
    pub reading: Reading,
    path: std::path::PathBuf,
}

impl Square {
    pub fn read(file: File, budget: &Budget) -> Result<Self> {
        if let Some(frame) = Values::read_table(&file, budget)? {
            return Self::from_frame(frame, budget);
        }
        if let Some(bundle) = Bundle::read(&file, budget)? {
            return Self::from_bundle(&file, bundle);
        }
        let text = Text::decode(file, budget)?;
        if market::recognises(&text) {
            return Self::from_market(&text, budget);
        }
        Self::from_table(Table::parse(&text, Dialect::Network, None, budget)?, budget)
    }

    pub(crate) fn from_bundle(file: &File, bundle: Bundle) -> Result<Self> {
        let contents = bundle.contents();
        let Bundle { arrays, mut reading } = bundle;
        let all = arrays.len();
        let mut squares = Vec::new();
        for named in arrays {
            match named.array {
                Array::Numbers(matrix)
                    if matrix.rows == matrix.columns && (matrix.rows > 1 || all == 1) =>
                {
                    squares.push((named.name, matrix));
                }
                Array::Unreadable(what) if all == 1 => {
                    return Err(file.error(format!("it is {what}")));
                }
                _ => {}
            }
        }
        let Ok([(name, matrix)]) = <[_; 1]>::try_from(squares) else {
            return Err(
                file.error(format!("it holds {contents}; save exactly one square matrix in it"))
            );
        };
        if all > 1 {
            reading.state(format_args!("the array `{name}`"));
            reading.skip_some(all - 1, "other array", "");
        }
        Ok(Self { matrix, labels: Vec::new(), symmetric: false, reading, path: file.path.clone() })
    }

    pub(crate) fn from_frame(frame: Frame, budget: &Budget) -> Result<Self> {
        let Matrix { rows: size, columns, .. } = frame.cells;
        let first = usize::from(frame.has_label_column());
        if let Some(column) = (first..columns).find(|&column| frame.is_text(column)) {
            return Err(frame.error(format!(
                "{} holds text; give a square matrix of numbers",
                frame.column_name(column)
            )));
        } else if columns != first + size {
            return Err(frame.error(format!(
                "the matrix is {size}×{columns}; give a row and a column for each agent"
            )));
        }
        let down = match first {
            0 => frame.rows.clone(),
            _ => (0..size).map(|row| frame.cell(row, 0).to_string()).collect(),
        };
        let across = frame.columns.get(first..).unwrap_or_default();
        let (labels, places) =
            match_labels(down, across).map_err(|problem| frame.error(problem))?;
        let place = |row: usize, column: usize| {
            let column = column.checked_sub(first)?;
            Some((row, places.get(column).copied().unwrap_or(column)))
        };
        let matrix = frame.cells.rearranged(size, size, place, budget);
        let matrix = matrix.map_err(|problem| frame.error(problem))?;
        Ok(Self { matrix, labels, symmetric: false, reading: frame.reading, path: frame.path })
    }

    pub(crate) fn from_market(text: &Text, budget: &Budget) -> Result<Self> {
        let market::Market { matrix, symmetric } = market::read(text, budget)?;
        if matrix.rows != matrix.columns {
            let shape = format!("{}×{}", matrix.rows, matrix.columns);
            return Err(text.error(format!("the matrix is {shape}; give a square one")));
        }
        let reading = text.reading("Matrix Market");
        Ok(Self { matrix, labels: Vec::new(), symmetric, reading, path: text.path.clone() })
    }

    pub(crate) fn from_table(mut table: Table, budget: &Budget) -> Result<Self> {
        if table.rows.iter().take(4).any(|row| row.width() < 5 && named_ends(row).is_some()) {
            return Err(table.error(
                "this is a list of pairs, where a matrix is needed; make one with pandas' pivot",
            ));
        }
        let (heading, layout) =
            Layout::below_heading(&table.rows).ok_or_else(|| not_square(&table))?;
        table.drop_titles(heading);
        if layout.header {
            table.header = Some(table.rows.remove(0));
        }
        if layout.index && table.header.as_ref().is_some_and(|header| header.width() == layout.size)
        {
            table.shift_header();
        }
        let labels = labels(&table, layout);
        let columns = columns_by_row(&table, layout)?;
        let decimal = table.decimal(Decimal::Auto, &columns);
        let mut values =
            budget.vector(layout.size.pow(2)).map_err(|problem| table.error(problem))?;
        for row in &table.rows {
            for &column in &columns {
                values.push(value(&table, row, column, decimal)?);
            }
        }
        Ok(Self {
            matrix: Matrix::dense(layout.size, layout.size, values),
            labels: labels.into_iter().map(str::to_owned).collect(),
            symmetric: false,
            reading: table.reading("matrix"),
            path: table.path.clone(),
        })
    }

    pub fn error(&self, problem: impl std::fmt::Display) -> Error {
        Error::in_file(&self.path, problem)
    }

    pub(crate) fn require_size(&self, count: usize) -> Result<()> {
        let size = self.matrix.rows;
        if size == count {
            return Ok(());
        }
        Err(self.error(format!(
            "the matrix is {size}×{size}, and the network has {count} agents; set network.agents = {size}, or give another file"
        )))
    }

    /// Whether its labels say which of these nodes each row is.
    pub fn names_its_rows(&self, nodes: &Nodes) -> bool {
        !self.labels.is_empty() && self.labels.iter().all(|label| nodes.find(label).is_some())
    }

    /// Puts row i and column i at node i: by their labels if the nodes go by those, and otherwise
    /// as they stand.
    pub fn arranged(mut self, nodes: &Nodes, budget: &Budget) -> Result<Self> {
        self.require_size(nodes.count)?;
        let places: Option<Vec<u32>> = self.labels.iter().map(|label| nodes.find(label)).collect();
        let distinct =
            distinct_names(self.labels.iter().map(String::as_str)).len() == self.labels.len();
        let counted =
            self.labels.iter().zip(0..).all(|(label, number)| whole(label) == Some(number));
        match places.filter(|_| distinct) {
            Some(places) if places.is_sorted() => {}
            Some(places) => {
                let place = |row: usize, column: usize| {
                    Some((places[row] as usize, places[column] as usize))
                };
                let moved = self.matrix.rearranged(nodes.count, nodes.count, place, budget);
                self.matrix = moved.map_err(|problem| self.error(problem))?;
            }
            None if nodes.names.is_empty() || counted => {
                self.reading.state(format_args!(
                    "agents in the order of its rows ({})",
                    listed(&self.labels, 4)
                ));
            }
            None => {
                return Err(self.error(format!(
                    "its labels ({}) are not the topology's names ({}); spell the names alike in both files",
                    listed(&self.labels, 6),
                    listed(&nodes.names, 6)
                )));
            }
        }
        Ok(self)
    }
}

/// The nodes' labels, and the row that belongs to each column; none where they stand in the rows' order.
/// A side whose labels only count gives way to one that has names.
fn match_labels(
    down: Vec<String>,
    across: &[String],
) -> std::result::Result<(Vec<String>, Vec<usize>), String> {
    let only_count =
        |labels: &[String]| count_up(&labels.iter().map(|label| whole(label)).collect::<Vec<_>>());
    let rows: BTreeMap<&String, usize> = down.iter().zip(0..).collect();
    if rows.len() < down.len()
        || distinct_names(across.iter().map(String::as_str)).len() < across.len()
    {
        return Err("two of its rows or columns have the same label; give each node its own".into());
    }
    let row_of = |label: &String| match down[..] {
        [] => usize::try_from(whole(label)?).ok().filter(|&row| row < across.len()),
        _ => rows.get(label).copied(),
    };
    match across.iter().map(row_of).collect::<Option<Vec<usize>>>() {
        Some(places) if down.is_empty() => {
            Ok(((0..places.len()).map(|row| row.to_string()).collect(), places))
        }
        Some(places) => Ok((down, places)),
        None if only_count(across) && !down.is_empty() => Ok((down, Vec::new())),
        None if only_count(&down) => Ok((across.to_vec(), Vec::new())),
        None => Err(format!(
            "its rows are labelled {}, and its columns {}; give both the same labels",
            listed(&down, 4),
            listed(across, 4)
        )),
    }
}

/// NaN where the cell is marked as missing.
fn value(table: &Table, row: &Row, column: usize, decimal: Decimal) -> Result<f64> {
    let cell = row.cell(column);
    if is_missing(cell) {
        return Ok(f64::NAN);
    }
    let infinite = cell.parse::<f64>().ok().filter(|value| value.is_infinite());
    truth(cell).or(infinite).map_or_else(|| table.number(row, column, decimal), Ok)
}

fn number_columns(layout: Layout) -> std::ops::Range<usize> {
    let first = usize::from(layout.index);
    first..first + layout.size
}

/// The labels of the rows; or those of the columns, where the rows have none or are only counted.
fn labels(table: &Table, layout: Layout) -> Vec<&str> {
    let across: Vec<&str> = number_columns(layout).map(|column| table.title(column)).collect();
    if !layout.index {
        return if layout.header { across } else { Vec::new() };
    }
    let down: Vec<&str> = table.column(0).collect();
    let is_counted = count_up(&down.iter().copied().map(whole).collect::<Vec<_>>());
    // R calls the column of row 1 `V1`.
    let is_name = |(head, side): (&&str, &&str)| !is_cell(head) && !head.ends_with(side);
    if is_counted && across.iter().zip(&down).any(is_name) { across } else { down }
}

/// The column that belongs to each row, since the columns may stand in another order.
fn columns_by_row(table: &Table, layout: Layout) -> Result<Vec<usize>> {
    let in_order: Vec<usize> = number_columns(layout).collect();
    let Some(header) = table.header.as_ref().filter(|_| layout.index) else { return Ok(in_order) };
    let headed = |label: &str| {
        let exact = number_columns(layout).find(|&column| header.cell(column) == label);
        exact.or_else(|| {
            number_columns(layout).find(|&column| header.cell(column).eq_ignore_ascii_case(label))
        })
    };
    let found: Vec<Option<usize>> = table.column(0).map(headed).collect();
    let Some(stray) = found.iter().position(Option::is_none) else {
        return Ok(found.into_iter().flatten().collect());
    };
    let is_in_place =
        |(found, place): (&Option<usize>, &usize)| found.is_none_or(|column| column == *place);
    // Rows may count from 1 below columns that count from 0.
    let is_counted = count_up(&header.cells().skip(1).map(whole).collect::<Vec<_>>());
    if is_counted || found.iter().zip(&in_order).all(is_in_place) {
        return Ok(in_order);
    }
    let row = &table.rows[stray];
    Err(table.row_error(
        row,
        format!(
            "no column is called `{}`; give the rows and the columns the same labels",
            excerpt(row.cell(0))
        ),
    ))
}

/// Points at the cell or the row that keeps the table from being a square of numbers.
fn not_square(table: &Table) -> Error {
    let Some(last) = table.rows.last() else {
        return table.error("there is no matrix; write one row of numbers for each agent");
    };
    for row in &table.rows[1..] {
        if let Some(column) = (1..row.width()).find(|&column| !is_cell(row.cell(column))) {
            return table.cell_error(row, column, "this is not a number; correct it");
        } else if row.length() != last.length() {
            let problem =
                format!("the row has {} cells, and the last has {}", row.length(), last.length());
            return table
                .row_error(row, format!("{problem}; give each row of a matrix the same number"));
        }
    }
    table.error(format!(
        "{} rows of {} cells are no square matrix; write one row and one column for each agent",
        table.rows.len(),
        last.width()
    ))
}
