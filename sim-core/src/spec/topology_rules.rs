//! What a topology allows, and what follows from it before it is built.

use std::sync::Arc;

use super::invalid::{Checked, Invalid, MAX_TIME, under, within};
use super::topology::{Radius, Topology};

/// Up to this many possible links, a changing random topology keeps them all.
const FEW_LINKS: f64 = 10_000.0;

impl Topology {
    pub(super) fn check(&self, agents: usize) -> Checked {
        let others = agents as f64 - 1.0;
        let even = |count: u64, problem: &str| {
            if count.is_multiple_of(2) {
                Ok(())
            } else {
                Err(Invalid::new("degree", problem, "change it by 1"))
            }
        };
        match *self {
            Self::ErdosRenyi { p, redraw_every, .. } => {
                within("p", p, 0.0, 1.0)?;
                within("redraw_every", redraw_every.unwrap_or(1) as f64, 1.0, MAX_TIME)
            }
            Self::Torus { columns: Some(columns) } if !agents.is_multiple_of(columns) => {
                Err(Invalid::new(
                    "columns",
                    format!("{agents} agents do not fill rows of {columns}"),
                    "give a divisor of the number of agents",
                ))
            }
            Self::Grid { columns: Some(columns) } => {
                within("columns", columns as f64, 1.0, f64::MAX)
            }
            Self::RandomRegular { degree } => {
                within("degree", degree.into(), 1.0, others)?;
                even(
                    u64::from(degree) * (agents as u64 % 2),
                    "no graph has an odd number of agents of one odd degree",
                )
            }
            Self::SmallWorld { degree, p } => {
                within("degree", degree.into(), 2.0, others)?;
                even(
                    degree.into(),
                    "`degree` is odd, and a ring has as many neighbours on each side",
                )?;
                within("p", p, 0.0, 1.0)
            }
            Self::ScaleFree { attach } => within("attach", attach.into(), 1.0, others),
            Self::Geometric { speed, .. } => {
                let [shortest, longest] = self.ranges(agents).unwrap_or_default();
                within("radius", shortest, 0.0, f64::MAX)?;
                within("radius", longest, shortest, f64::MAX)?;
                within("speed", speed.unwrap_or(0.0), 0.0, 100.0)
            }
            Self::Sequence { ref graphs, every } => {
                within("every", every as f64, 1.0, MAX_TIME)?;
                if graphs.is_empty() || graphs.iter().any(Self::changes) {
                    return Err(Invalid::new(
                        "graphs",
                        "`graphs` is empty, or one of them changes by itself",
                        "list fixed topologies",
                    ));
                }
                graphs.iter().enumerate().try_for_each(|(index, graph)| {
                    under(format_args!("graphs.{index}"), graph.check(agents))
                })
            }
            Self::RandomMatching { ref of, edges } => {
                if of.changes() {
                    return Err(Invalid::new(
                        "of",
                        "`of` changes by itself",
                        "give a fixed topology",
                    ));
                }
                under("of", of.check(agents))?;
                let most = (agents / 2).max(1) as f64;
                within("edges", edges.unwrap_or(1) as f64, 1.0, most)
            }
            Self::Contacts { duration, time_unit, .. } => {
                within("duration", duration.unwrap_or(1.0), f64::MIN_POSITIVE, f64::MAX)?;
                within("time_unit", time_unit, f64::MIN_POSITIVE, f64::MAX)
            }
            _ => Ok(()),
        }
    }

    /// A fixed graph with these links.
    pub fn of_edges(edges: Arc<[(u32, u32)]>) -> Self {
        Self::File {
            path: Default::default(),
            format: None,
            header: None,
            symmetric: None,
            relabel: false,
            edges,
        }
    }

    /// Whether its own links come and go, without any failure.
    pub fn changes(&self) -> bool {
        self.redraw_every().is_some() || matches!(self, Self::Contacts { .. })
    }

    /// Whether it has a graph for each round, whenever that round is made.
    pub fn takes_turns(&self) -> bool {
        matches!(
            self,
            Self::Sequence { .. } | Self::OnePeerExponential {} | Self::RandomMatching { .. }
        )
    }

