//! The verbs for one pulled and one pushed vector on one mask, as in the paper. Each message is read
//! once for both, and each step is taken for several agents before the next.
//!
//! It applies where values have 64 bits, nothing is remembered or summed by link, no file gives the
//! weights and no message misses a barrier, for as long as both travel in every round. It saves taking
//! each message apart, and a second pass over the masks.

use std::ops::Range;

use bumpalo::Bump;
use dinosim_support::lanes::{assign, widest};

use super::prefetch::Prefetch;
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

    /// Takes off what the agents gave, and adds what arrived. `results` start as their states.
    fn add_messages(
        batch: &mut BatchState,
        indices: Range<usize>,
        call: &Call<'_>,
        mail: Mail<'_>,
        results: &mut [f64],
        counts: &mut [f64],
    ) {
        let layout = &batch.layouts[0];
        let shape = Self::shape(layout);
        let kept = shape.coordinates;
        let dim = call.world.dim;
        let places = [layout.fields[0].place.clone(), layout.fields[1].place.clone()];
        for (place, index) in indices.enumerate() {
            let agent = call.first + index;
            let results = &mut results[place * batch.stride..];
            let [sums, mass] =
                results.get_disjoint_mut(places.clone()).expect("variables do not overlap");
            // With one length for all three, a coordinate is checked once.
            let (sums, mass) = (&mut sums[..dim], &mut mass[..dim]);
            let counts = &mut counts[place * dim..][..dim];

            let round = &mut batch.rounds[index];
            round.is_open = false;
            let share = even_share(round.degree as usize);
            batch.masks[index * kept..][..kept].iter().for_each(|&m| mass[m as usize] *= share);

            let inbox = mail.inbox(agent);
            if call.world.links_keep_order {
                for message in inbox.all() {
                    let (mask, values) = message.payload.contents(shape);
                    let (states, shares) = values.split_at(kept);
                    for ((&m, state), share) in mask.iter().zip(states).zip(shares) {
                        sums[m as usize] += state;
                        counts[m as usize] += 1.0;
                        mass[m as usize] += share;
                    }
                }
                continue;
            }
            let newest = &mut batch.memories[index].of(layout.fields[0].index).newest;
            newest.resize(call.world.graph.in_slots(agent).len() * dim, 0);
            for message in inbox.all() {
                let newest = &mut newest[message.port * dim..];
                add_if_fresh(message.payload, shape, newest, sums, counts, mass);
            }
        }
    }
}

/// Adds a message's shares, and those of its states that no later message has superseded.
#[inline(never)]
fn add_if_fresh(
    message: Payload<'_>,
    shape: Shape,
    newest: &mut [u64],
    sums: &mut [f64],
    counts: &mut [f64],
    mass: &mut [f64],
) {
    let dim = sums.len();
    let (newest, counts, mass) = (&mut newest[..dim], &mut counts[..dim], &mut mass[..dim]);
    let serial = message.serial();
    let (mask, values) = message.contents(shape);
    let (states, shares) = values.split_at(mask.len());
    for ((&m, &state), share) in mask.iter().zip(states).zip(shares) {
        let fresh = supersedes(serial, &mut newest[m as usize]);
        sums[m as usize] += if_fresh(fresh, state, 0.0);
        counts[m as usize] += f64::from(fresh);
        mass[m as usize] += share;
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
        let dim = call.world.dim;
        let stride = batch.stride;
        let own = indices.start * stride..indices.end * stride;
        let results = &mut results[..own.len()];
        results.copy_from_slice(&batch.states[own.clone()]);
        let counts = arena.alloc_slice_fill_copy(indices.len() * dim, 1.0);
        Self::add_messages(batch, indices.clone(), call, mail, results, counts);

        let states = &batch.states[own];
        let [pulled, pushed] = [&batch.layouts[0].fields[0], &batch.layouts[0].fields[1]];
        widest(
            #[inline(always)]
            move || {
                for place in 0..indices.len() {
                    let results = &mut results[place * stride..];
                    assign(
                        &mut results[pulled.place.clone()],
                        [&counts[place * dim..]],
                        |sum, [count]| sum / count,
                    );
                    let own = &states[place * stride..][pushed.place.clone()];
                    pushed.book(call.account, dim, own, &results[pushed.place.clone()]);
                }
            },
        );
        Vec::new()
    }
}
