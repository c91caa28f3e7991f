//! The link model: what a link that is up does to a message.
//!
//! A message first waits for the link's [bandwidth], may then be [lost](loss), and arrives a
//! [latency] after its last bit has left. On arrival, [noise] is added to its values. Each part
//! draws from a stream of its own for each link, so that changing one moves no other.

mod bandwidth;
mod latency;
mod loss;
mod noise;
mod settings;

use self::bandwidth::Transmitters;
use self::latency::Latencies;
use self::loss::Losses;
pub(crate) use self::noise::Noise;
use self::settings::Settings;
use crate::cause::Cause;
use crate::network::Network;
use crate::time::Time;

pub(crate) struct LinkModel {
    settings: Settings,
    transmitters: Transmitters,
    losses: Losses,
    latencies: Latencies,
}

impl LinkModel {
    pub fn new(network: &Network) -> Self {
        let settings = Settings::new(network);
        Self {
            transmitters: Transmitters::new(network),
            losses: Losses::new(network, &settings),
            latencies: Latencies::new(network),
            settings,
        }
    }

    /// When a message of `bits` that is put on the link now arrives, or why it does not.
    pub fn transmit(&mut self, link: usize, now: Time, bits: u64) -> Result<Time, Cause> {
        let settings = self.settings.of(link);
        let departure = self.transmitters.departure(link, settings, now, bits)?;
        if settings.loss.is_some_and(|law| self.losses.loses(link, law)) {
            return Err(Cause::Loss);
        }
        Ok(departure + self.latencies.draw(link, settings.latency))
    }

    /// When the last message that is queued on the link will have left.
    pub fn free_at(&self, link: usize) -> Option<Time> {
        self.transmitters.free_at(link)
    }

    /// Empties the queue of a link that went down.
    pub fn cut(&mut self, link: usize) {
        self.transmitters.clear(link);
    }
}
