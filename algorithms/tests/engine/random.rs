//! Seeded random scenarios.

use dinosim_core::Gradients;
use dinosim_support::random::{Purpose, Stream, stream};
use rand::RngExt;

use crate::harness::{SMALL, Setup};

pub fn pick<'a>(rng: &mut Stream, options: &[&'a str]) -> &'a str {
    options[rng.random_range(0..options.len())]
}

/// A random network in lock-step, with or without delays, and a random algorithm.
pub fn scenario(seed: u64, delays: bool) -> (Setup, String, Stream) {
    scenario_with(seed, delays, "")
}

/// The same with a last `failure`, unless that is empty.
pub fn scenario_with(seed: u64, delays: bool, failure: &str) -> (Setup, String, Stream) {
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
        "'random-matching'",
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
            || !["speed", "one-peer", "matching"].iter().any(|word| topology.contains(word))
    });
    failures.extend(Some(failure).filter(|failure| !failure.is_empty()));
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

pub fn any_scenario(seed: u64) -> (Setup, String) {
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

/// Keys of a network that resends, with further `resend_keys`, to follow its topology.
pub fn delays_and_losses(
    rng: &mut Stream,
    agents: usize,
    has_reverses: bool,
    resend_keys: &str,
) -> String {
    let loss = [
        "",
        ", loss = { kind = 'bernoulli', p = 0.4 }",
        ", loss = { kind = 'gilbert-elliott', to_bad = 0.2, to_good = 0.3 }",
    ];
    let latency = ["", ", latency = 2.5", ", latency = { kind = 'pareto', mean = 2, shape = 1.5 }"];
    let uneven =
        format!(", uplink = 900, downlink = {:?}", Vec::from_iter((1..=agents).map(|k| 300 * k)));
    let bandwidth =
        ["", ", bandwidth = 300, queue = 0", ", uplink = 2000, bandwidth = 900", &uneven];
    let acks = if has_reverses { pick(rng, &["link", "link", "free"]) } else { "free" };
    format!(
        "{}{}{}, resend = {{ after = {}, acks = '{acks}'{resend_keys} }}",
        pick(rng, &loss),
        pick(rng, &latency),
        pick(rng, &bandwidth),
        pick(rng, &["0.5", "1", "3"])
    )
}

/// Keys of a barrier without a timeout.
pub fn barrier_timing(rng: &mut Stream) -> String {
    let clocks = [
        "period = 1",
        "period = 0, compute = { kind = 'exponential', mean = 1 }",
        "period = 0.2, gradient_time = 0.02, blocking = true",
        "period = { kind = 'uniform', min = 0, max = 2 }, slowdown = [{ agent = 3, factor = 5 }]",
    ];
    format!("{}, scope = '{}'", pick(rng, &clocks), pick(rng, &["neighbours", "neighbours", "all"]))
}
