//! The verbs for one pulled and one pushed vector on one mask, as in the paper. Each message is read
//! once for both, and each step is taken for several agents before the next.
//!
//! It applies where values have 64 bits, nothing is remembered or summed by link, no file gives the
//! weights and no message misses a barrier, for as long as both travel in every round. It saves taking
//! each message apart, and a second pass over the masks.

use std::ops::Range;

use bumpalo::Bump;
use dinosim_support::lanes::widest;

use super::prefetch::{Prefetch, Unfetched};
use crate::agent::{Call, World};
use crate::message::{Mail, Outbox, Payload, Shape, To};
use crate::toolkit::Verb;
use crate::toolkit::runtime::{
    BatchState, Encoding, Field, GeneralVerbs, Heard, Layout, Verbs, if_fresh, supersedes,
};
use crate::weights::even_share;

pub(super) struct PullAndPush {
    pub prefetch: Prefetch,
}

/// What a round brings to one coordinate. To the processor it is one vector, so an entry of a
/// message is one addition.
#[derive(Clone, Copy, Default)]
#[repr(C, align(32))]
struct Total {
    states: f64,
    shares: f64,
    /// How many states there are, twice over to fill the vector. The last is the one to read: a loop
    /// that skips the end of each total is not compiled to whole vectors.
    count: [f64; 2],
}

impl Total {
    fn add(&mut self, state: f64, share: f64, count: f64) {
        *self = Self {
            states: self.states + state,
            shares: self.shares + share,
            count: self.count.map(|own| own + count),
        };
    }
}

impl PullAndPush {
    pub fn applies(layout: &Layout, world: &World<'_>) -> bool {
        let [pulled, pushed] = &layout.fields[..] else { return false };
        let is_plain =
            |field: &Field| field.encoding == Encoding::Masked && !field.single && !field.remembers;
        (pulled.verb, pushed.verb) == (Verb::Pull, Verb::Push)
            && is_plain(pulled)
            && is_plain(pushed)
            && !layout.by_link
            && !world.has_late_messages
    }

    fn shape(layout: &Layout) -> Shape {
        Shape { coordinates: layout.kept, values: 2 * layout.kept }
    }

    /// Each coordinate of a message, with its state and its share.
    fn entries(message: Payload<'_>, shape: Shape) -> impl Iterator<Item = (usize, f64, f64)> {
        let (mask, values) = message.contents(shape);
        let (states, shares) = values.split_at(shape.coordinates);
        mask.iter().zip(states).zip(shares).map(|((&m, &state), &share)| (m as usize, state, share))
    }

    /// Ends an agent's round, and takes off the shares that it gave.
    #[inline(always)]
    fn take_off_given(batch: &mut BatchState, index: usize, totals: &mut [Total]) {
        let layout = &batch.layouts[0];
        let round = &mut batch.rounds[index];
        round.is_open = false;
        let given = 1.0 - even_share(round.degree as usize);
        let y = &batch.states[index * batch.stride..][layout.fields[1].place.clone()];
        for &m in &batch.masks[index * layout.kept..][..layout.kept] {
            totals[m as usize].add(0.0, -given * y[m as usize], 0.0);
        }
    }

    #[inline(always)]
    fn add_messages(
        batch: &mut BatchState,
        index: usize,
        call: &Call<'_>,
        mail: Mail<'_>,
        totals: &mut [Total],
        data: &mut Unfetched<'_>,
    ) {
        let layout = &batch.layouts[0];
        let shape = Self::shape(layout);
        let agent = call.first + index;
        let inbox = mail.inbox(agent);
        if call.world.links_keep_order {
            for message in inbox.all() {
                data.fetch_some();
                for (m, state, share) in Self::entries(message.payload, shape) {
                    totals[m].add(state, share, 1.0);
                }
            }
            return;
        }
        let dim = totals.len();
        let newest = &mut batch.memories[index].of(layout.fields[0].index).newest;
        newest.resize(call.world.graph.in_slots(agent).len() * dim, 0);
        for message in inbox.all() {
            let newest = &mut newest[message.port * dim..][..dim];
            let serial = message.sequence();
            for (m, state, share) in Self::entries(message.payload, shape) {
                let fresh = supersedes(serial, &mut newest[m]);
                totals[m].add(if_fresh(fresh, state, 0.0), share, if_fresh(fresh, 1.0, 0.0));
            }
        }
    }
}

