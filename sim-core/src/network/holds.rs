//! Which links and agents the failures are holding down.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::timeline::Timeline;
use super::trial::Network;
use crate::spec::AgentState;
use crate::time::Time;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Change {
    Link { link: usize, up: bool },
    Agent { agent: usize, state: AgentState },
}

/// What failures act on.
pub(super) struct State<'a> {
    pub network: &'a Network,
    pub now: Time,
    /// Whether the topology's current draw has each link.
    pub present: Vec<bool>,
    /// The links of that draw, if it changes, and where the agents are, if they move.
    drawn: Vec<usize>,
    pub points: Vec<[f64; 2]>,
    /// The source that is acting.
    pub source: usize,
    /// When each source next acts, and on which of its items.
    pub agenda: BinaryHeap<Reverse<(Time, usize, usize)>>,
    /// How many failures hold each link down.
    pub holds: Vec<u32>,
    agents: Vec<Downtime>,
    pub touched: Vec<usize>,
    pub changes: Vec<Change>,
    pub timeline: Timeline,
    /// Windows of an `isolate` failure that could not be made strongly connected.
    pub unconnected_windows: u64,
}

#[derive(Debug, Clone, Copy, Default)]
struct Downtime {
    crashes: u32,
    gone: bool,
    forgets: bool,
}

impl<'a> State<'a> {
    /// Unless the topology `changes`, it has all its links at all times.
    pub fn new(network: &'a Network, changes: bool, horizon: Time) -> Self {
        let sized = |count: usize| if network.spec.is_dynamic() { count } else { 0 };
        let drawn = if changes { network.first_links() } else { Vec::new() };
        let mut present = vec![!changes; network.graph.links()];
        drawn.iter().for_each(|&link| present[link] = true);
        Self {
            network,
            now: Time::ZERO,
            present,
            drawn,
            points: Vec::new(),
            source: 0,
            agenda: BinaryHeap::new(),
            holds: vec![0; sized(network.graph.links())],
            agents: vec![Downtime::default(); sized(network.graph.agents())],
            touched: Vec::new(),
            changes: Vec::new(),
            timeline: Timeline::new(network, horizon),
            unconnected_windows: 0,
        }
    }

    /// Has the acting source called again.
    pub fn schedule(&mut self, time: Time, item: usize) {
        self.agenda.push(Reverse((time, self.source, item)));
    }

    /// Makes these the topology's links.
    pub fn redraw(&mut self, edges: &[(u32, u32)]) {
        let mut links = Vec::with_capacity(edges.len());
        links.extend(self.network.graph.numbers(edges));
        let old = std::mem::replace(&mut self.drawn, links);
        self.touched.extend(self.drawn.iter().filter(|&&link| !self.present[link]));
        old.iter().for_each(|&link| self.present[link] = false);
        self.drawn.iter().for_each(|&link| self.present[link] = true);
        self.touched.extend(old.iter().filter(|&&link| !self.present[link]));
    }

    /// Takes a link down, or lets go of it.
    pub fn hold(&mut self, link: usize, down: bool) {
        self.holds[link] = if down { self.holds[link] + 1 } else { self.holds[link] - 1 };
        if self.holds[link] == u32::from(down) {
            self.touched.push(link);
            self.timeline.count(self.network.graph.ends(link), down);
        }
    }

    pub fn hold_links_of(&mut self, agent: usize, down: bool) {
        let network = self.network;
        network.graph.touching(agent).for_each(|link| self.hold(link, down));
    }

    /// Crashes may overlap: the agent returns when the last one ends.
    pub fn set_agent(&mut self, agent: usize, state: AgentState) {
        if self.agents[agent].gone {
            return;
        }
        let down = matches!(state, AgentState::Crash | AgentState::Leave);
        self.hold_links_of(agent, down);
        let downtime = &mut self.agents[agent];
        downtime.crashes = if down { downtime.crashes + 1 } else { downtime.crashes - 1 };
        downtime.gone = state == AgentState::Leave;
        downtime.forgets |= state == AgentState::Restart;
        let state = match downtime.crashes {
            _ if downtime.gone => AgentState::Leave,
            1 if down => AgentState::Crash,
            0 if std::mem::take(&mut downtime.forgets) => AgentState::Restart,
            0 => AgentState::Return,
            _ => return,
        };
        self.changes.push(Change::Agent { agent, state });
    }
}
