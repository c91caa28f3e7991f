//! The link model: what a link that is up does to a packet.
//!
//! A packet first waits for the link's [bandwidth], which it may [share](shared) with other links.
//! It may then be [lost](loss), and arrives a [latency] after its last bit has left. On arrival,
//! [noise] is added to its values. Each part draws from a stream of its own for each link, so that
//! changing one moves no other.

mod bandwidth;
mod fair_shares;
mod latency;
mod loss;
mod noise;
mod settings;
mod shared;

use self::bandwidth::Transmitters;
use self::latency::Latencies;
use self::loss::Losses;
pub(crate) use self::noise::Noise;
pub(crate) use self::settings::{LinkSettings, Settings};
use self::shared::SharedTransmitters;
use crate::cause::Cause;
use crate::network::Network;
use crate::time::Time;

/// When a packet's last bit leaves its sender.
pub(crate) enum Departure {
    At(Time),
    /// That depends on packets yet to come. [`LinkModel::pop_departed`] gives it back then.
    Later,
}

/// For packets of the type `P`.
pub(crate) struct LinkModel<P> {
    settings: Settings,
    transmitters: Transmitters,
    /// In their place, where links share their agents' bandwidth.
    shared: Option<SharedTransmitters<P>>,
    losses: Losses,
    latencies: Latencies,
}

impl<P: Copy> LinkModel<P> {
    pub fn new(network: &Network) -> Self {
        let settings = Settings::new(network);
        let is_shared = network.spec.shares_bandwidth();
        Self {
            transmitters: Transmitters::new(network),
            shared: is_shared.then(|| SharedTransmitters::new(network, &settings)),
            losses: Losses::new(network, &settings),
            latencies: Latencies::new(network),
            settings,
        }
    }

    /// Puts a packet in the link's queue, which for this one has so much `further_room`.
    #[inline]
    pub fn enqueue(
        &mut self,
        link: usize,
        now: Time,
        (packet, bits): (P, u64),
        further_room: usize,
    ) -> Result<Departure, Cause> {
        let settings = self.settings.of(link);
        let room = settings.queue.saturating_add(further_room);
        match (&mut self.shared, settings.bandwidth) {
            (None, None) => Ok(Departure::At(now)),
            (None, Some(bandwidth)) => {
                self.transmitters.departure(link, bandwidth, room, now, bits).map(Departure::At)
            }
            (Some(shared), _) if shared.length(link) > room => Err(Cause::QueueFull),
            (Some(shared), _) => {
                shared.push(link, now, packet, bits);
                Ok(Departure::Later)
            }
        }
    }

    /// When a packet that has left at `departure` arrives, unless it is lost.
    #[inline(always)]
    pub fn cross(&mut self, link: usize, departure: Time) -> Result<Time, Cause> {
        if self.loses(link) {
            return Err(Cause::Loss);
        }
        Ok(departure + self.latencies.draw(link, self.settings.of(link).latency))
    }

    /// Draws whether the link loses its next packet.
    #[inline]
    pub fn loses(&mut self, link: usize) -> bool {
        self.settings.of(link).loss.is_some_and(|law| self.losses.loses(link, law))
    }

    /// Empties the queue of a link that went down, and returns the packets that had no departure yet.
    pub fn cut(&mut self, link: usize) -> Vec<P> {
        self.transmitters.clear(link);
        self.shared.as_mut().map_or_else(Vec::new, |shared| shared.clear(link))
    }

    /// When the last packet that is queued on a link with a bandwidth of its own will have left.
    pub fn free_at(&self, link: usize) -> Option<Time> {
        self.transmitters.free_at(link)
    }

    pub fn loses_all(&self, link: usize) -> bool {
        self.settings.of(link).loss.is_some_and(|law| law.rate() >= 1.0)
    }

    /// Divides the shared bandwidth anew, and says when the next packet will have left.
    pub fn share(&mut self, now: Time) -> Time {
        self.shared.as_mut().map_or(Time::NEVER, |shared| shared.share(now))
    }

    /// A packet that has left by now over shared bandwidth, and its link.
    pub fn pop_departed(&mut self, now: Time) -> Option<(usize, P)> {
        self.shared.as_mut()?.pop_departed(now)
    }

    /// The packets that have no departure yet.
    pub fn undeparted(&self) -> impl Iterator<Item = P> {
        self.shared.iter().flat_map(SharedTransmitters::packets)
    }
}
