//! A study survives whatever happens to its process, and is never mixed with another.

use std::process::Stdio;
use std::time::Duration;

use dinosim_tests::{Lab, SMALL, sweep};
use rand::{RngExt, SeedableRng};

fn unbroken() -> (Lab, String) {
    let lab = Lab::with(&sweep());
    lab.run("whole", "--no-report").ok();
    let bytes = lab.bytes("whole");
    (lab, bytes)
}

#[test]
fn killed_at_20_random_moments_and_resumed_it_equals_the_unbroken_sweep() {
    let (lab, whole) = unbroken();
    assert_eq!(lab.runs("whole").len(), 200);
    let finished = || std::fs::read_dir(lab.path("out/runs")).map_or(0, |runs| runs.count());
    let mut rng = rand_pcg::Pcg64::seed_from_u64(1);
    let mut interrupted = 0;
    for kill in 0..20 {
        let mut child = lab
            .shell("exec dinosim run s.toml --out out")
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        // Spread by progress and not by the clock, so that a fast machine is interrupted as often.
        while finished() < (kill * 11).min(200) && child.try_wait().unwrap().is_none() {
            std::thread::sleep(Duration::from_micros(200));
        }
        std::thread::sleep(Duration::from_micros(rng.random_range(0..8000)));
        child.kill().unwrap();
        interrupted += usize::from(!child.wait().unwrap().success());
    }
    lab.sh("dinosim run s.toml --out out").ok().says(&["finished earlier"]);
    assert!(interrupted >= 10 && lab.bytes("out") == whole);
    assert!(lab.sh("find out -name '.partial-*'").ok().out.is_empty());
}

#[test]
fn a_full_disk_or_a_damaged_run_loses_nothing_else() {
    let (lab, whole) = unbroken();
    // With the signal ignored, a write beyond the size limit fails as it does on a full disk.
    for blocks in [0, 20, 400] {
        let ended = lab
            .sh(&format!(
                "trap '' XFSZ; ulimit -f {blocks}; dinosim run s.toml --out out --no-report"
            ))
            .says(&["run the same command again"]);
        assert_eq!(ended.status, Some(1));
    }
    lab.sh("head -c 3000 out/runs/000007.run > cut; mv cut out/runs/000007.run; cp out/runs/000001.run out/runs/000002.run").ok();
    lab.sh("dinosim run s.toml --out out --no-report").ok().says(&["198 finished earlier"]);
    assert!(lab.bytes("out") == whole);
}

#[test]
fn two_processes_on_one_folder_do_no_harm() {
    let (lab, whole) = unbroken();
    lab.sh("dinosim run s.toml --out out & dinosim run s.toml --out out; wait $!").ok();
    assert!(lab.bytes("out") == whole);
}

#[test]
fn three_shards_merge_to_the_whole_and_a_missing_or_foreign_one_is_named() {
    let (lab, whole) = unbroken();
    lab.sh("for i in 0 1 2; do dinosim run s.toml --out part$i --shard $i/3; done; dinosim run s.toml --out alien --shard 1/200 --set seed=2").ok();
    lab.sh("dinosim merge part0 part2 --out out").refused(&["missing: shard 1/3"]);
    lab.sh("dinosim merge alien part0 part1 part2 --out out").refused(&["alien is foreign"]);
    lab.sh("mv part2/runs/000005.run .; dinosim merge part0 part1 part2 --out out")
        .refused(&["shard 2/3 in part2 is missing 1 of its 66 runs"]);
    assert!(!lab.path("out").exists());
    lab.sh("mv 000005.run part2/runs; dinosim merge part2 part0 part1 part0 --out out").ok();
    assert!(lab.bytes("out") == whole && lab.path("out/report.html").exists());
}

#[test]
fn other_results_and_other_files_are_never_touched_without_force() {
    let lab = Lab::copy_of("tests/fixtures/oracle/lockstep-small");
    let run = |more: &str| lab.sh(&format!("dinosim run scenario.toml {more}"));
    run("--out out").ok();
    let first = lab.bytes("out");
    run("--out out --set rounds=41").refused(&["another scenario's results", "--force"]);
    run("--out out --set title=Renamed --set limits.memory_gb=9")
        .ok()
        .says(&["3 finished earlier"]);
    lab.write("data.csv", lab.read("data.csv").replace("0.155", "0.156"));
    run("--out out").refused(&["data.csv has changed"]);
    assert_eq!(lab.bytes("out"), first);

    lab.write("mine/notes.svg", "mine");
    run("--out mine").refused(&["not dinosim's results", "notes.svg"]);
    assert_eq!(lab.sh("ls -A mine").out, "notes.svg\n");
    run("--out mine --force").ok();
    run("--out mine --force --set network.failures=[] --no-report").ok();
    assert_eq!(lab.sh("ls mine/*.svg").out, "mine/notes.svg\n");
    run("--out . --force").refused(&["which this scenario reads"]);
}

