//! What the engine lends to a run of agents, for one call.

use bumpalo::Bump;

use super::account::Account;
use super::context::Context;
use super::world::{Desk, Local, World};

/// Memory that lasts for one call at most.
#[derive(Default)]
pub(crate) struct Scratch {
    pub arena: Bump,
    /// For results and the first few other vectors, which are quicker to hand out from here.
    pub vectors: Vec<f64>,
}

/// What one thread works with.
#[derive(Default)]
pub(crate) struct Worker {
    pub desk: Desk,
    pub scratch: Scratch,
}

/// Consecutive agents, each known by its seat from 0.
pub(crate) struct Room<'a> {
    pub world: &'a World<'a>,
    /// The number of the agent in seat 0.
    pub first: usize,
    pub locals: &'a mut [Local],
    pub account: &'a mut Account,
    pub desk: &'a mut Desk,
}

impl Room<'_> {
    #[inline(always)]
    pub fn context(&mut self, seat: usize) -> Context<'_> {
        Context {
            world: self.world,
            agent: self.first + seat,
            local: &mut self.locals[seat],
            desk: self.desk,
            account: self.account,
        }
    }
}
