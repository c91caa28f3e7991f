//! Pairwise averaging, as a request and a reply.
//!
//! Without latency the two follow each other at once, which makes the average atomic. With it, each
//! end averages with an older value.

use dinosim_support::lanes::{assign, widest};

use super::plan::{Lane, Plan};
use super::send::rounded;
use crate::agent::{Context, Message, Outbox, To};

/// What a request has in place of coordinates, and a reply has not.
const REQUEST: &[u32] = &[0];

impl Plan {
    fn offer(&self, out: &mut Outbox<'_>, state: &[f64], to: usize, mark: &[u32]) {
        let lane = &self.lanes[0];
        let values = out.send_over(out.links_to(To::Agent(to)), 0, mark, self.values, self.bits);
        values.copy_from_slice(&state[lane.place.clone()]);
        if lane.single {
            values.iter_mut().for_each(|value| *value = rounded(*value, true));
        }
    }

    pub(super) fn request_pairing(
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

    pub(super) fn pair_with(
        &self,
        cx: &mut Context<'_>,
        message: Message<'_>,
        out: &mut Outbox<'_>,
        state: &mut [f64],
    ) {
        if message.coordinates() == REQUEST {
            self.offer(out, state, message.sender(), &[]);
        }
        let Lane { place, single, booked, .. } = &self.lanes[0];
        let own = &mut state[place.clone()];
        let theirs = message.values();
        let moved = |own: f64, theirs: f64| 0.5 * (theirs - rounded(own, *single));
        widest(
            #[inline(always)]
            || {
                if let Some((book, _)) = booked {
                    let entries = &mut cx.account.book(*book, cx.world.dim)[..own.len()];
                    assign(entries, [own, theirs], |entry, [own, theirs]| {
                        entry - moved(own, theirs)
                    });
                }
                assign(own, [theirs], |own, [theirs]| own + moved(own, theirs));
            },
        );
    }
}
