//! Which of an algorithm's assumptions a scenario breaks.

use std::collections::BTreeSet;

use crate::algorithm::{Algorithm, Assumption};
use crate::network::Network;
use crate::spec::{Failure, NetworkSpec, Timing, Topology, TraceChange, TraceRow};
use crate::time::Time;

/// Each broken assumption, with what in the scenario breaks it.
pub fn breaches(
    algorithm: &Algorithm,
    network: &Network,
    timing: &Timing,
) -> Vec<(Assumption, &'static str)> {
    let broken =
        |&assumption: &Assumption| Some((assumption, breach(assumption, network, timing)?));
    algorithm.assumptions.iter().filter(|_| network.graph.links() > 0).filter_map(broken).collect()
}

fn breach(assumption: Assumption, network: &Network, timing: &Timing) -> Option<&'static str> {
    let spec = &network.spec;
    let late = spec.is_dynamic() && spec.detection.delay() > Time::ZERO;
    let reasons: &[(bool, &'static str)] = match assumption {
        Assumption::SymmetricLinks => &[
            (is_one_way(network), "the topology has one-way links"),
            (spec.failures.iter().any(fails_one_way), "links fail in one direction at a time"),
        ],
        Assumption::TwoWayLinks => &[(
            (0..network.graph.links()).any(|link| network.graph.reverse(link).is_none()),
            "the topology has one-way links",
        )],
        Assumption::NoDepartures => {
            &[(spec.failures.iter().any(Failure::has_departure), "one does")]
        }
        Assumption::StaticGraph => &[
            (
                matches!(spec.topology, Topology::Contacts { .. }),
                "links exist only during contacts",
            ),
            (!spec.failures.is_empty(), "links fail"),
            (spec.participation.is_some(), "agents sit out rounds"),
            (spec.is_dynamic(), "the graph changes"),
        ],
        Assumption::KnownOutDegree => &[(late, "agents learn of link changes late or never")],
        Assumption::NoLoss => &[
            (
                spec.any_link(|link| link.loss.is_some_and(|loss| loss.rate() > 0.0)),
                "messages are lost silently",
            ),
            (late, "agents send over links that are down"),
            (
                spec.is_dynamic() && spec.may_take_longer_than(0.0),
                "links can go down under messages in flight",
            ),
            (
                !timing.blocking && spec.any_link(|link| link.bandwidth.is_some()),
                "a full send queue drops messages",
            ),
        ],
        Assumption::LockStep => &[
            (spec.participation.is_some(), "agents sit out rounds"),
            (!timing.is_synchronous(), "agents run on their own clocks"),
            (
                spec.may_take_longer_than(timing.period.mean()),
                "a message can take longer than a round",
            ),
        ],
        Assumption::NoLatency => &[(spec.may_take_longer_than(0.0), "messages take time")],
        Assumption::EqualRates => &[(
            timing.slowdown.iter().any(|slow| slow.factor != 1.0),
            "some agents are slower, so their data counts for less",
        )],
    };
    reasons.iter().find(|(holds, _)| *holds).map(|(_, reason)| *reason)
}

fn is_one_way(network: &Network) -> bool {
    match network.spec.topology {
        Topology::ErdosRenyi { redraw_every: Some(_), symmetric, drop_edges, p, .. } => {
            drop_edges > 0 || (!symmetric && p < 1.0)
        }
        // Each agent sends to one and hears one, so W is doubly stochastic all the same.
        Topology::OnePeerExponential {} => false,
        Topology::Geometric { .. } => network
            .spec
            .topology
            .ranges(network.spec.agents)
            .is_some_and(|[least, most]| least < most),
        Topology::Sequence { ref graphs, .. } => graphs.iter().any(|graph| {
            let spec = NetworkSpec { topology: graph.clone(), ..network.spec.faultless() };
            Network::new(&spec, network.seed).is_ok_and(|network| is_one_way(&network))
        }),
        _ => (0..network.graph.links()).any(|link| network.graph.reverse(link).is_none()),
    }
}

fn fails_one_way(failure: &Failure) -> bool {
    match failure {
        Failure::Flap { symmetric, .. } => !symmetric,
        Failure::Trace { rows, .. } => {
            let link = |row: &TraceRow| match row.change {
                TraceChange::Link { from, to, up } => Some((row.time, from, to, up)),
                TraceChange::Agent { .. } => None,
            };
            let events: BTreeSet<_> = rows.iter().filter_map(link).collect();
            events.iter().any(|&(time, from, to, up)| !events.contains(&(time, to, from, up)))
        }
        _ => false,
    }
}
