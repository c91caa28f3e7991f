//! The verbs' two halves of a round, for a batch of agents.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use bumpalo::Bump;

use super::backlog::Backlog;
use super::layout::Layout;
use super::state::BatchState;
use super::verbs::Heard;
use crate::agent::{Call, World};
use crate::message::{Mail, Outbox, Payload};

pub(crate) trait Verbs: Send {
    /// Writes these agents' messages.
    fn send(
        &self,
        batch: &mut BatchState,
        indices: Range<usize>,
        call: &mut Call<'_>,
        out: &mut Outbox<'_>,
        arena: &mut Bump,
    );

    /// Writes their `results`, which are laid out as their states are, and returns the neighbours'
    /// vectors that the last one heard.
    fn receive<'s>(
        &self,
        batch: &mut BatchState,
        indices: Range<usize>,
        call: &mut Call<'_>,
        mail: Mail<'s>,
        results: &mut [f64],
        arena: &'s Bump,
    ) -> Vec<Heard<'s>>;
}

/// Gives the verbs for a method's rounds in which all its variables travel, from their layout.
pub(crate) type ChooseVerbs = Arc<dyn Fn(&Layout, &World<'_>) -> Box<dyn Verbs> + Send + Sync>;

/// The `chosen` verbs, until an agent's round is silent or leaves a variable out.
pub(super) fn verbs_now<'v>(chosen: &'v dyn Verbs, world: &World<'_>) -> &'v dyn Verbs {
    if world.rounds_differ.load(Ordering::Relaxed) { &GeneralVerbs } else { chosen }
}

/// One agent after another, and each variable by its own verb.
pub(crate) struct GeneralVerbs;

impl Verbs for GeneralVerbs {
    fn send(
        &self,
        batch: &mut BatchState,
        indices: Range<usize>,
        call: &mut Call<'_>,
        out: &mut Outbox<'_>,
        arena: &mut Bump,
    ) {
        for index in indices {
            let cx = &mut call.context(index);
            out.set_sender(cx.agent, cx.round());
            let mut unicasts = match batch.unicasts.get_mut(index) {
                Some(unicasts) if !batch.rounds[index].is_silent => std::mem::take(unicasts),
                _ => Vec::new(),
            };
            let (layout, mut agent, _) = batch.agent(index);
            if agent.round.is_silent {
                agent.give_nothing();
                agent.round.weights = cx.world.weights_place(cx.agent);
            } else if layout.is_pairing() {
                layout.request_pairing(cx, out, agent.state);
            } else {
                layout.send(cx, out, agent, &mut unicasts, arena);
            }
            // They wait for a round in which each link gets a message of its own.
            if !unicasts.is_empty() {
                batch.unicasts[index] = unicasts;
            }
            arena.reset();
        }
    }

    fn receive<'s>(
        &self,
        batch: &mut BatchState,
        indices: Range<usize>,
        call: &mut Call<'_>,
        mail: Mail<'s>,
        results: &mut [f64],
        arena: &'s Bump,
    ) -> Vec<Heard<'s>> {
        if call.world.rounds_differ.load(Ordering::Relaxed) {
            batch.backlogs.resize_with(batch.rounds.len(), Backlog::default);
        }
        let mut heard = Vec::new();
        for (index, results) in indices.zip(results.chunks_mut(batch.stride)) {
            let cx = &mut call.context(index);
            let (layout, agent, backlog) = batch.agent(index);
            let belongs = |payload: Payload<'_>| payload.channel() == layout.channel;
            let mut none = Backlog::default();
            let backlog = backlog.unwrap_or(&mut none);
            let messages = backlog.take_round(layout, cx, &mail.inbox(cx.agent), belongs, arena);
            heard = layout.receive(cx, &messages, agent, results, arena);
        }
        heard
    }
}
