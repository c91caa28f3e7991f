//! What the engine lends to a batch of agents, for one call.

use std::ops::Range;

use bumpalo::Bump;

use super::account::Account;
use super::context::Context;
use super::world::{Local, PerThread, World};

/// Memory that lasts for one call at most.
#[derive(Default)]
pub(crate) struct Scratch {
    pub arena: Bump,
    /// For the verbs' results, and a method's first few temporary vectors.
    pub vectors: Vec<f64>,
}

/// What one thread works with.
#[derive(Default)]
pub(crate) struct Worker {
    pub thread: PerThread,
    pub scratch: Scratch,
}

/// What the contexts of a batch's agents are made of.
pub(crate) struct Call<'a> {
    pub world: &'a World<'a>,
    /// The number of the batch's first agent.
    pub first: usize,
    pub locals: &'a mut [Local],
    pub account: &'a mut Account,
    pub thread: &'a mut PerThread,
}

impl Call<'_> {
    /// For some of its agents, whose indices then count from 0.
    pub fn of(&mut self, indices: Range<usize>) -> Call<'_> {
        Call {
            world: self.world,
            first: self.first + indices.start,
            locals: &mut self.locals[indices],
            account: self.account,
            thread: self.thread,
        }
    }

    #[inline]
    pub fn context(&mut self, index: usize) -> Context<'_> {
        Context {
            world: self.world,
            agent: self.first + index,
            local: &mut self.locals[index],
            thread: self.thread,
            account: self.account,
        }
    }
}
