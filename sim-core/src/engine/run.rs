//! What a run is given.

use std::sync::Arc;

use dinosim_objectives::{Error, Objective, Optimum};
use dinosim_support::random::{Purpose, normals, stream};
use dinosim_support::vector::is_finite;
use rand::RngExt;

use crate::attack::Attack;
use crate::network::Network;
use crate::settings::Settings;
use crate::spec::{Init, Record, Stop, Timing};
use crate::time::Time;

/// The minimiser for the agents whose entry is true: of the run's objective, or of a copy that has moved.
pub type Optima<'a> = &'a dyn Fn(&[bool], Option<&dyn Objective>) -> Result<Arc<Optimum>, Error>;

/// A user's function of all estimates, in one run.
pub trait Observe {
    /// `states` has the agents one after another. Returns a value for each of the names.
    fn observe(&mut self, states: Vec<f64>, time: f64, honest: &[bool]) -> Result<Vec<f64>, Error>;

    /// The columns that it gives, once it has been called.
    fn names(&self) -> Vec<String>;
}

/// Users' functions that a run calls, beside its method and its objective.
pub trait Scripts {
    /// The attack in a file that a failure names.
    fn attack(&self, file: &str, _seed: u64) -> Result<Box<dyn Attack>, Error> {
        Err(Error::new(format!("there is no Python to run {file}")))
    }

    fn observer(&self) -> Result<Option<Box<dyn Observe>>, Error> {
        Ok(None)
    }
}

impl Scripts for () {}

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

/// Ends a run at this time, and is cancelled with another watcher.
pub struct Until<'a> {
    pub time: u64,
    pub watcher: &'a dyn Watcher,
}

impl Watcher for Until<'_> {
    fn ends_at(&self) -> Option<u64> {
        Some(self.time)
    }

    fn is_cancelled(&self) -> bool {
        self.watcher.is_cancelled()
    }
}

/// One algorithm on one trial.
#[derive(Clone, Copy)]
pub struct Run<'a> {
    pub network: &'a Network,
    pub timing: &'a Timing,
    pub objective: &'a dyn Objective,
    /// Whether an objective that moves stays at time 0.
    pub holds_still: bool,
    pub optima: Optima<'a>,
    pub scripts: &'a dyn Scripts,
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
        let mut rng = stream(self.network.seed, Purpose::Start, agent as u64);
        let start = match &self.settings.spec.init {
            None | Some(Init::Objective {}) => self.objective.start(agent)?,
            Some(Init::Normal {}) => Some(normals(&mut rng, dim)),
            Some(Init::Zeros {}) => None,
            Some(Init::Uniform { min, max }) => {
                Some((0..dim).map(|_| min + (max - min) * rng.random::<f64>()).collect())
            }
            Some(Init::File { points, .. }) => {
                let values = points.values();
                Some(values[agent * dim % values.len()..][..dim].to_vec())
            }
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
