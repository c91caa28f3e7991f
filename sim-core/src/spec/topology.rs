//! Which links exist.

use std::path::PathBuf;
use std::sync::Arc;

use dinosim_formats::graph::Format;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::failure::TraceRow;
use super::invalid::yes;

/// Which links exist. A link is one direction between two agents.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(tag = "kind", rename_all = "kebab-case", deny_unknown_fields)]
pub enum Topology {
    /// Each link exists with probability `p`.
    ErdosRenyi {
        /// The probability of a link.
        p: f64,
        /// Draw each pair once, for both directions.
        #[serde(default)]
        symmetric: bool,
        /// Then remove this many links at random.
        #[serde(default)]
        drop_edges: usize,
        /// Draw again until the graph is strongly connected. If 1,000 draws fail, a warning says so.
        #[serde(default = "yes")]
        connected: bool,
        /// Draw a new graph every so many time units. By default one graph serves the whole trial.
        redraw_every: Option<u64>,
    },
    /// Agent i sends to i + 1.
    Ring {
        /// Add the reverse of every link.
        #[serde(default)]
        symmetric: bool,
    },
    /// Every agent sends to every other.
    Complete {},
    /// Agent 0 and each other agent, in both directions.
    Star {},
    /// Neighbours in rows and columns, in both directions.
    Grid {
        /// The length of a row. By default ⌈√n⌉.
        columns: Option<usize>,
    },
    /// Agent i sends to i + 2^h, for each 2^h < n.
    Exponential {
        /// Add the reverse of every link.
        #[serde(default)]
        symmetric: bool,
    },
    /// In round t, agent i sends only to i + 2^(t mod ⌈log₂ n⌉).
    OnePeerExponential {},
    /// Agent i and i + 1, in both directions.
    Path {},
    /// A grid whose rows and columns close into rings.
    Torus {
        /// The length of a row, which must divide n. By default the divisor nearest to √n.
        columns: Option<usize>,
    },
    /// A random undirected graph in which all agents have the same degree, drawn until it is connected.
    RandomRegular {
        /// Each agent's number of neighbours. Its product with n must be even.
        degree: u32,
    },
    /// Watts and Strogatz's undirected graph, drawn until it is connected.
    SmallWorld {
        /// Each agent's number of neighbours on the ring that it starts from; even.
        #[serde(alias = "k", default = "four")]
        degree: u32,
        /// The probability that an edge moves its far end to a random agent.
        #[serde(alias = "rewire", default = "tenth")]
        p: f64,
    },
    /// Barabási and Albert's undirected graph.
    ScaleFree {
        /// How many agents each new one joins, in proportion to their degrees.
        #[serde(alias = "m", default = "two")]
        attach: u32,
    },
    /// Random points in the unit square. Each sends to those within its range.
    Geometric {
        /// The range. By default √(ln n / n). With `[min, max]` each agent draws its own, which gives one-way links.
        radius: Option<Radius>,
        /// Draw again until the first graph is strongly connected. If 1,000 draws fail, a warning says so.
        #[serde(default = "yes")]
        connected: bool,
        /// How far each agent moves in a time unit, straight from one random waypoint to the next.
        speed: Option<f64>,
    },
    /// Graphs that take turns, again and again.
    Sequence {
        /// A list of fixed topologies, such as `[{ kind = "ring" }, { kind = "file", path = "g.csv" }]`.
        graphs: Vec<Topology>,
        /// The time units for which each is in place; under a barrier, each agent's rounds.
        #[serde(default = "single")]
        every: u64,
    },
    /// In each round, random edges of which no two share an agent. With one edge, this is randomised gossip.
    RandomMatching {
        /// The fixed topology that they are taken from, with each link in both directions.
        #[serde(default)]
        of: Box<Topology>,
        /// How many edges. By default, and at most, as many as fit when they are taken in random order.
        edges: Option<usize>,
    },
    /// A graph from a file.
    File {
        /// An edge list, an adjacency list, a matrix, GraphML or GML.
        path: PathBuf,
        /// `edges`, `adjacency-list`, `matrix`, `mtx`, `graphml` or `gml`. By default `auto`, which tells it from the file.
        format: Option<Format>,
        /// Whether the first line of a list is no link. By default this is told from the file.
        header: Option<bool>,
        /// Add the reverse of every link. By default what the file says of itself, and otherwise false.
        symmetric: Option<bool>,
        /// Treat node numbers as names, and number them from 0 in rising order.
        #[serde(default)]
        relabel: bool,
        /// The file's links, in both directions where they go both ways, once it has been read.
        #[serde(skip)]
        edges: Arc<[(u32, u32)]>,
    },
    /// A recorded trace of contacts. Links exist, both ways, only during those.
    Contacts {
        /// Rows `t i j` or `i j start end`, KONECT's `i j weight t`, or the ONE simulator's `t CONN i j up|down`.
        path: PathBuf,
        /// How long a contact lasts, in the file's time, if its row gives one time, or the same start and end.
        duration: Option<f64>,
        /// The file's time for one round. Time 0 is the file's first.
        #[serde(default = "one")]
        time_unit: f64,
        /// Treat node numbers as names. By default they are, if one is no agent's number.
        relabel: Option<bool>,
        /// The links that are ever up, once the file has been read.
        #[serde(skip)]
        edges: Arc<[(u32, u32)]>,
        /// When they go down and come up.
        #[serde(skip)]
        rows: Arc<[TraceRow]>,
    },
}

fn one() -> f64 {
    1.0
}

impl Default for Topology {
    fn default() -> Self {
        Self::Complete {}
    }
}

fn single() -> u64 {
    1
}

fn two() -> u32 {
    2
}

fn four() -> u32 {
    4
}

fn tenth() -> f64 {
    0.1
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected a number, or [min, max]")]
pub enum Radius {
    Equal(f64),
    Between([f64; 2]),
}
