//! One trial's network, built from its spec.

use dinosim_support::random::{Purpose, derive};

use super::attackers::attacks_by_agent;
use super::draws::Draws;
use super::generate::{self, Edges};
use super::graph::Graph;
use crate::spec::{
    Acks, Checked, Failure, Invalid, Latency, Measured, NetworkSpec, Topology, TraceChange,
};

/// What all algorithms of a trial share.
#[derive(Debug)]
pub struct Network {
    pub spec: NetworkSpec,
    pub seed: u64,
    /// Every link that can be up before the horizon.
    pub graph: Graph,
    /// Whether the topology is strongly connected: for `redraw_every` its first draw, and for one
    /// that moves or cycles, all its links together.
    pub connected: bool,
    /// Empty where agents have only numbers.
    pub names: Vec<String>,
    /// The links of a changing topology's first graph.
    first: Option<Vec<usize>>,
    largest_degree: usize,
    /// As [`attacks_by_agent`] gives them.
    attacks: Vec<Option<usize>>,
}

fn largest_degree(agents: usize, edges: &Edges) -> usize {
    let mut degrees = vec![0; agents];
    edges.iter().for_each(|edge| degrees[edge.0 as usize] += 1);
    degrees.into_iter().max().unwrap_or(0)
}

/// The links that a changing topology has at some time, and the largest degree at any one time.
fn all_links(
    spec: &NetworkSpec,
    draws: &mut Draws<'_>,
    first: Edges,
    horizon: u64,
) -> (Edges, usize) {
    if let Some(matchings) = &draws.matchings {
        return (matchings.links(), 1);
    }
    let Some(count) = spec.topology.graphs_listed(spec.agents, horizon) else {
        return (generate::complete(spec.agents), spec.agents - 1);
    };
    let mut degree = largest_degree(spec.agents, &first);
    let mut edges = first;
    let mut distinct = edges.len();
    for _ in 1..count {
        let graph = draws.next_graph();
        degree = degree.max(largest_degree(spec.agents, &graph));
        edges.extend(graph);
        if edges.len() > 2 * distinct {
            edges.sort_unstable();
            edges.dedup();
            distinct = edges.len();
        }
    }
    // Whatever the scenario names may be up or not, and a pair that flaps together has one stream.
    let rows = spec.failures.iter().flat_map(|failure| failure.rows());
    edges.extend(rows.filter_map(|row| {
        if let TraceChange::Link { from, to, .. } = row.change { Some((from, to)) } else { None }
    }));
    edges.extend(spec.links.iter().filter_map(|link| Some((link.from? as u32, link.to? as u32))));
    if spec.failures.iter().any(|failure| matches!(failure, Failure::Flap { symmetric: true, .. }))
        && spec.topology.is_random()
    {
        edges = generate::mirrored(edges, true);
    }
    (edges, degree)
}

impl Network {
    /// Builds the graph of a checked spec whose files have been read, for any horizon.
    pub fn new(spec: &NetworkSpec, seed: u64) -> Checked<Self> {
        Self::until(spec, seed, u64::MAX, &[])
    }

    /// The same for runs that end by `horizon`, and agents that have `names`.
    pub fn until(spec: &NetworkSpec, seed: u64, horizon: u64, names: &[String]) -> Checked<Self> {
        let mut draws = Draws::new(&spec.topology, spec.agents, seed);
        let edges = draws.next_graph();
        let mut connected = draws.connected;
        let mut first = None;
        let mut degree = largest_degree(spec.agents, &edges);
        let graph = if spec.topology.redraw_every().is_some() {
            let (all, largest) = all_links(spec, &mut draws, edges.clone(), horizon);
            let graph = Graph::new(spec.agents, all);
            degree = largest;
            let mut links: Vec<usize> = graph.numbers(&edges).collect();
            links.sort_unstable();
            links.dedup();
            first = Some(links);
            if !matches!(spec.topology, Topology::ErdosRenyi { .. }) {
                connected = graph.is_connected_by(|_| true);
            }
            graph
        } else {
            let graph = Graph::new(spec.agents, edges);
            degree =
                (0..spec.agents).map(|agent| graph.out_links(agent).len()).max().unwrap_or(degree);
            graph
        };
        let mut network = Self {
            spec: spec.clone(),
            seed,
            graph,
            connected,
            names: names.to_vec(),
            first,
            largest_degree: degree,
            attacks: attacks_by_agent(spec, seed),
        };
        network.check_named_links()?;
        network.check_latencies()?;
        network.check_acks()?;
        // To the engine, contacts are a fixed graph and one more trace.
        if let Topology::Contacts { path, rows, .. } = &spec.topology {
            network.spec.failures.push(Failure::Trace {
                path: path.clone(),
                initially: None,
                rows: rows.clone(),
            });
        }
        Ok(network)
    }

    /// The links of the topology's first graph, before any failure.
    pub(crate) fn first_links(&self) -> Vec<usize> {
        self.first.clone().unwrap_or_else(|| (0..self.graph.links()).collect())
    }

    pub(crate) fn largest_degree(&self) -> usize {
        self.largest_degree
    }

    /// The topology's first graph, with links that neither fail nor delay.
    pub(crate) fn frozen(&self) -> Option<Self> {
        let ends = self.first_links().into_iter().map(|link| self.graph.ends(link));
        self.with_links(ends.map(|(from, to)| (from as u32, to as u32)).collect()).ok()
    }

