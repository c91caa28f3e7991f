//! Random matchings of a fixed graph.

use std::borrow::Cow;

use dinosim_support::random::{Purpose, stream};
use rand::RngExt;

use super::generate::{self, Edges};
use crate::spec::Topology;

/// After so many draws in a row of an edge that is blocked, all such edges are sorted out.
const TRIES: usize = 16;

#[derive(Debug)]
pub(super) struct Matchings {
    /// Each edge once, from its lower end.
    edges: Edges,
    agents: usize,
    most: usize,
    seed: u64,
}

impl Matchings {
    /// `None` for another topology. `of` is the graph that it would be as a topology by itself.
    pub fn new(topology: &Topology, agents: usize, seed: u64) -> Option<Self> {
        let Topology::RandomMatching { of, edges: most } = topology else { return None };
        let links = generate::draw(of, agents, seed, 0, true, false).edges.into_iter();
        let mut edges: Edges =
            links.filter(|(a, b)| a != b).map(|(a, b)| (a.min(b), a.max(b))).collect();
        edges.sort_unstable();
        edges.dedup();
        Some(Self { edges, agents, most: most.unwrap_or(agents / 2), seed })
    }

    /// The links that any matching can have.
    pub fn links(&self) -> Edges {
        generate::mirrored(self.edges.clone(), true)
    }

    /// The links of matching number `index`. Each edge is uniform among those that still fit.
    pub fn draw(&self, index: u64) -> Edges {
        let mut rng = stream(self.seed, Purpose::Matching, index);
        let mut is_taken = vec![false; self.agents];
        let mut open = Cow::from(&self.edges);
        let mut matching = Vec::new();
        while matching.len() < self.most && !open.is_empty() {
            let fits = |&(a, b): &(u32, u32)| !is_taken[a as usize] && !is_taken[b as usize];
            match (0..TRIES).map(|_| open[rng.random_range(0..open.len())]).find(fits) {
                Some((a, b)) => {
                    is_taken[a as usize] = true;
                    is_taken[b as usize] = true;
                    matching.push((a, b));
                }
                None => open = open.iter().copied().filter(fits).collect(),
            }
        }
        generate::mirrored(matching, true)
    }
}
