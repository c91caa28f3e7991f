//! A run of agents that follow one [`Method`]. Only this much is compiled anew for each method.

use std::cell::Cell;
use std::ops::Range;

use bumpalo::Bump;
use dinosim_support::cache::{Use, prefetch};
use dinosim_support::lanes::{LANES, aligned, take_front_mut, widest};

use super::me::{Me, Method};
use super::receive::Heard;
use super::roster::Roster;
use super::variable::{Variable, Verb};
use super::vector::Vector;
use crate::agent::{Crowd, Holdings, Mail, Message, Outbox, Room, Scratch, Table, World};

/// How many vectors of d entries an update can make without the arena.
const SPARE_VECTORS: usize = 4;
/// The most agents, and about the most of their numbers, whose messages are read before their
/// methods are called. Their results must stay in the first cache.
const BATCH: usize = 16;
const BATCH_NUMBERS: usize = 1024;

pub(crate) struct Methods<M, const N: usize> {
    methods: Vec<M>,
    roster: Roster,
    /// How many agents are updated together.
    batch: usize,
}

/// Whether any of the variables gives an agent its neighbours' own vectors.
const fn any_is_heard(variables: &[Variable]) -> bool {
    match variables {
        [] => false,
        [first, rest @ ..] => {
            matches!(first.verb, Verb::Exchange | Verb::Address) || any_is_heard(rest)
        }
    }
}

impl<M: Method<N>, const N: usize> Methods<M, N> {
    const HEARS: bool = any_is_heard(&M::VARIABLES);

    pub fn crowd(world: &World<'_>, agents: usize) -> Box<dyn Crowd> {
        let roster = Roster::new(&M::VARIABLES, Self::channel_of([true; N]), world, agents);
        let most = if Self::HEARS { 1 } else { BATCH };
        let batch = (BATCH_NUMBERS / roster.states.stride.max(1)).clamp(1, most);
        Box::new(Self { methods: Vec::with_capacity(agents), roster, batch })
    }

    /// A bit for each variable that travels.
    #[inline(always)]
    fn channel_of(travels: [bool; N]) -> u32 {
        let bit =
            |index: usize| u32::from(travels[index] && M::VARIABLES[index].verb != Verb::Keep);
        (0..N).rev().fold(0, |channel, index| channel << 1 | bit(index))
    }

    /// Handles on an agent's variables. The compiler sees that their lengths are equal.
    #[inline(always)]
    fn vectors(state: &mut [f64], dim: usize) -> [Vector<'_>; N] {
        let mut rest = Vector::from(state).0;
        let mut vectors = [Vector(&[]); N];
        for (vector, variable) in vectors.iter_mut().zip(&M::VARIABLES) {
            (vector.0, rest) = rest.split_at(variable.length.unwrap_or(dim));
        }
        vectors
    }

    #[inline(always)]
    fn update_batch(&mut self, batch: Batch<'_, '_, '_>) {
        let Batch { seats, room, results, spare, heard, arena } = batch;
        let roster = &mut self.roster;
        let dim = roster.dim;
        let stride = roster.states.stride;
        let mut channels = [Self::channel_of([true; N]); BATCH];
        if roster.is_phased() {
            seats
                .clone()
                .zip(&mut channels)
                .for_each(|(seat, channel)| *channel = roster.channel(seat));
        }
        let mut states = &mut roster.states.all_mut()[seats.start * stride..];
        let mut results = &mut results[..];
        let agents =
            self.methods[seats.clone()].iter_mut().zip(&mut roster.memories[seats.clone()]);
        for (place, (method, memory)) in agents.enumerate() {
            let variables = Self::vectors(take_front_mut(&mut states, stride), dim);
            let mut results = Self::vectors(take_front_mut(&mut results, stride), dim);
            let channel = channels[place];
            for index in 0..N {
                if M::VARIABLES[index].verb == Verb::Keep || channel >> index & 1 == 0 {
                    results[index] = variables[index];
                }
            }
            let mut me = Me::new(room.context(seats.start + place), arena, memory);
            me.spare = Cell::new(spare);
            if Self::HEARS {
                me.heard = arena.alloc_slice_fill_iter(heard.iter_mut().map(|one| {
                    (variables[one.variable], one.sender, std::mem::take(&mut one.values).into())
                }));
            }
            method.update(&mut me, variables, results);
        }
    }

    /// What makes the list of variables meaningless, if anything does.
    fn fault() -> Option<&'static str> {
        let count =
            |verb: Verb| M::VARIABLES.iter().filter(|variable| variable.verb == verb).count();
        let faults = [
            (
                M::VARIABLES[0].length.is_some(),
                "its first variable is its estimate, so it must have d entries",
            ),
            (count(Verb::Address) > 1, "it has several addressed variables; join them in one"),
            (
                count(Verb::Pair) > 0 && count(Verb::Keep) < N - 1,
                "it has a paired variable, so all the others must be kept",
            ),
            (
                M::VARIABLES.iter().any(|variable| {
                    variable.differences
                        && (variable.length.is_some()
                            || !matches!(variable.verb, Verb::Mix | Verb::Push))
                }),
                "only a mixed or a pushed vector of d entries can travel by differences",
            ),
        ];
        faults.into_iter().find(|fault| fault.0).map(|fault| fault.1)
    }
}

