//! Failures, loss and delay against their models.

use std::collections::BTreeMap;

use dinosim_core::engine::{Cause, TraceEvent};
use dinosim_core::network::History;
use dinosim_core::time::Time;

use crate::harness::{Setup, constant};

const TINY: (&str, &str) = ("average", "{}");

fn trace(network: &str, rounds: u64) -> Vec<(Time, TraceEvent)> {
    Setup::new(TINY, network, rounds, 1).traced(&constant("dgd", 0.0)).1
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found / expected - 1.0).abs() < tolerance, "{found} against {expected}");
}

/// The share of lost messages on the link from 0 to 1, and the mean length of a run of them.
fn loss_and_burst(loss: &str) -> (f64, f64) {
    let fate = |(_, event)| match event {
        TraceEvent::Lose { from: 0, .. } => Some(true),
        TraceEvent::Deliver { from: 0, .. } => Some(false),
        _ => None,
    };
    let fates: Vec<bool> =
        trace(&format!("agents = 2, {loss}"), 100_000).into_iter().filter_map(fate).collect();
    let lost = fates.iter().filter(|&&lost| lost).count() as f64;
    let bursts = fates.chunk_by(|a, b| a == b).filter(|run| run[0]).count();
    (lost / fates.len() as f64, lost / bursts as f64)
}

#[test]
fn loss_rates_and_burst_lengths_match_their_models() {
    for (loss, rate, burst) in [
        ("loss = { kind = 'bernoulli', p = 0.3 }", 0.3, 1.0 / 0.7),
        ("loss = { kind = 'gilbert-elliott', to_bad = 0.05, to_good = 0.2 }", 0.2, 5.0),
        (
            "loss = { kind = 'bernoulli', p = 0.9 }, links = [{ to = 1, loss = { kind = 'bernoulli', p = 0.5 } }]",
            0.5,
            2.0,
        ),
    ] {
        let found = loss_and_burst(loss);
        assert_near(found.0, rate, 0.04);
        assert_near(found.1, burst, 0.04);
    }
    assert_near(loss_and_burst("loss = { kind = 'gilbert-elliott', to_bad = 0.1, to_good = 0.3, loss_good = 0.1, loss_bad = 0.5 }").0, 0.2, 0.04);
}

#[test]
fn each_generated_window_is_jointly_strongly_connected_though_no_round_is() {
    for (window, seed) in
        [2, 3, 5].into_iter().flat_map(|window| (0..5).map(move |seed| (window, seed)))
    {
        let topology = format!(
            "{{ kind = 'erdos-renyi', p = 0.5, symmetric = true, drop_edges = 2, redraw_every = {window} }}"
        );
        let network = Setup::new(TINY, &format!("agents = 10, topology = {topology}, failures = [{{ kind = 'isolate', agents = 2, window = {window} }}]"), 1, seed).network;
        let mut history = History::new(&network, Time::NEVER);
        let mut reach = [[false; 10]; 10];
        for round in 1..=40 * window {
            history.advance(&mut Vec::new());
            let up: Vec<_> = (0..90)
                .filter(|&link| history.up()[link])
                .map(|link| network.graph.ends(link))
                .collect();
            assert!(
                (0..10)
                    .filter(|&agent| up.iter().all(|&(from, to)| from != agent && to != agent))
                    .count()
                    >= 2
            );
            up.iter().for_each(|&(from, to)| reach[from][to] = true);
            if round % window == 0 {
                // Warshall's closure, which shares nothing with the generator's test.
                (0..1000)
                    .map(|k| (k / 100, k / 10 % 10, k % 10))
                    .for_each(|(via, i, j)| reach[i][j] |= reach[i][via] && reach[via][j]);
                assert_eq!(std::mem::take(&mut reach), [[true; 10]; 10]);
            }
        }
    }
}

