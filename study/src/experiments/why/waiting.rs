//! Waiting and resending as a fix. They go in the algorithm's `set`, so no other algorithm changes.

use dinosim_core::network::Network;
use dinosim_core::spec::{Acks, NetworkSpec};
use dinosim_reports::text::rounded;
use toml::Value;

use super::ablations::{Ablation, Subject};
use crate::experiments::faults::Fault;
use crate::experiments::lab::Step;
use crate::scenario::Override;

/// Unlimited resending, after a typical round trip. `None` where nothing is lost, or that is in place.
fn resending(spec: &NetworkSpec, horizon: u64) -> Option<(String, Value)> {
    let loses = spec.loses_messages() || spec.links_fail();
    if !loses || spec.resends_without_limit() {
        return None;
    }
    let network = Network::until(spec, 0, horizon, &[]).ok()?;
    let is_free = spec.resend.is_some_and(|resend| resend.acks == Acks::Free)
        || network.is_one_way()
        || network.graph.one_way_link().is_some();
    let round_trip = rounded(2.0 * spec.latency.envelope().mean(), 2).max(0.25);
    let after = spec.resend.map_or(round_trip, |resend| resend.after);
    Some(match is_free {
        false => ("resending".into(), toml::toml! { after = after }.into()),
        true => (
            "resending, acknowledged at no cost".into(),
            toml::toml! { after = after acks = "free" }.into(),
        ),
    })
}

impl<'a> Subject<'a> {
    /// With resending, with a barrier, and with both.
    pub fn waiting(&self) -> Step<Vec<Ablation<'a>>> {
        let scenario = &self.case.scenario;
        let base = &self.actual.variant;
        let set = |key: &str, value: Value| base.own(&format!("set.{key}"), value);
        let resend = resending(&scenario.network, scenario.rounds)
            .map(|(name, keys)| (name, vec![set("network.resend", keys)]));
        let barrier = match scenario.timing.timeout {
            Some(_) => Some(("no timeout", set("timing.timeout", "default".into()))),
            None if scenario.timing.has_barrier()
                || !self.faults.iter().any(Fault::is_of_network) =>
            {
                None
            }
            None => Some(("a barrier", set("timing.kind", "barrier".into()))),
        };
        let barrier = barrier.map(|(name, change)| (name.to_owned(), vec![change]));
        let both = barrier.clone().zip(resend.clone()).map(|(barrier, resend)| {
            (format!("{} and {}", barrier.0, resend.0), [barrier.1, resend.1].concat())
        });
        let variant =
            |(name, changes): (String, Vec<Override>)| (format!("with {name}"), base.with(changes));
        self.ablations([resend, barrier, both].into_iter().flatten().map(variant))
    }
}
