//! The second half of a round: from the messages that arrived to each variable's result.

use bumpalo::Bump;
use dinosim_support::lanes::{assign, assign_all, widest};
use dinosim_support::vector::add_scaled;

use super::letters::{Letter, Letters};
use super::memory::{CLOSED, Post, Remembered, for_places, sized};
use super::news::{News, if_fresh};
use super::plan::{Form, Lane, Plan, Way};
use super::running_sums::RunningSums;
use super::send::rounded;
use super::variable::Verb;
use crate::agent::{Account, Context};
use crate::weights::even_share;

/// A neighbour's own vector of an exchanged or addressed variable.
pub(super) struct Heard<'a> {
    pub variable: usize,
    pub sender: usize,
    pub values: &'a mut [f64],
}

/// One lane's work in one round.
struct Reception<'a, 'c> {
    lane: &'a Lane,
    cx: &'a Context<'c>,
    letters: &'a Letters<'a>,
    own: &'a [f64],
    /// The degree with which the agent sent.
    degree: usize,
}

impl Reception<'_, '_> {
    fn news<'m>(&self, newest: &'m mut Vec<u64>) -> News<'m> {
        match self.letters.in_order && !self.lane.remembers {
            true => News { newest: &mut [], stride: 1 },
            false => News::new(newest, self.lane, self.cx),
        }
    }

    fn given_weight(&self, port: usize) -> Option<f64> {
        let world = self.cx.world;
        world.rules.weights.given(world.graph.in_slots(self.cx.agent).start + port)
    }

    fn mixing_weight(&self, letter: &Letter<'_>) -> f64 {
        let world = self.cx.world;
        let slot = world.graph.in_slots(self.cx.agent).start + letter.port;
        world.rules.weights.mixing(slot, self.degree.max(letter.degree))
    }

    /// Adds every increment that arrived to the copy of its sender.
    #[inline(always)]
    fn update_copies<'m>(&self, copies: &'m mut Vec<f64>) -> &'m [f64] {
        let length = self.own.len();
        let copies = sized(copies, self.cx.in_ports() * length);
        for letter in self.letters.all {
            add_scaled(
                &mut copies[letter.port * length..][..length],
                1.0,
                &letter.values[self.lane.sent.clone()],
            );
        }
        copies
    }

    /// Writes v + γ Σ_j w_ij (v_j − v_i), over the neighbours that were heard from.
    #[inline(always)]
    fn mix(&self, remembered: &mut Remembered, out: &mut [f64]) {
        let Self { lane, own, .. } = *self;
        let mut news = self.news(&mut remembered.newest);
        // Both ends must subtract the same two numbers, or their moves would not cancel.
        let known =
            if matches!(lane.form, Form::Differences | Form::Quantised) && lane.verb == Verb::Mix {
                &remembered.public[..]
            } else {
                own
            };
        // Until it has sent anything, an agent has no public copy, and does not move.
        let has_sent = !known.is_empty();
        let single = lane.single;
        let copies = if lane.form == Form::Differences {
            self.update_copies(&mut remembered.copies)
        } else {
            &[]
        };
        out.fill(0.0);
        for letter in self.letters.all {
            let weight = self.mixing_weight(letter);
            if lane.form == Form::Masked {
                news.entries(lane, letter).for_each(own.len(), |m, theirs, fresh| {
                    out[m] += if_fresh(fresh, weight * (theirs - rounded(known[m], single)), 0.0)
                });
            } else if news.is_news(letter) && has_sent {
                let theirs = copies.get(letter.port * own.len()..(letter.port + 1) * own.len());
                let theirs = theirs.unwrap_or(&letter.values[lane.sent.clone()]);
                assign(out, [theirs, known], |sum, [theirs, known]| {
                    sum + weight * (theirs - rounded(known, single))
                });
            }
        }
        let damping = lane.damping;
        assign(out, [own], |sum, [own]| own + damping * sum);
    }

    #[inline(always)]
    fn pull(&self, remembered: &mut Remembered, out: &mut [f64], scratch: &Bump) {
        let lane = self.lane;
        let mut news = self.news(&mut remembered.newest);
        out.copy_from_slice(self.own);
        if lane.form == Form::Masked {
            let counts = scratch.alloc_slice_fill_copy(out.len(), 1.0);
            for letter in self.letters.all {
                news.entries(lane, letter).add_and_count(out, counts);
            }
            return assign(out, [counts], |sum, [count]| sum / count);
        }
        let mut count = 1.0;
        for letter in self.letters.all {
            if news.is_news(letter) {
                add_scaled(out, 1.0, &letter.values[lane.sent.clone()]);
                count += 1.0;
            }
        }
        assign(out, [], |sum, []| sum / count);
    }

    /// Pulls the last value heard from each neighbour, unless its link has been written off.
    fn pull_remembered(
        &self,
        plan: &Plan,
        remembered: &mut Remembered,
        out: &mut [f64],
        scratch: &Bump,
    ) {
        let world = self.cx.world;
        let length = out.len();
        let mut news = self.news(&mut remembered.newest);
        let copies = sized(&mut remembered.copies, self.cx.in_ports() * length);
        for letter in self.letters.all {
            news.overwrite(self.lane, letter, &mut copies[letter.port * length..][..length]);
        }
        let counts = scratch.alloc_slice_fill_copy(length, 1.0);
        out.fill(0.0);
        for (port, slot) in world.graph.in_slots(self.cx.agent).enumerate() {
            if plan.forget_after.is_some_and(|span| {
                world.links.is_doubted_for(world.graph.link_in(slot), span, world.now)
            }) {
                continue;
            }
            let given = self.given_weight(port);
            for m in (0..length).filter(|m| news.newest[port * news.stride + m % news.stride] > 0) {
                out[m] += given.unwrap_or(1.0) * (copies[port * length + m] - self.own[m]);
                counts[m] += f64::from(given.is_none());
            }
        }
        (0..length).for_each(|m| out[m] = self.own[m] + out[m] / counts[m]);
    }

    /// Adds the shares that arrived to what the agent kept, which `out` holds.
    #[inline(always)]
    fn collect(&self, remembered: &mut Remembered, out: &mut [f64]) {
        let lane = self.lane;
        if lane.reliable {
            let sums = remembered.sums.get_or_insert_with(|| RunningSums::new(self.cx, out.len()));
            let mut news = self.news(&mut remembered.newest);
            for letter in self.letters.all {
                let (totals, counts) = sums.received(letter.port);
                if !counts {
                    news.overwrite(lane, letter, totals);
                } else if lane.form == Form::Masked {
                    news.entries(lane, letter).take_gains(totals, out);
                } else if news.is_news(letter) {
                    let sent = &letter.values[lane.sent.clone()];
                    assign_all([out, totals], [sent], |[sum, old], [new]| [sum + (new - old), new]);
                }
            }
        } else if lane.form == Form::Differences {
            let copies = self.update_copies(&mut remembered.copies);
            for letter in self.letters.all {
                let share = self.given_weight(letter.port).unwrap_or(even_share(letter.degree));
                add_scaled(out, share, &copies[letter.port * out.len()..]);
            }
        } else {
            for letter in self.letters.all {
                let shares = &letter.values[lane.sent.clone()];
                match lane.mask(letter.mask) {
                    [] => add_scaled(out, 1.0, shares),
                    mask => {
                        mask.iter().zip(shares).for_each(|(&m, share)| out[m as usize] += share)
                    }
                }
            }
        }
    }

    /// [`collect`](Self::collect) over running sums, and [`pull`](Self::pull) of a lane on the same
    /// mask. `means` start as the agent's own values.
    #[inline(always)]
    fn pull_and_collect(
        &self,
        pulled: &Lane,
        remembered: &mut Remembered,
        means: &mut [f64],
        mass: &mut [f64],
        scratch: &Bump,
    ) {
        let mut news = self.news(&mut remembered.newest);
        let sums = remembered.sums.get_or_insert_with(|| RunningSums::new(self.cx, mass.len()));
        let counts = scratch.alloc_slice_fill_copy(means.len(), 1.0);
        for letter in self.letters.all {
            let (totals, is_counted) = sums.received(letter.port);
            let gains = if is_counted {
                &mut *mass
            } else {
                scratch.alloc_slice_fill_copy(mass.len(), 0.0)
            };
            let states = &letter.values[pulled.sent.clone()];
            news.entries(self.lane, letter)
                .take_gains_and_states(states, totals, gains, means, counts);
        }
        assign(means, [counts], |sum, [count]| sum / count);
    }

    /// Each sender's newest vector.
    fn hear<'s>(&self, remembered: &mut Remembered, heard: &mut Vec<Heard<'s>>, scratch: &'s Bump) {
        let lane = self.lane;
        let mut news = self.news_of_whole(&mut remembered.newest);
        let addressed = lane.verb == Verb::Address;
        for letter in
            self.letters.all.iter().filter(|letter| !addressed || !letter.parcel.is_empty())
        {
            if !news.is_news(letter) {
                continue;
            }
            let values = scratch.alloc_slice_copy(if addressed { letter.parcel } else { self.own });
            if !addressed {
                let sent = &letter.values[lane.sent.clone()];
                values.fill(0.0);
                for_places(lane.mask(letter.mask), sent.len(), |place, m| values[m] = sent[place]);
            }
            heard.push(Heard { variable: lane.index, sender: letter.sender, values });
        }
    }

    fn news_of_whole<'m>(&self, newest: &'m mut Vec<u64>) -> News<'m> {
        let ports = if self.letters.in_order { 0 } else { self.cx.in_ports() };
        News { newest: if ports == 0 { &mut [] } else { sized(newest, ports) }, stride: 1 }
    }
}

