//! `dinosim tune` and `dinosim stress`, and what all three experiments share.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use dinosim_tests::{HOSTILE, Lab};

const STUDY: &str = "rounds = 3000
objective = { name = 'linear-regression', samples = 30, dim = 6 }
network = { agents = 8, topology = { kind = 'exponential', symmetric = true } }
stop = { residual = 1e-8 }
algorithm = [{ name = 'sparse-tracking', step = 0.01 }]
";

/// The rounds of a folder's runs, of the trials below `trials`.
fn cost(lab: &Lab, out: &str, trials: u64) -> f64 {
    let last_round = |file: std::io::Result<std::fs::DirEntry>| {
        let bytes = std::fs::read(file.unwrap().path()).unwrap();
        let record: serde_json::Value =
            serde_json::from_slice(bytes.split(|&byte| byte == b'\n').next().unwrap()).unwrap();
        let rounds = record["rows"].as_array().unwrap().last().unwrap()[0].as_f64().unwrap();
        if record["summary"]["trial"].as_u64().unwrap() < trials { rounds } else { 0.0 }
    };
    std::fs::read_dir(lab.path(&format!("{out}/runs"))).unwrap().map(last_round).sum()
}

fn fewest_rounds(lab: &Lab, out: &str) -> f64 {
    lab.runs(out)
        .iter()
        .filter(|run| run["stopped_by"] == "target")
        .map(|run| run["round"].as_f64().unwrap())
        .fold(f64::INFINITY, f64::min)
}

#[test]
fn tuning_comes_near_a_grid_s_best_at_a_fraction_of_its_cost_from_any_first_step() {
    let grid: Vec<String> = (0..40)
        .map(|place| format!("{:e}", 10f64.powf(-4.0 + 4.0 * f64::from(place) / 39.0)))
        .collect();
    for (seed, (name, first)) in [
        ("sparse-tracking", 1e-7),
        ("diging", 50.0),
        ("extra", 0.01),
        ("push-diging", 1e-3),
        ("nids", 1.0),
        ("gt-saga", 0.01),
    ]
    .into_iter()
    .enumerate()
    {
        let lab = Lab::with(&format!(
            "seed = {seed}\n{}",
            STUDY.replace("sparse-tracking", name).replace("0.01", &format!("{first:e}"))
        ));
        lab.run("grid", &format!("--no-report --set 'sweep.algorithm.step=[{}]'", grid.join(", ")))
            .ok();
        lab.sh(
            "dinosim tune s.toml --out tuned; dinosim run tuned/tuned.toml --out best --no-report",
        )
        .ok();
        let ratios = [
            fewest_rounds(&lab, "best") / fewest_rounds(&lab, "grid"),
            // The grid has one trial and no validation, so it is compared with the search on trial 1.
            cost(&lab, "tuned", 2) / cost(&lab, "grid", 1),
        ];
        assert!(ratios[0] <= 1.5 && ratios[1] <= 0.25, "{name}: {ratios:?}");
    }
}

#[test]
fn another_key_can_be_tuned_and_one_that_no_algorithm_has_is_refused() {
    let lab = Lab::with(&STUDY.replace(
        "'sparse-tracking'",
        "'beer', gamma = 0.003, compressor = { kind = 'top-k', keep = 3 }",
    ));
    lab.sh("dinosim tune s.toml --out tuned --key gamma; dinosim run tuned/tuned.toml --out best")
        .ok();
    assert!(fewest_rounds(&lab, "best") < 1000.0);
    lab.sh("dinosim tune s.toml --out other --key gama").refused(&["nothing to tune"]);
}

