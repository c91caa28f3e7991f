//! Mixing: v + γ Σ_j w_ij (v_j − v_i), over the neighbours that were heard from.

use super::Reception;
use crate::toolkit::runtime::freshness::if_fresh;
use crate::toolkit::runtime::layout::Encoding;
use crate::toolkit::runtime::memory::Remembered;

impl Reception<'_, '_> {
    pub fn mix(&self, remembered: &mut Remembered, out: &mut [f64]) {
        let Self { field, own, .. } = *self;
        let mut freshness = self.freshness(&mut remembered.newest);
        let known = self.known(&remembered.public);
        let has_sent = !known.is_empty();
        let copies = (field.encoding == Encoding::Differences)
            .then(|| self.update_copies(&mut remembered.copies));
        out.fill(0.0);
        for message in self.messages.timely() {
            let weight = self.mixing_weight(message);
            let term = |theirs: f64, known: f64| weight * (theirs - field.round(known));
            if field.encoding == Encoding::Masked {
                freshness.for_entries(field, message, |m, theirs, fresh| {
                    out[m] += if_fresh(fresh, term(theirs, known[m]), 0.0);
                });
            } else if freshness.is_fresh(message) && has_sent {
                let theirs =
                    copies.map_or(self.values(message), |all| &all[message.port * own.len()..]);
                for ((sum, &theirs), &known) in out.iter_mut().zip(theirs).zip(known) {
                    *sum += term(theirs, known);
                }
            }
        }
        out.iter_mut().zip(own).for_each(|(sum, own)| *sum = own + field.damping * *sum);
    }
}
