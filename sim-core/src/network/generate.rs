//! The edges of each topology, in time near their number.

use dinosim_support::random::{Purpose, Stream, derive, positive_uniform, stream};
use rand::RngExt;

use super::geometric::Plane;
use super::graph::is_strongly_connected;
use super::random_graphs;
use crate::spec::Topology;

pub(super) type Edges = Vec<(u32, u32)>;

const MAX_DRAWS: usize = 1000;
/// Large graphs get fewer draws: together at most this many agents and edges.
const MAX_DRAWN: usize = 10_000_000;

pub(super) struct Drawn {
    pub edges: Edges,
    /// Whether it is strongly connected, if that was asked or needed.
    pub connected: bool,
    pub plane: Option<Plane>,
}

/// Draw number `index` of a topology. A random one is drawn again until it is strongly connected,
/// unless the topology or `persist` says not to. With `judge`, it is tested even then.
pub(super) fn draw(
    topology: &Topology,
    agents: usize,
    seed: u64,
    index: u64,
    persist: bool,
    judge: bool,
) -> Drawn {
    if let Topology::Sequence { graphs, .. } = topology {
        let place = index % graphs.len() as u64;
        return draw(
            &graphs[place as usize],
            agents,
            derive(seed, Purpose::Topology, place),
            0,
            true,
            false,
        );
    }
    let persist = persist && topology.is_drawn_until_connected();
    let may_fall_apart = topology.is_random()
        || matches!(topology, Topology::File { .. } | Topology::Contacts { .. });
    let mut rng = stream(seed, Purpose::Topology, index);
    let mut draws = 0;
    loop {
        let plane =
            topology.ranges(agents).map(|ranges| Plane::new(agents as u32, ranges, seed, &mut rng));
        let edges = plane
            .as_ref()
            .map_or_else(|| edges(topology, agents as u32, index, &mut rng), Plane::edges);
        let tested = may_fall_apart && (persist || judge);
        let connected = !tested || is_strongly_connected(agents, edges.iter().copied());
        draws += 1;
        if connected || !persist || draws == MAX_DRAWS || draws * (agents + edges.len()) > MAX_DRAWN
        {
            return Drawn { edges, connected, plane };
        }
    }
}

/// Agent i sends to i + 2^h, for each of these h with 2^h < n.
fn hops(n: u32, powers: std::ops::Range<u32>) -> Edges {
    let hops = || powers.clone().map(|h| 1u64 << h).take_while(|&hop| hop < u64::from(n));
    (0..n)
        .flat_map(|i| hops().map(move |hop| (i, ((u64::from(i) + hop) % u64::from(n)) as u32)))
        .collect()
}

fn lattice(n: u32, columns: u32, wraps: bool) -> Edges {
    let along = (1..n).filter(|i| i % columns != 0).map(|i| (i - 1, i));
    let mut edges: Edges = along.chain((columns..n).map(|i| (i - columns, i))).collect();
    if wraps {
        edges.extend((0..n).step_by(columns as usize).map(|first| (first, first + columns - 1)));
        edges.extend((0..columns).map(|top| (top, n - columns + top)));
    }
    mirrored(edges, true)
}

fn edges(topology: &Topology, n: u32, index: u64, rng: &mut Stream) -> Edges {
    match *topology {
        Topology::ErdosRenyi { p, symmetric, drop_edges, .. } => {
            let mut edges = erdos_renyi(n, p, rng);
            edges.retain(|(from, to)| !symmetric || from < to);
            edges = mirrored(edges, symmetric);
            for _ in 0..drop_edges.min(edges.len()) {
                edges.swap_remove(rng.random_range(0..edges.len()));
            }
            edges
        }
        Topology::Ring { symmetric } => mirrored(hops(n, 0..1), symmetric),
        Topology::Exponential { symmetric } => mirrored(hops(n, 0..32), symmetric),
        Topology::OnePeerExponential {} => {
            let power = (index % Topology::hop_count(n as usize)) as u32;
            hops(n, power..power + 1)
        }
        Topology::Complete {} => complete(n as usize),
        Topology::Star {} => mirrored((1..n).map(|i| (0, i)).collect(), true),
        Topology::Path {} => lattice(n, n, false),
        Topology::Grid { columns } => {
            let square = f64::from(n).sqrt().ceil() as usize;
            lattice(n, columns.unwrap_or(square).min(n as usize) as u32, false)
        }
        Topology::Torus { columns } => {
            lattice(n, Topology::torus_columns(columns, n as usize) as u32, true)
        }
        Topology::RandomRegular { degree } => {
            mirrored(random_graphs::regular(n, degree, rng), true)
        }
        Topology::SmallWorld { degree, p } => {
            mirrored(random_graphs::small_world(n, degree, p, rng), true)
        }
        Topology::ScaleFree { attach } => mirrored(random_graphs::scale_free(n, attach, rng), true),
        Topology::File { ref edges, .. } | Topology::Contacts { ref edges, .. } => edges.to_vec(),
        // `draw` makes the first two itself, and `Matchings` the third.
        Topology::Geometric { .. }
        | Topology::Sequence { .. }
        | Topology::RandomMatching { .. } => Vec::new(),
    }
}

