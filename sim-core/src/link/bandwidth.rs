//! Bandwidth. A link sends one message at a time, in bits/bandwidth. Up to `queue` more wait, first
//! in and first out, and any further one is dropped.

use std::collections::VecDeque;

use crate::cause::Cause;
use crate::network::Network;
use crate::time::Time;

pub(super) struct Transmitters {
    /// By link, when each of its messages will have left, the one being sent included. Empty where
    /// no link has a bandwidth.
    departures: Vec<VecDeque<Time>>,
}

impl Transmitters {
    pub fn new(network: &Network) -> Self {
        let is_limited = network.spec.any_link(|link| link.bandwidth.is_some());
        let links = if is_limited { network.graph.links() } else { 0 };
        Self { departures: vec![VecDeque::new(); links] }
    }

    /// Queues a message unless more than `room` are there, and says when its last bit leaves.
    pub fn departure(
        &mut self,
        link: usize,
        bandwidth: f64,
        room: usize,
        now: Time,
        bits: u64,
    ) -> Result<Time, Cause> {
        let queue = &mut self.departures[link];
        queue.drain(..queue.partition_point(|&left| left <= now));
        if queue.len() > room {
            return Err(Cause::QueueFull);
        }
        let start = queue.back().copied().unwrap_or(now);
        let departure = start + Time::from_units(bits as f64 / bandwidth);
        queue.push_back(departure);
        Ok(departure)
    }

    pub fn free_at(&self, link: usize) -> Option<Time> {
        self.departures.get(link)?.back().copied()
    }

    pub fn clear(&mut self, link: usize) {
        if let Some(queue) = self.departures.get_mut(link) {
            queue.clear();
        }
    }
}
