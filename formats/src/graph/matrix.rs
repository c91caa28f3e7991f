//! Adjacency matrices: row i and column j is the link from i to j, unless it is 0.

use super::links::{Direction, Graph, Links};
use super::options::Options;
use crate::square::Square;
use crate::{Budget, Nodes, Result};

pub(super) fn read(square: Square, options: Options, budget: &Budget) -> Result<Graph> {
    square.require_size(options.nodes)?;
    let nodes = match &square.labels[..] {
        [] => Nodes::numbered(options.nodes),
        labels => Nodes::declared(labels.iter().map(String::as_str), options.nodes)
            .map_err(|problem| square.error(problem))?,
    };
    let is_reordered = !square.labels.is_sorted_by_key(|label| nodes.find(label));
    let square = square.arranged(&nodes, budget)?;
    let filled = square.matrix.values().iter().filter(|&&value| value != 0.0).count();
    budget.take(60.0 * filled as f64).map_err(|problem| square.error(problem))?;
    let mut links = Links::default();
    for (from, to, value) in square.matrix.entries() {
        if from != to && !value.is_finite() {
            return Err(square.error(format!(
                "the entry from {} to {} is missing or infinite; write 0 where there is no link",
                nodes.show(from),
                nodes.show(to)
            )));
        } else if value != 0.0 && value.is_finite() {
            links.add([from as u32, to as u32], None, Some(value));
        }
    }
    let mut reading = square.reading;
    if links.weighted {
        reading.warn("its weights are not used: each entry that is not 0 is a link");
    }
    // A symmetric file's matrix has both triangles already.
    let stated = if square.symmetric { Direction::Undirected } else { Direction::Unstated };
    let mut graph = links.finish(nodes, stated, options, reading);
    graph.order_in_doubt |= is_reordered;
    Ok(graph)
}
