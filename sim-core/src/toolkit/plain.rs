//! A short way through a round for whole vectors, over links that bring one message a round.

use dinosim_support::lanes::{assign, take_front_mut, widest};

use super::memory::CLOSED;
use super::plan::{Plan, Span};
use super::receive::book;
use super::roster::Rows;
use super::variable::Verb;
use crate::agent::{Inbox, Mail, Message, Outbox, Room};
use crate::weights::Weights;

impl Plan {
    /// [`send`](Self::send) for [`Way::Plain`](super::plan::Way::Plain).
    pub(super) fn send_plain(&self, rows: Rows<'_>, room: &mut Room<'_>, out: &mut Outbox<'_>) {
        widest(
            #[inline(always)]
            move || self.write_spans(rows, room, out),
        );
    }

    #[inline(always)]
    fn write_spans(&self, rows: Rows<'_>, room: &mut Room<'_>, out: &mut Outbox<'_>) {
        for (seat, state, post) in rows {
            let (degree, body) =
                out.broadcast_as(&room.context(seat), self.label, 0, self.values, self.bits);
            post.slip[0] = degree;
            for span in &self.spans {
                let own = &state[span.place.clone()];
                let part = span.own_part(degree);
                assign(&mut body.values[span.sent..][..own.len()], [own], |_, [own]| part * own);
            }
        }
    }

    /// [`receive`](Self::receive) for that way, where every message is of this plan.
    pub(super) fn receive_plain(
        &self,
        rows: Rows<'_>,
        room: &mut Room<'_>,
        mail: Mail<'_>,
        results: &mut [f64],
    ) {
        widest(
            #[inline(always)]
            move || self.combine_spans(rows, room, mail, results),
        );
    }

    #[inline(always)]
    fn combine_spans(
        &self,
        rows: Rows<'_>,
        room: &mut Room<'_>,
        mail: Mail<'_>,
        mut results: &mut [f64],
    ) {
        let world = room.world;
        for (seat, state, post) in rows {
            let results = take_front_mut(&mut results, state.len());
            let agent = room.first + seat;
            world.expect_gradient(agent);
            let arrivals = Arrivals {
                inbox: mail.inbox_of(world, agent),
                first_slot: world.graph.in_slots(agent).start,
                degree: std::mem::replace(&mut post.slip[0], CLOSED),
            };
            for span in &self.spans {
                let own = &state[span.place.clone()];
                let out = &mut results[span.place.clone()];
                match span.verb {
                    Verb::Mix => span.mix(&arrivals, &world.rules.weights, own, out),
                    _ => span.add_up(&arrivals, self.pulls_and_pushes, own, out),
                }
            }
            for lane in self.lanes.iter().filter(|lane| lane.booked.is_some()) {
                book(
                    lane,
                    room.account,
                    world.dim,
                    &state[lane.place.clone()],
                    &results[lane.place.clone()],
                );
            }
        }
    }
}

/// One agent's messages.
struct Arrivals<'a> {
    inbox: Inbox<'a>,
    first_slot: usize,
    /// The degree with which the agent sent.
    degree: u32,
}

impl Arrivals<'_> {
    #[inline(always)]
    fn weight(&self, weights: &Weights, message: Message<'_>) -> f64 {
        let larger_degree = message.sender_degree().max(self.degree as usize);
        weights.mixing(self.first_slot + message.port, larger_degree)
    }
}

impl Span {
    /// How much of it goes over each link, and stays.
    #[inline(always)]
    fn own_part(&self, degree: u32) -> f64 {
        if self.verb == Verb::Push { 1.0 / (f64::from(degree) + 1.0) } else { 1.0 }
    }

    #[inline(always)]
    fn mix(&self, arrivals: &Arrivals<'_>, weights: &Weights, own: &[f64], out: &mut [f64]) {
        let damping = self.damping;
        let mut terms = arrivals.inbox.one_a_link().map(
            #[inline(always)]
            |message| (arrivals.weight(weights, message), &message.values()[self.sent..]),
        );
        let Some((a, first)) = terms.next() else {
            return assign(out, [own], |_, [own]| own);
        };
        let Some((b, second)) = terms.next() else {
            return assign(out, [own, first], |_, [own, first]| {
                own + damping * (a * (first - own))
            });
        };
        let both = |[own, first, second]: [f64; 3]| a * (first - own) + b * (second - own);
        // One pass does for an agent of a ring.
        if arrivals.inbox.links() == 2 {
            return assign(out, [own, first, second], |_, all| all[0] + damping * both(all));
        }
        assign(out, [own, first, second], |_, all| both(all));
        for (weight, theirs) in terms {
            assign(out, [own, theirs], |sum, [own, theirs]| sum + weight * (theirs - own));
        }
        assign(out, [own], |sum, [own]| own + damping * sum);
    }

    /// A pull or a push. One that `deducts` keeps what it did not give.
    #[inline(always)]
    fn add_up(&self, arrivals: &Arrivals<'_>, deducts: bool, own: &[f64], out: &mut [f64]) {
        let part = self.own_part(arrivals.degree);
        if deducts && self.verb == Verb::Push {
            let degree = f64::from(arrivals.degree);
            assign(out, [own], |_, [own]| own - degree * (part * own));
        } else {
            assign(out, [own], |_, [own]| part * own);
        }
        let mut count = 1.0;
        for message in arrivals.inbox.one_a_link() {
            assign(out, [&message.values()[self.sent..]], |sum, [theirs]| sum + theirs);
            count += 1.0;
        }
        if self.verb == Verb::Pull {
            assign(out, [], |sum, []| sum / count);
        }
    }
}
