//! A short way through a round for whole vectors, over links that bring one message a round.

use dinosim_support::lanes::{assign, take_front_mut, widest};

use super::memory::CLOSED;
use super::plan::{Lane, Plan, Span};
use super::receive::book_change;
use super::roster::Rows;
use super::variable::Verb;
use crate::agent::{Account, Inbox, Mail, Message, Outbox, Room};
use crate::weights::{Weights, even_share};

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

    /// [`receive`](Self::receive) for that way, where every message is of this plan. Each span is
    /// taken for all the agents, in a loop that has nothing else to keep in its registers.
    pub(super) fn receive_plain(
        &self,
        mut rows: Rows<'_>,
        room: &mut Room<'_>,
        mail: Mail<'_>,
        results: &mut [f64],
    ) {
        let weights = &*room.world.rules.weights;
        for (place, span) in self.spans.iter().enumerate() {
            let pass = Pass { span, rows: rows.reborrow(), room, mail, is_first: place == 0 };
            match span.verb {
                Verb::Mix => pass.run(
                    results,
                    #[inline(always)]
                    |arrivals, own, out| span.mix(arrivals, weights, own, out),
                ),
                _ => pass.run(
                    results,
                    #[inline(always)]
                    |arrivals, own, out| span.add_up(arrivals, self.pulls_and_pushes, own, out),
                ),
            }
        }
        for lane in &self.lanes {
            book_all(lane, room.account, room.world.dim, &rows, results);
        }
        rows.slips().for_each(|slip| slip[0] = CLOSED);
    }
}

/// One span of some agents.
struct Pass<'a, 'r> {
    span: &'a Span,
    rows: Rows<'a>,
    room: &'a Room<'r>,
    mail: Mail<'a>,
    is_first: bool,
}

impl Pass<'_, '_> {
    /// Has `combine` write each agent's part of the `results`, from its messages and its own values.
    #[inline(never)]
    fn run(self, mut results: &mut [f64], combine: impl Fn(&Arrivals<'_>, &[f64], &mut [f64])) {
        let Self { span, rows, room, mail, is_first } = self;
        let world = room.world;
        widest(
            #[inline(always)]
            move || {
                for (seat, state, post) in rows {
                    let agent = room.first + seat;
                    if is_first {
                        world.expect_gradient(agent);
                    }
                    let arrivals = Arrivals {
                        inbox: mail.inbox_of(world, agent),
                        first_slot: world.graph.in_slots(agent).start,
                        degree: post.slip[0],
                    };
                    let out = &mut take_front_mut(&mut results, state.len())[span.place.clone()];
                    combine(&arrivals, &state[span.place.clone()], out);
                }
            },
        );
    }
}

/// [`book`](super::receive::book) for each of these agents.
fn book_all(lane: &Lane, account: &mut Account, dim: usize, rows: &Rows<'_>, results: &[f64]) {
    let Some((book, offset)) = lane.booked else { return };
    let entries = &mut account.book(book, dim)[offset..][..lane.place.len()];
    let starts = (0..rows.seats.len()).map(|place| place * rows.stride + lane.place.start);
    widest(
        #[inline(always)]
        move || {
            for start in starts {
                book_change(entries, &rows.states[start..], &results[start..]);
            }
        },
    );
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
        if self.verb == Verb::Push { even_share(degree as usize) } else { 1.0 }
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
