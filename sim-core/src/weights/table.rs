//! Each link's weight.

use std::sync::OnceLock;

use super::fastest;
use super::given::{Given, Use};
use super::lanczos::laplacian_extremes;
use crate::network::Network;
use crate::spec::{Checked, Invalid, WeightsSpec, under};

#[derive(Debug, Default)]
enum Kind {
    #[default]
    Metropolis,
    Uniform(f64),
    /// By slot.
    Computed(Vec<f64>),
    /// By slot, from a file, which pulls and pushes follow too.
    Given(Vec<f64>),
}

#[derive(Debug, Default)]
pub(crate) struct Weights {
    kind: Kind,
    lazy: bool,
    /// Why a file's matrix cannot serve a use, and why it is not symmetric.
    faults: Vec<(Option<Use>, Invalid)>,
    /// From a list: those of each graph of a sequence, which hold in its place, and the rounds for
    /// which each graph is in place.
    by_graph: Vec<Weights>,
    every: u64,
    pub(super) eigenvalues: OnceLock<Checked<Vec<f64>>>,
}

/// What each gets of one part that an agent splits among itself and `degree` others.
#[inline]
pub(crate) fn even_share(degree: usize) -> f64 {
    1.0 / (1 + degree) as f64
}

impl Weights {
    pub fn new(spec: &WeightsSpec, network: &Network) -> Checked<Self> {
        let graph = &network.graph;
        let ends = |slot: usize| graph.ends(graph.link_in(slot));
        let mut faults = Vec::new();
        let kind = match spec {
            WeightsSpec::Each(list) => return Self::of_sequence(list, network),
            WeightsSpec::Metropolis { .. } => Kind::Metropolis,
            WeightsSpec::MaxDegree { .. } => {
                Kind::Uniform(1.0 / (1 + network.largest_degree()) as f64)
            }
            WeightsSpec::Laplacian { scale: Some(scale), .. } => Kind::Uniform(*scale),
            WeightsSpec::Laplacian { scale: None, .. } => {
                require_fixed_and_undirected(network, "the best constant", "set `scale`")?;
                let edges: Vec<_> =
                    (0..graph.links()).map(|slot| (ends(slot).0, ends(slot).1, 1.0)).collect();
                let [least, greatest] = laplacian_extremes(graph.agents(), &edges);
                Kind::Uniform(2.0 / (least + greatest))
            }
            WeightsSpec::Fastest { .. } => Kind::Computed(fastest_by_slot(network)?),
            WeightsSpec::File { path, matrix, .. } => {
                let given = Given { path, matrix, network };
                given.check_links()?;
                let uses = [Use::Mix, Use::Pull, Use::Push]
                    .map(|purpose| (Some(purpose), given.check_use(purpose)));
                let checks = uses.into_iter().chain([(None, given.check_symmetry())]);
                faults = checks
                    .filter_map(|(purpose, checked)| Some((purpose, checked.err()?)))
                    .collect();
                Kind::Given(
                    (0..graph.links())
                        .map(|slot| matrix.get(ends(slot).1, ends(slot).0).unwrap_or(0.0))
                        .collect(),
                )
            }
        };
        Ok(Self { kind, lazy: spec.is_lazy(), faults, ..Self::default() })
    }

    fn of_sequence(list: &[WeightsSpec], network: &Network) -> Checked<Self> {
        let mut all =
            Self { every: network.spec.topology.redraw_every().unwrap_or(1), ..Self::default() };
        for (place, spec) in list.iter().enumerate() {
            let mut own = under(place, Self::of_graph(spec, network, place))?;
            for (purpose, invalid) in own.faults.drain(..) {
                all.faults
                    .extend(under(place, Err::<(), _>(invalid)).err().map(|own| (purpose, own)));
            }
            all.by_graph.push(own);
        }
        match all.by_graph.iter().position(|own| !own.are_given()) {
            None => all.kind = Kind::Given(Vec::new()),
            Some(place) => {
                let problem = "a method that pulls or pushes follows only weights from files, and this entry is none";
                let invalid = Invalid::new(place, problem, "give each graph its matrix, or none");
                let has_file = list.iter().any(WeightsSpec::has_file);
                let uses = [Use::Pull, Use::Push].into_iter().filter(|_| has_file);
                all.faults.extend(uses.map(|purpose| (Some(purpose), invalid.clone())));
            }
        }
        Ok(all)
    }

