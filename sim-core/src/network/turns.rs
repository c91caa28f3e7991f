//! Graphs that take turns by an agent's round, as they do under a barrier.

use std::collections::BTreeMap;

use super::draws::Draws;
use super::graph::Graph;
use super::matchings::Matchings;
use super::trial::Network;

/// The matchings of so many rounds are kept, and an earlier one is drawn again.
const KEPT_MATCHINGS: usize = 64;

/// Each agent's partner in one matching.
type Partners = Vec<Option<u32>>;

#[derive(Debug)]
enum Graphs {
    Listed {
        /// The rounds for which each is in place.
        every: u64,
        /// For each graph, whether it has each link.
        graphs: Vec<Vec<bool>>,
    },
    Matched {
        matchings: Matchings,
        by_round: BTreeMap<u64, Partners>,
        /// For each agent, that of its own present round.
        partners: Partners,
    },
}

#[derive(Debug)]
pub(crate) struct Turns {
    graphs: Graphs,
    /// Each agent's present round, from 1.
    rounds: Vec<u64>,
}

fn partners_in(matchings: &Matchings, round: u64, agents: usize) -> Partners {
    let mut partners = vec![None; agents];
    matchings.draw(round - 1).into_iter().for_each(|(a, b)| partners[a as usize] = Some(b));
    partners
}

impl Turns {
    /// For a topology whose graphs take turns.
    pub fn new(Network { spec, graph, seed, .. }: &Network) -> Self {
        let mut draws = Draws::new(&spec.topology, spec.agents, *seed);
        let rounds = vec![1; spec.agents];
        if let Some(matchings) = draws.matchings.take() {
            let partners = partners_in(&matchings, 1, spec.agents);
            let graphs = Graphs::Matched { matchings, by_round: BTreeMap::new(), partners };
            return Self { graphs, rounds };
        }
        let next = |_| {
            let mut has = vec![false; graph.links()];
            graph.numbers(&draws.next_graph()).for_each(|link| has[link] = true);
            has
        };
        let count = spec.topology.graphs_listed(spec.agents, 0).unwrap_or(1);
        let every = spec.topology.redraw_every().unwrap_or(1);
        Self { graphs: Graphs::Listed { every, graphs: (0..count).map(next).collect() }, rounds }
    }

    pub fn round_of(&self, agent: usize) -> u64 {
        self.rounds[agent]
    }

    pub fn turn_to(&mut self, agent: usize, round: u64) {
        self.rounds[agent] = round;
        if let Graphs::Matched { matchings, by_round, partners } = &mut self.graphs {
            let draw = || partners_in(matchings, round, partners.len());
            partners[agent] = by_round.entry(round).or_insert_with(draw)[agent];
            if by_round.len() > KEPT_MATCHINGS {
                by_round.pop_first();
            }
        }
    }

    /// Whether the graph of an agent's present round has this link, which starts or ends there.
    pub fn has(&self, graph: &Graph, link: usize, agent: usize) -> bool {
        match &self.graphs {
            Graphs::Listed { every, graphs } => {
                let turn = (self.rounds[agent] - 1) / every % graphs.len() as u64;
                graphs[turn as usize][link]
            }
            Graphs::Matched { partners, .. } => {
                let (from, to) = graph.ends(link);
                partners[agent] == Some((from + to - agent) as u32)
            }
        }
    }
}
