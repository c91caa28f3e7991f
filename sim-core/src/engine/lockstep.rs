//! Lock-step timing: all agents send at each whole time, and update at the next.

use super::state::Engine;
use crate::network::Network;
use crate::queue::Phase;

/// The two halves of a round in lock-step.
pub(crate) trait LockStep {
    fn send_all(&mut self, engine: &mut Engine<'_>);

    fn update_all(&mut self, engine: &mut Engine<'_>);

    /// Is called after the last event.
    fn finish(self: Box<Self>, _engine: &mut Engine<'_>) {}
}

/// Each agent's round is as it would be on a clock of its own.
pub(crate) struct GeneralLockStep {
    everyone: Vec<u32>,
    /// The same with attackers last, who thus see what the honest agents send.
    senders: Vec<usize>,
}

impl GeneralLockStep {
    pub fn new(network: &Network) -> Self {
        let mut senders: Vec<usize> = (0..network.graph.agents()).collect();
        senders.sort_by_key(|&agent| !network.is_honest(agent));
        Self { everyone: (0..senders.len() as u32).collect(), senders }
    }
}

impl LockStep for GeneralLockStep {
    fn send_all(&mut self, engine: &mut Engine<'_>) {
        let now = engine.world.now;
        if engine.world.gradients_at_once > 1 {
            engine.prepare_together(&self.everyone);
        }
        for &agent in &self.senders {
            if engine.run.network.takes_part(agent, now.round()) {
                engine.send(agent);
            }
            // A message without latency arrives before the next agent sends.
            while let Some((_, event)) = engine.queue.pop_until(now, Phase::Delivery) {
                engine.move_packets(event);
            }
        }
    }

    fn update_all(&mut self, engine: &mut Engine<'_>) {
        engine.update(&self.everyone);
    }
}
