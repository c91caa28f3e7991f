//! Which of the messages that arrived belong to this round. The others wait in the agent's backlog
//! for the round that sends their variables.

use std::cmp::Reverse;
use std::sync::atomic::Ordering;

use bumpalo::Bump;
use bumpalo::collections::Vec as ArenaVec;

use super::layout::Layout;
use crate::agent::{Context, Holdings};
use crate::message::{Inbox, Message, Payload};

/// More waiting messages than this will never be read.
const MAX_BACKLOG: usize = 100_000;

/// A message, taken apart by its layout.
#[derive(Debug, Clone, Copy)]
pub(super) struct Received<'a> {
    pub port: usize,
    pub sender: usize,
    pub degree: usize,
    pub serial: u64,
    pub is_late: bool,
    pub mask: &'a [u32],
    /// What its receiver alone gets.
    pub unicast: &'a [f64],
    pub values: &'a [f64],
}

impl<'a> Received<'a> {
    fn new(layout: &Layout, payload: Payload<'a>, port: usize) -> Self {
        let all = payload.values();
        let (unicast, values) = all.split_at(all.len() - layout.values);
        Self {
            port,
            sender: payload.sender(),
            degree: payload.degree(),
            serial: payload.serial(),
            is_late: payload.is_late(),
            mask: payload.coordinates(),
            unicast,
            values,
        }
    }
}

/// One round's messages. Of one sender's, a newer one comes before an older one.
pub(super) struct RoundMessages<'a> {
    pub all: &'a [Received<'a>],
    /// Whether no sender can have two among them, or one that is older than what was read before.
    pub in_order: bool,
}

impl<'a> RoundMessages<'a> {
    /// Those whose states count: all but the ones that missed their own round's barrier.
    pub fn timely(&self) -> impl Iterator<Item = &'a Received<'a>> + use<'a> {
        self.all.iter().filter(|message| !message.is_late)
    }
}

/// Each waiting message's port and words.
#[derive(Debug, Clone, Default)]
pub(super) struct Backlog(Vec<(usize, Vec<u64>)>);

impl Backlog {
    /// Takes the messages that `belongs` accepts, from here and from the inbox, and keeps the rest.
    pub fn take_round<'a>(
        &mut self,
        layout: &Layout,
        cx: &mut Context<'_>,
        inbox: &Inbox<'a>,
        belongs: impl Fn(Payload<'_>) -> bool,
        arena: &'a Bump,
    ) -> RoundMessages<'a> {
        let mut all = ArenaVec::with_capacity_in(inbox.len(), arena);
        let any_waited = !self.0.is_empty();
        for (port, words) in self.0.extract_if(.., |(_, words)| belongs(Payload(words))) {
            all.push(Received::new(layout, Payload(arena.alloc_slice_copy(&words)), port));
        }
        for message in inbox.all() {
            if belongs(message.payload) {
                all.push(Received::new(layout, message.payload, message.port));
            } else {
                self.keep(cx, message);
            }
        }
        if any_waited {
            all.sort_by_key(|message| (message.port, Reverse(message.serial)));
        }
        let world = cx.world;
        let in_order =
            world.links_keep_order && !any_waited && !world.rounds_differ.load(Ordering::Relaxed);
        RoundMessages { all: all.into_bump_slice(), in_order }
    }

    fn keep(&mut self, cx: &mut Context<'_>, message: Message<'_>) {
        self.0.push((message.port, message.payload.0.to_vec()));
        if self.0.len() > MAX_BACKLOG {
            cx.refuse(format!(
                "it never reads what agent {} sends; have all agents send the same variables in the same rounds",
                message.sender()
            ));
        }
    }

    pub fn add_unread(&self, holdings: &mut Holdings) {
        for (_, words) in &self.0 {
            Payload(words).add_carried(1.0, &mut holdings.unread);
        }
    }
}
