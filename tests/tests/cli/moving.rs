//! An optimum that moves, through the commands.

use dinosim_tests::Lab;
use serde_json::Value;

const DRIFTING: &str = r#"
rounds = 400
objective = { name = "average", dim = 3, drift = { speed = 0.01 } }
network = { agents = 1 }
algorithm = [{ name = "dgd", step = 0.2 }]
"#;

#[test]
fn the_table_gives_the_steady_error_and_ranks_by_it() {
    let lab = Lab::with(&format!("{DRIFTING}sweep = {{ 'algorithm.step' = [0.2, 0.5] }}"));
    lab.run("out", "").ok().prints(&["steady error", "0.0400", "1.00e-2"]);
    assert!(lab.read("out/report.html").contains("is 0.5: it ends with the steady error 1.00e-2"));
    lab.run("short", "--set algorithm.step=0.001 --set rounds=20").ok().says(&["not settled"]);
}

#[test]
fn tune_finds_the_step_without_a_lag_and_why_names_the_drift() {
    let lab = Lab::with(DRIFTING);
    lab.sh("dinosim tune s.toml --out tuned; dinosim run tuned/tuned.toml --out out")
        .ok()
        .prints(&["the least `steady_error`", "no target"]);
    // The search resolves the step to a factor of 1.19 around 1.
    assert!(lab.runs("out")[0]["steady_error"].as_f64().unwrap() < 0.002);

    let regression = "name = 'linear-regression', dim = 3";
    let lab = Lab::with(&DRIFTING.replace(r#"name = "average", dim = 3"#, regression));
    lab.sh("dinosim why s.toml --out why --set 'algorithm.step=\"0.3 / L\"'").ok();
    let found: Value = serde_json::from_str(&lab.read("why/why.json")).unwrap();
    assert_eq!(found["algorithms"][0]["causes"][0], "objective.drift");
}

#[test]
fn only_a_synthetic_problem_drifts() {
    let lab = Lab::with(DRIFTING);
    lab.run("out", "--set objective.drift.every=0").refused(&["`every` is 0"]);
    lab.run("out", "--set objective.drift.every=2.5").refused(&["`every` is 2.5"]);
    lab.run("out", "--set 'objective={name=\"mnist-logistic\", drift={speed=1}}'")
        .refused(&["drift"]);
}

/// A step of 0.9 leaves a tenth of the error, so a jump of 0.5 in each 50 rounds costs 0.5/9 in all.
#[test]
fn an_error_that_comes_in_spikes_is_averaged_over_every_round() {
    let jumping = DRIFTING.replace("0.01", "0.01, every = 50").replace("0.2", "0.9");
    let lab = Lab::with(&jumping);
    lab.run("out", "--set rounds=4000").ok();
    let steady = lab.runs("out")[0]["steady_error"].as_f64().unwrap();
    assert!((steady - 0.5 / 9.0 / 50.0).abs() < 1e-12, "{steady}");

    // At this horizon the agents have just caught up.
    let lab = Lab::with(&jumping.replace("agents = 1", "agents = 3").replace("dgd", "nids"));
    lab.sh("dinosim why s.toml --out why --set rounds=499").ok().prints(&["stalls at"]);
    let found: Value = serde_json::from_str(&lab.read("why/why.json")).unwrap();
    assert_eq!(found["algorithms"][0]["causes"][0], "objective.drift");
}