#[test]
fn flapping_links_stay_up_and_down_for_their_means_and_are_detected_late() {
    let mut since = BTreeMap::new();
    let mut spells = [Vec::new(), Vec::new()];
    let mut unnoticed = BTreeMap::new();
    for (time, event) in trace(
        "agents = 3, detection = 0.75, failures = [{ kind = 'flap', mean_up = 6, mean_down = 2 }]",
        10_000,
    ) {
        match event {
            TraceEvent::Link { from, to, up } => {
                spells[usize::from(up)]
                    .extend(since.insert((from, to), time).map(|start| time.since(start).units()));
                unnoticed.insert((from, to, time + Time::from_units(0.75)), up);
            }
            TraceEvent::Detect { from, to, up } => {
                assert_eq!(unnoticed.remove(&(from, to, time)), Some(up))
            }
            _ => {}
        }
    }
    assert!(unnoticed.len() < 6);
    for (spells, mean) in spells.iter().zip([6.0, 2.0]) {
        assert_near(spells.iter().sum::<f64>() / spells.len() as f64, mean, 0.04);
    }
}

#[test]
fn senders_lose_messages_exactly_until_they_learn_of_an_outage() {
    for (detection, lost, sent) in [("0", 0, 20), ("3", 6, 20), ("'never'", 20, 40)] {
        let network = format!(
            "agents = 2, detection = {detection}, failures = [{{ kind = 'partition', groups = [[0]], at = 5, until = 15 }}]"
        );
        let tally = Setup::new(TINY, &network, 20, 1).run(&constant("dgd", 0.0)).messages;
        assert_eq!((tally.lost[Cause::LinkDown as usize], tally.sent), (lost, sent), "{detection}");
    }
}

#[test]
fn failures_compose_and_a_message_in_flight_dies_with_its_link() {
    let failures = "failures = [{ kind = 'partition', groups = [[0]], at = 2.5, until = 4 }, { kind = 'crash', agent = 1, at = 3, until = 6 }]";
    let trace = trace(&format!("agents = 2, latency = 2, {failures}"), 9);
    let times = |wanted: fn(&TraceEvent) -> bool| {
        trace
            .iter()
            .filter(|event| wanted(&event.1))
            .map(|event| event.0.units())
            .collect::<Vec<_>>()
    };
    assert_eq!(times(|event| matches!(event, TraceEvent::Link { from: 0, .. })), [2.5, 6.0]);
    assert_eq!(
        times(|event| matches!(event, TraceEvent::Deliver { from: 0, .. })),
        [2.0, 8.0, 9.0]
    );
    assert_eq!(
        times(|event| matches!(event, TraceEvent::Lose { from: 0, cause: Cause::LinkDown, .. })),
        [3.0, 4.0]
    );
}

#[test]
fn bandwidth_spaces_messages_and_a_full_queue_drops_them() {
    // A message of 64 bits takes 4 time units, and one more may wait.
    let arrivals = trace("agents = 2, bandwidth = 16, queue = 1, latency = 0.5", 14)
        .into_iter()
        .filter(|event| matches!(event.1, TraceEvent::Deliver { from: 0, .. }));
    assert_eq!(arrivals.map(|event| event.0.units()).collect::<Vec<_>>(), [4.5, 8.5, 12.5]);
    let setup = || Setup::new(TINY, "agents = 2, bandwidth = 16, queue = 1", 400, 1);
    assert_eq!(
        setup().run(&constant("dgd", 0.0)).messages.lost[Cause::QueueFull as usize],
        2 * 299
    );
    let patient = setup().asynchronous("blocking = true").run(&constant("dgd", 0.0));
    assert_eq!((patient.messages.lost, patient.samples.last().unwrap().round), ([0; 3], 100));
}

#[test]
fn a_straggler_updates_less_often_and_random_latency_reorders() {
    let setup =
        Setup::new(TINY, "agents = 2, latency = { kind = 'exponential', mean = 2 }", 20_000, 1);
    let mut updates = [0.0; 2];
    let mut order = Vec::new();
    for (_, event) in setup.asynchronous("period = { kind = 'exponential', mean = 1 }, compute = 1, slowdown = [{ agent = 0, factor = 5 }]").traced(&constant("dgd", 0.0)).1 {
        match event {
            TraceEvent::Update { agent, .. } => updates[agent] += 1.0,
            TraceEvent::Deliver { from: 1, message, .. } => order.push(message),
            _ => {}
        }
    }
    assert_near(updates[0], 2000.0, 0.04);
    assert_near(updates[1], 10_000.0, 0.02);
    assert!(!order.is_sorted());
}
