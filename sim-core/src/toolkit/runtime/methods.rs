//! A batch of agents that follow one [`Method`]. Only this much is compiled anew for each method.

use std::cell::Cell;
use std::ops::Range;
use std::sync::atomic::Ordering;

use dinosim_support::lanes::{LANES, aligned, take_front_mut};

use super::round::{ChooseVerbs, Verbs, verbs_now};
use super::state::BatchState;
use crate::agent::{AgentBatch, Call, Estimates, Holdings, Scratch, World};
use crate::message::{Mail, Message, Outbox, Part, Payload};
use crate::toolkit::api::{Me, Method, Variable, Vector, Verb};

/// How many vectors of d entries an update can make without the arena.
const SPARE_VECTORS: usize = 4;
/// The most agents, and about the most of their numbers, whose messages are read before their
/// methods are called. Their results must stay in the first cache.
const GROUP: usize = 16;
const GROUP_NUMBERS: usize = 1024;

/// A batch whose variables the toolkit keeps.
pub(crate) trait MethodBatch: AgentBatch {
    fn state(&mut self) -> &mut BatchState;
}

pub(crate) struct Methods<M, const N: usize> {
    methods: Vec<M>,
    state: BatchState,
    verbs: Box<dyn Verbs>,
    dim: usize,
    /// How many agents' messages are read together.
    group: usize,
}

impl<M: Method<N>, const N: usize> Methods<M, N> {
    pub fn batch(world: &World<'_>, agents: usize, choose: &ChooseVerbs) -> Box<dyn MethodBatch> {
        let state = BatchState::new(&M::VARIABLES, Self::channel_of([true; N]), world, agents);
        let is_heard =
            |variable: &Variable| matches!(variable.verb, Verb::Exchange | Verb::Address);
        let most = if M::VARIABLES.iter().any(is_heard) { 1 } else { GROUP };
        Box::new(Self {
            methods: Vec::with_capacity(agents),
            verbs: choose(&state.layouts[0], world),
            dim: world.dim,
            group: (GROUP_NUMBERS / state.stride.max(1)).clamp(1, most),
            state,
        })
    }

    /// A bit for each variable that travels.
    fn channel_of(travels: [bool; N]) -> u32 {
        let bit =
            |index: usize| u32::from(travels[index] && M::VARIABLES[index].verb != Verb::Keep);
        (0..N).rev().fold(0, |channel, index| channel << 1 | bit(index))
    }

    /// Handles on the variables that `state` starts with.
    fn vectors(state: &mut [f64], dim: usize) -> [Vector<'_>; N] {
        let mut rest = Vector::from(state).0;
        let mut vectors = [Vector(&[]); N];
        for (vector, variable) in vectors.iter_mut().zip(&M::VARIABLES) {
            (vector.0, rest) = rest.split_at(variable.length.unwrap_or(dim));
        }
        vectors
    }
}

impl<M: Method<N>, const N: usize> MethodBatch for Methods<M, N> {
    fn state(&mut self) -> &mut BatchState {
        &mut self.state
    }
}

impl<M: Method<N>, const N: usize> AgentBatch for Methods<M, N> {
    fn start(&mut self, index: usize, call: &mut Call<'_>, x: Vec<f64>, scratch: &mut Scratch) {
        let mut cx = call.context(index);
        if let Some(fault) = Variable::fault_among(&M::VARIABLES) {
            cx.refuse(format!("the method cannot run: {fault}"));
        }
        let batch = &mut self.state;
        batch.start(index, &x);
        let variables = Self::vectors(&mut batch.states[index * batch.stride..], self.dim);
        let method =
            M::start(&mut Me::new(cx, &scratch.arena, batch.unicasts.get_mut(index)), variables);
        match self.methods.get_mut(index) {
            Some(old) => *old = method,
            None => self.methods.push(method),
        }
        scratch.arena.reset();
    }

