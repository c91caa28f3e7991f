//! What there is to say of attackers and of an `aggregate`, before a run and after.

use dinosim_core::Settings;
use dinosim_core::analysis::Exposure;
use dinosim_core::engine::Outcome;
use dinosim_core::network::Network;
use dinosim_core::spec::{AggregateKind, Topology};
use dinosim_reports::text::{counted, first_few, percent};

/// They name no agent, so that trials with other attackers give the same words.
pub fn warnings(network: &Network, settings: &Settings) -> Vec<String> {
    let has_attackers = network.spec.attacker_count() > 0;
    let aggregate = settings.spec.aggregate;
    if settings.algorithm.is_centralised() || !(has_attackers || aggregate.is_some()) {
        return Vec::new();
    }
    let name = settings.algorithm.name;
    let exposure = Exposure::of(network);
    let mut warnings = Vec::new();
    if network.connected && exposure.honest_components > 1 {
        warnings.push("without the attackers the topology is not strongly connected, so the honest agents cannot agree by themselves".into());
    }
    let Some(aggregate) = aggregate else { return warnings };
    let rule = aggregate.kind.name();
    if exposure.most_attackers > aggregate.tolerate as usize {
        warnings.push(format!(
            "an honest agent has links from {}, and `aggregate` tolerates {}",
            counted(exposure.most_attackers, "attacker"),
            aggregate.tolerate
        ));
    }
    if exposure.fewest_neighbours <= aggregate.discounted() && aggregate.tolerate > 0 {
        warnings.push(format!(
            "{rule} needs more than {} to tolerate {}, and an honest agent has only {}; that agent always keeps its own value",
            counted(aggregate.discounted(), "in-neighbour"),
            aggregate.tolerate,
            exposure.fewest_neighbours
        ));
    }
    let has_one_peer = matches!(
        network.spec.topology,
        Topology::OnePeerExponential {} | Topology::RandomMatching { .. }
    );
    if has_one_peer && aggregate.tolerate > 0 {
        warnings.push(format!(
            "{rule} needs {} in a round, and this topology gives an agent one peer at a time",
            counted(aggregate.discounted() + 1, "value")
        ));
    }
    if has_attackers && settings.pushes() {
        warnings.push(format!("`aggregate` guards mix and pull, and not what {name} pushes"));
    }
    if settings.mixes() && !settings.algorithm.suits.is_empty() && aggregate.tolerate > 0 {
        warnings.push(format!(
            "{name} is exact because mixing keeps the agents' sum, and {rule} does not keep it"
        ));
    }
    let has_weights = settings.spec.weights.is_some() || network.spec.weights.is_some();
    if has_weights && aggregate.kind == AggregateKind::TrimmedMean {
        warnings.push(format!("{rule} counts all values alike, so of `weights` only `lazy` acts"));
    }
    warnings
}

pub fn sentences(outcome: &Outcome, network: &Network, settings: &Settings) -> Vec<String> {
    let mut sentences = Vec::new();
    let names = first_few(network.attackers().into_iter().map(|agent| network.name(agent)), 5);
    sentences.extend(match network.spec.attacker_count() {
        0 => None,
        1 => Some(format!("Agent {names} attacks, so x* and the metrics are the others'.")),
        _ => Some(format!("Agents {names} attack, so x* and the metrics are the others'.")),
    });
    let [taken, too_few] = outcome.aggregates;
    if let Some(aggregate) = settings.spec.aggregate.filter(|_| too_few > 0) {
        sentences.push(format!(
            "In {} of the aggregates, fewer than the {} that {} needs had arrived, and the agent kept its own.",
            percent(too_few as f64 / taken as f64),
            counted(aggregate.discounted() + 1, "value"),
            aggregate.kind.name()
        ));
    }
    sentences
}