#[test]
fn a_set_is_never_silently_undone_or_skipped() {
    let second = "[[algorithm]]\nname = 'sparse-surplus'\nlabel = 'b'\nstep = { kind = 'constant', scale = 0.02 }\ncompressor = { kind = 'top-k', keep = 5, bits = 64 }";
    let lab =
        Lab::with(&format!("{SMALL}{second}\n[sweep]\n'algorithm.compressor.bits' = [32, 64]"));
    lab.run("out", "--set algorithm.b.compressor.bits=32").refused(&["would overwrite --set"]);
    lab.run("out", "").ok();
    let bits: Vec<u64> = lab.runs("out").iter().map(|run| run["bits"].as_u64().unwrap()).collect();
    assert_eq!([2 * bits[0], 2 * bits[1]], bits[2..]);
    lab.run("zeros", "--set init=zeros").ok();
    lab.sh("dinosim run out/scenario.toml --out stored --set init=zeros").ok();
    assert_eq!(lab.bytes("stored"), lab.bytes("zeros"));
    lab.sh("dinosim run out/scenario.toml --out out --force --set rounds=5")
        .refused(&["which this scenario reads"]);
}

#[test]
fn an_unfinished_folder_or_one_of_another_version_says_so() {
    let lab = Lab::with(SMALL);
    lab.run("out", "--set trials=3").ok();
    lab.sh("rm out/runs/000001.run; dinosim report out").ok().says(&["only 2 of the 3 runs"]);
    assert!(lab.read("out/report.html").contains("Only 2 of the 3 runs are finished"));
    lab.write(
        "out/manifest.json",
        lab.read("out/manifest.json").replace(env!("CARGO_PKG_VERSION"), "0.0.1"),
    );
    lab.sh("dinosim run s.toml --out out --set trials=3")
        .ok()
        .says(&["may come from dinosim 0.0.1 and"]);
}

#[test]
fn a_changed_plugin_is_another_scenario() {
    let lab = Lab::default();
    let build = |level| {
        format!(
            "cc -O{level} -shared -fPIC plugin.c -o p.so -lm; dinosim run scenario.toml --out out --set objective.plugin=p.so"
        )
    };
    lab.sh(&format!("dinosim plugin new . --lang c; {}", build(0))).ok();
    lab.sh(&build(2)).refused(&["p.so has changed"]);
}

#[test]
fn stops_end_a_run_at_the_first_round_that_meets_them() {
    let lab = Lab::with(
        &SMALL.replace("sparse-surplus", "sparse-tracking").replace("rounds = 50", "rounds = 5000"),
    );
    lab.run("all", "--set record.every=1").ok();
    let rows = lab.rows("all/metrics.csv");
    let number = |row: &std::collections::BTreeMap<String, String>, column: &str| {
        row[column].parse::<f64>().unwrap()
    };
    for (stop, reason, expected) in [
        ("residual=1e-5", "target", rows.iter().find(|row| number(row, "residual") <= 1e-5)),
        ("bits=777777", "budget", rows.iter().find(|row| number(row, "bits") >= 777_777.0)),
    ] {
        lab.run("out", &format!("--set stop.{stop}")).ok();
        assert_eq!(
            (lab.rows("out/metrics.csv").last(), lab.runs("out")[0]["stopped_by"].as_str()),
            (expected, Some(reason))
        );
    }
}

#[test]
fn a_swept_key_reaches_the_algorithms_that_it_fits() {
    let lab = Lab::with(&format!(
        "{SMALL}label = 'q = 0.4'\n[[algorithm]]\nname = 'dgd'\nstep = {{ kind = 'constant', scale = 0.02 }}\n"
    ));
    for (key, changed) in [
        ("algorithm.epsilon", [true, false]),
        ("algorithm.compressor.fraction", [true, false]),
        ("algorithm.step.scale", [true, true]),
        ("algorithm[1].step.scale", [false, true]),
        ("algorithm.q = 0.4.step.scale", [true, false]),
        ("algorithm.dgd.step.scale", [false, true]),
    ] {
        lab.run("out", &format!("--no-report --set 'sweep.{key}=[0.01, 0.35]'")).ok();
        let runs = lab.runs("out");
        assert_eq!(
            [0, 1].map(|index| runs[index]["residual"] != runs[index + 2]["residual"]),
            changed,
            "{key}"
        );
        assert_eq!(lab.rows("out/states.csv").last().unwrap()[key], "0.35");
    }
}

#[test]
fn a_swept_value_goes_by_its_label() {
    let values = "[{ label = 'one way', value = { kind = 'ring' } }, { kind = 'star' }]";
    let lab = Lab::with(&format!("{SMALL}[sweep]\n'network.topology' = {values}"));
    lab.run("out", "").ok();
    lab.sh("dinosim run out/scenario.toml --out again").ok();
    assert_eq!(lab.runs("out")[0]["sweep"]["network.topology"], "one way");
    assert_eq!(lab.bytes("out"), lab.bytes("again"));
}
