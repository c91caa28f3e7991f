//! The event queue: the simulation's clock.
//!
//! Events leave in the order of their time, then their [`Phase`], then their insertion.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use crate::time::Time;

/// The order of events that share a time.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Phase {
    /// Links and agents go down or come up, agents learn of it, and the objective moves.
    Network,
    Delivery,
    /// A message is sent again, unless its acknowledgement has just come.
    Resend,
    Update,
    /// The metrics are read: after a round's updates, before the next one's sends.
    Observe,
    Send,
    /// Attackers send, having seen what the honest agents do.
    Attack,
    /// Shared bandwidth is divided anew, among all the transfers that there are by then.
    Share,
}

pub trait EventQueue<E> {
    fn push(&mut self, time: Time, phase: Phase, event: E);

    /// The next event, unless it comes after this time and phase.
    fn pop_until(&mut self, time: Time, phase: Phase) -> Option<(Time, E)>;

    fn pop(&mut self) -> Option<(Time, E)> {
        self.pop_until(Time::NEVER, Phase::Share)
    }

    /// The pending events, in no particular order.
    fn pending(&self) -> Box<dyn Iterator<Item = E> + '_>;
}

const PHASE_SHIFT: u32 = 61;

/// An event and its place in the order. The earliest is the greatest.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Entry<E> {
    /// The time, the phase and the insertion count, from the highest bits down.
    pub key: u128,
    pub event: E,
}

#[inline]
pub(crate) fn key(time: Time, phase: Phase, inserted: u64) -> u128 {
    u128::from(time.0) << 64 | (phase as u128) << PHASE_SHIFT | u128::from(inserted)
}

/// The least key that comes after this time and phase.
#[inline]
pub(crate) fn key_after(time: Time, phase: Phase) -> u128 {
    key(time, phase, 0).saturating_add(1 << PHASE_SHIFT)
}

impl<E> Entry<E> {
    pub fn time(&self) -> Time {
        Time((self.key >> 64) as u64)
    }
}

impl<E> Ord for Entry<E> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.key.cmp(&self.key)
    }
}

impl<E> PartialOrd for Entry<E> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<E> PartialEq for Entry<E> {
    fn eq(&self, other: &Self) -> bool {
        self.key == other.key
    }
}

impl<E> Eq for Entry<E> {}

/// A binary heap.
#[derive(Debug)]
pub struct Heap<E> {
    entries: BinaryHeap<Entry<E>>,
    inserted: u64,
}

impl<E> Default for Heap<E> {
    fn default() -> Self {
        Self { entries: BinaryHeap::new(), inserted: 0 }
    }
}

impl<E: Copy> EventQueue<E> for Heap<E> {
    fn push(&mut self, time: Time, phase: Phase, event: E) {
        self.entries.push(Entry { key: key(time, phase, self.inserted), event });
        self.inserted += 1;
    }

    fn pop_until(&mut self, time: Time, phase: Phase) -> Option<(Time, E)> {
        self.entries.peek().filter(|first| first.key < key_after(time, phase))?;
        self.entries.pop().map(|entry| (entry.time(), entry.event))
    }

    fn pending(&self) -> Box<dyn Iterator<Item = E> + '_> {
        Box::new(self.entries.iter().map(|entry| entry.event))
    }
}
