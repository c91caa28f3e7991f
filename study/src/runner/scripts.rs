//! A case's attacks and its `observe`, from the interpreter that they run in.

use std::path::Path;

use dinosim_core::attack::Attack;
use dinosim_core::engine::{Observe, Scripts};
use dinosim_core::spec::Checked;
use dinosim_objectives::{Error, Objective, Result};

use super::record::is_built_in_column;
use crate::scenario::{Case, Host, Registry, no_host};

pub(super) struct Hosted<'a> {
    pub registry: &'a Registry,
    pub case: &'a Case,
    pub objective: &'a dyn Objective,
}

impl Hosted<'_> {
    fn load<T>(&self, file: &Path, load: impl FnOnce(&dyn Host, &Path) -> Checked<T>) -> Result<T> {
        let host = self.registry.host.ok_or_else(|| no_host(file));
        let loaded = host.and_then(|host| load(host, &self.registry.directory.join(file)));
        loaded.map_err(|invalid| Error::new(invalid.to_string()))
    }
}

impl Scripts for Hosted<'_> {
    fn attack(&self, file: &str, seed: u64) -> Result<Box<dyn Attack>> {
        self.load(Path::new(file), |host, path| host.attack(path, seed))
    }

    fn observer(&self) -> Result<Option<Box<dyn Observe>>> {
        let Some(file) = &self.case.scenario.observe else { return Ok(None) };
        let inner = self.load(file, |host, path| host.observer(path))?;
        let mut taken = self.objective.metric_names();
        taken.extend(self.case.swept.keys().cloned());
        Ok(Some(Box::new(WithFreeNames { inner, taken: Some(taken) })))
    }
}

/// Refuses a column that the results have already.
struct WithFreeNames {
    inner: Box<dyn Observe>,
    /// Beside the built-in ones; until the first row has been checked.
    taken: Option<Vec<String>>,
}

impl Observe for WithFreeNames {
    fn observe(&mut self, states: Vec<f64>, time: f64, honest: &[bool]) -> Result<Vec<f64>> {
        let values = self.inner.observe(states, time, honest)?;
        let Some(taken) = self.taken.take() else { return Ok(values) };
        let clashes =
            |name: &String| name.is_empty() || is_built_in_column(name) || taken.contains(name);
        match self.names().into_iter().find(clashes) {
            Some(name) => Err(format!("the name `{name}` is empty or taken; give another").into()),
            None => Ok(values),
        }
    }

    fn names(&self) -> Vec<String> {
        self.inner.names()
    }
}
