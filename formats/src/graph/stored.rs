//! Graphs from memory: with their nodes, as a matrix, or as a table of links.

use super::links::{Direction, Graph, Links};
use super::options::{Format, Options};
use super::{edges, matrix};
use crate::square::Square;
use crate::values::{Frame, Network};
use crate::{Budget, File, Nodes, Result};

/// `among` holds the nodes of all the graphs that this one takes turns with.
pub(super) fn of_network(
    file: &File,
    network: Network,
    among: Option<&Nodes>,
    options: Options,
) -> Result<Graph> {
    let names = || network.nodes.iter().map(String::as_str);
    let nodes = among.cloned().map_or_else(|| Nodes::declared(names(), options.nodes), Ok);
    let nodes = nodes.map_err(|problem| file.error(problem))?;
    let agents: std::result::Result<Vec<u32>, _> = names().map(|name| nodes.number(name)).collect();
    let agents = agents.map_err(|problem| file.error(problem))?;
    let mut links = Links::default();
    for link in &network.links {
        links.add(link.map(|end| agents[end]), None, None);
    }
    let stated = if network.directed { Direction::Directed } else { Direction::Undirected };
    let mut graph = links.finish(nodes, stated, options, network.reading);
    graph.order_in_doubt |= network.order_in_doubt;
    Ok(graph)
}

pub(super) fn of_frame(frame: Frame, options: Options, budget: &Budget) -> Result<Graph> {
    let lists_links = frame.cells.columns == 2 || !frame.columns.is_empty();
    match options.format {
        Format::Auto if lists_links && !frame.is_square() => {
            edges::read(frame.table(budget)?, options)
        }
        Format::Edges => edges::read(frame.table(budget)?, options),
        Format::Auto | Format::Matrix => {
            matrix::read(Square::from_frame(frame, budget)?, options, budget)
        }
        _ => Err(frame
            .error("a table is a matrix or a list of links; set format = \"matrix\" or \"edges\"")
            .at_key("format")),
    }
}
