//! Latency: a draw for each message, so that a later one may overtake an earlier one.

use dinosim_support::random::{Purpose, Stream, stream};

use crate::network::Network;
use crate::spec::Distribution;
use crate::time::Time;

/// A stream for each link; empty where no latency is random.
pub(super) struct Latencies(Vec<Stream>);

impl Latencies {
    pub fn new(network: &Network) -> Self {
        let is_random = |law: Distribution| law.constant().is_none();
        if !network.spec.any_link(|link| link.latency.is_some_and(is_random)) {
            return Self(Vec::new());
        }
        let stream_of = |link| stream(network.seed, Purpose::Latency, network.link_key(link));
        Self((0..network.graph.links()).map(stream_of).collect())
    }

    #[inline]
    pub fn draw(&mut self, link: usize, law: Distribution) -> Time {
        Time::from_units(self.0.get_mut(link).map_or_else(|| law.mean(), |rng| law.draw(rng)))
    }
}
