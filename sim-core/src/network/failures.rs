//! Each kind of failure, as a source of link events.

use std::collections::BTreeSet;

use dinosim_support::random::{Purpose, Stream, derive, exponential, stream};
use rand::RngExt;

use super::draws::Draws;
use super::holds::State;
use super::trial::Network;
use crate::spec::{AgentState, Failure, TraceChange, TraceRow};
use crate::time::Time;

pub(super) trait Source {
    /// Schedules its first actions.
    fn begin(&mut self, state: &mut State<'_>);
    /// Does what it scheduled for now under the number `item`.
    fn act(&mut self, state: &mut State<'_>, item: usize);
}

/// The redrawing of the topology comes first, since `isolate` looks at the new graph.
pub(super) fn sources(network: &Network, redraw_every: Option<u64>) -> Vec<Box<dyn Source + '_>> {
    let mut sources: Vec<Box<dyn Source>> = Vec::new();
    if let Some(every) = redraw_every {
        sources.push(Box::new(Redraw {
            every,
            draws: Draws::new(&network.spec.topology, network.spec.agents, network.seed),
        }));
    }
    if network.spec.participation.is_some() {
        sources.push(Box::new(Absences(Vec::new())));
    }
    for (index, failure) in network.spec.failures.iter().enumerate() {
        let seed = derive(network.seed, Purpose::Failure, network.spec.failure_key(index));
        sources.push(match *failure {
            Failure::Byzantine { .. } => continue,
            Failure::Trace { ref rows, .. } => {
                Box::new(Trace { rows, links: BTreeSet::new(), agents: BTreeSet::new() })
            }
            Failure::Isolate { agents, window } => Box::new(Isolate {
                count: agents,
                window,
                seed,
                plan: Vec::new(),
                cut: Vec::new(),
                hopeless: false,
            }),
            Failure::Flap { mean_up, mean_down, symmetric } => {
                Box::new(Flap { means: [mean_up, mean_down], symmetric, seed, links: Vec::new() })
            }
            Failure::Partition { ref groups, at, until } => {
                Box::new(Partition { groups, span: Span { at, until } })
            }
            Failure::Crash { agent, at, until, keep_state } => {
                Box::new(Crash { agent, keep_state, span: Span { at, until } })
            }
        });
    }
    sources
}

struct Redraw<'a> {
    every: u64,
    draws: Draws<'a>,
}

impl Redraw<'_> {
    fn wait(&self, state: &mut State<'_>) {
        state.points = self.draws.points().unwrap_or_default().to_vec();
        state.schedule(state.now + Time::of_round(self.every), 0);
    }
}

impl Source for Redraw<'_> {
    /// The first graph is in place already.
    fn begin(&mut self, state: &mut State<'_>) {
        self.draws.next_graph();
        self.wait(state);
    }

    fn act(&mut self, state: &mut State<'_>, _: usize) {
        state.redraw(&self.draws.next_graph());
        self.wait(state);
    }
}

/// Holds down the links of the agents that sit out a round.
struct Absences(Vec<usize>);

impl Source for Absences {
    fn begin(&mut self, state: &mut State<'_>) {
        state.schedule(Time::ZERO, 0);
    }

    fn act(&mut self, state: &mut State<'_>, _: usize) {
        let network = state.network;
        self.0.drain(..).for_each(|agent| state.hold_links_of(agent, false));
        self.0.extend(
            (0..network.graph.agents())
                .filter(|&agent| !network.takes_part(agent, state.now.round())),
        );
        self.0.iter().for_each(|&agent| state.hold_links_of(agent, true));
        state.schedule(state.now + Time::UNIT, 0);
    }
}

struct Trace<'a> {
    rows: &'a [TraceRow],
    /// What this trace holds down, so that a repeated row changes nothing.
    links: BTreeSet<usize>,
    agents: BTreeSet<usize>,
}

impl Trace<'_> {
    fn schedule(&self, state: &mut State<'_>, row: usize) {
        self.rows.get(row).inspect(|next| state.schedule(next.time, row));
    }
}

impl Source for Trace<'_> {
    fn begin(&mut self, state: &mut State<'_>) {
        self.schedule(state, 0);
    }

    fn act(&mut self, state: &mut State<'_>, row: usize) {
        let toggle = |held: &mut BTreeSet<usize>, item, down| {
            if down { held.insert(item) } else { held.remove(&item) }
        };
        match self.rows[row].change {
            TraceChange::Link { from, to, up } => {
                let link = state.network.graph.link(from as usize, to as usize);
                link.filter(|&link| toggle(&mut self.links, link, !up))
                    .inspect(|&link| state.hold(link, !up));
            }
            TraceChange::Agent { agent, state: new } => {
                if new == AgentState::Leave
                    || toggle(&mut self.agents, agent as usize, new == AgentState::Crash)
                {
                    state.set_agent(agent as usize, new);
                }
            }
        }
        self.schedule(state, row + 1);
    }
}

struct Isolate {
    count: usize,
    window: u64,
    seed: u64,
    /// The agents to cut off in each round of this window.
    plan: Vec<Vec<usize>>,
    cut: Vec<usize>,
    /// Set once a window could not be connected although the topology was.
    hopeless: bool,
}

