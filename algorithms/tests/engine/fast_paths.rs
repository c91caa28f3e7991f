//! The fast paths against the general path.

use dinosim_core::engine::{Ending, Outcome};
use dinosim_core::fast::{FastPath, FastPaths};
use dinosim_core::toolkit::{Me, Method, Variable, Vector};
use dinosim_core::{Algorithm, Compression};

use crate::harness::{SMALL, Setup, constant};
use crate::random::{any_scenario, pick, scenario};

const LINK_FAULTS: [&str; 4] = [
    ", loss = { kind = 'bernoulli', p = 0.3 }",
    ", loss = { kind = 'gilbert-elliott', to_bad = 0.1, to_good = 0.3 }",
    ", failures = [{ kind = 'flap', mean_up = 6, mean_down = 2 }], detection = 1.5",
    ", failures = [{ kind = 'partition', groups = [[0, 1]], at = 2, until = 3.5 }]",
];

fn assert_close(fast: &[f64], general: &[f64], case: &str) {
    let size = general.iter().fold(1.0, |size: f64, x| size.max(x.abs()));
    let agree = |(a, b): (&f64, &f64)| {
        a == b || (a - b).abs() <= 1e-11 * size || (a.is_nan() && b.is_nan())
    };
    assert!(
        fast.len() == general.len() && fast.iter().zip(general).all(agree),
        "{case}: {fast:?}, {general:?}"
    );
}

pub fn assert_same_run(fast: &Outcome, general: &Outcome, case: &str) {
    let events =
        |run: &Outcome| (run.ending, run.events, run.messages, run.links.clone(), run.components);
    assert_eq!(events(fast), events(general), "{case}");
    assert_close(&fast.states, &general.states, case);
    let rows = |run: &Outcome| {
        let mut numbers = Vec::new();
        for row in &run.samples {
            numbers.extend([row.round, row.sent, row.lost].map(|count| count as f64));
            numbers.extend([row.residual, row.gradients]);
            numbers.extend(row.mass.iter().flat_map(|m| [m.held, m.in_flight, m.waiting, m.lost]));
        }
        numbers
    };
    assert_close(&rows(fast), &rows(general), case);
}

/// Compares the general path with all fast paths, and with all but the one that `turn` picks.
fn compare(mut setup: Setup, turn: u64, case: &str, run: impl Fn(&Setup) -> Outcome) {
    setup.fast = FastPaths::NONE;
    let general = run(&setup);
    let (name, path) = FastPath::NAMED[turn as usize % FastPath::NAMED.len()];
    for fast in [FastPaths::ALL, FastPaths::ALL.without(path)] {
        setup.fast = fast;
        assert_same_run(&run(&setup), &general, &format!("{case}, with or without {name}"));
    }
}

#[test]
fn they_give_what_the_general_path_does_under_any_fault_and_timing() {
    for seed in 0..1500 {
        let (setup, algorithm) = any_scenario(seed);
        compare(setup, seed / 3, &format!("seed {seed}"), |setup| setup.run(&algorithm));
    }
}

/// Few of those scenarios are faultless, large, or on single samples, as some paths need.
#[test]
fn they_do_so_in_lock_step_on_faultless_networks() {
    for seed in 0..400 {
        let (_, algorithm, mut rng) = scenario(seed, false);
        let algorithm = match algorithm
            .split_once(", batch = ")
            .filter(|_| algorithm.contains("saga"))
        {
            Some((front, back)) => format!("{front}{}", back.trim_start_matches(char::is_numeric)),
            None => algorithm,
        };
        let network = pick(
            &mut rng,
            &[
                "agents = 5, topology = { kind = 'ring', symmetric = true }",
                "agents = 7, topology = { kind = 'erdos-renyi', p = 0.5 }",
                "agents = 6, topology = { kind = 'star' }",
                "agents = 101, topology = { kind = 'exponential' }",
            ],
        );
        let setup = Setup::new(SMALL, network, if network.contains("101") { 4 } else { 40 }, seed);
        compare(setup, seed / 3, &format!("seed {seed}"), |setup| setup.run(&algorithm));
    }
}

