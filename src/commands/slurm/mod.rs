//! `dinosim slurm`.

mod options;
mod scripts;

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::Command;

use dinosim_reports::store::{discard, write_text};
use dinosim_reports::text::counted;

use self::options::Options;
use self::scripts::Jobs;
use super::arguments::{ScenarioArgs, program, word};
use crate::terminal::Terminal;
use crate::terminal::{note, output};
use dinosim_study::plan::Plan;
use dinosim_study::runner::Trials;
use dinosim_study::scenario::{Registry, Study};
use dinosim_study::store::Opening;
use dinosim_study::{Error, Result};

/// Slurm's default `MaxArraySize`.
const MAX_TASKS: u64 = 1001;
const DEFAULT_TASKS: usize = 100;
/// How the name of a study's folder of shards starts.
const SHARDS: &str = "shards-";

#[derive(clap::Args)]
#[command(after_help = "Examples:
  dinosim slurm study.toml --out results --tasks 50 --partition short --time 2:00:00 --mem 4G --submit
  dinosim slurm study.toml --out results --account abc@cpu --array-limit 10 --sbatch=--mail-type=FAIL

This program, the results folder and the scenario's files must be on a file system that the nodes
share. Submitting again finishes whatever is missing.")]
pub struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// The results folder; the scripts, logs and shards go in its slurm/
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// The size of the job array, at most 1001 [default: one task a run, up to 100]
    #[arg(long, visible_alias = "shards", value_name = "N", value_parser = clap::value_parser!(u64).range(1..=MAX_TASKS))]
    tasks: Option<u64>,
    /// The cores of each task
    #[arg(long, value_name = "N", default_value = "1")]
    threads: NonZeroUsize,
    /// Submit the jobs, and do not only write them
    #[arg(long)]
    submit: bool,
    /// Return only when the merge job has ended
    #[arg(long, requires = "submit")]
    wait: bool,
    /// Discard the results, shards and logs in the folder, or write among files that are not dinosim's
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    options: Options,
}

impl Args {
    pub fn execute(mut self, registry: &Registry) -> Result<()> {
        if std::path::absolute(&self.out).is_ok_and(|out| out.to_string_lossy().contains('\\')) {
            return Err(Error::input(format!(
                "{}: Slurm cannot write logs below a path with a backslash",
                self.out.display()
            ))
            .fix("choose another --out"));
        }
        let study = self.load(registry)?;
        let folder = self.out.join("slurm");
        self.prepare(&study, &folder, registry)?;
        if self.submit {
            submit(&folder, self.wait)
        } else {
            output(&format!("sh {}\n", word(&folder.join("submit.sh"))))
        }
    }

    /// Reads the study, under the memory limit of `--mem` unless `--set` gives another.
    fn load(&mut self, registry: &Registry) -> Result<Study> {
        let overrides = &mut self.scenario.overrides;
        let limit = self.options.memory_limit();
        let limit = limit.filter(|limit| overrides.iter().all(|given| given.key != limit.key));
        let from_mem = limit.is_some();
        overrides.splice(..0, limit);
        let blame = |error: Error| {
            if from_mem && error.message.contains("GB of memory") {
                error.fix("make it smaller, or raise --mem, which sets that limit")
            } else {
                error
            }
        };
        let study = self.scenario.load(registry).map_err(blame)?;
        Trials::default().checked(&study, &study.cases[0], 0).map_err(blame)?;
        Ok(study)
    }

    /// Claims the results folder, and writes all that the jobs need into `folder`.
    fn prepare(&self, study: &Study, folder: &Path, registry: &Registry) -> Result<()> {
        let plan = Plan {
            command: self.scenario.command("run", &self.out, registry),
            force: self.force,
            ..Plan::default()
        };
        let identity = study.identity()?;
        let claimed = plan.claim(&self.out, study, &identity, &Terminal::new())?;
        let manifest = &claimed.stored.manifest;
        if self.force {
            discard_earlier_jobs(folder, &identity.files)?;
        }
        let jobs = Jobs {
            program: &program(registry)
                .map_err(|cause| Error::other(format!("cannot find this program: {cause}")))?,
            folder,
            // Under its identity, so that a task of a study that was replaced cannot write here.
            shards: &format!("{SHARDS}{}", &manifest.identity[..12]),
            base: &study.source.directory,
            overrides: &self.scenario.overrides,
            tasks: self.tasks.map_or(DEFAULT_TASKS, |tasks| tasks as usize).min(manifest.runs),
            threads: self.threads,
            options: &self.options,
        };
        for (file, text) in jobs.scripts()? {
            write_text(&folder.join(file), &text)?;
        }
        // The jobs run a copy, so that the original is free to be edited meanwhile.
        write_text(&folder.join("scenario.toml"), &study.source.text)?;
        note(format_args!(
            "wrote {}: {} in {}",
            folder.display(),
            counted(manifest.runs, "run"),
            counted(jobs.tasks, "task")
        ));
        Ok(())
    }
}

/// Removes the shards and logs in `folder`, but none of the study's `inputs`.
fn discard_earlier_jobs(folder: &Path, inputs: &[PathBuf]) -> Result<()> {
    let entries = |folder: &Path| std::fs::read_dir(folder).into_iter().flatten().flatten();
    for entry in entries(folder) {
        let path = entry.path();
        let name = entry.file_name().to_string_lossy().into_owned();
        let task = name.strip_prefix("task-").and_then(|rest| rest.strip_suffix(".log"));
        if name == "merge.log" || task.is_some_and(|task| task.parse::<usize>().is_ok()) {
            std::fs::remove_file(&path).map_err(dinosim_reports::Error::at(&path))?;
        } else if name.starts_with(SHARDS) {
            for shard in entries(&path).map(|shard| shard.path()) {
                discard(&shard, inputs, &Opening { folder: &shard, observer: &Terminal::new() })?;
            }
            // This fails, as it should, where a file of the user's is left.
            let _ = std::fs::remove_dir(&path);
        }
    }
    Ok(())
}

fn submit(folder: &Path, wait: bool) -> Result<()> {
    let script = folder.join("submit.sh");
    let mut shell = Command::new("sh");
    shell.arg("--").arg(&script).args(wait.then_some("--wait"));
    match shell.status().map_err(Error::other)?.code() {
        Some(0) => Ok(()),
        Some(127) => Err(Error::other("sbatch was not found")
            .fix(format!("on the cluster's login node, run: sh {}", word(&script)))),
        _ => Err(Error::other("Slurm refused the jobs, or the merge job failed")
            .fix(format!("see its message above, and the logs in {}", folder.display()))),
    }
}
