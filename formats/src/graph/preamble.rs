//! What stands above the rows of a list: titles, a line of counts, and words on its direction.

use std::collections::BTreeSet;

use super::links::Direction;
use super::options::Options;
use crate::Result;
use crate::text::{Row, Table, looks_numeric, whole};

/// How far down titles are looked for.
const TITLE_ROWS: usize = 8;

fn words(line: &str) -> Vec<&str> {
    let parts = line.split(|c: char| !c.is_alphanumeric() && c != '-');
    parts.filter(|word| !word.is_empty()).collect()
}

/// Whether the file opens as KONECT's edge lists do, with a line such as `% sym unweighted`.
pub(crate) fn is_konect(table: &Table) -> bool {
    table.preamble.iter().any(|line| matches!(words(line)[..], ["sym" | "asym" | "bip", _]))
}

/// What the comments and titles say, as those of KONECT and SNAP do.
pub(crate) fn direction(table: &Table) -> Result<Direction> {
    let lines: Vec<String> = table.preamble.iter().map(|line| line.to_lowercase()).collect();
    for line in &lines {
        match words(line)[..] {
            ["sym"] | ["sym", _] | ["directed", "false" | "0" | "no"] => {
                return Ok(Direction::Undirected);
            }
            ["asym"] | ["asym", _] | ["undirected", "false" | "0" | "no"] => {
                return Ok(Direction::Directed);
            }
            ["bip"] | ["bip", _] => {
                return Err(table.error(
                    "this is a bipartite KONECT graph, whose two columns number different nodes; give them different numbers, and remove the line `% bip`",
                ));
            }
            _ => {}
        }
    }
    Ok(direction_in_prose(&lines.join(" ")))
}

fn direction_in_prose(prose: &str) -> Direction {
    let prose = prose.replace("not directed", "undirected").replace("non directed", "undirected");
    // A path, such as the script's that networkx writes here, says nothing about the graph.
    let is_path = |word: &str| word.contains(['/', '\\']) || word.ends_with(".py");
    let parts = prose.split([' ', '\t', ',', ';', '|']).filter(|part| !is_path(part));
    let said: BTreeSet<&str> = parts.flat_map(words).collect();
    let says = |candidates: &[&str]| candidates.iter().any(|word| said.contains(word));
    let undirected = says(&["undirected", "un-directed", "non-directed", "nondirected"]);
    let directed = says(&["directed", "digraph"]);
    let hedged = says(&["not", "false", "converted", "originally"]);
    match (undirected, directed) {
        (true, false) if !hedged => Direction::Undirected,
        (true, _) => Direction::Mixed,
        (false, true) if says(&["false"]) => Direction::Mixed,
        (false, true) => Direction::Directed,
        (false, false) => Direction::Unstated,
    }
}

/// How many leading rows are a title or an unknown header: words above numbers, or of another width.
pub(super) fn titles(rows: &[Row]) -> usize {
    let Some(last) = rows.last() else { return 0 };
    let numbered = |row: &Row| (0..2).filter(|&column| looks_numeric(row.cell(column))).count();
    let over_numbers = numbered(last) == last.width().min(2);
    let is_title = |&(at, row): &(usize, &Row)| {
        let stands_out = row.width() != last.width() && !looks_numeric(row.cell(0));
        if over_numbers {
            stands_out || numbered(row) == 0
        } else {
            stands_out && row.width() > 2 && !names_nodes(row, &rows[at + 1..])
        }
    };
    rows.iter().enumerate().take(TITLE_ROWS).take_while(is_title).count()
}

/// Whether the row starts with two nodes of the rows below, or goes on with nothing else.
fn names_nodes(row: &Row, below: &[Row]) -> bool {
    let later: BTreeSet<&str> = below.iter().flat_map(Row::cells).collect();
    let is_node = |cell: &str| later.contains(cell);
    row.cells().take(2).all(is_node) || row.cells().skip(1).all(is_node)
}

/// What the first row of an edge list is.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Opening {
    Link,
    /// The number of nodes, of edges, or both, on so many lines.
    Counts(usize),
    /// It fits as counts and as a link.
    Either,
}

/// The rows of an edge list below what may be its counts.
struct Counted<'a> {
    rows: &'a [Row],
    names: BTreeSet<&'a str>,
    options: Options,
}

impl<'a> Counted<'a> {
    fn new(rows: &'a [Row], options: Options) -> Self {
        let names = rows.iter().flat_map(|row| [row.cell(0), row.cell(1)]).collect();
        Self { rows, names, options }
    }

    fn has_nodes(&self, count: usize) -> bool {
        [self.options.nodes, self.names.len()].contains(&count)
    }

    /// An undirected edge may have a row for each direction.
    fn has_edges(&self, count: usize) -> bool {
        let rising = || self.rows.iter().filter(|row| row.cell(0) < row.cell(1)).count();
        count == self.rows.len() || (2 * count == self.rows.len() && rising() == count)
    }

    fn fits(&self, counts: &[usize]) -> bool {
        match *counts {
            [count] => self.has_nodes(count) || self.has_edges(count),
            [first, second] => {
                (self.has_nodes(first) && self.has_edges(second))
                    || (first == self.rows.len() && second == self.options.nodes)
            }
            [rows, columns, edges] => {
                rows == columns && self.has_nodes(rows) && self.has_edges(edges)
            }
            _ => false,
        }
    }

    fn could_link(&self, row: &Row) -> bool {
        let last = &self.rows[self.rows.len() - 1];
        let is_named = self.options.relabel || !looks_numeric(last.cell(0));
        let is_node = |cell: &str| match is_named {
            true => self.names.contains(cell) || self.names.len() < self.options.nodes,
            false => count_in(cell).is_some_and(|node| node < self.options.nodes),
        };
        row.width() == last.width()
            && row.cell(0) != row.cell(1)
            && row.cells().take(2).all(is_node)
    }
}

fn count_in(cell: &str) -> Option<usize> {
    usize::try_from(whole(cell)?).ok()
}

fn counts_in(rows: &[Row]) -> Option<Vec<usize>> {
    rows.iter().flat_map(Row::cells).map(count_in).collect()
}

pub(super) fn opening(rows: &[Row], options: Options) -> Opening {
    let lone = rows.iter().take(2).take_while(|row| row.width() == 1).count();
    let lines = lone.max(1);
    let Some((top, rest)) = rows.split_at_checked(lines) else { return Opening::Link };
    let has_links = rest.last().is_some_and(|last| last.width() > 1);
    let Some(counts) = counts_in(top).filter(|_| has_links) else { return Opening::Link };
    let below = Counted::new(rest, options);
    if !below.fits(&counts) {
        Opening::Link
    } else if below.could_link(&top[0]) {
        Opening::Either
    } else {
        Opening::Counts(lines)
    }
}

/// Whether the first row counts the nodes of an adjacency list, and perhaps its edges. With a row for
/// every node below it, it is no node's.
pub(super) fn counts_neighbours(rows: &[Row], options: Options) -> bool {
    if rows.len() != options.nodes + 1 {
        return false;
    }
    let links: usize = rows[1..].iter().map(|row| row.filled() - 1).sum();
    match counts_in(&rows[..1]).as_deref() {
        Some(&[nodes]) => nodes == options.nodes,
        Some(&[nodes, edges]) => nodes == options.nodes && [edges, 2 * edges].contains(&links),
        _ => false,
    }
}
