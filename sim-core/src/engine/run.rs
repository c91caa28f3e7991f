//! What a run is given.

use std::sync::Arc;

use dinosim_objectives::{Error, Objective, Optimum};
use dinosim_support::random::{Purpose, normals, stream};
use dinosim_support::vector::is_finite;

use crate::network::Network;
use crate::settings::Settings;
use crate::spec::{Init, Record, Stop, Timing};
use crate::time::Time;

/// The minimiser for the agents whose entry is true.
pub type Optima<'a> = &'a dyn Fn(&[bool]) -> Result<Arc<Optimum>, Error>;

/// Whoever waits for a run. It may end the run, and changes nothing else.
pub trait Watcher {
    /// How many threads the run may use just now.
    fn threads(&self) -> usize {
        1
    }

    /// Is told the share of the horizon that is done.
    fn progress(&self, _share: f64) {}

    /// The time at which the run ends early, with the rows that it would have had until then.
    fn ends_at(&self) -> Option<u64> {
        None
    }

    /// Is asked often. With `true` the run ends in an error.
    fn is_cancelled(&self) -> bool {
        false
    }
}

impl Watcher for () {}

/// One algorithm on one trial.
#[derive(Clone, Copy)]
pub struct Run<'a> {
    pub network: &'a Network,
    pub timing: &'a Timing,
    pub objective: &'a dyn Objective,
    pub optima: Optima<'a>,
    pub settings: &'a Settings,
    /// The horizon, in time units.
    pub rounds: u64,
    pub stop: Stop,
    pub record: Record,
    /// Whether to keep [`Frame`](super::Frame)s for a replay.
    pub frames: bool,
    /// The most that the messages which wait at a barrier may take.
    pub memory_gb: f64,
    pub watcher: &'a dyn Watcher,
}

impl Run<'_> {
    pub(super) fn start_of(&self, agent: usize) -> Result<Vec<f64>, Error> {
        let dim = self.objective.dim();
        let start = match self.settings.spec.init.unwrap_or_default() {
            Init::Normal => {
                Some(normals(&mut stream(self.network.seed, Purpose::Start, agent as u64), dim))
            }
            Init::Zeros => None,
            Init::Objective => self.objective.start(agent)?,
        };
        match start.unwrap_or_else(|| vec![0.0; dim]) {
            start if start.len() == dim && is_finite(&start) => Ok(start),
            _ => Err(Error::new(format!(
                "the objective's start for agent {agent} is not {dim} finite numbers"
            ))),
        }
    }

    pub(super) fn horizon(&self) -> Time {
        Time::of_round(self.rounds)
    }

    /// Each agent's number of samples: none if unknown, and one entry if all have the same.
    pub(crate) fn sizes(&self) -> Result<Vec<f64>, Error> {
        let mut sizes = Vec::new();
        for agent in 0..self.network.graph.agents() {
            let Some(size) = self.objective.samples(agent)? else { return Ok(Vec::new()) };
            sizes.push(size as f64);
        }
        Ok(if sizes.iter().all(|&size| size == sizes[0]) { vec![sizes[0]] } else { sizes })
    }
}
