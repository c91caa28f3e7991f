//! Invariants of seeded random scenarios.

use std::collections::{BTreeMap, BTreeSet};

use dinosim_core::Gradients;
use dinosim_core::engine::{Ending, Happening};
use dinosim_core::spec::AgentState;
use dinosim_core::time::Time;
use dinosim_support::random::{Purpose, Stream, stream};
use dinosim_support::vector::norm;
use rand::RngExt;

use crate::harness::{SMALL, Setup, digits};

fn pick<'a>(rng: &mut Stream, options: &[&'a str]) -> &'a str {
    options[rng.random_range(0..options.len())]
}

/// A random network in lock-step, with or without delays, and a random algorithm.
fn scenario(seed: u64, delays: bool) -> (Setup, String, Stream) {
    let mut stream = stream(seed, Purpose::Probe, 0);
    let rng = &mut stream;
    let topologies = [
        "'ring'",
        "'complete'",
        "'star'",
        "'grid'",
        "'exponential'",
        "'geometric'",
        "'erdos-renyi', p = 0.5",
        "'one-peer-exponential'",
        "'geometric', radius = [0.4, 0.8], speed = 0.1",
        "'erdos-renyi', p = 0.6, redraw_every = 6",
    ];
    let failures = [
        "{ kind = 'flap', mean_up = 3, mean_down = 1 }",
        "{ kind = 'isolate', agents = 1, window = 3 }",
        "{ kind = 'partition', groups = [[0, 2]], at = 4.5, until = 12 }",
        "{ kind = 'crash', agent = 1, at = 9 }",
        "{ kind = 'crash', agent = 2, at = 0, until = 7.25 }",
        "{ kind = 'crash', agent = 2, at = 6.5, until = 15, keep_state = false }",
        "{ kind = 'crash', agent = 0, at = 20.25, until = 20.5 }",
    ];
    let mut failures: Vec<&str> =
        failures.into_iter().filter(|_| !seed.is_multiple_of(4) && rng.random_bool(0.3)).collect();
    let topology = pick(rng, &topologies);
    // A graph that changes in every round has no windows of three.
    failures.retain(|failure| {
        !failure.contains("isolate")
            || !(topology.contains("speed") || topology.contains("one-peer"))
    });
    let mut network = format!(
        "agents = {}, topology = {{ kind = {} }}, failures = [{}]",
        rng.random_range(4..9),
        topology,
        failures.join(", ")
    );
    network += pick(
        rng,
        &[
            "",
            ", loss = { kind = 'bernoulli', p = 0.2 }",
            ", loss = { kind = 'gilbert-elliott', to_bad = 0.1, to_good = 0.3 }",
        ],
    );
    network += pick(rng, &["", "", ", detection = 1.5", ", detection = 'never'"]);
    if delays {
        network += pick(
            rng,
            &[
                "",
                ", latency = 1",
                ", latency = 2.5",
                ", latency = { kind = 'uniform', min = 0, max = 1 }",
                ", latency = { kind = 'pareto', mean = 2, shape = 1.5 }",
            ],
        );
        network += pick(
            rng,
            &[
                "",
                "",
                ", bandwidth = 300, queue = 2",
                ", links = [{ from = 0, latency = { kind = 'log-normal', mean = 3, sigma = 1 } }]",
            ],
        );
    }
    let algorithm = dinosim_algorithms::ALL[seed as usize % dinosim_algorithms::ALL.len()];
    let compressors = [
        "'none'",
        "'float32'",
        "'qsgd', bits = 8",
        "'rand-k', keep = 2",
        "'top-k', keep = 3",
        "'round-robin', keep = 1",
    ];
    let allowed: Vec<&str> = compressors
        .into_iter()
        .filter(|kind| algorithm.compressor_names().contains(kind.split('\'').nth(1).unwrap()))
        .collect();
    let mut keys =
        format!("name = '{}', compressor = {{ kind = {} }}", algorithm.name, pick(rng, &allowed));
    keys += &match algorithm.gradients {
        Gradients::LocalSolves => ", solver_steps = 5".into(),
        _ => format!(
            ", step = {{ kind = 'inverse', scale = 0.01 }}, batch = {}",
            rng.random_range(4..12)
        ),
    };
    for parameter in algorithm
        .parameters
        .iter()
        .filter(|parameter| ["window", "forget_after", "gossip_steps"].contains(&parameter.name))
    {
        keys += &format!(", {} = {}", parameter.name, rng.random_range(1..4));
    }
    (Setup::new(SMALL, &network, 30, seed), keys, stream)
}

