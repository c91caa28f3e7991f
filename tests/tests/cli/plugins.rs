//! Real dynamic libraries: new ones, the worked examples, and broken ones.

use dinosim_tests::{Lab, built, library, root};

const BUILD: &str = "cc -O1 -shared -fPIC plugin.c -o plugin.so -lm";
const GRADIENT: &str = "out[m] = r / hypot(p->delta, r);";

/// The C template with one change, built as `plugin.so`.
fn c_plugin(from: &str, to: &str) -> Lab {
    let lab = Lab::default();
    lab.sh("dinosim plugin new . --lang c").ok();
    assert!(lab.read("plugin.c").contains(from));
    lab.write("plugin.c", lab.read("plugin.c").replace(from, to));
    lab.write(
        "s.toml",
        lab.read("scenario.toml")
            .lines()
            .map(|line| if line.starts_with("plugin") { "plugin = 'plugin.so'" } else { line })
            .collect::<Vec<_>>()
            .join("\n"),
    );
    lab.sh(BUILD).ok();
    lab
}

#[test]
fn a_new_plugin_builds_and_runs_by_its_own_readme_and_a_rust_panic_is_a_report() {
    let lab = Lab::default();
    for (language, folder) in [("c", "my C"), ("rust", "1st-try")] {
        lab.sh(&format!("dinosim plugin new '{folder}' --lang {language}")).ok();
        let readme = lab.read(&format!("{folder}/README.md"));
        lab.sh(&format!(
            "export CARGO_NET_OFFLINE=true; cd '{folder}'\n{}",
            readme.split("```").nth(1).unwrap().trim_start_matches("sh")
        ))
        .ok();
        assert!(lab.runs(&format!("{folder}/results"))[0]["residual"].as_f64().unwrap() < 1e-8);
    }
    lab.sh("dinosim plugin new 1st-try").refused(&["not an empty folder"]);
    let source = lab.read("1st-try/src/lib.rs");
    assert!(!source.contains("unsafe") && !lab.read("1st-try/Cargo.lock").contains("faer"));

    let run = |more: &str| {
        lab.sh(&format!("cd 1st-try; cargo build --release --offline; dinosim run scenario.toml --out results --force {more}"))
    };
    run("--set objective.detla=2").refused(&["`detla` is not a parameter", "delta, dim"]);
    run("--set objective.delta=-1").refused(&["`delta` must be above 0"]);
    let trap = "assert!(agent != 3 || self.delta < 2.0 || x[0] != 0.25, \"boom\");\nfor ((out";
    lab.write("1st-try/src/lib.rs", source.replace("for ((out", trap).replace("fn dim(", "fn start(&self, _: usize) -> Result<Option<Vec<f64>>> { Ok(Some(vec![0.25; 4])) }\nfn dim("));
    let changes = "--set init=objective --set 'sweep.objective.delta=[1, 3]' --set algorithm.1.name=dgd --set algorithm.0.name=sparse-surplus";

    run(changes).refused(&[
        "agent 3, round 1",
        "a panic in src/lib.rs",
        "boom",
        "2 of 4 runs failed",
    ]);
    assert_eq!(lab.runs("1st-try/results").len(), 2);
}

#[test]
fn the_worked_examples_pass_the_check_and_converge() {
    let lab = Lab::copy_of("examples");
    lab.sh("cd l1-plugin; cc -Wall -Wextra -Werror -O2 -shared -fPIC -I \"$ROOT/plugins/include\" l1.c -o libl1.so -lm").ok();
    for (example, library, bound) in [
        ("huber", library("huber_plugin"), 1e-9),
        ("l1", lab.path("l1-plugin/libl1.so").display().to_string(), 0.02),
    ] {
        lab.sh(&format!("dinosim plugin check '{library}'; dinosim run {example}-plugin/scenario.toml --out {example} --set 'objective.plugin={library}'")).ok();
        let run = &lab.runs(example)[0];
        assert!(
            run["residual"].as_f64().unwrap() < bound
                && run["optimum"]["method"].as_str().unwrap().contains("L-BFGS"),
            "{run}"
        );
        assert!(
            (1e-17..bound).contains(&run["optimum"]["residual_floor"].as_f64().unwrap()),
            "{run}"
        );
    }
    assert!(lab.runs("huber")[0]["distance_to_truth"].as_f64().unwrap() < 0.3);
}

