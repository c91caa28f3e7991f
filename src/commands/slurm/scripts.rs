//! The text of the two jobs, and of the script that submits them.

use std::num::NonZeroUsize;
use std::path::Path;

use dinosim_reports::text::shell;

use super::options::Options;
use crate::commands::arguments::{set_words, word};
use dinosim_study::scenario::Override;
use dinosim_study::{Error, Result};

pub struct Jobs<'a> {
    /// The words that start dinosim.
    pub program: &'a [std::ffi::OsString],
    /// Where the scripts, the copy of the scenario and the logs are.
    pub folder: &'a Path,
    /// The name of the folder, in that one, of the tasks' results.
    pub shards: &'a str,
    /// What the scenario's paths are relative to.
    pub base: &'a Path,
    pub overrides: &'a [Override],
    pub tasks: usize,
    pub threads: NonZeroUsize,
    pub options: &'a Options,
}

/// The absolute path as one word of a script.
fn absolute(path: &Path) -> Result<String> {
    let path = std::path::absolute(path.join(".")).map_err(Error::other)?;
    path.to_str().map(|_| word(&path)).ok_or_else(|| {
        Error::input(format!("{} is not Unicode, so a script cannot hold it", path.display()))
            .fix("rename it")
    })
}

impl Jobs<'_> {
    /// Each script's name and text.
    pub fn scripts(&self) -> Result<[(&'static str, String); 3]> {
        let here = absolute(self.folder)?;
        let program =
            self.program.iter().map(|part| word(part.as_ref())).collect::<Vec<_>>().join(" ");
        Ok([
            ("array.sh", self.array(&here, &program)?),
            ("merge.sh", self.merge(&here, &program)),
            ("submit.sh", self.submit(&here)),
        ])
    }

    fn job(&self, directives: &str, here: &str, command: &str) -> String {
        let shared = self.options.directives();
        format!("#!/bin/sh\n{directives}{shared}set -eu\ncd {here}\nexec {command}\n")
    }

    fn array(&self, here: &str, program: &str) -> Result<String> {
        let Self { shards, tasks, threads, .. } = self;
        let limit = self.options.limit_suffix();
        let directives = format!(
            "#SBATCH --job-name=dinosim\n#SBATCH --array=0-{}{limit}\n#SBATCH --cpus-per-task={threads}\n",
            tasks - 1
        );
        let base = absolute(self.base)?;
        let sets = set_words(self.overrides);
        let command = format!(
            "{program} run scenario.toml --base {base}{sets} \\\n  --threads {threads} --shard \"$SLURM_ARRAY_TASK_ID/{tasks}\" --out \"{shards}/$SLURM_ARRAY_TASK_ID\""
        );
        Ok(self.job(&directives, here, &command))
    }

    fn merge(&self, here: &str, program: &str) -> String {
        let command = format!("{program} merge {}/* --out ..", self.shards);
        self.job("#SBATCH --job-name=dinosim-merge\n", here, &command)
    }

    fn submit(&self, here: &str) -> String {
        // Slurm expands % anywhere in a log's path.
        let logs = here.replace('%', "%%");
        let others: String = self.options.others.iter().map(|option| shell(option) + " ").collect();
        let variables = self.options.overriding_variables();
        let limit = self.options.limit_suffix();
        format!(
            "#!/bin/sh\n# Submits the job array, and then the merge job. Arguments are options of sbatch.\n\
             set -eu\ncd {here}\nlogs={logs}\nlimit={limit}\n\
             # sbatch would prefer these to the scripts' own lines.\nunset {variables}\nset -- {others}\"$@\"\n{}",
            include_str!("submit.sh")
        )
    }
}
