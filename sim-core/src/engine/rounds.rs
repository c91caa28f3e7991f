//! The two halves of agents' rounds. The updates of one instant touch only their own agents, so
//! threads can share them; and so can they the sends, where those go to a board.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use dinosim_support::lanes::as_written;

use super::outcome::Happening;
use super::pages::{Life, Page, Stage, Status};
use super::state::{Engine, Event};
use crate::agent::{Board, Mail, Outbox, Sink, Worker, World};
use crate::queue::Phase;
use crate::spec::Distribution;
use crate::time::Time;

/// What an update reads.
#[derive(Clone, Copy)]
struct Shared<'a> {
    world: &'a World<'a>,
    mail: Mail<'a>,
}

fn is_due(status: &Status) -> bool {
    status.life == Life::Up && status.stage == Stage::Sent
}

impl Page {
    /// Updates these agents, whatever their statuses say.
    #[inline(always)]
    fn update(&mut self, seats: Range<usize>, shared: Shared<'_>, worker: &mut Worker) {
        self.call(shared.world, worker, |crowd, room, scratch| {
            crowd.update(seats.clone(), room, shared.mail, scratch)
        });
        for local in &mut self.locals[seats] {
            local.updates += 1;
            as_written();
        }
    }

    #[inline(always)]
    fn update_if_due(&mut self, seat: usize, shared: Shared<'_>, worker: &mut Worker) {
        if is_due(&self.statuses[seat]) {
            self.statuses[seat].stage = Stage::Updated;
            self.update(seat..seat + 1, shared, worker);
        }
    }

    fn update_all_due(&mut self, shared: Shared<'_>, worker: &mut Worker) {
        let mut from = 0;
        while let Some(seats) = self.next_run(from, is_due) {
            from = seats.end;
            self.statuses[seats.clone()]
                .iter_mut()
                .for_each(|status| status.stage = Stage::Updated);
            self.update(seats, shared, worker);
        }
    }

    /// Has each agent write its slot, and returns the messages and the bits that this sends.
    #[inline(always)]
    fn send_to_board(
        &mut self,
        slots: &mut [u64],
        stride: usize,
        world: &World<'_>,
        worker: &mut Worker,
    ) -> [u64; 2] {
        let board = Board { slots, stride, first: self.first, messages: 0, bits: 0 };
        let mut out = Outbox::new(world, Sink::Board(board));
        let seats = 0..self.locals.len();
        self.call(world, worker, |crowd, room, scratch| crowd.send(seats, room, &mut out, scratch));
        match out.sink {
            Sink::Board(board) => [board.messages, board.bits],
            Sink::Post { .. } => [0; 2],
        }
    }
}

