//! The links and masks that a run will meet, as they stand at each whole time.

use dinosim_support::random::{Purpose, stream};

use crate::compress::Picker;
use crate::network::{Change, Graph, History, Network};
use crate::settings::Settings;
use crate::spec::AgentState;
use crate::time::Time;

/// The most link states that are kept.
pub(super) const BUDGET: usize = 25_000_000;

/// The start of a trial's link history, as much of it as the budget allows.
pub struct LinkSample<'a> {
    pub(super) network: &'a Network,
    /// Which links are up in each round; one entry for a graph that never changes.
    up: Vec<Vec<bool>>,
    pub rounds: usize,
    /// Whether each agent has not left for good.
    pub(super) stays: Vec<bool>,
}

/// For each sampled coordinate, whether agent j sends it in round t, at t·n + j.
pub(super) type Masks = Vec<Vec<bool>>;

impl<'a> LinkSample<'a> {
    pub fn new(network: &'a Network, horizon: u64) -> Self {
        let size = network.graph.links() + network.graph.agents();
        let rounds = horizon.min((BUDGET / size).clamp(1, 100_000) as u64) as usize;
        let mut history = History::new(network, Time::of_round(horizon));
        let mut changes = Vec::new();
        let mut sample =
            Self { network, up: Vec::new(), rounds, stays: vec![true; network.graph.agents()] };
        for round in 0..if network.spec.is_dynamic() { rounds as u64 } else { 1 } {
            while history.next_time() <= Time::of_round(round) {
                history.advance(&mut changes);
                for change in &changes {
                    if let Change::Agent { agent, state: AgentState::Leave } = *change {
                        sample.stays[agent] = false;
                    }
                }
            }
            sample.up.push(history.up().to_vec());
        }
        sample
    }

    pub(super) fn graph(&self) -> &Graph {
        &self.network.graph
    }

    pub(super) fn is_static(&self) -> bool {
        !self.network.spec.is_dynamic()
    }

    pub(super) fn up(&self, round: usize) -> &[bool] {
        &self.up[round.min(self.up.len() - 1)]
    }

    /// The masks that the agents will draw, for the first coordinates.
    pub(super) fn masks(&self, settings: &Settings, coordinates: usize, rounds: usize) -> Masks {
        let agents = self.graph().agents();
        let mut masks = vec![vec![false; rounds * agents]; coordinates];
        let codec = &settings.rules.codec;
        let mut picker = Picker::default();
        // What top-k sends cannot be foreseen, and stays at the first coordinates.
        let mut mask: Vec<u32> = (0..codec.keep() as u32).collect();
        for agent in 0..agents {
            let mut rng = stream(self.network.seed, Purpose::Agent, agent as u64);
            for round in 0..rounds {
                if codec.is_mask() && !codec.ranks() {
                    codec.pick(&mut mask, &mut picker, &mut rng, (agent + round) as u64);
                }
                let sent = mask.iter().map(|&m| m as usize).filter(|&m| m < coordinates);
                sent.for_each(|m| masks[m][round * agents + agent] = true);
            }
        }
        masks
    }
}
