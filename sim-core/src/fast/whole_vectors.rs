//! The verbs for uncompressed variables that are mixed, pulled or pushed. Variables that lie side by
//! side and travel alike are taken as one vector, with the processor's widest instructions.
//!
//! It applies where links keep their order, no variable needs a memory, and no file gives the weights,
//! for as long as all variables travel in every round. It saves taking each message apart, and the
//! choice of each variable's verb and encoding.

use std::ops::Range;

use bumpalo::Bump;
use dinosim_support::lanes::{assign, widest};

use super::prefetch::{Prefetch, Unfetched};
use crate::agent::{Call, World};
use crate::message::{Inbox, Mail, Outbox, To};
use crate::toolkit::Verb;
use crate::toolkit::runtime::{BatchState, Encoding, Field, Heard, Layout, Verbs};
use crate::weights::even_share;

pub(super) struct WholeVectors {
    spans: Vec<Span>,
    prefetch: Prefetch,
}

/// Fields that follow each other in the state and in the message, and travel alike.
struct Span {
    verb: Verb,
    damping: f64,
    place: Range<usize>,
    /// Where it starts among the message's values.
    sent: usize,
}

impl WholeVectors {
    pub fn applies(layout: &Layout, world: &World<'_>) -> bool {
        let is_whole = |field: &Field| {
            let is_linear = matches!(field.verb, Verb::Mix | Verb::Pull | Verb::Push);
            is_linear && field.encoding == Encoding::Exact && !field.remembers
        };
        let is_broadcast = !layout.by_link && !layout.is_empty();
        world.links_keep_order
            && !world.rules.weights.are_given()
            && is_broadcast
            && layout.fields.iter().all(is_whole)
    }

    pub fn new(layout: &Layout, prefetch: Prefetch) -> Self {
        let joins = |a: &Field, b: &Field| {
            a.place.end == b.place.start && a.verb == b.verb && a.damping == b.damping
        };
        let span = |run: &[Field]| Span {
            verb: run[0].verb,
            damping: run[0].damping,
            place: run[0].place.start..run[run.len() - 1].place.end,
            sent: run[0].sent.start,
        };
        Self { spans: layout.fields.chunk_by(joins).map(span).collect(), prefetch }
    }

    #[inline(always)]
    fn write_messages(
        &self,
        batch: &mut BatchState,
        indices: Range<usize>,
        call: &mut Call<'_>,
        out: &mut Outbox<'_>,
    ) {
        let layout = &batch.layouts[0];
        let states = &batch.states[..];
        for index in indices {
            let cx = call.context(index);
            let degree = cx.out_degree();
            batch.rounds[index].open(degree);
            out.set_sender(cx.agent, cx.round());
            let body = out.open(out.links_to(To::All), layout.label, layout.shape(), layout.bits);
            for span in &self.spans {
                let own = &states[index * batch.stride..][span.place.clone()];
                let part = span.own_part(degree);
                assign(&mut body.values[span.sent..][..own.len()], [own], |_, [own]| part * own);
            }
        }
    }

    #[inline(always)]
    fn write_results(
        &self,
        batch: &mut BatchState,
        indices: Range<usize>,
        call: &mut Call<'_>,
        mail: Mail<'_>,
        results: &mut [f64],
    ) {
        let world = call.world;
        let wants_data = self.prefetch.expects_gradients(call);
        let stride = batch.stride;
        let states = &batch.states[..];
        for (place, index) in indices.enumerate() {
            let agent = call.first + index;
            Unfetched::of(world, agent, wants_data).fetch_rest();
            let round = &mut batch.rounds[index];
            round.is_open = false;
            let degree = round.degree as usize;
            let state = &states[index * stride..][..stride];
            let results = &mut results[place * stride..][..stride];
            let inbox = mail.inbox(agent);
            for span in &self.spans {
                let own = &state[span.place.clone()];
                let out = &mut results[span.place.clone()];
                match span.verb {
                    Verb::Mix => span.mix(&inbox, world, agent, degree, own, out),
                    Verb::Pull | Verb::Push => span.add_up(&inbox, degree, own, out),
                    _ => unreachable!("`applies` admits no other verb"),
                }
            }
            for field in &batch.layouts[0].fields {
                field.book(
                    call.account,
                    world.dim,
                    &state[field.place.clone()],
                    &results[field.place.clone()],
                );
            }
        }
    }
}

impl Verbs for WholeVectors {
    fn send(
        &self,
        batch: &mut BatchState,
        indices: Range<usize>,
        call: &mut Call<'_>,
        out: &mut Outbox<'_>,
        _: &mut Bump,
    ) {
        widest(
            #[inline(always)]
            move || self.write_messages(batch, indices, call, out),
        );
    }

    fn receive<'s>(
        &self,
        batch: &mut BatchState,
        indices: Range<usize>,
        call: &mut Call<'_>,
        mail: Mail<'s>,
        results: &mut [f64],
        _: &'s Bump,
    ) -> Vec<Heard<'s>> {
        self.prefetch.states_after(&indices, batch, call);
        widest(
            #[inline(always)]
            move || self.write_results(batch, indices, call, mail, results),
        );
        Vec::new()
    }
}

impl Span {
    /// How much of it goes over each link, and stays.
    fn own_part(&self, degree: usize) -> f64 {
        if self.verb == Verb::Push { even_share(degree) } else { 1.0 }
    }

    #[inline(always)]
    fn mix(
        &self,
        inbox: &Inbox<'_>,
        world: &World<'_>,
        agent: usize,
        degree: usize,
        own: &[f64],
        out: &mut [f64],
    ) {
        let first_slot = world.graph.in_slots(agent).start;
        let damping = self.damping;
        let mut terms = inbox.all().map(
            #[inline(always)]
            |message| {
                let larger_degree = message.sender_degree().max(degree);
                let weight = world.rules.weights.mixing(first_slot + message.port, larger_degree);
                (weight, &message.values()[self.sent..])
            },
        );
        let Some((a, first)) = terms.next() else { return out.copy_from_slice(own) };
        // One pass does for an agent of a ring.
        if inbox.len() == 2
            && let Some((b, second)) = terms.next()
        {
            return assign(out, [own, first, second], |_, [own, first, second]| {
                own + damping * (a * (first - own) + b * (second - own))
            });
        }
        assign(out, [own, first], |_, [own, first]| a * (first - own));
        for (weight, theirs) in terms {
            assign(out, [own, theirs], |sum, [own, theirs]| sum + weight * (theirs - own));
        }
        assign(out, [own], |sum, [own]| own + damping * sum);
    }

    /// A pull or a push.
    #[inline(always)]
    fn add_up(&self, inbox: &Inbox<'_>, degree: usize, own: &[f64], out: &mut [f64]) {
        let part = self.own_part(degree);
        assign(out, [own], |_, [own]| part * own);
        for message in inbox.all() {
            assign(out, [&message.values()[self.sent..]], |sum, [theirs]| sum + theirs);
        }
        if self.verb == Verb::Pull {
            let count = (1 + inbox.len()) as f64;
            assign(out, [], |sum, []| sum / count);
        }
    }
}
