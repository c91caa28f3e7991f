//! Agents that lie, and the rules that withstand them.

use dinosim_core::engine::{Ending, Outcome};
use dinosim_core::fast::FastPaths;
use dinosim_core::spec::AggregateKind;

use crate::harness::{SMALL, Setup, constant, digits};
use crate::random::{pick, scenario_with};

const AVERAGE: (&str, &str) = ("average", r#"{"dim": 3}"#);
const ATTACKS: [&str; 5] = ["sign-flip", "noise", "ipm", "alie", "dissensus"];

fn attacked(attack: &str, strength: f64, further: &str, rounds: u64) -> Setup {
    let failure = format!(
        "kind = 'byzantine', agents = [2, 7], attack = '{attack}', strength = {strength:?}"
    );
    Setup::new(AVERAGE, &format!("agents = 12, failures = [{{ {failure} }}]{further}"), rounds, 3)
}

fn robust(name: &str, kind: AggregateKind, tolerate: u32) -> String {
    format!(
        "{}, aggregate = {{ kind = '{}', tolerate = {tolerate} }}",
        constant(name, 0.0),
        kind.name()
    )
}

fn honest_states(setup: &Setup, outcome: &Outcome) -> Vec<Vec<f64>> {
    let rows = outcome.states.chunks(setup.objective.dim()).enumerate();
    rows.filter(|row| setup.network.is_honest(row.0)).map(|row| row.1.to_vec()).collect()
}

fn honest_starts(setup: &Setup) -> Vec<Vec<f64>> {
    let honest = (0..setup.network.spec.agents).filter(|&agent| setup.network.is_honest(agent));
    honest.map(|agent| setup.objective.start(agent).unwrap().unwrap()).collect()
}

fn largest_difference(a: &[Vec<f64>], b: &[Vec<f64>]) -> f64 {
    a.concat().iter().zip(b.concat()).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

/// Attackers send last in an instant, which changes the order of `ad-psgd`'s exchanges.
fn depends_on_order(algorithm: &str) -> bool {
    algorithm.contains("ad-psgd")
}

#[test]
fn under_dissensus_plain_gossip_stands_exactly_still() {
    let weights = ["", ", weights = { kind = 'max-degree', lazy = true }"];
    let timings = [None, Some("compute = { kind = 'uniform', min = 0, max = 0 }")];
    for (weights, timing) in weights.into_iter().zip(timings) {
        let mut setup = attacked("dissensus", 1.0, weights, 40);
        if let Some(timing) = timing {
            setup = setup.behind_barrier(timing);
        }
        let outcome = setup.run(&constant("dgd", 0.0));
        assert!(
            largest_difference(&honest_states(&setup, &outcome), &honest_starts(&setup)) < 1e-12
        );
    }
    // At half the strength, each round does half of what the honest neighbours alone would do.
    let half = attacked("dissensus", 0.5, "", 1);
    let residual = half.residual(&constant("dgd", 0.0));
    assert!((residual - (1.0 - 0.5 * 10.0 / 12.0)).abs() < 1e-12, "{residual}");
}

#[test]
fn the_optimum_and_the_metrics_are_those_of_the_honest_agents() {
    let setup = attacked("noise", 50.0, "", 30);
    let outcome = setup.run(&robust("dgd", AggregateKind::Ios, 2));
    let starts = honest_starts(&setup);
    let mean: Vec<f64> = (0..3).map(|m| starts.iter().map(|x| x[m]).sum::<f64>() / 10.0).collect();
    assert!(largest_difference(&[outcome.optimum.unwrap().x.clone()], &[mean]) < 1e-12);
    // IOS drops exactly the two attackers, and the others' mean remains.
    assert!(outcome.samples.last().unwrap().residual < 1e-12);
    assert!(setup.residual(&constant("dgd", 0.0)) > 1.0);
}

#[test]
fn a_trimmed_mean_never_leaves_the_honest_range_whatever_is_lost() {
    for attack in ATTACKS {
        let setup = attacked(attack, 1e6, ", loss = { kind = 'bernoulli', p = 0.5 }", 60);
        let outcome = setup.run(&robust("dgd", AggregateKind::TrimmedMean, 2));
        let starts = honest_starts(&setup);
        for x in honest_states(&setup, &outcome) {
            let is_within = |m: usize| {
                starts.iter().any(|own| own[m] <= x[m]) && starts.iter().any(|own| own[m] >= x[m])
            };
            assert!((0..3).all(is_within), "{attack}");
        }
        assert!(outcome.samples.last().unwrap().disagreement < 1e-3, "{attack}");
        // At most 4 of 11 messages arrive with the chance 562/2048.
        let [taken, too_few] = outcome.aggregates.map(|count| count as f64);
        assert!(taken == 600.0 && (too_few / taken - 0.274).abs() < 0.06, "{too_few} of {taken}");
    }
}

#[test]
fn every_rule_withstands_lies_of_any_size() {
    for kind in AggregateKind::ALL {
        for attack in ["noise", "ipm", "alie"] {
            let setup = attacked(attack, 1e305, ", loss = { kind = 'bernoulli', p = 0.2 }", 100);
            let outcome = setup.run(&robust("dgd", kind, 2));
            let last = outcome.samples.last().unwrap();
            assert!(
                last.residual < 1.0 && last.disagreement < 1e-3,
                "{kind:?}, {attack}: {last:?}"
            );
        }
    }
}

#[test]
fn with_too_few_values_an_agent_keeps_its_own() {
    let ring = "agents = 6, topology = { kind = 'ring', symmetric = true }";
    let setup = Setup::new(AVERAGE, ring, 10, 1);
    for kind in AggregateKind::ALL {
        let outcome = setup.run(&robust("dgd", kind, 2));
        assert_eq!(honest_states(&setup, &outcome), honest_starts(&setup));
        assert_eq!(outcome.aggregates, [60, 60]);
    }
}

#[test]
fn a_rule_that_tolerates_none_is_the_plain_mean() {
    let mut compared = 0;
    for seed in 0..240 {
        let (setup, algorithm, mut rng) = scenario_with(seed, true, "");
        let plain = setup.settings(&algorithm);
        // A coarse quantiser would magnify the last bit.
        if !plain.algorithm.can_aggregate()
            || algorithm.contains("qsgd")
            || algorithm.contains("top-k")
        {
            continue;
        }
        let kind = pick(&mut rng, &["nearest", "clip", "ios"]);
        let robust =
            setup.run(&format!("{algorithm}, aggregate = {{ kind = '{kind}', tolerate = 0 }}"));
        let plain = setup.simulate(&plain, None);
        let size = plain.states.iter().fold(1.0, |most, x| x.abs().max(most));
        let tolerance = if algorithm.contains("float32") { 1e-5 } else { 1e-9 };
        let difference = largest_difference(&[plain.states], &[robust.states]);
        assert!(difference <= tolerance * size, "seed {seed}, {kind}, {algorithm}: {difference}");
        compared += 1;
    }
    assert!(compared > 80, "{compared}");
}

#[test]
fn attacks_work_on_every_method_under_every_fault_and_take_no_other_draws() {
    for seed in 0..150 {
        let attack = ATTACKS[seed as usize % ATTACKS.len()];
        let failure =
            format!("{{ kind = 'byzantine', agents = [3], attack = '{attack}', strength = 0.5 }}");
        let (mut setup, mut algorithm, mut rng) = scenario_with(seed, true, &failure);
        if setup.settings(&algorithm).algorithm.can_aggregate() && seed % 3 > 0 {
            let kinds = AggregateKind::ALL.map(AggregateKind::name);
            algorithm += &format!(", aggregate = {{ kind = '{}' }}", pick(&mut rng, &kinds));
        }
        let outcome = setup.run(&algorithm);
        let (honest, ..) = scenario_with(seed, true, "");
        let without = honest.run(&algorithm);
        let is_whole = [&outcome, &without].iter().all(|run| run.ending == Ending::Horizon);
        assert!(
            !is_whole || depends_on_order(&algorithm) || outcome.messages == without.messages,
            "seed {seed}: {algorithm}"
        );
        setup.fast = FastPaths::NONE;
        setup.threads = 2;
        let general = setup.run(&algorithm);
        assert_eq!(outcome.messages, general.messages, "seed {seed}");
        assert_eq!(digits(&general), digits(&setup.run(&algorithm)), "seed {seed}");
    }
}

#[test]
fn an_attacker_that_tells_the_truth_changes_no_state() {
    let truthful = "{ kind = 'byzantine', agents = 2, attack = 'sign-flip', strength = -1 }";
    for seed in 0..150 {
        if depends_on_order(&scenario_with(seed, true, "").1) {
            continue;
        }
        let [plain, attacked] = ["", truthful].map(|failure| {
            let (mut setup, algorithm, _) = scenario_with(seed, true, failure);
            setup.fast = FastPaths::NONE;
            setup.run(&algorithm)
        });
        let is_whole = plain.ending == Ending::Horizon && attacked.ending == Ending::Horizon;
        let is_centralised = plain.states.len() == 5;
        assert!(!is_whole || is_centralised || plain.states == attacked.states, "seed {seed}");
    }
}

#[test]
fn more_random_attackers_only_add_to_fewer() {
    let attackers = |count: usize, seed| {
        let failure = format!("{{ kind = 'byzantine', agents = {count}, attack = 'ipm' }}");
        Setup::new(SMALL, &format!("agents = 9, failures = [{failure}]"), 1, seed)
            .network
            .attackers()
    };
    assert!(attackers(2, 1).iter().all(|agent| attackers(4, 1).contains(agent)));
    assert!((2..8).any(|seed| attackers(2, seed) != attackers(2, 1)));
}
