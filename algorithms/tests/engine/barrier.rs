//! The barrier against faultless lock-step, and against closed forms.

use dinosim_core::analysis::{breaches, round_time};
use dinosim_core::engine::{Deadlock, Ending, Obstacle, Outcome, TraceEvent};
use dinosim_core::time::Time;
use dinosim_support::vector::norm;

use crate::harness::{SMALL, Setup, constant};
use crate::random::{barrier_timing, delays_and_losses, pick, scenario};

const RING: &str = "agents = 6, topology = { kind = 'ring', symmetric = true }";

fn end_of(outcome: &Outcome) -> f64 {
    outcome.samples.last().unwrap().time
}

/// The mean length of `dgd`'s rounds.
fn measured_round(network: &str, timing: &str, rounds: u64) -> (f64, f64) {
    let setup = Setup::new(SMALL, network, 1, 1).behind_barrier(timing).for_rounds(rounds);
    let outcome = setup.run(&constant("dgd", 0.001));
    assert_eq!(outcome.ending, Ending::Rounds);
    let predicted = round_time(&setup.network, &setup.timing, None).unwrap().mean;
    (end_of(&outcome) / rounds as f64, predicted)
}

#[test]
fn with_unlimited_resending_every_method_has_the_states_of_faultless_lock_step() {
    let topologies = [
        "'ring', symmetric = true",
        "'complete'",
        "'star'",
        "'erdos-renyi', p = 0.5",
        "'one-peer-exponential'",
        "'sequence', every = 2, graphs = [{ kind = 'ring', symmetric = true }, { kind = 'star' }]",
    ];
    let mut resent = 0;
    for seed in 0..1500 {
        let (_, algorithm, mut rng) = scenario(seed, false);
        if algorithm.contains("ad-psgd") {
            continue;
        }
        // That key is a time, and in lock-step a link is down between its turns.
        let algorithm = algorithm.replace("forget_after = ", "forget_after = 100");
        let topology = pick(&mut rng, &topologies);
        let graph = format!("agents = 6, topology = {{ kind = {topology} }}");
        let has_reverses = !topology.contains("erdos") && !topology.contains("one-peer");
        let network = format!("{graph}{}", delays_and_losses(&mut rng, 6, has_reverses, ""));
        let timing = barrier_timing(&mut rng);

        let exact = Setup::new(SMALL, &graph, 12, seed).run(&algorithm);
        if exact.ending.is_divergence() {
            continue;
        }
        let setup = Setup::new(SMALL, &network, 1, seed).behind_barrier(&timing).for_rounds(12);
        let waited = setup.run(&algorithm);
        let case = format!("seed {seed}: {algorithm}, {network}, {timing}");
        assert_eq!(waited.ending, Ending::Rounds, "{case}");
        assert_eq!(waited.samples.last().unwrap().round, 12, "{case}");
        let size = 1.0 + norm(&exact.states);
        let agree = |(a, b): (&f64, &f64)| (a - b).abs() < 1e-11 * size;
        assert!(waited.states.iter().zip(&exact.states).all(agree), "{case}");
        let settings = setup.settings(&algorithm);
        let ideal = Setup::new(SMALL, &graph, 12, seed);
        assert_eq!(
            breaches(&settings.algorithm, &setup.network, &setup.timing),
            breaches(&settings.algorithm, &ideal.network, &ideal.timing),
            "{case}"
        );
        resent += waited.messages.resent;
    }
    assert!(resent > 100_000, "the scenarios are too tame: {resent}");
}

#[test]
fn with_constant_delays_a_round_lasts_the_largest_mean_around_a_circuit() {
    // The directed ring has one circuit, of mean (5·1 + 7)/6 + 0.5.
    let directed = "agents = 6, topology = { kind = 'ring' }, latency = 1, links = [{ from = 2, latency = 7 }]";
    // Both ways, the slow link and its reverse have the mean (7 + 1)/2 + 0.5.
    let two_way = format!("{RING}, latency = 1, links = [{{ from = 2, to = 3, latency = 7 }}]");
    let straggler = "period = 1, compute = 0.5, slowdown = [{ agent = 4, factor = 4 }]";
    for (network, timing, expected) in [
        (directed, "period = 0, compute = 0.5", 2.5),
        (&two_way, "period = 0, compute = 0.5", 4.5),
        (&two_way, straggler, 6.0),
        (directed, "period = 0, compute = 0.5, scope = 'all'", 7.5),
    ] {
        let (measured, predicted) = measured_round(network, timing, 3000);
        assert!((measured - expected).abs() < 0.003, "{network}, {timing}: {measured}");
        assert!((predicted - expected).abs() < 1e-12, "{network}, {timing}: {predicted}");
    }
}

