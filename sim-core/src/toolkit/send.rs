//! The first half of a round: from an agent's variables to its messages.

use bumpalo::Bump;
use dinosim_support::vector::{add_scaled, scale};

use super::memory::{Post, Remembered, for_places, sized};
use super::plan::{Form, Lane, Plan};
use super::running_sums::RunningSums;
use super::variable::Verb;
use crate::agent::{Book, Context, Outbox};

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
        let fraction = 1.0 / (degree as f64 + 1.0);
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
    fn encode(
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
            if lane.verb == Verb::Mix {
                scale(sent, cx.codec().damping());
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

    /// Running sums, given weights and addressed variables differ from link to link.
    fn send_by_link(
        &self,
        cx: &mut Context<'_>,
        out: &mut Outbox<'_>,
        state: &[f64],
        mut post: Post<'_>,
        scratch: &Bump,
    ) {
        let world = cx.world;
        let common = scratch.alloc_slice_fill_copy(self.values, 0.0);
        // What it splits includes what it has just taken back from links that it wrote off.
        let mut settled = self.forget_after.map(|_| scratch.alloc_slice_copy(state));
        for lane in &self.lanes {
            if lane.verb != Verb::Push || lane.form == Form::Differences {
                self.encode(
                    lane,
                    cx,
                    &state[lane.place.clone()],
                    1.0,
                    &mut post,
                    &mut common[lane.sent.clone()],
                );
            }
            if lane.verb == Verb::Push {
                self.open_giving(lane, cx, &mut post);
                if let Some(settled) = &mut settled {
                    add_scaled(
                        &mut settled[lane.place.clone()],
                        -1.0,
                        &post.memory().of(lane.index).given,
                    );
                }
            }
        }
        let state = settled.as_deref().unwrap_or(state);
        let mask = &*scratch.alloc_slice_copy(&post.slip[1..][..self.kept]);
        let even_share = 1.0 / (cx.out_degree() as f64 + 1.0);
        let mut parcels = std::mem::take(&mut post.memory().parcels);
        for link in world.links.believed(world.graph, cx.agent) {
            let receiver = world.graph.ends(link).1;
            let parcel = parcels
                .iter_mut()
                .find(|parcel| parcel.0 == receiver)
                .map(|parcel| &mut parcel.1[..]);
            if parcel.is_none() && self.lanes.is_empty() {
                continue;
            }
            let parcel = parcel.unwrap_or_default();
            let bits = self.bits + self.encode_parcel(cx, parcel);
            let values =
                out.send_over(link..link + 1, self.label, mask, parcel.len() + self.values, bits);
            let (front, values) = values.split_at_mut(parcel.len());
            front.copy_from_slice(parcel);
            values.copy_from_slice(common);
            let share = world.rules.weights.given(world.graph.slot(link)).unwrap_or(even_share);
            let port = link - world.graph.out_links(cx.agent).start;
            for lane in self.lanes.iter().filter(|lane| lane.verb == Verb::Push) {
                let own = &state[lane.place.clone()];
                let sent = &mut values[lane.sent.clone()];
                match lane.reliable {
                    true => add_to_totals(
                        lane.mask(mask),
                        own,
                        share,
                        post.memory().of(lane.index),
                        port,
                        sent,
                    ),
                    false => self.give_share(lane, cx, own, share, &mut post, sent),
                }
            }
        }
    }

    fn open_giving(&self, lane: &Lane, cx: &Context<'_>, post: &mut Post<'_>) {
        let remembered = post.memory().of(lane.index);
        let given = sized(&mut remembered.given, lane.place.len());
        given.fill(0.0);
        if lane.reliable {
            let sums = remembered.sums.get_or_insert_with(|| RunningSums::new(cx, given.len()));
            self.forget_after.inspect(|&span| sums.review_links(cx, span, given));
        }
    }

    /// Writes one link's share of a variable, and notes that it is given.
    fn give_share(
        &self,
        lane: &Lane,
        cx: &mut Context<'_>,
        own: &[f64],
        share: f64,
        post: &mut Post<'_>,
        sent: &mut [f64],
    ) {
        if lane.form != Form::Differences {
            self.encode(lane, cx, own, share, post, sent);
        }
        let remembered = post.memory.get_or_insert_default().of(lane.index);
        match lane.form {
            Form::Differences => add_scaled(&mut remembered.given, share, &remembered.public),
            Form::Quantised => {
                add_scaled(&mut remembered.given, share, own);
                book_rounding(lane, cx, own, share, sent, 1.0);
            }
            _ => for_places(lane.mask(&post.slip[1..][..self.kept]), own.len(), |place, m| {
                remembered.given[m] += sent[place]
            }),
        }
    }

    /// Compresses what one neighbour alone gets, and returns its bits.
    fn encode_parcel(&self, cx: &mut Context<'_>, parcel: &mut [f64]) -> u64 {
        match &self.addressed {
            Some(lane) if !parcel.is_empty() && lane.form == Form::Exact => lane.bits,
            Some(lane) if !parcel.is_empty() && lane.form == Form::Single => {
                parcel.iter_mut().for_each(|value| *value = rounded(*value, true));
                lane.bits
            }
            Some(_) if !parcel.is_empty() => cx.compress(parcel),
            _ => 0,
        }
    }
}

#[inline]
fn add_to_totals(
    mask: &[u32],
    own: &[f64],
    share: f64,
    remembered: &mut Remembered,
    port: usize,
    sent: &mut [f64],
) {
    let Some(sums) = &mut remembered.sums else { return };
    let totals = sums.sent(port);
    for_places(mask, own.len(), |place, m| {
        sent[place] = totals[m] + share * own[m];
        // What the total really grew by: a small share loses digits in a large total.
        remembered.given[m] += sent[place] - totals[m];
        totals[m] = sent[place];
    });
}

/// Nothing carries a quantiser's error in a share, so on each of `links` it is destroyed.
fn book_rounding(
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
