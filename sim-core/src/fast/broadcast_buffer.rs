//! A whole round in which each agent writes its message in a slot of its own, and its receivers read
//! it there.
//!
//! It applies to untraced runs in lock-step whose links lose a message or bring it at once and
//! unchanged, where all agents stay up, and each sends at most one message a round, to all its links.
//! It saves all work for each link but the test for a loss and the reading, and lets threads share the
//! sends too.

use std::ops::Range;

use crate::engine::{Cause, Chunk, CostEstimate, Engine, GeneralLockStep, LockStep};
use crate::message::{Body, Header, Inboxes, Mail, Payloads, Sink};
use crate::spec::{Failure, NetworkSpec};

pub(super) struct BroadcastBuffer {
    /// Payload number i is agent i's.
    slots: Payloads,
    /// They list the messages that arrived in the latest round, and stay as they are while all must.
    inboxes: Inboxes,
    has_all_listed: bool,
    round: u64,
    /// What each chunk sent in the latest round.
    sent: Vec<Sent>,
    /// The rounds in which the inboxes stayed. The links' own counts get those at the end.
    full_rounds: u64,
    send_cost: CostEstimate,
    /// The words for which a slot has room.
    words: usize,
    /// It takes over for good, once a hosted method has a round that is no broadcast.
    general: Option<GeneralLockStep>,
}

#[derive(Clone, Copy, Default)]
struct Sent {
    senders: usize,
    messages: u64,
    bits: u64,
}

/// The slots of one chunk's agents.
struct Slots<'a> {
    words: &'a mut [u64],
    stride: usize,
    first: usize,
    sent: Sent,
}

impl Sink for Slots<'_> {
    fn open(&mut self, header: Header, _: Range<usize>, bits: u64) -> Body<'_> {
        self.sent.senders += 1;
        self.sent.messages += header.degree as u64;
        self.sent.bits += header.degree as u64 * bits;
        let slot = &mut self.words[(header.sender - self.first) * self.stride..];
        header.write(slot, header.round)
    }
}

/// Whether only links fail, by losing messages or going down. Every key is named, so that a new one
/// does not compile until it is judged here.
fn only_loses_messages(spec: &NetworkSpec) -> bool {
    let NetworkSpec {
        agents: _,
        topology: _,
        loss: _,
        latency,
        bandwidth: _,
        uplink: _,
        downlink: _,
        queue: _,
        resend,
        detection: _,
        failures,
        links,
        noise,
        weights: _,
        participation,
        failure_keys: _,
    } = spec;
    let is_instant = latency.envelope().most() == 0.0 && !spec.limits_bits();
    let is_plain = noise.is_none() && resend.is_none() && links.is_empty();
    let all_stay_up = participation.is_none() && !failures.iter().any(Failure::has_crash);
    is_instant && is_plain && all_stay_up && spec.attacker_count() == 0
}

impl BroadcastBuffer {
    /// The words that a slot needs, if this path applies.
    pub fn slot_size(engine: &Engine<'_>) -> Option<usize> {
        let words = engine.chunks.all[0].batch.broadcast_words();
        let spec = &engine.run.network.spec;
        words.filter(|_| only_loses_messages(spec) && engine.run.timing.is_lockstep())
    }

    /// It takes the engine's inboxes, so that the ledger finds no message in them.
    pub fn new(engine: &mut Engine<'_>, words: usize) -> Self {
        Self {
            slots: Payloads::with_slots(engine.world.graph.agents(), words),
            inboxes: std::mem::take(&mut engine.inboxes),
            has_all_listed: false,
            round: 0,
            sent: vec![Sent::default(); engine.chunks.all.len()],
            full_rounds: 0,
            send_cost: CostEstimate::default(),
            words,
            general: None,
        }
    }

