//! What the toolkit keeps for a run of agents, whatever their method, and their rounds.

use std::ops::Range;
use std::sync::atomic::Ordering;

use bumpalo::Bump;
use dinosim_support::cache::{Use, prefetch};
use dinosim_support::lanes::{take_front, take_front_mut};

use super::memory::{CLOSED, Memory, Post};
use super::plan::{Followed, Plan, Way, places};
use super::receive::Heard;
use super::states::States;
use super::variable::Variable;
use crate::agent::{Context, Holdings, Mail, Message, Outbox, Room, Table, World};
use crate::mail::{Envelope, Payload};

/// Marks the number of a plan by which the agent is only to listen.
const SILENT: u32 = 1 << 31;

pub(super) struct Roster {
    pub dim: usize,
    pub states: States,
    pub memories: Vec<Option<Box<Memory>>>,
    /// For each agent: the number of its latest round's plan, and then its slip.
    slips: Vec<u32>,
    slip_stride: usize,
    variables: Vec<Variable>,
    /// The first is that of a round in which all variables travel.
    plans: Vec<Plan>,
    followed: Followed,
}

/// Some consecutive agents, all in a round of the first plan.
pub(super) struct Rows<'a> {
    pub seats: Range<usize>,
    /// The numbers in one agent's state.
    pub stride: usize,
    /// Each of these starts with the first agent's part.
    pub states: &'a [f64],
    slips: &'a mut [u32],
    slip_stride: usize,
    memories: &'a mut [Option<Box<Memory>>],
}

impl<'a> Rows<'a> {
    #[inline(always)]
    pub fn reborrow(&mut self) -> Rows<'_> {
        Rows { seats: self.seats.clone(), slips: self.slips, memories: self.memories, ..*self }
    }

    /// The slip of each.
    #[inline(always)]
    pub fn slips(self) -> impl Iterator<Item = &'a mut [u32]> {
        let mut rest = self.slips;
        self.seats.map(move |_| &mut take_front_mut(&mut rest, self.slip_stride)[1..])
    }
}

impl<'a> Iterator for Rows<'a> {
    /// An agent's seat, its state, and its part in the round.
    type Item = (usize, &'a [f64], Post<'a>);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let seat = self.seats.next()?;
        let state = take_front(&mut self.states, self.stride);
        let slip = &mut take_front_mut(&mut self.slips, self.slip_stride)[1..];
        let memory = &mut take_front_mut(&mut self.memories, 1)[0];
        Some((seat, state, Post { slip, memory }))
    }
}

impl Roster {
    /// For so many agents. `channel` is that of all the variables.
    pub fn new(variables: &[Variable], channel: u32, world: &World<'_>, agents: usize) -> Self {
        let stride = places(variables, world.dim).last().map_or(0, |place| place.end);
        let whole = Plan::new(variables, &|_| true, channel, world);
        let slip_stride = 2 + whole.kept;
        Self {
            dim: world.dim,
            states: States::zeros(agents, stride),
            memories: std::iter::repeat_with(|| None).take(agents).collect(),
            slips: vec![CLOSED; agents * slip_stride],
            slip_stride,
            variables: variables.to_vec(),
            plans: vec![whole],
            followed: Followed::new(variables, world),
        }
    }

    /// Starts an agent afresh at `x`.
    pub fn start(&mut self, seat: usize, x: &[f64]) {
        let state = self.states.of_mut(seat);
        state.fill(0.0);
        state.iter_mut().zip(x).for_each(|(own, start)| *own = *start);
        self.slips[seat * self.slip_stride..][..2].copy_from_slice(&[0, CLOSED]);
        self.memories[seat] = None;
    }

    /// Notes that an agent is about to send the variables of this channel, or nothing. That can be
    /// left out as long as all agents have always sent all.
    pub fn note(&mut self, seat: usize, channel: u32, silent: bool, world: &World<'_>) {
        let known = self.plans.iter().position(|plan| plan.channel == channel);
        let number = known.unwrap_or(self.plans.len());
        if known.is_none() {
            self.plans.push(Plan::new(
                &self.variables,
                &|index| channel >> index & 1 == 1,
                channel,
                world,
            ));
        }
        // That way reads a board without asking whether a slot was written in this round.
        if number != 0 || self.plans[0].way == Way::PullAndPush {
            world.phased.store(true, Ordering::Relaxed);
        }
        self.slips[seat * self.slip_stride] = number as u32 | if silent { SILENT } else { 0 };
    }

    /// The channel of an agent's latest round.
    #[inline(always)]
    pub fn channel(&self, seat: usize) -> u32 {
        self.plans[self.slips[seat * self.slip_stride] as usize].channel
    }

    /// Whether any of these agents has yet had a round in which only some variables travelled.
    #[inline(always)]
    pub fn is_phased(&self) -> bool {
        self.plans.len() > 1
    }

    #[inline(always)]
    fn rows(&mut self, seats: Range<usize>) -> (&Plan, Rows<'_>) {
        let Table { values, stride } = self.states.table();
        let rows = Rows {
            stride,
            states: &values[seats.start * stride..],
            slips: &mut self.slips[seats.start * self.slip_stride..],
            slip_stride: self.slip_stride,
            memories: &mut self.memories[seats.start..],
            seats,
        };
        (&self.plans[0], rows)
    }

