//! Which links are up, and which the agents believe to be.

use std::ops::Range;

use super::graph::Graph;
use super::turns::Turns;
use crate::time::Time;

/// The vectors are empty for a graph that never changes.
#[derive(Debug, Default)]
pub(crate) struct Links {
    up: Vec<bool>,
    /// The serial number of the latest message when each link last went down.
    cut_after: Vec<u64>,
    /// Since when both ends have believed each link to be down; never, while they believe it up.
    believed_down_since: Vec<Time>,
    /// For each agent, the out-links that it believes to be up, in rising order.
    believed: Vec<Vec<u32>>,
    /// Where the graph follows each agent's round. An agent then uses only the links of that graph.
    turns: Option<Turns>,
}

impl Links {
    pub fn changing(graph: &Graph, up: &[bool], turns: Option<Turns>) -> Self {
        let mut links = Self {
            up: up.to_vec(),
            cut_after: vec![0; up.len()],
            believed_down_since: up
                .iter()
                .map(|&up| if up { Time::NEVER } else { Time::ZERO })
                .collect(),
            believed: vec![Vec::new(); graph.agents()],
            turns,
        };
        (0..graph.agents()).for_each(|agent| links.list_usable(graph, agent));
        links
    }

    fn list_usable(&mut self, graph: &Graph, agent: usize) {
        let mut list = std::mem::take(&mut self.believed[agent]);
        let usable = graph.out_links(agent).filter(|&link| self.is_usable(graph, link, agent));
        list.clear();
        list.extend(usable.map(|link| link as u32));
        self.believed[agent] = list;
    }

    /// Moves an agent on to the graph of a round, if the graph follows the rounds.
    pub fn turn_to(&mut self, graph: &Graph, agent: usize, round: u64) {
        if let Some(turns) = &mut self.turns {
            turns.turn_to(agent, round);
            self.list_usable(graph, agent);
        }
    }

    /// What the topology's graphs follow, for an agent: the rounds that it has made, or else the time.
    pub fn progress_of(&self, agent: usize, now: Time) -> u64 {
        self.turns.as_ref().map_or(now.round(), |turns| turns.round_of(agent) - 1)
    }

    pub fn is_believed_up(&self, link: usize) -> bool {
        self.believed_down_since.get(link).is_none_or(|&since| since == Time::NEVER)
    }

    /// Whether the agent at one end of a link takes it for one of its present round.
    pub fn is_usable(&self, graph: &Graph, link: usize, agent: usize) -> bool {
        self.is_believed_up(link)
            && self.turns.as_ref().is_none_or(|turns| turns.has(graph, link, agent))
    }

    pub fn is_static(&self) -> bool {
        self.up.is_empty()
    }

    pub fn set(&mut self, link: usize, up: bool, latest_serial: u64) {
        self.up[link] = up;
        if !up {
            self.cut_after[link] = latest_serial;
        }
    }

    pub fn believe(&mut self, graph: &Graph, link: usize, up: bool, now: Time) {
        self.believed_down_since[link] = if up { Time::NEVER } else { now };
        let sender = graph.ends(link).0;
        let is_usable = self.is_usable(graph, link, sender);
        let links = &mut self.believed[sender];
        match (links.binary_search(&(link as u32)), is_usable) {
            (Err(place), true) => links.insert(place, link as u32),
            (Ok(place), false) => drop(links.remove(place)),
            _ => {}
        }
    }

    #[inline]
    pub fn is_up(&self, link: usize) -> bool {
        self.up.get(link).is_none_or(|&up| up)
    }

    /// Whether the link has stayed up since the message with this serial number was put on it.
    #[inline]
    pub fn has_carried(&self, link: usize, serial: u64) -> bool {
        self.cut_after.get(link).is_none_or(|&cut| serial > cut)
    }

    /// Whether the link has been believed down for at least `span`.
    pub fn is_believed_down_for(&self, link: usize, span: Time, now: Time) -> bool {
        self.believed_down_since.get(link).is_some_and(|&since| since + span <= now)
    }

    #[inline]
    pub fn believed_degree(&self, graph: &Graph, agent: usize) -> usize {
        self.believed.get(agent).map_or_else(|| graph.out_links(agent).len(), Vec::len)
    }

    /// Writes in `list` those of some of an agent's out-links that it believes to be up.
    pub fn list_believed(&self, agent: usize, links: Range<usize>, list: &mut Vec<u32>) {
        list.clear();
        let Some(believed) = self.believed.get(agent) else {
            return list.extend(links.map(|link| link as u32));
        };
        let place = |bound: usize| believed.partition_point(|&link| (link as usize) < bound);
        list.extend_from_slice(&believed[place(links.start)..place(links.end)]);
    }

    /// The out-links that the agent believes to be up, in rising order.
    #[inline]
    pub fn believed(&self, graph: &Graph, agent: usize) -> impl Iterator<Item = usize> + use<'_> {
        let listed = self.believed.get(agent);
        let all = if listed.is_some() { 0..0 } else { graph.out_links(agent) };
        all.chain(listed.into_iter().flatten().map(|&link| link as usize))
    }
}
