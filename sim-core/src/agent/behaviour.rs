//! An agent, as its author writes it.

use super::account::Holdings;
use super::context::Context;
use crate::message::{Inbox, Message, Outbox};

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
