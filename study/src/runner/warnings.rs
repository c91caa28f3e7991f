//! What is amiss with a run, before it and after.

use dinosim_core::analysis::{Gossip, breaches, lasting_components};
use dinosim_core::engine::{Ending, Outcome, ROUGHEST_FLOOR, SteadyError};
use dinosim_core::network::Network;
use dinosim_core::spec::{Failure, Init, Stop, Topology, WeightsSpec};
use dinosim_core::time::Time;
use dinosim_core::{Assumption, Settings};
use dinosim_reports::text::short;

use super::attackers;
use super::trial::Trial;
use crate::scenario::Case;

/// The words that mark a run whose compressor is too coarse for it.
pub const COMPRESSION_ALONE: &str = "compression alone";

/// A steady error whose last two quarters differ by this factor has not settled. Where the agents do
/// not follow at all, it grows in proportion to the time, and they differ by 1.4.
const UNSETTLED: f64 = 4.0 / 3.0;

/// What is known to be amiss before a run.
pub fn foresee(case: &Case, settings: &Settings, trial: &Trial) -> Vec<String> {
    let network = &trial.network;
    let name = settings.algorithm.name;
    let mut warnings =
        trial.readings(case).flat_map(|reading| reading.warnings.clone()).collect::<Vec<_>>();
    let mut broken = breaches(&settings.algorithm, network, &case.scenario.timing);
    // A matrix from a file has been seen to be doubly stochastic, which on fixed links is all that is needed.
    let weights = settings.spec.weights.as_ref().or(network.spec.weights.as_ref());
    if matches!(weights, Some(WeightsSpec::File { .. }))
        && !network.spec.is_dynamic()
        && settings.mixes()
    {
        broken.retain(|(assumption, _)| *assumption != Assumption::SymmetricLinks);
    }
    warnings.extend(
        broken.iter().map(|(assumption, reason)| {
            format!("{name} assumes {}, but {reason}", assumption.name())
        }),
    );
    if let Some(gossip) = Gossip::of(network, settings, trial.objective().dim()) {
        warnings.extend(excess_error(&gossip).map(|breach| format!("{name} {breach}")));
        let rounds = gossip.pilot_rounds(case.scenario.rounds);
        warnings.extend(runaway(&gossip, rounds).map(|runaway| format!("{name} {runaway}")));
    }
    match network.spec.topology {
        _ if network.connected => {}
        Topology::ErdosRenyi { redraw_every: Some(_), connected: false, .. } => {}
        Topology::ErdosRenyi { redraw_every: Some(_), .. } => warnings.push(
            "no draw of the topology was strongly connected, so each is used as it comes".into(),
        ),
        Topology::File { symmetric: Some(false), .. } => {
            warnings.push("the topology is not strongly connected, so the agents cannot agree; if its edges are undirected, add symmetric = true".into());
        }
        _ => warnings
            .push("the topology is not strongly connected, so the agents cannot agree".into()),
    }
    let spec = &network.spec;
    if case.scenario.timing.waits_without_limit()
        && spec.loses_messages()
        && !spec.resends_without_limit()
        && !settings.algorithm.is_centralised()
    {
        warnings.push("the barrier has no `timeout`, and a lost message is not resent without limit, so one can stop the run for good; set network.resend without `tries`, or timing.timeout".into());
    }
    warnings.extend(failure_warnings(network, Time::of_round(case.scenario.rounds)));
    warnings.extend(attackers::warnings(network, settings));
    let tracks = settings.algorithm.ledger() == Some("gradient tracker");
    if settings.step().differs_by_agent() && !tracks && settings.algorithm.host_id().is_none() {
        warnings.push(format!("with `L_i` the agents' steps differ, so {name} heads for the minimiser of a sum weighted by them, and not for x*; use `L`, or gradient tracking"));
    }
    if settings.parameter("forget_after").is_some() && network.spec.detection.delay() == Time::NEVER
    {
        warnings.push("forget_after cannot act, since with detection = \"never\" no agent learns that a link is down".into());
    }
    if settings.algorithm.host_id().is_some()
        && !settings.algorithm.is_stacked()
        && is_slow_unstacked(case)
    {
        warnings.push(format!("{name} runs a generator for each of {} agents; as a stacked method it could be many times faster. See `stacked=True` in the manual", spec.agents));
    }
    if settings.takes_subgradients() {
        warnings.push(format!("{name} has no prox, so it takes subgradients of the non-smooth term: it finds no exact zeros, and with a constant step no exact answer. pg-extra, nids and admm have one"));
    }
    if settings.algorithm.is_centralised() && spec.failures.iter().any(Failure::has_departure) {
        warnings.push(format!("{name} keeps the data of an agent that leaves, so its x* is not that of the other methods"));
    }
    let is_swept = case.swept.keys().any(|key| key.split('.').any(|part| part == "init"));
    if is_swept || case.scenario.algorithm.iter().any(|other| other.init != settings.spec.init) {
        warnings.push("`init` differs between runs, and each residual is relative to its own start, so a worse start looks better; compare the objective gap".into());
    }
    let starts_at_random =
        matches!(settings.spec.init, Some(Init::Normal {} | Init::Uniform { .. }));
    if starts_at_random && trial.has_optimum(case) && trial.is_flat() {
        warnings.push("the minimiser may not be unique, and a random start leads to another than x*; read the objective gap, or start from zeros".into());
    }
    warnings
}

