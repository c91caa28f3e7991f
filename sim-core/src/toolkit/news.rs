//! Which entries of a message are news: not superseded by a later message of their sender.

use super::letters::Letter;
use super::memory::sized;
use super::plan::{Form, Lane};
use crate::agent::Context;

/// Whether a message is later than the `newest` one that held some entry, which it then becomes.
#[inline(always)]
pub(super) fn supersedes(serial: u64, newest: &mut u64) -> bool {
    serial > std::mem::replace(newest, serial.max(*newest))
}

/// One of two numbers. Whether an entry is `fresh` cannot be foreseen, so this does not branch on it.
#[inline(always)]
pub(super) fn if_fresh(fresh: bool, new: f64, otherwise: f64) -> f64 {
    f64::from_bits(std::hint::select_unpredictable(fresh, new.to_bits(), otherwise.to_bits()))
}

/// What an agent has heard of one lane.
pub(super) struct News<'a> {
    /// Empty where every message is news.
    pub newest: &'a mut [u64],
    /// The entries for each port.
    pub stride: usize,
}

impl<'a> News<'a> {
    pub fn new(newest: &'a mut Vec<u64>, lane: &Lane, cx: &Context<'_>) -> Self {
        let stride = if lane.form == Form::Masked { lane.place.len() } else { 1 };
        Self { newest: sized(newest, cx.in_ports() * stride), stride }
    }

    /// For a lane without a mask.
    #[inline(always)]
    pub fn is_news(&mut self, letter: &Letter<'_>) -> bool {
        self.newest.get_mut(letter.port).is_none_or(|newest| supersedes(letter.serial, newest))
    }

    /// For a lane with one.
    #[inline(always)]
    pub fn entries<'e>(&'e mut self, lane: &Lane, letter: &Letter<'e>) -> Entries<'e> {
        let own = letter.port * self.stride..(letter.port + 1) * self.stride;
        Entries {
            mask: letter.mask,
            values: &letter.values[lane.sent.clone()],
            serial: letter.serial,
            newest: self.newest.get_mut(own),
        }
    }

    /// Replaces entries of `copy` with those of the letter that are news.
    pub fn overwrite(&mut self, lane: &Lane, letter: &Letter<'_>, copy: &mut [f64]) {
        if lane.form == Form::Masked {
            let entries = self.entries(lane, letter);
            entries
                .for_each(copy.len(), |m, value, fresh| copy[m] = if_fresh(fresh, value, copy[m]));
        } else if self.is_news(letter) {
            copy.copy_from_slice(&letter.values[lane.sent.clone()]);
        }
    }
}

/// One message's values of a masked lane.
pub(super) struct Entries<'a> {
    mask: &'a [u32],
    values: &'a [f64],
    serial: u64,
    newest: Option<&'a mut [u64]>,
}

impl Entries<'_> {
    /// Calls `visit` with each one's coordinate, which is below `length`, its value, and whether it
    /// is news.
    #[inline(always)]
    pub fn for_each(self, length: usize, mut visit: impl FnMut(usize, f64, bool)) {
        let entries = self.mask.iter().map(|&m| m as usize).zip(self.values);
        let Some(newest) = self.newest else {
            for (m, &value) in entries {
                visit(m, value, true);
            }
            return;
        };
        let newest = &mut newest[..length];
        for (m, &value) in entries {
            visit(m, value, supersedes(self.serial, &mut newest[m]));
        }
    }

    /// Adds the news to `sums`, and counts them.
    #[inline(never)]
    pub fn add_and_count(self, sums: &mut [f64], counts: &mut [f64]) {
        let counts = &mut counts[..sums.len()];
        self.for_each(sums.len(), |m, value, fresh| {
            sums[m] += if_fresh(fresh, value, 0.0);
            counts[m] += f64::from(fresh);
        });
    }

    /// [`take_gains`](Self::take_gains), and [`add_and_count`](Self::add_and_count) of the same
    /// message's `states`, whose news lie on the same coordinates.
    #[inline(never)]
    pub fn take_gains_and_states(
        self,
        states: &[f64],
        totals: &mut [f64],
        gains: &mut [f64],
        sums: &mut [f64],
        counts: &mut [f64],
    ) {
        let length = totals.len();
        let gains = &mut gains[..length];
        let sums = &mut sums[..length];
        let counts = &mut counts[..length];
        let mut states = states.iter();
        self.for_each(length, |m, total, fresh| {
            let total = if_fresh(fresh, total, totals[m]);
            gains[m] += total - std::mem::replace(&mut totals[m], total);
            sums[m] += if_fresh(fresh, states.next().copied().unwrap_or_default(), 0.0);
            counts[m] += f64::from(fresh);
        });
    }

    /// Replaces running `totals` with the news, and adds what they gained to `gains`.
    #[inline(never)]
    pub fn take_gains(self, totals: &mut [f64], gains: &mut [f64]) {
        let gains = &mut gains[..totals.len()];
        self.for_each(totals.len(), |m, total, fresh| {
            let total = if_fresh(fresh, total, totals[m]);
            gains[m] += total - std::mem::replace(&mut totals[m], total);
        });
    }
}