    /// Those of the graph at one place of a sequence, by the slots of all its graphs together.
    fn of_graph(spec: &WeightsSpec, network: &Network, place: usize) -> Checked<Self> {
        let own = network.graph_at(place)?;
        let is_optimised = matches!(
            spec,
            WeightsSpec::Fastest { .. } | WeightsSpec::Laplacian { scale: None, .. }
        );
        if is_optimised && !own.connected {
            let problem = "this graph is not connected by itself, so no W mixes fastest on it";
            return Err(Invalid::new(
                "kind",
                problem,
                "give a matrix, or `laplacian` with a `scale`",
            ));
        }
        let mut weights = Self::new(spec, &own)?;
        if let Kind::Computed(by_slot) | Kind::Given(by_slot) = &mut weights.kind {
            let of_slot = |slot: usize| {
                let (from, to) = network.graph.ends(network.graph.link_in(slot));
                own.graph.link(from, to).map_or(0.0, |link| by_slot[own.graph.slot(link)])
            };
            *by_slot = (0..network.graph.links()).map(of_slot).collect();
        }
        Ok(weights)
    }

    pub fn are_listed(&self) -> bool {
        !self.by_graph.is_empty()
    }

    /// The place in their list of those that hold after so many rounds; 0 without a list.
    #[inline]
    pub fn place_after(&self, rounds: u64) -> u32 {
        if self.are_listed() {
            (rounds / self.every % self.by_graph.len() as u64) as u32
        } else {
            0
        }
    }

    /// Those at a place of their list, or else the only ones.
    #[inline]
    pub fn at(&self, place: u32) -> &Self {
        self.by_graph.get(place as usize).unwrap_or(self)
    }

    pub fn is_lazy(&self) -> bool {
        self.lazy
    }

    fn fault(&self, of: Option<Use>) -> Checked {
        self.faults.iter().find(|fault| fault.0 == of).map_or(Ok(()), |fault| Err(fault.1.clone()))
    }

    pub fn serve(&self, purpose: Use) -> Checked {
        self.fault(Some(purpose))
    }

    pub fn require_symmetry(&self) -> Checked {
        self.fault(None)
    }

    #[inline]
    pub fn are_given(&self) -> bool {
        matches!(self.kind, Kind::Given(_))
    }

    /// The weight that a link's receiver gives it in a mix, where its ends have at most this degree.
    #[inline]
    pub fn mixing(&self, slot: usize, degree: usize) -> f64 {
        let weight = match &self.kind {
            Kind::Metropolis => even_share(degree),
            Kind::Uniform(weight) => *weight,
            Kind::Computed(weights) | Kind::Given(weights) => weights[slot],
        };
        if self.lazy { 0.5 * weight } else { weight }
    }

    /// A link's weight in a pull or a push, unless those are in equal parts.
    #[inline]
    pub fn given(&self, slot: usize) -> Option<f64> {
        self.are_given().then(|| self.mixing(slot, 0))
    }
}

fn require_fixed_and_undirected(network: &Network, what: &str, other: &str) -> Checked {
    let graph = &network.graph;
    let problem = match graph.one_way_link() {
        _ if network.spec.topology.redraw_every().is_some() => {
            format!("{what} is that of one graph, and this topology changes")
        }
        Some(link) => format!(
            "{what} needs an undirected graph, and the link {} has no reverse",
            network.link_name(graph.ends(link).0, graph.ends(link).1)
        ),
        None => return Ok(()),
    };
    Err(Invalid::new("kind", problem, format!("use a fixed, symmetric topology, or {other}")))
}

fn fastest_by_slot(network: &Network) -> Checked<Vec<f64>> {
    require_fixed_and_undirected(network, "the fastest W", "another kind of weights")?;
    let graph = &network.graph;
    let edges: Vec<(usize, usize)> =
        (0..graph.links()).map(|link| graph.ends(link)).filter(|(from, to)| from < to).collect();
    if edges.len() > fastest::MAX_EDGES || graph.agents() > fastest::MAX_AGENTS {
        let limits = format!("{} agents and {} edges", fastest::MAX_AGENTS, fastest::MAX_EDGES);
        let problem = format!(
            "`fastest` takes up to {limits}, and there are {} and {}",
            graph.agents(),
            edges.len()
        );
        return Err(Invalid::new("kind", problem, "use `laplacian`, or give the matrix as a file"));
    }
    let weights = fastest::weights(graph.agents(), &edges);
    let of_slot = |slot: usize| {
        let (from, to) = graph.ends(graph.link_in(slot));
        weights[edges.partition_point(|&edge| edge < (from.min(to), from.max(to)))]
    };
    Ok((0..graph.links()).map(of_slot).collect())
}
