//! The messages that have arrived and are not yet read: a pigeonhole for each link.

use std::ops::Range;

use dinosim_support::cache::{Use, prefetch};

use super::payloads::Payloads;
use crate::network::Graph;

const EMPTY: u32 = u32::MAX;

/// A message that has no pigeonhole, or that a newer one has pushed out of it.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Older {
    serial: u64,
    port: u32,
    payload: u32,
}

#[derive(Debug, Default)]
pub(crate) struct Inboxes {
    /// By slot, the newest payload that is waiting.
    holes: Vec<u32>,
    /// By slot, the highest serial number that ever arrived. Empty where links are orderly.
    newest: Vec<u64>,
    /// By agent, the other messages, oldest first. Empty until there is one.
    older: Vec<Vec<Older>>,
    /// By agent, the ports whose holes are filled. Kept only where few links are up at a time.
    filled: Vec<Vec<u32>>,
    /// Whether the pigeonholes stay empty, and `older` has every message.
    listing: bool,
    /// Room for sorting a list.
    spare: Vec<Older>,
    waiting: u64,
}

/// One agent's part of the [`Inboxes`].
#[derive(Debug, Clone, Copy)]
pub(crate) struct Pigeonholes<'a> {
    pub holes: &'a [u32],
    pub older: &'a [Older],
    pub newest: &'a [u64],
    pub filled: Option<&'a [u32]>,
}

impl Pigeonholes<'_> {
    /// The port and payload of each message.
    #[inline]
    pub fn all(self) -> impl Iterator<Item = (usize, u32)> {
        let scanned = 0..if self.filled.is_some() { 0 } else { self.holes.len() };
        let filled = self.filled.unwrap_or_default().iter().map(|&port| port as usize);
        let newest = scanned.chain(filled).map(move |port| (port, self.holes[port]));
        newest.filter(|&(_, id)| id != EMPTY).chain(self.listed())
    }

    /// Those of them that are in no pigeonhole, newest first.
    #[inline(always)]
    fn listed(self) -> impl Iterator<Item = (usize, u32)> {
        self.older.iter().rev().map(|older| (older.port as usize, older.payload))
    }
}

impl Inboxes {
    /// `orderly` links bring one message a round; `mostly_down` ones are seldom up.
    pub fn new(graph: &Graph, orderly: bool, mostly_down: bool) -> Self {
        Self {
            holes: vec![EMPTY; graph.links()],
            newest: vec![0; if orderly { 0 } else { graph.links() }],
            filled: vec![Vec::new(); if mostly_down { graph.agents() } else { 0 }],
            ..Self::default()
        }
    }

    /// Where it cannot be foreseen how many messages a link brings. All wait in their agent's list,
    /// which is [sorted](Self::sort) before it is read.
    pub fn of_lists(graph: &Graph) -> Self {
        Self {
            older: vec![Vec::new(); graph.agents()],
            listing: true,
            ..Self::new(graph, false, false)
        }
    }

    /// For a board of payloads: each hole points at its sender's slot, for good.
    pub fn of_board(graph: &Graph) -> Self {
        let sender = |slot| graph.ends(graph.link_in(slot)).0 as u32;
        Self { holes: (0..graph.links()).map(sender).collect(), ..Self::default() }
    }

    pub fn is_empty(&self) -> bool {
        self.waiting == 0
    }

    #[inline(always)]
    pub fn put(&mut self, graph: &Graph, payloads: &Payloads, link: usize, id: u32) {
        self.waiting += 1;
        if self.listing {
            return self.list(graph, link, payloads.read(id).serial(), id);
        }
        let slot = graph.slot(link);
        if let Some(newest) = self.newest.get_mut(slot) {
            *newest = payloads.read(id).serial().max(*newest);
        }
        match std::mem::replace(&mut self.holes[slot], id) {
            EMPTY if self.filled.is_empty() => {}
            EMPTY => {
                let agent = graph.ends(link).1;
                self.filled[agent].push((slot - graph.in_slots(agent).start) as u32);
            }
            earlier => self.put_second(graph, payloads, link, earlier),
        }
    }

    /// [`put`](Self::put) for the link and payload of some of an agent's messages, oldest first.
    #[inline(always)]
    pub fn put_all(
        &mut self,
        graph: &Graph,
        payloads: &Payloads,
        agent: usize,
        messages: impl Iterator<Item = (usize, u32)>,
    ) {
        let Some(list) = self.older.get_mut(agent).filter(|list| self.listing && list.is_empty())
        else {
            return messages.for_each(|(link, id)| self.put(graph, payloads, link, id));
        };
        let first_slot = graph.in_slots(agent).start;
        list.extend(messages.map(|(link, payload)| Older {
            serial: payloads.read(payload).serial(),
            port: (graph.slot(link) - first_slot) as u32,
            payload,
        }));
        self.waiting += list.len() as u64;
    }

