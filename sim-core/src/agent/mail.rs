//! Messages, as an agent sends and reads them.

use std::ops::Range;

use super::context::Context;
use super::world::World;
use crate::mail::{Body, Envelope, Inboxes, OfOneShape, Payload, Payloads, Pigeonholes};

/// Whom a message goes to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum To {
    /// Every out-neighbour that the agent believes it can reach.
    All,
    /// One agent. Nothing is sent unless the sender believes that it has a link there.
    Agent(usize),
}

/// A message that an agent has written and the engine has yet to put on its links.
#[derive(Clone)]
pub(crate) struct Posted {
    pub payload: u32,
    pub links: Range<usize>,
    pub bits: u64,
}

/// Where an agent writes its messages.
pub struct Outbox<'a> {
    world: &'a World<'a>,
    agent: usize,
    round: u64,
    pub(crate) sink: Sink<'a>,
}

pub(crate) enum Sink<'a> {
    /// For the engine to put on links.
    Post {
        payloads: &'a mut Payloads,
        posted: &'a mut Vec<Posted>,
    },
    Board(Board<'a>),
}

/// Some agents' slots of a board, where their receivers will read them.
pub(crate) struct Board<'a> {
    pub slots: &'a mut [u64],
    /// The words in a slot.
    pub stride: usize,
    /// The agent that has the first slot.
    pub first: usize,
    /// What has been sent, on all links together.
    pub messages: u64,
    pub bits: u64,
}

impl Board<'_> {
    #[inline(always)]
    fn slot(&mut self, agent: usize) -> &mut [u64] {
        &mut self.slots[(agent - self.first) * self.stride..]
    }
}

impl<'a> Outbox<'a> {
    /// One that is yet to be [handed](Self::hand_to) to an agent.
    #[inline(always)]
    pub(crate) fn new(world: &'a World<'a>, sink: Sink<'a>) -> Self {
        Self { world, agent: 0, round: 0, sink }
    }

    /// Makes it this agent's, and takes down what that agent last put on a board.
    #[inline(always)]
    pub(crate) fn hand_to(&mut self, cx: &Context<'_>) {
        self.agent = cx.agent;
        self.round = cx.round();
        if let Sink::Board(board) = &mut self.sink {
            board.slot(cx.agent)[0] = 0;
        }
    }

    /// Sends the vectors, joined, to every out-neighbour. Each value costs 64 bits, or is rounded to
    /// 32 under the `float32` compressor.
    pub fn broadcast(&mut self, vectors: &[&[f64]]) {
        let codec = self.world.rules.codec;
        let length: usize = vectors.iter().map(|vector| vector.len()).sum();
        let mut rest = self.send(To::All, &[], length, length as u64 * codec.value_bits());
        for vector in vectors {
            let part;
            (part, rest) = rest.split_at_mut(vector.len());
            part.iter_mut().zip(*vector).for_each(|(sent, &value)| *sent = codec.round(value));
        }
    }

    /// Sends a message that costs `bits` on each link, and returns its `length` values to be filled
    /// in. The `coordinates` are passed on as they are.
    #[inline]
    pub fn send(&mut self, to: To, coordinates: &[u32], length: usize, bits: u64) -> &mut [f64] {
        let values = self.send_over(self.links_to(to), 0, coordinates, length, bits);
        values.fill(0.0);
        values
    }

    #[inline]
    pub(crate) fn links_to(&self, to: To) -> Range<usize> {
        let graph = self.world.graph;
        match to {
            To::All => graph.out_links(self.agent),
            To::Agent(receiver) => {
                graph.link(self.agent, receiver).map_or(0..0, |link| link..link + 1)
            }
        }
    }

    /// [`send`](Self::send) over some of the agent's links. The values are left as they were.
    #[inline(always)]
    pub(crate) fn send_over(
        &mut self,
        links: Range<usize>,
        label: u32,
        coordinates: &[u32],
        length: usize,
        bits: u64,
    ) -> &mut [f64] {
        let degree = self.world.links.believed_degree(self.world.graph, self.agent);
        let envelope = Envelope { sender: self.agent, degree, label, round: self.round as u32 };
        let body = self.sink.open(envelope, links, coordinates.len(), length, bits);
        body.coordinates.copy_from_slice(coordinates);
        body.values
    }

