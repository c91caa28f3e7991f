//! What one agent holds of the sum that the ledger follows.

use dinosim_support::vector::add_scaled;

use super::layout::{Followed, Layout};
use super::memory::{Memory, Round};
use crate::agent::{Book, Holdings};

impl Followed {
    /// Adds the variables of some agents, whose `states` have `stride` numbers each.
    pub(super) fn add_variables(&self, states: &[f64], stride: usize, holdings: &mut Holdings) {
        holdings.conserved = self.conserved.or(holdings.conserved);
        for state in states.chunks(stride.max(1)) {
            for (place, offset) in &self.parts {
                add_scaled(&mut holdings.nominal[*offset..], 1.0, &state[place.clone()]);
            }
        }
    }
}

impl Layout {
    /// Adds what the agent has sent in an open round of this layout.
    pub(super) fn add_pending(
        &self,
        state: &[f64],
        round: Round,
        mask: &[u32],
        memory: &Memory,
        holdings: &mut Holdings,
    ) {
        for field in &self.fields {
            if let Some((Book::Shares, offset)) = field.booked {
                let own = &state[field.place.clone()];
                let pending = &mut holdings.pending[offset..];
                self.add_given(field, own, round, mask, memory.get(field.index), pending, 1.0);
            }
        }
    }

    /// Adds the running sums of this layout's variables.
    pub(super) fn add_waiting(&self, memory: &Memory, holdings: &mut Holdings) {
        for field in &self.fields {
            let sums = memory.get(field.index).and_then(|remembered| remembered.sums.as_ref());
            if let (Some(sums), Some((_, offset))) = (sums, field.booked) {
                sums.add_waiting(&mut holdings.waiting[offset..]);
            }
        }
    }
}
