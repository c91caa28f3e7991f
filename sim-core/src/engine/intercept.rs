//! Between the outbox and the links: attackers overhear what honest agents send, and put a forged
//! copy of each of their own messages on each link. To each other they send the truth.

use dinosim_objectives::Error;

use super::attackers::{Attackers, overheard_of};
use super::state::Engine;
use crate::agent::{Fault, World};
use crate::attack::{InNeighbour, View};
use crate::message::{Outgoing, Part};
use crate::weights::{Use, even_share};

/// Those that an agent will hear from now, unless a message is lost. Without weights, all count alike.
fn in_neighbours(world: &World<'_>, agent: usize, purpose: Option<Use>) -> Vec<InNeighbour> {
    let World { graph, links, .. } = world;
    let is_open = |&link: &usize| links.is_up(link) && links.is_usable(graph, link, agent);
    let open: Vec<usize> = graph.in_links(agent).filter(is_open).collect();
    let weights = world.rules.weights.at(world.weights_place(agent));
    let neighbour = |&link: &usize| {
        let sender = graph.ends(link).0;
        let degree = links.believed_degree(graph, sender).max(links.believed_degree(graph, agent));
        let weight = match purpose {
            Some(Use::Mix) => Some(weights.mixing(graph.slot(link), degree)),
            Some(Use::Pull) => weights.given(graph.slot(link)),
            Some(Use::Push) | None => None,
        };
        InNeighbour {
            agent: sender,
            weight: weight.unwrap_or(even_share(open.len())),
            is_honest: world.network.is_honest(sender),
        }
    };
    open.iter().map(neighbour).collect()
}

impl Engine<'_> {
    /// Goes through the messages that an agent has just written.
    pub(super) fn intercept(&mut self, agent: usize) {
        for message in std::mem::take(&mut self.outgoing) {
            let (chunk, index) = self.chunks.of(agent);
            let parts = chunk.batch.parts(index, self.payloads.read(message.payload));
            match self.run.network.attack_of(agent) {
                None => self.overhear(agent, message, &parts),
                Some(attack) => self.forge_for_each_link(agent, message, &parts, attack),
            }
        }
    }

    fn overhear(&mut self, agent: usize, message: Outgoing, parts: &[Part]) {
        let payload = self.payloads.read(message.payload);
        let agents = self.world.graph.agents();
        for part in parts {
            let values = &payload.values()[part.place.clone()];
            overheard_of(&mut self.attackers.overheard, payload.channel(), part, agents).note(
                agent,
                part.mask(payload.coordinates()),
                values,
            );
        }
        self.outgoing.push(message);
    }

    fn forge_for_each_link(
        &mut self,
        agent: usize,
        message: Outgoing,
        parts: &[Part],
        attack: usize,
    ) {
        let mut links = Vec::new();
        self.world.links.list_believed(agent, message.links, &mut links);
        for link in links.into_iter().map(|link| link as usize) {
            let payload = self.payloads.duplicate(message.payload);
            if let Err(error) = self.forge(link, payload, parts, attack) {
                let round = self.chunks.updates(agent) + 1;
                self.threads.main.thread.fault = Some(Fault { agent, round, error: Some(error) });
            }
            self.outgoing.push(Outgoing { payload, links: link..link + 1, bits: message.bits });
        }
        self.payloads.release(message.payload);
    }

    /// Overwrites the values of a link's own copy of a message.
    fn forge(
        &mut self,
        link: usize,
        copy: u32,
        parts: &[Part],
        attack: usize,
    ) -> Result<(), Error> {
        let (sender, receiver) = self.world.graph.ends(link);
        if !self.run.network.is_honest(receiver) || self.has_failed() {
            return Ok(());
        }
        let Attackers { attacks, overheard } = &mut self.attackers;
        let (attack, strength) = attacks.get_mut(&attack).expect("each attacker's failure has one");
        let truth = self.payloads.read(copy);
        let mut values = truth.values().to_vec();
        for part in parts {
            let view = View {
                sender,
                receiver,
                time: self.world.now.units(),
                strength: *strength,
                variable: part.variable,
                own: &truth.values()[part.place.clone()],
                mask: part.mask(truth.coordinates()),
                neighbours: &in_neighbours(&self.world, receiver, part.purpose),
                overheard: overheard_of(
                    overheard,
                    truth.channel(),
                    part,
                    self.world.graph.agents(),
                ),
            };
            attack.forge(&view, &mut values[part.place.clone()])?;
        }
        self.payloads.values_mut(copy).copy_from_slice(&values);
        Ok(())
    }
}