#[test]
fn a_library_that_cannot_be_used_is_refused_with_the_cause() {
    for (from, to, words) in [
        (
            "*dinosim_plugin_entry(void) {",
            "*other(void) {",
            &["`dinosim_plugin_entry` is missing"][..],
        ),
        (
            GRADIENT,
            "extern double nowhere(double); out[m] = nowhere(r);",
            &["cannot be loaded", "nowhere"],
        ),
        ("= DINOSIM_ABI_VERSION", "= 99", &["ABI version 99", "version 1"]),
        ("= sizeof plugin", "= 8", &["sizeof(dinosim_plugin)"]),
        ("plugin.gradient = gradient;", "", &["`gradient` is NULL"]),
        ("return &plugin;", "return NULL;", &["returned NULL"]),
        ("return ((const pull *)self)->dim;", "return 0;", &["dimension is 0"]),
        (
            "return ((const pull *)self)->dim;",
            "return (size_t)-1;",
            &["dimension is 18446744073709551615"],
        ),
        ("delta <= 0", "1", &["rejects its parameters", "`delta` above 0"]),
    ] {
        let lab = c_plugin(from, to);
        lab.run("out", "").refused(words).says(&["s.toml, line", "plugin.so"]);
        lab.sh("dinosim plugin check plugin.so").refused(words);
    }
    let lab = c_plugin(GRADIENT, GRADIENT);
    lab.run("out", "--set objective.dim=five").refused(&["`dim` must be a number"]);
    lab.run("out", "--set algorithm.batch=2").refused(&["no `batch_gradient`"]);
    let whole = std::fs::read(lab.path("plugin.so")).unwrap();
    for length in [10, 200, 5000, whole.len() - 3000] {
        lab.write("plugin.so", &whole[..length]);
        lab.run("out", "").refused(&["plugin.so", "truncated"]);
    }
    lab.run("out", "--set objective.plugin=plugin.c").refused(&["not a shared library"]);
    lab.run("out", "--set objective.plugin=none.so").refused(&["none.so", "build the plugin"]);
}

#[test]
fn the_check_reports_each_kind_of_fault() {
    for (to, words) in [
        (
            "out[m] = (agent == 2 ? 1.001 : 1) * r / hypot(p->delta, r);",
            &["agent 2's gradient", "finite differences"][..],
        ),
        ("out[m] = r / hypot(p->delta, r); out[m + 1] = 0;", &["past its buffer", "out[4]"]),
        ("out[m] += r;", &["does not set out[0]"]),
        ("out[m] = r / hypot(p->delta, r) + 1e-19 * rand();", &["not deterministic"]),
        ("out[m] = *(volatile double *)8;", &["buffers", "crashed", "SIGSEGV"]),
        ("exit(0);", &["crashed"]),
        ("for (volatile int forever = 1; forever;) {}", &["hangs"]),
    ] {
        c_plugin(GRADIENT, to).sh("dinosim plugin check plugin.so --timeout 2").refused(words);
    }
}

#[test]
fn in_mid_run_an_error_code_names_agent_and_round_and_a_nan_is_a_divergence() {
    // With a step of 0 the agents stay at 0.5. The solver starts there, and the observer takes the
    // gradient's norm at time 0. So the eighth gradient is that of round 6.
    let trap = |action: &str| {
        format!(
            "static int calls; if (agent == 5 && m == 0 && fabs(x[0] - 0.5) < 1e-9 && ++calls == 8) {{ {action} }} else {GRADIENT}"
        )
    };
    let run = |action: &str| {
        let lab = c_plugin(GRADIENT, &trap(action));
        let start = "static int start(const void *s, size_t a, double *out) { for (int m = 0; m < 4; m++) out[m] = 0.5; return 0; }\nconst dinosim_plugin *dinosim";
        lab.write(
            "plugin.c",
            lab.read("plugin.c")
                .replace("const dinosim_plugin *dinosim", start)
                .replace("return &plugin;", "plugin.start = start; return &plugin;"),
        );
        let changes = "--threads 1 --set record.every=1000000 --set init=objective --set algorithm.step.scale=0 --set algorithm.0.name=sparse-surplus";
        (lab.sh(&format!("{BUILD}; dinosim run s.toml --out out {changes}")), lab)
    };
    let (ended, lab) = run("strcpy(error, \"out of cheese\"); return 42;");
    ended.refused(&["sparse-surplus, trial 0: agent 5, round 6", "code 42: out of cheese"]);
    assert!(
        lab.runs("out").len() == 1 && lab.read("out/summary.json").contains("\"complete\": false")
    );
    let (ended, lab) = run("out[m] = NAN;");
    ended.ok().says(&["agent 5's gradient was NaN or infinite in round 6"]);
    assert_eq!(
        lab.runs("out").iter().map(|run| run["status"].as_str().unwrap()).collect::<Vec<_>>(),
        ["diverged", "completed"]
    );
}

