//! A short way through a round for one pulled and one pushed vector, as in the paper.

use dinosim_support::cache::{Use, prefetch};
use dinosim_support::lanes::{
    LANES, as_written, assign, assign_all, leftover, take_front, take_front_mut, widest,
};

use super::memory::{CLOSED, for_places, sized};
use super::news::{if_fresh, supersedes};
use super::plan::Plan;
use super::receive::book;
use super::roster::Rows;
use crate::agent::{Account, Inbox, Mail, Outbox, Room};
use crate::mail::OfOneShape;

/// How many agents before its turn a short state is fetched, and the most numbers that are short.
const AHEAD: usize = 4;
const SHORT: usize = 64;
/// How many coordinates of a longer mask are taken at a time.
const RUN: usize = 4;

/// What one agent has of each coordinate so far.
struct Totals<'a> {
    /// Of its own state and those that arrived.
    sums: &'a mut [f64],
    counts: &'a mut [i32],
    /// Of the share that it kept and those that arrived.
    mass: &'a mut [f64],
}

impl Plan {
    /// [`send`](Self::send) for [`Way::PullAndPush`](super::plan::Way::PullAndPush).
    #[inline(never)]
    pub(super) fn send_pull_and_push(
        &self,
        rows: Rows<'_>,
        room: &mut Room<'_>,
        out: &mut Outbox<'_>,
    ) {
        let dim = room.world.dim;
        let [x_start, y_start] = self.starts();
        let mut later = rows
            .states
            .get(AHEAD * rows.stride..)
            .filter(|_| rows.stride <= SHORT)
            .unwrap_or_default();
        for (seat, state, mut post) in rows {
            if let Some(state) = later.split_off(..state.len()) {
                prefetch(state, Use::Soon);
            }
            let cx = &mut room.context(seat);
            if self.kept > 0 {
                self.pick_mask(cx, state, &mut post);
            }
            let (degree, body) =
                out.broadcast_as(cx, self.label, self.kept, self.values, self.bits);
            post.slip[0] = degree;
            let (states, shares) = body.values.split_at_mut(self.values / 2);
            let x = &state[x_start..][..dim];
            let y = &state[y_start..][..dim];
            let fraction = 1.0 / (f64::from(degree) + 1.0);
            if self.kept == 0 {
                assign_all([states, shares], [x, y], |_, [x, y]| [x, fraction * y]);
                continue;
            }
            let mask = &post.slip[1..][..self.kept];
            let states = &mut states[..mask.len()];
            let shares = &mut shares[..mask.len()];
            for (place, &m) in mask.iter().enumerate() {
                body.coordinates[place] = m;
                states[place] = x[m as usize];
                shares[place] = fraction * y[m as usize];
                as_written();
            }
        }
    }

    /// Where the pulled and the pushed vector start in a state.
    #[inline(always)]
    fn starts(&self) -> [usize; 2] {
        [self.lanes[0].place.start, self.lanes[1].place.start]
    }

    /// [`receive`](Self::receive) for that way, where every message is of this plan. Each step is
    /// taken for all the agents, so that none waits for the last one's writes.
    pub(super) fn receive_pull_and_push(
        &self,
        rows: Rows<'_>,
        room: &mut Room<'_>,
        mail: Mail<'_>,
        results: &mut [f64],
        spare: &mut [f64],
    ) {
        let stride = rows.stride;
        let states = &rows.states[..rows.seats.len() * stride];
        let results = &mut results[..states.len()];
        let counts = &mut spare[..(rows.seats.len() * room.world.dim).div_ceil(2)];
        widest(
            #[inline(always)]
            || {
                assign(results, [states], |_, [own]| own);
                assign(counts, [], |_, []| bytemuck::cast([1i32; 2]));
            },
        );
        let counts = bytemuck::cast_slice_mut(counts);
        // For a mask this small, a loop of unknown length costs more than its work.
        match self.kept {
            1 => self.take_in::<1>(rows, room, mail, results, counts),
            2 => self.take_in::<2>(rows, room, mail, results, counts),
            3 => self.take_in::<3>(rows, room, mail, results, counts),
            _ => self.take_in::<RUN>(rows, room, mail, results, counts),
        }
        widest(
            #[inline(always)]
            || self.settle(states, stride, results, counts, room.account),
        );
    }