    fn prepare(&mut self, indices: Range<usize>, call: &mut Call<'_>, scratch: &mut Scratch) {
        let world = call.world;
        let batch = &mut self.state;
        for index in indices {
            let method = &mut self.methods[index];
            let variables = Self::vectors(&mut batch.states[index * batch.stride..], self.dim);
            let me =
                &mut Me::new(call.context(index), &scratch.arena, batch.unicasts.get_mut(index));
            let round = me.round();
            method.prepare(me, variables);
            let channel = Self::channel_of(method.travels(round));
            let silent = method.is_silent(round);
            if silent || channel != Self::channel_of([true; N]) {
                world.rounds_differ.store(true, Ordering::Relaxed);
            }
            if world.rounds_differ.load(Ordering::Relaxed) {
                batch.plan_round(index, channel, silent, world);
            }
            if index % GROUP == 0 {
                scratch.arena.reset();
            }
        }
        scratch.arena.reset();
    }

    fn send(
        &mut self,
        indices: Range<usize>,
        call: &mut Call<'_>,
        out: &mut Outbox<'_>,
        scratch: &mut Scratch,
    ) {
        let verbs = verbs_now(&*self.verbs, call.world);
        verbs.send(&mut self.state, indices, call, out, &mut scratch.arena);
    }

    fn update(
        &mut self,
        indices: Range<usize>,
        call: &mut Call<'_>,
        mail: Mail<'_>,
        scratch: &mut Scratch,
    ) {
        let Self { methods, state: batch, verbs, dim, group } = self;
        let verbs = verbs_now(&**verbs, call.world);
        let Scratch { arena, vectors } = scratch;
        let (dim, stride) = (*dim, batch.stride);
        let for_results = (*group * stride).next_multiple_of(LANES);
        let for_spare = SPARE_VECTORS * dim.next_multiple_of(LANES);
        let (results, spare) = aligned(vectors, for_results + for_spare).split_at_mut(for_results);
        let mut members = indices.start..indices.start;
        while members.end < indices.end {
            members = members.end..indices.end.min(members.end + *group);
            let mut heard = verbs.receive(batch, members.clone(), call, mail, results, arena);
            let mut states = &mut batch.states[members.start * stride..];
            let mut results = &mut results[..];
            let agents = methods[members.clone()].iter_mut().zip(&batch.rounds[members.clone()]);
            for (index, (method, round)) in members.clone().zip(agents) {
                let variables = Self::vectors(take_front_mut(&mut states, stride), dim);
                let mut results = Self::vectors(take_front_mut(&mut results, stride), dim);
                for variable in 0..N {
                    let rests = round.layout > 0
                        && batch.layouts[round.layout as usize].channel >> variable & 1 == 0;
                    if M::VARIABLES[variable].verb == Verb::Keep || rests {
                        results[variable] = variables[variable];
                    }
                }
                let mut me = Me::new(call.context(index), arena, batch.unicasts.get_mut(index));
                me.spare = Cell::new(spare);
                if !heard.is_empty() {
                    let vectors = heard
                        .drain(..)
                        .map(|one| (variables[one.variable], one.sender, one.values.into()));
                    me.heard = arena.alloc_slice_fill_iter(vectors);
                }
                method.update(&mut me, variables, results);
            }
            drop(heard);
            arena.reset();
        }
    }

    fn receive(
        &mut self,
        index: usize,
        call: &mut Call<'_>,
        message: Message<'_>,
        out: &mut Outbox<'_>,
    ) {
        let BatchState { layouts, states, stride, .. } = &mut self.state;
        if layouts[0].is_pairing() {
            let cx = &mut call.context(index);
            out.set_sender(cx.agent, cx.round());
            layouts[0].pair_with(cx, message, out, &mut states[index * *stride..][..*stride]);
        }
    }

    fn estimate(&self, index: usize) -> &[f64] {
        &self.state.state(index)[..M::VARIABLES[0].length.unwrap_or(self.dim)]
    }

    fn estimates(&self) -> Option<Estimates<'_>> {
        let estimates = Estimates { values: &self.state.states, stride: self.state.stride };
        M::VARIABLES[0].length.is_none().then_some(estimates)
    }

    fn add_holdings(&self, indices: Range<usize>, holdings: &mut Holdings) {
        self.state.add_holdings(indices, holdings);
    }

    fn parts(&self, index: usize, message: Payload<'_>) -> Vec<Part> {
        self.state.layout_of(index).parts(message)
    }

    fn broadcast_words(&self) -> Option<usize> {
        self.state.layouts[0].broadcast_words()
    }
}
