//! `dinosim why`, on scenarios whose cause is known.

use dinosim_tests::{Lab, root};
use serde_json::Value;

/// Each planted cause: its key, the method that it hurts, and its lines under `[network]`, `[timing]` and the algorithm.
const PLANTS: [(&str, &str, [&str; 3]); 14] = [
    ("network.loss", "push-diging", ["loss = { kind = 'bernoulli', p = 0.1 }", "", ""]),
    (
        "network.loss",
        "diging",
        ["loss = { kind = 'gilbert-elliott', to_bad = 0.05, to_good = 0.3 }", "", ""],
    ),
    (
        "network.failures[1]",
        "sparse-tracking",
        ["{ kind = 'partition', groups = [[0, 1, 2]], at = 4 }", "", ""],
    ),
    ("network.failures[1]", "sparse-tracking", ["{ kind = 'crash', agent = 1, at = 9 }", "", ""]),
    (
        "network.failures[1]",
        "push-diging",
        ["{ kind = 'crash', agent = 2, at = 9, until = 15, keep_state = false }", "", ""],
    ),
    ("network.failures[1]", "diging", ["{ kind = 'flap', mean_up = 5, mean_down = 2 }", "", ""]),
    ("network.detection", "push-diging", ["detection = 3", "", ""]),
    ("network.noise", "diging", ["noise = { std = 1e-3 }", "", ""]),
    ("network.latency", "sparse-tracking", ["latency = 150", "", ""]),
    (
        "timing.slowdown",
        "sparse-tracking",
        ["", "kind = 'async'\nslowdown = [{ agent = 3, factor = 200 }]", ""],
    ),
    ("compressor", "q-de-dgd", ["", "", "compressor = { kind = 'rand-k', keep = 1 }"]),
    ("gradient_noise", "sparse-tracking", ["", "", "gradient_noise = { std = 0.1 }"]),
    ("step", "sparse-tracking", ["", "", "step = 4"]),
    ("step", "push-diging", ["", "", "step = 2e-5"]),
];

/// The plant among faults that its method tolerates.
fn scenario(seed: usize) -> (&'static str, String) {
    let (cause, method, [network, timing, own]) = PLANTS[seed % PLANTS.len()];
    let mut harmless =
        vec![format!("latency = {{ kind = 'uniform', min = 0, max = 0.{} }}", 1 + seed % 8)];
    let mut failures = vec!["{ kind = 'flap', mean_up = 30, mean_down = 2, symmetric = true }"];
    match method {
        "sparse-tracking" => {
            harmless.push(format!("loss = {{ kind = 'bernoulli', p = 0.{} }}", 1 + seed % 2))
        }
        "q-de-dgd" => failures.clear(),
        // A link that goes down under a message loses it.
        _ => harmless.clear(),
    }
    failures.extend(network.starts_with('{').then_some(network));
    harmless.retain(|line| line[..4] != network[..network.len().min(4)]);
    harmless.extend((!network.starts_with('{')).then(|| network.to_owned()));
    let topology = ["'erdos-renyi', p = 0.6, symmetric = true", "'torus'", "'complete'"][seed % 3];
    let step = if own.starts_with("step") { "" } else { "step = 0.03" };
    let text = format!(
        "seed = {seed}\ntrials = {}\nrounds = 1500\nobjective = {{ name = 'linear-regression', samples = 10, dim = 6, heterogeneity = 0.3 }}\n\
         [network]\nagents = 9\ntopology = {{ kind = {topology} }}\nfailures = [{}]\n{}\n[timing]\n{timing}\n[[algorithm]]\nname = '{method}'\n{step}\n{own}\n",
        1 + seed % 3,
        failures.join(", "),
        harmless.join("\n")
    );
    (cause, text)
}

fn why(lab: &Lab, arguments: &str) -> Value {
    lab.sh(&format!("dinosim why s.toml --force --out why {arguments}")).ok();
    serde_json::from_str::<Value>(&lab.read("why/why.json")).unwrap()["algorithms"][0].clone()
}

fn fixture(name: &str) -> Lab {
    Lab::with(
        &std::fs::read_to_string(root().join(format!("tests/fixtures/why/{name}.toml"))).unwrap(),
    )
}

/// A plain run with the fix's options has the median that `why` gave for it.
fn assert_fix_gives_its_number(lab: &Lab, found: &Value) {
    assert_eq!(found["fix"], found["mend"]);
    let Some(changes) = found["fix"]["set"].as_array() else { return };
    let words: String =
        changes.iter().map(|change| format!(" --set '{}'", change.as_str().unwrap())).collect();
    lab.run("fixed", &format!("--no-report {words}")).ok();
    let metric = found["metric"].as_str().unwrap();
    let mut values: Vec<f64> =
        lab.runs("fixed").iter().map(|run| run[metric].as_f64().unwrap()).collect();
    values.sort_by(f64::total_cmp);
    let middle = values[(values.len() - 1) / 2]..=values[values.len() / 2];
    assert!(middle.contains(&found["fix"]["residual"].as_f64().unwrap()), "{values:?}: {found:#}");
}

