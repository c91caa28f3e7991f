//! From an agent's outbox onto its links.

use super::event::{Packet, Transit};
use super::state::Engine;
use super::trace::TraceEvent;
use crate::cause::Cause;
use crate::link::Departure;
use crate::message::Outgoing;
use crate::time::Time;

impl Engine<'_> {
    /// Puts each message that an agent has just written on the links that it believes to be up.
    pub(super) fn empty_outbox(&mut self, agent: usize) {
        if self.attackers.exist() {
            self.intercept(agent);
        }
        let has_barrier = self.run.timing.has_barrier();
        let mut outgoing = std::mem::take(&mut self.outgoing);
        let mut believed = std::mem::take(&mut self.buffers.links);
        for Outgoing { payload, links, bits } in outgoing.drain(..) {
            self.world.links.list_believed(agent, links, &mut believed);
            for &link in &believed {
                if has_barrier {
                    self.expect(Transit { link, payload }, false);
                }
                self.transmit(Transit { link, payload }, bits);
            }
            self.payloads.release(payload);
        }
        self.outgoing = outgoing;
        self.buffers.links = believed;
    }

    #[inline(always)]
    pub(super) fn transmit(&mut self, message: Transit, bits: u64) {
        let link = message.link as usize;
        self.counts.sent(link, bits);
        self.trace_message(message, |from, to, message| TraceEvent::Send {
            from,
            to,
            message,
            bits,
        });
        self.payloads.hold(message.payload);
        if self.run.network.spec.resend.is_some() {
            self.send_first_copy(message, bits);
        } else {
            self.put_on_link(link, Packet::Message(message), bits);
        }
    }

    /// Inlined, a plain message pays nothing for the other kinds of packet.
    #[inline(always)]
    pub(super) fn put_on_link(&mut self, link: usize, packet: Packet, bits: u64) {
        let now = self.world.now;
        let room = if matches!(packet, Packet::Ack { .. }) { self.room_for_acks() } else { 0 };
        let queued = match self.world.links.is_up(link) {
            true => self.link_model.enqueue(link, now, (packet, bits), room),
            false => Err(Cause::LinkDown),
        };
        let (departure, arrival) = match queued {
            Ok(Departure::At(departure)) => (departure, self.link_model.cross(link, departure)),
            Ok(Departure::Later) => return self.await_departure(link, packet),
            Err(cause) => (now, Err(cause)),
        };
        self.forward(packet, departure, arrival);
    }

    /// Sends a packet on its way to its `arrival`, or loses it.
    #[inline(always)]
    pub(super) fn forward(
        &mut self,
        packet: Packet,
        departure: Time,
        arrival: Result<Time, Cause>,
    ) {
        match (packet, arrival) {
            (Packet::Message(message), Ok(arrival)) => {
                let at_once = self.in_flight.add(message, arrival, &self.world, &mut *self.queue);
                at_once.into_iter().for_each(|message| self.deliver(message));
            }
            (Packet::Message(message), Err(cause)) => self.lose(message, cause),
            (Packet::Copy { entry, .. }, _) => self.forward_copy(entry, departure, arrival),
            (Packet::Ack { entry }, _) => self.forward_ack(entry, arrival),
        }
    }

    /// Loses a message that has no other copy, and its hold on its payload.
    pub(super) fn lose(&mut self, message: Transit, cause: Cause) {
        self.count_loss(message, cause);
        self.write_off(message, cause);
        self.payloads.release(message.payload);
    }

    pub(super) fn count_loss(&mut self, message: Transit, cause: Cause) {
        self.counts.lost(message.link as usize, cause);
        self.trace_message(message, |from, to, message| TraceEvent::Lose {
            from,
            to,
            message,
            cause,
        });
    }

    /// Enters in the ledger the shares of a message that will never arrive.
    pub(super) fn write_off(&mut self, message: Transit, cause: Cause) {
        self.ledger.lose(self.payloads.read(message.payload), 1.0, cause);
        if self.run.timing.has_barrier() {
            self.expect_in_vain(message);
        }
    }
}
