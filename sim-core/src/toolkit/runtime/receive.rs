//! The second half of a round: each variable's verb turns the round's messages into its result.

use bumpalo::Bump;
use dinosim_support::lanes::assign;

use super::backlog::RoundMessages;
use super::layout::{Encoding, Field, Layout};
use super::memory::{AgentData, Remembered};
use super::verbs::{Heard, Reception};
use crate::agent::{Account, Context};
use crate::toolkit::api::Verb;

impl Layout {
    /// Writes each field's result at its place in `results`, and returns the neighbours' own vectors.
    pub(super) fn receive<'s>(
        &self,
        cx: &mut Context<'_>,
        messages: &RoundMessages<'_>,
        agent: AgentData<'_>,
        results: &mut [f64],
        arena: &'s Bump,
    ) -> Vec<Heard<'s>> {
        let mut heard = Vec::new();
        for field in self.fields.iter().chain(&self.addressed) {
            let own = &agent.state[field.place.clone()];
            let out = &mut results[field.place.clone()];
            // The commonest methods remember nothing, and their agents should stay small.
            let mut nothing = Remembered::default();
            let remembers = !messages.in_order || !agent.memory.is_empty() || field.needs_memory();
            let remembered = if remembers { agent.memory.of(field.index) } else { &mut nothing };
            let reception = Reception {
                layout: self,
                field,
                cx,
                messages,
                own,
                round: *agent.round,
                mask: agent.mask,
            };
            match field.verb {
                Verb::Mix | Verb::Pull if cx.world.rules.aggregate.is_some() => {
                    let had_enough = reception.aggregate(remembered, out);
                    if cx.world.network.is_honest(cx.agent) && !agent.round.is_silent {
                        cx.account.aggregates[0] += 1;
                        cx.account.aggregates[1] += u64::from(!had_enough);
                    }
                }
                Verb::Mix => reception.mix(remembered, out),
                Verb::Pull => reception.pull(remembered, out, arena),
                Verb::Push => reception.push(remembered, out),
                Verb::Exchange | Verb::Address => {
                    out.copy_from_slice(own);
                    reception.hear(remembered, &mut heard, arena);
                }
                Verb::Keep | Verb::Pair => out.copy_from_slice(own),
            }
            field.book(cx.account, cx.world.dim, own, out);
        }
        agent.round.is_open = false;
        heard
    }
}

impl Field {
    fn needs_memory(&self) -> bool {
        self.remembers || self.reliable || self.encoding == Encoding::Differences
    }

    /// Enters in the ledger what a round took from the variable, if the ledger follows it.
    #[inline(always)]
    pub fn book(&self, account: &mut Account, dim: usize, own: &[f64], result: &[f64]) {
        if let Some((book, offset)) = self.booked {
            let entries = &mut account.book(book, dim)[offset..][..own.len()];
            assign(entries, [own, result], |entry, [own, result]| entry + (own - result));
        }
    }
}
