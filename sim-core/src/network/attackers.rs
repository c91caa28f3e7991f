//! Which agents of a trial lie.

use dinosim_support::random::{Purpose, shuffle, stream};

use crate::spec::{Attackers, Failure, NetworkSpec};

/// For each agent, the place of the failure whose attack it makes; empty if all are honest.
///
/// A number of attackers are the first of one random order, so a larger number only adds to them.
pub(super) fn attacks_by_agent(spec: &NetworkSpec, seed: u64) -> Vec<Option<usize>> {
    if spec.attacker_count() == 0 {
        return Vec::new();
    }
    let all = || {
        let places = spec.failures.iter().map(Failure::attackers).enumerate();
        places.filter_map(|(place, attackers)| Some((place, attackers?)))
    };
    let mut attacks = vec![None; spec.agents];
    for (place, attackers) in all() {
        attackers.listed().iter().for_each(|&agent| attacks[agent] = Some(place));
    }
    for (place, attackers) in all() {
        let Attackers::Random(count) = *attackers else { continue };
        let mut order: Vec<usize> = (0..spec.agents).collect();
        shuffle(&mut stream(seed, Purpose::Attackers, spec.failure_key(place)), &mut order);
        order.retain(|&agent| attacks[agent].is_none());
        order[..count].iter().for_each(|&agent| attacks[agent] = Some(place));
    }
    attacks
}
