//! Adjacency lists: each row is a node, and then the nodes that it sends to.

use super::links::{Graph, Links};
use super::options::Options;
use super::preamble;
use crate::text::{Row, Table, looks_numeric};
use crate::{Nodes, Result};

pub(super) fn read(mut table: Table, options: Options) -> Result<Graph> {
    let numbered = table.rows.last().is_some_and(|row| looks_numeric(row.cell(0)));
    let words =
        table.rows.iter().take(3).take_while(|row| numbered && row.numbers() < row.filled());
    let titles = words.take_while(|row| !looks_numeric(row.cell(0))).count();
    table.drop_titles(titles.max(usize::from(options.header == Some(true))).min(table.rows.len()));
    let counted = options.header.is_none() && preamble::counts_neighbours(&table.rows, options);
    if counted {
        table.rows.remove(0);
    }
    if let Some(row) = table.rows.iter().find(|row| row.cells().any(|cell| cell.starts_with('{'))) {
        let problem = "this is networkx's multi-line adjacency list; save the graph with write_adjlist or write_edgelist";
        return Err(table.row_error(row, problem));
    }
    if table.rows.iter().all(|row| row.width() == 1) {
        return Err(table.error(
            "no row has two cells, so there is no link; write each as in `0 1`, or a node and its neighbours on each line",
        ));
    }
    let cells = table.rows.iter().flat_map(Row::cells).filter(|cell| !cell.is_empty());
    let nodes = Nodes::mentioned(cells, options.nodes, options.relabel)
        .map_err(|problem| table.error(problem))?;
    let mut links = Links::default();
    for row in &table.rows {
        let from = nodes.in_cell(&table, row, 0)?;
        for column in (1..row.width()).filter(|&column| !row.cell(column).is_empty()) {
            links.add([from, nodes.in_cell(&table, row, column)?], None, None);
        }
    }
    let mut reading = table.reading("adjacency list");
    reading.skip_some(usize::from(counted), "line", "of counts");
    Ok(links.finish(nodes, preamble::direction(&table)?, options, reading))
}
