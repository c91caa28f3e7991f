//! What one agent holds of the sum that the ledger follows.

use dinosim_support::lanes::widest;
use dinosim_support::vector::add_scaled;

use super::memory::{CLOSED, Memory};
use super::plan::{Followed, Plan};
use crate::agent::{Book, Holdings};
use crate::mail::Payload;

impl Followed {
    /// Adds the variables of some agents, whose `states` have `stride` numbers each.
    pub(super) fn add_variables(&self, states: &[f64], stride: usize, holdings: &mut Holdings) {
        holdings.conserved = self.conserved.or(holdings.conserved);
        widest(
            #[inline(always)]
            || {
                for state in states.chunks(stride.max(1)) {
                    for (place, offset) in &self.parts {
                        add_scaled(&mut holdings.nominal[*offset..], 1.0, &state[place.clone()]);
                    }
                }
            },
        );
    }
}

impl Plan {
    /// Adds what the agent has sent in an open round of this plan.
    pub(super) fn add_pending(
        &self,
        state: &[f64],
        slip: &[u32],
        memory: Option<&Memory>,
        holdings: &mut Holdings,
    ) {
        for lane in self.lanes.iter().filter(|_| slip[0] != CLOSED) {
            if let Some((Book::Shares, offset)) = lane.booked {
                let remembered = memory.and_then(|memory| memory.variables.get(lane.index));
                self.add_given(
                    lane,
                    &state[lane.place.clone()],
                    slip,
                    remembered,
                    &mut holdings.pending[offset..],
                    1.0,
                );
            }
        }
    }

    /// Adds the running sums of this plan's variables.
    pub(super) fn add_waiting(&self, memory: &Memory, holdings: &mut Holdings) {
        for lane in &self.lanes {
            let sums =
                memory.variables.get(lane.index).and_then(|remembered| remembered.sums.as_ref());
            if let (Some(sums), Some((_, offset))) = (sums, lane.booked) {
                sums.add_waiting(&mut holdings.waiting[offset..]);
            }
        }
    }
}

impl Memory {
    pub(super) fn add_unread(&self, holdings: &mut Holdings) {
        self.backlog
            .iter()
            .for_each(|(_, words)| Payload(words).add_carried(1.0, &mut holdings.unread));
    }
}
