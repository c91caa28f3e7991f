//! Edge lists: tables with a header, and what networkx, SNAP, KONECT and Gephi write.

use std::collections::BTreeSet;

use super::links::{Graph, Links};
use super::options::Options;
use super::preamble::{self, Opening};
use crate::names::excerpt;
use crate::nodes::{TIME, likely_ends, named_ends, paired_ends};
use crate::text::{Decimal, Row, Table, is_missing, truth};
use crate::{Nodes, Reading, Result};

const WEIGHT: [&str; 4] = ["weight", "w", "value", "weights"];
/// More lines of prose than this are a fault in the list.
const MAX_TITLES: usize = 3;

/// What the columns of a list hold.
struct Columns {
    width: usize,
    ends: [usize; 2],
    weight: Option<usize>,
    direction: Option<usize>,
    /// Whether the rows end with networkx's dicts.
    attributes: bool,
}

impl Columns {
    fn of(table: &Table, ends: [usize; 2]) -> Result<Self> {
        let attributes = table.rows.iter().any(|row| row.cell(2).starts_with('{'));
        // KONECT leaves out a weight of 1.
        let konect = table.header.is_none() && preamble::is_konect(table);
        let width = match konect {
            true => table.rows.iter().map(Row::width).max(),
            false => table.header.as_ref().or(table.rows.first()).map(Row::width),
        };
        let width = width.unwrap_or(2).max(2);
        if !attributes && !konect {
            table.require_width(width)?;
        }
        let is_weight = |cell: &str| weight_in(cell).is_some() || is_missing(cell);
        let bare_weight = table.header.is_none()
            && !attributes
            && (width == 3 || (konect && width > 3))
            && table.column(2).all(is_weight);
        let weight = table.titled(&WEIGHT).or(bare_weight.then_some(2));
        let direction = table.titled(&["type", "direction", "directed"]);
        let direction = direction.filter(|&column| says_direction(table, column));
        Ok(Self { width, ends, weight, direction, attributes })
    }

    fn weight_of(&self, row: &Row) -> Option<f64> {
        match self.weight {
            Some(column) => weight_in(row.cell(column)),
            None => weight_attribute(row.cell(2)),
        }
    }

    /// How many columns are not read, besides an index.
    fn unused(&self, table: &Table) -> usize {
        let is_read = |column| {
            self.ends.contains(&column) || [self.weight, self.direction].contains(&Some(column))
        };
        let is_index = |column| table.header.is_some() && table.title(column).is_empty();
        (0..self.width)
            .filter(|&column| !(self.attributes || is_read(column) || is_index(column)))
            .count()
    }
}

pub(super) fn read(mut table: Table, options: Options) -> Result<Graph> {
    let ends = find_ends(&mut table, options)?;
    let counts = take_counts(&mut table, options)?;
    if table.rows.is_empty() && table.header.is_none() {
        return Err(table.error("there are no edges; write one `from,to` pair a line"));
    }
    let columns = Columns::of(&table, ends)?;
    let cells = table.rows.iter().flat_map(|row| ends.map(|column| row.cell(column)));
    let nodes = Nodes::mentioned(cells, options.nodes, options.relabel)
        .map_err(|problem| table.error(problem))?;
    let mut links = Links::default();
    for row in &table.rows {
        let pair = [nodes.in_cell(&table, row, ends[0])?, nodes.in_cell(&table, row, ends[1])?];
        let undirected = columns.direction.map(|column| is_undirected(&table, row, column));
        links.add(pair, undirected.transpose()?.flatten(), columns.weight_of(row));
    }
    let mut reading = table.reading("edge list");
    reading.skip_some(counts, "line", "of counts");
    reading.skip_some(columns.unused(&table), "further column", "");
    warn_of_columns(&table, &columns, &links, &mut reading);
    Ok(links.finish(nodes, preamble::direction(&table)?, options, reading))
}

fn warn_of_columns(table: &Table, columns: &Columns, links: &Links, reading: &mut Reading) {
    let bare = table.header.is_none();
    let pairs: BTreeSet<_> =
        table.rows.iter().map(|row| columns.ends.map(|column| row.cell(column))).collect();
    let repeats = bare && columns.width > 2 && pairs.len() < table.rows.len();
    if table.titled(&TIME).or(table.titled(&["start"])).is_some() || repeats {
        reading.warn("it seems to hold times, which an edge list ignores, so every link is always up; for a trace of contacts, use the topology kind \"contacts\"");
    } else if links.weighted {
        reading.warn("its weights are not used: each row whose weight is not 0 is a link");
    } else if bare && columns.unused(table) > 0 {
        reading.warn("it has more than two columns, and only the first two are read");
    }
    if bare && columns.weight.is_some() && links.weightless() > 0 {
        reading.warn("its third column is taken for a weight, so a row with 0 there is no link; if it is none, write a header such as from,to,other");
    }
}