/// The broken condition on the compressor, to follow the algorithm's name.
pub(super) fn excess_error(gossip: &Gossip<'_>) -> Option<String> {
    gossip.excess_error().map(|ratio| format!(
        "assumes a compressor whose error is smaller than its input, E‖Q(x) − x‖² ≤ ω²‖x‖² with ω < 1, but this one has ω² = {}",
        short(ratio)
    ))
}

/// What a pilot of the compressed gossip showed, to follow the algorithm's name.
pub(super) fn runaway(gossip: &Gossip<'_>, rounds: u64) -> Option<String> {
    let fix = gossip.runaway(rounds)?.remedy.map_or("Compress less".into(), |remedy| {
        format!("Set {} = {}, with which they came together", remedy.key, remedy.value)
    });
    Some(format!(
        "is unstable from {COMPRESSION_ALONE}: the agents flew apart in a pilot without gradients, on this topology held fixed and faultless. {fix}"
    ))
}

/// Failures that split the network for good, or never happen.
fn failure_warnings(network: &Network, horizon: Time) -> Vec<String> {
    let mut warnings = Vec::new();
    if let Some(parts @ 2..) = lasting_components(network, horizon).filter(|_| network.connected) {
        warnings.push(format!("the failures split the remaining agents for good into {parts} strong components, so they cannot agree"));
    }
    for (index, failure) in network.spec.failures.iter().enumerate() {
        let first = match failure {
            Failure::Crash { at, .. } | Failure::Partition { at, .. } => {
                Some(Time::from_units(*at))
            }
            Failure::Trace { rows, .. } => rows.first().map(|row| row.time),
            _ => None,
        };
        let late = first.filter(|&first| first > horizon);
        warnings.extend(late.map(|first| {
            format!(
                "failure {index} never happens: it starts at time {}, and the run ends at {}",
                first.units(),
                horizon.units()
            )
        }));
    }
    warnings
}

/// Whether a method in Python spends some seconds on calls that one stack would save.
fn is_slow_unstacked(case: &Case) -> bool {
    let scenario = &case.scenario;
    let agents = scenario.network.agents as u64;
    let has_light_gradients = scenario.objective.contains_key("name");
    let is_long = agents >= 50 && agents.saturating_mul(case.steps()) >= 500_000;
    is_long
        && has_light_gradients
        && dinosim_core::engine::act_together(&scenario.timing, &scenario.network)
}

/// What turned out to be amiss.
pub fn afterwards(
    outcome: &Outcome,
    settings: &Settings,
    stop: Stop,
    has_optimum: bool,
) -> Vec<String> {
    let mut warnings: Vec<String> =
        outcome.warnings.iter().map(|&warning| warning.into()).collect();
    let had_time = outcome.samples.last().is_some_and(|last| last.round > 2);
    if settings.algorithm.host_id().is_some() && had_time && !outcome.estimate_changed {
        warnings.push("me.estimate never changes, so the curves are flat whatever the method does; set it inside the loop".into());
    }
    if let Some(rounds) = stop.rounds.filter(|_| outcome.ending == Ending::Horizon) {
        warnings.push(format!("the horizon came before every agent had made the {rounds} of `stop.rounds`; raise `rounds`, which is a time"));
    }
    if outcome.unconnected_windows > 0 {
        warnings.push("`isolate` left some windows unconnected, since no draw connected them; isolate fewer agents, or widen its window".into());
    }
    let is_at_start = outcome.samples.last().is_some_and(|last| last.time == 0.0);
    if matches!(outcome.ending, Ending::Target(_)) && is_at_start {
        warnings
            .push("the agents start at the target, so the run ends before its first round".into());
    }
    let targets = [
        ("residual", stop.residual, outcome.floors.0),
        ("objective gap", stop.objective_gap, outcome.floors.1),
    ];
    if !has_optimum {
        let given = targets.iter().filter(|(_, target, _)| target.is_some());
        warnings.extend(given.map(|(name, ..)| {
            format!("the problem has no x*, so the target {name} cannot be reached")
        }));
        return warnings;
    }
    let is_whole = !outcome.ending.is_divergence() && !matches!(outcome.ending, Ending::Target(_));
    if is_whole && outcome.steady_error.is_some_and(is_unsettled) {
        warnings.push("the tracking error differs by a third or more between the last two quarters of the run, so `steady_error` has not settled; run for longer".into());
    }
    let gaps =
        || outcome.samples.iter().map(|sample| sample.objective_gap).filter(|gap| gap.is_finite());
    let exact = outcome.optimum.as_ref().is_some_and(|optimum| optimum.accuracy == 0.0);
    // For an exact optimum the floor is one rounding, of which a long sum makes many.
    let tolerance =
        outcome.floors.1 * if exact { 1e6 } else { 1e2 } + 1e-12 * gaps().fold(0.0, f64::max);
    if gaps().any(|gap| gap < -tolerance) {
        warnings.push("the run went below the objective's value at x*, so x* is not the minimiser and the residuals mean little".into());
    }
    if outcome.floors.0 >= ROUGHEST_FLOOR {
        warnings.push("the optimum is too roughly known beside the agents' first distance from it, so the residual is left empty; they may start at it, there may be no single minimiser, or optimum.evaluations may be too low".into());
        return warnings;
    }
    let unseen = targets.iter().filter(|(_, target, floor)| target.is_some_and(|own| own < *floor));
    warnings.extend(unseen.map(|(name, ..)| {
        format!("the target {name} lies below the accuracy of the optimum, so it cannot be seen to be reached")
    }));
    warnings
}

/// An error that is mere rounding has settled.
fn is_unsettled(SteadyError { quarters: [third, last], mean }: SteadyError) -> bool {
    mean > 1e-12 && third.max(last) >= UNSETTLED * third.min(last)
}