    /// The time after which each of its graphs gives way to the next, if they do.
    pub fn redraw_every(&self) -> Option<u64> {
        match *self {
            Self::ErdosRenyi { redraw_every, .. } => redraw_every,
            Self::Sequence { every, .. } => Some(every),
            Self::OnePeerExponential {} | Self::RandomMatching { .. } => Some(1),
            Self::Geometric { speed, .. } => speed.filter(|&speed| speed > 0.0).map(|_| 1),
            _ => None,
        }
    }

    pub(crate) fn is_random(&self) -> bool {
        matches!(
            self,
            Self::ErdosRenyi { .. }
                | Self::Geometric { .. }
                | Self::RandomRegular { .. }
                | Self::SmallWorld { .. }
        )
    }

    pub(crate) fn is_drawn_until_connected(&self) -> bool {
        self.is_random()
            && !matches!(
                self,
                Self::ErdosRenyi { connected: false, .. }
                    | Self::Geometric { connected: false, .. }
            )
    }

    /// The least and the greatest range, if agents have places.
    pub(crate) fn ranges(&self, agents: usize) -> Option<[f64; 2]> {
        let Self::Geometric { radius, .. } = self else { return None };
        Some(match radius {
            None => [(libm::log(agents as f64) / agents as f64).sqrt(); 2],
            Some(Radius::Equal(radius)) => [*radius; 2],
            Some(Radius::Between(bounds)) => *bounds,
        })
    }

    pub(crate) fn hop_count(agents: usize) -> u64 {
        u64::from(agents.next_power_of_two().trailing_zeros().max(1))
    }

    pub(crate) fn torus_columns(columns: Option<usize>, agents: usize) -> usize {
        columns.unwrap_or_else(|| {
            (1..=agents.isqrt()).rfind(|&columns| agents.is_multiple_of(columns)).unwrap_or(1)
        })
    }

    /// How many of a changing topology's graphs hold all the links that it has until the horizon.
    /// `None` if that is about every possible link.
    pub(crate) fn graphs_listed(&self, agents: usize, horizon: u64) -> Option<u64> {
        let possible = agents as f64 * (agents as f64 - 1.0);
        match self {
            Self::Sequence { graphs, .. } => Some(graphs.len() as u64),
            Self::OnePeerExponential {} => Some(Self::hop_count(agents)),
            _ if possible <= FEW_LINKS || self.expected_links(agents, horizon) > 0.5 * possible => {
                None
            }
            _ => Some(1 + horizon / self.redraw_every()?),
        }
    }

    /// About how many links are up at some time until the horizon, without building them.
    pub fn expected_links(&self, agents: usize, horizon: u64) -> f64 {
        let n = agents as f64;
        let both = |symmetric: bool| if symmetric { 2.0 } else { 1.0 };
        let degree = match self {
            Self::ErdosRenyi { p, redraw_every, .. } => {
                p * n * (1.0 + redraw_every.map_or(0, |every| horizon / every) as f64)
            }
            Self::Complete {} => n,
            Self::Ring { symmetric } => both(*symmetric),
            Self::Star {} | Self::Path {} => 2.0,
            Self::Grid { .. } | Self::Torus { .. } => 4.0,
            Self::Exponential { symmetric } => both(*symmetric) * n.log2().ceil(),
            Self::OnePeerExponential {} => n.log2().ceil(),
            Self::RandomRegular { degree } | Self::SmallWorld { degree, .. } => f64::from(*degree),
            Self::ScaleFree { attach } => 2.0 * f64::from(*attach),
            Self::Geometric { speed, .. } => {
                let [_, range] = self.ranges(agents).unwrap_or_default();
                let disc = std::f64::consts::PI * range * range;
                // Each round sweeps a strip, or a whole new disc; and waypoints crowd the middle.
                n * (disc + 1.5 * horizon as f64 * disc.min(2.6 * range * speed.unwrap_or(0.0)))
            }
            Self::Sequence { graphs, .. } => {
                graphs.iter().map(|graph| graph.expected_links(agents, horizon) / n).sum()
            }
            Self::RandomMatching { of, .. } => 2.0 * of.expected_links(agents, horizon) / n,
            Self::File { edges, .. } | Self::Contacts { edges, .. } => edges.len() as f64 / n,
        };
        n * if degree > 0.5 * n && self.is_random() && self.changes() {
            n - 1.0
        } else {
            degree.min(n - 1.0)
        }
    }
}
