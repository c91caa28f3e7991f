//! How much memory a run takes, worked out without allocating any.

use crate::algorithm::{Algorithm, Compression};
use crate::spec::{AlgorithmSpec, Compressor, Failure, NetworkSpec, Record, Timing};
use crate::toolkit::Verb;

/// What is assumed of a method that does not list its variables.
const UNLISTED_VECTORS: f64 = 4.0;

/// The bytes of one run and its network, without the objective's data.
pub fn run_bytes(
    network: &NetworkSpec,
    timing: &Timing,
    (algorithm, spec): (&Algorithm, &AlgorithmSpec),
    (rounds, record): (u64, Record),
    dim: f64,
) -> f64 {
    let agents = network.agents as f64;
    let links = network.topology.expected_links(network.agents, rounds);
    let orderly = timing.keeps_order(network);
    let flag = |on: bool| f64::from(u8::from(on));
    let count = |test: fn(&crate::toolkit::Variable) -> bool| {
        algorithm
            .variables
            .iter()
            .filter(|variable| variable.length.is_none() && test(variable))
            .count() as f64
    };
    let or_unlisted =
        |vectors: f64| if algorithm.variables.is_empty() { UNLISTED_VECTORS } else { vectors };

    // The agent's variables, what a window or top-k keeps, and its final state; then the accounts and the observer.
    let windowed = spec.parameters.get("window").is_some_and(|window| window.as_f64() > Some(1.0));
    let kept = 2.0 * flag(windowed)
        + 2.0 * flag(matches!(spec.compressor, Compressor::TopK(_)))
        + count(|variable| variable.differences);
    let attacked = flag(network.attacker_count() > 0);
    let overheard = attacked * or_unlisted(count(|variable| variable.verb != Verb::Keep));
    let per_agent = 200.0 + 8.0 * dim * (or_unlisted(count(|_| true)) + kept + overheard + 1.0);
    let shared = 8.0 * dim * (4.0 * agents.min(64.0) + 30.0);

    let masked = algorithm.compression.contains(&Compression::Masks);
    let copies = count(|variable| {
        variable.differences || variable.remembers || variable.verb == Verb::Address
    });
    let link_vectors = copies + 3.0 * flag(algorithm.has_running_sums()) + flag(masked && !orderly);
    let flaps =
        network.failures.iter().filter(|failure| matches!(failure, Failure::Flap { .. })).count()
            as f64;
    let per_link = 28.0
        + 8.0 * dim * link_vectors
        + 32.0 * flag(network.is_dynamic())
        + 16.0 * flag(network.noise.is_some())
        + 80.0 * flaps
        + 32.0 * flag(network.any_link(|link| link.loss.is_some()))
        + 24.0 * flag(!orderly)
        + 96.0 * flag(network.any_link(|link| link.bandwidth.is_some()))
        + 280.0 * flag(timing.has_barrier())
        + 200.0 * flag(network.resend.is_some())
        + 250.0 * flag(network.shares_bandwidth())
        + 88.0 * flag(!network.links.is_empty());

    // Messages live from their send until the receiver's update.
    let latency = network.latency.envelope().mean();
    let waited = latency.min(timing.timeout.unwrap_or(f64::MAX)) * flag(timing.has_barrier());
    let round = (timing.mean_round() + waited).max(1e-3);
    let horizon = rounds as f64 / round;
    let slowest =
        timing.slowdown.iter().map(|slow| slow.factor.max(1.0 / slow.factor)).fold(1.0, f64::max);
    let queued = if network.bandwidth.is_some() || network.shares_bandwidth() {
        network.queue as f64
    } else {
        0.0
    };
    let in_flight = (latency / round + queued).min(horizon);
    let keep = if count(|variable| variable.differences) > 0.0 {
        dim
    } else {
        spec.compressor.keep(dim as usize) as f64
    };
    let live = network.topology.expected_links(network.agents, 0);
    let payloads =
        if algorithm.has_running_sums() || algorithm.uses(Verb::Address) { live } else { agents };
    let payloads = payloads + live / agents * network.attacker_count() as f64;
    let waiting = payloads * (1.0 + in_flight) + live / agents * slowest.min(horizon);
    let messages = 1.5 * waiting * (32.0 + 20.0 * keep) + 64.0 * live * in_flight;

    let rows = record.every.map_or(record.rows.min(rounds), |every| rounds / every) as f64;
    agents * per_agent + shared + links * per_link + messages + 800.0 * rows
}
