//! Sending where each link gets a message of its own.

use bumpalo::Bump;
use dinosim_support::lanes::{assign_all, widest};
use dinosim_support::vector::add_scaled;

use super::memory::{Post, Remembered, for_places, sized};
use super::plan::{Form, Lane, Plan};
use super::running_sums::RunningSums;
use super::send::{book_rounding, rounded};
use super::variable::Verb;
use crate::agent::{Context, Outbox};
use crate::weights::even_share;

impl Plan {
    /// Running sums, given weights and addressed variables differ from link to link.
    pub(super) fn send_by_link(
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
        let fraction = even_share(cx.out_degree());
        let is_common = |lane: &&Lane| lane.verb != Verb::Push || lane.form == Form::Differences;
        let in_common = self.lanes.iter().rfind(is_common).map_or(0, |lane| lane.sent.end);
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
            if !parcel.is_empty() {
                front.copy_from_slice(parcel);
            }
            values[..in_common].copy_from_slice(&common[..in_common]);
            let share = world.rules.weights.given(world.graph.slot(link)).unwrap_or(fraction);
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

/// Adds a share of `own` to a link's running sums, and writes those.
#[inline(always)]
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
    let given = &mut remembered.given[..];
    if !mask.is_empty() {
        return add_on_mask(mask, own, share, totals, given, sent);
    }
    widest(
        #[inline(always)]
        || {
            assign_all([totals, given, sent], [own], |[total, given, _], [own]| {
                let [total, given] = grown(total, given, share * own);
                [total, given, total]
            })
        },
    );
}

/// A total and what has been given, after a share.
#[inline(always)]
fn grown(total: f64, given: f64, share: f64) -> [f64; 2] {
    let new = total + share;
    // What the total really grew by: a small share loses digits in a large total.
    [new, given + (new - total)]
}

#[inline(never)]
fn add_on_mask(
    mask: &[u32],
    own: &[f64],
    share: f64,
    totals: &mut [f64],
    given: &mut [f64],
    sent: &mut [f64],
) {
    let totals = &mut totals[..own.len()];
    let given = &mut given[..own.len()];
    for (sent, m) in sent.iter_mut().zip(mask.iter().map(|&m| m as usize)) {
        [totals[m], given[m]] = grown(totals[m], given[m], share * own[m]);
        *sent = totals[m];
    }
}
