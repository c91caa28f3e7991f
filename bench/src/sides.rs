//! Running the two kinds of program that are compared.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

pub struct Sides {
    pub dinosim: PathBuf,
    pub python: PathBuf,
    pub reference: PathBuf,
    pub scratch: tempfile::TempDir,
}

/// One `dinosim run`.
pub struct Measured {
    /// Of its first run, by that run's `wall_seconds`.
    pub rounds_per_second: f64,
    pub events_per_second: f64,
    pub nanoseconds_a_message: f64,
    /// Of the whole process.
    pub seconds: f64,
    /// Of the whole process; NaN where there is no `/proc`.
    pub peak_megabytes: f64,
}

fn peak_megabytes(process: u32) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    Some(
        status.split("VmHWM:").nth(1)?.split_whitespace().next()?.parse::<f64>().ok()? * 1024.0
            / 1e6,
    )
}

/// A command that stays on one core, where the system has `taskset` and it is to use one thread.
fn pinned(program: &Path, threads: usize) -> Command {
    let mut taskset = Command::new("taskset");
    taskset.args(["--cpu-list", "0"]);
    if threads > 1
        || !Command::new("taskset")
            .args(["--cpu-list", "0", "true"])
            .status()
            .is_ok_and(|status| status.success())
    {
        return Command::new(program);
    }
    taskset.arg(program);
    taskset
}

impl Sides {
    /// Where the scenario that was last run lies.
    pub fn scenario_file(&self) -> PathBuf {
        self.scratch.path().join("bench.toml")
    }

    /// Rounds per second on one thread.
    pub fn rate(&self, scenario: &str, changes: &[&str]) -> Result<f64> {
        Ok(self.dinosim(scenario, 1, changes)?.rounds_per_second)
    }

    pub fn dinosim(&self, scenario: &str, threads: usize, changes: &[&str]) -> Result<Measured> {
        self.without("", scenario, threads, changes)
    }

    /// A run with these `fast_paths` switched off.
    pub fn without(
        &self,
        fast_paths: &str,
        scenario: &str,
        threads: usize,
        changes: &[&str],
    ) -> Result<Measured> {
        let file = self.scenario_file();
        let out = tempfile::tempdir_in(&self.scratch)?;
        std::fs::write(&file, scenario)?;
        let mut command = pinned(&self.dinosim, threads);
        command
            .env("DINOSIM_FAST_PATHS_OFF", fast_paths)
            .arg("run")
            .arg(file)
            .arg("--out")
            .arg(out.path())
            .args(["--threads", &threads.to_string()]);
        let began = Instant::now();
        let child = command
            .args(changes.iter().flat_map(|change| ["--set", change]))
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            .spawn()?;
        let process = child.id();
        let ended = AtomicBool::new(false);
        let (output, seconds, peak) = std::thread::scope(|scope| {
            let watcher = scope.spawn(|| {
                let mut peak = f64::NAN;
                while !ended.load(Ordering::Relaxed) {
                    peak = peak_megabytes(process).unwrap_or(peak);
                    std::thread::sleep(Duration::from_millis(20));
                }
                peak
            });
            let output = child.wait_with_output();
            let seconds = began.elapsed().as_secs_f64();
            ended.store(true, Ordering::Relaxed);
            (output, seconds, watcher.join().unwrap_or(f64::NAN))
        });
        let output = output?;
        if !output.status.success() {
            return Err(String::from_utf8_lossy(&output.stderr).into());
        }
        let summary: serde_json::Value =
            serde_json::from_slice(&std::fs::read(out.path().join("summary.json"))?)?;
        let run = &summary["runs"][0];
        if run["stopped_by"] != "horizon" {
            return Err(format!("the run did not reach its horizon: {}", run["explanation"]).into());
        }
        let number = |key: &str| run[key].as_f64().unwrap_or(f64::NAN);
        Ok(Measured {
            rounds_per_second: number("round") / number("wall_seconds"),
            events_per_second: number("events") / number("wall_seconds"),
            nanoseconds_a_message: 1e9 * number("wall_seconds") / number("messages_sent"),
            seconds,
            peak_megabytes: peak,
        })
    }

    /// The last number that a script in `reference/` prints, on one thread.
    pub fn script(&self, script: &str, arguments: &str) -> Result<f64> {
        let mut command = pinned(&self.python, 1);
        command.arg(self.reference.join(script)).args(arguments.split_whitespace());
        // A setting of OpenBLAS that is forced from outside could slow NumPy down.
        for (name, _) in
            std::env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with("OPENBLAS_"))
        {
            command.env_remove(name);
        }
        let output = command.env("OMP_NUM_THREADS", "1").output()?;
        let printed = String::from_utf8_lossy(&output.stdout);
        let last = printed.split_whitespace().last().filter(|_| output.status.success());
        Ok(last.ok_or_else(|| String::from_utf8_lossy(&output.stderr).into_owned())?.parse()?)
    }
}
