//! What a barrier waits for on each link, and the messages that wait there for their round.
//!
//! A message's header tells its round, and how many more of that round follow. When a link is known
//! to be up again, its ends also learn each other's round. So a receiver knows whether all of a
//! round's messages are there, or none will come.

use std::collections::VecDeque;

use super::time_use::Holdup;
use crate::network::Graph;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Fate {
    UnderWay,
    /// With a hold on its payload, unless it is empty.
    Arrived(Option<u32>),
    /// Unknown to its receiver, which goes on waiting.
    Lost,
    /// Its receiver no longer waits for it, and it may yet come.
    Excused,
}

/// A message that was sent for a round that its receiver has not ended.
#[derive(Debug, Clone, Copy)]
pub(super) struct Expected {
    pub serial: u64,
    pub round: u64,
    pub is_empty: bool,
    pub fate: Fate,
    pub holdup: Holdup,
}

#[derive(Default)]
struct OfLink {
    /// In the order of their sending.
    expected: VecDeque<Expected>,
    /// The latest round in which anything was put on it.
    used_in: u64,
    /// Whether its receiver is waiting for it now.
    is_missing: bool,
}

#[derive(Default)]
pub(super) struct Awaited {
    links: Vec<OfLink>,
    /// By agent, how many of its in-links it is waiting for.
    missing: Vec<u32>,
}

impl Awaited {
    pub fn new(graph: &Graph) -> Self {
        Self {
            links: std::iter::repeat_with(OfLink::default).take(graph.links()).collect(),
            missing: vec![0; graph.agents()],
        }
    }

    /// Notes a message. Unless it is `in_time`, its receiver has ended that round already.
    pub fn expect(&mut self, link: usize, message: Expected, in_time: bool) {
        let link = &mut self.links[link];
        link.used_in = message.round;
        link.expected.extend(in_time.then_some(message));
    }

    pub fn was_used(&self, link: usize, round: u64) -> bool {
        self.links[link].used_in == round
    }

    /// `None` for a message that is late.
    pub fn find(&mut self, link: usize, serial: u64) -> Option<&mut Expected> {
        let expected = &mut self.links[link].expected;
        let place = expected.binary_search_by_key(&serial, |message| message.serial).ok()?;
        expected.get_mut(place)
    }

    /// The fates of a link's messages up to a round.
    pub fn fates(&self, link: usize, round: u64) -> impl Iterator<Item = Fate> {
        let expected = self.links[link].expected.iter();
        expected.take_while(move |message| message.round <= round).map(|message| message.fate)
    }

    /// Stops the wait for all that has been sent on a link so far.
    pub fn excuse(&mut self, link: usize) {
        for message in &mut self.links[link].expected {
            if !matches!(message.fate, Fate::Arrived(_)) {
                message.fate = Fate::Excused;
            }
        }
    }

    /// Takes a link's first message off the list, if it is of this round or an earlier one.
    pub fn pop(&mut self, link: usize, round: u64) -> Option<Expected> {
        let expected = &mut self.links[link].expected;
        expected.front().filter(|message| message.round <= round)?;
        expected.pop_front()
    }

    pub fn is_missing(&self, link: usize) -> bool {
        self.links[link].is_missing
    }

    /// Says whether that is a change.
    pub fn set_missing(&mut self, link: usize, receiver: usize, is_missing: bool) -> bool {
        let was_missing = std::mem::replace(&mut self.links[link].is_missing, is_missing);
        self.missing[receiver] += u32::from(is_missing);
        self.missing[receiver] -= u32::from(was_missing);
        was_missing != is_missing
    }

    pub fn lacks_any(&self, agent: usize) -> bool {
        self.missing[agent] > 0
    }

    /// The payload of each message that waits for its round.
    pub fn payloads(&self) -> impl Iterator<Item = u32> {
        let expected = self.links.iter().flat_map(|link| &link.expected);
        expected.filter_map(|message| match message.fate {
            Fate::Arrived(payload) => payload,
            _ => None,
        })
    }

    /// The link on which the most messages wait, and their number.
    pub fn longest(&self) -> Option<(usize, usize)> {
        self.links.iter().map(|link| link.expected.len()).enumerate().max_by_key(|link| link.1)
    }
}
