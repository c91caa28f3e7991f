//! One trial's network: its graph, and how the graph changes.

mod attackers;
mod draws;
mod failures;
mod generate;
mod geometric;
mod graph;
mod history;
mod holds;
mod last_changes;
mod links;
mod matchings;
mod random_graphs;
mod timeline;
mod trial;
mod turns;

pub use graph::{Graph, strong_components};
pub use history::History;
pub use holds::Change;
pub(crate) use last_changes::last_changes;
pub(crate) use links::Links;
pub use timeline::Outages;
pub use trial::Network;
pub(crate) use turns::Turns;
