//! Resending: a message is sent again whenever `after` has passed since a copy left, until it is
//! acknowledged or its tries are used up.
//!
//! Each copy is counted as a message, and each that arrives is acknowledged, but only the first
//! reaches the inbox. For the ledger a message is in flight until then, and lost only when no copy can
//! arrive any more. So a lost acknowledgement costs bits, and no mass.

use super::event::{Event, Packet, Transit};
use super::state::Engine;
use super::trace::TraceEvent;
use crate::cause::Cause;
use crate::queue::Phase;
use crate::spec::{Acks, Resend};
use crate::time::Time;

const ACK_BITS: u64 = 64;
const BUFFER_FULL: &str = "a link had more unacknowledged messages than `network.resend.buffer`, so some that had not arrived were given up; unless that link is dead or overloaded, raise it";

impl Engine<'_> {
    fn resend_keys(&self) -> Resend {
        self.run.network.spec.resend.expect("only a network that resends has copies")
    }

    pub(super) fn send_first_copy(&mut self, message: Transit, bits: u64) {
        let entry = self.unacknowledged.add(message, bits);
        self.make_room(message.link as usize);
        self.send_copy(entry);
    }

    /// Gives up a link's oldest message if there are too many, so that a dead link takes bounded
    /// memory. A barrier without a timeout bounds those that have not arrived by itself.
    fn make_room(&mut self, link: usize) {
        let mut open = self.unacknowledged.open_on(link);
        let is_full = open.len() > self.resend_keys().buffer;
        let Some(oldest) = open.next().filter(|_| is_full) else { return };
        drop(open);
        if !self.unacknowledged[oldest].has_arrived {
            if self.run.timing.waits_without_limit() {
                return;
            }
            self.world.warn(BUFFER_FULL);
        }
        self.stop_resending(oldest);
    }

    fn send_copy(&mut self, entry: u32) {
        let own = &mut self.unacknowledged[entry];
        own.tries += 1;
        own.copies += 1;
        let packet = Packet::Copy { entry, is_first: own.tries == 1 };
        let (link, bits) = (own.message.link as usize, own.bits);
        self.put_on_link(link, packet, bits);
    }

    /// A timer has run out. While the sender is down, or knows the link to be, the message waits.
    pub(super) fn resend(&mut self, entry: u32, stamp: u64) {
        if !self.unacknowledged.is_due(entry, stamp) {
            return;
        }
        let own = self.unacknowledged[entry];
        let link = own.message.link as usize;
        let sender = self.world.graph.ends(link).0;
        if !self.world.links.is_believed_up(link) || !self.chunks.is_up(sender) {
            self.unacknowledged[entry].timer = None;
            return;
        }
        self.events += 1;
        self.counts.sent(link, own.bits);
        self.counts.total.resent += 1;
        self.trace_message(own.message, |from, to, message| TraceEvent::Resend {
            from,
            to,
            message,
            bits: own.bits,
            copy: own.tries + 1,
        });
        self.send_copy(entry);
    }

    /// Sends again at once what has waited for a link or its sender to return.
    pub(super) fn resume_resending(&mut self, link: usize) {
        let open = self.unacknowledged.open_on(link);
        let waiting: Vec<u32> =
            open.filter(|&entry| self.unacknowledged[entry].timer.is_none()).collect();
        waiting.into_iter().for_each(|entry| self.set_timer(entry, self.world.now));
    }

    /// Gives up all of a link's messages, because one of its ends has lost its state.
    pub(super) fn abandon_link(&mut self, link: usize) {
        let open: Vec<u32> = self.unacknowledged.open_on(link).collect();
        for entry in open {
            self.unacknowledged[entry].last_loss = Cause::Crash;
            self.stop_resending(entry);
        }
    }

    fn set_timer(&mut self, entry: u32, time: Time) {
        let stamp = self.payloads.stamp();
        self.unacknowledged[entry].timer = Some(stamp);
        if time <= self.run.horizon() {
            self.queue.push(time, Phase::Resend, Event::Resend { entry, stamp });
        }
    }

    /// A copy leaves at `departure`, or is dropped then.
    pub(super) fn forward_copy(
        &mut self,
        entry: u32,
        departure: Time,
        arrival: Result<Time, Cause>,
    ) {
        let Resend { after, tries, .. } = self.resend_keys();
        if tries.is_some_and(|tries| self.unacknowledged[entry].tries >= tries) {
            self.unacknowledged.close(entry);
        } else {
            self.set_timer(entry, departure + Time::from_units(after));
        }
        match arrival {
            Ok(arrival) => {
                let stamp = self.payloads.stamp();
                self.queue.push(arrival, Phase::Delivery, Event::DeliverCopy { entry, stamp });
            }
            Err(cause) => self.lose_copy(entry, cause),
        }
    }

    fn lose_copy(&mut self, entry: u32, cause: Cause) {
        let own = &mut self.unacknowledged[entry];
        own.copies -= 1;
        own.last_loss = cause;
        let message = own.message;
        self.count_loss(message, cause);
        self.retire(entry);
    }

    pub(super) fn deliver_copy(&mut self, entry: u32, stamp: u64) {
        let own = self.unacknowledged[entry];
        let message = own.message;
        self.events += 1;
        if !self.world.links.has_carried(message.link as usize, stamp) {
            return self.lose_copy(entry, Cause::LinkDown);
        }
        self.counts.delivered(message.link as usize);
        self.trace_message(message, |from, to, message| match own.has_arrived {
            true => TraceEvent::Duplicate { from, to, message },
            false => TraceEvent::Deliver { from, to, message },
        });
        self.unacknowledged[entry].has_arrived = true;
        self.acknowledge(entry);
        if !own.has_arrived {
            self.payloads.hold(message.payload);
            self.accept(message);
        }
        self.unacknowledged[entry].copies -= 1;
        self.retire(entry);
    }

    fn acknowledge(&mut self, entry: u32) {
        let message = self.unacknowledged[entry].message;
        if self.resend_keys().acks == Acks::Free {
            return self.hear_ack(entry);
        }
        let reverse = self.world.graph.reverse(message.link as usize);
        let Some(reverse) = reverse.filter(|&link| self.world.links.is_believed_up(link)) else {
            return;
        };
        self.counts.total.acks += 1;
        self.counts.total.bits += ACK_BITS;
        self.trace_message(message, |from, to, message| TraceEvent::Ack {
            from,
            to,
            message,
            bits: ACK_BITS,
        });
        self.unacknowledged[entry].acks += 1;
        self.put_on_link(reverse, Packet::Ack { entry }, ACK_BITS);
    }

    /// How many more packets than `queue` may be ahead of an acknowledgement. If messages could
    /// crowd these out, resending would fill the queue for ever.
    pub(super) fn room_for_acks(&self) -> usize {
        self.resend_keys().buffer
    }

    pub(super) fn forward_ack(&mut self, entry: u32, arrival: Result<Time, Cause>) {
        match arrival {
            Ok(arrival) => {
                let stamp = self.payloads.stamp();
                self.queue.push(arrival, Phase::Delivery, Event::DeliverAck { entry, stamp });
            }
            Err(cause) => self.lose_ack(entry, cause),
        }
    }

    fn lose_ack(&mut self, entry: u32, cause: Cause) {
        self.trace_message(self.unacknowledged[entry].message, |from, to, message| {
            TraceEvent::AckLost { from, to, message, cause }
        });
        self.unacknowledged[entry].acks -= 1;
        self.retire(entry);
    }

    pub(super) fn deliver_ack(&mut self, entry: u32, stamp: u64) {
        let links = &self.world.links;
        let link = self.unacknowledged[entry].message.link as usize;
        let was_cut = |reverse| !links.has_carried(reverse, stamp);
        self.events += 1;
        if !links.is_static() && self.world.graph.reverse(link).is_some_and(was_cut) {
            return self.lose_ack(entry, Cause::LinkDown);
        }
        self.hear_ack(entry);
        self.unacknowledged[entry].acks -= 1;
        self.retire(entry);
    }

    fn hear_ack(&mut self, entry: u32) {
        self.trace_message(self.unacknowledged[entry].message, |from, to, message| {
            TraceEvent::Acknowledged { from, to, message }
        });
        self.unacknowledged.close(entry);
    }

    fn stop_resending(&mut self, entry: u32) {
        self.unacknowledged.close(entry);
        self.retire(entry);
    }

    /// Forgets a message to which nothing more can happen. If no copy arrived, it is lost now.
    fn retire(&mut self, entry: u32) {
        let Some(own) = self.unacknowledged.remove_if_over(entry) else { return };
        if !own.has_arrived {
            self.counts.total.given_up += 1;
            self.trace_message(own.message, |from, to, message| TraceEvent::GiveUp {
                from,
                to,
                message,
            });
            self.write_off(own.message, own.last_loss);
        }
        self.payloads.release(own.message.payload);
    }

    pub(super) fn copies_in_flight(&self) -> usize {
        let travelling =
            self.queue.pending().filter(|event| matches!(event, Event::DeliverCopy { .. }));
        let queued =
            self.link_model.undeparted().filter(|packet| matches!(packet, Packet::Copy { .. }));
        travelling.count() + queued.count()
    }
}
