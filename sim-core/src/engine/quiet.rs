//! A short way for messages that nobody watches, over links that are all alike.
//!
//! Until its receiver updates, nothing depends on whether a message has arrived. So it waits in a
//! list of its receiver's, and not in the queue. That list is collected before whatever could tell:
//! the receiver's update, a change of the receiver or of its links, and the observer.

use super::state::Engine;
use super::wire::{Counts, Delivery, Expected, Wire, count};
use crate::cause::Cause;
use crate::time::Time;

impl Engine<'_> {
    /// Posts a message on all its links, one kind of draw at a time.
    #[inline(never)]
    pub(super) fn post_quietly(&mut self, agent: usize, payload: u32, bits: u64) {
        let Wire { links: open, channels, by_link, tally, .. } = &mut self.wire;
        let links = &self.world.links;
        links.list_believed(self.world.graph, agent, open);
        tally.sent += open.len() as u64;
        tally.bits += open.len() as u64 * bits;
        for &link in &open[..] {
            count(by_link, link as usize, |counts| counts.sent += 1);
        }
        let down =
            if links.is_static() { 0 } else { thin_out(open, by_link, |link| !links.is_up(link)) };
        let dropped = channels
            .common_loss()
            .map_or(0, |loss| thin_out(open, by_link, |link| channels.loses(link, loss)));
        tally.lost[Cause::LinkDown as usize] += down;
        tally.lost[Cause::Loss as usize] += dropped;
        self.book_lost(payload, down, Cause::LinkDown);
        self.book_lost(payload, dropped, Cause::Loss);

        let open = self.wire.links.len();
        self.payloads.hold(payload, open as u32);
        for place in 0..open {
            let link = self.wire.links[place];
            let latency = self.wire.channels.common_latency(link as usize);
            self.send_off(link, payload, latency);
        }
        self.payloads.release(payload);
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
        let Wire { expected, arrived, delivered_before, by_link, tally, .. } = &mut self.wire;
        let arrived = take_early(&mut expected[agent], *delivered_before, arrived);
        self.events += arrived.len() as u64;
        tally.delivered += arrived.len() as u64;
        let messages = arrived.iter().map(|&Expected { link, payload, .. }| {
            count(by_link, link as usize, |counts| counts.delivered += 1);
            (link as usize, payload)
        });
        self.inboxes.put_all(self.world.graph, &self.payloads, agent, messages);
    }
}

/// Removes the links on which a message is lost, and returns how many they are. No branch depends
/// on which.
#[inline(always)]
fn thin_out(
    links: &mut Vec<u32>,
    by_link: &mut [Counts],
    mut loses: impl FnMut(usize) -> bool,
) -> u64 {
    let all = &mut links[..];
    let mut kept = 0;
    for place in 0..all.len() {
        let link = all[place];
        let lost = loses(link as usize);
        count(by_link, link as usize, |counts| counts.lost += u64::from(lost));
        all[kept] = link;
        kept += usize::from(!lost);
    }
    let lost = links.len() - kept;
    links.truncate(kept);
    lost as u64
}

/// Moves the messages that arrive `before` a time from a list to some `room`, and keeps the order
/// of both. No branch depends on the times.
#[inline(always)]
fn take_early<'a>(
    list: &mut Vec<Expected>,
    before: Time,
    room: &'a mut Vec<Expected>,
) -> &'a [Expected] {
    if room.len() < list.len() {
        list.clone_into(room);
    }
    let early = part_by_arrival(list, &mut room[..], before);
    list.truncate(list.len() - early);
    &room[..early]
}

#[inline(never)]
fn part_by_arrival(list: &mut [Expected], room: &mut [Expected], before: Time) -> usize {
    let mut early = 0;
    for place in 0..list.len() {
        let one = list[place];
        room[early] = one;
        list[place - early] = one;
        early += usize::from(one.arrival < before);
    }
    early
}
