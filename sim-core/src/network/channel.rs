//! What a link that is up does to a message: one verdict, an arrival time or a loss.

use std::collections::VecDeque;

use dinosim_support::random::{Purpose, Stream, stream};
use rand::RngExt;

use super::trial::Network;
use crate::cause::Cause;
use crate::durations::Durations;
use crate::spec::{Distribution, Latency, Loss};
use crate::time::Time;

#[derive(Debug, Clone, Copy)]
struct Model {
    loss: Option<Loss>,
    latency: Distribution,
    bandwidth: Option<f64>,
    queue: usize,
}

/// The vectors are empty unless some link needs them.
#[derive(Debug)]
pub(crate) struct Channels {
    /// The latency of every message, where links neither lose nor differ.
    pub fixed_latency: Option<Time>,
    common: Model,
    models: Vec<Model>,
    /// Each link's stream for loss, and whether it is in a bad spell.
    losses: Vec<(Stream, bool)>,
    latencies: Durations,
    /// The standard deviation of the noise, and each link's stream for it.
    deviation: f64,
    noises: Vec<Stream>,
    /// When each message in a link's queue will have left, the one being sent included.
    backlogs: Vec<VecDeque<Time>>,
}

impl Channels {
    pub fn new(network: &Network) -> Self {
        let Network { spec, graph, .. } = network;
        let common = Model {
            loss: spec.loss,
            latency: spec.latency.envelope(),
            bandwidth: spec.bandwidth,
            queue: spec.queue,
        };
        let links_if = |needed: bool| 0..if needed { graph.links() } else { 0 };
        let differ = !spec.links.is_empty() || matches!(spec.latency, Latency::Measured(_));
        let of_link = |link: usize| {
            let (from, to) = graph.ends(link);
            Model { latency: spec.latency.of_link(from, to).unwrap_or(common.latency), ..common }
        };
        let mut models: Vec<Model> = links_if(differ).map(of_link).collect();
        for other in &spec.links {
            let candidates = other.from.map_or(0..graph.links(), |from| graph.out_links(from));
            for link in
                candidates.filter(|&link| other.to.is_none_or(|to| to == graph.ends(link).1))
            {
                let model = &mut models[link];
                model.loss = other.loss.or(model.loss);
                model.latency = other.latency.unwrap_or(model.latency);
                model.bandwidth = other.bandwidth.or(model.bandwidth);
                model.queue = other.queue.unwrap_or(model.queue);
            }
        }
        let steady = |link: usize| {
            let mut rng = stream(network.seed, Purpose::Loss, network.link_key(link));
            let bad = rng.random::<f64>()
                < models.get(link).unwrap_or(&common).loss.map_or(0.0, Loss::bad_share);
            (rng, bad)
        };
        let losses: Vec<_> =
            links_if(spec.any_link(|link| link.loss.is_some())).map(steady).collect();
        let random =
            spec.any_link(|link| link.latency.is_some_and(|latency| latency.constant().is_none()));
        let streams = links_if(random)
            .map(|link| stream(network.seed, Purpose::Latency, network.link_key(link)));
        let latencies = Durations::new(streams.collect(), true);
        let backlogs =
            vec![VecDeque::new(); links_if(spec.any_link(|link| link.bandwidth.is_some())).len()];
        let plain = models.is_empty() && losses.is_empty() && backlogs.is_empty();
        let fixed_latency = common.latency.constant().filter(|_| plain).map(Time::from_units);
        let deviation = spec.noise.map_or(0.0, |noise| noise.std);
        let noises = links_if(deviation > 0.0)
            .map(|link| stream(network.seed, Purpose::ChannelNoise, network.link_key(link)))
            .collect();
        Self { fixed_latency, deviation, noises, common, models, losses, latencies, backlogs }
    }

    /// When a message of `bits` that is put on the link now arrives.
    #[inline(always)]
    pub fn verdict(&mut self, link: usize, now: Time, bits: u64) -> Result<Time, Cause> {
        let Model { loss, latency, bandwidth, queue } =
            *self.models.get(link).unwrap_or(&self.common);
        let mut departure = now;
        if let Some(bandwidth) = bandwidth {
            let backlog = &mut self.backlogs[link];
            backlog.drain(..backlog.partition_point(|&left| left <= now));
            if backlog.len() > queue {
                return Err(Cause::QueueFull);
            }
            departure =
                backlog.back().copied().unwrap_or(now) + Time::from_units(bits as f64 / bandwidth);
            backlog.push_back(departure);
        }
        if loss.is_some_and(|loss| self.loses(link, loss)) {
            return Err(Cause::Loss);
        }
        Ok(departure + self.latencies.next(link, &latency, 1.0))
    }

    /// Draws whether the link loses its next message.
    #[inline(always)]
    pub fn loses(&mut self, link: usize, loss: Loss) -> bool {
        let (rng, bad) = &mut self.losses[link];
        let probability = match loss {
            Loss::Bernoulli { p } => p,
            Loss::GilbertElliott { to_bad, to_good, loss_good, loss_bad } => {
                *bad ^= rng.random::<f64>() < if *bad { to_good } else { to_bad };
                if *bad { loss_bad } else { loss_good }
            }
        };
        rng.random::<f64>() < probability
    }

    /// Whether all links have one law of loss and one of latency, and no queue.
    pub fn are_alike(&self) -> bool {
        self.models.is_empty() && self.backlogs.is_empty()
    }

    pub fn has_random_latency(&self) -> bool {
        !self.latencies.is_empty()
    }

    /// The law of loss, of links that [are alike](Self::are_alike).
    #[inline(always)]
    pub fn common_loss(&self) -> Option<Loss> {
        self.common.loss
    }

    /// Draws the latency of the next message on one of those.
    #[inline(always)]
    pub fn common_latency(&mut self, link: usize) -> Time {
        self.latencies.next(link, &self.common.latency, 1.0)
    }

    #[inline]
    pub fn is_noisy(&self) -> bool {
        !self.noises.is_empty()
    }

    /// The standard deviation of the noise, and the link's stream for it.
    pub fn noise(&mut self, link: usize) -> (f64, &mut Stream) {
        (self.deviation, &mut self.noises[link])
    }

    /// When the last message that is queued on the link will have left.
    pub fn free_at(&self, link: usize) -> Option<Time> {
        self.backlogs.get(link)?.back().copied()
    }

    /// Empties the queue of a link that went down.
    pub fn cut(&mut self, link: usize) {
        self.backlogs.get_mut(link).map(VecDeque::clear);
    }
}
