//! The inbox, as an agent reads it.

use super::inboxes::{Inboxes, Unread};
use super::payload::Payload;
use super::payloads::Payloads;
use crate::network::Graph;

/// A message that has arrived. Its header (sender, order, out-degree) costs no bits.
#[derive(Debug, Clone, Copy)]
pub struct Message<'a> {
    pub(crate) payload: Payload<'a>,
    pub(crate) port: usize,
}

impl<'a> Message<'a> {
    /// The sender's number.
    pub fn sender(self) -> usize {
        self.payload.sender()
    }

    /// Which of the receiver's in-links it came over; the same for each message of one sender.
    pub fn port(self) -> usize {
        self.port
    }

    /// The sender's [`out_degree`](crate::Context::out_degree) when it sent this.
    #[inline]
    pub fn sender_degree(self) -> usize {
        self.payload.degree()
    }

    /// A number above 0 that is larger for each later message of one sender.
    #[inline]
    pub fn sequence(self) -> u64 {
        self.payload.serial()
    }

    /// Whether it belongs to a round that a barrier has ended without it. A share in it still counts,
    /// and a state does not.
    pub fn is_late(self) -> bool {
        self.payload.is_late()
    }

    /// The coordinates that were passed to [`Outbox::send`](crate::Outbox::send).
    #[inline]
    pub fn coordinates(self) -> &'a [u32] {
        self.payload.coordinates()
    }

    /// The values.
    #[inline]
    pub fn values(self) -> &'a [f64] {
        self.payload.values()
    }
}

/// The messages that have arrived since an agent's last update. Each is in one inbox only.
pub struct Inbox<'a> {
    payloads: &'a Payloads,
    unread: &'a [Unread],
    /// By port, the highest serial number that ever arrived; empty where none can be overtaken.
    newest: &'a [u64],
}

impl<'a> Inbox<'a> {
    /// Every message. Of one sender's messages, a newer one comes before an older one.
    #[inline]
    pub fn all(&self) -> impl Iterator<Item = Message<'a>> {
        let read = self.payloads.reader();
        self.unread.iter().map(move |unread| Message {
            payload: read(unread.payload),
            port: unread.port as usize,
        })
    }

    /// Each sender's newest message, unless a newer one from it arrived in an earlier round, or it
    /// [is late](Message::is_late).
    pub fn latest(&self) -> impl Iterator<Item = Message<'a>> {
        let newest = self.newest;
        let mut previous = None;
        self.all().filter(|message| !message.is_late()).filter(move |message| {
            let is_first = previous.replace(message.port) != Some(message.port);
            is_first && newest.get(message.port).is_none_or(|&serial| serial == message.sequence())
        })
    }

    pub(crate) fn len(&self) -> usize {
        self.unread.len()
    }
}

/// All agents' inboxes, and the contents of their messages.
#[derive(Clone, Copy)]
pub(crate) struct Mail<'a> {
    pub graph: &'a Graph,
    pub payloads: &'a Payloads,
    pub inboxes: &'a Inboxes,
}

impl<'a> Mail<'a> {
    #[inline(always)]
    pub fn inbox(self, agent: usize) -> Inbox<'a> {
        Inbox {
            payloads: self.payloads,
            unread: self.inboxes.of(agent),
            newest: self.inboxes.newest(self.graph, agent),
        }
    }
}
