//! The way in for a Rust program.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use dinosim_core::Algorithm;
use dinosim_reports::text::shell;

use crate::error::{Error, Result};
use crate::observer::Observer;
use crate::plan::Plan;
use crate::results::Results;
use crate::scenario::{Override, Registry, Source, Study};

/// A scenario, and how to run it.
///
/// ```
/// let scenario = r#"
///     rounds = 500
///     objective = { name = "linear-regression", samples = 8, dim = 3 }
///     network = { agents = 5 }
///     algorithm = [{ name = "diging", step = "0.1 / L" }]
/// "#;
/// let results = dinosim_study::Simulation::from_toml(scenario).set("trials=2")?.run(&())?;
/// assert_eq!(results.runs().len(), 2);
/// # Ok::<(), dinosim_study::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Simulation {
    source: Source,
    overrides: Vec<Override>,
    algorithms: Vec<Algorithm>,
    plan: Plan,
}

impl Simulation {
    fn new(source: Source) -> Self {
        Self { source, overrides: Vec::new(), algorithms: Vec::new(), plan: Plan::default() }
    }

    /// From a scenario file.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self> {
        Source::read(path.as_ref()).map(Self::new)
    }

    /// From a scenario's text. Its paths are relative to the working directory.
    pub fn from_toml(text: &str) -> Self {
        Self::new(Source::new("scenario".into(), text))
    }

    /// From anything that serialises to a scenario's keys, such as a `serde_json::json!` value.
    pub fn from_values(keys: &impl serde::Serialize) -> Result<Self> {
        let table = toml::Table::try_from(keys)
            .map_err(|cause| Error::input(format!("these values are no scenario: {cause}")))?;
        Ok(Self::new(Source::from_table(table)))
    }

    /// Changes a key, as `--set network.loss.p=0.3` does.
    pub fn set(mut self, change: &str) -> Result<Self> {
        self.overrides.push(
            change
                .parse()
                .map_err(|fix| Error::input(format!("`{change}` is no change")).fix(fix))?,
        );
        Ok(self)
    }

    /// Lets the scenario name this algorithm, beside the built-in ones.
    #[must_use]
    pub fn with_algorithm(mut self, algorithm: Algorithm) -> Self {
        self.algorithms.push(algorithm);
        self
    }

    /// Writes a results folder with its report, or resumes one. By default nothing is written.
    #[must_use]
    pub fn out(mut self, folder: impl Into<PathBuf>) -> Self {
        let folder: PathBuf = folder.into();
        let word = |path: &Path| shell(&path.to_string_lossy());
        self.plan.command =
            format!("dinosim run {} --out {}", word(&folder.join("scenario.toml")), word(&folder));
        self.plan.out = Some(folder);
        self
    }

    /// Uses so many threads. By default, and with 0, all cores. No result depends on it.
    #[must_use]
    pub fn threads(mut self, threads: usize) -> Self {
        self.plan.threads = NonZeroUsize::new(threads);
        self
    }

    /// Runs every trial of every algorithm, at every swept combination.
    pub fn run(&self, observer: &dyn Observer) -> Result<Results> {
        let study =
            Study::load(self.source.clone(), &self.overrides, &Registry::with(&self.algorithms)?)?;
        self.plan.run(&study, observer)
    }
}
