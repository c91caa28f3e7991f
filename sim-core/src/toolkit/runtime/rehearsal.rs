//! A built-in method on an objective that takes many agents' gradients in one call.
//!
//! A method asks for its gradient in the middle of its own arithmetic, so the points are not known
//! beforehand. A copy of the agents therefore runs first. It gets zeros, and all that is kept of it is
//! where each agent took its first gradient. The real agents then find theirs ready. A gradient that
//! was not foreseen is taken by itself, so no result rests on the copy.

use std::ops::Range;

use super::methods::MethodBatch;
use crate::agent::{Account, AgentBatch, Call, Estimates, Holdings, PerThread, Scratch};
use crate::message::{Mail, Message, Outbox, Part, Payload};

pub(crate) struct Rehearsed {
    real: Box<dyn MethodBatch>,
    /// It is dropped once it has foreseen a wrong point.
    copy: Option<Box<dyn MethodBatch>>,
    /// What the copy books, which is never read.
    account: Account,
}

type Phase<'a> = &'a mut dyn FnMut(&mut dyn MethodBatch, Range<usize>, &mut Call<'_>);

impl Rehearsed {
    pub fn new(real: Box<dyn MethodBatch>, copy: Box<dyn MethodBatch>) -> Self {
        Self { real, copy: Some(copy), account: Account::default() }
    }

    /// Runs the copy, and lists its gradients. It moves none of the agents' streams.
    fn rehearse(&mut self, indices: Range<usize>, call: &mut Call<'_>, phase: Phase<'_>) {
        let Some(copy) = &mut self.copy else { return };
        let locals = call.locals[indices.clone()].to_vec();
        let gradients = std::mem::take(&mut call.thread.gradients);
        let mut thread = PerThread { gradients, ..PerThread::default() };
        thread.gradients.start_listing();
        let mut own = Call {
            account: &mut self.account,
            thread: &mut thread,
            ..call.of(0..call.locals.len())
        };
        phase(&mut **copy, indices.clone(), &mut own);
        call.locals[indices].clone_from_slice(&locals);
        call.thread.gradients = thread.gradients;
    }

    fn perform(&mut self, indices: Range<usize>, call: &mut Call<'_>, phase: Phase<'_>) {
        let world = call.world;
        for first in indices.clone().step_by(world.gradients_at_once) {
            let part = first..indices.end.min(first + world.gradients_at_once);
            if let Some(copy) = &mut self.copy {
                copy.state().copy_agents(self.real.state(), part.clone());
                self.rehearse(part.clone(), call, phase);
                call.thread.gradients.evaluate(world.objective, world.rules.batch);
            }
            phase(&mut *self.real, part, call);
            self.copy.take_if(|_| call.thread.gradients.has_missed);
        }
    }
}

impl AgentBatch for Rehearsed {
    fn start(&mut self, index: usize, call: &mut Call<'_>, x: Vec<f64>, scratch: &mut Scratch) {
        let phase: Phase<'_> = &mut |batch, _, call| batch.start(index, call, x.clone(), scratch);
        self.perform(index..index + 1, call, phase);
    }

    fn prepare(&mut self, indices: Range<usize>, call: &mut Call<'_>, scratch: &mut Scratch) {
        self.perform(indices, call, &mut |batch, part, call| batch.prepare(part, call, scratch));
    }

    fn send(
        &mut self,
        indices: Range<usize>,
        call: &mut Call<'_>,
        out: &mut Outbox<'_>,
        scratch: &mut Scratch,
    ) {
        self.real.send(indices, call, out, scratch);
    }

    fn update(
        &mut self,
        indices: Range<usize>,
        call: &mut Call<'_>,
        mail: Mail<'_>,
        scratch: &mut Scratch,
    ) {
        self.perform(indices, call, &mut |batch, part, call| {
            batch.update(part, call, mail, scratch)
        });
    }

    fn receive(
        &mut self,
        index: usize,
        call: &mut Call<'_>,
        message: Message<'_>,
        out: &mut Outbox<'_>,
    ) {
        self.real.receive(index, call, message, out);
    }

    fn estimate(&self, index: usize) -> &[f64] {
        self.real.estimate(index)
    }

    fn estimates(&self) -> Option<Estimates<'_>> {
        self.real.estimates()
    }

    fn add_holdings(&self, indices: Range<usize>, holdings: &mut Holdings) {
        self.real.add_holdings(indices, holdings);
    }

    fn parts(&self, index: usize, message: Payload<'_>) -> Vec<Part> {
        self.real.parts(index, message)
    }

    fn broadcast_words(&self) -> Option<usize> {
        self.real.broadcast_words()
    }
}
