//! Given starts, budgets and targets, and what is drawn from the columns.

use dinosim_tests::Lab;
use serde_json::Value;

const STILL: &str = r#"
rounds = 1
init = { kind = "file", path = "start.csv" }
objective = { name = "average", dim = 2 }
network = { agents = 3, loss = { kind = "bernoulli", p = 1 } }
algorithm = [{ name = "dgd", step = 0 }]
"#;

const CLASSIFIER: &str = r#"
rounds = 2000
objective = { name = "logistic-regression", samples = 30, dim = 5, mu = 0.1 }
network = { agents = 6, topology = { kind = "ring", symmetric = true } }
algorithm = [{ name = "nids", step = "0.5 / L" }, { name = "gt-saga", step = "0.2 / L", batch = 2 }]
"#;

fn states(lab: &Lab) -> Vec<f64> {
    lab.run("out", "--no-report").ok();
    let rows = lab.rows("out/states.csv");
    rows.iter().flat_map(|row| ["x0", "x1"].map(|name| row[name].parse().unwrap())).collect()
}

#[test]
fn a_start_is_read_as_people_save_it() {
    let lab = Lab::with(STILL);
    for text in [
        "1.5,2\n3,4\n5,6\n",
        "\u{feff}a;b\r\n1,5;2\r\n3;4\r\n5;6\r\n",
        "agent,x1,x0\n2,6,5\n0,2,1.5\n1,4,3\n",
        ",0,1\n0,1.5,2\n1,3,4\n2,5,6\n",
        "label,trial,agent,x0,x1,seed\na,0,0,1.5,2,7\na,0,1,3,4,7\na,0,2,5,6,7\n",
    ] {
        lab.write("start.csv", text);
        assert_eq!(states(&lab), [1.5, 2.0, 3.0, 4.0, 5.0, 6.0], "{text}");
    }
    lab.write("start.csv", "7\n8\n");
    assert_eq!(states(&lab), [7.0, 8.0, 7.0, 8.0, 7.0, 8.0]);
    lab.write("start.csv", "7\n9\n");
    lab.sh("dinosim run s.toml --out out").refused(&["another scenario"]);
    for (text, words) in [
        ("1,2,3\n4,5,6\n", "transpose"),
        ("1,nan\n", "line 1"),
        ("agent,x0,x1\n0,1,\n1,2,\n2,3,\n", "start.csv"),
        ("agent,x0,x1\n0,1,2\n0,1,2\n2,1,2\n", "one row"),
    ] {
        lab.write("start.csv", text);
        lab.run("other", "").refused(&[words]);
    }
}

