//! A digraph flattened to arrays.

use std::ops::Range;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

/// Links are numbered in order of (sender, receiver). Each also has a slot: its number in order of
/// (receiver, sender), so that an agent's inbox is one run of slots.
#[derive(Debug)]
pub struct Graph {
    out_starts: Vec<u32>,
    in_starts: Vec<u32>,
    ends: Vec<(u32, u32)>,
    slots: Vec<u32>,
    /// The link in each slot.
    links: Vec<u32>,
}

/// The strong components of a digraph, each a list of agents.
pub fn strong_components(
    agents: usize,
    edges: impl IntoIterator<Item = (u32, u32)>,
) -> Vec<Vec<NodeIndex>> {
    let edges = edges.into_iter();
    let mut graph = DiGraph::<(), ()>::with_capacity(agents, edges.size_hint().1.unwrap_or(0));
    for _ in 0..agents {
        graph.add_node(());
    }
    graph.extend_with_edges(edges);
    // Unlike petgraph's Tarjan, this does not recurse, and so takes a ring of a million.
    kosaraju_scc(&graph)
}

#[inline(always)]
fn run_of(starts: &[u32], agent: usize) -> Range<usize> {
    // Agents are numbered in 32 bits, and knowing so saves a check.
    let ends = &starts[agent as u32 as usize..agent as u32 as usize + 2];
    ends[0] as usize..ends[1] as usize
}

impl Graph {
    /// Drops loops and repeated edges.
    pub fn new(agents: usize, mut ends: Vec<(u32, u32)>) -> Self {
        ends.retain(|(from, to)| from != to);
        ends.sort_unstable();
        ends.dedup();
        ends.shrink_to_fit();
        let starts = |end: fn(&(u32, u32)) -> u32| {
            let mut starts = vec![0u32; agents + 1];
            ends.iter().for_each(|edge| starts[end(edge) as usize + 1] += 1);
            (0..agents).for_each(|agent| starts[agent + 1] += starts[agent]);
            starts
        };
        let out_starts = starts(|edge| edge.0);
        let in_starts = starts(|edge| edge.1);
        let mut next = in_starts.clone();
        let mut links = vec![0; ends.len()];
        let place = |(link, &(_, to)): (usize, &(u32, u32))| {
            let slot = next[to as usize];
            next[to as usize] += 1;
            links[slot as usize] = link as u32;
            slot
        };
        let slots = ends.iter().enumerate().map(place).collect();
        Self { out_starts, in_starts, ends, slots, links }
    }

    pub fn agents(&self) -> usize {
        self.out_starts.len() - 1
    }

    pub fn links(&self) -> usize {
        self.ends.len()
    }

    /// A link's sender and receiver.
    #[inline]
    pub fn ends(&self, link: usize) -> (usize, usize) {
        (self.ends[link].0 as usize, self.ends[link].1 as usize)
    }

    #[inline]
    pub fn out_links(&self, agent: usize) -> Range<usize> {
        run_of(&self.out_starts, agent)
    }

    #[inline]
    pub(crate) fn in_slots(&self, agent: usize) -> Range<usize> {
        run_of(&self.in_starts, agent)
    }

    #[inline]
    pub(crate) fn slot(&self, link: usize) -> usize {
        self.slots[link] as usize
    }

    #[inline]
    pub(crate) fn link_in(&self, slot: usize) -> usize {
        self.links[slot] as usize
    }

    /// The links from and to an agent.
    pub(crate) fn touching(&self, agent: usize) -> impl Iterator<Item = usize> {
        self.out_links(agent).chain(self.in_slots(agent).map(|slot| self.link_in(slot)))
    }

    pub fn link(&self, from: usize, to: usize) -> Option<usize> {
        let links = self.out_links(from);
        Some(
            links.start
                + self.ends[links].binary_search_by_key(&to, |edge| edge.1 as usize).ok()?,
        )
    }

    /// The numbers of those of the `edges` that are links, in rising order.
    pub(crate) fn numbers(&self, edges: &[(u32, u32)]) -> Vec<usize> {
        let mut links: Vec<usize> =
            edges.iter().filter_map(|&(from, to)| self.link(from as usize, to as usize)).collect();
        links.sort_unstable();
        links.dedup();
        links
    }

    pub(crate) fn reverse(&self, link: usize) -> Option<usize> {
        let (from, to) = self.ends(link);
        self.link(to, from)
    }

    /// The links from one group to another. The agents in no group form one more.
    pub(crate) fn links_between(&self, groups: &[Vec<usize>]) -> impl Iterator<Item = usize> {
        let mut group_of = vec![groups.len(); self.agents()];
        for (group, agents) in groups.iter().enumerate() {
            agents.iter().for_each(|&agent| group_of[agent] = group);
        }
        (0..self.links())
            .filter(move |&link| group_of[self.ends(link).0] != group_of[self.ends(link).1])
    }

    /// The strong components of the links that pass `keep`.
    pub fn components(&self, keep: impl Fn(usize) -> bool) -> Vec<Vec<NodeIndex>> {
        strong_components(
            self.agents(),
            (0..self.links()).filter(|&link| keep(link)).map(|link| self.ends[link]),
        )
    }
}