impl Engine<'_> {
    #[inline(always)]
    fn draw_duration(&mut self, agent: usize, law: &Distribution) -> Time {
        self.clocks.next(agent, law, self.slowdowns[agent])
    }

    /// Starts an agent's round, unless it is down or has one open.
    #[inline(always)]
    fn send(&mut self, agent: usize) {
        let (page, seat) = self.pages.of(agent);
        let status = &mut page.statuses[seat];
        if status.life == Life::Up && status.stage == Stage::Idle {
            status.stage = Stage::Sent;
            self.events += 1;
            self.with_outbox(agent, None);
        }
    }

    #[inline]
    pub(super) fn send_on_own_clock(&mut self, agent: usize) {
        self.send(agent);
        let mut end =
            self.world.now + self.draw_duration(agent, &self.run.timing.period).max(Time::TICK);
        if self.run.timing.blocking {
            end = self
                .world
                .graph
                .out_links(agent)
                .filter_map(|link| self.wire.channels.free_at(link))
                .fold(end, Time::max);
        }
        self.queue.push(end, Phase::Update, Event::Update(agent as u32));
    }

    pub(super) fn send_all(&mut self) {
        let now = self.world.now;
        self.queue.push(now + Time::UNIT, Phase::Update, Event::UpdateAll);
        if self.has_board {
            return self.send_all_to_board();
        }
        for agent in 0..self.world.graph.agents() {
            if self.run.network.takes_part(agent, now.round()) {
                self.send(agent);
            }
            // A message without latency arrives before the next agent sends.
            while !self.delivers_at_once()
                && let Some((_, Event::Deliver(delivery))) =
                    self.queue.pop_until(now, Phase::Delivery)
            {
                self.deliver(delivery);
            }
            if self.worker.desk.fault.is_some() {
                break;
            }
        }
    }

    fn send_all_to_board(&mut self) {
        let stride = self.payloads.stride();
        let agents = self.world.graph.agents();
        let world = &self.world;
        let threads =
            if self.send_pace.is_worth_threads(agents) { self.run.watcher.threads() } else { 1 };
        let add = |a: [u64; 2], b: [u64; 2]| [a[0] + b[0], a[1] + b[1]];
        let parts = self.pages.all.iter_mut().zip(self.payloads.board_parts(1 << self.pages.shift));
        let [messages, bits] = if threads > 1 {
            let totals = Mutex::new([0; 2]);
            self.crew.share_out(parts, threads, &mut self.worker, |(page, slots), worker| {
                let sent = page.send_to_board(slots, stride, world, worker);
                let mut totals = totals.lock().unwrap_or_else(PoisonError::into_inner);
                *totals = add(*totals, sent);
            });
            totals.into_inner().unwrap_or_else(PoisonError::into_inner)
        } else {
            let sent = parts
                .map(|(page, slots)| page.send_to_board(slots, stride, world, &mut self.worker));
            self.send_pace.time(agents, || sent.fold([0; 2], add))
        };
        for (agent, count) in self.wire.broadcasts.iter_mut().enumerate() {
            *count += u64::from(self.payloads.read(agent as u32).serial() != 0);
        }
        self.wire.tally.sent += messages;
        self.wire.tally.delivered += messages;
        self.wire.tally.bits += bits;
        self.events += agents as u64 + messages;
    }

    /// Calls `update` with each page, which holds some of the `count` agents that are due.
    #[inline(always)]
    fn update_pages(
        &mut self,
        count: usize,
        update: impl Fn(&mut Page, Shared<'_>, &mut Worker) + Sync,
    ) {
        let mail = Mail { payloads: &self.payloads, inboxes: &self.inboxes };
        let shared = Shared { world: &self.world, mail };
        let threads =
            if self.update_pace.is_worth_threads(count) { self.run.watcher.threads() } else { 1 };
        let pages = self.pages.all.iter_mut();
        self.ticks += count as u64;
        // Going back and forth finds the last agents' data still in the cache.
        self.backwards ^= true;
        if threads > 1 {
            self.crew.share_out(pages, threads, &mut self.worker, |page, worker| {
                update(page, shared, worker)
            });
        } else if self.backwards {
            self.update_pace.time(count, || {
                pages.rev().for_each(|page| update(page, shared, &mut self.worker))
            });
        } else {
            self.update_pace
                .time(count, || pages.for_each(|page| update(page, shared, &mut self.worker)));
        }
    }

    pub(super) fn update_all(&mut self) {
        let agents = self.world.graph.agents();
        // Where there is a board, no agent ever fails or sits out.
        if self.has_board {
            self.update_pages(agents, |page, shared, worker| {
                page.update(0..page.locals.len(), shared, worker)
            });
            self.events += agents as u64;
        } else {
            (0..agents).for_each(|agent| self.ready_inbox(agent));
            self.update_pages(agents, Page::update_all_due);
            (0..agents).for_each(|agent| self.end_round(agent));
        }
        self.queue.push(self.world.now, Phase::Send, Event::SendAll);
    }

    /// Updates `first`, and every other agent whose round ends now.
    pub(super) fn update_from(&mut self, first: u32) {
        let mut due = std::mem::take(&mut self.due);
        due.clear();
        due.push(first);
        while let Some((_, Event::Update(agent))) =
            self.queue.pop_until(self.world.now, Phase::Update)
        {
            due.push(agent);
        }
        due.iter().for_each(|&agent| self.ready_inbox(agent as usize));
        if let [agent] = due[..] {
            let mail = Mail { payloads: &self.payloads, inboxes: &self.inboxes };
            let (page, seat) = self.pages.of(agent as usize);
            page.update_if_due(seat, Shared { world: &self.world, mail }, &mut self.worker);
            self.ticks += 1;
        } else {
            due.sort_unstable();
            self.update_pages(due.len(), |page, shared, worker| {
                let first = page.first;
                let count = page.locals.len();
                let later = due[due.partition_point(|&agent| (agent as usize) < first)..].iter();
                later
                    .map(|&agent| agent as usize - first)
                    .take_while(|&seat| seat < count)
                    .for_each(|seat| page.update_if_due(seat, shared, worker));
            });
        }
        for &agent in &due {
            self.end_round(agent as usize);
            let start =
                self.world.now + self.draw_duration(agent as usize, &self.run.timing.compute);
            let is_next =
                due.len() == 1 && start == self.world.now && !self.queue.has_any_by(start);
            if is_next && self.worker.desk.fault.is_none() {
                self.send_on_own_clock(agent as usize);
            } else {
                self.queue.push(start, Phase::Send, Event::Send(agent));
            }
        }
        self.due = due;
    }

    /// For an agent whose round ends now.
    #[inline(always)]
    fn ready_inbox(&mut self, agent: usize) {
        self.collect(agent);
        let (page, seat) = self.pages.of(agent);
        if is_due(&page.statuses[seat]) {
            self.inboxes.sort(self.world.graph, agent);
        }
    }

    #[inline(always)]
    fn end_round(&mut self, agent: usize) {
        let (page, seat) = self.pages.of(agent);
        if page.statuses[seat].stage != Stage::Updated {
            return;
        }
        page.statuses[seat].stage = Stage::Idle;
        let round = page.locals[seat].updates;
        self.events += 1;
        self.trace(|engine| Happening::Update {
            agent,
            round,
            inbox: engine.inboxes.of(engine.world.graph, agent).all().count(),
        });
        self.inboxes.clear(self.world.graph, &mut self.payloads, agent);
    }
}
