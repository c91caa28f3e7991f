//! The contents of all messages, in one arena. A broadcast is one payload, however many links it takes.

use dinosim_support::lanes::{LANES, skip_to_line};

use super::payload::{Body, Envelope, HEADER, Payload};

/// From this many words on, a slot's padding is small beside it.
const ALIGNED_FROM: usize = 36;

/// Slots of equal size. They are handed out in turn, so that one round's payloads lie in the order
/// of their senders.
#[derive(Debug, Default)]
pub(crate) struct Payloads {
    words: Vec<u64>,
    /// Where the first slot starts.
    first: usize,
    stride: usize,
    /// How many links and inboxes still hold each payload.
    holders: Vec<u32>,
    live: usize,
    cursor: usize,
    serial: u64,
}

impl Payloads {
    /// A board: slot i is agent i's, and each of its broadcasts replaces the last. In a slot of many
    /// `words`, the values start on a cache line.
    pub fn board(agents: usize, words: usize) -> Self {
        let stride = if words >= ALIGNED_FROM { words.next_multiple_of(LANES) } else { words };
        let words = vec![0; agents * stride + LANES];
        let first = skip_to_line(bytemuck::cast_slice(&words[HEADER..]));
        Self { words, first, stride, ..Self::default() }
    }

    /// The words in a slot.
    pub fn stride(&self) -> usize {
        self.stride
    }

    /// The slots of a board, for each run of so many agents.
    pub fn board_parts(&mut self, agents: usize) -> impl Iterator<Item = &mut [u64]> {
        self.words[self.first..].chunks_mut(agents * self.stride)
    }

    /// The serial number of the latest payload.
    pub fn serial(&self) -> u64 {
        self.serial
    }

    /// A free slot of at least `size` words, which now has one holder.
    #[inline(always)]
    fn take_slot(&mut self, size: usize) -> usize {
        if size > self.stride || 8 * self.live >= 7 * self.holders.len() {
            self.grow(size);
        }
        if self.live == 0 {
            self.cursor = 0;
        }
        while self.holders[self.cursor] != 0 {
            self.cursor = if self.cursor + 1 == self.holders.len() { 0 } else { self.cursor + 1 };
        }
        self.holders[self.cursor] = 1;
        self.live += 1;
        self.cursor
    }

    /// A new payload with one holder, and its contents to be filled in.
    #[inline(always)]
    pub fn write(
        &mut self,
        envelope: Envelope,
        coordinates: usize,
        length: usize,
    ) -> (u32, Body<'_>) {
        let slot = self.take_slot(Envelope::words(coordinates, length));
        self.serial += 1;
        let words = &mut self.words[slot * self.stride..][..self.stride];
        (slot as u32, envelope.write(words, self.serial, coordinates, length))
    }

    /// A copy of a payload with one holder, and its values to be changed.
    pub fn duplicate(&mut self, id: u32) -> (u32, &mut [f64]) {
        let slot = self.take_slot(self.stride);
        let length = self.read(id).values().len();
        let source = id as usize * self.stride;
        self.words.copy_within(source..source + self.stride, slot * self.stride);
        (
            slot as u32,
            bytemuck::cast_slice_mut(&mut self.words[slot * self.stride + HEADER..][..length]),
        )
    }

    #[cold]
    fn grow(&mut self, size: usize) {
        if size > self.stride {
            let mut words = vec![0; self.holders.len() * size];
            words
                .chunks_mut(size)
                .zip(self.words.chunks(self.stride.max(1)))
                .for_each(|(new, old)| new[..old.len()].copy_from_slice(old));
            self.words = words;
            self.stride = size;
        }
        let slots = self.holders.len().max(self.live + self.live / 2 + 2);
        self.holders.resize(slots, 0);
        self.words.resize(slots * self.stride, 0);
    }

    /// Where a payload starts. Both factors have 32 bits, and knowing so saves checks for overflow.
    #[inline(always)]
    fn start(&self, id: u32) -> usize {
        id as usize * self.stride as u32 as usize + self.first as u32 as usize
    }

    #[inline(always)]
    pub fn read(&self, id: u32) -> Payload<'_> {
        Payload(&self.words[self.start(id)..][..self.stride])
    }

    /// The payload, if `id` is the number of one. Other words may follow it.
    #[inline(always)]
    pub fn get(&self, id: u32) -> Option<Payload<'_>> {
        let start = self.start(id);
        (start + HEADER <= self.words.len()).then(|| Payload(&self.words[start..]))
    }

    /// Releases those of `ids` that are payloads' numbers, and returns how many they are.
    #[inline(always)]
    pub fn release_all(&mut self, ids: &[u32]) -> u64 {
        let mut released = 0;
        let mut freed = 0;
        let holders = &mut self.holders[..];
        for &id in ids {
            if let Some(count) = holders.get_mut(id as usize) {
                *count -= 1;
                released += 1;
                freed += usize::from(*count == 0);
            }
        }
        self.live -= freed;
        released
    }

    #[inline]
    pub fn hold(&mut self, id: u32, count: u32) {
        self.holders[id as usize] += count;
    }

    #[inline]
    pub fn release(&mut self, id: u32) {
        self.holders[id as usize] -= 1;
        self.live -= usize::from(self.holders[id as usize] == 0);
    }
}

/// Payloads whose lengths are known, which spares reading their headers.
#[derive(Clone, Copy)]
pub(crate) struct OfOneShape<'a> {
    pub payloads: &'a Payloads,
    /// Those that are no payload's number are passed over.
    pub ids: &'a [u32],
}

impl<'a> OfOneShape<'a> {
    /// The coordinates and values of each, given how many they are.
    #[inline(always)]
    pub fn contents(
        self,
        coordinates: usize,
        values: usize,
    ) -> impl Iterator<Item = (&'a [u32], &'a [f64])> {
        let words = &self.payloads.words[..];
        let length = Envelope::words(coordinates, values);
        self.ids.iter().filter_map(move |&id| {
            let start = self.payloads.start(id);
            Some(Payload(words.get(start..start + length)?).contents(coordinates, values))
        })
    }
}
