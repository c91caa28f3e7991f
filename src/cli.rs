//! The command line.

use clap::{CommandFactory, Parser, Subcommand};

use crate::commands::{
    check, example, experiments, list, merge, plugin_check, plugin_new, report, reproduce, run,
    schema, slurm,
};
use crate::terminal::output;
use dinosim_study::Result;
use dinosim_study::scenario::Registry;

const EXAMPLES: &str = "\
Examples:
  dinosim reproduce --out paper
  dinosim example silent-loss > study.toml
  dinosim check study.toml
  dinosim run study.toml --out results --set network.loss.p=0.5
  dinosim why study.toml --out why
  dinosim plugin new my-objective --lang c

Exit status: 0 done, 2 the input is at fault, 1 anything else. A run that diverges is a result.";

/// Simulates decentralized optimization over directed networks whose links fail.
#[derive(Parser)]
#[command(name = "dinosim", version, after_help = EXAMPLES)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run a scenario, its trials and its sweep; or resume them
    Run(run::Args),
    /// Validate a scenario, and diagnose it before a long run
    Check(check::Args),
    /// Find what holds each algorithm back, by rerunning it without each fault
    Why(experiments::WhyArgs),
    /// Find each algorithm's best step
    Tune(experiments::TuneArgs),
    /// Find how much of each fault each algorithm tolerates
    Stress(experiments::StressArgs),
    /// Draw the figures and the report again from stored results
    Report(report::Args),
    /// Regenerate the paper's figures, and test its claims
    Reproduce(reproduce::Args),
    /// List the shipped scenarios, or print one
    Example(example::Args),
    /// List the algorithms, objectives and other kinds that a scenario can name
    List(list::Args),
    /// Print the JSON Schema of scenario files, for editors
    Schema(schema::Args),
    /// Write or check an objective plugin
    #[command(subcommand)]
    Plugin(Plugin),
    /// Join the folders of shards into one
    Merge(merge::Args),
    /// Write, and perhaps submit, a Slurm job array and its merge job
    Slurm(slurm::Args),
    /// Print completions for a shell
    Completions { shell: clap_complete::Shell },
}

#[derive(Subcommand)]
pub enum Plugin {
    /// Write a working plugin, with a scenario beside it
    New(plugin_new::Args),
    /// Test a built plugin, in a process of its own
    Check(plugin_check::Args),
}

impl Command {
    pub fn execute(self, registry: &Registry, words: &[std::ffi::OsString]) -> Result<()> {
        match self {
            Self::Run(args) => args.execute(registry),
            Self::Check(args) => args.execute(registry),
            Self::Why(args) => args.execute(registry),
            Self::Tune(args) => args.execute(registry),
            Self::Stress(args) => args.execute(registry),
            Self::Report(args) => args.execute(),
            Self::Reproduce(args) => args.execute(registry),
            Self::Example(args) => args.execute(),
            Self::List(args) => args.execute(registry),
            Self::Schema(args) => args.execute(registry),
            Self::Plugin(Plugin::New(args)) => args.execute(),
            Self::Plugin(Plugin::Check(args)) => args.execute(registry, words),
            Self::Merge(args) => args.execute(registry),
            Self::Slurm(args) => args.execute(registry),
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Cli::command(), "dinosim", &mut script);
                output(&String::from_utf8_lossy(&script))
            }
        }
    }
}
