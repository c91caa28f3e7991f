//! The contents of all messages, in one arena. A broadcast is one payload, however many links it takes.

use super::payload::{Body, HEADER, Header, Payload};

/// Slots of equal size, each with a count of its holders. They are handed out in turn, so that one
/// round's payloads lie in the order of their senders.
#[derive(Debug, Default)]
pub(crate) struct Payloads {
    words: Vec<u64>,
    /// The words in a slot.
    stride: usize,
    /// How many outboxes, links and inboxes still hold each payload.
    holders: Vec<u32>,
    live: usize,
    cursor: usize,
    serial: u64,
}

impl Payloads {
    /// An arena whose owner writes its `count` slots itself, through [`words_mut`](Self::words_mut).
    pub fn with_slots(count: usize, stride: usize) -> Self {
        Self { words: vec![0; count * stride], stride, ..Self::default() }
    }

    pub fn words_mut(&mut self) -> &mut [u64] {
        &mut self.words
    }

    /// The serial number of the latest payload.
    pub fn serial(&self) -> u64 {
        self.serial
    }

    /// Uses up a serial number, which then tells what happened before and after this moment.
    pub fn stamp(&mut self) -> u64 {
        self.serial += 1;
        self.serial
    }

    /// Gives later payloads higher numbers than this.
    pub fn continue_after(&mut self, serial: u64) {
        self.serial = self.serial.max(serial);
    }

    pub fn stride(&self) -> usize {
        self.stride
    }

    pub fn bytes(&self) -> usize {
        8 * self.words.len()
    }

    /// Exchanges a hold on a payload for one on a copy that is marked as late.
    pub fn replace_with_late(&mut self, id: u32) -> u32 {
        let copy = self.duplicate(id);
        Payload::mark_late(&mut self.words[copy as usize * self.stride..]);
        self.release(id);
        copy
    }

    /// A new payload with one holder, and its contents to be filled in.
    pub fn write(&mut self, header: Header) -> (u32, Body<'_>) {
        let slot = self.take_slot(header.shape.words());
        self.serial += 1;
        let words = &mut self.words[slot * self.stride..][..self.stride];
        (slot as u32, header.write(words, self.serial))
    }

    /// A copy of a payload, with one holder.
    pub fn duplicate(&mut self, id: u32) -> u32 {
        let slot = self.take_slot(self.stride);
        let source = id as usize * self.stride;
        self.words.copy_within(source..source + self.stride, slot * self.stride);
        slot as u32
    }

    /// For a payload that has one holder.
    pub fn values_mut(&mut self, id: u32) -> &mut [f64] {
        let length = self.read(id).values().len();
        bytemuck::cast_slice_mut(&mut self.words[id as usize * self.stride + HEADER..][..length])
    }

    #[inline]
    pub fn read(&self, id: u32) -> Payload<'_> {
        self.reader()(id)
    }

    /// [`read`](Self::read) for a loop, which then need not look up the arena for each payload.
    #[inline]
    pub fn reader<'p>(&'p self) -> impl Fn(u32) -> Payload<'p> {
        let (words, stride) = (&self.words[..], self.stride);
        move |id| Payload(&words[id as usize * stride..][..stride])
    }

    /// Each of these payloads once, with how often it is named. They come in the order in which they
    /// were written, so that a sum over them does not depend on where they wait.
    pub fn counted(&self, ids: impl Iterator<Item = u32>) -> Vec<(Payload<'_>, f64)> {
        let mut counts = Vec::new();
        for id in ids {
            counts.resize(counts.len().max(id as usize + 1), 0u32);
            counts[id as usize] += 1;
        }
        let named = (0..).zip(counts).filter(|&(_, count)| count > 0);
        let mut counted: Vec<_> =
            named.map(|(id, count)| (self.read(id), f64::from(count))).collect();
        counted.sort_by_cached_key(|(payload, _)| payload.serial());
        counted
    }

    pub fn hold(&mut self, id: u32) {
        self.holders[id as usize] += 1;
    }

    pub fn release(&mut self, id: u32) {
        self.holders[id as usize] -= 1;
        self.live -= usize::from(self.holders[id as usize] == 0);
    }

    /// A free slot of at least `size` words, which now has one holder.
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

    #[cold]
    fn grow(&mut self, size: usize) {
        if size > self.stride {
            let mut words = vec![0; self.holders.len() * size];
            for (new, old) in words.chunks_mut(size).zip(self.words.chunks(self.stride.max(1))) {
                new[..old.len()].copy_from_slice(old);
            }
            self.words = words;
            self.stride = size;
        }
        let slots = self.holders.len().max(self.live + self.live / 2 + 2);
        self.holders.resize(slots, 0);
        self.words.resize(slots * self.stride, 0);
    }
}
