//! `dinosim slurm`, against an `sbatch` and an `scancel` that only take notes.

use dinosim_tests::{Ended, HOSTILE, Lab, SMALL};

/// Writes its arguments, one a line, to a file named after the script. `$ARRAY` and `$MERGE` are
/// commands that replace its answer.
const SBATCH: &str = r#"#!/bin/sh
for script do :; done
printf '%s\n' "$@" > "$NOTES/$script.args"
case $script in
  array.sh) eval "${ARRAY:-echo 41}" ;;
  *) eval "${MERGE:-echo 42}" ;;
esac
"#;
const SCANCEL: &str = "#!/bin/sh\necho \"$@\" > \"$NOTES/cancelled\"\n";
const RUN_JOBS: &str = "SLURM_ARRAY_TASK_ID=0 sh out/slurm/array.sh; sh out/slurm/merge.sh";

struct Cluster(Lab);

impl Cluster {
    fn new() -> Self {
        let lab = Lab::with(SMALL);
        lab.write("bin/sbatch", SBATCH);
        lab.write("bin/scancel", SCANCEL);
        lab.sh("chmod +x bin/*").ok();
        Self(lab)
    }

    fn sh(&self, script: &str) -> Ended {
        self.0.sh(&format!("export NOTES=\"$PWD\" PATH=\"$PWD/bin:$PATH\"; {script}"))
    }

    fn slurm(&self, arguments: &str) -> Ended {
        self.sh(&format!("dinosim slurm s.toml --out out {arguments}"))
    }

    /// What sbatch got between the log's path and the script.
    fn arguments(&self, script: &str) -> Vec<String> {
        let lines: Vec<String> =
            self.0.read(&format!("{script}.args")).lines().map(String::from).collect();
        lines[2..lines.len() - 1].to_vec()
    }
}

#[test]
fn options_reach_both_jobs_as_text() {
    let cluster = Cluster::new();
    cluster.0.write("text", HOSTILE);
    cluster
        .slurm(
            "--set trials=6 --account abc@cpu --qos qos_cpu-t3 --constraint '[a|b]&c*2' --array-limit 2 \
             --sbatch --exclusive --sbatch=\"--comment=$(cat text)\" --submit",
        )
        .ok();
    for job in ["array.sh", "merge.sh"] {
        let script = cluster.0.read(&format!("out/slurm/{job}"));
        for option in ["account=abc@cpu", "qos=qos_cpu-t3", "constraint=[a|b]&c*2"] {
            assert!(script.contains(&format!("\n#SBATCH --{option}\n")), "{script}");
        }
        assert_eq!(script.contains("#SBATCH --array=0-5%2\n"), job == "array.sh");
        assert_eq!(cluster.arguments(job)[..2], ["--exclusive", &format!("--comment={HOSTILE}")]);
    }
    assert_eq!(cluster.sh("find . -name hacked").out, "");
}

#[test]
fn options_that_would_break_the_scripts_are_refused() {
    let cluster = Cluster::new();
    for (arguments, words) in [
        ("--account 'a\nrm x'", "letters, digits"),
        ("--qos 'a #b'", "--sbatch=--NAME=VALUE"),
        ("--sbatch other.sh", "one long option"),
        ("--sbatch='--qos long'", "one long option"),
        ("--sbatch=--array=0-3", "--array-limit"),
        ("--sbatch=--mem=4G", "use --mem"),
        ("--mem 1.5G", "1500M"),
        ("--array-limit 0", "--array-limit"),
    ] {
        cluster.slurm(arguments).refused(&[words]);
    }
    assert!(!cluster.0.path("out").exists());
}

#[test]
fn the_arguments_of_the_submit_script_reach_the_jobs_that_they_are_for() {
    let cluster = Cluster::new();
    cluster.slurm("").ok();
    for tasks in ["--array=0", "--array 0", "-a 0"] {
        cluster
            .sh(&format!(
                "sh out/slurm/submit.sh -A abc@cpu --wait --quiet {tasks} '--comment=a  *'"
            ))
            .ok();
        assert_eq!(cluster.arguments("array.sh"), ["-A", "abc@cpu", "--comment=a  *", "--array=0"]);
        assert_eq!(
            cluster.arguments("merge.sh"),
            ["-A", "abc@cpu", "--comment=a  *", "--wait", "--dependency=afterany:41"]
        );
    }
}

