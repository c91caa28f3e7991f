//! How the topology exposes the honest agents to the attackers, and what it leaves an `aggregate`.

use crate::network::Network;

/// Over all links that a run can have.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Exposure {
    /// The most attackers that one honest agent hears.
    pub most_attackers: usize,
    /// The fewest agents that one hears.
    pub fewest_neighbours: usize,
    /// The strong components of the honest agents among themselves.
    pub honest_components: usize,
}

impl Exposure {
    pub fn of(network: &Network) -> Self {
        let graph = &network.graph;
        let honest = || (0..graph.agents()).filter(|&agent| network.is_honest(agent));
        let senders = |agent: usize| graph.in_links(agent).map(|link| graph.ends(link).0);
        let attackers = |agent| senders(agent).filter(|&sender| !network.is_honest(sender)).count();
        let most = honest().map(attackers).max();
        let fewest = honest().map(|agent| senders(agent).count()).min();
        let components = graph.components(|link| {
            let (from, to) = graph.ends(link);
            network.is_honest(from) && network.is_honest(to)
        });
        Self {
            most_attackers: most.unwrap_or_default(),
            fewest_neighbours: fewest.unwrap_or_default(),
            honest_components: components.len() - network.spec.attacker_count(),
        }
    }
}
