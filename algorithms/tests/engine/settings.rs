//! Weights, steps, topologies, noise and compressors, each against a closed form or an invariant.

use std::f64::consts::PI;

use dinosim_core::engine::TraceEvent;
use dinosim_support::vector::{dot, norm, squared_distance};

use crate::harness::{SMALL, Setup, constant};

const AVERAGE: (&str, &str) = ("average", r#"{"dim": 2000}"#);

fn second_modulus(network: &str, weights: &str) -> f64 {
    let setup = Setup::new(SMALL, network, 1, 1);
    setup
        .settings(&format!("{}, weights = {{ {weights} }}", constant("dgd", 0.0)))
        .second_moduli(&setup.network)[0]
        .1
}

#[test]
fn each_kind_of_weights_mixes_at_the_rate_of_its_closed_form() {
    let ring = "agents = 12, topology = { kind = 'ring', symmetric = true }";
    let gap = 2.0 - 2.0 * (2.0 * PI / 12.0).cos();
    for (network, weights, expected) in [
        (ring, "kind = 'metropolis'", 1.0 - gap / 3.0),
        (ring, "kind = 'max-degree', lazy = true", 1.0 - gap / 6.0),
        (ring, "kind = 'laplacian', scale = 0.2", 1.0 - 0.2 * gap),
        (ring, "kind = 'laplacian'", (4.0 - gap) / (4.0 + gap)),
        // Boyd, Diaconis, Sun and Xiao: on a path the weight ½ is the fastest.
        ("agents = 9, topology = { kind = 'path' }", "kind = 'fastest'", (PI / 9.0).cos()),
        ("agents = 7, topology = { kind = 'star' }", "kind = 'fastest'", 6.0 / 8.0),
    ] {
        let found = second_modulus(network, weights);
        assert!((found - expected).abs() < 1e-6, "{weights}: {found} for {expected}");
        let run = |rounds| {
            Setup::new(("average", "{}"), network, rounds, 1)
                .residual(&format!("{}, weights = {{ {weights} }}", constant("dgd", 0.0)))
        };
        let measured = (run(62) / run(60)).sqrt();
        assert!((measured - expected).abs() < 1e-3, "{weights}: it ran at {measured}");
    }
}

#[test]
fn a_formula_gives_the_steps_that_it_says() {
    let setup = Setup::new(("average", "{}"), "agents = 1", 9, 1);
    let settings = setup.settings("name = 'dgd', step = { kind = 'formula', formula = 'min(n / L, 3) * (1 + cos(pi * t / T)) / (t + 10)^0.75', scale = 0.5 }");
    for t in 1..=9 {
        let expected =
            0.5 * (1.0 + (PI * f64::from(t) / 9.0).cos()) / (f64::from(t) + 10.0).powf(0.75);
        assert!((settings.step().at(t as u64) - expected).abs() < 1e-15);
    }
}

#[test]
fn each_topology_has_the_links_that_its_name_promises() {
    for (topology, links, degree) in [
        ("'path'", 2 * 23, None),
        ("'torus'", 4 * 24, Some(4)),
        ("'random-regular', degree = 5", 5 * 24, Some(5)),
        ("'small-world', degree = 4, p = 0.3", 4 * 24, None),
        ("'scale-free', attach = 2", 2 * 2 * 22, None),
    ] {
        let network =
            Setup::new(SMALL, &format!("agents = 24, topology = {{ kind = {topology} }}"), 1, 3)
                .network;
        let graph = &network.graph;
        assert!(network.connected && graph.links() == links, "{topology}: {}", graph.links());
        assert!(
            (0..graph.links())
                .map(|link| graph.ends(link))
                .all(|(from, to)| graph.link(to, from).is_some())
        );
        assert!(
            degree.is_none_or(|degree| (0..24).all(|agent| graph.out_links(agent).len() == degree))
        );
    }
}

/// Ying et al.: with a power of two of agents, log₂ n rounds give the exact average.
#[test]
fn one_peer_exponential_averages_exactly_in_one_cycle() {
    let residual = |rounds, name| {
        Setup::new(AVERAGE, "agents = 16, topology = { kind = 'one-peer-exponential' }", rounds, 1)
            .residual(&constant(name, 0.0))
    };
    for name in ["dgd", "gradient-push"] {
        assert!(residual(4, name) < 1e-14 && residual(3, name) > 0.1, "{name}");
    }
}

#[test]
fn a_sequence_takes_its_graphs_in_turn() {
    let network = "agents = 5, topology = { kind = 'sequence', every = 2, graphs = [{ kind = 'ring' }, { kind = 'complete' }, { kind = 'star' }] }";
    let outcome = Setup::new(SMALL, network, 8, 1).run(&constant("gradient-push", 0.0));
    let sent: Vec<u64> =
        outcome.samples.windows(2).map(|pair| pair[1].sent - pair[0].sent).collect();
    assert_eq!(sent, [5, 5, 20, 20, 8, 8, 5, 5]);
}

#[test]
fn agents_that_move_keep_links_exactly_within_range() {
    let setup = Setup::new(
        SMALL,
        "agents = 30, topology = { kind = 'geometric', radius = 0.35, speed = 0.05 }",
        40,
        2,
    );
    let outcome = setup.run(&constant("gradient-push", 0.0));
    for frames in outcome.frames.windows(2) {
        let points = &frames[1].points;
        let within = |(from, to): (usize, usize)| {
            squared_distance(&points[from], &points[to]).sqrt() <= 0.35
        };
        let graph = &setup.network.graph;
        assert!((0..graph.links()).all(|link| frames[1].up[link] == within(graph.ends(link))));
        let pairs = (0..30)
            .flat_map(|from| (0..30).map(move |to| (from, to)))
            .filter(|&(from, to)| from != to && within((from, to)));
        assert_eq!(pairs.count(), frames[1].up.iter().filter(|&&up| up).count());
        let reach = 0.05 * (frames[1].time - frames[0].time) + 1e-12;
        assert!(points.iter().zip(&frames[0].points).all(|(now, before)| squared_distance(now, before).sqrt() <= reach && now != before));
    }
    assert!(outcome.frames.len() > 20);
}

fn variance_between(a: &[f64], b: &[f64]) -> f64 {
    squared_distance(a, b) / a.len() as f64
}

#[test]
fn noise_has_the_variance_that_was_asked_for_and_a_clip_the_length() {
    let quiet = Setup::new(AVERAGE, "agents = 2", 1, 1);
    let plain = quiet.run(&constant("dgd", 1.0)).states;
    let noisy_gradient =
        quiet.run(&format!("{}, gradient_noise = {{ std = 3 }}", constant("dgd", 1.0))).states;
    assert!((variance_between(&plain, &noisy_gradient) / 9.0 - 1.0).abs() < 0.08);
    // The neighbour's value has the weight ½.
    let noisy_channel = Setup::new(AVERAGE, "agents = 2, noise = { std = 4 }", 1, 1)
        .run(&constant("dgd", 1.0))
        .states;
    assert!((variance_between(&plain, &noisy_channel) / 4.0 - 1.0).abs() < 0.08);
    let clipped = Setup::new(AVERAGE, "agents = 1", 1, 1)
        .run(&format!("{}, init = 'zeros', clip = 0.25", constant("dgd", 2.0)))
        .states;
    assert!((norm(&clipped) - 0.5).abs() < 1e-14);
}

#[test]
fn sign_and_grid_cost_few_bits_and_still_bring_choco_to_the_average() {
    let setup = Setup::new(("average", r#"{"dim": 32}"#), "agents = 6", 3000, 1);
    let signs = setup.run(&format!(
        "{}, gamma = 0.3, compressor = {{ kind = 'sign' }}",
        constant("choco-sgd", 0.0)
    ));
    assert!(
        signs.samples.last().unwrap().residual < 1e-10
            && signs.messages.bits <= (32 + 64) * signs.messages.sent
    );
    let grid = setup.run(&format!(
        "{}, compressor = {{ kind = 'grid', spacing = 0.01 }}",
        constant("choco-sgd", 0.0)
    ));
    assert!(grid.samples.last().unwrap().residual < 0.02);
}

#[test]
fn agents_take_part_as_often_as_asked_and_mixing_still_keeps_the_average() {
    let mut setup = Setup::new(("average", r#"{"dim": 3}"#), "agents = 10", 1000, 1);
    let mut spec = setup.network.spec.clone();
    spec.participation = Some(0.3);
    setup.network = dinosim_core::network::Network::new(&spec, 1).unwrap();
    let (outcome, trace) = setup.traced(&constant("dgd", 0.0));
    let updates =
        trace.iter().filter(|(_, event)| matches!(event, TraceEvent::Update { .. })).count();
    assert!(
        (2800..3200).contains(&updates) && outcome.samples.last().unwrap().residual < 1e-12,
        "{updates}"
    );
}

#[test]
fn the_gradient_norm_is_that_of_the_mean_function_and_is_not_counted() {
    let setup = Setup::new(SMALL, "agents = 4", 7, 1);
    let outcome = setup.run(&format!("{}, batch = 3", constant("dgd", 0.05)));
    let mean: Vec<f64> =
        (0..5).map(|m| outcome.states.iter().skip(m).step_by(5).sum::<f64>() / 4.0).collect();
    let mut total = [0.0; 5];
    let mut own = [0.0; 5];
    for agent in 0..4 {
        setup.objective.gradient(agent, &mean, &mut own).unwrap();
        total.iter_mut().zip(own).for_each(|(total, own)| *total += own / 4.0);
    }
    let last = outcome.samples.last().unwrap();
    assert!((last.gradient_norm - dot(&total, &total).sqrt()).abs() < 1e-12);
    assert_eq!((last.gradients, last.epochs), (21.0, 21.0 / 8.0));
}

#[test]
fn the_methods_that_are_made_for_loss_and_clocks_reach_the_optimum_under_them() {
    let network = "agents = 6, topology = { kind = 'ring', symmetric = true }, loss = { kind = 'bernoulli', p = 0.3 }, latency = { kind = 'uniform', min = 0, max = 2 }";
    let setup = Setup::new(SMALL, network, 6000, 1).asynchronous(
        "period = { kind = 'exponential', mean = 1 }, slowdown = [{ agent = 1, factor = 3 }]",
    );
    for algorithm in ["name = 'admm'".into(), constant("asy-sonata", 0.03)] {
        assert!(setup.residual(&algorithm) < 1e-10, "{algorithm}");
    }
}
