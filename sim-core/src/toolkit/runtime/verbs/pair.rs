//! Pairwise averaging, as a request and a reply.
//!
//! Without latency the two follow each other at once, which makes the average atomic. With it, each
//! end averages with an older value.

use crate::agent::Context;
use crate::message::{Message, Outbox, Shape, To};
use crate::toolkit::runtime::layout::Layout;

/// What a request has in place of coordinates, and a reply has not.
const REQUEST: &[u32] = &[0];

impl Layout {
    pub(in crate::toolkit::runtime) fn request_pairing(
        &self,
        cx: &mut Context<'_>,
        out: &mut Outbox<'_>,
        state: &[f64],
    ) {
        let choice = (cx.random() * cx.out_degree() as f64) as usize;
        if let Some(neighbour) = cx.out_neighbours().nth(choice) {
            self.offer(out, state, neighbour, REQUEST);
        }
    }

    /// Answers a request, and moves halfway to the other's value.
    pub(in crate::toolkit::runtime) fn pair_with(
        &self,
        cx: &mut Context<'_>,
        message: Message<'_>,
        out: &mut Outbox<'_>,
        state: &mut [f64],
    ) {
        if message.coordinates() == REQUEST {
            self.offer(out, state, message.sender(), &[]);
        }
        let field = &self.fields[0];
        let own = &mut state[field.place.clone()];
        let moved = |own: f64, theirs: f64| 0.5 * (theirs - field.round(own));
        if let Some((book, _)) = field.booked {
            let entries = cx.account.book(book, cx.world.dim);
            for ((entry, &own), &theirs) in entries.iter_mut().zip(&*own).zip(message.values()) {
                *entry -= moved(own, theirs);
            }
        }
        own.iter_mut().zip(message.values()).for_each(|(own, &theirs)| *own += moved(*own, theirs));
    }

    fn offer(&self, out: &mut Outbox<'_>, state: &[f64], to: usize, mark: &[u32]) {
        let field = &self.fields[0];
        let shape = Shape { coordinates: mark.len(), values: self.values };
        let body = out.open(out.links_to(To::Agent(to)), 0, shape, self.bits);
        body.coordinates.copy_from_slice(mark);
        for (sent, &own) in body.values.iter_mut().zip(&state[field.place.clone()]) {
            *sent = field.round(own);
        }
    }
}
