//! The outbox: where an agent writes its messages, and whence the engine puts them on links.

use std::ops::Range;

use super::payload::{Body, Header, Shape};
use super::payloads::Payloads;
use crate::compress::Codec;
use crate::network::{Graph, Links};

/// Whom a message goes to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum To {
    /// Every out-neighbour that the agent believes it can reach.
    All,
    /// One agent. Nothing is sent unless the sender believes that it has a link there.
    Agent(usize),
}

/// What stores the messages that are written in an [`Outbox`].
pub(crate) trait Sink: Send + Sync {
    /// Starts a message for those of the `links` that its sender believes to be up. It costs `bits`
    /// on each.
    fn open(&mut self, header: Header, links: Range<usize>, bits: u64) -> Body<'_>;
}

/// A message that is written, and is yet to be put on its links.
pub(crate) struct Outgoing {
    pub payload: u32,
    pub links: Range<usize>,
    pub bits: u64,
}

/// Keeps messages for the engine to put on their links.
pub(crate) struct Pending<'a> {
    pub payloads: &'a mut Payloads,
    pub outgoing: &'a mut Vec<Outgoing>,
}

impl Sink for Pending<'_> {
    fn open(&mut self, header: Header, links: Range<usize>, bits: u64) -> Body<'_> {
        let (payload, body) = self.payloads.write(header);
        self.outgoing.push(Outgoing { payload, links, bits });
        body
    }
}

/// Where an agent writes its messages.
pub struct Outbox<'a> {
    graph: &'a Graph,
    links: &'a Links,
    codec: &'a Codec,
    sink: &'a mut dyn Sink,
    sender: usize,
    round: u64,
}

impl<'a> Outbox<'a> {
    /// One that is yet to be given its [sender](Self::set_sender).
    pub(crate) fn new(
        graph: &'a Graph,
        links: &'a Links,
        codec: &'a Codec,
        sink: &'a mut dyn Sink,
    ) -> Self {
        Self { graph, links, codec, sink, sender: 0, round: 0 }
    }

    pub(crate) fn set_sender(&mut self, sender: usize, round: u64) {
        self.sender = sender;
        self.round = round;
    }

    /// Sends the vectors, joined, to every out-neighbour. Each value costs 64 bits, or is rounded to
    /// 32 under the `float32` compressor.
    pub fn broadcast(&mut self, vectors: &[&[f64]]) {
        let codec = self.codec;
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
    pub fn send(&mut self, to: To, coordinates: &[u32], length: usize, bits: u64) -> &mut [f64] {
        let shape = Shape { coordinates: coordinates.len(), values: length };
        let body = self.open(self.links_to(to), 0, shape, bits);
        body.coordinates.copy_from_slice(coordinates);
        body.values.fill(0.0);
        body.values
    }

    #[inline]
    pub(crate) fn links_to(&self, to: To) -> Range<usize> {
        match to {
            To::All => self.graph.out_links(self.sender),
            To::Agent(receiver) => {
                self.graph.link(self.sender, receiver).map_or(0..0, |link| link..link + 1)
            }
        }
    }

    /// Starts a message over some of the sender's links. All of its body is yet to be written.
    #[inline]
    pub(crate) fn open(
        &mut self,
        links: Range<usize>,
        label: u32,
        shape: Shape,
        bits: u64,
    ) -> Body<'_> {
        let degree = self.links.believed_degree(self.graph, self.sender);
        let header = Header { sender: self.sender, degree, label, round: self.round, shape };
        self.sink.open(header, links, bits)
    }
}
