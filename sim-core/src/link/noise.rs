//! Noise: an independent normal draw is added to each value that arrives.

use dinosim_support::random::{Purpose, Stream, normal, stream};

use crate::network::Network;

pub(crate) struct Noise {
    deviation: f64,
    /// By link.
    streams: Vec<Stream>,
}

impl Noise {
    /// `None` for a network without noise.
    pub fn new(network: &Network) -> Option<Self> {
        let deviation = network.spec.noise.map(|noise| noise.std).filter(|&std| std > 0.0)?;
        let stream_of = |link| stream(network.seed, Purpose::ChannelNoise, network.link_key(link));
        Some(Self { deviation, streams: (0..network.graph.links()).map(stream_of).collect() })
    }

    pub fn add(&mut self, link: usize, values: &mut [f64]) {
        let rng = &mut self.streams[link];
        values.iter_mut().for_each(|value| *value += self.deviation * normal(rng));
    }
}