    /// Leaves the newer of two payloads in the pigeonhole, and keeps the older ones sorted.
    fn put_second(&mut self, graph: &Graph, payloads: &Payloads, link: usize, mut other: u32) {
        let serial = |id| payloads.read(id).serial();
        // The toolkit sends one message a round, but an `Agent` may send more.
        if self.newest.is_empty() {
            self.newest =
                self.holes.iter().map(|&id| if id == EMPTY { 0 } else { serial(id) }).collect();
        }
        let slot = graph.slot(link);
        if serial(other) > serial(self.holes[slot]) {
            std::mem::swap(&mut other, &mut self.holes[slot]);
        }
        self.newest[slot] = self.newest[slot].max(serial(self.holes[slot]));
        if self.older.is_empty() {
            self.older = vec![Vec::new(); graph.agents()];
        }
        self.list(graph, link, serial(other), other);
    }

    #[inline(always)]
    fn list(&mut self, graph: &Graph, link: usize, serial: u64, payload: u32) {
        let agent = graph.ends(link).1;
        let port = (graph.slot(link) - graph.in_slots(agent).start) as u32;
        let entry = Older { serial, port, payload };
        let older = &mut self.older[agent];
        match older.last() {
            Some(last) if last.serial > serial => {
                older.insert(older.partition_point(|other| other.serial < serial), entry)
            }
            _ => older.push(entry),
        }
    }

    /// Puts an agent's list in the order in which pigeonholes would be read, so that sums keep their
    /// bits. It must be cleared before another message comes. No branch depends on the messages.
    #[inline]
    pub fn sort(&mut self, graph: &Graph, agent: usize) {
        let Some(list) = self.older.get_mut(agent).filter(|_| self.listing) else { return };
        let holes = &mut self.holes[graph.in_slots(agent)];
        let newest = &mut self.newest[graph.in_slots(agent)];
        if self.spare.len() < list.len() {
            self.spare.resize(list.len(), Older::default());
        }
        let arrived = &mut self.spare[..list.len()];
        for (place, (message, copy)) in list.iter().zip(&mut *arrived).enumerate() {
            let port = message.port as usize;
            holes[port] = place as u32;
            newest[port] = newest[port].max(message.serial);
            *copy = *message;
        }
        let Some(last) = arrived.len().checked_sub(1) else { return };
        // Each is written, and then kept or written over. The last one read comes first.
        list.push(arrived[last]);
        let sorted = &mut list[..];
        let mut length = 0;
        for (place, message) in arrived.iter().enumerate() {
            sorted[length] = *message;
            length += usize::from(holes[message.port as usize] != place as u32);
        }
        for hole in holes.iter_mut().rev() {
            let place = std::mem::replace(hole, EMPTY);
            sorted[length] = arrived[last.min(place as usize)];
            length += usize::from(place != EMPTY);
        }
        list.truncate(length);
    }

    /// Starts to fetch these agents' pigeonholes.
    pub fn prefetch(&self, graph: &Graph, agents: Range<usize>) {
        let slots = graph.in_slots(agents.start).start..graph.in_slots(agents.end - 1).end;
        prefetch(self.holes.get(slots).unwrap_or_default(), Use::Soon);
    }

    /// Whether each of an agent's messages lies in its link's own place, and is read in the order of
    /// the links. One that was down for a while may find two from one link.
    #[inline(always)]
    pub fn is_plain(&self, agent: usize) -> bool {
        self.filled.is_empty() && self.older.get(agent).is_none_or(Vec::is_empty)
    }

    #[inline(always)]
    pub fn of(&self, graph: &Graph, agent: usize) -> Pigeonholes<'_> {
        let slots = graph.in_slots(agent);
        Pigeonholes {
            holes: if self.listing { &[] } else { &self.holes[slots.clone()] },
            older: self.older.get(agent).map_or(&[][..], Vec::as_slice),
            newest: self.newest.get(slots).unwrap_or_default(),
            filled: self.filled.get(agent).map(Vec::as_slice),
        }
    }

    #[inline(always)]
    pub fn clear(&mut self, graph: &Graph, payloads: &mut Payloads, agent: usize) {
        let holes = &mut self.holes[graph.in_slots(agent)];
        if let Some(ports) = self.filled.get_mut(agent) {
            self.waiting -= ports.len() as u64;
            ports.drain(..).for_each(|port| {
                payloads.release(std::mem::replace(&mut holes[port as usize], EMPTY))
            });
        } else if !self.listing {
            self.waiting -= payloads.release_all(holes);
            holes.fill(EMPTY);
        }
        if let Some(older) = self.older.get_mut(agent) {
            self.waiting -= older.len() as u64;
            older.drain(..).for_each(|older| payloads.release(older.payload));
        }
    }
}
