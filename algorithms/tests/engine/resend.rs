//! Resending against its closed forms, and what it must keep under any fault.

use std::collections::BTreeSet;

use dinosim_core::engine::{Ending, TraceEvent};
use dinosim_core::fast::FastPaths;
use dinosim_support::random::{Purpose, stream};
use dinosim_support::vector::norm;

use crate::harness::{SMALL, Setup, constant, digits};
use crate::random::{barrier_timing, delays_and_losses, pick, scenario};

const RING: &str = "agents = 6, topology = { kind = 'ring', symmetric = true }";

#[test]
fn with_r_tries_a_message_is_lost_with_p_to_the_r() {
    for (p, tries) in [(0.5f64, 3), (0.3, 1), (0.8, 6)] {
        let network = format!(
            "{RING}, loss = {{ kind = 'bernoulli', p = {p} }}, resend = {{ after = 0.1, tries = {tries}, acks = 'free' }}"
        );
        let tally = Setup::new(SMALL, &network, 5000, 1).run(&constant("dgd", 0.001)).messages;
        let messages = 12.0 * 5000.0;
        assert_eq!((tally.sent - tally.resent, tally.bits), (60_000, 320 * tally.sent));
        // Both within four standard errors.
        assert!((tally.given_up as f64 / messages - p.powi(tries)).abs() < 0.008, "{tally:?}");
        let copies = (1.0 - p.powi(tries)) / (1.0 - p);
        assert!((tally.sent as f64 / messages - copies).abs() < 0.033, "{tally:?}");
    }
}

#[test]
fn the_timer_starts_when_a_copy_has_left_and_an_acknowledgement_takes_the_reverse_link() {
    // A copy takes 1 to leave and 3 to arrive. The first acknowledgement is back at 4 + 0.2 + 3.
    let network = "agents = 2, bandwidth = 320, latency = 3, resend = { after = 2 }";
    let setup = Setup::new(SMALL, network, 20, 1).asynchronous("period = 100");
    let (outcome, trace) = setup.traced(&constant("dgd", 0.01));
    let times = |test: fn(&TraceEvent) -> bool| {
        trace.iter().filter(|line| test(&line.1)).map(|line| line.0.units()).collect::<Vec<_>>()
    };
    assert_eq!(times(|event| matches!(event, TraceEvent::Resend { from: 0, .. })), [3.0, 6.0]);
    assert_eq!(times(|event| matches!(event, TraceEvent::Deliver { from: 0, .. })), [4.0]);
    assert_eq!(times(|event| matches!(event, TraceEvent::Duplicate { from: 0, .. })), [7.0, 10.0]);
    assert_eq!(times(|event| matches!(event, TraceEvent::Acknowledged { from: 0, .. }))[0], 7.2);
    assert_eq!(outcome.messages.bits, 6 * (320 + 64));
}

#[test]
fn a_lost_acknowledgement_destroys_no_mass() {
    let network = format!(
        "{RING}, resend = {{ after = 0.3, tries = 3 }}, links = [{{ from = 0, loss = {{ kind = 'bernoulli', p = 1 }} }}]"
    );
    let (outcome, trace) =
        Setup::new(SMALL, &network, 50, 1).traced(&constant("gradient-push", 0.01));
    // Agent 0's own messages are lost. Those to it all arrive, three times.
    let is_lost = |event: &TraceEvent| matches!(event, TraceEvent::GiveUp { .. });
    assert!(
        trace
            .iter()
            .all(|line| !is_lost(&line.1) || matches!(line.1, TraceEvent::GiveUp { from: 0, .. }))
    );
    let once = network.replace("tries = 3", "tries = 1");
    let plain = Setup::new(SMALL, &once, 50, 1).run(&constant("gradient-push", 0.01));
    assert_eq!(outcome.messages.resent, 4 * 2 * 50);
    assert_eq!((&outcome.states, &outcome.balance), (&plain.states, &plain.balance));
}

#[test]
fn a_link_that_never_delivers_keeps_a_bounded_number_of_messages() {
    let network = "agents = 2, resend = { after = 1, buffer = 10 }, links = [{ from = 0, loss = { kind = 'bernoulli', p = 1 } }]";
    let outcome = Setup::new(SMALL, network, 1000, 1).run(&constant("dgd", 0.001));
    assert_eq!(outcome.messages.given_up, 990);
    assert!(outcome.messages.sent <= 2 * 11 * 1000);
    assert!(outcome.warnings[0].contains("network.resend.buffer"));
}

