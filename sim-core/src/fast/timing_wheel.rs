//! An event queue that puts the next eight time units in unsorted buckets, and sorts a bucket only
//! when its turn comes.
//!
//! It applies to every run. With many events pending, it saves a heap's sifting.

use std::collections::BinaryHeap;

use crate::queue::{Entry, EventQueue, Phase, key, key_after};
use crate::time::Time;

/// A bucket spans 2^SHIFT ticks.
const SHIFT: u32 = 16;
const BUCKETS: usize = 128;
/// Fewer entries than this are sorted by comparisons alone.
const FEW: usize = 8;

/// Up to so many events are quickest in the heap alone.
const FEW_EVENTS: usize = 24;

#[derive(Debug)]
pub struct TimingWheel<E> {
    /// The near future.
    wheel: Wheel<E>,
    /// The bucket that was last taken from the wheel, latest first.
    ready: Vec<Entry<E>>,
    /// All else: the very near and the far future, and the first few events.
    heap: BinaryHeap<Entry<E>>,
    inserted: u64,
}

impl<E: Copy> Default for TimingWheel<E> {
    fn default() -> Self {
        Self { wheel: Wheel::new(), ready: Vec::new(), heap: BinaryHeap::new(), inserted: 0 }
    }
}

impl<E: Copy> EventQueue<E> for TimingWheel<E> {
    fn push(&mut self, time: Time, phase: Phase, event: E) {
        let entry = Entry { key: key(time, phase, self.inserted), event };
        self.inserted += 1;
        let is_among_few = self.heap.len() < FEW_EVENTS && self.wheel.is_empty();
        if is_among_few || !self.wheel.offer(entry) {
            self.heap.push(entry);
        }
    }

    fn pop_until(&mut self, time: Time, phase: Phase) -> Option<(Time, E)> {
        let key_of = |entry: Option<&Entry<E>>| entry.map_or(u128::MAX, |entry| entry.key);
        let bound = key_after(time, phase);
        let other = key_of(self.heap.peek()).min(bound);
        if self.ready.is_empty() && self.wheel.first <= bucket_of(other) {
            self.wheel.take_first(&mut self.ready);
        }
        let entry = if key_of(self.ready.last()) < other {
            self.ready.pop()?
        } else if other < bound {
            self.heap.pop()?
        } else {
            return None;
        };
        self.wheel.turn_to(entry.key);
        Some((entry.time(), entry.event))
    }

    fn pending(&self) -> Box<dyn Iterator<Item = E> + '_> {
        let entries = self.heap.iter().chain(&self.ready).chain(self.wheel.entries());
        Box::new(entries.map(|entry| entry.event))
    }
}

#[derive(Debug)]
struct Wheel<E> {
    /// An empty one holds no memory.
    buckets: [Vec<Entry<E>>; BUCKETS],
    occupied: u128,
    /// The memory of buckets that have had their turn.
    spares: Vec<Vec<Entry<E>>>,
    /// Room for sorting.
    bins: Vec<u32>,
    /// The bucket of the present time, or a later one that was taken out. All entries lie after it.
    cursor: u64,
    /// The earliest bucket with an entry; `u64::MAX` if there is none.
    first: u64,
}

#[inline]
fn bucket_of(key: u128) -> u64 {
    (key >> 64) as u64 >> SHIFT
}

impl<E: Copy> Wheel<E> {
    fn new() -> Self {
        Self {
            buckets: std::array::from_fn(|_| Vec::new()),
            occupied: 0,
            spares: Vec::new(),
            bins: Vec::new(),
            cursor: 0,
            first: u64::MAX,
        }
    }

    fn is_empty(&self) -> bool {
        self.first == u64::MAX
    }

    /// Moves the wheel's range on. No entry may lie at or before this key's bucket.
    fn turn_to(&mut self, key: u128) {
        self.cursor = self.cursor.max(bucket_of(key));
    }

