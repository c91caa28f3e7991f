//! Pushing: the share that the agent kept, plus the shares that arrived.

use dinosim_support::vector::add_scaled;

use super::Reception;
use crate::toolkit::runtime::freshness::if_fresh;
use crate::toolkit::runtime::layout::{Encoding, Field, Layout};
use crate::toolkit::runtime::memory::{Remembered, Round, for_places};
use crate::toolkit::runtime::running_sums::RunningSums;
use crate::weights::even_share;

impl Reception<'_, '_> {
    pub fn push(&self, remembered: &mut Remembered, out: &mut [f64]) {
        self.keep_share(remembered, out);
        if self.field.reliable {
            self.add_gains(remembered, out);
        } else if self.field.encoding == Encoding::Differences {
            self.add_shares_of_copies(remembered, out);
        } else {
            self.add_shares(out);
        }
    }

    fn keep_share(&self, remembered: &Remembered, out: &mut [f64]) {
        let Self { layout, field, own, round, mask, .. } = *self;
        out.copy_from_slice(own);
        if layout.by_link || field.single || field.encoding == Encoding::Differences {
            // What went out was no even share, so the agent keeps the rest.
            layout.add_given(field, own, round, mask, Some(remembered), out, -1.0);
        } else {
            let share = even_share(round.degree as usize);
            for_places(field.mask(mask), own.len(), |_, m| out[m] = share * own[m]);
        }
    }

    fn add_shares(&self, out: &mut [f64]) {
        for message in self.messages.all {
            let shares = self.values(message);
            match self.field.mask(message.mask) {
                [] => add_scaled(out, 1.0, shares),
                mask => mask.iter().zip(shares).for_each(|(&m, share)| out[m as usize] += share),
            }
        }
    }

    fn add_shares_of_copies(&self, remembered: &mut Remembered, out: &mut [f64]) {
        let copies = self.update_copies(&mut remembered.copies);
        for message in self.messages.all {
            let share = self.given_weight(message.port).unwrap_or(even_share(message.degree));
            add_scaled(out, share, &copies[message.port * out.len()..]);
        }
    }

    /// Adds what each sender's running sums have gained since they were last heard.
    fn add_gains(&self, remembered: &mut Remembered, out: &mut [f64]) {
        let field = self.field;
        let sums = remembered.sums.get_or_insert_with(|| RunningSums::new(self.cx, out.len()));
        let mut freshness = self.freshness(&mut remembered.newest);
        for message in self.messages.all {
            let (totals, is_counted) = sums.received(message.port);
            if !is_counted {
                freshness.overwrite(field, message, totals);
            } else if field.encoding == Encoding::Masked {
                freshness.for_entries(field, message, |m, total, fresh| {
                    let total = if_fresh(fresh, total, totals[m]);
                    out[m] += total - totals[m];
                    totals[m] = total;
                });
            } else if freshness.is_fresh(message) {
                for ((sum, old), &new) in out.iter_mut().zip(totals).zip(self.values(message)) {
                    *sum += new - *old;
                    *old = new;
                }
            }
        }
    }
}

impl Layout {
    /// Adds to `sum` what a round's messages have taken of a pushed variable, times `factor`.
    #[expect(clippy::too_many_arguments, reason = "the ledger calls it without a context")]
    pub(in crate::toolkit::runtime) fn add_given(
        &self,
        field: &Field,
        own: &[f64],
        round: Round,
        mask: &[u32],
        remembered: Option<&Remembered>,
        sum: &mut [f64],
        factor: f64,
    ) {
        let degree = f64::from(round.degree);
        let share = even_share(round.degree as usize);
        match (remembered, field.encoding) {
            (Some(remembered), _) if self.by_link => add_scaled(sum, factor, &remembered.given),
            (Some(remembered), Encoding::Differences) => {
                add_scaled(sum, factor * (1.0 - share), &remembered.public);
            }
            _ => for_places(field.mask(mask), own.len(), |_, m| {
                sum[m] += factor * degree * field.round(share * own[m]);
            }),
        }
    }
}