impl Isolate {
    const MAX_DRAWS: usize = 1000;

    fn plan_window(&mut self, state: &mut State<'_>) {
        let graph = &state.network.graph;
        let mut rng = stream(self.seed, Purpose::Failure, state.now.round() / self.window);
        let connected = |keep: &dyn Fn(usize) -> bool| {
            graph.is_connected_by(|link| state.present[link] && keep(link))
        };
        for draw in 1..=Self::MAX_DRAWS {
            self.plan =
                (0..self.window).map(|_| subset(&mut rng, self.count, graph.agents())).collect();
            let ever_up = |link: usize| {
                let (from, to) = graph.ends(link);
                self.plan
                    .iter()
                    .any(|cut| cut.binary_search(&from).is_err() && cut.binary_search(&to).is_err())
            };
            if connected(&ever_up) {
                return;
            }
            if self.hopeless || (draw == 1 && !connected(&|_| true)) {
                break;
            }
            self.hopeless = draw == Self::MAX_DRAWS || draw * graph.links() > 10_000_000;
        }
        state.unconnected_windows += 1;
    }
}

/// `count` of the numbers below `of`, in rising order, by Floyd's algorithm.
fn subset(rng: &mut Stream, count: usize, of: usize) -> Vec<usize> {
    let mut chosen = BTreeSet::new();
    for top in of - count..of {
        if !chosen.insert(rng.random_range(0..=top)) {
            chosen.insert(top);
        }
    }
    chosen.into_iter().collect()
}

impl Source for Isolate {
    fn begin(&mut self, state: &mut State<'_>) {
        state.schedule(Time::ZERO, 0);
    }

    fn act(&mut self, state: &mut State<'_>, _: usize) {
        if self.plan.is_empty() {
            self.plan_window(state);
        }
        self.cut.iter().for_each(|&agent| state.hold_links_of(agent, false));
        self.cut = self.plan.pop().unwrap_or_default();
        self.cut.iter().for_each(|&agent| state.hold_links_of(agent, true));
        state.schedule(state.now + Time::UNIT, 0);
    }
}

struct Flap {
    /// The mean time up, and down.
    means: [f64; 2],
    symmetric: bool,
    seed: u64,
    /// Each link's stream, and whether it is down.
    links: Vec<(Stream, bool)>,
}

impl Flap {
    fn stay(&mut self, state: &mut State<'_>, link: usize) {
        let (rng, down) = &mut self.links[link];
        let spell = Time::from_units(self.means[usize::from(*down)] * exponential(rng));
        state.schedule(state.now + spell.max(Time::TICK), link);
    }

    fn reverse(&self, state: &State<'_>, link: usize) -> Option<usize> {
        self.symmetric.then(|| state.network.graph.reverse(link)).flatten()
    }
}

impl Source for Flap {
    /// Starts in the steady state, in which some links are down already.
    fn begin(&mut self, state: &mut State<'_>) {
        for link in 0..state.network.graph.links() {
            self.links
                .push((stream(self.seed, Purpose::Failure, state.network.link_key(link)), false));
            if self.reverse(state, link).is_some_and(|reverse| reverse < link) {
                continue;
            }
            match self.links[link].0.random_bool(self.means[1] / (self.means[0] + self.means[1])) {
                true => state.schedule(Time::ZERO, link),
                false => self.stay(state, link),
            }
        }
    }

    fn act(&mut self, state: &mut State<'_>, link: usize) {
        self.links[link].1 ^= true;
        for held in [link].into_iter().chain(self.reverse(state, link)) {
            state.hold(held, self.links[link].1);
        }
        self.stay(state, link);
    }
}

struct Span {
    at: f64,
    until: Option<f64>,
}

impl Span {
    const START: usize = 0;
    const END: usize = 1;

    fn schedule(&self, state: &mut State<'_>) {
        state.schedule(Time::from_units(self.at), Self::START);
        self.until.inspect(|&until| state.schedule(Time::from_units(until), Self::END));
    }
}

struct Partition<'a> {
    groups: &'a [Vec<usize>],
    span: Span,
}

impl Source for Partition<'_> {
    fn begin(&mut self, state: &mut State<'_>) {
        self.span.schedule(state);
    }

    fn act(&mut self, state: &mut State<'_>, item: usize) {
        let graph = &state.network.graph;
        graph.links_between(self.groups).for_each(|link| state.hold(link, item == Span::START));
    }
}

struct Crash {
    agent: usize,
    keep_state: bool,
    span: Span,
}

impl Source for Crash {
    fn begin(&mut self, state: &mut State<'_>) {
        self.span.schedule(state);
    }

    fn act(&mut self, state: &mut State<'_>, item: usize) {
        let new = match item {
            Span::START if self.span.until.is_none() => AgentState::Leave,
            Span::START => AgentState::Crash,
            _ if self.keep_state => AgentState::Return,
            _ => AgentState::Restart,
        };
        state.set_agent(self.agent, new);
    }
}
