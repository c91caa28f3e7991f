//! A short way for messages that nobody watches, over links that are all alike.
//!
//! Until its receiver updates, nothing depends on whether a message has arrived. So it waits in a
//! list of its receiver's, and not in the queue. That list is collected before whatever could tell:
//! the receiver's update, a change of the receiver or of its links, and the observer.

use super::state::Engine;
use super::wire::{Delivery, Expected, Wire};
use crate::cause::Cause;
use crate::time::Time;

impl Engine<'_> {
    /// Posts a message on all its links, one kind of draw at a time.
    #[inline(never)]
    pub(super) fn post_quietly(&mut self, agent: usize, payload: u32, bits: u64) {
        let mut open = std::mem::take(&mut self.wire.links);
        self.world.links.list_believed(self.world.graph, agent, &mut open);
        self.wire.tally.sent += open.len() as u64;
        self.wire.tally.bits += open.len() as u64 * bits;
        open.iter().for_each(|&link| self.wire.count(link as usize, |counts| counts.sent += 1));
        if !self.world.links.is_static() {
            self.thin_out(&mut open, payload, Cause::LinkDown, |engine, link| {
                !engine.world.links.is_up(link)
            });
        }
        if let Some(loss) = self.wire.channels.common_loss() {
            self.thin_out(&mut open, payload, Cause::Loss, |engine, link| {
                engine.wire.channels.loses(link, loss)
            });
        }
        self.payloads.hold(payload, open.len() as u32);
        for &link in &open {
            let arrival = self.world.now + self.wire.channels.common_latency(link as usize);
            self.send_off(link, payload, arrival);
        }
        self.payloads.release(payload);
        self.wire.links = open;
    }

    /// Removes the links on which the message is lost. No branch depends on which they are.
    #[inline(always)]
    fn thin_out(
        &mut self,
        links: &mut Vec<u32>,
        payload: u32,
        cause: Cause,
        mut loses: impl FnMut(&mut Self, usize) -> bool,
    ) {
        let all = &mut links[..];
        let mut kept = 0;
        for place in 0..all.len() {
            let link = all[place];
            let lost = loses(self, link as usize);
            self.wire.count(link as usize, |counts| counts.lost += u64::from(lost));
            all[kept] = link;
            kept += usize::from(!lost);
        }
        let lost = links.len() - kept;
        links.truncate(kept);
        self.wire.tally.lost[cause as usize] += lost as u64;
        self.book_lost(payload, lost as u64, cause);
    }

    /// Delivers what has reached an agent by now.
    #[inline(always)]
    pub(super) fn collect(&mut self, agent: usize) {
        if self.wire.expected.get(agent).is_some_and(|expected| !expected.is_empty()) {
            self.collect_some(agent);
        }
    }

    /// For a link that goes down. What is still on it goes in the queue, to be lost in its turn.
    pub(super) fn unlist(&mut self, link: usize) {
        let receiver = self.world.graph.ends(link).1;
        self.collect(receiver);
        let Some(expected) = self.wire.expected.get_mut(receiver) else { return };
        let doomed: Vec<_> = expected.extract_if(.., |one| one.link as usize == link).collect();
        for Expected { arrival, link, payload } in doomed {
            self.schedule(arrival, Delivery { payload, first_link: link, mask: 1 });
        }
    }

    pub(super) fn collect_all(&mut self) {
        (0..self.wire.expected.len()).for_each(|agent| self.collect(agent));
    }

    fn collect_some(&mut self, agent: usize) {
        let Wire { expected, arrived, delivered_before, .. } = &mut self.wire;
        let before = *delivered_before;
        expected[agent].clone_into(arrived);
        let (early, late) = part_by_arrival(arrived, &mut expected[agent], before);
        expected[agent].truncate(late);
        self.events += early as u64;
        self.wire.tally.delivered += early as u64;
        for place in 0..early {
            let Expected { link, payload, .. } = self.wire.arrived[place];
            self.wire.count(link as usize, |counts| counts.delivered += 1);
            self.inboxes.put(self.world.graph, &self.payloads, link as usize, payload);
        }
    }
}

/// Of two equal lists, has the `first` start with the messages that arrive `before` a time, and the
/// `second` with the others. Returns how many each are. No branch depends on the times.
#[inline(never)]
fn part_by_arrival(
    first: &mut [Expected],
    second: &mut [Expected],
    before: Time,
) -> (usize, usize) {
    let mut early = 0;
    for place in 0..first.len() {
        let one = first[place];
        first[early] = one;
        second[place - early] = one;
        early += usize::from(one.arrival < before);
    }
    (early, first.len() - early)
}
