//! Each link's laws: the network's, unless an entry of `links` or a table of latencies overrides them.

use crate::network::Network;
use crate::spec::{Distribution, Latency, Loss};

#[derive(Debug, Clone, Copy)]
pub(crate) struct LinkSettings {
    pub loss: Option<Loss>,
    pub latency: Distribution,
    pub bandwidth: Option<f64>,
    pub queue: usize,
}

pub(crate) struct Settings {
    common: LinkSettings,
    /// Empty where all links are alike.
    by_link: Vec<LinkSettings>,
}

impl Settings {
    pub fn new(Network { spec, graph, .. }: &Network) -> Self {
        let common = LinkSettings {
            loss: spec.loss,
            latency: spec.latency.envelope(),
            bandwidth: spec.bandwidth,
            queue: spec.queue,
        };
        if spec.links.is_empty() && !matches!(spec.latency, Latency::Measured(_)) {
            return Self { common, by_link: Vec::new() };
        }
        let measured = |link: usize| {
            let (from, to) = graph.ends(link);
            LinkSettings {
                latency: spec.latency.of_link(from, to).unwrap_or(common.latency),
                ..common
            }
        };
        let mut by_link: Vec<LinkSettings> = (0..graph.links()).map(measured).collect();
        for other in &spec.links {
            let candidates = other.from.map_or(0..graph.links(), |from| graph.out_links(from));
            for link in
                candidates.filter(|&link| other.to.is_none_or(|to| to == graph.ends(link).1))
            {
                let own = &mut by_link[link];
                own.loss = other.loss.or(own.loss);
                own.latency = other.latency.unwrap_or(own.latency);
                own.bandwidth = other.bandwidth.or(own.bandwidth);
                own.queue = other.queue.unwrap_or(own.queue);
            }
        }
        Self { common, by_link }
    }

    pub fn of(&self, link: usize) -> &LinkSettings {
        self.by_link.get(link).unwrap_or(&self.common)
    }
}
