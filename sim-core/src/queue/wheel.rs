//! A timing wheel: unsorted buckets of about a fifteenth of a time unit, for the next eight units.
//!
//! Putting an event in its bucket takes constant time, and a bucket is sorted only when its turn
//! comes. A binary heap alone spends most of an asynchronous run in sifting.

use super::Entry;

/// A bucket spans 2^SHIFT ticks.
const SHIFT: u32 = 16;
const BUCKETS: usize = 128;
/// Fewer entries than this are sorted by comparisons alone.
const FEW: usize = 8;

#[derive(Debug)]
pub(super) struct Wheel<E> {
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
pub(super) fn bucket_of(key: u128) -> u64 {
    (key >> 64) as u64 >> SHIFT
}

impl<E: Copy> Wheel<E> {
    pub fn new() -> Self {
        Self {
            buckets: std::array::from_fn(|_| Vec::new()),
            occupied: 0,
            spares: Vec::new(),
            bins: Vec::new(),
            cursor: 0,
            first: u64::MAX,
        }
    }

    #[inline]
    pub fn first(&self) -> u64 {
        self.first
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.first == u64::MAX
    }

    /// Moves the wheel's range on. No entry may lie at or before this key's bucket.
    #[inline]
    pub fn turn_to(&mut self, key: u128) {
        self.cursor = self.cursor.max(bucket_of(key));
    }

    /// Takes the entry, if it lies within the wheel's range.
    #[inline(always)]
    pub fn offer(&mut self, entry: Entry<E>) -> bool {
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

    #[inline(never)]
    fn open(&mut self, bucket: u64) {
        let place = bucket as usize % BUCKETS;
        self.buckets[place] = self.spares.pop().unwrap_or_default();
        self.occupied |= 1 << place;
        self.first = self.first.min(bucket);
    }

    /// Moves the earliest bucket's entries to `out`, which is empty, with the latest first.
    #[inline(never)]
    pub fn take_first(&mut self, out: &mut Vec<Entry<E>>) {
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

    pub fn entries(&self) -> impl Iterator<Item = &Entry<E>> {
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