    /// Deducts what the agents gave, and adds what arrived. A `K` below [`RUN`] is the mask's length.
    #[inline(never)]
    fn take_in<const K: usize>(
        &self,
        rows: Rows<'_>,
        room: &Room<'_>,
        mail: Mail<'_>,
        mut results: &mut [f64],
        mut counts: &mut [i32],
    ) {
        let world = room.world;
        let dim = world.dim;
        let kept = if K < RUN { K } else { self.kept as u32 as usize };
        let [x_start, y_start] = self.starts();
        for (seat, state, mut post) in rows {
            let agent = room.first + seat;
            world.expect_gradient(agent);
            let (early, late) =
                take_front_mut(&mut results, state.len()).split_at_mut(x_start.max(y_start));
            let early = &mut early[x_start.min(y_start)..];
            let (sums, mass) = if x_start < y_start { (early, late) } else { (late, early) };
            let mass = &mut mass[..dim];
            let degree = f64::from(std::mem::replace(&mut post.slip[0], CLOSED));
            let fraction = 1.0 / (degree + 1.0);
            for_places(&post.slip[1..][..kept], dim, |_, m| {
                mass[m] -= degree * (fraction * mass[m])
            });

            let totals =
                Totals { sums: &mut sums[..dim], counts: take_front_mut(&mut counts, dim), mass };
            if world.orderly {
                totals.take_all::<K>(mail.inbox_of(world, agent).of_one_shape(), kept);
            } else {
                let entries = world.graph.in_slots(agent).len() * if kept == 0 { 1 } else { dim };
                let newest = &mut post.memory().of(self.lanes[0].index).newest;
                totals.take_news(&mail.inbox_of(world, agent), sized(newest, entries));
            }
        }
    }

    /// Turns the sums into means, and books the mass.
    #[inline(always)]
    fn settle(
        &self,
        mut states: &[f64],
        stride: usize,
        mut results: &mut [f64],
        mut counts: &[i32],
        account: &mut Account,
    ) {
        let [pulled, pushed] = [&self.lanes[0], &self.lanes[1]];
        let dim = pulled.place.len();
        while let Some(state) = states.split_off(..stride) {
            let results = take_front_mut(&mut results, stride);
            divide(&mut results[pulled.place.start..][..dim], take_front(&mut counts, dim));
            book(
                pushed,
                account,
                dim,
                &state[pushed.place.start..][..dim],
                &results[pushed.place.start..],
            );
        }
    }
}

#[inline(always)]
fn divide(sums: &mut [f64], counts: &[i32]) {
    let counts = &counts[..sums.len()];
    for (sums, counts) in
        sums.as_chunks_mut::<LANES>().0.iter_mut().zip(counts.as_chunks::<LANES>().0)
    {
        let old = *sums;
        let counts = *counts;
        *sums = std::array::from_fn(|lane| old[lane] / f64::from(counts[lane]));
        as_written();
    }
    leftover(sums.len()).for_each(|m| sums[m] /= f64::from(counts[m]));
}

impl Totals<'_> {
    /// Tells the compiler that all three have one length, so that a coordinate is checked once.
    #[inline(always)]
    fn evened(self) -> Self {
        let dim = self.sums.len();
        Self { sums: self.sums, counts: &mut self.counts[..dim], mass: &mut self.mass[..dim] }
    }

    /// Adds a share, and a state if it is `fresh`.
    #[inline(always)]
    fn add(&mut self, m: usize, state: f64, share: f64, fresh: bool) {
        self.sums[m] += if_fresh(fresh, state, 0.0);
        self.counts[m] += i32::from(fresh);
        self.mass[m] += share;
    }

    /// Where each link has brought at most one message, newer than any before it and on a mask of
    /// `kept` coordinates. Those are taken `K` at a time.
    #[inline(always)]
    fn take_all<const K: usize>(self, messages: OfOneShape<'_>, kept: usize) {
        let mut totals = self.evened();
        for (mask, values) in messages.contents(kept, 2 * kept) {
            let (states, shares) = values.split_at(kept);
            for run in 0..kept / K {
                let mask = &mask.as_chunks::<K>().0[run];
                let states = &states.as_chunks::<K>().0[run];
                let shares = &shares.as_chunks::<K>().0[run];
                (0..K).for_each(|place| {
                    totals.add(mask[place] as usize, states[place], shares[place], true)
                });
            }
            for place in kept / K * K..kept {
                totals.add(mask[place] as usize, states[place], shares[place], true);
            }
        }
    }

    /// Takes every share, and those states that no later message of their sender has superseded.
    #[inline(never)]
    fn take_news(self, inbox: &Inbox<'_>, newest: &mut [u64]) {
        let mut totals = self.evened();
        let dim = totals.sums.len();
        for message in inbox.all() {
            let serial = message.sequence();
            let values = message.values();
            let (states, shares) = values.split_at(values.len() / 2);
            let mask = message.coordinates();
            if mask.is_empty() {
                let fresh = supersedes(serial, &mut newest[message.port]);
                (0..dim).for_each(|m| totals.add(m, states[m], shares[m], fresh));
                continue;
            }
            let newest = &mut newest[message.port * dim..][..dim];
            for ((&m, &state), &share) in mask.iter().zip(states).zip(shares) {
                totals.add(m as usize, state, share, supersedes(serial, &mut newest[m as usize]));
            }
        }
    }
}
