//! The first half of a round: from an agent's variables to its messages.

use bumpalo::Bump;
use dinosim_support::vector::{add_scaled, scale};

use super::memory::{Post, sized};
use super::plan::{Form, Lane, Plan};
use super::variable::Verb;
use crate::agent::{Book, Context, Outbox};
use crate::weights::even_share;

impl Lane {
    /// The part of the message's mask that applies to it.
    #[inline(always)]
    pub(super) fn mask<'m>(&self, mask: &'m [u32]) -> &'m [u32] {
        if self.form == Form::Masked { mask } else { &[] }
    }
}

#[inline(always)]
pub(super) fn rounded(value: f64, single: bool) -> f64 {
    if single { f64::from(value as f32) } else { value }
}

impl Plan {
    pub(super) fn send(
        &self,
        cx: &mut Context<'_>,
        out: &mut Outbox<'_>,
        state: &[f64],
        mut post: Post<'_>,
        scratch: &Bump,
    ) {
        let degree = cx.out_degree();
        post.slip[0] = degree as u32;
        if self.is_silent() {
            return;
        }
        if self.kept > 0 {
            self.pick_mask(cx, state, &mut post);
        }
        if self.by_link {
            return self.send_by_link(cx, out, state, post, scratch);
        }
        let links = cx.world.graph.out_links(cx.agent);
        let values =
            out.send_over(links, self.label, &post.slip[1..][..self.kept], self.values, self.bits);
        let fraction = even_share(degree);
        for lane in &self.lanes {
            let factor = if lane.verb == Verb::Push { fraction } else { 1.0 };
            let sent = &mut values[lane.sent.clone()];
            self.encode(lane, cx, &state[lane.place.clone()], factor, &mut post, sent);
            if lane.verb == Verb::Push && lane.form == Form::Quantised {
                book_rounding(lane, cx, &state[lane.place.clone()], factor, sent, degree as f64);
            }
        }
    }

    /// Writes the round's mask on the slip.
    #[inline(always)]
    pub(super) fn pick_mask(&self, cx: &mut Context<'_>, state: &[f64], post: &mut Post<'_>) {
        let codec = &cx.world.rules.codec;
        if codec.ranks() {
            return self.pick_largest(cx, state, post);
        }
        let turn = cx.turn();
        codec.pick(&mut post.slip[1..][..self.kept], &mut cx.desk.picker, &mut cx.local.rng, turn);
    }

    /// top-k ranks a coordinate by how far it has moved since it was last sent, or for a pushed
    /// variable by its size. Ranked by |x|, a state's small coordinates would never be sent.
    fn pick_largest(&self, cx: &mut Context<'_>, state: &[f64], post: &mut Post<'_>) {
        let masked = || self.lanes.iter().filter(|lane| lane.form == Form::Masked);
        let mut news = std::mem::take(&mut cx.desk.picker.scores);
        news.clear();
        news.resize(cx.dim(), 0.0);
        for lane in masked() {
            let known = sized(&mut post.memory().of(lane.index).public, lane.place.len());
            for ((news, own), known) in news.iter_mut().zip(&state[lane.place.clone()]).zip(known) {
                *news += (own - *known).abs();
            }
        }
        let mask = &mut post.slip[1..][..self.kept];
        cx.world.rules.codec.pick_highest(mask, &mut cx.desk.picker, |m| news[m]);
        cx.desk.picker.scores = news;
        for lane in masked().filter(|lane| lane.verb != Verb::Push && cx.out_degree() > 0) {
            let known = &mut post.memory.get_or_insert_default().of(lane.index).public;
            mask.iter().for_each(|&m| known[m as usize] = state[lane.place.start + m as usize]);
        }
    }

    /// Writes `factor` times a variable in its lane's form.
    pub(super) fn encode(
        &self,
        lane: &Lane,
        cx: &mut Context<'_>,
        own: &[f64],
        factor: f64,
        post: &mut Post<'_>,
        sent: &mut [f64],
    ) {
        if lane.form == Form::Differences {
            let public = sized(&mut post.memory().of(lane.index).public, own.len());
            sent.copy_from_slice(own);
            add_scaled(sent, -1.0, public);
            cx.compress(sent);
            if lane.contractive {
                scale(sent, cx.contraction_factor());
            }
            return add_scaled(public, 1.0, sent);
        }
        let single = lane.single;
        match lane.mask(&post.slip[1..][..self.kept]) {
            [] => sent
                .iter_mut()
                .zip(own)
                .for_each(|(sent, own)| *sent = rounded(factor * own, single)),
            mask => sent
                .iter_mut()
                .zip(mask)
                .for_each(|(sent, &m)| *sent = rounded(factor * own[m as usize], single)),
        }
        if lane.form == Form::Quantised {
            cx.compress(sent);
            if lane.verb == Verb::Mix {
                sized(&mut post.memory().of(lane.index).public, own.len()).copy_from_slice(sent);
            }
        }
    }
}

/// Nothing carries a quantiser's error in a share, so on each of `links` it is destroyed.
pub(super) fn book_rounding(
    lane: &Lane,
    cx: &mut Context<'_>,
    own: &[f64],
    share: f64,
    sent: &[f64],
    links: f64,
) {
    if lane.booked.is_some() {
        let book = cx.account.book(Book::Rounding, own.len());
        (0..own.len()).for_each(|m| book[m] += links * (share * own[m] - sent[m]));
    }
}
