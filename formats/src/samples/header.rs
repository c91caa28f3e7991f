//! Finding the row that names a table's columns.

use super::options::{Column, Options};
use crate::Result;
use crate::text::{Row, Table, is_missing, looks_numeric, whole};

pub(super) const TARGET_NAMES: [&str; 4] = ["y", "target", "label", "class"];

/// Takes the header, and the title above it, off the table.
pub(super) fn take(table: &mut Table, options: &Options) -> Result<()> {
    if options.header != Some(false) {
        find(table, options)?;
    }
    // R writes row names with no cell above them.
    let row_name = |(row, number): (&Row, usize)| {
        row.cell(0).parse() == Ok(number) || !looks_numeric(row.cell(0))
    };
    let short = |header: &Row| {
        table.rows.iter().all(|row| row.width() == header.width() + 1) && !header.cell(0).is_empty()
    };
    if table.header.as_ref().is_some_and(short) && table.rows.iter().zip(1..).all(row_name) {
        table.shift_header();
    }
    Ok(())
}

fn find(table: &mut Table, options: &Options) -> Result<()> {
    let usual = usual_width(table);
    if let Some(line) = line_of_target(table, options, usual)
        && table.take_header(&|row| row.line == line)?
    {
        return Ok(());
    }
    let top = rows_above_data(table, options, usual)?;
    let header = match options.header {
        Some(true) if top == 0 => table.rows.first(),
        _ => table.rows[..top].iter().rfind(|row| is_wide(row, usual)),
    };
    if let Some(line) = header.map(|row| row.line) {
        table.take_header(&|row| row.line == line)?;
        return Ok(());
    }
    table.drop_titles(top);
    let doubt = match table.rows.first() {
        Some(first) if first.counts_up() => "counts 0, 1, 2, … and may be pandas' header",
        Some(first) if lists_years(first) => "counts years, and may be a header",
        _ => return Ok(()),
    };
    Err(table
        .row_error(&table.rows[0], format!("this row {doubt} or data; set header = true or false")))
}

fn usual_width(table: &Table) -> usize {
    let mut widths: Vec<usize> = table.rows.iter().take(60).map(Row::width).collect();
    widths.sort_unstable();
    widths.get(widths.len() / 2).copied().unwrap_or(0)
}

/// A title is narrower than the table, even where it holds the target's name.
fn is_wide(row: &Row, usual: usize) -> bool {
    row.width() + 1 >= usual && row.width() > 1
}

/// The line of the first row that names the target.
fn line_of_target(table: &Table, options: &Options, usual: usize) -> Option<usize> {
    let names = match &options.target {
        Some(Column::Name(name)) => vec![name.as_str()],
        Some(Column::Place(_)) => Vec::new(),
        None => TARGET_NAMES.to_vec(),
    };
    // In a table of categories, `y` may well be a value.
    let is_value = |row: &Row, column: usize| {
        let uses = table.column(column).filter(|&cell| cell == row.cell(column)).count();
        uses > 2 || (uses == 2 && row.numbers() > 0)
    };
    let names_target = |row: &&Row| row.find(&names).is_some_and(|column| !is_value(row, column));
    let top = table.rows.iter().take(20).chain(table.commented_header());
    top.filter(|row| is_wide(row, usual)).find(names_target).map(|row| row.line)
}

fn rows_above_data(table: &Table, options: &Options, usual: usize) -> Result<usize> {
    let Some(numbered) = table.rows.iter().find(|row| row.numbers() > 0) else {
        return if table.rows.len() > 1 {
            titles_among_words(table, options, usual)
        } else {
            Ok(0)
        };
    };
    let is_words = |row: &&Row| row.numbers() == 0 && !lacks_its_numbers(row, numbered);
    Ok(table.rows.iter().take_while(is_words).count())
}

/// Whether the row is a sample, with a mark for a missing value wherever `numbered` has a number.
fn lacks_its_numbers(row: &Row, numbered: &Row) -> bool {
    let mut columns = (0..numbered.width()).filter(|&column| looks_numeric(numbered.cell(column)));
    // An index has no name, and a title is followed by empty cells.
    let is_mark = |column: usize| match row.cell(column) {
        "" => column > 0 && row.filled() > 1,
        cell => is_missing(cell),
    };
    row.length() == numbered.length() && columns.all(is_mark)
}

/// Whether the row's numbers are years that follow each other.
fn lists_years(row: &Row) -> bool {
    let years: Vec<i64> = row.cells().filter_map(whole).collect();
    years.len() > 1
        && years.len() == row.numbers()
        && (1800..2100).contains(&years[0])
        && years.windows(2).all(|pair| pair[1] == pair[0] + 1)
}

/// The rows above the data in a table without numbers. A header's cells stand nowhere below it.
fn titles_among_words(table: &Table, options: &Options, usual: usize) -> Result<usize> {
    let titles = table.rows.iter().take_while(|row| row.width() < usual).count();
    let first = &table.rows[titles];
    let repeated = |column: usize| {
        table.column(column).skip(titles + 1).any(|cell| cell == first.cell(column))
    };
    match (0..usual).filter(|&column| repeated(column)).count() {
        _ if options.header == Some(true) => Ok(titles + 1),
        0 => Ok(titles + 1),
        count if count == usual => Ok(titles),
        _ => Err(table.row_error(
            first,
            "this row may name the columns or be data; set header = true or false",
        )),
    }
}
