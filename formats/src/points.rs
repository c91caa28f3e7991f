//! Points of a space: one for all nodes, or a row for each.

use crate::array::{Array, Bundle, market};
use crate::layout::count_up;
use crate::names::listed;
use crate::text::{Decimal, Dialect, Row, Table, Text, is_missing, looks_numeric, whole};
use crate::values::Values;
use crate::{Budget, Error, File, Matrix, Nodes, Reading, Result};

/// What a header calls the column that says whose row it is.
const OWNER: [&str; 4] = ["agent", "node", "id", "index"];

#[derive(Debug)]
pub struct Points {
    /// Dense and finite. Labelled rows are in the order of the nodes.
    pub matrix: Matrix,
    pub reading: Reading,
}

pub fn read(file: File, nodes: &Nodes, budget: &Budget) -> Result<Points> {
    let path = file.path.clone();
    let Points { matrix, mut reading } = read_any(file, nodes, budget)?;
    let refuse = |problem: String| Error::in_file(&path, problem);
    let matrix = matrix.into_dense(budget).map_err(refuse)?;
    if matrix.values().is_empty() {
        return Err(refuse("it holds no numbers; write one row, or one for each agent".into()));
    }
    if let Some((row, column, value)) = matrix.entries().find(|entry| !entry.2.is_finite()) {
        return Err(refuse(format!(
            "the entry in row {row}, column {column} is {value}, counting from 0; give a finite number"
        )));
    }
    reading.count(matrix.rows, "row");
    reading.count(matrix.columns, "column");
    Ok(Points { matrix, reading })
}

fn read_any(file: File, nodes: &Nodes, budget: &Budget) -> Result<Points> {
    if let Some(frame) = Values::read_table(&file, budget)? {
        let has_text = (0..frame.cells.columns).any(|column| frame.is_text(column));
        if frame.columns.is_empty() && !has_text {
            return Ok(Points { matrix: frame.cells, reading: frame.reading });
        }
        return from_table(&frame.table(budget)?, nodes, budget);
    }
    if let Some(bundle) = Bundle::read(&file, budget)? {
        return from_bundle(&file, bundle);
    }
    let text = Text::decode(file, budget)?;
    if market::recognises(&text) {
        let matrix = market::read(&text, budget)?.matrix;
        return Ok(Points { matrix, reading: text.reading("Matrix Market") });
    }
    let mut table = Table::parse(&text, Dialect::Network, None, budget)?;
    take_header(&mut table, nodes);
    from_table(&table, nodes, budget)
}

fn from_bundle(file: &File, bundle: Bundle) -> Result<Points> {
    let contents = bundle.contents();
    match <[_; 1]>::try_from(bundle.arrays).map(|[only]| only.array) {
        Ok(Array::Numbers(matrix)) => Ok(Points { matrix, reading: bundle.reading }),
        Ok(Array::Unreadable(what)) => Err(file.error(format!("it is {what}"))),
        _ => {
            Err(file.error(format!("it holds {contents}; save exactly one array of numbers in it")))
        }
    }
}

/// Above the first row of numbers, the last line is the header if it is as wide, and the others are titles.
fn take_header(table: &mut Table, nodes: &Nodes) {
    // A mistyped number must not pass for a name.
    let is_word = |cell: &str| cell.starts_with(char::is_alphabetic) && !is_missing(cell);
    let is_text = |row: &&Row| row.numbers() == 0 && row.cells().any(is_word);
    let above = table.rows.iter().take_while(is_text).count();
    let Some(first) = table.rows.get(above) else { return };
    let width = first.width();
    // pandas calls its columns 0, 1, 2, …
    let count = table.rows.len() - above;
    let is_spare = count != nodes.count && (count == 2 || count == nodes.count + 1);
    let follows_owner = first.find(&OWNER) == Some(0) || first.cell(0).is_empty();
    let numbers_columns = follows_owner || (first.counts_up() && width > 1 && is_spare);
    let header = match above.checked_sub(1) {
        _ if numbers_columns => Some(above),
        // R writes no name above the rows' own.
        Some(last) if [width, width - 1].contains(&table.rows[last].width()) => Some(last),
        // A column without values must not turn the agents' numbers into a coordinate.
        Some(last) if table.rows[last].find(&OWNER) == Some(0) => Some(last),
        _ => None,
    };
    table.drop_titles(header.unwrap_or(above));
    if header.is_some() {
        table.header = Some(table.rows.remove(0));
    }
    let is_short = |header: &Row| header.width() + 1 == width && !numbers_columns;
    if table.header.as_ref().is_some_and(is_short) && counts_rows(table, 0) {
        table.shift_header();
    }
}

