//! Adding up the messages of one pulled and one pushed vector.

use super::news::{if_fresh, supersedes};
use crate::agent::Inbox;
use crate::mail::OfOneShape;

/// What one agent has of each coordinate so far.
pub(super) struct Totals<'a> {
    /// Of its own state and those that arrived.
    pub sums: &'a mut [f64],
    pub counts: &'a mut [i32],
    /// Of the share that it kept and those that arrived.
    pub mass: &'a mut [f64],
}

impl Totals<'_> {
    /// Tells the compiler that all three have one length, so that a coordinate is checked once.
    #[inline(always)]
    fn evened(self) -> Self {
        let dim = self.sums.len();
        Self { sums: self.sums, counts: &mut self.counts[..dim], mass: &mut self.mass[..dim] }
    }

    /// Adds a share, and a state if it is `fresh`.
    #[inline(always)]
    fn add(&mut self, m: usize, state: f64, share: f64, fresh: bool) {
        self.sums[m] += if_fresh(fresh, state, 0.0);
        self.counts[m] += i32::from(fresh);
        self.mass[m] += share;
    }

    /// Where each link has brought at most one message, newer than any before it and on a mask of
    /// `kept` coordinates. Those are taken `K` at a time.
    #[inline(always)]
    pub fn take_all<const K: usize>(self, messages: OfOneShape<'_>, kept: usize) {
        let mut totals = self.evened();
        for (mask, values) in messages.contents(kept, 2 * kept) {
            let (states, shares) = values.split_at(kept);
            for run in 0..kept / K {
                let mask = &mask.as_chunks::<K>().0[run];
                let states = &states.as_chunks::<K>().0[run];
                let shares = &shares.as_chunks::<K>().0[run];
                (0..K).for_each(|place| {
                    totals.add(mask[place] as usize, states[place], shares[place], true)
                });
            }
            for place in kept / K * K..kept {
                totals.add(mask[place] as usize, states[place], shares[place], true);
            }
        }
    }

    /// Takes every share, and those states that no later message of their sender has superseded.
    #[inline(never)]
    pub fn take_news(self, inbox: &Inbox<'_>, kept: usize, newest: &mut [u64]) {
        let mut totals = self.evened();
        let dim = totals.sums.len();
        for message in inbox.all() {
            let serial = message.sequence();
            if kept == 0 {
                let (states, shares) = message.values().split_at(dim);
                let fresh = supersedes(serial, &mut newest[message.port]);
                (0..dim).for_each(|m| totals.add(m, states[m], shares[m], fresh));
            } else {
                let newest = &mut newest[message.port * dim..][..dim];
                let Totals { sums, counts, mass } = &mut totals;
                take_entries(
                    sums,
                    counts,
                    mass,
                    newest,
                    serial,
                    message.payload.contents(kept, 2 * kept),
                );
            }
        }
    }
}

/// [`Totals::take_news`] for one message with a mask. On its own, the loop fits in the registers.
#[inline(never)]
fn take_entries(
    sums: &mut [f64],
    counts: &mut [i32],
    mass: &mut [f64],
    newest: &mut [u64],
    serial: u64,
    (mask, values): (&[u32], &[f64]),
) {
    let newest = &mut newest[..sums.len()];
    let mut totals = Totals { sums, counts, mass }.evened();
    let (states, shares) = values[..2 * mask.len()].split_at(mask.len());
    for (place, &m) in mask.iter().enumerate() {
        let fresh = supersedes(serial, &mut newest[m as usize]);
        totals.add(m as usize, states[place], shares[place], fresh);
    }
}
