//! What each verb makes of a round's messages, one file a verb. `aggregate` stands in for mix and pull.

mod aggregate;
mod exchange;
mod mix;
mod pair;
mod pull;
mod push;
mod robust;

use dinosim_support::vector::add_scaled;

pub(crate) use self::exchange::Heard;
use super::backlog::{Received, RoundMessages};
use super::freshness::Freshness;
use super::layout::{Encoding, Field, Layout};
use super::memory::{Round, sized};
use crate::agent::Context;
use crate::toolkit::api::Verb;
use crate::weights::Weights;

/// All that a verb reads, for one variable of one agent in one round.
pub(super) struct Reception<'a, 'c> {
    pub layout: &'a Layout,
    pub field: &'a Field,
    pub cx: &'a Context<'c>,
    pub messages: &'a RoundMessages<'a>,
    /// The variable, as it was sent.
    pub own: &'a [f64],
    pub round: Round,
    /// That of the agent's own message.
    pub mask: &'a [u32],
}

impl Reception<'_, '_> {
    /// What a message holds of the variable.
    fn values<'m>(&self, message: &Received<'m>) -> &'m [f64] {
        &message.values[self.field.sent.clone()]
    }

    fn freshness<'m>(&self, newest: &'m mut Vec<u64>) -> Freshness<'m> {
        if self.messages.in_order && !self.field.remembers {
            Freshness::always()
        } else {
            Freshness::of_field(newest, self.cx.in_ports(), self.field)
        }
    }

    /// The number of an in-port's link among those of the weights.
    fn slot(&self, port: usize) -> usize {
        self.cx.world.graph.in_slots(self.cx.agent).start + port
    }

    /// Those that held when the round began.
    fn weights(&self) -> &Weights {
        self.cx.world.rules.weights.at(self.round.weights)
    }

    fn mixing_weight(&self, message: &Received<'_>) -> f64 {
        let larger_degree = message.degree.max(self.round.degree as usize);
        self.weights().mixing(self.slot(message.port), larger_degree)
    }

    /// What a neighbour's value is compared with. In a mix both ends must subtract the same two numbers,
    /// or their moves would not cancel. It is empty while the agent has sent nothing of a `public` copy.
    fn known<'m>(&'m self, public: &'m [f64]) -> &'m [f64] {
        let is_lossy = matches!(self.field.encoding, Encoding::Differences | Encoding::Quantised);
        if is_lossy && self.field.verb == Verb::Mix { public } else { self.own }
    }

    /// An in-port's weight, if a file gives the weights.
    fn given_weight(&self, port: usize) -> Option<f64> {
        self.weights().given(self.slot(port))
    }

    /// Adds every difference that arrived to the public copy of its sender.
    fn update_copies<'m>(&self, copies: &'m mut Vec<f64>) -> &'m [f64] {
        let length = self.own.len();
        let copies = sized(copies, self.cx.in_ports() * length);
        for message in self.messages.all {
            add_scaled(&mut copies[message.port * length..][..length], 1.0, self.values(message));
        }
        copies
    }
}
