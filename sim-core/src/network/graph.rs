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

/// Whether a digraph has one strong component.
pub(super) fn is_strongly_connected(
    agents: usize,
    edges: impl IntoIterator<Item = (u32, u32)>,
) -> bool {
    if !(1..=64).contains(&agents) {
        return strong_components(agents, edges).len() == 1;
    }
    // A small graph may be drawn in every round, and its sets of agents are single words.
    let mut receivers = [0u64; 64];
    let mut senders = [0u64; 64];
    for (from, to) in edges {
        receivers[from as usize] |= 1 << to;
        senders[to as usize] |= 1 << from;
    }
    [receivers, senders].iter().all(|next| reached_from_first(next).count_ones() as usize == agents)
}

/// The agents that agent 0 reaches, given each one's `next` ones.
fn reached_from_first(next: &[u64; 64]) -> u64 {
    let mut reached = 1u64;
    let mut visited = 0;
    while reached != visited {
        let agent = (reached & !visited).trailing_zeros();
        visited |= 1 << agent;
        reached |= next[agent as usize];
    }
    reached
}

#[inline]
fn run_of(starts: &[u32], agent: usize) -> Range<usize> {
    starts[agent] as usize..starts[agent + 1] as usize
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

    pub(crate) fn in_links(&self, agent: usize) -> impl Iterator<Item = usize> {
        self.in_slots(agent).map(|slot| self.link_in(slot))
    }

    /// The links from and to an agent.
    pub(crate) fn touching(&self, agent: usize) -> impl Iterator<Item = usize> {
        self.out_links(agent).chain(self.in_links(agent))
    }

    #[inline]
    pub fn link(&self, from: usize, to: usize) -> Option<usize> {
        let links = self.out_links(from);
        let place = if links.len() + 1 == self.agents() && to != from && to <= links.len() {
            to - usize::from(to > from)
        } else {
            self.ends[links.clone()].binary_search_by_key(&to, |edge| edge.1 as usize).ok()?
        };
        Some(links.start + place)
    }

    /// The numbers of those of the `edges` that are links.
    pub(crate) fn numbers(&self, edges: &[(u32, u32)]) -> impl Iterator<Item = usize> {
        edges.iter().filter_map(|&(from, to)| self.link(from as usize, to as usize))
    }

    pub(crate) fn reverse(&self, link: usize) -> Option<usize> {
        let (from, to) = self.ends(link);
        self.link(to, from)
    }

    /// The first link that has no reverse.
    pub fn one_way_link(&self) -> Option<usize> {
        (0..self.links()).find(|&link| self.reverse(link).is_none())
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

    /// Whether the links that pass `keep` make one strong component.
    pub(crate) fn is_connected_by(&self, keep: impl Fn(usize) -> bool) -> bool {
        let kept = (0..self.links()).filter(|&link| keep(link));
        is_strongly_connected(self.agents(), kept.map(|link| self.ends[link]))
    }

    /// The strong components of the links that pass `keep`.
    pub fn components(&self, keep: impl Fn(usize) -> bool) -> Vec<Vec<NodeIndex>> {
        strong_components(
            self.agents(),
            (0..self.links()).filter(|&link| keep(link)).map(|link| self.ends[link]),
        )
    }
}

#[cfg(test)]
mod tests {
    use dinosim_support::random::{Purpose, stream};
    use rand::RngExt;

    use super::*;

    #[test]
    fn the_short_ways_to_a_link_and_to_connectivity_agree_with_the_long_ones() {
        let mut rng = stream(1, Purpose::Probe, 0);
        let mut verdicts = [0; 2];
        for agents in (1..=8).chain(62..=66).cycle().take(400) {
            let edge = |_| (rng.random_range(0..agents), rng.random_range(0..agents));
            let edges: Vec<(u32, u32)> = (0..5 * agents).map(edge).collect();
            let graph = Graph::new(agents as usize, edges);
            let connected = graph.is_connected_by(|_| true);
            assert_eq!(connected, graph.components(|_| true).len() == 1);
            verdicts[usize::from(connected)] += 1;
            for to in 0..=agents {
                let found = graph.ends.iter().position(|&ends| ends == (agents / 2, to));
                assert_eq!(graph.link(agents as usize / 2, to as usize), found);
            }
        }
        assert!(verdicts.iter().all(|&count| count > 50));
    }
}