#[test]
fn a_wrong_optimum_is_noticed_and_a_rough_one_makes_no_run_diverge() {
    let wrong = "static int optimum(const void *s, const uint8_t *m, double *out) { for (int k = 0; k < 4; k++) out[k] = 1; return 0; }\nconst dinosim_plugin *dinosim";
    let lab = c_plugin("const dinosim_plugin *dinosim", wrong);
    lab.run("out", "--set optimum.evaluations=6 --set init=zeros")
        .ok()
        .says(&["residual is left empty"]);
    assert!(
        lab.runs("out").iter().all(|run| run["status"] == "completed" && run["residual"].is_null())
    );
    lab.write(
        "plugin.c",
        lab.read("plugin.c")
            .replace("return &plugin;", "plugin.optimum = optimum; return &plugin;"),
    );
    lab.sh(&format!("{BUILD}; dinosim plugin check plugin.so")).refused(&["no minimiser"]);
    lab.run("out", "").ok().says(&["x* is not the minimiser"]);
}

#[test]
fn a_user_s_own_algorithm_runs_beside_the_built_in_ones() {
    assert!(
        std::fs::read_to_string(root().join("examples/momentum_push.rs")).unwrap().lines().count()
            < 60
    );
    let lab = Lab::copy_of("examples");
    let run = |more: &str| {
        lab.sh(&format!(
            "'{}' run momentum_push.toml --force --out out --set trials=1 {more}",
            built().join("examples/momentum_push").display()
        ))
    };
    run("").ok();
    assert!(
        lab.read("out/report.html").contains("momentum-push")
            && lab.runs("out")[0]["residual"].as_f64().unwrap() < 0.01
    );
    run("--set algorithm.beta=0").ok();
    let residuals: Vec<f64> =
        lab.runs("out").iter().map(|run| run["residual"].as_f64().unwrap()).collect();
    assert!(
        (residuals[0] / residuals[1] - 1.0).abs() < 1e-9,
        "without momentum it is gradient-push"
    );
    run("--set algorithm.beta=2").refused(&["from 0 to 1"]);
}

#[test]
fn a_library_is_found_under_any_systems_name_and_its_changes_are_seen() {
    let lab = Lab::default();
    let build = |level| format!("cc -O{level} -shared -fPIC mine/plugin.c -o mine/libmine.so -lm");
    let run = "dinosim run mine/scenario.toml --out out --no-report";
    lab.sh(&format!("dinosim plugin new mine --lang c; {}; {run}", build(0))).ok();
    assert!(lab.read("mine/scenario.toml").contains("plugin = \"mine\""));
    assert!(lab.read("out/scenario.toml").contains("/mine/libmine.so"));
    for name in ["libmine.so", "libmine.dylib", "mine.dll"] {
        lab.sh(&format!("{run} --set objective.plugin={name}")).ok().says(&["finished earlier"]);
    }
    lab.sh("dinosim plugin check mine/mine").ok();
    lab.sh(&format!("{}; {run}", build(2))).refused(&["libmine.so has changed"]);
    // A file of the very name is never passed over for another.
    lab.write("mine/libmine.dylib", "text");
    lab.sh("dinosim plugin check mine/libmine.dylib").refused(&["not a shared library"]);
}

#[test]
fn a_wrong_gradient_in_c_gets_a_warning_from_run_check_and_why() {
    let lab = Lab::default();
    lab.sh("dinosim plugin new . --lang c").ok();
    lab.write("s.toml", "rounds = 900\nobjective.plugin = 'p.so'\nnetwork.agents = 5\nalgorithm = [{ name = 'diging', step = 0.1 }]");
    let right = lab.read("plugin.c");
    for (source, is_wrong) in
        [(right.replace("out[m] = ", "out[m] = 0.5 * "), true), (right, false)]
    {
        lab.write("plugin.c", source);
        lab.sh("cc -shared -fPIC plugin.c -o p.so -lm").ok();
        for command in ["run s.toml --out a --force", "check s.toml", "why s.toml --out b --force"]
        {
            let ended = lab.sh(&format!("dinosim {command}")).ok();
            assert_eq!(
                (ended.out + &ended.err).contains("does not match its value"),
                is_wrong,
                "{command}"
            );
        }
    }
}