#[test]
fn two_keys_are_tuned_together_as_well_as_by_a_grid_at_a_quarter_of_its_cost() {
    let beer = "'beer', gamma = 0.05, compressor = { kind = 'top-k', keep = 2 }";
    let lab = Lab::with(
        &STUDY.replace("'sparse-tracking'", beer).replace("0.01", "0.001").replace("3000", "2000"),
    );
    let list = |first: f64, count: i32| {
        format!(
            "{:?}",
            Vec::from_iter((0..count).map(|place| first * 10f64.powf(f64::from(place) / 6.0)))
        )
    };
    let sweep = format!(
        "--set 'sweep.algorithm.step={}' --set 'sweep.algorithm.gamma={}'",
        list(3e-4, 20),
        list(0.0099, 13)
    );
    lab.run("grid", &format!("--no-report {sweep}")).ok();
    lab.sh("dinosim tune s.toml --out tuned --key step --key gamma; dinosim run tuned/tuned.toml --out best").ok();
    let ratios = [
        fewest_rounds(&lab, "best") / fewest_rounds(&lab, "grid"),
        cost(&lab, "tuned", u64::MAX) / cost(&lab, "grid", 1),
    ];
    assert!(ratios[0] <= 1.5 && ratios[1] <= 0.25, "{ratios:?}");
}

#[test]
fn a_momentum_is_found_close_to_1() {
    let lab = Lab::with(
        "rounds = 20000
objective = { name = 'linear-regression', samples = 30, dim = 10, condition = 1000, noise_variance = 0 }
network.agents = 4
algorithm = [{ name = 'dsgd', step = '0.05 / L', momentum = 0.5 }]",
    );
    let table = lab.sh("dinosim tune s.toml --out tuned --key momentum --target 1e-6").ok().out;
    // The heavy ball is fastest at (1 − √(αμ))², which is 0.986.
    assert!(
        lab.read("tuned/tuned.toml").contains("momentum = 0.98") && table.contains("20 of 20"),
        "{table}"
    );
}

#[test]
fn each_setting_of_a_sweep_is_tuned_and_stressed_on_its_own() {
    let diging = STUDY.replace("sparse-tracking", "diging").replace("exponential", "ring");
    let lab = Lab::with(&format!("{diging}sweep = {{ 'network.agents' = [4, 16] }}"));
    lab.sh("dinosim tune s.toml --out tuned --metric objective_gap --target 1e-8 --by bits").ok();
    lab.sh("dinosim run tuned/tuned.toml --out swept").ok();
    for (place, agents) in [4, 16].into_iter().enumerate() {
        let alone =
            format!("--set network.agents={agents} --metric objective_gap --target 1e-8 --by bits");
        lab.sh(&format!("dinosim tune s.toml --force --out one {alone}; dinosim run one/tuned.toml --force --out run")).ok();
        assert_eq!(lab.runs("run")[0]["residual"], lab.runs("swept")[place]["residual"]);
    }
    // A message that takes longer than a round ends the exactness.
    lab.sh("dinosim stress tuned/tuned.toml --out stress --target 1e-4 --vary network.latency=0..3 --set rounds=800").ok();
    let rows = lab.rows("stress/stress.csv");
    assert!(rows.iter().map(|row| &row["network.agents"]).eq(["4", "16"]));
    assert!(rows.iter().all(|row| interval(row).contains(&1.0)), "{rows:?}");
    lab.sh("dinosim tune s.toml --out other --metric acuracy --target 0.9")
        .refused(&["acuracy", "objective_gap"]);
}

fn interval(row: &BTreeMap<String, String>) -> RangeInclusive<f64> {
    row["low"].parse().unwrap()..=row["high"].parse().unwrap()
}

/// Two agents agree after one round. Behind a barrier without resending, that needs both its messages.
#[test]
fn the_interval_of_stress_covers_a_known_level_in_most_seeds() {
    let lab = Lab::with(
        "rounds = 8
objective.name = 'average'
network.agents = 2
timing.kind = 'barrier'
stop.rounds = 1
algorithm = [{ name = 'dgd', step = 0 }]",
    );
    let truth = 1.0 - 0.5f64.sqrt();
    let covers = |seed: &u32| {
        lab.sh(&format!("dinosim stress s.toml --force --out out --set seed={seed} --target 1e-9 --vary network.loss.p=0..1")).ok();
        interval(&lab.rows("out/stress.csv")[0]).contains(&truth)
    };
    assert!((0..20).filter(covers).count() >= 17);
}

#[test]
fn a_limit_at_a_level_too_small_to_simulate_is_found_all_the_same() {
    let lab = Lab::with(&STUDY.replace("sparse-tracking", "beer").replace("3000", "300"));
    lab.sh("dinosim stress s.toml --out standard --target 1e-3").ok();
    assert!(lab.rows("standard/stress.csv")[4]["fails_at"].parse::<f64>().unwrap() < 0.01);
}

