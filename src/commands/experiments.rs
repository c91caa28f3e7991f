//! `dinosim why`, `tune` and `stress`.

use dinosim_reports::text::shell;
use dinosim_study::Result;
use dinosim_study::experiments::{self, Findings, Stress, Tune, Vary};
use dinosim_study::plan::Plan;
use dinosim_study::scenario::{Registry, Study};

use super::arguments::StudyArgs;
use crate::terminal::{Terminal, note, output};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  dinosim why study.toml --out why")]
pub struct WhyArgs {
    #[command(flatten)]
    study: StudyArgs,
}

#[derive(clap::Args)]
#[command(after_help = "Examples:
  dinosim tune study.toml --out tuned
  dinosim tune study.toml --out tuned --key step --key gamma --target 1e-6 --by bits
  dinosim run tuned/tuned.toml --out results")]
pub struct TuneArgs {
    #[command(flatten)]
    study: StudyArgs,
    /// A numeric key, such as gamma or network.resend.after; several are tuned together [default: the step]
    #[arg(long)]
    key: Vec<String>,
    /// The value that the metric is to reach [default: the target in the scenario, or else as low as it gets]
    #[arg(long, value_name = "VALUE", allow_negative_numbers = true)]
    target: Option<f64>,
    /// The column that the target is about [default: residual, or that of the scenario's target]
    #[arg(long, value_name = "COLUMN")]
    metric: Option<String>,
    /// What to spend least of: time, round, bits, gradients or epochs [default: time]
    #[arg(long, value_name = "COLUMN")]
    by: Option<String>,
}

#[derive(clap::Args)]
#[command(after_help = "Examples:
  dinosim stress study.toml --out stress --target 1e-6
  dinosim stress study.toml --out stress --target 1e-6 --vary network.loss.p=0..0.9 --tune")]
pub struct StressArgs {
    #[command(flatten)]
    study: StudyArgs,
    /// The value that the metric must reach within the horizon, and stay at
    #[arg(long, value_name = "VALUE", allow_negative_numbers = true)]
    target: f64,
    /// The column that the target is about [default: residual]
    #[arg(long, value_name = "COLUMN")]
    metric: Option<String>,
    /// The share of trials that must succeed
    #[arg(long, value_name = "SHARE", default_value_t = 0.5)]
    success: f64,
    /// A key or a standard fault to turn up, as in attackers=0..5; may be repeated [default: the standard faults]
    #[arg(long, value_name = "KEY=LOW..HIGH")]
    vary: Vec<Vary>,
    /// Where the scenario's step fails, try that level's best step
    #[arg(long)]
    tune: bool,
}

/// An option for each of its values.
fn repeated<'a>(name: &str, values: impl IntoIterator<Item = &'a String>) -> String {
    values.into_iter().map(|value| format!(" --{name} {}", shell(value))).collect()
}

/// `options` are the command's own, as words.
fn conduct(
    args: &StudyArgs,
    verb: &str,
    options: &str,
    registry: &Registry,
    experiment: impl FnOnce(&Study, &Plan, &Terminal) -> Result<Findings>,
) -> Result<()> {
    let mut plan = args.plan(verb, registry);
    plan.command += options;
    let findings = experiment(&args.scenario.load(registry)?, &plan, &Terminal::new())?;
    output(&findings.plain())?;
    note(format_args!(
        "wrote {} and {}",
        args.out.join(findings.file.0).display(),
        args.out.join("report.html").display()
    ));
    Ok(())
}

impl WhyArgs {
    pub fn execute(self, registry: &Registry) -> Result<()> {
        conduct(&self.study, "why", "", registry, |study, plan, terminal| {
            experiments::why(study, plan, terminal)
        })
    }
}

impl TuneArgs {
    pub fn execute(self, registry: &Registry) -> Result<()> {
        let mut words = repeated("key", &self.key)
            + &repeated("metric", &self.metric)
            + &repeated("by", &self.by);
        words.extend(self.target.map(|target| format!(" --target {target:e}")));
        let options =
            Tune { keys: self.key, target: self.target, metric: self.metric, by: self.by };
        conduct(&self.study, "tune", &words, registry, |study, plan, terminal| {
            experiments::tune(study, plan, &options, terminal)
        })
    }
}

impl StressArgs {
    pub fn execute(self, registry: &Registry) -> Result<()> {
        let mut words = format!(" --target {:e}", self.target);
        words.extend(self.vary.iter().map(|Vary { key, low, high }| {
            format!(" --vary {}", shell(&format!("{key}={low}..{high}")))
        }));
        words.extend(self.tune.then_some(" --tune"));
        words += &format!(" --success {}{}", self.success, repeated("metric", &self.metric));
        let Self { study, target, metric, success, vary, tune } = self;
        let options = Stress { target, vary, tune, metric, success };
        conduct(&study, "stress", &words, registry, |study, plan, terminal| {
            experiments::stress(study, plan, &options, terminal)
        })
    }
}
