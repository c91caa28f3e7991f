//! Agents one by one, as their authors see them, and by the crowd, as the engine does.

use std::ops::Range;

use super::account::Holdings;
use super::context::Context;
use super::mail::{Inbox, Mail, Message, Outbox};
use super::room::{Room, Scratch};

/// One agent that passes raw messages. Most methods are better written as a
/// [`Method`](crate::toolkit::Method), which gets weights, masks and a ledger.
///
/// A round is one [`send`](Self::send) and then one [`update`](Self::update), and the two always
/// alternate. Agents that update at the same time may do so on different threads.
pub trait Agent: Send {
    /// Starts a round by sending messages.
    fn send(&mut self, cx: &mut Context<'_>, out: &mut Outbox<'_>);

    /// Ends a round, with the messages that have arrived since the last update.
    fn update(&mut self, cx: &mut Context<'_>, inbox: &Inbox<'_>);

    /// The agent's present estimate of the optimum.
    fn estimate(&self) -> &[f64];

    /// For a [reactive](crate::Algorithm::reactive) algorithm: takes a message the moment it arrives.
    fn receive(&mut self, cx: &mut Context<'_>, message: Message<'_>, out: &mut Outbox<'_>) {
        let _ = (cx, message, out);
    }

    /// Adds the agent's part of a conserved sum.
    #[doc(hidden)]
    fn add_holdings(&self, holdings: &mut Holdings) {
        let _ = holdings;
    }
}

/// Agents' estimates, where each starts a row of one array.
#[derive(Clone, Copy)]
pub(crate) struct Table<'a> {
    pub values: &'a [f64],
    pub stride: usize,
}

/// A run of agents, each known by its seat from 0. A call takes as many of them as it can.
pub(crate) trait Crowd: Send {
    /// Seats the next agent, or starts one afresh.
    fn start(&mut self, seat: usize, room: &mut Room<'_>, x: Vec<f64>, scratch: &mut Scratch);
    fn send(
        &mut self,
        seats: Range<usize>,
        room: &mut Room<'_>,
        out: &mut Outbox<'_>,
        scratch: &mut Scratch,
    );
    fn update(
        &mut self,
        seats: Range<usize>,
        room: &mut Room<'_>,
        mail: Mail<'_>,
        scratch: &mut Scratch,
    );
    fn receive(
        &mut self,
        seat: usize,
        room: &mut Room<'_>,
        message: Message<'_>,
        out: &mut Outbox<'_>,
    );
    fn estimate(&self, seat: usize) -> &[f64];
    /// All estimates at once, if they lie in one array.
    fn table(&self) -> Option<Table<'_>>;
    fn add_holdings(&self, seats: Range<usize>, holdings: &mut Holdings);
    /// The most words in a message, if each agent sends at most one a round, and to all its links.
    fn broadcast_words(&self) -> Option<usize>;
}

/// A crowd of [`Agent`]s.
pub(crate) struct Boxed<F> {
    pub start: F,
    pub agents: Vec<Box<dyn Agent>>,
}

impl<F: Fn(&mut Context<'_>, Vec<f64>) -> Box<dyn Agent> + Send> Crowd for Boxed<F> {
    fn start(&mut self, seat: usize, room: &mut Room<'_>, x: Vec<f64>, _: &mut Scratch) {
        let agent = (self.start)(&mut room.context(seat), x);
        match self.agents.get_mut(seat) {
            Some(old) => *old = agent,
            None => self.agents.push(agent),
        }
    }

    fn send(
        &mut self,
        seats: Range<usize>,
        room: &mut Room<'_>,
        out: &mut Outbox<'_>,
        _: &mut Scratch,
    ) {
        for seat in seats {
            let cx = &mut room.context(seat);
            out.hand_to(cx);
            self.agents[seat].send(cx, out);
        }
    }

    fn update(
        &mut self,
        seats: Range<usize>,
        room: &mut Room<'_>,
        mail: Mail<'_>,
        _: &mut Scratch,
    ) {
        for seat in seats {
            let cx = &mut room.context(seat);
            self.agents[seat].update(cx, &mail.inbox(cx));
        }
    }

    fn receive(
        &mut self,
        seat: usize,
        room: &mut Room<'_>,
        message: Message<'_>,
        out: &mut Outbox<'_>,
    ) {
        let cx = &mut room.context(seat);
        out.hand_to(cx);
        self.agents[seat].receive(cx, message, out);
    }

    fn estimate(&self, seat: usize) -> &[f64] {
        self.agents[seat].estimate()
    }

    fn table(&self) -> Option<Table<'_>> {
        None
    }

    fn add_holdings(&self, seats: Range<usize>, holdings: &mut Holdings) {
        self.agents[seats].iter().for_each(|agent| agent.add_holdings(holdings));
    }

    fn broadcast_words(&self) -> Option<usize> {
        None
    }
}