#[test]
fn the_array_is_cancelled_only_if_the_merge_job_is_refused() {
    for (answers, cancelled, words) in [
        ("MERGE='exit 1'", Some("41\n"), "job array 41 is cancelled"),
        (
            "MERGE='exit 1' ARRAY='echo Welcome; echo \"7;far\"'",
            Some("--clusters=far 7\n"),
            "array 7",
        ),
        ("MERGE='echo 42; exit 2'", None, "the merge job failed"),
        ("ARRAY='exit 1'", None, "Slurm refused"),
        ("ARRAY=:", None, "no job number"),
    ] {
        let cluster = Cluster::new();
        let command = format!("{answers} dinosim slurm s.toml --out out --submit --wait");
        assert_eq!(cluster.sh(&command).says(&[words]).status, Some(1));
        let noted = std::fs::read_to_string(cluster.0.path("cancelled")).ok();
        assert_eq!(noted.as_deref(), cancelled, "{answers}");
        assert_eq!(cluster.0.path("merge.sh.args").exists(), answers.contains("MERGE"));
    }
    let cluster = Cluster::new();
    cluster.0.write("bin/scancel", "#!/bin/sh\nexit 1\n");
    cluster
        .sh("MERGE='exit 1' dinosim slurm s.toml --out out --submit")
        .says(&["still queued; run: scancel 41"]);
}

#[test]
fn force_discards_the_shards_and_logs_and_keeps_the_users_files() {
    let cluster = Cluster::new();
    let resumes = || cluster.sh(RUN_JOBS).ok().err.contains("finished earlier");
    cluster.slurm("").ok();
    assert!(!resumes());
    cluster.slurm("").ok();
    assert!(resumes());
    cluster.sh("cd out/slurm; touch task-0.log merge.log task-notes.log").ok();
    cluster.slurm("--force").ok();
    assert_eq!(
        cluster.sh("ls out/slurm").out,
        "array.sh\nmerge.sh\nscenario.toml\nsubmit.sh\ntask-notes.log\n"
    );
    assert!(!resumes());

    cluster.slurm("--force --set record.links=true").ok();
    cluster.sh(RUN_JOBS).ok();
    cluster.sh("cd out/slurm/shards-*/0; touch mine.txt").ok();
    let edges = cluster.sh("ls out/slurm/shards-*/0/links/*-edges.csv").out;
    let replay = format!("'network.topology={{ kind = \"file\", path = \"{}\" }}'", edges.trim());
    cluster.slurm(&format!("--force --set {replay}")).ok();
    let left = cluster.sh("find out/slurm/shards-* -type f | sed 's,.*/,,' | sort").out;
    assert_eq!(left, "000000-edges.csv\nmine.txt\n");
}

#[test]
fn mem_sets_the_memory_limit_here_and_in_the_tasks() {
    let cluster = Cluster::new();
    let array = || cluster.0.read("out/slurm/array.sh");
    for (memory, gigabytes) in
        [("32G", "34.359738368"), ("500", "0.524288"), ("2gb", "2.147483648")]
    {
        cluster.slurm(&format!("--mem {memory}")).ok();
        assert!(array().contains(&format!(" --set limits.memory_gb={gigabytes} ")), "{}", array());
    }
    cluster.sh(RUN_JOBS).ok();
    assert!(cluster.sh("cat out/slurm/shards-*/0/scenario.toml").out.contains("2.147483648"));

    cluster.slurm("--mem 1K").refused(&["GB of memory", "raise --mem"]);
    cluster.slurm("--mem 1K --set limits.memory_gb=1").ok();
    cluster.slurm("--mem 0").ok();
    assert!(!array().contains("memory_gb"));
    cluster.0.write("s.toml", format!("{SMALL}[limits]\nmemory_gb = 1e-9\n"));
    cluster.slurm("").refused(&["GB of memory"]);
    cluster.slurm("--mem 1G").ok();
}

#[test]
fn the_environment_overrides_no_option_and_chosen_tasks_keep_the_limit() {
    let cluster = Cluster::new();
    cluster.slurm("--set trials=6 --account mine --time 5 --array-limit 2").ok();
    let site = "SBATCH_ACCOUNT=site SBATCH_TIMELIMIT=1 SBATCH_ARRAY_INX=0-9 SBATCH_QOS=long";
    let noting = "ARRAY='env | grep ^SBATCH > \"$NOTES/seen\"; echo 41'";
    cluster.sh(&format!("{site} {noting} sh out/slurm/submit.sh --array=1,3")).ok();
    assert_eq!(cluster.0.read("seen"), "SBATCH_QOS=long\n");
    assert_eq!(cluster.arguments("array.sh"), ["--array=1,3%2"]);
    cluster.sh("sh out/slurm/submit.sh --array=1-4%3").ok();
    assert_eq!(cluster.arguments("array.sh"), ["--array=1-4%3"]);
}
