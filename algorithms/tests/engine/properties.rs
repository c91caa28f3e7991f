//! Invariants of seeded random scenarios.

use std::collections::{BTreeMap, BTreeSet};

use dinosim_core::engine::{Ending, TraceEvent};
use dinosim_core::spec::AgentState;
use dinosim_core::time::Time;
use dinosim_support::vector::norm;

use crate::harness::{SMALL, Setup, digits};
use crate::random::{any_scenario, scenario};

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
        for (_, event) in trace {
            match event {
                TraceEvent::Link { from, to, up: true } => {
                    assert!(down.remove(&(from, to)) || setup.network.spec.topology.changes())
                }
                TraceEvent::Link { from, to, up: false } => {
                    down.insert((from, to));
                    flying
                        .range_mut((from, to, 0)..(from, to, u64::MAX))
                        .for_each(|(_, intact)| *intact = false);
                }
                TraceEvent::Send { from, to, message, bits } => {
                    assert!(
                        !crashed.contains(&from)
                            && flying
                                .insert((from, to, message), !down.contains(&(from, to)))
                                .is_none(),
                        "seed {seed}"
                    );
                    bits_sent += bits;
                }
                TraceEvent::Deliver { from, to, message } => {
                    assert!(
                        flying.remove(&(from, to, message)) == Some(true) && !crashed.contains(&to),
                        "seed {seed}"
                    );
                    *unread.entry(to).or_insert(0) += usize::from(!algorithm.contains("ad-psgd"));
                }
                TraceEvent::Lose { from, to, message, .. } => {
                    assert!(flying.remove(&(from, to, message)).is_some(), "seed {seed}")
                }
                TraceEvent::Update { agent, inbox, .. } => assert!(
                    !crashed.contains(&agent) && inbox == unread.remove(&agent).unwrap_or(0),
                    "seed {seed}"
                ),
                TraceEvent::Agent { agent, state: AgentState::Crash | AgentState::Leave } => {
                    crashed.extend([agent])
                }
                TraceEvent::Agent { agent, state } => {
                    crashed.remove(&agent);
                    unread.retain(|&other, _| other != agent || state == AgentState::Return);
                }
                _ => {}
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
        // `blocking` changes nothing without a bandwidth.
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
