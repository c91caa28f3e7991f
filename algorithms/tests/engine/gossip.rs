//! The pilot of compressed gossip against runs with gradients and other seeds.

use dinosim_core::analysis::{Gossip, Runaway};

use crate::harness::{Setup, constant};

const NETWORKS: [&str; 3] = [
    "agents = 10",
    "agents = 8, topology = { kind = 'ring', symmetric = true }",
    "agents = 9, topology = { kind = 'grid' }",
];

fn average(dim: usize, network: &str, rounds: u64, seed: u64) -> Setup {
    Setup::new(("average", &format!(r#"{{"dim": {dim}}}"#)), network, rounds, seed)
}

fn compressed(name: &str, compressor: &str) -> String {
    format!("{}, compressor = {{ {compressor} }}", constant(name, 1e-9))
}

fn pilot(setup: &Setup, algorithm: &str) -> Option<Runaway> {
    let settings = setup.settings(algorithm);
    let gossip = Gossip::of(&setup.network, &settings, setup.objective.dim())?;
    gossip.runaway(gossip.pilot_rounds(setup.rounds))
}

#[test]
fn a_runaway_is_found_where_q_de_dgd_diverges_and_its_remedy_converges() {
    for network in NETWORKS {
        for (kind, key, coarse, fine) in [
            ("qsgd", "bits", 3.0, 8.0),
            ("rand-k", "fraction", 0.25, 0.95),
            ("rand-k", "keep", 20.0, 190.0),
        ] {
            let with =
                |value: f64| compressed("q-de-dgd", &format!("kind = '{kind}', {key} = {value}"));
            let setup = average(200, network, 1000, 1);
            assert_eq!(pilot(&setup, &with(fine)), None, "{network}, {kind}");
            let remedy = pilot(&setup, &with(coarse)).unwrap().remedy.unwrap();
            assert_eq!(remedy.key, format!("compressor.{key}"));
            for seed in 2..5 {
                let other = average(200, network, 1000, seed);
                assert!(other.run(&with(coarse)).ending.is_divergence(), "{network}, {kind}");
                assert!(other.residual(&with(fine)) < 1e-3, "{network}, {kind}");
                assert!(other.residual(&with(remedy.value)) < 1e-3, "{network}: {remedy:?}");
            }
        }
    }
}

#[test]
fn the_gamma_that_is_offered_converges_where_the_default_diverges() {
    let default = compressed("choco-sgd", "kind = 'rand-k', fraction = 0.02");
    for network in NETWORKS {
        let remedy = pilot(&average(100, network, 5000, 1), &default).unwrap().remedy.unwrap();
        let fixed = format!("{default}, {} = {}", remedy.key, remedy.value);
        for seed in 2..5 {
            let other = average(100, network, 10_000, seed);
            assert!(other.run(&default).ending.is_divergence(), "{network}");
            assert!(other.residual(&fixed) < 1e-2, "{network}: {remedy:?}");
        }
    }
}

#[test]
fn the_faults_of_a_network_are_not_laid_on_the_compressor() {
    let algorithm = compressed("q-de-dgd", "kind = 'qsgd', bits = 10");
    for network in [
        "agents = 10, topology = { kind = 'erdos-renyi', p = 0.7, redraw_every = 1 }",
        "agents = 10, loss = { kind = 'bernoulli', p = 0.3 }",
    ] {
        let setup = average(20, network, 2000, 1);
        assert!(setup.residual(&algorithm) > 1.0, "{network}");
        assert_eq!(pilot(&setup, &algorithm), None, "{network}");
    }
}