impl Plan {
    /// Adds to `sum` what this round's messages have taken of a pushed variable, times `factor`.
    #[inline(always)]
    pub(super) fn add_given(
        &self,
        lane: &Lane,
        own: &[f64],
        slip: &[u32],
        remembered: Option<&Remembered>,
        sum: &mut [f64],
        factor: f64,
    ) {
        let degree = f64::from(slip[0]);
        let fraction = even_share(slip[0] as usize);
        match (remembered, lane.form) {
            (Some(remembered), _) if self.by_link => add_scaled(sum, factor, &remembered.given),
            (Some(remembered), Form::Differences) => {
                add_scaled(sum, factor * (1.0 - fraction), &remembered.public)
            }
            _ => for_places(lane.mask(&slip[1..][..self.kept]), own.len(), |_, m| {
                sum[m] += factor * degree * rounded(fraction * own[m], lane.single);
            }),
        }
    }

    /// Writes what the agent has kept of a pushed variable.
    #[inline(always)]
    fn keep_share(
        &self,
        lane: &Lane,
        own: &[f64],
        slip: &[u32],
        remembered: &Remembered,
        out: &mut [f64],
    ) {
        if !self.by_link
            && !self.pulls_and_pushes
            && matches!(lane.form, Form::Exact | Form::Quantised)
        {
            let fraction = even_share(slip[0] as usize);
            return assign(out, [own], |_, [own]| fraction * own);
        }
        out.copy_from_slice(own);
        self.add_given(lane, own, slip, Some(remembered), out, -1.0);
    }

