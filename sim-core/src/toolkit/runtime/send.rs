//! The first half of a round: from an agent's variables to its messages.

use bumpalo::Bump;
use dinosim_support::vector::{add_scaled, scale};

use super::layout::{Encoding, Field, Layout};
use super::memory::{AgentData, sized};
use crate::agent::{Book, Context};
use crate::message::{Outbox, To};
use crate::toolkit::api::{Unicast, Verb};
use crate::weights::even_share;

impl Layout {
    /// Opens an agent's round and writes its messages. It takes the `unicasts` if it sends them.
    pub(super) fn send(
        &self,
        cx: &mut Context<'_>,
        out: &mut Outbox<'_>,
        mut agent: AgentData<'_>,
        unicasts: &mut Vec<Unicast>,
        arena: &Bump,
    ) {
        agent.round.open(cx.out_degree());
        agent.round.weights = cx.world.weights_place(cx.agent);
        if self.is_empty() {
            return;
        }
        if self.kept > 0 {
            self.pick_mask(cx, &mut agent);
        }
        if self.by_link {
            self.send_by_link(cx, out, agent, std::mem::take(unicasts), arena);
        } else {
            self.broadcast(cx, out, agent);
        }
    }

    fn broadcast(&self, cx: &mut Context<'_>, out: &mut Outbox<'_>, mut agent: AgentData<'_>) {
        let body = out.open(out.links_to(To::All), self.label, self.shape(), self.bits);
        body.coordinates.copy_from_slice(agent.mask);
        let degree = cx.out_degree();
        for field in &self.fields {
            let own = &agent.state[field.place.clone()];
            let factor = if field.verb == Verb::Push { even_share(degree) } else { 1.0 };
            let sent = &mut body.values[field.sent.clone()];
            field.encode(cx, own, factor, &mut agent, sent);
            if field.verb == Verb::Push && field.encoding == Encoding::Quantised {
                field.book_rounding(cx, own, factor, sent, degree as f64);
            }
        }
    }

    fn pick_mask(&self, cx: &mut Context<'_>, agent: &mut AgentData<'_>) {
        let codec = &cx.world.rules.codec;
        if codec.ranks() {
            return self.pick_largest(cx, agent);
        }
        let turn = cx.turn();
        codec.pick(agent.mask, &mut cx.thread.picker, &mut cx.local.rng, turn);
    }

    /// top-k ranks a coordinate by how far it has moved since it was last sent, or for a pushed
    /// variable by its size. Ranked by |x|, a state's small coordinates would never be sent.
    fn pick_largest(&self, cx: &mut Context<'_>, agent: &mut AgentData<'_>) {
        let masked = || self.fields.iter().filter(|field| field.encoding == Encoding::Masked);
        let mut scores = std::mem::take(&mut cx.thread.picker.scores);
        scores.clear();
        scores.resize(cx.dim(), 0.0);
        for field in masked() {
            let own = &agent.state[field.place.clone()];
            let known = sized(&mut agent.memory.of(field.index).public, own.len());
            for ((score, own), known) in scores.iter_mut().zip(own).zip(known) {
                *score += (own - *known).abs();
            }
        }
        cx.world.rules.codec.pick_highest(agent.mask, &mut cx.thread.picker, |m| scores[m]);
        cx.thread.picker.scores = scores;
        for field in masked().filter(|field| field.verb != Verb::Push && cx.out_degree() > 0) {
            let own = &agent.state[field.place.clone()];
            let known = &mut agent.memory.of(field.index).public;
            agent.mask.iter().for_each(|&m| known[m as usize] = own[m as usize]);
        }
    }
}

impl Field {
    /// Writes `factor` times a variable in the field's encoding.
    pub(super) fn encode(
        &self,
        cx: &mut Context<'_>,
        own: &[f64],
        factor: f64,
        agent: &mut AgentData<'_>,
        sent: &mut [f64],
    ) {
        if self.encoding == Encoding::Differences {
            let public = sized(&mut agent.memory.of(self.index).public, own.len());
            sent.copy_from_slice(own);
            add_scaled(sent, -1.0, public);
            cx.compress(sent);
            if self.contractive {
                scale(sent, cx.contraction_factor());
            }
            return add_scaled(public, 1.0, sent);
        }
        match self.mask(agent.mask) {
            [] => sent.iter_mut().zip(own).for_each(|(sent, own)| *sent = self.round(factor * own)),
            mask => sent
                .iter_mut()
                .zip(mask)
                .for_each(|(sent, &m)| *sent = self.round(factor * own[m as usize])),
        }
        if self.encoding == Encoding::Quantised {
            cx.compress(sent);
            if self.verb == Verb::Mix {
                sized(&mut agent.memory.of(self.index).public, own.len()).copy_from_slice(sent);
            }
        }
    }

    /// Nothing carries a quantiser's error in a share, so on each of `links` it is destroyed.
    pub(super) fn book_rounding(
        &self,
        cx: &mut Context<'_>,
        own: &[f64],
        share: f64,
        sent: &[f64],
        links: f64,
    ) {
        if self.booked.is_some() {
            let book = cx.account.book(Book::Rounding, own.len());
            (0..own.len()).for_each(|m| book[m] += links * (share * own[m] - sent[m]));
        }
    }
}