    /// A hosted method's messages may change from round to round.
    fn fit_next_round(&mut self, engine: &mut Engine<'_>) {
        let agents = engine.world.graph.agents();
        match engine.chunks.all[0].batch.broadcast_words() {
            _ if self.general.is_some() => {}
            Some(words) if words <= self.words => {}
            Some(words) => {
                self.words = words;
                self.slots = Payloads::with_slots(agents, words);
                self.has_all_listed = false;
            }
            None => {
                (0..agents).for_each(|agent| self.inboxes.clear(agent));
                engine.inboxes = std::mem::take(&mut self.inboxes);
                // A message's serial number was its round, and receivers may remember that.
                engine.payloads.continue_after(self.round);
                self.general = Some(GeneralLockStep::new(engine.run.network));
            }
        }
    }

    /// Draws which messages of this round are lost, and lists the others in their inboxes.
    fn deliver(&mut self, engine: &mut Engine<'_>) {
        let (graph, links) = (engine.world.graph, &engine.world.links);
        (0..graph.agents()).for_each(|agent| self.inboxes.clear(agent));
        for sender in 0..graph.agents() {
            let payload = self.slots.read(sender as u32);
            if payload.serial() != self.round {
                continue;
            }
            for link in links.believed(graph, sender) {
                if let Some(counts) = engine.counts.by_link.get_mut(link) {
                    counts.sent += 1;
                }
                let loss = match links.is_up(link) {
                    true => engine.link_model.loses(link).then_some(Cause::Loss),
                    false => Some(Cause::LinkDown),
                };
                if let Some(cause) = loss {
                    engine.counts.lost(link, cause);
                    engine.ledger.lose(payload, 1.0, cause);
                } else {
                    engine.counts.delivered(link);
                    self.inboxes.put(graph, &self.slots, link, sender as u32);
                }
            }
        }
    }
}

impl LockStep for BroadcastBuffer {
    fn send_all(&mut self, engine: &mut Engine<'_>) {
        self.fit_next_round(engine);
        if let Some(general) = &mut self.general {
            return general.send_all(engine);
        }
        let world = &engine.world;
        let agents = world.graph.agents();
        let stride = self.slots.stride();
        let slots = self.slots.words_mut().chunks_mut(engine.chunks.size() * stride);
        let parts = engine.chunks.all.iter_mut().zip(slots).zip(&mut self.sent);
        engine.threads.for_each(
            parts,
            agents,
            &mut self.send_cost,
            |((chunk, words), sent), worker| {
                let mut slots = Slots { words, stride, first: chunk.first, sent: Sent::default() };
                chunk.prepare(chunk.indices(), world, worker);
                chunk.send(chunk.indices(), &mut world.outbox(&mut slots), world, worker);
                *sent = slots.sent;
            },
        );
        self.round += 1;

        let senders: usize = self.sent.iter().map(|sent| sent.senders).sum();
        let messages: u64 = self.sent.iter().map(|sent| sent.messages).sum();
        let bits: u64 = self.sent.iter().map(|sent| sent.bits).sum();
        engine.counts.total.sent += messages;
        engine.counts.total.bits += bits;

        let delivered_before = engine.counts.total.delivered;
        let spec = &engine.run.network.spec;
        let must_all_arrive = senders == agents && spec.loss.is_none() && !spec.is_dynamic();
        if must_all_arrive && self.has_all_listed {
            self.full_rounds += 1;
            engine.counts.total.delivered += messages;
        } else {
            self.deliver(engine);
            self.has_all_listed = must_all_arrive;
        }
        engine.events += agents as u64 + engine.counts.total.delivered - delivered_before;
    }

    fn update_all(&mut self, engine: &mut Engine<'_>) {
        if let Some(general) = &mut self.general {
            return general.update_all(engine);
        }
        let world = &engine.world;
        let agents = world.graph.agents();
        let mail = Mail { graph: world.graph, payloads: &self.slots, inboxes: &self.inboxes };
        let update =
            |chunk: &mut Chunk, worker: &mut _| chunk.update(chunk.indices(), mail, world, worker);
        let chunks = engine.chunks.all.iter_mut();
        engine.threads.for_each(chunks, agents, &mut engine.update_cost, update);
        engine.count_round_of_all();
    }

    fn finish(self: Box<Self>, engine: &mut Engine<'_>) {
        for counts in &mut engine.counts.by_link {
            counts.sent += self.full_rounds;
            counts.delivered += self.full_rounds;
        }
    }
}
