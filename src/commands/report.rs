//! `dinosim report`.

use std::path::PathBuf;

use dinosim_reports::plot::Scale;
use dinosim_reports::present::{Choice, write_report};
use dinosim_reports::store::{Record, Stored};

use super::outcome::announce;
use crate::terminal::Terminal;
use dinosim_study::store::Opening;
use dinosim_study::{Error, Result};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  dinosim report results
  dinosim report results --x bits --y residual --label sparse-tracking --where network.loss.p=0.3
  dinosim report results --x '250 * round + gradients' --y objective_gap
  dinosim report results --x network.agents --y round")]
pub struct Args {
    /// A results folder
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Along the bottom: a column, a formula of columns, or a swept key; may be repeated [default: those that differ]
    #[arg(long, short, value_name = "COLUMN")]
    x: Vec<String>,
    /// The metric: a column of metrics.csv, or a formula of those; may be repeated [default: the main ones]
    #[arg(long, short, value_name = "COLUMN")]
    y: Vec<String>,
    /// Keep only the algorithms with this label; may be repeated
    #[arg(long)]
    label: Vec<String>,
    /// Keep only this value of a swept key; may be repeated
    #[arg(long = "where", value_name = "KEY=VALUE", value_parser = parse_condition)]
    conditions: Vec<(String, String)>,
    /// [default: log for bits and for diminishing steps]
    #[arg(long)]
    x_scale: Option<ScaleName>,
    /// [default: log for errors, and for other values that span a factor of 100]
    #[arg(long)]
    y_scale: Option<ScaleName>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum ScaleName {
    Linear,
    Log,
}

fn parse_condition(text: &str) -> std::result::Result<(String, String), &'static str> {
    let change: dinosim_study::scenario::Override = text.parse()?;
    Ok((change.key, change.value.as_str().map_or_else(|| change.value.to_string(), str::to_owned)))
}

impl Args {
    pub fn execute(self) -> Result<()> {
        let folder = Stored::open(&self.folder)?
            .of_a_study()?
            .lock(&Opening { folder: &self.folder, observer: &Terminal::new() })?;
        let records: Vec<Record> = folder.stored.records().collect();
        if records.is_empty() {
            let problem =
                format!("{}: there is no finished run in its runs/ folder", self.folder.display());
            return Err(Error::input(problem).fix(format!(
                "copy the whole folder, or run: {}",
                folder.stored.manifest.command
            )));
        }
        let [x_scale, y_scale] = [self.x_scale, self.y_scale]
            .map(|name| name.map(|name| [Scale::Linear, Scale::Log][name as usize]));
        let axes = self
            .x
            .into_iter()
            .map(|axis| if axis == "rounds" { "round".into() } else { axis })
            .collect();
        write_report(
            &folder,
            &records,
            &Choice {
                axes,
                metrics: self.y,
                labels: self.label,
                values: self.conditions,
                x_scale,
                y_scale,
            },
        )?;
        announce(&self.folder, &folder.stored.manifest, &records, true)
    }
}
