//! Barriers, resending and an algorithm's `set`, from a file.

use dinosim_tests::Lab;

/// One method three times: as the network is, waiting, and without faults.
const REGIMES: &str = "rounds = 600
trials = 2
objective = { name = 'linear-regression', samples = 10, dim = 4, heterogeneity = 0.3 }

[network]
agents = 6
topology = { kind = 'ring', symmetric = true }
loss = { kind = 'bernoulli', p = 0.3 }
latency = { kind = 'exponential', mean = 0.5 }

[[algorithm]]
name = 'nids'
step = 0.05

[[algorithm]]
name = 'nids'
step = 0.05
set = { 'timing.kind' = 'barrier', 'network.resend' = { after = 1 }, rounds = 5000, 'stop.rounds' = 40 }

[[algorithm]]
name = 'nids'
step = 0.05
set = { rounds = 40, 'network.loss' = 'default', 'network.latency' = 0 }
";

fn number(run: &serde_json::Value, field: &str) -> f64 {
    run[field].as_f64().unwrap()
}

#[test]
fn one_study_has_several_regimes_and_waiting_gives_the_faultless_states() {
    let lab = Lab::with(REGIMES);
    let ended = lab.run("out", "").ok();
    assert_eq!(ended.err.matches("assumes no loss").count(), 1, "{}", ended.err);
    assert!(
        ended.out.contains("nids (barrier, resend = { after = 1 }")
            && lab.path("out/time-0.svg").exists()
    );
    let runs = lab.runs("out");
    for trial in 0..2 {
        let [lossy, waiting, faultless] = [0, 2, 4].map(|first| &runs[first + trial]);
        assert!((number(waiting, "residual") / number(faultless, "residual") - 1.0).abs() < 1e-9);
        assert!(number(lossy, "residual") > 10.0 * number(waiting, "residual"));
        assert!(waiting["stopped_by"] == "rounds" && number(waiting, "time") > 60.0);
        assert_eq!(
            number(waiting, "messages_sent") - number(waiting, "messages_resent"),
            40.0 * 12.0
        );
        assert!(number(waiting, "waiting") > 0.3 && number(faultless, "waiting") == 0.0);
    }
}

#[test]
fn regimes_survive_a_sweep_threads_a_resume_and_the_stored_scenario() {
    let lab = Lab::with(&format!(
        "{REGIMES}[sweep]\n'network.loss.p' = [0.1, 0.6]\n'algorithm.1.set.network.resend.after' = [0.5, 2.0]"
    ));
    lab.run("a", "--threads 1").ok();
    lab.run("b", "--threads 3").ok();
    lab.sh("rm b/*.csv b/runs/*[2-5].run; dinosim run s.toml --out b; dinosim run a/scenario.toml --out c").ok();
    assert!(lab.bytes("a") == lab.bytes("b") && lab.bytes("a") == lab.bytes("c"));
    let runs = lab.runs("a");
    let waiting = runs.iter().filter(|run| run["stopped_by"] == "rounds" && run["trial"] == 0);
    let mut times: Vec<f64> = waiting.map(|run| number(run, "time")).collect();
    times.sort_by(f64::total_cmp);
    times.dedup();
    assert_eq!(times.len(), 4);
}

#[test]
fn a_wait_that_cannot_end_is_a_result_that_says_who_waits_for_whom() {
    let lab = Lab::with(REGIMES);
    lab.run("out", "--set algorithm.1.set.network.resend=default")
        .ok()
        .says(&["deadlock", "waits for the message of agent"]);
    let run = &lab.runs("out")[2];
    assert!(run["status"] == "deadlocked" && number(run, "time") < 20.0);
}

#[test]
fn what_has_no_meaning_is_refused_by_name() {
    let lab = Lab::with(REGIMES);
    lab.run("out", "--set network.topology.symmetric=false").refused(&[
        "line 18",
        "`acks`",
        "no reverse",
    ]);
    lab.run("out", "--set algorithm.1.set.network.agents=3")
        .refused(&["`set` cannot change `network.agents`"]);
    lab.run("out", "--set algorithm.1.name=ad-psgd").refused(&["answers each message at once"]);
    let instant = "--set algorithm.2.set.timing.kind=barrier --set algorithm.2.set.timing.period=0";
    lab.run("out", instant).refused(&["a round would take none"]);
}

#[test]
fn the_ring_of_gaia_has_its_published_round_time_which_check_predicts() {
    let lab = Lab::copy_of("examples/gaia");
    lab.sh("dinosim run gaia.toml --out out --no-report").ok();
    let runs = lab.runs("out");
    let [ring, tree, star] = [0, 1, 2].map(|place| number(&runs[place], "time") / 2000.0);
    // Marfoq and others split an access link equally and for good, which can only be slower.
    assert!((ring - 522.8).abs() < 0.05, "{ring}");
    assert!(
        [tree / 1442.0, star / 9293.3].iter().all(|ratio| (0.98..=1.0).contains(ratio)),
        "{tree} {star}"
    );
    assert!(lab.sh("dinosim check gaia.toml").ok().out.contains("lasts 522.76"));
}
