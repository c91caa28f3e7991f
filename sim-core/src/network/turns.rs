//! Graphs that take turns by an agent's round, as they do under a barrier.

use super::draws::Draws;
use super::trial::Network;

#[derive(Debug)]
pub(crate) struct Turns {
    /// The rounds for which each graph is in place.
    every: u64,
    /// For each graph, whether it has each link.
    graphs: Vec<Vec<bool>>,
}

impl Turns {
    /// For a topology whose graphs take turns.
    pub fn new(Network { spec, graph, seed, .. }: &Network) -> Self {
        let mut draws = Draws::new(&spec.topology, spec.agents, *seed);
        let next = |_| {
            let mut has = vec![false; graph.links()];
            graph.numbers(&draws.next_graph()).for_each(|link| has[link] = true);
            has
        };
        let count = spec.topology.graphs_listed(spec.agents, 0).unwrap_or(1);
        Self {
            every: spec.topology.redraw_every().unwrap_or(1),
            graphs: (0..count).map(next).collect(),
        }
    }

    /// Whether the graph of this round, from 1, has the link.
    pub fn has(&self, link: usize, round: u64) -> bool {
        let turn = (round - 1) / self.every % self.graphs.len() as u64;
        self.graphs[turn as usize][link]
    }
}
