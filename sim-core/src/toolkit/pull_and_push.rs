//! A short way through a round for one pulled and one pushed vector, as in the paper.

use dinosim_support::lanes::{
    LANES, as_written, assign, assign_all, leftover, take_front, take_front_mut, widest,
};

use super::memory::{CLOSED, for_places, sized};
use super::plan::Plan;
use super::receive::book_change;
use super::roster::Rows;
use super::totals::Totals;
use crate::agent::{Account, Mail, Outbox, Room};
use crate::weights::even_share;

/// How many coordinates of a longer mask are taken at a time.
const RUN: usize = 4;

impl Plan {
    /// [`pick_mask`](Self::pick_mask) for each of these agents.
    #[inline(never)]
    pub(super) fn pick_masks(&self, rows: Rows<'_>, room: &mut Room<'_>) {
        match self.kept {
            0 => {}
            _ if room.world.rules.codec.ranks() => {
                for (seat, state, mut post) in rows {
                    self.pick_mask(&mut room.context(seat), state, &mut post);
                }
            }
            1 => self.draw_masks::<1>(rows, room),
            2 => self.draw_masks::<2>(rows, room),
            3 => self.draw_masks::<3>(rows, room),
            _ => self.draw_masks::<RUN>(rows, room),
        }
    }

    /// A `K` below [`RUN`] is the mask's length. For one so small, a loop of unknown length costs more
    /// than its work.
    #[inline(always)]
    fn mask_length<const K: usize>(&self) -> usize {
        if K < RUN { K } else { self.kept as u32 as usize }
    }

    #[inline(always)]
    fn draw_masks<const K: usize>(&self, rows: Rows<'_>, room: &mut Room<'_>) {
        let codec = room.world.rules.codec;
        let kept = self.mask_length::<K>();
        let first = room.first + rows.seats.start;
        let locals = &mut room.locals[rows.seats.clone()];
        for ((agent, local), slip) in (first as u64..).zip(locals).zip(rows.slips()) {
            let turn = agent + local.updates;
            codec.pick(&mut slip[1..][..kept], &mut room.desk.picker, &mut local.rng, turn);
        }
    }

    /// [`send`](Self::send) for [`Way::PullAndPush`](super::plan::Way::PullAndPush), once the masks
    /// are picked.
    pub(super) fn send_pull_and_push(
        &self,
        rows: Rows<'_>,
        room: &mut Room<'_>,
        out: &mut Outbox<'_>,
    ) {
        match self.kept {
            0 => self.write_pairs::<0>(rows, room, out),
            1 => self.write_pairs::<1>(rows, room, out),
            2 => self.write_pairs::<2>(rows, room, out),
            3 => self.write_pairs::<3>(rows, room, out),
            _ => self.write_pairs::<RUN>(rows, room, out),
        }
    }

    #[inline(never)]
    fn write_pairs<const K: usize>(
        &self,
        rows: Rows<'_>,
        room: &mut Room<'_>,
        out: &mut Outbox<'_>,
    ) {
        let dim = room.world.dim;
        let kept = self.mask_length::<K>();
        let sent = if K == 0 { dim } else { kept };
        let [x_start, y_start] = self.starts();
        for (seat, state, post) in rows {
            let (degree, body) =
                out.broadcast_as(&room.context(seat), self.label, kept, 2 * sent, self.bits);
            post.slip[0] = degree;
            let (states, shares) = body.values.split_at_mut(sent);
            let x = &state[x_start..][..dim];
            let y = &state[y_start..][..dim];
            let fraction = even_share(degree as usize);
            if K == 0 {
                assign_all([states, shares], [x, y], |_, [x, y]| [x, fraction * y]);
                continue;
            }
            for (place, &m) in post.slip[1..][..kept].iter().enumerate() {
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

    /// Deducts what the agents gave, and adds what arrived.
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
        let kept = self.mask_length::<K>();
        let [x_start, y_start] = self.starts();
        for (seat, state, mut post) in rows {
            let agent = room.first + seat;
            world.expect_gradient(agent);
            let (early, late) =
                take_front_mut(&mut results, state.len()).split_at_mut(x_start.max(y_start));
            let early = &mut early[x_start.min(y_start)..];
            let (sums, mass) = if x_start < y_start { (early, late) } else { (late, early) };
            let mass = &mut mass[..dim];
            let degree = std::mem::replace(&mut post.slip[0], CLOSED);
            let fraction = even_share(degree as usize);
            for_places(&post.slip[1..][..kept], dim, |_, m| {
                mass[m] -= f64::from(degree) * (fraction * mass[m])
            });

            let totals =
                Totals { sums: &mut sums[..dim], counts: take_front_mut(&mut counts, dim), mass };
            if world.orderly {
                totals.take_all::<K>(mail.inbox_of(world, agent).of_one_shape(), kept);
            } else {
                let entries = world.graph.in_slots(agent).len() * if kept == 0 { 1 } else { dim };
                let newest = &mut post.memory().of(self.lanes[0].index).newest;
                totals.take_news(&mail.inbox_of(world, agent), kept, sized(newest, entries));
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
        let [x_start, y_start] = self.starts();
        let mut entries = pushed.booked.map(|(book, _)| &mut account.book(book, dim)[..dim]);
        while let Some(state) = states.split_off(..stride) {
            let results = take_front_mut(&mut results, stride);
            divide(&mut results[x_start..][..dim], take_front(&mut counts, dim));
            if let Some(entries) = &mut entries {
                book_change(entries, &state[y_start..], &results[y_start..]);
            }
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