#[test]
fn among_all_a_round_waits_for_the_unluckiest_link() {
    let network = format!(
        "{RING}, latency = 1, loss = {{ kind = 'bernoulli', p = 0.3 }}, resend = {{ after = 1, acks = 'free' }}"
    );
    let tries: f64 = (0..60).map(|k| 1.0 - (1.0 - 0.3f64.powi(k)).powi(12)).sum();
    let (measured, predicted) = measured_round(&network, "period = 0, scope = 'all'", 10_000);
    // The tries' deviation is 1.1, so this is four standard errors.
    assert!((measured - tries).abs() < 0.045, "{measured}, {tries}");
    assert!((predicted - tries).abs() < 1e-9);
}

#[test]
fn among_all_exponential_computing_takes_the_harmonic_number() {
    let harmonic = 2.0 * (1..=6).map(|k| 1.0 / f64::from(k)).sum::<f64>();
    for timing in ["period = 0, compute", "period"] {
        let timing = format!("scope = 'all', {timing} = {{ kind = 'exponential', mean = 2 }}");
        let (measured, predicted) = measured_round(RING, &timing, 10_000);
        // The deviation is 2.44.
        assert!((measured - harmonic).abs() < 0.1, "{measured}, {harmonic}");
        assert!((predicted - harmonic).abs() < 1e-12);
    }
}

#[test]
fn gradients_take_their_time_before_the_message_that_needs_them() {
    // Each gradient has 8 samples. `dgd` takes it after a round, `dsgd` before, `diging` at the start too.
    for (name, gradients) in [("dgd", 9.0), ("dsgd", 10.0), ("diging", 10.0)] {
        let timing = "gradient_time = 0.25, slowdown = [{ agent = 1, factor = 3 }]";
        let setup = Setup::new(SMALL, RING, 1, 1).asynchronous(timing).for_rounds(10);
        let outcome = setup.run(&constant(name, 0.001));
        assert_eq!(end_of(&outcome), 3.0 * (10.0 + 2.0 * gradients), "{name}");
        assert_eq!(outcome.time_use[0].computing, 2.0 * gradients, "{name}");
    }
}

#[test]
fn a_timeout_drops_a_late_state_and_keeps_a_late_share() {
    let late = format!("{RING}, latency = 2.5");
    let run = |network: &str, name| {
        let setup = Setup::new(SMALL, network, 1, 1).behind_barrier("timeout = 2").for_rounds(20);
        setup.traced(&constant(name, 0.01))
    };
    let (mixed, trace) = run(&late, "dgd");
    let alone = run(&format!("{RING}, loss = {{ kind = 'bernoulli', p = 1 }}"), "dgd").0;
    assert_eq!((end_of(&mixed), &mixed.states), (40.0, &alone.states));
    let count = |test: fn(&TraceEvent) -> bool| trace.iter().filter(|line| test(&line.1)).count();
    assert_eq!(count(|event| matches!(event, TraceEvent::Timeout { .. })), 12 * 20);
    assert_eq!(count(|event| matches!(event, TraceEvent::Late { .. })), 12 * 19);

    // Each share is one update late, as on clocks that do not wait.
    let unwaiting = Setup::new(SMALL, &late, 1, 1).asynchronous("period = 2").for_rounds(20);
    assert_eq!(
        run(&late, "gradient-push").0.states,
        unwaiting.run(&constant("gradient-push", 0.01)).states
    );
}

#[test]
fn an_outage_that_heals_causes_no_deadlock() {
    let outages = [
        "{ kind = 'flap', mean_up = 3, mean_down = 1 }",
        "{ kind = 'partition', groups = [[0, 2]], at = 4.5, until = 22 }",
        "{ kind = 'crash', agent = 2, at = 6.5, until = 6.75 }",
        "{ kind = 'crash', agent = 2, at = 0, until = 25 }",
        "{ kind = 'crash', agent = 2, at = 6.5, until = 15, keep_state = false }",
    ];
    for seed in 0..600 {
        let (_, algorithm, mut rng) = scenario(seed, false);
        let outage = pick(&mut rng, &outages);
        let recovery = pick(
            &mut rng,
            &["detection = 0", "detection = 3", "detection = 'never', resend = { after = 1 }"],
        );
        let latency = pick(&mut rng, &["0", "1.5", "{ kind = 'exponential', mean = 2 }"]);
        let network = format!("{RING}, failures = [{outage}], {recovery}, latency = {latency}");
        let timing = barrier_timing(&mut rng);
        if !algorithm.contains("ad-psgd") {
            let setup = Setup::new(SMALL, &network, 1, seed).behind_barrier(&timing).for_rounds(30);
            let ending = setup.run(&algorithm).ending;
            assert!(ending == Ending::Rounds || ending.is_divergence(), "seed {seed}: {ending:?}");
        }
    }
}