    /// Writes each lane's result at its place in `results`, and returns the neighbours' own vectors.
    pub(super) fn receive<'s>(
        &self,
        cx: &mut Context<'_>,
        letters: &Letters<'_>,
        state: &[f64],
        results: &mut [f64],
        post: Post<'_>,
        scratch: &'s Bump,
    ) -> Vec<Heard<'s>> {
        widest(
            #[inline(always)]
            || match self.way {
                Way::PullBesideSums => {
                    self.receive_beside_sums(cx, letters, state, results, post, scratch);
                    Vec::new()
                }
                _ => self.receive_lanes(cx, letters, state, results, post, scratch),
            },
        )
    }

    #[inline(always)]
    fn receive_beside_sums(
        &self,
        cx: &mut Context<'_>,
        letters: &Letters<'_>,
        state: &[f64],
        results: &mut [f64],
        post: Post<'_>,
        scratch: &Bump,
    ) {
        let [pulled, pushed] = [&self.lanes[0], &self.lanes[1]];
        let [means, mass] = results
            .get_disjoint_mut([pulled.place.clone(), pushed.place.clone()])
            .expect("variables do not overlap");
        let own = &state[pushed.place.clone()];
        let remembered = post.memory.get_or_insert_default().of(pushed.index);
        means.copy_from_slice(&state[pulled.place.clone()]);
        self.keep_share(pushed, own, post.slip, remembered, mass);
        let reception = Reception { lane: pushed, cx, letters, own, degree: post.slip[0] as usize };
        reception.pull_and_collect(pulled, remembered, means, mass, scratch);
        book(pushed, cx.account, cx.world.dim, own, mass);
        post.slip[0] = CLOSED;
    }

    #[inline(always)]
    fn receive_lanes<'s>(
        &self,
        cx: &mut Context<'_>,
        letters: &Letters<'_>,
        state: &[f64],
        results: &mut [f64],
        post: Post<'_>,
        scratch: &'s Bump,
    ) -> Vec<Heard<'s>> {
        let mut heard = Vec::new();
        let degree = post.slip[0] as usize;
        let remembers = !letters.in_order
            || post.memory.is_some()
            || self
                .lanes
                .iter()
                .any(|lane| lane.remembers || lane.reliable || lane.form == Form::Differences);
        let mut nothing = Remembered::default();
        for lane in self.lanes.iter().chain(&self.addressed) {
            let own = &state[lane.place.clone()];
            let out = &mut results[lane.place.clone()];
            let remembered = if remembers {
                post.memory.get_or_insert_default().of(lane.index)
            } else {
                &mut nothing
            };
            let reception = Reception { lane, cx, letters, own, degree };
            match lane.verb {
                Verb::Pull if lane.remembers => {
                    reception.pull_remembered(self, remembered, out, scratch)
                }
                Verb::Pull if !cx.world.rules.weights.are_given() => {
                    reception.pull(remembered, out, scratch)
                }
                Verb::Mix | Verb::Pull => reception.mix(remembered, out),
                Verb::Push => {
                    self.keep_share(lane, own, post.slip, remembered, out);
                    reception.collect(remembered, out);
                }
                Verb::Exchange | Verb::Address => {
                    out.copy_from_slice(own);
                    reception.hear(remembered, &mut heard, scratch);
                }
                Verb::Keep | Verb::Pair => out.copy_from_slice(own),
            }
            book(lane, cx.account, cx.world.dim, own, out);
        }
        post.slip[0] = CLOSED;
        heard
    }
}

#[inline(always)]
pub(super) fn book(lane: &Lane, account: &mut Account, dim: usize, own: &[f64], result: &[f64]) {
    if let Some((book, offset)) = lane.booked {
        book_change(&mut account.book(book, dim)[offset..][..own.len()], own, result);
    }
}

/// Adds what a round took from a variable to the ledger's `entries`.
#[inline(always)]
pub(super) fn book_change(entries: &mut [f64], own: &[f64], result: &[f64]) {
    assign(entries, [own, result], |entry, [own, result]| entry + (own - result));
}
