//! Graphs: edge lists, adjacency lists, matrices, GraphML and GML.

mod adjacency;
mod detect;
mod edges;
mod gml;
mod graphml;
mod links;
mod marks;
mod matrix;
mod options;
mod preamble;
mod shape;
mod stored;
mod xml;

pub use links::{Direction, Graph};
pub use options::{Format, Options};
pub(crate) use preamble::{direction as stated_direction, is_konect};

use crate::array::Bundle;
use crate::square::Square;
use crate::text::{Dialect, Table, Text};
use crate::values::Values;
use crate::{Budget, File, Nodes, Result};

pub fn read(file: File, options: Options, budget: &Budget) -> Result<Graph> {
    read_among(file, None, options, budget)
}

/// The same, where a graph from memory may have only some of these nodes.
pub fn read_among(
    file: File,
    among: Option<&Nodes>,
    options: Options,
    budget: &Budget,
) -> Result<Graph> {
    match Values::read(&file, budget)? {
        Some(Values::Graph(network)) => stored::of_network(&file, network, among, options),
        Some(Values::Table(frame)) => stored::of_frame(*frame, options, budget),
        None => read_saved(file, options, budget),
    }
}

fn read_saved(file: File, options: Options, budget: &Budget) -> Result<Graph> {
    let takes_arrays = matches!(options.format, Format::Auto | Format::Matrix);
    if takes_arrays && let Some(bundle) = Bundle::read(&file, budget)? {
        return matrix::read(Square::from_bundle(&file, bundle)?, options, budget);
    }
    let text = Text::decode(file, budget)?;
    let marked = match options.format {
        Format::Auto => marks::format(&text)?,
        stated => stated,
    };
    match marked {
        Format::Graphml => return graphml::read(&text, options, budget),
        Format::Gml => return gml::read(&text, options, budget),
        Format::Mtx => return matrix::read(Square::from_market(&text, budget)?, options, budget),
        _ => {}
    }
    let table = Table::parse(&text, Dialect::Network, None, budget)?;
    let format = match marked {
        Format::Auto => detect::format(&text, &table, options)?,
        stated => stated,
    };
    match format {
        Format::Matrix => matrix::read(Square::from_table(table, budget)?, options, budget),
        Format::AdjacencyList => adjacency::read(table, options),
        _ => edges::read(table, options),
    }
}
