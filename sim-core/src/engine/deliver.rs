//! From the event queue into an inbox.

use super::event::{Event, Packet, Transit};
use super::state::Engine;
use super::trace::TraceEvent;
use crate::cause::Cause;

impl Engine<'_> {
    /// Handles an event of the delivery phase.
    pub(super) fn move_packets(&mut self, event: Event) {
        match event {
            Event::Deliver(message) => self.deliver(message),
            Event::DeliverCopy { entry, stamp } => self.deliver_copy(entry, stamp),
            Event::DeliverAck { entry, stamp } => self.deliver_ack(entry, stamp),
            Event::Depart => self.depart(),
            _ => unreachable!("{event:?} is of another phase"),
        }
    }

    /// Hands a message that has reached the end of its link to its receiver.
    pub(super) fn deliver(&mut self, message: Transit) {
        let link = message.link as usize;
        self.events += 1;
        if self.was_cut_off(message) {
            return self.lose(message, Cause::LinkDown);
        }
        self.counts.delivered(link);
        self.trace_message(message, |from, to, message| TraceEvent::Deliver { from, to, message });
        self.accept(message);
    }

    /// Takes over a message's hold on its payload.
    #[inline]
    pub(super) fn accept(&mut self, message: Transit) {
        let link = message.link as usize;
        let payload = self.with_noise(message);
        if self.is_reactive {
            self.react(link, payload);
        } else if self.run.timing.has_barrier() {
            self.arrive_at_barrier(Transit { payload, ..message });
        } else {
            self.inboxes.put(self.world.graph, &self.payloads, link, payload);
        }
    }

    /// Completes an agent's inbox, before anything reads it.
    pub(super) fn deliver_arrived(&mut self, agent: usize) {
        let mut arrived = std::mem::take(&mut self.buffers.arrived);
        self.in_flight.take_arrived(agent, self.world.now, &mut arrived);
        arrived.drain(..).for_each(|message| self.deliver(message));
        self.buffers.arrived = arrived;
    }

    pub(super) fn deliver_all_arrived(&mut self) {
        if self.counts.any_in_flight() {
            (0..self.world.graph.agents()).for_each(|agent| self.deliver_arrived(agent));
        }
    }

    /// Whether its link went down under it. It is then lost when it would have arrived.
    fn was_cut_off(&self, message: Transit) -> bool {
        let links = &self.world.links;
        let serial = || self.payloads.read(message.payload).serial();
        !links.is_static() && !links.has_carried(message.link as usize, serial())
    }

    /// The payload as it arrives: a copy with noise, on a network that has any.
    fn with_noise(&mut self, Transit { link, payload }: Transit) -> u32 {
        let Some(noise) = &mut self.noise else { return payload };
        let copy = self.payloads.duplicate(payload);
        noise.add(link as usize, self.payloads.values_mut(copy));
        self.ledger.lose(self.payloads.read(payload), 1.0, Cause::Noise);
        self.ledger.lose(self.payloads.read(copy), -1.0, Cause::Noise);
        self.payloads.release(payload);
        copy
    }

    /// The messages on links, apart from those that may be resent.
    pub(super) fn undelivered(&self) -> Vec<Transit> {
        let mut messages = self.in_flight.unqueued();
        for event in self.queue.pending() {
            if let Event::Deliver(message) = event {
                messages.push(message);
            }
        }
        for packet in self.link_model.undeparted() {
            if let Packet::Message(message) = packet {
                messages.push(message);
            }
        }
        messages
    }

    /// At the end of a run: loses the messages that were cut off, and returns those still in flight.
    pub(super) fn close_links(&mut self) -> Vec<Transit> {
        let (mut cut_off, in_flight): (Vec<_>, Vec<_>) =
            self.undelivered().into_iter().partition(|&message| self.was_cut_off(message));
        cut_off.sort_by_key(|message| (self.payloads.read(message.payload).serial(), message.link));
        cut_off.into_iter().for_each(|message| self.lose(message, Cause::LinkDown));
        in_flight
    }
}
