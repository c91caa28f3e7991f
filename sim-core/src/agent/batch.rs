//! Agents as the engine calls them: many at a time, so that a call costs little beside a small update.

use std::ops::Range;

use super::account::Holdings;
use super::behaviour::Agent;
use super::call::{Call, Scratch};
use super::context::Context;
use crate::message::{Mail, Message, Outbox, Part, Payload};

/// Agents' estimates, where each starts a row of one array.
#[derive(Clone, Copy)]
pub(crate) struct Estimates<'a> {
    pub values: &'a [f64],
    pub stride: usize,
}

/// Consecutive agents of one algorithm, each known by its index from 0.
pub(crate) trait AgentBatch: Send {
    /// Adds the next agent, or starts one afresh.
    fn start(&mut self, index: usize, call: &mut Call<'_>, x: Vec<f64>, scratch: &mut Scratch);

    /// What agents do before they send, which may take time.
    fn prepare(&mut self, _indices: Range<usize>, _call: &mut Call<'_>, _scratch: &mut Scratch) {}

    fn send(
        &mut self,
        indices: Range<usize>,
        call: &mut Call<'_>,
        out: &mut Outbox<'_>,
        scratch: &mut Scratch,
    );

    fn update(
        &mut self,
        indices: Range<usize>,
        call: &mut Call<'_>,
        mail: Mail<'_>,
        scratch: &mut Scratch,
    );

    /// Hands an agent of a reactive algorithm a message that has just arrived.
    fn receive(
        &mut self,
        index: usize,
        call: &mut Call<'_>,
        message: Message<'_>,
        out: &mut Outbox<'_>,
    );

    fn estimate(&self, index: usize) -> &[f64];

    /// All estimates at once, if they lie in one array.
    fn estimates(&self) -> Option<Estimates<'_>> {
        None
    }

    fn add_holdings(&self, indices: Range<usize>, holdings: &mut Holdings);

    /// The variables in a message that an agent has just written.
    fn parts(&self, index: usize, message: Payload<'_>) -> Vec<Part>;

    /// The most words in a message of the coming round, if each agent sends at most one, and to all its links.
    fn broadcast_words(&self) -> Option<usize> {
        None
    }
}

/// A batch of [`Agent`]s.
pub(crate) struct BoxedAgents {
    pub start: fn(&mut Context<'_>, Vec<f64>) -> Box<dyn Agent>,
    pub agents: Vec<Box<dyn Agent>>,
}

impl AgentBatch for BoxedAgents {
    fn start(&mut self, index: usize, call: &mut Call<'_>, x: Vec<f64>, _: &mut Scratch) {
        let agent = (self.start)(&mut call.context(index), x);
        match self.agents.get_mut(index) {
            Some(old) => *old = agent,
            None => self.agents.push(agent),
        }
    }

    fn send(
        &mut self,
        indices: Range<usize>,
        call: &mut Call<'_>,
        out: &mut Outbox<'_>,
        _: &mut Scratch,
    ) {
        for index in indices {
            let cx = &mut call.context(index);
            out.set_sender(cx.agent, cx.round());
            self.agents[index].send(cx, out);
        }
    }

    fn update(
        &mut self,
        indices: Range<usize>,
        call: &mut Call<'_>,
        mail: Mail<'_>,
        _: &mut Scratch,
    ) {
        for index in indices {
            let cx = &mut call.context(index);
            self.agents[index].update(cx, &mail.inbox(cx.agent));
        }
    }

    fn receive(
        &mut self,
        index: usize,
        call: &mut Call<'_>,
        message: Message<'_>,
        out: &mut Outbox<'_>,
    ) {
        let cx = &mut call.context(index);
        out.set_sender(cx.agent, cx.round());
        self.agents[index].receive(cx, message, out);
    }

    fn estimate(&self, index: usize) -> &[f64] {
        self.agents[index].estimate()
    }

    fn parts(&self, index: usize, message: Payload<'_>) -> Vec<Part> {
        Part::of_raw(message, self.estimate(index).len())
    }

    fn add_holdings(&self, indices: Range<usize>, holdings: &mut Holdings) {
        self.agents[indices].iter().for_each(|agent| agent.add_holdings(holdings));
    }
}
