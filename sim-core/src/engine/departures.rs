//! Over shared bandwidth, a packet's departure is an event.

use super::event::{Event, Packet};
use super::state::Engine;
use crate::cause::Cause;
use crate::queue::Phase;
use crate::time::Time;

impl Engine<'_> {
    pub(super) fn await_departure(&mut self, link: usize, packet: Packet) {
        let sender = self.world.graph.ends(link).0;
        if let Some(clock) = self.clocks.get_mut(sender).filter(|_| packet.is_first()) {
            clock.unsent += 1;
        }
        self.plan_sharing();
    }

    /// Has the bandwidth divided anew, once all else of this instant has happened.
    fn plan_sharing(&mut self) {
        if !std::mem::replace(&mut self.is_sharing_planned, true) {
            self.queue.push(self.world.now, Phase::Share, Event::Share);
        }
    }

    pub(super) fn share_bandwidth(&mut self) {
        self.is_sharing_planned = false;
        let next = self.link_model.share(self.world.now);
        if std::mem::replace(&mut self.next_departure, next) != next && next != Time::NEVER {
            self.queue.push(next, Phase::Delivery, Event::Depart);
        }
    }

    pub(super) fn depart(&mut self) {
        let now = self.world.now;
        if now != self.next_departure {
            return;
        }
        self.next_departure = Time::NEVER;
        self.plan_sharing();
        while let Some((link, packet)) = self.link_model.pop_departed(now) {
            let arrival = self.link_model.cross(link, now);
            self.leave_queue(link, packet, arrival);
        }
    }

    /// Loses what a link that went down had yet to send.
    pub(super) fn cut(&mut self, link: usize) {
        for packet in self.link_model.cut(link) {
            self.plan_sharing();
            self.leave_queue(link, packet, Err(Cause::LinkDown));
        }
    }

    fn leave_queue(&mut self, link: usize, packet: Packet, arrival: Result<Time, Cause>) {
        if packet.is_first() {
            self.note_departure(self.world.graph.ends(link).0);
        }
        self.forward(packet, self.world.now, arrival);
    }
}
