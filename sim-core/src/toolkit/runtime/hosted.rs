//! A batch of agents whose method is in another language. One piece of its code serves a stack of them:
//! all agents, or else one.

use std::ops::Range;

use super::dynamic::DynamicVerbs;
use super::round::ChooseVerbs;
use crate::agent::{AgentBatch, Call, Estimates, Group, Holdings, Scratch, World};
use crate::message::{Mail, Message, Outbox, Part, Payload};

/// The running code of some agents.
pub trait Stack: Send {
    /// Takes the results of the round that has ended from the `verbs`, and offers them the next.
    fn resume(&mut self, group: &mut Group<'_>, verbs: &mut DynamicVerbs);

    /// The agents' estimates, one after another.
    fn estimates(&self) -> &[f64];
}

/// Starts the method that its host knows by this number, at these points, and offers its first round.
pub type Host = fn(u64, &mut Group<'_>, &mut DynamicVerbs, Vec<f64>) -> Box<dyn Stack>;

pub(crate) struct Stacks {
    host: Host,
    id: u64,
    dim: usize,
    /// The agents in each stack.
    rows: usize,
    choose: ChooseVerbs,
    stacks: Vec<(Box<dyn Stack>, DynamicVerbs)>,
    /// The starting points of a stack that is not yet full.
    starts: Vec<f64>,
}

impl Stacks {
    pub fn new(host: Host, id: u64, world: &World<'_>, choose: ChooseVerbs) -> Self {
        let rows = if world.shares_stack { world.graph.agents() } else { 1 };
        Self { host, id, dim: world.dim, rows, choose, stacks: Vec::new(), starts: Vec::new() }
    }

    /// The places of the stacks that hold these agents.
    fn holding(&self, indices: &Range<usize>) -> Range<usize> {
        indices.start / self.rows..indices.end.div_ceil(self.rows)
    }

    fn agents_of(&self, place: usize) -> Range<usize> {
        place * self.rows..(place + 1) * self.rows
    }
}

impl AgentBatch for Stacks {
    fn start(&mut self, index: usize, call: &mut Call<'_>, x: Vec<f64>, _: &mut Scratch) {
        self.starts.extend(x);
        let place = index / self.rows;
        let agents = self.agents_of(place);
        if index + 1 < agents.end {
            return;
        }
        let mut verbs =
            DynamicVerbs::new(self.rows, call.world.shares_stack.then(|| self.choose.clone()));
        let starts = std::mem::take(&mut self.starts);
        let stack = (self.host)(self.id, &mut Group(call.of(agents)), &mut verbs, starts);
        match self.stacks.get_mut(place) {
            Some(old) => *old = (stack, verbs),
            None => self.stacks.push((stack, verbs)),
        }
    }

    fn send(
        &mut self,
        indices: Range<usize>,
        call: &mut Call<'_>,
        out: &mut Outbox<'_>,
        scratch: &mut Scratch,
    ) {
        for place in self.holding(&indices) {
            let agents = self.agents_of(place);
            let rows = indices.start.max(agents.start) - agents.start
                ..indices.end.min(agents.end) - agents.start;
            self.stacks[place].1.send(rows, &mut call.of(agents), out, &mut scratch.arena);
        }
    }

    fn update(
        &mut self,
        indices: Range<usize>,
        call: &mut Call<'_>,
        mail: Mail<'_>,
        scratch: &mut Scratch,
    ) {
        assert!(indices.len().is_multiple_of(self.rows), "the agents of a stack update together");
        for place in self.holding(&indices) {
            let mut call = call.of(self.agents_of(place));
            let (stack, verbs) = &mut self.stacks[place];
            verbs.receive(&mut call, mail, &mut scratch.arena);
            stack.resume(&mut Group(call), verbs);
        }
    }

    fn receive(&mut self, _: usize, _: &mut Call<'_>, _: Message<'_>, _: &mut Outbox<'_>) {
        unreachable!("no hosted method is reactive");
    }

    fn estimate(&self, index: usize) -> &[f64] {
        &self.stacks[index / self.rows].0.estimates()[index % self.rows * self.dim..][..self.dim]
    }

    fn estimates(&self) -> Option<Estimates<'_>> {
        (self.rows > 1)
            .then(|| Estimates { values: self.stacks[0].0.estimates(), stride: self.dim })
    }

    fn add_holdings(&self, indices: Range<usize>, holdings: &mut Holdings) {
        self.stacks[self.holding(&indices)]
            .iter()
            .for_each(|(_, verbs)| verbs.add_holdings(holdings));
    }

    fn parts(&self, index: usize, message: Payload<'_>) -> Vec<Part> {
        self.stacks[index / self.rows].1.parts(message)
    }

    fn broadcast_words(&self) -> Option<usize> {
        self.stacks.first().filter(|_| self.rows > 1)?.1.broadcast_words()
    }
}
