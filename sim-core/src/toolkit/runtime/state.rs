//! What the toolkit keeps for a batch of agents, whatever their method.

use std::ops::Range;

use dinosim_support::lanes::Aligned;

use super::backlog::Backlog;
use super::layout::{Followed, Layout, places};
use super::memory::{AgentData, Memory, Round};
use crate::agent::{Holdings, World};
use crate::toolkit::api::{Unicast, Variable, Verb};

/// Each array has the agents one after another.
pub(crate) struct BatchState {
    pub states: Aligned,
    /// The numbers in one agent's state.
    pub stride: usize,
    pub rounds: Vec<Round>,
    /// Each has room for the first layout's mask.
    pub masks: Vec<u32>,
    pub memories: Vec<Memory>,
    /// Empty until the agents' rounds differ.
    pub(super) backlogs: Vec<Backlog>,
    /// Empty unless the method has an addressed variable.
    pub(super) unicasts: Vec<Vec<Unicast>>,
    /// The first is that of a round in which all variables travel.
    pub layouts: Vec<Layout>,
    pub(super) variables: Vec<Variable>,
    pub(super) followed: Followed,
}

impl BatchState {
    /// For so many agents. `channel` is that of all the variables.
    pub(super) fn new(
        variables: &[Variable],
        channel: u32,
        world: &World<'_>,
        agents: usize,
    ) -> Self {
        let stride = places(variables, world.dim).last().map_or(0, |place| place.end);
        let whole = Layout::new(variables, &|_| true, channel, world);
        let addresses = variables.iter().any(|variable| variable.verb == Verb::Address);
        Self {
            states: Aligned::zeros(agents * stride),
            stride,
            rounds: vec![Round::default(); agents],
            masks: vec![0; agents * whole.kept],
            memories: std::iter::repeat_with(Memory::default).take(agents).collect(),
            backlogs: Vec::new(),
            unicasts: vec![Vec::new(); if addresses { agents } else { 0 }],
            layouts: vec![whole],
            variables: variables.to_vec(),
            followed: Followed::new(variables, world),
        }
    }

    /// Starts an agent afresh at `x`.
    pub(super) fn start(&mut self, index: usize, x: &[f64]) {
        let state = &mut self.states[index * self.stride..][..self.stride];
        state.fill(0.0);
        state.iter_mut().zip(x).for_each(|(own, start)| *own = *start);
        self.rounds[index] = Round::default();
        self.memories[index] = Memory::default();
        self.backlogs.get_mut(index).map(std::mem::take);
        self.unicasts.get_mut(index).map(std::mem::take);
    }

    /// Makes some agents the same as in another batch of this method.
    pub(super) fn copy_agents(&mut self, other: &Self, indices: Range<usize>) {
        let scaled = |each: usize| indices.start * each..indices.end * each;
        let (numbers, masks) = (scaled(self.stride), scaled(self.layouts[0].kept));
        self.states[numbers.clone()].copy_from_slice(&other.states[numbers]);
        self.masks[masks.clone()].copy_from_slice(&other.masks[masks]);
        self.rounds[indices.clone()].copy_from_slice(&other.rounds[indices.clone()]);
        self.memories[indices.clone()].clone_from_slice(&other.memories[indices]);
        self.layouts.clone_from(&other.layouts);
        self.backlogs.clone_from(&other.backlogs);
        self.unicasts.clone_from(&other.unicasts);
    }

    /// Sets which variables an agent is about to send: those of this channel, unless it is `silent`.
    pub(super) fn plan_round(
        &mut self,
        index: usize,
        channel: u32,
        silent: bool,
        world: &World<'_>,
    ) {
        let known = self.layouts.iter().position(|layout| layout.channel == channel);
        let layout = known.unwrap_or(self.layouts.len()) as u32;
        if known.is_none() {
            let travels = |variable: usize| channel >> variable & 1 == 1;
            self.layouts.push(Layout::new(&self.variables, &travels, channel, world));
        }
        self.rounds[index] = Round { layout, is_silent: silent, ..self.rounds[index] };
    }

    /// The layout of an agent's latest round.
    pub(super) fn layout_of(&self, index: usize) -> &Layout {
        &self.layouts[self.rounds[index].layout as usize]
    }

    #[inline]
    pub fn state(&self, index: usize) -> &[f64] {
        &self.states[index * self.stride..][..self.stride]
    }

    /// An agent's layout, its data and its backlog.
    pub(super) fn agent(&mut self, index: usize) -> (&Layout, AgentData<'_>, Option<&mut Backlog>) {
        let layout = &self.layouts[self.rounds[index].layout as usize];
        let data = AgentData {
            state: &self.states[index * self.stride..][..self.stride],
            round: &mut self.rounds[index],
            mask: &mut self.masks[index * self.layouts[0].kept..][..layout.kept],
            memory: &mut self.memories[index],
        };
        (layout, data, self.backlogs.get_mut(index))
    }

    pub(super) fn add_holdings(&self, indices: Range<usize>, holdings: &mut Holdings) {
        let states = &self.states[indices.start * self.stride..indices.end * self.stride];
        self.followed.add_variables(states, self.stride, holdings);
        for index in indices {
            let round = self.rounds[index];
            let memory = &self.memories[index];
            if round.is_open {
                let layout = self.layout_of(index);
                let mask = &self.masks[index * self.layouts[0].kept..][..layout.kept];
                layout.add_pending(self.state(index), round, mask, memory, holdings);
            }
            if !memory.is_empty() {
                self.layouts[0].add_waiting(memory, holdings);
            }
            if let Some(backlog) = self.backlogs.get(index) {
                backlog.add_unread(holdings);
            }
        }
    }
}