/// Writes Rx and Cy.
#[inline(always)]
fn write_results(totals: &[Total], x: &[f64], y: &[f64], rx: &mut [f64], cy: &mut [f64]) {
    let dim = totals.len();
    let (x, y, rx, cy) = (&x[..dim], &y[..dim], &mut rx[..dim], &mut cy[..dim]);
    for m in 0..dim {
        rx[m] = (x[m] + totals[m].states) / (1.0 + totals[m].count[1]);
        cy[m] = y[m] + totals[m].shares;
    }
}

impl Verbs for PullAndPush {
    fn send(
        &self,
        batch: &mut BatchState,
        indices: Range<usize>,
        call: &mut Call<'_>,
        out: &mut Outbox<'_>,
        arena: &mut Bump,
    ) {
        let world = call.world;
        let codec = &world.rules.codec;
        if codec.ranks() {
            return GeneralVerbs.send(batch, indices, call, out, arena);
        }
        let layout = &batch.layouts[0];
        let shape = Self::shape(layout);
        let kept = shape.coordinates;
        let states = &batch.states[..];
        for index in indices.clone() {
            let cx = call.context(index);
            let mask = &mut batch.masks[index * kept..][..kept];
            let turn = cx.turn();
            codec.pick(mask, &mut cx.thread.picker, &mut cx.local.rng, turn);
        }
        for index in indices {
            self.prefetch.sender_after(index, states, batch.stride);
            let cx = call.context(index);
            let mask = &batch.masks[index * kept..][..kept];
            let degree = cx.out_degree();
            batch.rounds[index].open(degree);

            out.set_sender(cx.agent, cx.round());
            let body = out.open(out.links_to(To::All), layout.label, shape, layout.bits);
            let state = &states[index * batch.stride..];
            let x = &state[layout.fields[0].place.clone()];
            let y = &state[layout.fields[1].place.clone()];
            let share = even_share(degree);
            for (place, &m) in mask.iter().enumerate() {
                body.coordinates[place] = m;
                body.values[place] = x[m as usize];
                body.values[kept + place] = share * y[m as usize];
            }
        }
    }

    fn receive<'s>(
        &self,
        batch: &mut BatchState,
        indices: Range<usize>,
        call: &mut Call<'_>,
        mail: Mail<'s>,
        results: &mut [f64],
        arena: &'s Bump,
    ) -> Vec<Heard<'s>> {
        self.prefetch.states_after(&indices, batch, call);
        let wants_data = self.prefetch.expects_gradients(call);
        let dim = call.world.dim;
        widest(
            #[inline(always)]
            move || {
                let totals = arena.alloc_slice_fill_copy(indices.len() * dim, Total::default());
                for (place, index) in indices.clone().enumerate() {
                    let mut data = Unfetched::of(call.world, call.first + index, wants_data);
                    let totals = &mut totals[place * dim..][..dim];
                    Self::add_messages(batch, index, call, mail, totals, &mut data);
                    data.fetch_rest();
                    Self::take_off_given(batch, index, totals);
                }
                let [pulled, pushed] = [&batch.layouts[0].fields[0], &batch.layouts[0].fields[1]];
                for (place, index) in indices.enumerate() {
                    let state = batch.state(index);
                    let (x, y) = (&state[pulled.place.clone()], &state[pushed.place.clone()]);
                    let [rx, cy] = results[place * batch.stride..]
                        .get_disjoint_mut([pulled.place.clone(), pushed.place.clone()])
                        .expect("variables do not overlap");
                    write_results(&totals[place * dim..][..dim], x, y, rx, cy);
                    pushed.book(call.account, dim, y, cy);
                }
            },
        );
        Vec::new()
    }
}
