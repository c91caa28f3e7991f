//! A barrier's part in a message's way: it is expected from its send, and kept from its arrival until
//! its round ends. A wait that can never end is found here too.

use dinosim_objectives::Error;

use super::awaited::{Expected, Fate};
use super::event::{Event, Transit};
use super::outcome::{Deadlock, Obstacle};
use super::state::Engine;
use super::time_use::Holdup;
use super::trace::TraceEvent;
use crate::message::{Header, Shape};
use crate::queue::Phase;
use crate::time::Time;

impl Engine<'_> {
    /// Notes a message that is about to be put on its link.
    pub(super) fn expect(&mut self, message: Transit, is_empty: bool) {
        let link = message.link as usize;
        let (sender, receiver) = self.world.graph.ends(link);
        let waiter = &self.barrier.waiters[sender];
        let expected = Expected {
            serial: self.payloads.read(message.payload).serial(),
            round: waiter.sent,
            is_empty,
            fate: Fate::UnderWay,
            holdup: waiter.as_holdup,
        };
        let in_time = waiter.sent > self.progress.made(receiver) && !self.chunks.is_gone(receiver);
        self.barrier.awaited.expect(link, expected, in_time);
    }

    /// Sends a message of no bits on each link for which the method had none, so that the receiver
    /// need not wait for more.
    pub(super) fn send_empty_messages(&mut self, agent: usize) {
        let round = self.barrier.waiters[agent].sent;
        let links = self.world.links.believed(self.world.graph, agent);
        let unused: Vec<usize> =
            links.filter(|&link| !self.barrier.awaited.was_used(link, round)).collect();
        if unused.is_empty() {
            return;
        }
        let shape = Shape { coordinates: 0, values: 0 };
        let (payload, _) =
            self.payloads.write(Header { sender: agent, degree: 0, label: 0, round, shape });
        for link in unused {
            let message = Transit { link: link as u32, payload };
            self.expect(message, true);
            self.transmit(message, 0);
        }
        self.payloads.release(payload);
    }

    /// Keeps a message until its round ends, or puts it in the inbox as late.
    pub(super) fn arrive_at_barrier(&mut self, message: Transit) {
        let link = message.link as usize;
        let payload = self.payloads.read(message.payload);
        let has_values = !payload.values().is_empty();
        match self.barrier.awaited.find(link, payload.serial()) {
            Some(expected) => {
                expected.fate = Fate::Arrived((!expected.is_empty).then_some(message.payload));
                if expected.is_empty {
                    self.payloads.release(message.payload);
                }
                let holdup = expected.holdup;
                self.review_wait_after(link, holdup);
            }
            None if has_values => {
                self.trace_message(message, |from, to, message| TraceEvent::Late {
                    from,
                    to,
                    message,
                });
                let late = self.payloads.replace_with_late(message.payload);
                self.inboxes.put(self.world.graph, &self.payloads, link, late);
            }
            None => self.payloads.release(message.payload),
        }
    }

    /// Notes that no copy of a message will ever arrive.
    pub(super) fn expect_in_vain(&mut self, message: Transit) {
        let link = message.link as usize;
        let serial = self.payloads.read(message.payload).serial();
        let expected = self.barrier.awaited.find(link, serial);
        if let Some(expected) = expected.filter(|expected| expected.fate == Fate::UnderWay) {
            expected.fate = Fate::Lost;
            self.look_for_deadlock(link);
        }
    }

    /// Its receiver no longer waits for what was sent on a link so far.
    pub(super) fn excuse_link(&mut self, link: usize) {
        self.barrier.has_gone_without = true;
        self.barrier.awaited.excuse(link);
        self.review_wait(link);
    }

    /// Works out anew whether a link's receiver is waiting for it.
    pub(super) fn review_wait(&mut self, link: usize) {
        self.review_wait_after(link, Holdup::by(self.world.graph.ends(link).0));
        self.look_for_deadlock(link);
    }

    fn review_wait_after(&mut self, link: usize, holdup: Holdup) {
        let (sender, receiver) = self.world.graph.ends(link);
        let barrier = &mut self.barrier;
        let waiter = barrier.waiters[receiver];
        let is_outstanding = |fate| matches!(fate, Fate::UnderWay | Fate::Lost);
        let is_missing = waiter.is_open
            && self.world.links.is_usable(self.world.graph, link, receiver)
            && (barrier.waiters[sender].sent < waiter.sent
                || barrier.awaited.fates(link, waiter.sent).any(is_outstanding));
        if !barrier.awaited.set_missing(link, receiver, is_missing) || is_missing {
            return;
        }
        barrier.waiters[receiver].held_up_by = holdup;
        if !barrier.awaited.lacks_any(receiver) && waiter.not_before <= self.world.now {
            self.queue.push(self.world.now, Phase::Update, Event::Update(receiver as u32));
        }
    }

    /// Moves an agent's messages up to a round into its inbox. Those that are not there will be late.
    pub(super) fn fill_inbox(&mut self, agent: usize, round: u64) {
        let graph = self.world.graph;
        for link in graph.in_links(agent) {
            self.barrier.awaited.set_missing(link, agent, false);
            while let Some(expected) = self.barrier.awaited.pop(link, round) {
                if let Fate::Arrived(Some(payload)) = expected.fate {
                    self.inboxes.put(graph, &self.payloads, link, payload);
                }
            }
        }
    }

    pub(super) fn look_for_deadlock(&mut self, link: usize) {
        if self.deadlock_on(link).is_some() {
            self.queue.push(self.world.now, Phase::Observe, Event::Deadlock(link as u32));
        }
    }

    /// The wait on a link, if no message can end it, and neither a timeout nor news of an outage will.
    pub(super) fn deadlock_on(&self, link: usize) -> Option<Deadlock> {
        if !self.run.timing.waits_without_limit() || !self.barrier.awaited.is_missing(link) {
            return None;
        }
        let now = self.world.now;
        let (sender, agent) = self.world.graph.ends(link);
        let round = self.barrier.waiters[agent].sent;
        let detection = self.run.network.spec.detection.delay();
        let last_change = self.barrier.last_changes[link];
        let may_get_news =
            detection != Time::NEVER && last_change.is_some_and(|last| last + detection >= now);
        let obstacle = if may_get_news || !self.is_active(agent) {
            return None;
        } else if !self.world.links.is_up(link) && last_change <= Some(now) {
            Obstacle::DownForGood
        } else if self.link_model.loses_all(link) {
            Obstacle::LosesAll
        } else if self.barrier.awaited.fates(link, round).any(|fate| fate == Fate::Lost) {
            Obstacle::Lost
        } else {
            return None;
        };
        Some(Deadlock { agent, sender, round, obstacle })
    }

    /// Finds a wait that has become endless with no event on its link, and refuses a run in which
    /// messages pile up before a slow agent.
    pub(super) fn inspect_barrier(&mut self) -> Result<(), Error> {
        (0..self.world.graph.links()).for_each(|link| self.look_for_deadlock(link));
        let is_full = self.payloads.bytes() as f64 > 1e9 * self.run.memory_gb;
        let Some((link, count)) = is_full.then(|| self.barrier.awaited.longest()).flatten() else {
            return Ok(());
        };
        let (sender, receiver) = self.world.graph.ends(link);
        Err(Error::new(format!(
            "the messages that wait for their rounds exceed `limits.memory_gb`: agent {sender} is {count} ahead of agent {receiver}; raise that limit or `timing.timeout`, or use timing.scope = \"all\" without a timeout"
        )))
    }
}
