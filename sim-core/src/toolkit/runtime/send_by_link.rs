//! Sending where each link gets a message of its own: running sums, given weights and addressed
//! variables differ from link to link.

use bumpalo::Bump;
use dinosim_support::vector::add_scaled;

use super::layout::{Encoding, Field, Layout};
use super::memory::{AgentData, Remembered, for_places, sized};
use super::running_sums::RunningSums;
use crate::agent::Context;
use crate::message::{Outbox, Shape};
use crate::toolkit::api::{Unicast, Verb};
use crate::weights::even_share;

impl Layout {
    pub(super) fn send_by_link(
        &self,
        cx: &mut Context<'_>,
        out: &mut Outbox<'_>,
        mut agent: AgentData<'_>,
        mut unicasts: Vec<Unicast>,
        arena: &Bump,
    ) {
        let world = cx.world;
        let common = self.encode_common(cx, &mut agent, arena);
        let state = self.settle_links(cx, &mut agent, arena);
        let even = even_share(cx.out_degree());
        let weights = world.rules.weights.at(agent.round.weights);
        for link in world.links.believed(world.graph, cx.agent) {
            let receiver = world.graph.ends(link).1;
            let unicast = unicasts.iter_mut().find(|unicast| unicast.0 == receiver);
            if unicast.is_none() && self.fields.is_empty() {
                continue;
            }
            let unicast = unicast.map(|unicast| &mut unicast.1[..]).unwrap_or_default();
            let bits = self.bits + self.encode_unicast(cx, unicast);
            let shape = Shape { values: unicast.len() + self.values, ..self.shape() };
            let body = out.open(link..link + 1, self.label, shape, bits);
            body.coordinates.copy_from_slice(agent.mask);
            let (front, values) = body.values.split_at_mut(unicast.len());
            if !unicast.is_empty() {
                front.copy_from_slice(unicast);
            }
            values[..common.len()].copy_from_slice(common);
            let share = weights.given(world.graph.slot(link)).unwrap_or(even);
            let port = link - world.graph.out_links(cx.agent).start;
            for field in self.pushed() {
                let own = &state[field.place.clone()];
                let sent = &mut values[field.sent.clone()];
                if field.reliable {
                    let remembered = agent.memory.of(field.index);
                    add_to_totals(field.mask(agent.mask), own, share, remembered, port, sent);
                } else {
                    give_share(field, cx, own, share, &mut agent, sent);
                }
            }
        }
    }

    fn pushed(&self) -> impl Iterator<Item = &Field> {
        self.fields.iter().filter(|field| field.verb == Verb::Push)
    }

    /// A message's first values, as far as the last field that is the same on every link.
    fn encode_common<'a>(
        &self,
        cx: &mut Context<'_>,
        agent: &mut AgentData<'_>,
        arena: &'a Bump,
    ) -> &'a [f64] {
        let is_common =
            |field: &&Field| field.verb != Verb::Push || field.encoding == Encoding::Differences;
        let length = self.fields.iter().rfind(is_common).map_or(0, |field| field.sent.end);
        let values = arena.alloc_slice_fill_copy(length, 0.0);
        for field in self.fields.iter().filter(is_common) {
            let own = &agent.state[field.place.clone()];
            field.encode(cx, own, 1.0, agent, &mut values[field.sent.clone()]);
        }
        values
    }

    /// Starts the round's count of what is given, and returns the state that is to be split. That
    /// includes what the agent takes back from links that it now writes off.
    fn settle_links<'a, 'd: 'a>(
        &self,
        cx: &Context<'_>,
        agent: &mut AgentData<'d>,
        arena: &'a Bump,
    ) -> &'a [f64] {
        let mut settled = self.forget_after.map(|span| (span, arena.alloc_slice_copy(agent.state)));
        for field in self.pushed() {
            let remembered = agent.memory.of(field.index);
            let given = sized(&mut remembered.given, field.place.len());
            given.fill(0.0);
            if field.reliable {
                let sums = remembered.sums.get_or_insert_with(|| RunningSums::new(cx, given.len()));
                if let Some((span, state)) = &mut settled {
                    sums.review_links(cx, *span, given);
                    add_scaled(&mut state[field.place.clone()], -1.0, given);
                }
            }
        }
        settled.map_or(agent.state, |(_, state)| state)
    }

    /// Compresses what one neighbour alone gets, and returns its bits.
    fn encode_unicast(&self, cx: &mut Context<'_>, values: &mut [f64]) -> u64 {
        let Some(field) = self.addressed.as_ref().filter(|_| !values.is_empty()) else { return 0 };
        if !matches!(field.encoding, Encoding::Exact | Encoding::Single) {
            return cx.compress(values);
        }
        values.iter_mut().for_each(|value| *value = field.round(*value));
        field.bits
    }
}

/// Writes one link's share of a variable, and notes that it is given.
fn give_share(
    field: &Field,
    cx: &mut Context<'_>,
    own: &[f64],
    share: f64,
    agent: &mut AgentData<'_>,
    sent: &mut [f64],
) {
    if field.encoding != Encoding::Differences {
        field.encode(cx, own, share, agent, sent);
    }
    let Remembered { given, public, .. } = agent.memory.of(field.index);
    match field.encoding {
        Encoding::Differences => add_scaled(given, share, public),
        Encoding::Quantised => {
            add_scaled(given, share, own);
            field.book_rounding(cx, own, share, sent, 1.0);
        }
        _ => for_places(field.mask(agent.mask), own.len(), |place, m| given[m] += sent[place]),
    }
}

/// Adds a share of `own` to a link's running sums, and writes those.
fn add_to_totals(
    mask: &[u32],
    own: &[f64],
    share: f64,
    remembered: &mut Remembered,
    port: usize,
    sent: &mut [f64],
) {
    let Some(sums) = &mut remembered.sums else { return };
    let totals = &mut sums.sent(port)[..own.len()];
    let given = &mut remembered.given[..own.len()];
    for_places(mask, own.len(), |place, m| {
        let total = totals[m] + share * own[m];
        // What the total really grew by: a small share loses digits in a large total.
        given[m] += total - totals[m];
        totals[m] = total;
        sent[place] = total;
    });
}