/// Any timing, with resending or a barrier or both, under outages too.
fn any_scenario(seed: u64) -> (Setup, String, String) {
    let (base, algorithm, _) = scenario(seed, false);
    let rng = &mut stream(seed, Purpose::Probe, 1);
    let has_reverses = !base.network.is_one_way() && base.network.graph.one_way_link().is_none();
    let spec = &base.network.spec;
    let tries = pick(rng, &["", ", tries = 1", ", tries = 3", ", buffer = 2"]);
    let keys = format!(
        "agents = {}{}",
        spec.agents,
        delays_and_losses(rng, spec.agents, has_reverses, tries)
    );
    let mut network: dinosim_core::spec::NetworkSpec = crate::harness::keys(&keys);
    network.topology = spec.topology.clone();
    network.failures.clone_from(&spec.failures);
    network.detection = spec.detection;
    network.resend = network.resend.filter(|_| !seed.is_multiple_of(7));
    network.noise = seed.is_multiple_of(5).then_some(dinosim_core::spec::Noise { std: 0.01 });
    let setup =
        Setup { network: dinosim_core::network::Network::new(&network, seed).unwrap(), ..base };
    let timeout = pick(rng, &["", ", timeout = 1.5", ", timeout = 4"]);
    let barrier = format!("{}{timeout}", barrier_timing(rng));
    let setup = match pick(rng, &["lockstep", "async", "barrier", "barrier"]) {
        "barrier" if !algorithm.contains("ad-psgd") => setup.behind_barrier(&barrier),
        "lockstep" => setup,
        _ => setup.asynchronous(
            "period = { kind = 'exponential', mean = 1 }, gradient_time = 0.01, blocking = true",
        ),
    };
    let case = format!("seed {seed}: {algorithm}, {:?}, {:?}", setup.network.spec, setup.timing);
    (setup, algorithm, case)
}

#[test]
fn under_any_fault_each_message_counts_once_and_the_ledger_balances() {
    let mut duplicates = 0;
    let mut late = 0;
    for seed in 0..2000 {
        let (mut setup, algorithm, case) = any_scenario(seed);
        let (outcome, trace) = setup.traced(&algorithm);
        let tally = outcome.messages;
        assert_eq!(
            tally.sent,
            tally.delivered + tally.lost.iter().sum::<u64>() + tally.in_flight,
            "{case}"
        );
        let mut bits_sent = 0;
        let mut settled = BTreeSet::new();
        for &(_, event) in &trace {
            match event {
                TraceEvent::Send { bits, .. }
                | TraceEvent::Resend { bits, .. }
                | TraceEvent::Ack { bits, .. } => bits_sent += bits,
                TraceEvent::Deliver { to, message, .. }
                | TraceEvent::GiveUp { to, message, .. } => {
                    assert!(settled.insert((to, message)), "{case}")
                }
                TraceEvent::Duplicate { .. } => duplicates += 1,
                TraceEvent::Late { .. } => late += 1,
                _ => {}
            }
        }
        assert!(bits_sent == tally.bits && trace.is_sorted_by_key(|line| line.0), "{case}");
        if let Some(balance) = outcome.balance.as_ref().filter(|_| !outcome.ending.is_divergence())
        {
            let size = 1.0 + norm(&balance.expected) + norm(&balance.total_lost());
            assert!(norm(&balance.imbalance()) < 1e-11 * size, "{case}: {balance:?}");
        }
        let can_deadlock = setup.timing.waits_without_limit();
        assert!(can_deadlock || !matches!(outcome.ending, Ending::Deadlock(_)), "{case}");
        assert_eq!(digits(&outcome), digits(&setup.run(&algorithm)), "{case}");
        setup.fast = FastPaths::NONE;
        crate::fast_paths::assert_same_run(&outcome, &setup.run(&algorithm), &case);
    }
    assert!(
        duplicates > 10_000 && late > 10_000,
        "the scenarios are too tame: {duplicates}, {late}"
    );
}