    /// Starts an agent's one message of a round, to all its links, without being handed to it.
    /// Returns the agent's out-degree, and the message.
    #[inline(always)]
    pub(crate) fn broadcast_as(
        &mut self,
        cx: &Context<'_>,
        label: u32,
        coordinates: usize,
        length: usize,
        bits: u64,
    ) -> (u32, Body<'_>) {
        let links = cx.world.graph.out_links(cx.agent);
        let degree = cx.out_degree();
        let envelope = Envelope { sender: cx.agent, degree, label, round: cx.round() as u32 };
        (degree as u32, self.sink.open(envelope, links, coordinates, length, bits))
    }
}

impl Sink<'_> {
    /// Starts a message with so many coordinates and values, which costs `bits` on each link.
    #[inline(always)]
    fn open(
        &mut self,
        envelope: Envelope,
        links: Range<usize>,
        coordinates: usize,
        length: usize,
        bits: u64,
    ) -> Body<'_> {
        match self {
            Self::Post { payloads, posted } => {
                let (payload, body) = payloads.write(envelope, coordinates, length);
                posted.push(Posted { payload, links, bits });
                body
            }
            Self::Board(board) => {
                board.messages += envelope.degree as u64;
                board.bits += envelope.degree as u64 * bits;
                envelope.write(
                    board.slot(envelope.sender),
                    envelope.round.into(),
                    coordinates,
                    length,
                )
            }
        }
    }
}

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

    /// The coordinates that were passed to [`Outbox::send`].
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

/// All agents' messages.
#[derive(Clone, Copy)]
pub(crate) struct Mail<'a> {
    pub payloads: &'a Payloads,
    pub inboxes: &'a Inboxes,
}

impl<'a> Mail<'a> {
    #[inline(always)]
    pub fn inbox(self, cx: &Context<'_>) -> Inbox<'a> {
        self.inbox_of(cx.world, cx.agent)
    }

    #[inline(always)]
    pub fn inbox_of(self, world: &World<'_>, agent: usize) -> Inbox<'a> {
        Inbox { payloads: self.payloads, holes: self.inboxes.of(world.graph, agent) }
    }
}

/// The messages that have arrived since an agent's last update. Each is in one inbox only.
pub struct Inbox<'a> {
    pub(crate) payloads: &'a Payloads,
    pub(crate) holes: Pigeonholes<'a>,
}

impl<'a> Inbox<'a> {
    /// Every message. Of one sender's messages, a newer one comes before an older one.
    #[inline]
    pub fn all(&self) -> impl Iterator<Item = Message<'a>> {
        let payloads = self.payloads;
        let messages =
            self.holes.all().map(move |(port, id)| Message { payload: payloads.read(id), port });
        // On a board, an agent that sent nothing in this round leaves an empty slot.
        messages.filter(|message| message.sequence() != 0)
    }

    /// How many links reach an inbox that [is plain](Inboxes::is_plain).
    #[inline(always)]
    pub(crate) fn links(&self) -> usize {
        self.holes.holes.len()
    }

    /// [`all`](Self::all), for an inbox that [is plain](Inboxes::is_plain).
    #[inline(always)]
    pub(crate) fn one_a_link(&self) -> impl Iterator<Item = Message<'a>> {
        let payloads = self.payloads;
        let holes = self.holes.holes.iter().enumerate();
        let messages =
            holes.filter_map(move |(port, &id)| Some(Message { payload: payloads.get(id)?, port }));
        messages.filter(|message| message.sequence() != 0)
    }

    /// The messages of an inbox that [is plain](Inboxes::is_plain), where all have the same lengths.
    #[inline(always)]
    pub(crate) fn of_one_shape(&self) -> OfOneShape<'a> {
        OfOneShape { payloads: self.payloads, ids: self.holes.holes }
    }

    /// Each sender's newest message, unless a newer one from it arrived in an earlier round.
    pub fn latest(&self) -> impl Iterator<Item = Message<'a>> {
        let newest = self.holes.newest;
        self.all().filter(move |message| {
            newest.get(message.port).is_none_or(|&serial| serial == message.sequence())
        })
    }
}