pub(super) fn complete(agents: usize) -> Edges {
    let n = agents as u32;
    (0..n).flat_map(|from| (0..n).filter(move |&to| to != from).map(move |to| (from, to))).collect()
}

pub(super) fn mirrored(mut edges: Edges, symmetric: bool) -> Edges {
    if symmetric {
        let count = edges.len();
        edges.extend_from_within(..);
        edges[count..].iter_mut().for_each(|edge| *edge = (edge.1, edge.0));
    }
    edges
}

/// Skips over the missing links, whose runs have geometric lengths.
fn erdos_renyi(n: u32, p: f64, rng: &mut Stream) -> Edges {
    let others = u64::from(n) - 1;
    if p == 0.0 || others == 0 {
        return Vec::new();
    }
    let rate = -libm::log1p(-p);
    // A draw above this skips nothing, however its logarithm would be rounded.
    let no_skip = (1.0 - p) * (1.0 + 1e-9);
    let mut edges = Vec::with_capacity((p * f64::from(n) * others as f64) as usize + 16);
    let mut from = 0u64;
    let mut rank = 0u64;
    loop {
        let draw = positive_uniform(rng);
        if draw <= no_skip {
            rank = rank.saturating_add((-libm::log(draw) / rate) as u64);
        }
        if rank >= others {
            from = from.saturating_add(rank / others);
            rank %= others;
        }
        if from >= u64::from(n) {
            return edges;
        }
        edges.push((from as u32, (rank + u64::from(rank >= from)) as u32));
        rank += 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::network::Graph;

    fn graph(keys: &str, agents: usize) -> Graph {
        Graph::new(agents, draw(&toml::from_str(keys).unwrap(), agents, 1, 0, true, true).edges)
    }

    #[test]
    fn fixed_topologies_have_their_closed_form_size_and_are_connected() {
        for (kind, links) in [
            ("ring", 12),
            ("complete", 132),
            ("star", 22),
            ("grid", 34),
            ("exponential", 48),
            ("path", 22),
            ("torus", 48),
        ] {
            assert_eq!(graph(&format!("kind = '{kind}'"), 12).links(), links, "{kind}");
            assert!((1..20).all(|agents| {
                graph(&format!("kind = '{kind}'"), agents).components(|_| true).len() == 1
            }));
        }
    }

    #[test]
    fn structured_random_graphs_have_their_degrees() {
        let degrees = |graph: &Graph| {
            (0..graph.agents()).map(|agent| graph.out_links(agent).len()).collect::<Vec<_>>()
        };
        for (agents, degree) in [(10, 3), (11, 8), (500, 4), (6, 5)] {
            let regular = graph(&format!("kind = 'random-regular'\ndegree = {degree}"), agents);
            assert!(
                degrees(&regular) == vec![degree; agents]
                    && regular.components(|_| true).len() == 1
            );
        }
        let small = graph("kind = 'small-world'\ndegree = 6\np = 0.2", 2000);
        let far = (0..small.links())
            .filter(|&link| (4..1997).contains(&small.ends(link).0.abs_diff(small.ends(link).1)));
        assert!(small.links() == 12_000 && far.count().abs_diff(2400) < 200);
        // With m = 2, half of all agents have the least degree: 2m(m + 1)/(k(k + 1)(k + 2)) at k = m.
        let free = degrees(&graph("kind = 'scale-free'\nattach = 2", 4000));
        assert!(
            free.iter().sum::<usize>() == 4 * 3998
                && free.iter().filter(|&&degree| degree == 2).count().abs_diff(2000) < 120
        );
    }

    #[test]
    fn random_topologies_have_their_expected_density() {
        assert!(graph("kind = 'erdos-renyi'\np = 0.1", 500).links().abs_diff(24_950) < 600);
        assert_eq!(
            graph("kind = 'erdos-renyi'\np = 1\nsymmetric = true\ndrop_edges = 2", 10).links(),
            88
        );
        assert_eq!(graph("kind = 'erdos-renyi'\np = 0", 10).links(), 0);
        // Two random points of the unit square lie within r with probability πr² − 8r³/3 + r⁴/2.
        let geometric = graph("kind = 'geometric'\nradius = 0.1", 2000);
        assert!((geometric.links() as f64 / (2000.0 * 1999.0) / 0.0288 - 1.0).abs() < 0.03);
        assert!((0..geometric.links()).all(|link| geometric.reverse(link).is_some()));
    }
}