#[test]
fn a_run_that_touches_the_target_and_leaves_it_has_not_succeeded() {
    // The partition's groups drift apart again, to their own optima.
    let lab = Lab::with(
        &STUDY
            .replace("sparse-tracking", "dgd")
            .replace("3000", "600")
            .replace("dim = 6", "dim = 6, heterogeneity = 1"),
    );
    let split = "--set 'network.failures=[{ kind = \"partition\", groups = [[0]], at = 300 }]' --set algorithm.step=0.003";
    lab.run("touched", &format!("{split} --set stop.residual=0.2")).ok();
    assert_eq!(lab.runs("touched")[0]["stopped_by"], "target");
    let table = lab
        .sh(&format!(
            "dinosim stress s.toml --out out {split} --target 0.2 --vary network.loss.p=0..0.1"
        ))
        .ok()
        .out;
    assert!(table.contains("never"), "{table}");
}

#[test]
fn a_plain_run_calls_a_difference_only_where_its_trials_show_one() {
    let lab =
        Lab::with(&STUDY.replace(
            "0.01 }",
            "0.01 }, { name = 'sparse-tracking', label = 'slow', step = 0.003 }",
        ));
    assert!(lab.run("few", "--set trials=3").ok().out.contains("too few trials"));
    let table = lab.run("many", "--set trials=8").ok().out;
    assert!(table.contains("ratio to best") && !table.contains("too few"), "{table}");
    let times: Vec<f64> =
        lab.runs("many").iter().map(|run| run["time"].as_f64().unwrap()).collect();
    let ratio =
        ((0..8).map(|trial| (times[8 + trial] / times[trial]).ln()).sum::<f64>() / 8.0).exp();
    let cell =
        table.lines().find(|line| line.starts_with("slow")).unwrap().rsplit("  ").next().unwrap();
    let printed: f64 = cell.split(' ').next().unwrap().parse().unwrap();
    assert!((printed / ratio - 1.0).abs() < 0.05, "{ratio}: {table}");
}

#[test]
fn an_outcome_that_is_not_monotone_is_marked_and_the_standard_faults_all_run() {
    let lab = Lab::with(&STUDY.replace("3000", "600"));
    assert!(
        lab.sh("dinosim stress s.toml --out a --target 1e-8 --vary algorithm.step=0..1")
            .ok()
            .out
            .contains("not monotone")
    );
    lab.sh("dinosim stress s.toml --out b --target 1e-4").ok();
    assert_eq!(lab.rows("b/stress.csv").len(), 7);
}

#[test]
fn each_experiment_gives_the_same_bytes_on_any_threads_and_after_a_kill_and_keeps_its_limit() {
    let lab = Lab::with(&STUDY.replace(
        "name = 'sparse-tracking'",
        &format!("label = '''{HOSTILE}''', name = 'push-diging'"),
    ));
    for (command, file) in [
        ("why", "why.json"),
        ("tune", "tuned.toml"),
        ("stress --target 1e-3 --tune --vary network.loss.p=0..0.1", "stress.csv"),
    ] {
        let start = format!(
            "dinosim {command} s.toml --set 'network.loss={{ kind = \"bernoulli\", p = 0.05 }}'"
        );
        lab.sh(&format!("rm -rf a b; {start} --out a --threads 1; {start} --out b --threads 3"))
            .ok()
            .says(&["plans about"]);
        let kept = lab.sh("ls -i b/runs/000000.run").out;
        lab.sh(&format!("rm b/{file} b/runs/*[3-6].run; {start} --out b")).ok();
        assert_eq!(lab.sh("ls -i b/runs/000000.run").out, kept);
        assert_eq!(lab.read(&format!("a/{file}")), lab.read(&format!("b/{file}")));
        assert!(!lab.read("a/report.html").contains("<script"));
        lab.sh(&format!("{start} --out c --set limits.runs=5")).refused(&["limits.runs"]);
        lab.sh("dinosim run s.toml --out a").refused(&["another scenario"]);
    }
}
