//! Messages that skip the event queue. Until its receiver updates, nothing depends on whether a
//! message has arrived. So one without latency is delivered at once, and another waits in a list of
//! its receiver's, which is looked through at the update.
//!
//! It applies to runs that are not traced, of algorithms that are not reactive, without a barrier,
//! resending or shared bandwidth. The lists also need links that never go down and add no noise, since
//! both depend on the order of arrivals. It saves two operations on the queue for each message.

use crate::agent::World;
use crate::engine::{Event, InFlight, Queued, Run, Transit};
use crate::queue::EventQueue;
use crate::time::Time;

/// A message that more than about so many updates would look at goes in the queue.
const MOST_LOOKS: f64 = 16.0;

pub(super) struct ReceiverLists {
    /// By receiver, each message and its time of arrival. Empty where no list may be used.
    lists: Vec<Vec<(Time, Transit)>>,
    /// A message that takes this long goes in the queue.
    longest: Time,
}

impl ReceiverLists {
    pub fn applies(run: &Run<'_>) -> bool {
        let spec = &run.network.spec;
        let needs_events =
            run.timing.has_barrier() || spec.resend.is_some() || spec.shares_bandwidth();
        !run.settings.algorithm.is_reactive() && !needs_events
    }

    pub fn new(run: &Run<'_>) -> Self {
        let spec = &run.network.spec;
        if spec.is_dynamic() || spec.noise.is_some() || !spec.may_take_longer_than(0.0) {
            return Self { lists: Vec::new(), longest: Time::ZERO };
        }
        let fastest: f64 = run.timing.slowdown.iter().map(|slow| slow.factor.min(1.0)).product();
        Self {
            lists: vec![Vec::new(); run.network.graph.agents()],
            longest: Time::from_units(MOST_LOOKS * fastest * run.timing.mean_round()),
        }
    }
}

impl InFlight for ReceiverLists {
    fn add(
        &mut self,
        message: Transit,
        arrival: Time,
        world: &World<'_>,
        queue: &mut dyn EventQueue<Event>,
    ) -> Option<Transit> {
        if arrival == world.now {
            return Some(message);
        }
        if arrival.since(world.now) >= self.longest {
            return Queued.add(message, arrival, world, queue);
        }
        let receiver = world.graph.ends(message.link as usize).1;
        self.lists[receiver].push((arrival, message));
        None
    }

    fn take_arrived(&mut self, agent: usize, now: Time, arrived: &mut Vec<Transit>) {
        let Some(list) = self.lists.get_mut(agent) else { return };
        // Each message is written to both places, and stays in one: a branch would be mispredicted.
        arrived.resize(list.len(), Transit { link: 0, payload: 0 });
        let mut count = 0;
        for place in 0..list.len() {
            let (arrival, message) = list[place];
            arrived[count] = message;
            list[place - count] = (arrival, message);
            count += usize::from(arrival <= now);
        }
        arrived.truncate(count);
        list.truncate(list.len() - count);
    }

    fn unqueued(&self) -> Vec<Transit> {
        self.lists.iter().flatten().map(|&(_, message)| message).collect()
    }
}
