//! Each link's weight.

use dinosim_linalg::eigenvalue_moduli;

use super::fastest;
use super::given::{Given, Use};
use super::lanczos::laplacian_extremes;
use crate::network::Network;
use crate::spec::{Checked, Invalid, WeightsSpec};

/// The most agents for which an unsymmetric matrix's eigenvalues are computed.
const MAX_DENSE: usize = 400;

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
        Ok(Self { kind, lazy: spec.is_lazy(), faults })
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

    /// The receiver, the sender and the weight of each link of the topology's first graph.
    fn entries(&self, network: &Network, purpose: Use) -> Vec<(usize, usize, f64)> {
        let graph = &network.graph;
        let links = network.first_links();
        let mut sends = vec![0; graph.agents()];
        let mut hears = vec![0; graph.agents()];
        for &link in &links {
            sends[graph.ends(link).0] += 1;
            hears[graph.ends(link).1] += 1;
        }
        let entry = |link: usize| {
            let (from, to) = graph.ends(link);
            let weight = match purpose {
                Use::Mix => self.mixing(graph.slot(link), sends[from].max(sends[to])),
                Use::Pull => self.given(graph.slot(link)).unwrap_or(1.0 / (1 + hears[to]) as f64),
                Use::Push => self.given(graph.slot(link)).unwrap_or(1.0 / (1 + sends[from]) as f64),
            };
            (to, from, weight)
        };
        links.into_iter().map(entry).collect()
    }

    /// The largest modulus of an eigenvalue, apart from the 1 of consensus. NaN for an unsymmetric
    /// matrix of many agents.
    pub fn second_modulus(&self, network: &Network, purpose: Use) -> f64 {
        let agents = network.graph.agents();
        let mut entries = self.entries(network, purpose);
        entries.sort_by_key(|entry| (entry.0, entry.1));
        let mirrored = |&(i, j, weight): &(usize, usize, f64)| {
            let transposed = entries.binary_search_by_key(&(j, i), |entry| (entry.0, entry.1));
            transposed.is_ok_and(|transposed| (entries[transposed].2 - weight).abs() < 1e-14)
        };
        if entries.iter().all(mirrored) {
            let [least, greatest] = laplacian_extremes(agents, &entries);
            return f64::max((1.0 - least).abs(), (1.0 - greatest).abs());
        } else if agents > MAX_DENSE {
            return f64::NAN;
        }
        // Subtracting 1/n everywhere moves the eigenvalue 1 to 0, and no other.
        let mut matrix = vec![-1.0 / agents as f64; agents * agents];
        matrix.iter_mut().step_by(agents + 1).for_each(|entry| *entry += 1.0);
        for (to, from, weight) in entries {
            matrix[to * agents + from] += weight;
            matrix[(agents + 1) * if purpose == Use::Push { from } else { to }] -= weight;
        }
        eigenvalue_moduli(&matrix, agents).map_or(f64::NAN, |moduli| moduli[0])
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