    /// The same for the graph at this place of a sequence.
    pub(crate) fn graph_at(&self, place: usize) -> Checked<Self> {
        let NetworkSpec { topology, agents, .. } = &self.spec;
        self.with_links(
            generate::draw(topology, *agents, self.seed, place as u64, true, false).edges,
        )
    }

    fn with_links(&self, links: Edges) -> Checked<Self> {
        let weights = self.spec.weights.as_ref().map(|weights| weights.entries()[0].clone());
        let topology = Topology::of_edges(links.into());
        let spec = NetworkSpec { topology, weights, ..self.spec.faultless() };
        Self::until(&spec, self.seed, u64::MAX, &self.names)
    }

    /// The place of the failure whose attack an agent makes.
    #[inline]
    pub(crate) fn attack_of(&self, agent: usize) -> Option<usize> {
        self.attacks.get(agent).copied().flatten()
    }

    #[inline]
    pub fn is_honest(&self, agent: usize) -> bool {
        self.attack_of(agent).is_none()
    }

    /// In rising order.
    pub fn attackers(&self) -> Vec<usize> {
        (0..self.attacks.len()).filter(|&agent| !self.is_honest(agent)).collect()
    }

    /// Whether an agent takes part in a lock-step round.
    #[inline]
    pub(crate) fn takes_part(&self, agent: usize, round: u64) -> bool {
        self.spec.participation.is_none_or(|probability| {
            let draw = derive(
                derive(self.seed, Purpose::Participation, agent as u64),
                Purpose::Participation,
                round,
            );
            (draw as f64) < probability * u64::MAX as f64
        })
    }

    /// The key of a link's random streams. It does not depend on which other links exist.
    pub(crate) fn link_key(&self, link: usize) -> u64 {
        let (from, to) = self.graph.ends(link);
        (from as u64) << 32 | to as u64
    }

    /// An agent's name, or its number.
    pub fn name(&self, agent: usize) -> String {
        self.names.get(agent).map_or(agent.to_string(), |name| format!("`{name}`"))
    }

    /// Such as `from 0 to 3`.
    pub fn link_name(&self, from: usize, to: usize) -> String {
        format!("from {} to {}", self.name(from), self.name(to))
    }

    /// Whether one of the topology's graphs has a link without its reverse, so that mixing loses the sum.
    pub fn is_one_way(&self) -> bool {
        match self.spec.topology {
            Topology::ErdosRenyi { redraw_every: Some(_), symmetric, drop_edges, p, .. } => {
                drop_edges > 0 || (!symmetric && p < 1.0)
            }
            // Each agent sends to one and hears one, so W is doubly stochastic all the same.
            Topology::OnePeerExponential {} => false,
            Topology::Geometric { .. } => self
                .spec
                .topology
                .ranges(self.spec.agents)
                .is_some_and(|[least, most]| least < most),
            Topology::Sequence { ref graphs, .. } => graphs.iter().any(|graph| {
                let spec = NetworkSpec { topology: graph.clone(), ..self.spec.faultless() };
                Self::new(&spec, self.seed).is_ok_and(|network| network.is_one_way())
            }),
            _ => self.graph.one_way_link().is_some(),
        }
    }

    fn check_acks(&self) -> Checked {
        if self.spec.resend.is_none_or(|resend| resend.acks == Acks::Free) {
            return Ok(());
        }
        let problem = match self.graph.one_way_link().map(|link| self.graph.ends(link)) {
            Some((from, to)) => format!("the link {} has no reverse", self.link_name(from, to)),
            None if self.spec.topology.changes() && self.is_one_way() => {
                "some of the topology's graphs have one-way links".into()
            }
            None => return Ok(()),
        };
        Err(Invalid::new(
            "resend.acks",
            format!(
                "with `acks` = \"link\" an acknowledgement goes back over the reverse link, and {problem}"
            ),
            "use a symmetric topology, or set acks = \"free\"",
        ))
    }

    fn check_latencies(&self) -> Checked {
        let Latency::Measured(Measured::Matrix { path, .. }) = &self.spec.latency else {
            return Ok(());
        };
        let mut links = (0..self.graph.links()).map(|link| self.graph.ends(link));
        let Some((from, to)) =
            links.find(|&(from, to)| self.spec.latency.of_link(from, to).is_none())
        else {
            return Ok(());
        };
        let problem = format!(
            "{}: the delay {} is missing, negative or infinite, and the topology has that link",
            path.display(),
            self.link_name(from, to)
        );
        Err(Invalid::new("latency.path", problem, "fill it in, or use a topology without the link"))
    }

    fn check_named_links(&self) -> Checked {
        let fix = "a link is one direction, and named nodes count from 0 in sorted order; a random topology has other links in each trial";
        for (index, failure) in self.spec.failures.iter().enumerate() {
            let Failure::Trace { path, rows, .. } = failure else { continue };
            for row in rows.iter() {
                if let TraceChange::Link { from, to, .. } = row.change
                    && self.graph.link(from as usize, to as usize).is_none()
                {
                    let problem = format!(
                        "{}, line {}: the topology has no link {}",
                        path.display(),
                        row.line,
                        self.link_name(from as usize, to as usize)
                    );
                    return Err(Invalid::new(format!("failures.{index}.path"), problem, fix));
                }
            }
        }
        for (index, link) in self.spec.links.iter().enumerate() {
            if let (Some(from), Some(to)) = (link.from, link.to)
                && self.graph.link(from, to).is_none()
            {
                return Err(Invalid::new(
                    format!("links.{index}"),
                    format!("the topology has no link from {from} to {to}"),
                    fix,
                ));
            }
        }
        Ok(())
    }
}
