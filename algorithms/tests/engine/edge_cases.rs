//! Hopeless networks must end with a true account, and not with NaN or a hang.

use dinosim_core::Gradients;
use dinosim_core::engine::{Ending, Outcome};
use dinosim_core::toolkit::{Me, Method, Variable, Vector};
use dinosim_core::{Algorithm, Compression};

use crate::harness::{SMALL, Setup, constant};

/// Every algorithm that uses the network, on plain consensus.
fn outcomes(network: &str, rounds: u64) -> impl Iterator<Item = (&'static str, Outcome)> {
    let setup = Setup::new(("average", r#"{"dim": 3}"#), network, rounds, 1);
    // `average` has no samples to draw, and a local solve moves an agent without any step.
    let fitting = dinosim_algorithms::ALL
        .iter()
        .filter(|algorithm| algorithm.gradients == Gradients::Any && !algorithm.is_centralised());
    fitting.map(move |algorithm| (algorithm.name, setup.run(&constant(algorithm.name, 0.0))))
}

fn is_sound(outcome: &Outcome) -> bool {
    outcome.ending == Ending::Horizon
        && outcome.states.iter().all(|x| x.is_finite())
        && outcome.samples.iter().all(|sample| sample.residual.is_finite())
}

#[test]
fn with_every_message_lost_each_agent_stays_where_it_is() {
    for (name, outcome) in outcomes("agents = 4, loss = { kind = 'bernoulli', p = 1 }", 2000) {
        assert!(
            outcome.messages.sent > 0
                && outcome.messages.lost[0] == outcome.messages.sent
                && outcome.components == Some(4),
            "{name}"
        );
        // Its x and its weight sink below the last digit of their running sums, as its header says.
        let stays = name == "robust-push-sum"
            || (outcome.samples.last().unwrap().residual - 1.0).abs() < 1e-9;
        assert!(is_sound(&outcome) && stays, "{name}");
    }
}

#[test]
fn with_every_agent_down_there_is_nothing_to_measure() {
    for until in ["", ", until = 15"] {
        let crashes = [0, 1]
            .map(|agent| format!("{{ kind = 'crash', agent = {agent}, at = 5{until} }}"))
            .join(", ");
        for (name, outcome) in outcomes(&format!("agents = 2, failures = [{crashes}]"), 20) {
            let undefined: Vec<f64> = outcome
                .samples
                .iter()
                .filter(|sample| sample.residual.is_nan())
                .map(|sample| sample.time)
                .collect();
            assert_eq!(
                undefined,
                (5..if until.is_empty() { 21 } else { 15 }).map(f64::from).collect::<Vec<_>>(),
                "{name}"
            );
            assert!(
                outcome.ending == Ending::Horizon && outcome.states.iter().all(|x| x.is_finite()),
                "{name}"
            );
        }
    }
}

#[test]
fn a_graph_that_never_connects_is_reported_as_such() {
    for network in [
        "topology = { kind = 'erdos-renyi', p = 0 }",
        "topology = { kind = 'erdos-renyi', p = 0, redraw_every = 1 }",
        "failures = [{ kind = 'partition', groups = [[0, 1]], at = 0 }]",
        "failures = [{ kind = 'isolate', agents = 4, window = 2 }]",
    ] {
        for (name, outcome) in outcomes(&format!("agents = 4, {network}"), 300) {
            assert!(
                is_sound(&outcome)
                    && outcome.components > Some(1)
                    && outcome.samples.last().unwrap().disagreement > 0.01,
                "{name}: {network}"
            );
        }
    }
}

#[test]
fn latency_beyond_the_round_delays_consensus_and_beyond_the_horizon_prevents_it() {
    for (name, outcome) in outcomes("agents = 4, latency = 3.5", 3000) {
        let exact = ["sparse-surplus", "robust-surplus", "gradient-push", "d-dgd"].contains(&name);
        assert!(
            !exact
                || (is_sound(&outcome)
                    && outcome.samples.last().unwrap().residual < 1e-10
                    && outcome.messages.in_flight == 36),
            "{name}"
        );
    }
    for (name, outcome) in outcomes("agents = 4, latency = 1e9", 50) {
        assert!(
            is_sound(&outcome) && outcome.messages.in_flight == outcome.messages.sent,
            "{name}"
        );
    }
}

/// Pulls x and pushes y, and listens only in its even rounds.
struct Taciturn;

impl Method<2> for Taciturn {
    const VARIABLES: [Variable; 2] = [Variable::pulled(), Variable::pushed()];

    fn start(_: &mut Me, [x, y]: [Vector; 2]) -> Self {
        y.set(x);
        Self
    }

    fn is_silent(&self, round: u64) -> bool {
        round.is_multiple_of(2)
    }

    fn update(&mut self, _: &mut Me, [x, y]: [Vector; 2], [rx, cy]: [Vector; 2]) {
        x.set(rx);
        y.set(cy);
    }
}

#[test]
fn a_round_in_which_all_are_silent_brings_nobody_the_last_one_s_messages_again() {
    let algorithm = Algorithm::of::<Taciturn, _>("taciturn").compresses(&[Compression::Masks]);
    for compressor in ["'none'", "'rand-k', keep = 2"] {
        let keys = format!("{}, compressor = {{ kind = {compressor} }}", constant("taciturn", 0.1));
        let [one, two] = [1, 2].map(|rounds| {
            let setup = Setup::new(SMALL, "agents = 5", rounds, 1);
            setup.simulate(&setup.settings_of(algorithm, &keys), None)
        });
        assert_eq!((one.states, one.messages), (two.states, two.messages), "{compressor}");
        assert_eq!(one.balance.unwrap().held, two.balance.unwrap().held, "{compressor}");
    }
}

/// Pushes over running sums. The agents with odd numbers only listen in their first round.
struct Shy(bool);

impl Method<1> for Shy {
    const VARIABLES: [Variable; 1] = [Variable::pushed().reliably()];

    fn start(me: &mut Me, _: [Vector; 1]) -> Self {
        Self(me.agent() % 2 == 1)
    }

    fn is_silent(&self, round: u64) -> bool {
        self.0 && round == 1
    }

    fn update(&mut self, _: &mut Me, [x]: [Vector; 1], [cx]: [Vector; 1]) {
        x.set(cx);
    }
}

#[test]
fn running_sums_that_arrive_before_an_agent_has_sent_are_counted_once() {
    let [early, late] = [1, 5].map(|rounds| {
        let setup = Setup::new(("average", r#"{"dim": 1}"#), "agents = 4", rounds, 1);
        let settings = setup.settings_of(Algorithm::of::<Shy, _>("shy"), &constant("shy", 0.1));
        setup.simulate(&settings, None).states.iter().sum::<f64>()
    });
    assert!((early - late).abs() < 1e-14, "{early} became {late}");
}
