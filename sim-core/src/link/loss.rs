//! Loss: of each message on its own (Bernoulli), or in bursts (Gilbert-Elliott). The keys of each
//! law are the variants of [`Loss`].

use dinosim_support::random::{Purpose, Stream, stream};
use rand::RngExt;

use super::settings::Settings;
use crate::network::Network;
use crate::spec::Loss;

/// By link; empty where no link has a law of loss.
#[derive(Default)]
pub(super) struct Losses {
    streams: Vec<Stream>,
    /// What a law may remember of a link.
    are_bad: Vec<bool>,
}

impl Losses {
    /// Each link starts in its law's steady state.
    pub fn new(network: &Network, settings: &Settings) -> Self {
        if !network.spec.any_link(|link| link.loss.is_some()) {
            return Self::default();
        }
        let start = |link: usize| {
            let mut rng = stream(network.seed, Purpose::Loss, network.link_key(link));
            let is_bad = rng.random::<f64>() < settings.of(link).loss.map_or(0.0, Loss::bad_share);
            (rng, is_bad)
        };
        let (streams, are_bad) = (0..network.graph.links()).map(start).unzip();
        Self { streams, are_bad }
    }

    /// Draws whether the link loses its next message.
    #[inline]
    pub fn loses(&mut self, link: usize, law: Loss) -> bool {
        let rng = &mut self.streams[link];
        let probability = match law {
            Loss::Bernoulli { p } => p,
            Loss::GilbertElliott { to_bad, to_good, loss_good, loss_bad } => {
                let is_bad = &mut self.are_bad[link];
                let change = if *is_bad { to_good } else { to_bad };
                *is_bad ^= rng.random::<f64>() < change;
                if *is_bad { loss_bad } else { loss_good }
            }
        };
        rng.random::<f64>() < probability
    }
}