fn any_scenario(seed: u64) -> (Setup, String) {
    let (setup, algorithm, mut rng) = scenario(seed, true);
    let clocks = [
        "",
        "",
        "period = { kind = 'exponential', mean = 1 }, slowdown = [{ agent = 3, factor = 4 }]",
        "period = 0.7, compute = 0.2, blocking = true",
    ];
    match pick(&mut rng, &clocks) {
        "" => (setup, algorithm),
        timing => (setup.asynchronous(timing), algorithm),
    }
}

#[test]
fn every_message_is_accounted_for_and_the_ledger_balances() {
    let mut in_flight = 0;
    let mut destroyed = 0;
    for seed in 0..2500 {
        let (setup, algorithm) = any_scenario(seed);
        let outcome = setup.run(&algorithm);
        let tally = outcome.messages;
        assert_eq!(
            tally.sent,
            tally.delivered + tally.lost.iter().sum::<u64>() + tally.in_flight,
            "seed {seed}"
        );
        in_flight += tally.in_flight;
        if let Some(balance) = outcome.balance.filter(|_| outcome.ending == Ending::Horizon) {
            let size = 1.0 + norm(&balance.expected) + norm(&balance.total_lost());
            assert!(
                norm(&balance.imbalance()) < 1e-11 * size,
                "seed {seed}, {algorithm}: {balance:?}"
            );
            assert!(!balance.running_sums || norm(&balance.total_lost()) == 0.0, "seed {seed}");
            destroyed += u32::from(norm(&balance.total_lost()) > 1e-6);
        }
    }
    assert!(
        in_flight > 1000 && destroyed > 300,
        "the scenarios are too tame: {in_flight}, {destroyed}"
    );
}

#[test]
fn a_message_arrives_once_after_it_was_sent_and_only_over_a_link_that_stayed_up() {
    for seed in 0..2500 {
        let (setup, algorithm) = any_scenario(seed);
        let (outcome, trace) = setup.traced(&algorithm);
        let untraced = setup.run(&algorithm);
        assert_eq!(digits(&outcome), digits(&untraced), "tracing changed seed {seed}");
        assert_eq!(
            (outcome.events, &outcome.links),
            (untraced.events, &untraced.links),
            "seed {seed}"
        );
        assert!(trace.is_sorted_by_key(|(time, _)| *time));
        // For each message under way, whether its link has been up all along.
        let mut flying = BTreeMap::new();
        let mut down = BTreeSet::new();
        let mut unread = BTreeMap::new();
        let mut bits_sent = 0;
        let mut crashed = BTreeSet::new();
        for (_, happening) in trace {
            match happening {
                Happening::Link { from, to, up: true } => {
                    assert!(down.remove(&(from, to)) || setup.network.spec.topology.changes())
                }
                Happening::Link { from, to, up: false } => {
                    down.insert((from, to));
                    flying
                        .range_mut((from, to, 0)..(from, to, u64::MAX))
                        .for_each(|(_, intact)| *intact = false);
                }
                Happening::Send { from, to, message, bits } => {
                    assert!(
                        !crashed.contains(&from)
                            && flying
                                .insert((from, to, message), !down.contains(&(from, to)))
                                .is_none(),
                        "seed {seed}"
                    );
                    bits_sent += bits;
                }
                Happening::Deliver { from, to, message } => {
                    assert!(
                        flying.remove(&(from, to, message)) == Some(true) && !crashed.contains(&to),
                        "seed {seed}"
                    );
                    *unread.entry(to).or_insert(0) += usize::from(!algorithm.contains("ad-psgd"));
                }
                Happening::Lose { from, to, message, .. } => {
                    assert!(flying.remove(&(from, to, message)).is_some(), "seed {seed}")
                }
                Happening::Update { agent, inbox, .. } => assert!(
                    !crashed.contains(&agent) && inbox == unread.remove(&agent).unwrap_or(0),
                    "seed {seed}"
                ),
                Happening::Agent { agent, state: AgentState::Crash | AgentState::Leave } => {
                    crashed.extend([agent])
                }
                Happening::Agent { agent, state } => {
                    crashed.remove(&agent);
                    unread.retain(|&other, _| other != agent || state == AgentState::Return);
                }
                Happening::Detect { .. } => {}
            }
        }
        assert_eq!(
            (flying.len() as u64, bits_sent),
            (outcome.messages.in_flight, outcome.messages.bits),
            "seed {seed}"
        );
    }
}

