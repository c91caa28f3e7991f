//! Counting messages: in all, and for a small network on each link.

use super::outcome::{LinkTally, Tally};
use crate::cause::Cause;
use crate::network::Graph;

/// The most links that are counted one by one.
const MAX_LINKS: usize = 4000;

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct LinkCounts {
    pub sent: u64,
    pub lost: u64,
    pub delivered: u64,
}

pub(crate) struct Counts {
    pub total: Tally,
    /// Empty for a large network.
    pub by_link: Vec<LinkCounts>,
}

impl Counts {
    pub(super) fn new(graph: &Graph) -> Self {
        let links = if graph.links() <= MAX_LINKS { graph.links() } else { 0 };
        Self { total: Tally::default(), by_link: vec![LinkCounts::default(); links] }
    }

    pub(super) fn sent(&mut self, link: usize, bits: u64) {
        self.total.sent += 1;
        self.total.bits += bits;
        if let Some(counts) = self.by_link.get_mut(link) {
            counts.sent += 1;
        }
    }

    pub fn lost(&mut self, link: usize, cause: Cause) {
        self.total.lost[cause as usize] += 1;
        if let Some(counts) = self.by_link.get_mut(link) {
            counts.lost += 1;
        }
    }

    pub fn delivered(&mut self, link: usize) {
        self.total.delivered += 1;
        if let Some(counts) = self.by_link.get_mut(link) {
            counts.delivered += 1;
        }
    }

    pub(super) fn any_in_flight(&self) -> bool {
        self.total.sent != self.total.delivered + self.total.lost.iter().sum::<u64>()
    }

    pub(super) fn link_tallies(&self, graph: &Graph) -> Vec<LinkTally> {
        let tally = |(link, counts): (usize, &LinkCounts)| {
            let (from, to) = graph.ends(link);
            LinkTally { from, to, sent: counts.sent, lost: counts.lost }
        };
        self.by_link.iter().enumerate().map(tally).collect()
    }

    /// How many strong components the links have that delivered a message.
    pub(super) fn components(&self, graph: &Graph) -> Option<usize> {
        let has_delivered = |link: usize| self.by_link[link].delivered > 0;
        (self.by_link.len() == graph.links()).then(|| graph.components(has_delivered).len())
    }
}