    /// Takes the entry, if it lies within the wheel's range.
    fn offer(&mut self, entry: Entry<E>) -> bool {
        let bucket = bucket_of(entry.key);
        if bucket.wrapping_sub(self.cursor + 1) >= BUCKETS as u64 {
            return false;
        }
        let place = bucket as usize % BUCKETS;
        if self.buckets[place].is_empty() {
            self.open(bucket);
        }
        self.buckets[place].push(entry);
        true
    }

    fn open(&mut self, bucket: u64) {
        let place = bucket as usize % BUCKETS;
        self.buckets[place] = self.spares.pop().unwrap_or_default();
        self.occupied |= 1 << place;
        self.first = self.first.min(bucket);
    }

    /// Moves the earliest bucket's entries to `out`, which is empty, with the latest first.
    fn take_first(&mut self, out: &mut Vec<Entry<E>>) {
        let place = self.first as usize % BUCKETS;
        let mut entries = std::mem::take(&mut self.buckets[place]);
        out.extend_from_slice(&entries);
        if entries.len() < FEW || !sort_by_bins(&entries, &mut self.bins, out) {
            out.sort_unstable();
        }
        entries.clear();
        self.spares.push(entries);
        self.occupied &= !(1 << place);
        self.cursor = self.first;
        self.first = match self.occupied.rotate_right(place as u32) {
            0 => u64::MAX,
            ahead => self.first + u64::from(ahead.trailing_zeros()),
        };
    }

    fn entries(&self) -> impl Iterator<Item = &Entry<E>> {
        self.buckets.iter().flatten()
    }
}

/// Sorts one bucket's `entries` into `out`, latest first: into bins by their times, which takes no
/// comparison, and then the few that share a bin. It gives up, and says so, if too many do.
fn sort_by_bins<E: Copy>(entries: &[Entry<E>], bins: &mut Vec<u32>, out: &mut [Entry<E>]) -> bool {
    let bits = (entries.len().ilog2() + 2).min(SHIFT);
    let bin = |entry: &Entry<E>| ((entry.key >> 64) as usize % (1 << SHIFT)) >> (SHIFT - bits);
    bins.clear();
    bins.resize(1 << bits, 0);
    entries.iter().for_each(|entry| bins[bin(entry)] += 1);
    let mut end = entries.len() as u32;
    for count in bins.iter_mut() {
        end -= std::mem::replace(count, end);
    }
    for entry in entries {
        let end = &mut bins[bin(entry)];
        *end -= 1;
        out[*end as usize] = *entry;
    }
    let mut swaps = 0;
    for mut place in 1..out.len() {
        while place > 0 && out[place - 1].key < out[place].key {
            out.swap(place - 1, place);
            place -= 1;
            swaps += 1;
        }
        if swaps > 4 * entries.len() {
            return false;
        }
    }
    true
}

#[cfg(test)]
mod tests {
    use dinosim_support::random::{Purpose, stream};
    use rand::RngExt;

    use super::*;
    use crate::queue::Heap;

    #[test]
    fn events_leave_by_time_then_phase_then_insertion() {
        check_order(Heap::default);
        check_order(TimingWheel::default);
    }

    fn check_order<Q: EventQueue<u32>>(new: fn() -> Q) {
        let phases = [Phase::Network, Phase::Delivery, Phase::Update, Phase::Observe, Phase::Send];
        for (seed, spread) in
            [1, 3, 1000, 100_000, 8_500_000, 50_000_000, 1 << 40].into_iter().enumerate()
        {
            let mut rng = stream(seed as u64, Purpose::Probe, 0);
            let mut queue = new();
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
        let queues: [&mut dyn EventQueue<u32>; 2] =
            [&mut Heap::default(), &mut TimingWheel::default()];
        for queue in queues {
            (0..100).for_each(|id| queue.push(Time::UNIT, Phase::Send, id));
            queue.push(Time::UNIT, Phase::Update, 100);
            assert_eq!(queue.pop_until(Time::UNIT, Phase::Update), Some((Time::UNIT, 100)));
            assert_eq!(queue.pop_until(Time::UNIT, Phase::Update), None);
            assert_eq!(queue.pop(), Some((Time::UNIT, 0)));
        }
    }
}
