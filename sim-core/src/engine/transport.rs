//! From an agent's outbox, over its links, to the inboxes.

use dinosim_support::random::normal;

use super::outcome::Happening;
use super::state::{Engine, Event};
use super::wire::{Delivery, Expected, count};
use crate::agent::{Message, Outbox, Posted, Sink};
use crate::cause::Cause;
use crate::mail::Payload;
use crate::queue::Phase;
use crate::time::Time;

impl Engine<'_> {
    /// Whether a message without latency can go straight to its inbox. Its delivery would be the
    /// very next event, and nobody would see the difference.
    #[inline(always)]
    pub(super) fn delivers_at_once(&self) -> bool {
        self.tracer.is_none() && !self.reactive
    }

    /// Lets an agent write messages, in its round's send or in answer to a message, and posts them.
    #[inline(always)]
    pub(super) fn with_outbox(&mut self, agent: usize, received: Option<Message<'_>>) {
        let (page, seat) = self.pages.of(agent);
        let sink = Sink::Post { payloads: &mut self.payloads, posted: &mut self.wire.posted };
        let mut out = Outbox::new(&self.world, sink);
        page.call(&self.world, &mut self.worker, |crowd, room, scratch| match received {
            None => crowd.send(seat..seat + 1, room, &mut out, scratch),
            Some(message) => crowd.receive(seat, room, message, &mut out),
        });
        for index in 0..self.wire.posted.len() {
            let Posted { payload, links, bits } = self.wire.posted[index].clone();
            match links.len() {
                0 => self.payloads.release(payload),
                1 => self.post_on_one(links.start, payload, bits),
                _ if self.wire.is_quiet => self.post_quietly(agent, payload, bits),
                _ => self.post(agent, payload, bits),
            }
        }
        self.wire.posted.clear();
    }

    /// Puts a broadcast on the links that the sender believes to be up. Neighbouring links
    /// with one time of arrival share an entry of the queue.
    fn post(&mut self, agent: usize, payload: u32, bits: u64) {
        let mut open = None;
        let mut believed = std::mem::take(&mut self.wire.links);
        self.world.links.list_believed(self.world.graph, agent, &mut believed);
        let lost_before = self.wire.tally.lost;
        believed.iter().for_each(|&link| self.post_on(link as usize, payload, bits, &mut open));
        for cause in [Cause::LinkDown, Cause::QueueFull, Cause::Loss] {
            self.book_lost(
                payload,
                self.wire.tally.lost[cause as usize] - lost_before[cause as usize],
                cause,
            );
        }
        self.wire.links = believed;
        if let Some((time, delivery)) = open {
            self.schedule(time, delivery);
        }
        self.payloads.release(payload);
    }

    /// Counts a message that is put on a link, and says when it will arrive.
    #[inline(always)]
    fn put_on(&mut self, link: usize, payload: u32, bits: u64) -> Result<Time, Cause> {
        let now = self.world.now;
        self.wire.tally.sent += 1;
        self.wire.tally.bits += bits;
        count(&mut self.wire.by_link, link, |counts| counts.sent += 1);
        self.trace_message(link, payload, |from, to, message| Happening::Send {
            from,
            to,
            message,
            bits,
        });
        match self.wire.channels.fixed_latency {
            _ if !self.world.links.is_up(link) => Err(Cause::LinkDown),
            Some(latency) => Ok(now + latency),
            None => self.wire.channels.verdict(link, now, bits),
        }
    }

    /// For a message to one neighbour, whose link takes over the sender's hold on the payload.
    #[inline(always)]
    fn post_on_one(&mut self, link: usize, payload: u32, bits: u64) {
        if self.world.links.is_believed(link) {
            match self.put_on(link, payload, bits) {
                Ok(arrival) => {
                    return self.send_off(link as u32, payload, arrival.since(self.world.now));
                }
                Err(cause) => self.lose(link, payload, cause),
            }
        }
        self.payloads.release(payload);
    }

    /// For one link of a broadcast. `open` is the entry of the queue that later links may share.
    #[inline(always)]
    fn post_on(
        &mut self,
        link: usize,
        payload: u32,
        bits: u64,
        open: &mut Option<(Time, Delivery)>,
    ) {
        let arrival = match self.put_on(link, payload, bits) {
            Ok(arrival) => arrival,
            Err(cause) => return self.count_lost(link, payload, cause),
        };
        self.payloads.hold(payload, 1);
        let link = link as u32;
        match open {
            _ if arrival == self.world.now && self.delivers_at_once() => {
                self.send_off(link, payload, Time::ZERO)
            }
            Some((time, delivery)) if arrival == *time && link - delivery.first_link < 32 => {
                delivery.mask |= 1 << (link - delivery.first_link);
            }
            _ => {
                let alone = Delivery { payload, first_link: link, mask: 1 };
                if let Some((time, full)) = open.replace((arrival, alone)) {
                    self.schedule(time, full);
                }
            }
        }
    }

    /// Sends a message on its way over a link that has a hold on it.
    #[inline(always)]
    pub(super) fn send_off(&mut self, link: u32, payload: u32, latency: Time) {
        let arrival = self.world.now + latency;
        if latency == Time::ZERO && self.delivers_at_once() {
            self.events += 1;
            self.arrive(link as usize, payload);
        } else if latency < self.wire.longest_listed {
            let receiver = self.world.graph.ends(link as usize).1;
            self.wire.expected[receiver].push(Expected { arrival, link, payload });
        } else {
            self.schedule(arrival, Delivery { payload, first_link: link, mask: 1 });
        }
    }

    /// Puts a delivery in the queue, whose links have their holds on the payload.
    #[inline(always)]
    pub(super) fn schedule(&mut self, time: Time, delivery: Delivery) {
        self.queue.push(time, Phase::Delivery, Event::Deliver(delivery));
    }

    #[inline(always)]
    fn trace_message(
        &mut self,
        link: usize,
        payload: u32,
        happening: impl FnOnce(usize, usize, u64) -> Happening,
    ) {
        if self.tracer.is_some() {
            let (from, to) = self.world.graph.ends(link);
            self.trace(|engine| happening(from, to, engine.payloads.read(payload).serial()));
        }
    }

    fn lose(&mut self, link: usize, payload: u32, cause: Cause) {
        self.count_lost(link, payload, cause);
        self.book_lost(payload, 1, cause);
    }

    /// Enters the shares of a message that was lost on so many `links` in the ledger.
    #[inline(always)]
    pub(super) fn book_lost(&mut self, payload: u32, links: u64, cause: Cause) {
        if links > 0 {
            self.ledger.lose(self.payloads.read(payload), links as f64, cause);
        }
    }

    fn count_lost(&mut self, link: usize, payload: u32, cause: Cause) {
        self.wire.tally.lost[cause as usize] += 1;
        count(&mut self.wire.by_link, link, |counts| counts.lost += 1);
        self.trace_message(link, payload, |from, to, message| Happening::Lose {
            from,
            to,
            message,
            cause,
        });
    }

    #[inline(always)]
    pub(super) fn deliver(&mut self, delivery: Delivery) {
        let payload = delivery.payload;
        self.events += u64::from(delivery.mask.count_ones());
        for link in delivery.links() {
            if self.is_doomed((link, payload)) {
                self.lose(link, payload, Cause::LinkDown);
                self.payloads.release(payload);
            } else {
                self.arrive(link, payload);
            }
        }
    }

    /// Hands the link's hold on a payload to its receiver.
    #[inline(always)]
    fn arrive(&mut self, link: usize, mut payload: u32) {
        self.wire.tally.delivered += 1;
        count(&mut self.wire.by_link, link, |counts| counts.delivered += 1);
        self.trace_message(link, payload, |from, to, message| Happening::Deliver {
            from,
            to,
            message,
        });
        if self.wire.channels.is_noisy() {
            payload = self.noisy_copy(link, payload);
        }
        if self.reactive {
            self.react(link, payload);
        } else {
            self.inboxes.put(self.world.graph, &self.payloads, link, payload);
        }
    }

    #[inline(never)]
    fn noisy_copy(&mut self, link: usize, payload: u32) -> u32 {
        let (deviation, rng) = self.wire.channels.noise(link);
        let (copy, values) = self.payloads.duplicate(payload);
        values.iter_mut().for_each(|value| *value += deviation * normal(rng));
        self.ledger.lose(self.payloads.read(payload), 1.0, Cause::Noise);
        self.ledger.lose(self.payloads.read(copy), -1.0, Cause::Noise);
        self.payloads.release(payload);
        copy
    }

    /// The message is copied out of the arena, which the answer may grow.
    #[inline(never)]
    fn react(&mut self, link: usize, payload: u32) {
        let graph = self.world.graph;
        let agent = graph.ends(link).1;
        let mut copy = std::mem::take(&mut self.wire.copy);
        self.payloads.read(payload).0.clone_into(&mut copy);
        self.payloads.release(payload);
        let port = graph.slot(link) - graph.in_slots(agent).start;
        self.with_outbox(agent, Some(Message { payload: Payload(&copy), port }));
        self.wire.copy = copy;
    }

    fn queued_messages(&self) -> impl Iterator<Item = (usize, u32)> {
        let deliveries = self.queue.pending().filter_map(|event| {
            if let Event::Deliver(delivery) = event { Some(*delivery) } else { None }
        });
        let queued = deliveries
            .flat_map(|delivery| delivery.links().map(move |link| (link, delivery.payload)));
        queued
            .chain(self.wire.expected.iter().flatten().map(|one| (one.link as usize, one.payload)))
    }

    #[inline(always)]
    fn is_doomed(&self, (link, payload): (usize, u32)) -> bool {
        !self.world.links.is_static()
            && !self.world.links.has_carried(link, self.payloads.read(payload).serial())
    }

    /// The payload of each message on its way.
    pub(super) fn in_flight(&self) -> impl Iterator<Item = u32> {
        let tally = &self.wire.tally;
        let any =
            tally.sent != tally.delivered + tally.lost.iter().sum::<u64>() || self.wire.closed;
        let queued = any.then(|| self.queued_messages()).into_iter().flatten();
        queued
            .filter(|&message| !(self.wire.closed && self.is_doomed(message)))
            .map(|(_, payload)| payload)
    }

    /// Each payload that is on its way, and on how many links. Their order is that of their sending,
    /// wherever they wait.
    pub(super) fn flying(&self) -> Vec<(Payload<'_>, f64)> {
        let mut links = Vec::new();
        for payload in self.in_flight() {
            links.resize(links.len().max(payload as usize + 1), 0u32);
            links[payload as usize] += 1;
        }
        let counted = (0..).zip(links).filter(|&(_, links)| links > 0);
        let mut flying: Vec<_> =
            counted.map(|(id, links)| (self.payloads.read(id), f64::from(links))).collect();
        flying.sort_by_cached_key(|(payload, _)| payload.serial());
        flying
    }

    /// A message whose link went down under it is booked as lost when it would have arrived, or here.
    pub(super) fn drop_doomed_messages(&mut self) {
        let mut doomed: Vec<_> =
            self.queued_messages().filter(|&message| self.is_doomed(message)).collect();
        doomed.sort_by_key(|&(link, payload)| (self.payloads.read(payload).serial(), link));
        doomed.into_iter().for_each(|(link, payload)| self.lose(link, payload, Cause::LinkDown));
        self.wire.closed = true;
    }
}