fn counts_rows(table: &Table, column: usize) -> bool {
    count_up(&table.column(column).map(whole).collect::<Vec<_>>())
}

/// The column that says whose each row is.
fn owner_column(table: &Table) -> Option<usize> {
    let is_name = |cell: &str| !looks_numeric(cell) && !is_missing(cell);
    let is_unnamed = table.header.is_some() && ["", "Unnamed: 0"].contains(&table.title(0));
    let is_first = is_unnamed || (table.rows.len() > 1 && table.column(0).all(is_name));
    table.titled(&OWNER).or(is_first.then_some(0))
}

fn from_table(table: &Table, nodes: &Nodes, budget: &Budget) -> Result<Points> {
    let owner = owner_column(table);
    let is_named = |column: &usize| !table.title(*column).is_empty();
    let last_named = (0..table.header.as_ref().map_or(0, Row::width)).rfind(is_named);
    let widest =
        table.rows.first().map_or(0, Row::width).max(last_named.map_or(0, |last| last + 1));
    table.require_width(widest)?;
    // In a results folder's states.csv, the coordinates stand between a run's names and its swept keys.
    let is_states = table.title(0) == "label" && owner == Some(2);
    let is_coordinate = |&column: &usize| match is_states {
        true => column.checked_sub(3).is_some_and(|m| table.title(column) == format!("x{m}")),
        false => Some(column) != owner,
    };
    let mut columns: Vec<usize> = (0..widest).filter(is_coordinate).collect();
    // Columns that are all called x0, x1, … go by those numbers.
    let number = |&column: &usize| whole(table.title(column).strip_prefix('x')?);
    if columns.iter().all(|column| number(column).is_some()) {
        columns.sort_by_key(number);
    }
    let decimal = table.decimal(Decimal::Auto, &columns);
    let size = table.rows.len() * columns.len();
    let mut values = budget.vector(size).map_err(|problem| table.error(problem))?;
    for row in in_order_of_nodes(table, owner, nodes)? {
        for &column in &columns {
            values.push(table.number(row, column, decimal)?);
        }
    }
    let matrix = Matrix::dense(table.rows.len(), columns.len(), values);
    Ok(Points { matrix, reading: table.reading("table") })
}

fn in_order_of_nodes<'t>(
    table: &'t Table,
    owner: Option<usize>,
    nodes: &Nodes,
) -> Result<Vec<&'t Row>> {
    let mut rows: Vec<&Row> = table.rows.iter().collect();
    let Some(owner) = owner.filter(|_| rows.len() > 1) else { return Ok(rows) };
    rows.sort_by_cached_key(|row| nodes.find(row.cell(owner)));
    let places = rows.iter().map(|row| nodes.find(row.cell(owner)));
    if places.eq((0..nodes.count as u32).map(Some)) {
        return Ok(rows);
    }
    if counts_rows(table, owner) {
        return Ok(table.rows.iter().collect());
    }
    Err(table.error(format!(
        "its {} rows are labelled {}; give each of the {} agents one row, under its number or name. From states.csv, keep one run",
        rows.len(),
        listed(table.column(owner), 6),
        nodes.count
    )))
}