    /// Sends these agents' messages. They `are_usual` unless one was [noted](Self::note).
    pub fn send(
        &mut self,
        seats: Range<usize>,
        are_usual: bool,
        room: &mut Room<'_>,
        out: &mut Outbox<'_>,
        arena: &mut Bump,
    ) {
        let (plan, mut rows) = self.rows(seats.clone());
        match plan.way {
            Way::Plain if are_usual => plan.send_plain(rows, room, out),
            Way::PullAndPush if are_usual => {
                plan.pick_masks(rows.reborrow(), room);
                plan.send_pull_and_push(rows, room, out);
            }
            _ => {
                for seat in seats {
                    self.send_one(seat, &mut room.context(seat), out, arena);
                    arena.reset();
                }
            }
        }
    }

    fn send_one(&mut self, seat: usize, cx: &mut Context<'_>, out: &mut Outbox<'_>, arena: &Bump) {
        let (number, slip) =
            self.slips[seat * self.slip_stride..][..self.slip_stride].split_at_mut(1);
        let silent = number[0] & SILENT != 0;
        number[0] &= !SILENT;
        let plan = &self.plans[number[0] as usize];
        let state = self.states.of(seat);
        let post = Post { slip, memory: &mut self.memories[seat] };
        out.hand_to(cx);
        if silent {
            post.give_nothing();
        } else if plan.is_pairing() {
            plan.request_pairing(cx, out, state);
        } else {
            plan.send(cx, out, state, post, arena);
        }
    }

    /// Starts to fetch what these agents' updates will read.
    pub fn prefetch(&self, seats: Range<usize>, room: &Room<'_>, mail: Mail<'_>) {
        let Table { values, stride } = self.states.table();
        // The processor follows one long vector by itself, but not many short ones.
        if seats.len() > 1 {
            prefetch(&values[seats.start * stride..seats.end * stride], Use::Repeated);
            prefetch(
                &self.slips[seats.start * self.slip_stride..seats.end * self.slip_stride],
                Use::Soon,
            );
            prefetch(&room.locals[seats.clone()], Use::Soon);
            mail.inboxes
                .prefetch(room.world.graph, room.first + seats.start..room.first + seats.end);
        }
    }

    /// Writes these agents' `results`, laid out as their states are, and returns what the last one
    /// heard. `spare` has room for d numbers for each.
    pub fn receive<'s>(
        &mut self,
        seats: Range<usize>,
        room: &mut Room<'_>,
        mail: Mail<'s>,
        results: &mut [f64],
        spare: &mut [f64],
        arena: &'s Bump,
    ) -> &'s mut [Heard<'s>] {
        let world = room.world;
        let is_plain = |seat| mail.inboxes.is_plain(room.first + seat);
        let are_usual = !world.phased.load(Ordering::Relaxed)
            && (!world.orderly || seats.clone().all(is_plain));
        let (plan, rows) = self.rows(seats.clone());
        let stride = rows.stride;
        let mut heard: &mut [Heard<'s>] = &mut [];
        match plan.way {
            Way::Plain if are_usual => plan.receive_plain(rows, room, mail, results),
            Way::PullAndPush if are_usual => {
                plan.receive_pull_and_push(rows, room, mail, results, spare)
            }
            _ => {
                for (place, seat) in seats.enumerate() {
                    world.expect_gradient(room.first + seat);
                    let results = &mut results[place * stride..][..stride];
                    let all = self.receive_one(seat, &mut room.context(seat), mail, results, arena);
                    heard = arena.alloc_slice_fill_iter(all);
                }
            }
        }
        heard
    }

    fn receive_one<'s>(
        &mut self,
        seat: usize,
        cx: &mut Context<'_>,
        mail: Mail<'s>,
        results: &mut [f64],
        arena: &'s Bump,
    ) -> Vec<Heard<'s>> {
        let (number, slip) =
            self.slips[seat * self.slip_stride..][..self.slip_stride].split_at_mut(1);
        let plan = &self.plans[number[0] as usize];
        let state = self.states.of(seat);
        let mut post = Post { slip, memory: &mut self.memories[seat] };
        let belongs = |payload: Payload<'_>| payload.channel() == plan.channel;
        let letters = plan.letters(cx, &mail.inbox(cx), belongs, &mut post, arena);
        plan.receive(cx, &letters, state, results, post, arena)
    }

    /// Takes a message the moment it arrives.
    pub fn answer(
        &mut self,
        seat: usize,
        cx: &mut Context<'_>,
        message: Message<'_>,
        out: &mut Outbox<'_>,
    ) {
        if self.plans[0].is_pairing() {
            out.hand_to(cx);
            self.plans[0].pair_with(cx, message, out, self.states.of_mut(seat));
        }
    }

    pub fn add_holdings(&self, seats: Range<usize>, holdings: &mut Holdings) {
        let Table { values, stride } = self.states.table();
        self.followed.add_variables(
            &values[seats.start * stride..seats.end * stride],
            stride,
            holdings,
        );
        for seat in seats {
            let slip = &self.slips[seat * self.slip_stride..][..self.slip_stride];
            let memory = self.memories[seat].as_deref();
            if slip[1] != CLOSED {
                self.plans[slip[0] as usize].add_pending(
                    self.states.of(seat),
                    &slip[1..],
                    memory,
                    holdings,
                );
            }
            if let Some(memory) = memory {
                self.plans[0].add_waiting(memory, holdings);
                memory.add_unread(holdings);
            }
        }
    }

    pub fn broadcast_words(&self) -> Option<usize> {
        let whole = &self.plans[0];
        (!whole.by_link && !whole.is_pairing()).then(|| Envelope::words(whole.kept, whole.values))
    }
}
