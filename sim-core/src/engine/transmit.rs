//! From an agent's outbox onto its links.

use super::event::Transit;
use super::state::Engine;
use super::trace::TraceEvent;
use crate::cause::Cause;
use crate::message::Outgoing;

impl Engine<'_> {
    /// Puts each message that an agent has just written on the links that it believes to be up.
    pub(super) fn empty_outbox(&mut self, agent: usize) {
        let mut outgoing = std::mem::take(&mut self.outgoing);
        let mut believed = std::mem::take(&mut self.buffers.links);
        for Outgoing { payload, links, bits } in outgoing.drain(..) {
            self.world.links.list_believed(agent, links, &mut believed);
            for &link in &believed {
                self.transmit(Transit { link, payload }, bits);
            }
            self.payloads.release(payload);
        }
        self.outgoing = outgoing;
        self.buffers.links = believed;
    }

    fn transmit(&mut self, message: Transit, bits: u64) {
        let link = message.link as usize;
        self.counts.sent(link, bits);
        self.trace_message(message, |from, to, message| TraceEvent::Send {
            from,
            to,
            message,
            bits,
        });
        if !self.world.links.is_up(link) {
            return self.lose(message, Cause::LinkDown);
        }
        let arrival = match self.link_model.transmit(link, self.world.now, bits) {
            Ok(arrival) => arrival,
            Err(cause) => return self.lose(message, cause),
        };
        self.payloads.hold(message.payload);
        if let Some(message) = self.in_flight.add(message, arrival, &self.world, &mut *self.queue) {
            self.deliver(message);
        }
    }

    /// Counts a message as lost, and enters the shares that it carried in the ledger.
    pub(super) fn lose(&mut self, message: Transit, cause: Cause) {
        self.counts.lost(message.link as usize, cause);
        self.trace_message(message, |from, to, message| TraceEvent::Lose {
            from,
            to,
            message,
            cause,
        });
        self.ledger.lose(self.payloads.read(message.payload), 1.0, cause);
    }
}