/// Some agents whose messages have been read.
struct Batch<'a, 'r, 's> {
    seats: Range<usize>,
    room: &'a mut Room<'r>,
    /// Laid out as their variables are.
    results: &'a mut [f64],
    spare: &'a mut [f64],
    heard: &'a mut [Heard<'s>],
    arena: &'s Bump,
}

impl<M: Method<N>, const N: usize> Crowd for Methods<M, N> {
    fn start(&mut self, seat: usize, room: &mut Room<'_>, x: Vec<f64>, scratch: &mut Scratch) {
        let mut cx = room.context(seat);
        Self::fault().inspect(|&fault| cx.refuse(format!("the method cannot run: {fault}")));
        self.roster.start(seat, &x);
        let me = &mut Me::new(cx, &scratch.arena, &mut self.roster.memories[seat]);
        let method = M::start(me, Self::vectors(self.roster.states.of_mut(seat), self.roster.dim));
        match self.methods.get_mut(seat) {
            Some(old) => *old = method,
            None => self.methods.push(method),
        }
        scratch.arena.reset();
    }

    fn send(
        &mut self,
        seats: Range<usize>,
        room: &mut Room<'_>,
        out: &mut Outbox<'_>,
        scratch: &mut Scratch,
    ) {
        let roster = &mut self.roster;
        let dim = roster.dim;
        let stride = roster.states.stride;
        let whole = Self::channel_of([true; N]);
        let is_phased = roster.is_phased();
        let mut unusual = Vec::new();
        let mut states = &mut roster.states.all_mut()[seats.start * stride..];
        let agents =
            self.methods[seats.clone()].iter_mut().zip(&mut roster.memories[seats.clone()]);
        for (seat, (method, memory)) in (seats.start..).zip(agents) {
            let me = &mut Me::new(room.context(seat), &scratch.arena, memory);
            let round = me.round();
            method.prepare(me, Self::vectors(take_front_mut(&mut states, stride), dim));
            let channel = Self::channel_of(method.travels(round));
            let silent = method.is_silent(round);
            if silent || is_phased || channel != whole {
                unusual.push((seat, channel, silent));
            }
            if seat % BATCH == 0 {
                scratch.arena.reset();
            }
        }
        let are_usual = unusual.is_empty();
        unusual
            .into_iter()
            .for_each(|(seat, channel, silent)| roster.note(seat, channel, silent, room.world));
        scratch.arena.reset();
        roster.send(seats, are_usual, room, out, &mut scratch.arena);
    }

    fn update(
        &mut self,
        seats: Range<usize>,
        room: &mut Room<'_>,
        mail: Mail<'_>,
        scratch: &mut Scratch,
    ) {
        let Scratch { arena, vectors } = scratch;
        let for_results = (self.batch * self.roster.states.stride).next_multiple_of(LANES);
        let for_spare = self.batch.max(SPARE_VECTORS) * self.roster.dim.next_multiple_of(LANES);
        let (results, spare) = aligned(vectors, for_results + for_spare).split_at_mut(for_results);
        let mut first = seats.start;
        while first < seats.end {
            let last = seats.end.min(first + self.batch);
            let next = last..seats.end.min(last + self.batch);
            if !next.is_empty() {
                prefetch(&self.methods[next.clone()], Use::Soon);
                self.roster.prefetch(next, room, mail);
            }
            let heard = self.roster.receive(first..last, room, mail, results, spare, arena);
            let batch = Batch { seats: first..last, room, results, spare, heard, arena };
            widest(
                #[inline(always)]
                || self.update_batch(batch),
            );
            arena.reset();
            first = last;
        }
    }

    fn receive(
        &mut self,
        seat: usize,
        room: &mut Room<'_>,
        message: Message<'_>,
        out: &mut Outbox<'_>,
    ) {
        self.roster.answer(seat, &mut room.context(seat), message, out);
    }

    fn estimate(&self, seat: usize) -> &[f64] {
        &self.roster.states.of(seat)[..M::VARIABLES[0].length.unwrap_or(self.roster.dim)]
    }

    fn table(&self) -> Option<Table<'_>> {
        M::VARIABLES[0].length.is_none().then(|| self.roster.states.table())
    }

    fn add_holdings(&self, seats: Range<usize>, holdings: &mut Holdings) {
        self.roster.add_holdings(seats, holdings);
    }

    fn broadcast_words(&self) -> Option<usize> {
        self.roster.broadcast_words()
    }
}
