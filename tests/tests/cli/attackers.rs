//! Agents that lie, through the commands.

use dinosim_tests::Lab;
use serde_json::{Value, json};

const ATTACKED: &str = r#"
rounds = 300
trials = 2
objective = { name = "linear-regression", samples = 20, dim = 3, heterogeneity = 0 }

[network]
agents = 9
loss = { kind = "bernoulli", p = 0.1 }
failures = [{ kind = "byzantine", agents = [2, 5], attack = "ipm", strength = 3 }]

[[algorithm]]
name = "dgd"
step = "1 / (L * (1 + t / 20))"
"#;

#[test]
fn why_names_the_attackers_and_its_fix_gives_the_printed_number() {
    let lab = Lab::with(ATTACKED);
    lab.sh("dinosim why s.toml --out why").ok().prints(&["with the aggregate", "to tolerate 2"]);
    let found: Value = serde_json::from_str(&lab.read("why/why.json")).unwrap();
    let verdict = &found["algorithms"][0];
    assert_eq!(verdict["causes"][0], "network.failures[0]");
    lab.run("fixed", &format!("--set '{}'", verdict["fix"]["set"][0].as_str().unwrap())).ok();
    let runs = lab.runs("fixed");
    let median = runs.iter().map(|run| run["residual"].as_f64().unwrap()).sum::<f64>() / 2.0;
    assert!((median / verdict["fix"]["residual"].as_f64().unwrap() - 1.0).abs() < 1e-9);
    assert_eq!(runs[0]["attackers"], json!([2, 5]));
}

#[test]
fn why_does_not_blame_an_attack_that_the_aggregate_withstands() {
    let lab = Lab::with(&format!("{ATTACKED}aggregate = {{ kind = 'ios', tolerate = 2 }}"));
    let sets = "--set network.loss.p=0 --set objective.drift.speed=0.01";
    lab.sh(&format!("dinosim why s.toml --out why {sets}")).ok();
    let found: Value = serde_json::from_str(&lab.read("why/why.json")).unwrap();
    let causes = found["algorithms"][0]["causes"].as_array().unwrap();
    assert!(causes[0] == "objective.drift" && !causes.contains(&json!("network.failures[0]")));
}

#[test]
fn stress_finds_the_number_that_a_rule_tolerates() {
    let lab = Lab::with(&format!("{ATTACKED}aggregate = {{ kind = 'nearest', tolerate = 2 }}"));
    lab.sh("dinosim stress s.toml --out stress --target 0.05 --vary attackers=0..4").ok();
    let row = &lab.rows("stress/stress.csv")[0];
    assert_eq!([&row["key"], &row["holds_at"], &row["fails_at"]], ["attackers", "2", "3"]);
    // It is a standard fault wherever a scenario has attackers.
    lab.sh("dinosim stress s.toml --out all --target 0.5 --set rounds=5").ok();
    assert_eq!(lab.rows("all/stress.csv").last().unwrap()["key"], "attackers");
}

#[test]
fn a_rule_that_cannot_do_its_job_is_warned_of() {
    let lab = Lab::with(ATTACKED);
    let check = |sets: &str| lab.sh(&format!("dinosim check s.toml --set rounds=5 {sets}")).ok();
    check("--set algorithm.aggregate.kind=ios").says(&["2 attackers", "tolerates 1"]);
    check("--set 'algorithm.aggregate={kind=\"clip\", tolerate=4}'").says(&["has only 8"]);
    check("--set algorithm.aggregate.kind=ios --set algorithm.name=push-pull").says(&["pushes"]);
    check("--set 'network.topology={kind=\"ring\", symmetric=true}'").says(&["by themselves"]);
    check("--set algorithm.aggregate.kind=ios --set network.topology.kind=random-matching")
        .says(&["one peer at a time"]);
    lab.run("out", "--set 'algorithm.aggregate={kind=\"clip\", tolerate=3}'").ok();
    assert!(
        lab.runs("out")[0]["explanation"].as_str().unwrap().contains("fewer than the 7 values")
    );
}

#[test]
fn a_sweep_of_the_aggregate_passes_over_a_method_that_has_no_mean() {
    let lab = Lab::with(&format!(
        "{ATTACKED}[[algorithm]]\nname = 'gradient-push'\nstep = 0.01\n[sweep]\n'algorithm.aggregate' = [{{ kind = 'ios' }}, {{ kind = 'ios', tolerate = 2 }}]"
    ));
    lab.run("out", "--set trials=1").ok();
    let ends: Vec<Value> = lab.runs("out").iter().map(|run| run["residual"].clone()).collect();
    assert!(ends[0] != ends[2] && ends[1] == ends[3]);
}

#[test]
fn what_means_nothing_is_refused() {
    let lab = Lab::with(ATTACKED);
    for (sets, words) in [
        ("network.failures.0.agents=9", "leave at least one agent honest"),
        ("'network.failures.0.agents=[1, 1]'", "listed twice"),
        ("'network.failures.0.agents=[9]'", "9"),
        ("network.failures.0.attack=aile", "alie"),
        ("network.failures.0.attack=mine.py", "install the Python package"),
        ("observe=mine.txt", "no Python file"),
        ("algorithm.aggregate.kind=median", "trimmed-mean"),
        (
            "algorithm.name=gradient-push --set algorithm.0.aggregate.kind=ios",
            "neither mixes nor pulls",
        ),
    ] {
        lab.run("out", &format!("--set {sets}")).refused(&[words]);
    }
}