#[test]
fn an_agent_does_not_wait_for_a_link_that_it_knows_to_be_down() {
    let network =
        format!("{RING}, detection = 4, failures = [{{ kind = 'crash', agent = 0, at = 2.5 }}]");
    let setup = Setup::new(SMALL, &network, 1, 1).behind_barrier("").for_rounds(10);
    // The round that began at 3 ends at 6.5, and six more follow.
    assert_eq!(end_of(&setup.run(&constant("dgd", 0.01))), 12.5);
}

#[test]
fn a_wait_that_can_never_end_stops_the_run_at_once() {
    let dead = "links = [{ from = 1, to = 2, loss = { kind = 'bernoulli', p = 1 } }]";
    let crash = "detection = 'never', failures = [{ kind = 'crash', agent = 1, at = 7.5 }]";
    for (faults, time, round, obstacle) in [
        (format!("{dead}, resend = {{ after = 1 }}"), 0.0, 1, Obstacle::LosesAll),
        (
            format!("{crash}, resend = {{ after = 1, acks = 'free' }}"),
            8.0,
            9,
            Obstacle::DownForGood,
        ),
    ] {
        let network = format!("agents = 3, topology = {{ kind = 'path' }}, {faults}");
        let outcome = Setup::new(SMALL, &network, 1_000_000_000, 1)
            .behind_barrier("")
            .run(&constant("dgd", 0.01));
        let Ending::Deadlock(deadlock) = outcome.ending else { panic!("{:?}", outcome.ending) };
        assert_eq!(deadlock, Deadlock { sender: 1, round, obstacle, ..deadlock });
        assert_eq!(end_of(&outcome), time);
    }

    let lossy = format!("{RING}, loss = {{ kind = 'bernoulli', p = 0.01 }}");
    let (outcome, trace) =
        Setup::new(SMALL, &lossy, 1000, 1).behind_barrier("").traced(&constant("dgd", 0.01));
    let first_loss = trace.iter().find_map(|&(time, event)| match event {
        TraceEvent::Lose { from, to, .. } => Some((time, from, to)),
        _ => None,
    });
    let (time, sender, agent) = first_loss.unwrap();
    let deadlock = Deadlock { agent, sender, round: time.round() + 1, obstacle: Obstacle::Lost };
    assert_eq!(
        (outcome.ending, Time::from_units(end_of(&outcome))),
        (Ending::Deadlock(deadlock), time)
    );
}

#[test]
fn waiting_is_laid_to_the_straggler_even_by_those_who_do_not_hear_it() {
    for scope in ["neighbours", "all"] {
        let timing = format!("scope = '{scope}', slowdown = [{{ agent = 2, factor = 5 }}]");
        let network = "agents = 8, topology = { kind = 'ring' }";
        let setup = Setup::new(SMALL, network, 5000, 1).behind_barrier(&timing);
        let outcome = setup.run(&constant("gradient-push", 0.001));
        // Seven agents wait for four fifths of their time.
        assert!((outcome.samples.last().unwrap().waiting - 0.7).abs() < 0.01, "{scope}");
        let caused: Vec<f64> = outcome.time_use.iter().map(|agent| agent.waited_for).collect();
        assert!(caused[2] > 0.99 * caused.iter().sum::<f64>(), "{scope}: {caused:?}");
        for agent in &outcome.time_use {
            assert_eq!(agent.computing + agent.period + agent.sending + agent.waiting, 5000.0);
        }
    }
}

#[test]
fn a_neighbour_that_has_yet_to_end_its_round_has_lost_no_mass() {
    let network = format!("{RING}, latency = {{ kind = 'exponential', mean = 2 }}");
    let outcome =
        Setup::new(SMALL, &network, 30, 1).behind_barrier("").run(&constant("diging", 0.01));
    let masses = || outcome.samples.iter().filter_map(|sample| sample.mass);
    assert!(masses().all(|mass| mass.lost == 0.0) && masses().any(|mass| mass.waiting > 1e-3));
}
