//! One trial's network: its graph, and how the graph changes.

mod draws;
mod failures;
mod generate;
mod geometric;
mod graph;
mod history;
mod holds;
mod links;
mod random_graphs;
mod timeline;
mod trial;

pub use graph::{Graph, strong_components};
pub use history::History;
pub use holds::Change;
pub(crate) use links::Links;
pub use timeline::Outages;
pub use trial::Network;