/// Under loss some methods diverge, which would magnify the other paths' rounding.
#[test]
fn the_broadcast_buffer_loses_the_same_messages_as_the_links_do() {
    for seed in 0..400 {
        let (_, algorithm, mut rng) = scenario(seed, false);
        let topology = pick(&mut rng, &["'star'", "'exponential'", "'random-matching'"]);
        let fault = pick(&mut rng, &LINK_FAULTS);
        let network = format!("agents = 7, topology = {{ kind = {topology} }}{fault}");
        let mut setup = Setup::new(SMALL, &network, 30, seed);
        let buffered = setup.run(&algorithm);
        setup.fast = FastPaths::ALL.without(FastPath::BroadcastBuffer);
        assert_same_run(&buffered, &setup.run(&algorithm), &format!("seed {seed}"));
    }
}

#[test]
fn they_do_so_where_a_gradient_overflows_before_a_send() {
    let algorithm = "name = 'dsgd', step = { kind = 'constant', scale = 1e200 }";
    for fault in [""].into_iter().chain(LINK_FAULTS) {
        let mut setup = Setup::new(SMALL, &format!("agents = 4{fault}"), 20, 1);
        let fast = setup.run(algorithm);
        assert!(matches!(fast.ending, Ending::NonFiniteGradient { .. }));
        setup.fast = FastPaths::NONE;
        let general = setup.run(algorithm);
        assert_eq!((fast.events, fast.messages), (general.events, general.messages));
    }
}

#[test]
fn they_do_so_for_masks_of_each_length() {
    for (turn, keep) in
        (0..FastPath::NAMED.len() as u64).flat_map(|turn| (1..=5).map(move |keep| (turn, keep)))
    {
        let algorithm = format!(
            "{}, compressor = {{ kind = 'rand-k', keep = {keep} }}",
            constant("sparse-surplus", 0.01)
        );
        compare(Setup::new(SMALL, "agents = 6", 20, 1), turn, &algorithm, |setup| {
            setup.run(&algorithm)
        });
    }
}

/// From its fourth round on, an agent is sometimes silent, and sometimes sends one variable alone.
struct Irregular(u64);

impl Method<2> for Irregular {
    const VARIABLES: [Variable; 2] = [Variable::pulled(), Variable::pushed()];

    fn start(me: &mut Me, [x, y]: [Vector; 2]) -> Self {
        y.set(x);
        Self(me.agent() as u64)
    }

    fn travels(&self, round: u64) -> [bool; 2] {
        [true, round < 9 || !(round + self.0).is_multiple_of(4)]
    }

    fn is_silent(&self, round: u64) -> bool {
        round > 3 && round % 7 == self.0
    }

    fn update(&mut self, _: &mut Me, [x, y]: [Vector; 2], [rx, cy]: [Vector; 2]) {
        x.set(rx + 0.1 * cy);
        y.set(cy);
    }
}

#[test]
fn they_do_so_for_a_method_whose_rounds_begin_to_differ() {
    let method = Algorithm::of::<Irregular, _>("irregular").compresses(&[Compression::Masks]);
    for (turn, compressor) in (0..FastPath::NAMED.len() as u64)
        .flat_map(|turn| [(turn, "'none'"), (turn, "'rand-k', keep = 2")])
    {
        let keys =
            format!("{}, compressor = {{ kind = {compressor} }}", constant("irregular", 0.1));
        for fault in [""].into_iter().chain(LINK_FAULTS) {
            let network = format!("agents = 5, topology = {{ kind = 'exponential' }}{fault}");
            compare(Setup::new(SMALL, &network, 25, turn), turn, &keys, |setup| {
                setup.simulate(&setup.settings_of(method, &keys), None)
            });
        }
    }
}

#[test]
fn an_unknown_name_is_refused_with_the_known_ones() {
    assert_eq!(FastPaths::all_but("prefetch, all"), Ok(FastPaths::NONE));
    assert!(FastPaths::all_but("board").unwrap_err().contains("broadcast-buffer"));
}
