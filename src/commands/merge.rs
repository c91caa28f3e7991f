//! `dinosim merge`.

use std::path::PathBuf;

use dinosim_reports::store::merge;

use super::outcome::announce;
use crate::terminal::Terminal;
use dinosim_study::Result;
use dinosim_study::plan::assemble;
use dinosim_study::scenario::Registry;
use dinosim_study::shards;
use dinosim_study::store::Opening;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  dinosim merge part-0 part-1 part-2 --out results")]
pub struct Args {
    /// The shards' folders
    #[arg(required = true, value_name = "DIR")]
    shards: Vec<PathBuf>,
    /// The folder for the whole study
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Write the data files only: no figures, tables or page
    #[arg(long)]
    no_report: bool,
    /// Discard the results in that folder, or write among files that are not dinosim's
    #[arg(long)]
    force: bool,
    /// Do not run the study's Python code to see that it gives each shard's numbers
    #[arg(long)]
    no_check: bool,
}

impl Args {
    pub fn execute(self, registry: &Registry) -> Result<()> {
        let observer = &Terminal::new();
        if !self.no_check {
            shards::confirm(&self.shards, registry, observer)?;
        }
        let folder =
            merge(&self.shards, &self.out, self.force, &Opening { folder: &self.out, observer })?;
        let records = assemble(&folder, !self.no_report)?;
        announce(&self.out, &folder.stored.manifest, &records, !self.no_report)
    }
}
