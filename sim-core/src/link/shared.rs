//! Bandwidth that an agent's links share. Each link still sends one packet at a time, first in and
//! first out, but at a [rate](super::fair_shares) that changes as others start and end. So when a
//! packet leaves is known only then.

use std::collections::{BTreeSet, VecDeque};

use super::fair_shares::FairShares;
use super::settings::Settings;
use crate::network::Network;
use crate::spec::Capacity;
use crate::time::Time;

/// One link's queue, and the progress of its first packet.
struct Transfer<P> {
    packets: VecDeque<(P, u64)>,
    /// The bits that were yet to leave at the time `since`.
    bits: f64,
    since: Time,
    rate: f64,
    /// When they will have left, at that rate.
    end: Time,
}

pub(super) struct SharedTransmitters<P> {
    /// By link.
    transfers: Vec<Transfer<P>>,
    shares: FairShares,
    /// Each running transfer's end, and its link.
    ends: BTreeSet<(Time, u32)>,
}

impl<P: Copy> SharedTransmitters<P> {
    pub fn new(Network { spec, graph, .. }: &Network, settings: &Settings) -> Self {
        let agents = graph.agents();
        let capacity = |capacity: &Option<Capacity>, agent| {
            capacity.as_ref().map_or(f64::INFINITY, |capacity| capacity.of(agent))
        };
        let uplinks = (0..agents).map(|agent| capacity(&spec.uplink, agent));
        let downlinks = (0..agents).map(|agent| capacity(&spec.downlink, agent));
        let flow = |link| {
            let (from, to) = graph.ends(link);
            let limit = settings.of(link).bandwidth.unwrap_or(f64::INFINITY);
            (limit, [from as u32, (agents + to) as u32])
        };
        let idle = |_| Transfer {
            packets: VecDeque::new(),
            bits: 0.0,
            since: Time::ZERO,
            rate: 0.0,
            end: Time::NEVER,
        };
        Self {
            transfers: (0..graph.links()).map(idle).collect(),
            shares: FairShares::new(uplinks.chain(downlinks), (0..graph.links()).map(flow)),
            ends: BTreeSet::new(),
        }
    }

    /// The packets on a link, the one being sent included.
    pub fn length(&self, link: usize) -> usize {
        self.transfers[link].packets.len()
    }

    pub fn push(&mut self, link: usize, now: Time, packet: P, bits: u64) {
        let transfer = &mut self.transfers[link];
        transfer.packets.push_back((packet, bits));
        if transfer.packets.len() == 1 {
            transfer.bits = bits as f64;
            transfer.since = now;
            transfer.rate = 0.0;
            self.shares.start(link);
        }
    }

    /// A packet that has left by now, and its link. The next on that link goes on at its rate.
    pub fn pop_departed(&mut self, now: Time) -> Option<(usize, P)> {
        let link = self.ends.first().filter(|first| first.0 <= now)?.1 as usize;
        let transfer = &mut self.transfers[link];
        let (packet, _) = transfer.packets.pop_front()?;
        match transfer.packets.front() {
            Some(&(_, bits)) => transfer.plan(link, bits as f64, now, &mut self.ends),
            None => self.stop(link),
        }
        Some((link, packet))
    }

    /// Empties a link's queue.
    pub fn clear(&mut self, link: usize) -> Vec<P> {
        if self.length(link) > 0 {
            self.stop(link);
        }
        self.transfers[link].packets.drain(..).map(|(packet, _)| packet).collect()
    }

    fn stop(&mut self, link: usize) {
        let end = std::mem::replace(&mut self.transfers[link].end, Time::NEVER);
        self.ends.remove(&(end, link as u32));
        self.shares.end(link);
    }

    /// Gives the transfers their new rates, and says when the first will end.
    pub fn share(&mut self, now: Time) -> Time {
        self.shares.divide(|link, rate| {
            let transfer = &mut self.transfers[link];
            if rate != transfer.rate && !transfer.packets.is_empty() {
                let bits = transfer.bits - transfer.rate * now.since(transfer.since).units();
                transfer.rate = rate;
                transfer.plan(link, bits.max(0.0), now, &mut self.ends);
            }
        });
        self.ends.first().map_or(Time::NEVER, |first| first.0)
    }

    pub fn packets(&self) -> impl Iterator<Item = P> {
        self.transfers.iter().flat_map(|transfer| &transfer.packets).map(|&(packet, _)| packet)
    }
}

impl<P> Transfer<P> {
    fn plan(&mut self, link: usize, bits: f64, now: Time, ends: &mut BTreeSet<(Time, u32)>) {
        ends.remove(&(self.end, link as u32));
        self.bits = bits;
        self.since = now;
        self.end = now + Time::from_units(bits / self.rate);
        ends.insert((self.end, link as u32));
    }
}
