//! Until when each link may still change, worked out without playing its history.

use super::trial::Network;
use crate::spec::{Failure, Timing, TraceChange};
use crate::time::Time;

/// For each link, a time after which it neither goes down nor comes up. That is `NEVER` if it
/// changes for ever, and `None` if it never does.
pub(crate) fn last_changes(network: &Network, timing: &Timing) -> Vec<Option<Time>> {
    let Network { spec, graph, .. } = network;
    let is_endless =
        |failure: &Failure| matches!(failure, Failure::Flap { .. } | Failure::Isolate { .. });
    let is_redrawn = spec.topology.redraw_every().is_some() && !timing.turns_by_round(spec);
    if is_redrawn || spec.failures.iter().any(is_endless) {
        return vec![Some(Time::NEVER); graph.links()];
    }
    let mut last = vec![None; graph.links()];
    let mut note = |link: usize, time: Time| last[link] = last[link].max(Some(time));
    for failure in &spec.failures {
        match *failure {
            Failure::Crash { agent, at, until, .. } => {
                let end = Time::from_units(until.unwrap_or(at));
                graph.touching(agent).for_each(|link| note(link, end));
            }
            Failure::Partition { ref groups, at, until } => {
                let end = Time::from_units(until.unwrap_or(at));
                graph.links_between(groups).for_each(|link| note(link, end));
            }
            Failure::Trace { .. }
            | Failure::Flap { .. }
            | Failure::Isolate { .. }
            | Failure::Byzantine { .. } => {}
        }
        for row in failure.rows() {
            match row.change {
                TraceChange::Link { from, to, .. } => {
                    let link = graph.link(from as usize, to as usize);
                    link.into_iter().for_each(|link| note(link, row.time));
                }
                TraceChange::Agent { agent, .. } => {
                    graph.touching(agent as usize).for_each(|link| note(link, row.time));
                }
            }
        }
    }
    last
}