#[test]
fn async_timing_with_equal_constant_periods_is_lock_step() {
    for seed in 0..300 {
        let (setup, algorithm, _) = scenario(seed, false);
        let lockstep = digits(&setup.run(&algorithm));
        // `blocking` changes nothing without a bandwidth, but takes the engine's general paths.
        for timing in ["period = 1", "period = 1, blocking = true"] {
            assert_eq!(
                digits(&scenario(seed, false).0.asynchronous(timing).run(&algorithm)),
                lockstep,
                "seed {seed}"
            );
        }
    }
}

#[test]
fn a_period_of_two_makes_the_same_steps_in_twice_the_time() {
    for algorithm in (0..dinosim_algorithms::ALL.len() as u64)
        .map(|seed| scenario(seed, false).1)
        .filter(|algorithm| !algorithm.contains("centralised"))
    {
        let setup = |rounds| {
            Setup::new(SMALL, "agents = 5, loss = { kind = 'bernoulli', p = 0.2 }", rounds, 1)
        };
        assert_eq!(
            setup(60).asynchronous("period = 1.5, compute = 0.5").run(&algorithm).states,
            setup(30).run(&algorithm).states,
            "{algorithm}"
        );
    }
}

/// Σ(x + y) follows from the estimates and the objective alone, so it is checked without the ledger's help.
#[test]
fn the_sum_of_states_and_surpluses_changes_only_by_gradient_steps() {
    for seed in 0..10 {
        let network = "agents = 6, topology = { kind = 'erdos-renyi', p = 0.5, redraw_every = 1 }";
        let algorithm = "name = 'sparse-surplus', step = { kind = 'inverse', scale = 0.1 }, compressor = { kind = 'rand-k', keep = 2 }";
        for rounds in 1..15 {
            let setup = Setup::new(SMALL, network, rounds, seed);
            let before = setup.run(algorithm);
            let after = Setup::new(SMALL, network, rounds + 1, seed).run(algorithm);
            let mut expected = before.balance.unwrap().held;
            let mut gradient = [0.0; 5];
            for (agent, x) in before.states.chunks(5).enumerate() {
                setup.objective.gradient(agent, x, &mut gradient).unwrap();
                (0..5).for_each(|m| expected[m] -= 0.1 / (rounds + 1) as f64 * gradient[m]);
            }
            assert!(
                after
                    .balance
                    .unwrap()
                    .held
                    .iter()
                    .zip(expected)
                    .all(|(held, expected)| (held - expected).abs() < 1e-12)
            );
        }
    }
}

#[test]
fn threads_within_a_run_change_no_digit() {
    let network = "agents = 3001, topology = { kind = 'exponential' }, loss = { kind = 'bernoulli', p = 0.1 }, failures = [{ kind = 'crash', agent = 1700, at = 3, until = 6 }]";
    let faultless = "agents = 3001, topology = { kind = 'exponential' }";
    for (network, seed) in
        [0, 2, 5, 10].into_iter().flat_map(|seed| [(network, seed), (faultless, seed)])
    {
        let algorithm = scenario(seed, false).1;
        let [one, three] = [1, 3].map(|threads| {
            digits(&Setup { threads, ..Setup::new(SMALL, network, 10, 1) }.run(&algorithm))
        });
        assert!(one == three, "{algorithm}");
    }
}

#[test]
fn the_time_of_the_last_row_is_the_horizon_and_rows_stay_few() {
    for rounds in [1, 40, 201, 30_000] {
        let samples =
            Setup::new(SMALL, "agents = 2", rounds, 1).run(&scenario(10, false).1).samples;
        assert!(
            samples.is_sorted_by(|a, b| a.time < b.time)
                && samples.len() as u64 <= rounds.min(202) + 1
        );
        assert_eq!(
            (samples[0].residual, samples[samples.len() - 1].time),
            (1.0, Time::of_round(rounds).units())
        );
    }
}
