//! Where messages wait from their delivery until their receiver's update: a list for each agent.

use std::cmp::Reverse;

use super::payloads::Payloads;
use crate::network::Graph;

/// A message in an inbox.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Unread {
    /// Which of the receiver's in-links it came over. Those are in the order of their senders.
    pub port: u32,
    pub payload: u32,
}

/// An agent's part of the one array that holds all lists.
#[derive(Debug, Clone, Copy)]
struct List {
    start: usize,
    length: u32,
    capacity: u32,
}

#[derive(Debug, Default)]
pub(crate) struct Inboxes {
    entries: Vec<Unread>,
    lists: Vec<List>,
    /// By slot, the highest serial number that ever arrived; empty where none can be overtaken.
    newest: Vec<u64>,
}

impl Inboxes {
    /// With room for one message from each link that `is_up`.
    pub fn new(graph: &Graph, is_up: impl Fn(usize) -> bool, may_reorder: bool) -> Self {
        let mut end = 0;
        let list = |agent| {
            let capacity = graph.in_slots(agent).filter(|&slot| is_up(graph.link_in(slot))).count();
            end += capacity;
            List { start: end - capacity, length: 0, capacity: capacity as u32 }
        };
        let lists = (0..graph.agents()).map(list).collect();
        let newest = vec![0; if may_reorder { graph.links() } else { 0 }];
        Self { entries: vec![Unread::default(); end], lists, newest }
    }

    /// Takes over a link's hold on a payload.
    pub fn put(&mut self, graph: &Graph, payloads: &Payloads, link: usize, payload: u32) {
        let receiver = graph.ends(link).1;
        let slot = graph.slot(link);
        if let Some(newest) = self.newest.get_mut(slot) {
            *newest = payloads.read(payload).serial().max(*newest);
        }
        let list = &mut self.lists[receiver];
        if list.length == list.capacity {
            grow(list, &mut self.entries);
        }
        let port = (slot - graph.in_slots(receiver).start) as u32;
        self.entries[list.start + list.length as usize] = Unread { port, payload };
        list.length += 1;
    }

    /// Puts an agent's messages in the order in which they are read: by sender, and each one's
    /// newest first.
    pub fn sort(&mut self, payloads: &Payloads, agent: usize) {
        let List { start, length, .. } = self.lists[agent];
        let age = |unread: &Unread| Reverse(payloads.read(unread.payload).serial());
        self.entries[start..][..length as usize]
            .sort_unstable_by(|a, b| a.port.cmp(&b.port).then_with(|| age(a).cmp(&age(b))));
    }

    #[inline]
    pub fn of(&self, agent: usize) -> &[Unread] {
        let List { start, length, .. } = self.lists[agent];
        &self.entries[start..][..length as usize]
    }

    #[inline]
    pub(super) fn newest(&self, graph: &Graph, agent: usize) -> &[u64] {
        self.newest.get(graph.in_slots(agent)).unwrap_or_default()
    }

    /// The payload of each message in any inbox.
    pub fn payloads(&self) -> impl Iterator<Item = u32> {
        (0..self.lists.len()).flat_map(|agent| self.of(agent)).map(|unread| unread.payload)
    }

    /// Empties an agent's inbox. Its holds on the payloads are the caller's to release.
    pub fn clear(&mut self, agent: usize) {
        self.lists[agent].length = 0;
    }
}

/// Moves a full list to the end of the `entries`, with twice the room.
#[cold]
fn grow(list: &mut List, entries: &mut Vec<Unread>) {
    let start = entries.len();
    entries.extend_from_within(list.start..list.start + list.length as usize);
    list.start = start;
    list.capacity = (2 * list.capacity).max(2);
    entries.resize(start + list.capacity as usize, Unread::default());
}
