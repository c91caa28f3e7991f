//! An optimum that moves.

use crate::harness::{Setup, constant};

fn drifting(drift: &str, network: &str, rounds: u64) -> Setup {
    Setup::new(("average", &format!(r#"{{"dim": 4, "drift": {drift}}}"#)), network, rounds, 1)
}

#[test]
fn gradient_descent_lags_by_the_closed_form() {
    for (name, agents) in [("dgd", 1), ("centralised", 5)] {
        for step in [0.05, 0.5, 1.0] {
            let setup = drifting(r#"{"speed": 0.02}"#, &format!("agents = {agents}"), 1500);
            let outcome = setup.run(&constant(name, step));
            let lag = 0.02 * (1.0 - step) / step;
            let steady = outcome.steady_error.unwrap().mean;
            assert!((steady - lag).abs() < 1e-10, "{name} at {step}: {steady} against {lag}");
            assert!((outcome.samples.last().unwrap().tracking_error - lag).abs() < 1e-10);
        }
    }
}

#[test]
fn the_steady_error_meets_every_phase_of_an_optimum_that_jumps() {
    // After a jump of s, the error falls by 1 − α in each of the k rounds until the next. Its mean is
    // s(1 − α)/(αk), as if it had moved evenly.
    let setup = drifting(r#"{"speed": 0.01, "every": 10}"#, "agents = 1", 20_000);
    let steady = setup.run(&constant("dgd", 0.2)).steady_error.unwrap().mean;
    assert!((steady / 0.04 - 1.0).abs() < 0.08, "{steady}");
}

#[test]
fn a_regression_s_optimum_moves_at_the_speed_of_its_true_vector() {
    let optimum_at = |rounds| {
        let objective =
            ("linear-regression", r#"{"samples": 8, "dim": 5, "drift": {"speed": 0.1}}"#);
        let setup = Setup::new(objective, "agents = 4", rounds, 1);
        let outcome = setup.run(&constant("centralised", 0.01));
        // The second run of a trial starts from time 0 again.
        assert_eq!(outcome.states, setup.run(&constant("centralised", 0.01)).states);
        outcome.optimum.unwrap().x.clone()
    };
    let squares = optimum_at(10).into_iter().zip(optimum_at(40)).map(|(a, b)| (a - b).powi(2));
    assert!((squares.sum::<f64>().sqrt() - 3.0).abs() < 1e-9);
}
