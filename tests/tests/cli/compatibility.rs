//! What was stored or written against format version 1 must open in every later release.

use dinosim_tests::Lab;
use serde_json::Value;

const FIXTURE: &str = "tests/fixtures/format-1";

/// Whether `new` has all the fields of `old`, with their values.
fn keeps(old: &Value, new: &Value) -> bool {
    match old {
        Value::Object(fields) => fields.iter().all(|(field, value)| keeps(value, &new[field])),
        _ => old == new,
    }
}

#[test]
fn a_results_folder_is_drawn_and_merged_whole() {
    let lab = Lab::copy_of(FIXTURE);
    let table = lab.sh("dinosim report results; dinosim merge results --out merged").ok().out;
    assert!(table.contains("diverged") && lab.path("results/outages.svg").exists());
    // Later releases may add columns and fields, but must keep these.
    for file in ["metrics.csv", "states.csv"] {
        let old = lab.rows(&format!("results/{file}"));
        let new = lab.rows(&format!("merged/{file}"));
        assert!(
            old.len() == new.len()
                && old
                    .iter()
                    .zip(&new)
                    .all(|(old, new)| old.iter().all(|(column, cell)| new[column] == *cell))
        );
    }
    for (old, new) in lab.runs("results").iter().zip(lab.runs("merged")) {
        assert!(keeps(old, &new));
    }
}

#[test]
fn its_stored_scenario_meets_the_same_events_and_numbers_again() {
    let lab = Lab::copy_of(FIXTURE);
    lab.sh("dinosim run results/scenario.toml --out again").ok();
    for (old, new) in lab.runs("results").iter().zip(lab.runs("again")) {
        assert!(keeps(&old["messages"], &new["messages"]) && old["status"] == new["status"]);
        assert!(
            (old["residual"].as_f64().unwrap() / new["residual"].as_f64().unwrap() - 1.0).abs()
                < 1e-9
        );
    }
}

#[test]
fn a_c_plugin_with_every_function_builds_from_its_own_header_and_runs() {
    let lab = Lab::copy_of(FIXTURE);
    lab.sh("cd plugin; cc -shared -fPIC plugin.c -o plugin.so; dinosim plugin check plugin.so; dinosim run scenario.toml --out ../out").ok();
    let runs = lab.runs("out");
    assert!(runs.iter().all(|run| run["residual"].as_f64().unwrap() < 1e-12
        && (run["first"].as_f64().unwrap() - 3.0).abs() < 1e-12));
    assert!(
        runs[0]["optimum"]["x"] == serde_json::json!([3.0, 3.0])
            && runs[0]["data"] == "points on a line"
    );
    assert!(lab.sh("dinosim check plugin/scenario.toml").ok().out.contains("L = 1 and μ = 1"));
}

#[test]
fn a_newer_format_is_refused_and_not_misread() {
    let lab = Lab::copy_of(FIXTURE);
    lab.write(
        "results/manifest.json",
        lab.read("results/manifest.json").replace("\"format\": 1", "\"format\": 99"),
    );
    lab.sh("dinosim report results").refused(&["format 99", "newer"]);
}

#[test]
fn shipped_scenarios_keep_the_events_and_the_numbers_of_the_first_release() {
    let lab = Lab::copy_of("tests/fixtures/released");
    for name in [
        "fig1a",
        "dead-agent",
        "straggler",
        "digraph-methods",
        "undirected-methods",
        "every-method",
    ] {
        lab.sh(&format!("dinosim run {name}.toml --out {name} --no-report")).ok();
        let expected = lab.rows(&format!("{name}.csv"));
        assert_eq!(expected.len(), lab.runs(name).len());
        for (old, new) in expected.iter().zip(lab.runs(name)) {
            assert!(
                ["events", "bits", "messages_sent", "messages_lost"].iter().all(|count| old
                    [*count]
                    .parse()
                    .ok()
                    == new[count].as_u64()),
                "{old:?}"
            );
            let residual: f64 = old["residual"].parse().unwrap();
            // There `q-de-dgd` does not converge, and its quantiser magnifies the last bit.
            let is_chaotic = name == "fig1a" && old["label"].starts_with("q-de-dgd");
            let tolerance = if is_chaotic { 0.25 } else { 1e-7 };
            assert!(
                (new["residual"].as_f64().unwrap() - residual).abs()
                    <= 1e-12 + tolerance * residual,
                "{old:?}: {}",
                new["residual"]
            );
        }
    }
}

#[test]
fn a_program_with_its_own_agents_builds_and_equals_the_one_on_the_toolkit() {
    let lab = Lab::default();
    for program in ["released_momentum_push", "momentum_push"] {
        let program_path = dinosim_tests::built().join("examples").join(program);
        lab.sh(&format!(
            "'{}' run \"$ROOT/examples/momentum_push.toml\" --out {program} --set rounds=60",
            program_path.display()
        ))
        .ok();
    }
    let [old, new] = ["released_momentum_push", "momentum_push"].map(|out| {
        lab.runs(out).into_iter().find(|run| run["algorithm"] == "momentum-push").unwrap()
    });
    assert_eq!((&old["bits"], &old["events"]), (&new["bits"], &new["events"]));
    assert!(
        (old["residual"].as_f64().unwrap() / new["residual"].as_f64().unwrap() - 1.0).abs() < 1e-10
    );
    assert!(old["ledger"].is_null() && new["ledger"]["quantity"] == "push-sum mass");
}

#[test]
fn values_that_python_stored_in_the_first_format_give_the_same_numbers() {
    let lab = Lab::copy_of("tests/fixtures/python-1");
    lab.sh("dinosim report code; dinosim run values/scenario.toml --out again").ok();
    let [old, new] = ["values", "again"].map(|out| lab.runs(out)[0].clone());
    assert!(keeps(&old["messages"], &new["messages"]));
    assert!((old["residual"].as_f64().unwrap() - new["residual"].as_f64().unwrap()).abs() < 1e-13);
}

#[test]
fn the_files_of_the_experiments_keep_their_first_fields() {
    let lab = Lab::copy_of("tests/fixtures/python-1");
    lab.sh("dinosim run tune/tuned.toml --out tuned; dinosim why why/scenario.toml --out why2")
        .ok();
    lab.sh("dinosim stress stress/scenario.toml --out stress2 --target 1e-3 --vary network.loss.p=0..1").ok();
    let [old, new] = ["why", "why2"].map(|out| {
        serde_json::from_str::<serde_json::Value>(&lab.read(&format!("{out}/why.json")))
                .unwrap()["algorithms"][0]
                .clone()
    });
    assert!(old.as_object().unwrap().keys().all(|field| new.get(field).is_some()));
    assert_eq!(old["causes"], new["causes"]);
    let [old, new] =
        ["stress", "stress2"].map(|out| lab.rows(&format!("{out}/stress.csv")).remove(0));
    assert!(old.keys().all(|column| new.contains_key(column)));
}
