//! What the engine keeps about messages on their way.

use super::outcome::{LinkTally, Tally};
use super::run::Run;
use crate::agent::Posted;
use crate::network::{Channels, Graph};
use crate::time::Time;

/// The most links that are counted one by one.
const MAX_TALLIED: usize = 4000;
/// Each update looks through its agent's list, so a message that would see more than about so many
/// goes in the queue.
const MOST_LOOKS: f64 = 16.0;

/// One payload arriving over some of 32 consecutive links, as one entry of the queue.
#[derive(Debug, Clone, Copy)]
pub(super) struct Delivery {
    pub payload: u32,
    pub first_link: u32,
    pub mask: u32,
}

impl Delivery {
    #[inline]
    pub fn links(self) -> impl Iterator<Item = usize> {
        let mut left = self.mask;
        std::iter::from_fn(move || {
            let offset = (left != 0).then(|| left.trailing_zeros())?;
            left &= left - 1;
            Some((self.first_link + offset) as usize)
        })
    }
}

/// A message that waits in its receiver's list.
#[derive(Debug, Clone, Copy)]
pub(super) struct Expected {
    pub arrival: Time,
    pub link: u32,
    pub payload: u32,
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Counts {
    pub sent: u64,
    pub lost: u64,
    pub delivered: u64,
}

pub(super) struct Wire {
    pub channels: Channels,
    pub tally: Tally,
    pub posted: Vec<Posted>,
    /// Empty for a large network.
    pub by_link: Vec<Counts>,
    /// By agent, how often it has written on a board. Those messages are not in `by_link`.
    pub broadcasts: Vec<u64>,
    /// Whether messages take the [short way](super::quiet).
    pub is_quiet: bool,
    /// By receiver, the messages on that way; empty unless they take a random time.
    pub expected: Vec<Vec<Expected>>,
    /// A message that takes this long goes in the queue.
    pub longest_listed: Time,
    /// Every delivery before this time would have left the queue.
    pub delivered_before: Time,
    /// Room for the messages that are collected.
    pub arrived: Vec<Expected>,
    /// Room for the links of one message, and for the words of another.
    pub links: Vec<u32>,
    pub copy: Vec<u64>,
    /// Whether the run has ended, and the doomed messages in the queue are booked as lost.
    pub closed: bool,
}

impl Wire {
    pub fn new(run: &Run<'_>, traced: bool) -> Self {
        let graph = &run.network.graph;
        let tallied = Some(graph.links()).filter(|&links| links <= MAX_TALLIED).unwrap_or(0);
        let channels = Channels::new(run.network);
        let is_watched = traced || run.settings.algorithm.is_reactive();
        // A broadcast with one latency is one entry of the queue, which is as quick. And where most
        // links are down, an inbox is read in the order in which it was filled.
        let listed = channels.has_random_latency() && !run.network.is_mostly_down();
        let instant = !run.network.spec.may_take_over(0.0);
        let is_quiet =
            !is_watched && channels.are_alike() && !channels.is_noisy() && (listed || instant);
        let fastest: f64 = run.timing.slowdown.iter().map(|slow| slow.factor.min(1.0)).product();
        let has_lists = is_quiet && listed;
        let longest_listed =
            if has_lists { MOST_LOOKS * fastest * run.timing.mean_round() } else { 0.0 };
        Self {
            channels,
            broadcasts: vec![0; if tallied > 0 { graph.agents() } else { 0 }],
            is_quiet,
            expected: vec![Vec::new(); if has_lists { graph.agents() } else { 0 }],
            longest_listed: Time::from_units(longest_listed),
            delivered_before: Time::ZERO,
            arrived: Vec::new(),
            tally: Tally::default(),
            posted: Vec::new(),
            by_link: vec![Counts::default(); tallied],
            links: Vec::new(),
            copy: Vec::new(),
            closed: false,
        }
    }

    pub fn link_tallies(&self, graph: &Graph) -> Vec<LinkTally> {
        let tally = |(link, counts): (usize, &Counts)| {
            let (from, to) = graph.ends(link);
            LinkTally { from, to, sent: counts.sent + self.broadcasts[from], lost: counts.lost }
        };
        self.by_link.iter().enumerate().map(tally).collect()
    }

    pub fn components(&self, graph: &Graph) -> Option<usize> {
        let has_delivered =
            |link: usize| self.by_link[link].delivered + self.broadcasts[graph.ends(link).0] > 0;
        (self.by_link.len() == graph.links()).then(|| graph.components(has_delivered).len())
    }
}

/// Changes a link's counts, if they are kept.
#[inline(always)]
pub(super) fn count(by_link: &mut [Counts], link: usize, change: impl FnOnce(&mut Counts)) {
    by_link.get_mut(link).map(change);
}
