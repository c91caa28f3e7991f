//! Where a message waits between its link and its inbox.

use super::event::{Event, Transit};
use crate::agent::World;
use crate::queue::{EventQueue, Phase};
use crate::time::Time;

pub(crate) trait InFlight {
    /// Takes a message until its `arrival`, or hands it back to be delivered at once.
    fn add(
        &mut self,
        message: Transit,
        arrival: Time,
        world: &World<'_>,
        queue: &mut dyn EventQueue<Event>,
    ) -> Option<Transit>;

    /// Moves to an empty list those of an agent's messages that have arrived by `now` and have no event.
    fn take_arrived(&mut self, _agent: usize, _now: Time, _arrived: &mut Vec<Transit>) {}

    /// The messages that it holds outside the queue.
    fn unqueued(&self) -> Vec<Transit> {
        Vec::new()
    }
}

/// Each message is an event in the queue.
pub(crate) struct Queued;

impl InFlight for Queued {
    fn add(
        &mut self,
        message: Transit,
        arrival: Time,
        _: &World<'_>,
        queue: &mut dyn EventQueue<Event>,
    ) -> Option<Transit> {
        queue.push(arrival, Phase::Delivery, Event::Deliver(message));
        None
    }
}