#[test]
fn a_uniform_start_fills_its_range() {
    let lab = Lab::with(
        &STILL
            .replace(r#""file", path = "start.csv""#, "'uniform', min = 2, max = 5")
            .replace("agents = 3", "agents = 100"),
    );
    let starts = states(&lab);
    assert!(starts.iter().all(|x| (2.0..5.0).contains(x)));
    assert!((starts.iter().sum::<f64>() / 200.0 - 3.5).abs() < 0.2);
    lab.run("out", "--set init.max=1").refused(&["max"]);
}

#[test]
fn a_run_ends_in_the_first_round_that_meets_its_target_or_budget() {
    let lab = Lab::with(CLASSIFIER);
    lab.run("whole", "--set record.every=1 --no-report").ok();
    let rows = lab.rows("whole/metrics.csv");
    for (column, bound, rises, ending) in [
        ("objective_gap", 1e-6, false, "target"),
        ("gradient_norm", 1e-3, false, "target"),
        ("accuracy", 0.7, true, "target"),
        ("epochs", 7.0, true, "budget"),
        ("gradients", 100.0, true, "budget"),
    ] {
        lab.run("out", &format!("--no-report --set stop.{column}={bound}")).ok();
        for run in lab.runs("out") {
            let own = rows.iter().filter(|row| run["label"] == *row["label"]);
            let values = own.map(|row| row[column].parse::<f64>().unwrap());
            let first = values
                .enumerate()
                .find(|&(_, value)| if rises { value >= bound - 1e-9 } else { value <= bound });
            assert_eq!(run["round"], first.unwrap().0, "{column}");
            assert_eq!(run["stopped_by"], ending);
        }
    }
    lab.run("out", "--set stop.accuracy=70").refused(&["accuracy"]);
    lab.run("out", "--set 'objective={name=\"average\"}' --set stop.accuracy=0.7")
        .refused(&["no `accuracy`"]);
}

#[test]
fn a_budget_holds_where_a_time_unit_has_many_rounds() {
    let lab = Lab::with(&format!("{CLASSIFIER}stop.epochs = 10"));
    for kind in ["barrier", "async"] {
        lab.run("out", &format!("--set timing.kind={kind} --set timing.period=0.001")).ok();
        for run in lab.runs("out") {
            assert!((9.999..11.0).contains(&run["epochs"].as_f64().unwrap()), "{run}");
        }
    }
    lab.sh("dinosim tune s.toml --out tuned --target 1e-12 --set 'objective={name=\"average\"}' --set 'algorithm=[{name=\"nids\", step=0.5}]'")
        .ok()
        .prints(&["a larger budget"]);
}

#[test]
fn residuals_from_other_starts_or_optima_are_warned_of() {
    let lab = Lab::with(CLASSIFIER);
    lab.run("out", "--set algorithm.0.init=normal").ok().says(&["relative to its own start"]);
    let crash = "--set 'network.failures=[{kind=\"crash\", agent=1, at=2}]'";
    lab.run("out", &format!("{crash} --set algorithm.0.name=centralised"))
        .ok()
        .says(&["keeps the data of an agent that leaves"]);
}

#[test]
fn why_offers_no_fix_that_misses_the_accuracy() {
    let lab = Lab::with(
        "rounds = 200\nstop.accuracy = 0.99\nnetwork.agents = 6\n\
         objective = { name = 'logistic-regression', samples = 20, dim = 3 }\n\
         algorithm = [{ name = 'dgd', step = '1 / L' }]",
    );
    lab.sh("dinosim why s.toml --out why").ok().prints(&["no fix", "more than the minimiser"]);
    let found: Value = serde_json::from_str(&lab.read("why/why.json")).unwrap();
    assert!(found["algorithms"][0]["fix"].is_null());
}

#[test]
fn why_and_tune_take_the_scenario_s_target_and_budget() {
    let lab = Lab::with(CLASSIFIER);
    lab.sh("dinosim why s.toml --out gap --set stop.objective_gap=1e-4")
        .ok()
        .prints(&["nothing to explain"]);
    lab.sh("dinosim why s.toml --out short --set stop.epochs=20").ok();
    let found: Value = serde_json::from_str(&lab.read("short/why.json")).unwrap();
    assert_eq!(found["algorithms"][0]["causes"][0], "stop.epochs");
    lab.sh("dinosim tune s.toml --out tuned --set stop.objective_gap=1e-4 --by epochs")
        .ok()
        .prints(&["`objective_gap` at most 1.00e-4", "epochs"]);
}

#[test]
fn a_report_draws_formulas_and_swept_keys() {
    let lab = Lab::with(&format!(
        "{CLASSIFIER}stop.residual = 1e-3\nsweep = {{ 'network.agents' = [3, 6, 24] }}"
    ));
    lab.run("out", "--no-report").ok();
    lab.sh("dinosim report out --x 'round+gradients' --x 'round*gradients' --x network.agents --y round").ok();
    assert!(lab.read("out/round-round_gradients.svg").contains("round+gradients"));
    assert!(lab.read("out/round-network_agents.svg").contains("round, at the residual 1.00e-3"));
    assert_eq!(lab.sh("ls out/*round_gradients.svg").out.lines().count(), 2);
    lab.sh("dinosim report out --x '2 round'").refused(&["no column"]);
    lab.sh("dinosim report out --x '2 * (round'").refused(&["`)` is missing"]);
}
