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

/// Reasons against an assumption, each with whether it holds.
type Reasons = Vec<(bool, &'static str)>;

fn breach(assumption: Assumption, network: &Network, timing: &Timing) -> Option<&'static str> {
    let spec = &network.spec;
    // Behind a barrier that outwaits them, outages that no agent learns of are only delays.
    let hides_failures = timing.waits_without_limit()
        && spec.resends_without_limit()
        && spec.detection.delay() == Time::NEVER;
    let links_fail = spec.links_fail() && !hides_failures;
    let has_outages = links_fail
        || spec.participation.is_some()
        || (spec.topology.changes() && !timing.turns_by_round(spec));
    let learns_late = has_outages && spec.detection.delay() > Time::ZERO;
    let reasons: Reasons = match assumption {
        Assumption::SymmetricLinks => vec![
            (network.is_one_way(), "the topology has one-way links"),
            (
                links_fail && spec.failures.iter().any(fails_one_way),
                "links fail in one direction at a time",
            ),
        ],
        Assumption::TwoWayLinks => {
            vec![(network.graph.one_way_link().is_some(), "the topology has one-way links")]
        }
        Assumption::NoDepartures => {
            vec![(spec.failures.iter().any(Failure::has_departure), "one does")]
        }
        Assumption::StaticGraph => vec![
            (
                matches!(spec.topology, Topology::Contacts { .. }),
                "links exist only during contacts",
            ),
            (links_fail, "links fail"),
            (spec.participation.is_some(), "agents sit out rounds"),
            (spec.topology.changes(), "the graph changes"),
        ],
        Assumption::KnownOutDegree => vec![(
            learns_late && !spec.resends_without_limit(),
            "agents learn of link changes late or never",
        )],
        Assumption::NoLoss => against_no_loss(spec, timing, has_outages),
        Assumption::LockStep => against_lockstep(spec, timing, has_outages),
        Assumption::NoLatency => vec![(spec.may_take_longer_than(0.0), "messages take time")],
        Assumption::EqualRates if timing.waits_without_limit() => Vec::new(),
        Assumption::EqualRates => vec![(
            timing.slowdown.iter().any(|slow| slow.factor != 1.0),
            "some agents are slower, so their data counts for less",
        )],
    };
    reasons.into_iter().find(|(holds, _)| *holds).map(|(_, reason)| reason)
}

fn against_no_loss(spec: &NetworkSpec, timing: &Timing, has_outages: bool) -> Reasons {
    if spec.resends_without_limit() {
        return Vec::new();
    }
    let lost = match spec.resend {
        Some(_) => "a message can be lost in all of its `tries`",
        None => "messages are lost silently",
    };
    let waits_for_links = timing.blocking || timing.waits_without_limit();
    vec![
        (spec.loses_messages(), lost),
        (
            has_outages && spec.detection.delay() > Time::ZERO,
            "agents send over links that are down",
        ),
        (
            has_outages && spec.may_take_longer_than(0.0),
            "links can go down under messages in flight",
        ),
        (!waits_for_links && spec.limits_bits(), "a full send queue drops messages"),
    ]
}

fn against_lockstep(spec: &NetworkSpec, timing: &Timing, has_outages: bool) -> Reasons {
    let own_clocks = !timing.is_synchronous();
    let outlasts_period = spec.may_take_longer_than(timing.period.mean());
    if !timing.has_barrier() {
        return vec![
            (spec.participation.is_some(), "agents sit out rounds"),
            (own_clocks, "agents run on their own clocks"),
            (outlasts_period, "a message can take longer than a round"),
        ];
    }
    let can_miss = |timeout| own_clocks || spec.may_take_longer_than(timeout);
    vec![
        (timing.timeout.is_some_and(can_miss), "a message can miss the barrier's `timeout`"),
        (
            has_outages && (own_clocks || outlasts_period),
            "no agent waits for a link that is down, so neighbours' rounds drift apart",
        ),
    ]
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
