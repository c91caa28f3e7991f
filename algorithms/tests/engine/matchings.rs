//! Random matchings, and a W for each graph of a sequence.

use std::collections::BTreeMap;

use dinosim_core::engine::TraceEvent;

use crate::harness::{Setup, constant};

const AVERAGE: (&str, &str) = ("average", r#"{"dim": 2}"#);

fn on_matchings(agents: usize, keys: &str, rounds: u64, seed: u64) -> Setup {
    let network = format!("agents = {agents}, topology = {{ kind = 'random-matching'{keys} }}");
    Setup::new(AVERAGE, &network, rounds, seed)
}

/// The links on which something was sent, in each round.
fn rounds_of(setup: &Setup) -> Vec<Vec<(usize, usize)>> {
    let mut rounds = BTreeMap::<_, Vec<_>>::new();
    for (time, event) in setup.traced(&constant("dgd", 0.0)).1 {
        if let TraceEvent::Send { from, to, .. } = event {
            rounds.entry(time).or_default().push((from, to));
        }
    }
    rounds.into_values().collect()
}

#[test]
fn each_round_has_a_maximal_matching_of_the_given_graph() {
    let rounds = rounds_of(&on_matchings(9, ", of = { kind = 'ring' }", 200, 1));
    assert_eq!(rounds.len(), 200);
    for links in &rounds {
        let is_matched = |agent: usize| links.iter().filter(|link| link.0 == agent).count();
        assert!(
            links.iter().all(|&(a, b)| links.contains(&(b, a)) && [1, 8].contains(&a.abs_diff(b)))
        );
        assert!((0..9).all(|agent| is_matched(agent) <= 1));
        assert!((0..9).all(|agent| is_matched(agent) + is_matched((agent + 1) % 9) > 0));
    }
}

#[test]
fn one_random_edge_a_round_contracts_as_boyd_and_others_say() {
    // On a complete graph, the expected squared distance falls by 1 − 1/(n − 1) in each round.
    let squares = (0..2000).map(|seed| {
        on_matchings(6, ", edges = 1", 4, seed).residual(&constant("dgd", 0.0)).powi(2)
    });
    let mean = squares.sum::<f64>() / 2000.0;
    assert!((mean - 0.8f64.powi(4)).abs() < 0.015, "{mean}");
}

#[test]
fn behind_a_barrier_the_matchings_go_by_rounds() {
    let lockstep = on_matchings(7, "", 25, 2).run(&constant("dgd", 0.1));
    let waiting = on_matchings(7, "", 25, 2)
        .behind_barrier("compute = { kind = 'exponential', mean = 2 }")
        .for_rounds(25)
        .run(&constant("dgd", 0.1));
    assert!(lockstep.states.iter().zip(&waiting.states).all(|(a, b)| (a - b).abs() < 1e-12));
}

#[test]
fn each_graph_of_a_sequence_has_its_own_weights() {
    let network = "agents = 4, topology = { kind = 'sequence', graphs = [{ kind = 'complete' }, { kind = 'complete' }] }, \
        weights = [{ kind = 'laplacian', scale = 0.05 }, { kind = 'laplacian', scale = 0.2 }]";
    // On a complete graph, I − sL multiplies each deviation from the mean by 1 − sn.
    for (rounds, expected) in [(1, 0.8), (2, 0.8 * 0.2), (3, 0.8 * 0.2 * 0.8)] {
        let residual = Setup::new(AVERAGE, network, rounds, 1).residual(&constant("dgd", 0.0));
        assert!((residual - expected).abs() < 1e-12, "{rounds}: {residual}");
    }
}
