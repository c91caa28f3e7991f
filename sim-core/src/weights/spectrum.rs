//! The eigenvalues of the matrices that a run mixes, pulls and pushes by.

use dinosim_linalg::{eigenvalue_moduli, symmetric_eigenvalues};

use super::given::Use;
use super::lanczos::laplacian_extremes;
use super::table::Weights;
use crate::network::Network;
use crate::spec::{Checked, Invalid};

/// The most agents for which all eigenvalues are computed: of an unsymmetric matrix, and of a symmetric one.
const MAX_DENSE: usize = 400;
const MAX_SYMMETRIC: usize = 2000;

/// A link's receiver, its sender and its weight.
type Entry = (usize, usize, f64);

fn is_symmetric(entries: &[Entry]) -> bool {
    entries.iter().all(|&(i, j, weight)| {
        let transposed = entries.binary_search_by_key(&(j, i), |entry| (entry.0, entry.1));
        (transposed.map_or(0.0, |place| entries[place].2) - weight).abs() < 1e-14
    })
}

/// With the diagonal that makes each row sum to 1, or for a push each column.
fn dense(entries: &[Entry], agents: usize, purpose: Use) -> Vec<f64> {
    let mut matrix = vec![0.0; agents * agents];
    matrix.iter_mut().step_by(agents + 1).for_each(|entry| *entry = 1.0);
    for &(to, from, weight) in entries {
        matrix[to * agents + from] += weight;
        matrix[(agents + 1) * if purpose == Use::Push { from } else { to }] -= weight;
    }
    matrix
}

impl Weights {
    /// For each link of the topology's first graph, in rising order.
    fn entries(&self, network: &Network, purpose: Use) -> Vec<Entry> {
        let first = self.at(0);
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
                Use::Mix => first.mixing(graph.slot(link), sends[from].max(sends[to])),
                Use::Pull => first.given(graph.slot(link)).unwrap_or(1.0 / (1 + hears[to]) as f64),
                Use::Push => {
                    first.given(graph.slot(link)).unwrap_or(1.0 / (1 + sends[from]) as f64)
                }
            };
            (to, from, weight)
        };
        let mut entries: Vec<Entry> = links.into_iter().map(entry).collect();
        entries.sort_by_key(|entry| (entry.0, entry.1));
        entries
    }

    /// The largest modulus of an eigenvalue, apart from the 1 of consensus. NaN for an unsymmetric
    /// matrix of many agents.
    pub fn second_modulus(&self, network: &Network, purpose: Use) -> f64 {
        let agents = network.graph.agents();
        let entries = self.entries(network, purpose);
        if is_symmetric(&entries) {
            let [least, greatest] = laplacian_extremes(agents, &entries);
            return f64::max((1.0 - least).abs(), (1.0 - greatest).abs());
        } else if agents > MAX_DENSE {
            return f64::NAN;
        }
        // Subtracting 1/n everywhere moves the eigenvalue 1 to 0, and no other.
        let mut matrix = dense(&entries, agents, purpose);
        matrix.iter_mut().for_each(|entry| *entry -= 1.0 / agents as f64);
        eigenvalue_moduli(&matrix, agents).map_or(f64::NAN, |moduli| moduli[0])
    }

    /// Those of W, falling.
    pub fn eigenvalues(&self, network: &Network) -> Checked<&[f64]> {
        let found = self.eigenvalues.get_or_init(|| self.find_eigenvalues(network));
        found.as_deref().map_err(Invalid::clone)
    }

    fn find_eigenvalues(&self, network: &Network) -> Checked<Vec<f64>> {
        let agents = network.graph.agents();
        let refuse = |reason: &str, fix: &str| {
            Invalid::new(
                "formula",
                format!("the eigenvalues of W are asked for, and {reason}"),
                fix,
            )
        };
        if network.spec.topology.changes() {
            let fix = "use a fixed topology, or write the number in their place";
            return Err(refuse("this topology has another W from round to round", fix));
        } else if agents > MAX_SYMMETRIC {
            let reason = format!("they are worked out for at most {MAX_SYMMETRIC} agents");
            return Err(refuse(&reason, "write the number in their place"));
        }
        let entries = self.entries(network, Use::Mix);
        if !is_symmetric(&entries) {
            let reason = "W is not symmetric, so they need not be real";
            return Err(refuse(reason, "use a topology and weights that are symmetric"));
        }
        let rising = symmetric_eigenvalues(&dense(&entries, agents, Use::Mix), agents);
        let rising =
            rising.ok_or_else(|| refuse("they could not be found", "check the weights"))?;
        Ok(rising.into_iter().rev().collect())
    }
}