/// Takes the header or the titles off the table, and returns the columns of a link's two ends.
fn find_ends(table: &mut Table, options: Options) -> Result<[usize; 2]> {
    if table.is_stated {
        let named =
            table.header.as_ref().and_then(|header| named_ends(header).or(paired_ends(header)));
        return Ok(named.unwrap_or([0, 1]));
    }
    if options.header == Some(false) {
        return Ok([0, 1]);
    }
    let mut top = table.rows.iter().take(20).chain(table.commented_header());
    let header = top.find_map(|row| Some((row.line, likely_ends(row, table)?)));
    if let Some((line, ends)) = header
        && table.take_header(&|row| row.line == line)?
    {
        return Ok(ends);
    }
    let titles = preamble::titles(&table.rows);
    if titles > MAX_TITLES {
        let problem = "this is neither an edge nor a header; start such lines with #";
        return Err(table.row_error(&table.rows[MAX_TITLES], problem));
    }
    let width = table.rows.last().map_or(2, Row::width);
    let above =
        titles.checked_sub(1).map(|last| &table.rows[last]).filter(|row| row.width() == width);
    let first = table.rows.get(titles);
    // pandas writes 0,1 above columns that have no names, and nothing above its index.
    let indexed = first.filter(|row| row.cell(0).is_empty() && row.counts_up());
    let stated = first.filter(|_| options.header == Some(true) && above.is_none());
    match above.or(indexed).or(stated).map(|row| (row.line, row.width())) {
        Some((line, cells)) if cells == width => drop(table.take_header(&|row| row.line == line)?),
        Some(_) => table.drop_titles(titles + 1),
        None => table.drop_titles(titles),
    }
    let fractional = |column| table.column(column).skip(1).all(|cell| cell.contains('.'));
    if let (None, [first, _, ..]) = (&table.header, &table.rows[..])
        && options.header.is_none()
        && first.counts_up()
        && (0..first.width()).any(fractional)
    {
        let problem = "this row counts 0, 1, … and may be pandas' header or a link; set header = true or false";
        return Err(table.row_error(first, problem));
    }
    let index = table.header.is_some() && table.title(0).is_empty() && width > 2;
    Ok(if index { [1, 2] } else { [0, 1] })
}

/// Takes the leading lines of counts off the table, and returns how many there were.
fn take_counts(table: &mut Table, options: Options) -> Result<usize> {
    if table.is_stated || table.header.is_some() || options.header.is_some() {
        return Ok(0);
    }
    match preamble::opening(&table.rows, options) {
        Opening::Link => Ok(0),
        Opening::Counts(lines) => {
            table.rows.drain(..lines);
            Ok(lines)
        }
        Opening::Either => Err(table.row_error(
            &table.rows[0],
            "this may count the nodes and the edges, or be a link; set header = true if it counts them, and false if not",
        )),
    }
}

/// Only whether a weight is 0 matters, and no reading of a comma changes that.
fn weight_in(cell: &str) -> Option<f64> {
    let infinite = cell.parse().ok().filter(|weight: &f64| weight.is_infinite());
    Decimal::Comma
        .parse(cell)
        .or_else(|_| Decimal::Point.parse(cell))
        .ok()
        .or(truth(cell))
        .or(infinite)
}

/// The number under `weight` in a Python dict.
fn weight_attribute(cell: &str) -> Option<f64> {
    let value = ["'weight':", "\"weight\":"].iter().find_map(|key| cell.split_once(key))?.1;
    let value = value.split([',', '}']).next()?;
    // NumPy 2 prints its numbers as np.float64(0.5).
    value.rsplit('(').next()?.trim().trim_end_matches(')').parse().ok()
}

/// A column `Type` may as well hold kinds of link, such as `fibre`.
fn says_direction(table: &Table, column: usize) -> bool {
    let known =
        |cell: &str| ["directed", "undirected", "mutual"].contains(&cell.to_lowercase().as_str());
    table.title(column).eq_ignore_ascii_case("directed") || table.column(column).any(known)
}

fn is_undirected(table: &Table, row: &Row, column: usize) -> Result<Option<bool>> {
    match row.cell(column).to_lowercase().as_str() {
        "" => Ok(None),
        "undirected" | "mutual" | "false" | "0" | "no" => Ok(Some(true)),
        "directed" | "true" | "1" | "yes" => Ok(Some(false)),
        other => {
            let problem =
                format!("`{}` is no direction; write Directed or Undirected", excerpt(other));
            Err(table.cell_error(row, column, problem))
        }
    }
}
