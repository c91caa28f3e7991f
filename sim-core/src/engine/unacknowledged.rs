//! The messages that may be sent again, and those of which a copy or an acknowledgement is still under way.

use std::collections::VecDeque;
use std::ops::{Index, IndexMut};

use super::event::Transit;
use super::run::Run;
use crate::cause::Cause;

/// One message on one link. It has a hold on its payload.
#[derive(Debug, Clone, Copy)]
pub(super) struct Entry {
    pub message: Transit,
    pub bits: u64,
    pub tries: u64,
    /// Its copies and acknowledgements that are under way.
    pub copies: u32,
    pub acks: u32,
    /// Whether its sender will send it again, unless it is acknowledged.
    pub is_open: bool,
    /// The stamp of the one resend event that counts; `None` while it waits for its link to return.
    pub timer: Option<u64>,
    pub has_arrived: bool,
    /// What became of the last copy that did not arrive.
    pub last_loss: Cause,
}

/// It is empty where nothing is resent.
pub(super) struct Unacknowledged {
    entries: Vec<Option<Entry>>,
    free: Vec<u32>,
    /// By link, the open entries from the oldest on.
    open: Vec<VecDeque<u32>>,
}

impl Unacknowledged {
    pub fn new(Run { network, .. }: &Run<'_>) -> Self {
        let links = if network.spec.resend.is_some() { network.graph.links() } else { 0 };
        Self { entries: Vec::new(), free: Vec::new(), open: vec![VecDeque::new(); links] }
    }

    pub fn add(&mut self, message: Transit, bits: u64) -> u32 {
        let number = self.free.pop().unwrap_or_else(|| {
            self.entries.push(None);
            self.entries.len() as u32 - 1
        });
        self.entries[number as usize] = Some(Entry {
            message,
            bits,
            tries: 0,
            copies: 0,
            acks: 0,
            is_open: true,
            timer: Some(0),
            has_arrived: false,
            last_loss: Cause::Loss,
        });
        self.open[message.link as usize].push_back(number);
        number
    }

    /// Whether this resend event is the one that an entry is waiting for.
    pub fn is_due(&self, number: u32, stamp: u64) -> bool {
        self.entries[number as usize]
            .is_some_and(|entry| entry.is_open && entry.timer == Some(stamp))
    }

    pub fn open_on(&self, link: usize) -> impl ExactSizeIterator<Item = u32> {
        self.open.get(link).map(VecDeque::iter).unwrap_or_default().copied()
    }

    /// Its sender will not send it again.
    pub fn close(&mut self, number: u32) {
        if std::mem::take(&mut self[number].is_open) {
            let link = self[number].message.link as usize;
            let open = &mut self.open[link];
            open.iter().position(|&other| other == number).and_then(|place| open.remove(place));
        }
    }

    /// Takes an entry out, if nothing more can happen to it.
    pub fn remove_if_over(&mut self, number: u32) -> Option<Entry> {
        let is_over = |entry: &mut Entry| !entry.is_open && entry.copies + entry.acks == 0;
        let entry = self.entries[number as usize].take_if(is_over)?;
        self.free.push(number);
        Some(entry)
    }

    /// The messages of which no copy has arrived yet.
    pub fn undelivered(&self) -> impl Iterator<Item = Transit> {
        self.entries.iter().flatten().filter(|entry| !entry.has_arrived).map(|entry| entry.message)
    }
}

impl Index<u32> for Unacknowledged {
    type Output = Entry;

    fn index(&self, number: u32) -> &Entry {
        self.entries[number as usize].as_ref().expect("an entry outlives its packets")
    }
}

impl IndexMut<u32> for Unacknowledged {
    fn index_mut(&mut self, number: u32) -> &mut Entry {
        self.entries[number as usize].as_mut().expect("an entry outlives its packets")
    }
}
