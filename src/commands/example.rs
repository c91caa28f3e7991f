//! `dinosim example`.

use dinosim_support::spelling::advice;

use crate::shipped;
use crate::terminal::{note, output};
use dinosim_study::{Error, Result};

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  dinosim example silent-loss > study.toml\n  dinosim run study.toml --out results"
)]
pub struct Args {
    /// The scenario to print [default: list them]
    name: Option<String>,
}

impl Args {
    pub fn execute(self) -> Result<()> {
        let Some(name) = self.name else {
            let title = |text: &str| {
                Some(text.parse::<toml::Table>().ok()?.get("title")?.as_str()?.to_owned())
            };
            output(
                &shipped::ALL
                    .iter()
                    .map(|(name, text)| format!("{name:20}{}\n", title(text).unwrap_or_default()))
                    .collect::<String>(),
            )?;
            note("\nTo use one: dinosim example NAME > study.toml");
            return Ok(());
        };
        let unknown = || {
            Error::input(format!("there is no example `{name}`"))
                .fix(advice(&name, shipped::ALL.iter().map(|(name, _)| *name)))
        };
        output(shipped::find(name.trim_end_matches(".toml")).ok_or_else(unknown)?)
    }
}