#[test]
fn the_planted_cause_is_named_first_and_the_fix_does_what_it_says() {
    for seed in 0..3 * PLANTS.len() {
        let (cause, text) = scenario(seed);
        let lab = Lab::with(&text);
        let found = why(&lab, "");
        assert_eq!(found["causes"][0], cause, "{text}\n{found:#}");
        // The flapping at place 0 is harmless, except to agents that learn of it late.
        let blames_flapping =
            found["causes"].as_array().unwrap().contains(&"network.failures[0]".into());
        assert_eq!(blames_flapping, cause == "network.detection", "{text}\n{found:#}");
        assert_fix_gives_its_number(&lab, &found);
    }
}

#[test]
fn causes_that_are_known_from_theory_are_named_and_no_others() {
    let mut files: Vec<_> =
        root().join("tests/fixtures/why").read_dir().unwrap().flatten().collect();
    files.sort_by_key(|file| file.path());
    assert_eq!(files.len(), 27);
    for file in files {
        let text = std::fs::read_to_string(file.path()).unwrap();
        let listed = |start: &str| {
            let line = text.lines().find_map(|line| line.strip_prefix(start));
            line.into_iter().flat_map(|line| line.split(", ")).collect::<Vec<_>>()
        };
        let [known, allowed] = ["# causes: ", "# may add: "].map(listed);
        let lab = Lab::with(&text);
        let found = why(&lab, "");
        let named: Vec<&str> =
            found["causes"].as_array().unwrap().iter().flat_map(Value::as_str).collect();
        assert!(
            known.iter().all(|cause| named.contains(cause))
                && named.iter().all(|cause| known.contains(cause) || allowed.contains(cause)),
            "{text}\n{found:#}"
        );
        assert_fix_gives_its_number(&lab, &found);
    }
}

#[test]
fn a_fix_keeps_what_it_does_not_name_and_waits_for_slow_links() {
    let fix = |name: &str| {
        let found = why(&fixture(name), "");
        (found["fix"]["set"].to_string(), found["fix"]["residual"].as_f64().unwrap())
    };
    let (set, residual) = fix("noise-and-loss");
    assert!(set.contains("gradient_noise") && residual > 1e-5, "{set}: {residual}");
    let (set, residual) = fix("slow-links");
    assert!(set.contains("barrier") && residual < 1e-14, "{set}: {residual}");
}

#[test]
fn steps_that_differ_by_agent_are_fixed_with_a_common_one() {
    let lab = Lab::with(
        "rounds = 600\nnetwork.agents = 6\nalgorithm = [{ name = 'nids', step = '1 / L_i' }]\n\
         objective = { name = 'linear-regression', samples = 20, dim = 3, heterogeneity = 1 }",
    );
    let found = why(&lab, "");
    assert_eq!(found["causes"][0], "step");
    assert_eq!(found["fix"]["set"][0], r#"algorithm.0.step.formula="1 / L""#);
    assert_fix_gives_its_number(&lab, &found);
}

#[test]
fn a_run_that_has_reached_another_minimiser_has_converged() {
    let lab = fixture("many-minimisers");
    let found = why(&lab, "--set rounds=20000");
    assert!(found["outcome"] == "holds" && found["metric"] == "objective_gap", "{found:#}");
    let found = why(&lab, "--set algorithm.step=0.2");
    assert!(found["causes"][0] == "step" && found["metric"] == "objective_gap", "{found:#}");
}

#[test]
fn a_sound_run_has_no_cause_and_a_short_one_has_its_horizon() {
    let lab = Lab::with(&scenario(12).1);
    let sound = why(&lab, "--set algorithm.step=0.03");
    assert!(sound["causes"] == serde_json::json!([]) && sound["mend"].is_null(), "{sound:#}");
    let short = why(&lab, "--set algorithm.step=0.08 --set rounds=10");
    assert!(short["causes"][0] == "rounds" || short["causes"][0] == "step", "{short:#}");
}

#[test]
fn loss_is_not_blamed_for_the_floor_of_a_constant_step() {
    let found = why(
        &Lab::with(&scenario(12).1),
        "--set algorithm.name=robust-surplus --set algorithm.step=0.05 --set rounds=4000",
    );
    assert_eq!(found["causes"], serde_json::json!(["step"]), "{found:#}");
}

#[test]
fn it_says_when_each_fault_is_enough_and_when_two_hurt_only_together() {
    let both = why(&Lab::with(&scenario(0).1), "--set network.noise.std=0.01");
    assert!(both["explanation"].as_str().unwrap().contains("alone is enough"), "{both:#}");
    let together = why(&Lab::with(&scenario(6).1), "");
    assert!(together["explanation"].as_str().unwrap().contains("only together"), "{together:#}");
}
