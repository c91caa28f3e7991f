//! The priority-queue clock.
//!
//! Events leave in the order of their time, then their [`Phase`], then their insertion.

mod wheel;

use std::cmp::Ordering;
use std::collections::{BinaryHeap, VecDeque};

use self::wheel::{Wheel, bucket_of};
use crate::time::Time;

/// The order of events that share a time.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Phase {
    /// Links and agents go down or come up, and agents learn of it.
    Network,
    Delivery,
    Update,
    /// The metrics are read: after a round's updates, before the next one's sends.
    Observe,
    Send,
}

const PHASE_SHIFT: u32 = 61;
/// Up to so many events are quickest in the heap alone.
const FEW: usize = 24;

#[derive(Debug, Clone, Copy)]
struct Entry<E> {
    /// The time, the phase and the insertion count, from the highest bits down.
    key: u128,
    event: E,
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

/// Three stores, of which the one with the earliest event gives the next.
#[derive(Debug)]
pub struct Queue<E> {
    /// First in, first out, for updates and sends that are scheduled in order. In lock-step all of
    /// them are, so a round costs the same for each agent however many there are.
    lane: VecDeque<Entry<E>>,
    /// The near future.
    wheel: Wheel<E>,
    /// The bucket that was last taken from the wheel, latest first.
    ready: Vec<Entry<E>>,
    /// All else: the very near and the far future, and the first few events.
    heap: BinaryHeap<Entry<E>>,
    inserted: u64,
}

impl<E: Copy> Default for Queue<E> {
    fn default() -> Self {
        Self {
            lane: VecDeque::new(),
            wheel: Wheel::new(),
            ready: Vec::new(),
            heap: BinaryHeap::new(),
            inserted: 0,
        }
    }
}

fn rank(time: Time, phase: Phase) -> u128 {
    u128::from(time.0) << 64 | (phase as u128) << PHASE_SHIFT
}

impl<E: Copy> Queue<E> {
    #[inline(always)]
    pub fn push(&mut self, time: Time, phase: Phase, event: E) {
        let entry = Entry { key: rank(time, phase) | u128::from(self.inserted), event };
        self.inserted += 1;
        let is_among_few = self.heap.len() < FEW && self.wheel.is_empty();
        if matches!(phase, Phase::Update | Phase::Send)
            && self.lane.back().is_none_or(|last| !is_among_few && last.key < entry.key)
        {
            self.lane.push_back(entry);
        } else if is_among_few || !self.wheel.offer(entry) {
            self.heap.push(entry);
        }
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Option<(Time, E)> {
        self.pop_below(u128::MAX)
    }

    /// The next event, unless it comes after this time and phase.
    #[inline(always)]
    pub fn pop_until(&mut self, time: Time, phase: Phase) -> Option<(Time, E)> {
        self.pop_below(rank(time, phase) + (1 << PHASE_SHIFT))
    }

    /// False if every event comes after this time.
    #[inline(always)]
    pub fn has_any_by(&self, time: Time) -> bool {
        let bound = rank(time + Time::TICK, Phase::Network);
        let firsts = [self.heap.peek(), self.lane.front(), self.ready.last()];
        firsts.into_iter().flatten().any(|entry| entry.key < bound)
            || self.wheel.first() <= bucket_of(bound)
    }

    #[inline(always)]
    fn pop_below(&mut self, bound: u128) -> Option<(Time, E)> {
        let key = |entry: Option<&Entry<E>>| entry.map_or(u128::MAX, |entry| entry.key);
        let heaped = key(self.heap.peek());
        let laned = key(self.lane.front());
        let others = heaped.min(laned).min(bound);
        if self.ready.is_empty() && self.wheel.first() <= bucket_of(others) {
            self.wheel.take_first(&mut self.ready);
        }
        let entry = match () {
            () if key(self.ready.last()) < others => self.ready.pop(),
            () if others == bound => None,
            () if others == laned => self.lane.pop_front(),
            () => self.heap.pop(),
        }?;
        self.wheel.turn_to(entry.key);
        Some((Time((entry.key >> 64) as u64), entry.event))
    }

    /// The pending events, in an order that depends only on what was pushed and popped.
    pub fn pending(&self) -> impl Iterator<Item = &E> {
        self.heap
            .iter()
            .chain(&self.lane)
            .chain(&self.ready)
            .chain(self.wheel.entries())
            .map(|entry| &entry.event)
    }
}

#[cfg(test)]
mod tests {
    use dinosim_support::random::{Purpose, stream};
    use rand::RngExt;

    use super::*;

    #[test]
    fn events_leave_by_time_then_phase_then_insertion() {
        let phases = [Phase::Network, Phase::Delivery, Phase::Update, Phase::Observe, Phase::Send];
        for (seed, spread) in
            [1, 3, 1000, 100_000, 8_500_000, 50_000_000, 1 << 40].into_iter().enumerate()
        {
            let mut rng = stream(seed as u64, Purpose::Probe, 0);
            let mut queue = Queue::default();
            let mut model = std::collections::BTreeSet::new();
            let mut now = Time::ZERO;
            for id in 0..20_000 {
                let time = now + Time(rng.random_range(0..spread));
                let phase = phases[rng.random_range(0..5)];
                queue.push(time, phase, id);
                model.insert((time, phase, id));
                while rng.random_bool(if id % 5000 < 3000 { 0.4 } else { 0.6 }) {
                    let expected = model.pop_first().map(|(time, _, id)| (time, id));
                    assert_eq!(queue.pop(), expected);
                    now = expected.map_or(now, |(time, _)| time);
                }
            }
            assert_eq!(queue.pending().count(), model.len());
        }
    }

    #[test]
    fn a_bounded_pop_leaves_later_events() {
        let mut queue = Queue::default();
        queue.push(Time(5), Phase::Send, 'b');
        queue.push(Time(5), Phase::Update, 'a');
        assert_eq!(queue.pop_until(Time(5), Phase::Update), Some((Time(5), 'a')));
        assert_eq!(queue.pop_until(Time(5), Phase::Update), None);
        assert_eq!(queue.pop(), Some((Time(5), 'b')));
    }
}
