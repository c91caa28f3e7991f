//! A synthetic problem whose true x, or whose centres, move along a straight line.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError, RwLock};

use dinosim_support::random::{Purpose, normals, stream};
use dinosim_support::vector::{norm, scale};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Curvature, Error, Objective, Optimum, Result};

#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Drift {
    /// The distance in one time unit.
    speed: f64,
    /// The time from one move to the next: a whole number.
    #[serde(default = "one")]
    every: f64,
}

fn one() -> f64 {
    1.0
}

impl Drift {
    /// The most copies of the problem that one run needs at a time.
    pub const COPIES: f64 = 3.0;

    pub fn check(self) -> Result<()> {
        let problem = match self {
            Self { speed, .. } if !(0.0..=1e100).contains(&speed) => {
                format!("`speed` is {speed:e}; set it between 0 and 1e100")
            }
            Self { every, .. } if every < 1.0 || every.fract() != 0.0 => {
                format!("`every` is {every}; set it to a whole number, 1 or more")
            }
            _ => return Ok(()),
        };
        Err(Error::new(problem).at_key("drift"))
    }

    /// A random unit vector, which is 0 wherever `moves` is false.
    pub fn direction(seed: u64, length: usize, moves: impl Fn(usize) -> bool) -> Vec<f64> {
        let mut direction = normals(&mut stream(seed, Purpose::Drift, 0), length);
        (0..length).filter(|&m| !moves(m)).for_each(|m| direction[m] = 0.0);
        let length = norm(&direction).max(f64::MIN_POSITIVE);
        scale(&mut direction, 1.0 / length);
        direction
    }

    fn distance_at(self, time: u64) -> f64 {
        self.speed * (time - time % self.every as u64) as f64
    }
}

/// A problem that can be put at any distance along its line.
pub(crate) trait Movable: Send + Sync {
    fn objective(&self) -> &dyn Objective;

    fn move_to(&mut self, distance: f64);
}

/// Builds a problem at some distance.
pub(crate) type Build = Box<dyn Fn(f64) -> Result<Box<dyn Movable>> + Send + Sync>;

/// x* at the distances 0 and 1.
type Ends = Option<[Vec<f64>; 2]>;

/// What all runs of a trial share.
struct Line {
    drift: Drift,
    build: Build,
    first: Box<dyn Movable>,
    /// For each set of members, if x* is an affine function of the distance.
    ends: Option<Mutex<BTreeMap<Vec<bool>, Ends>>>,
}

pub(crate) struct Drifting {
    line: Arc<Line>,
    /// The present distance and the problem there, from the first move on.
    moved: RwLock<Option<(f64, Box<dyn Movable>)>>,
}

impl Drifting {
    /// With `is_affine`, two solves give x* at all times.
    pub fn new(drift: Drift, is_affine: bool, build: Build) -> Result<Self> {
        let line = Line { drift, first: build(0.0)?, build, ends: is_affine.then(Mutex::default) };
        Ok(Self { line: Arc::new(line), moved: RwLock::default() })
    }

    fn first(&self) -> &dyn Objective {
        self.line.first.objective()
    }

    fn now<T>(&self, ask: impl FnOnce(&dyn Objective) -> T) -> T {
        let moved = self.moved.read().unwrap_or_else(PoisonError::into_inner);
        ask(moved.as_ref().map_or(self.first(), |(_, problem)| problem.objective()))
    }

    fn distance(&self) -> f64 {
        self.moved.read().unwrap_or_else(PoisonError::into_inner).as_ref().map_or(0.0, |now| now.0)
    }

    fn affine_optimum(&self, members: &[bool]) -> Result<Option<Vec<f64>>> {
        let Some(known) = &self.line.ends else { return Ok(None) };
        let mut known = known.lock().unwrap_or_else(PoisonError::into_inner);
        if !known.contains_key(members) {
            let first = self.first().optimum(members)?;
            let second = (self.line.build)(1.0)?.objective().optimum(members)?;
            known.insert(members.to_vec(), first.zip(second).map(Into::into));
        }
        let distance = self.distance();
        Ok(known[members].as_ref().map(|[first, second]| {
            first.iter().zip(second).map(|(a, b)| a + distance * (b - a)).collect()
        }))
    }
}

impl Objective for Drifting {
    fn moves(&self) -> bool {
        true
    }

    fn copy_for_run(&self) -> Result<Box<dyn Objective>> {
        Ok(Box::new(Self { line: Arc::clone(&self.line), moved: RwLock::default() }))
    }

    fn advance(&self, time: u64) -> Result<bool> {
        let distance = self.line.drift.distance_at(time);
        if distance == self.distance() {
            return Ok(false);
        }
        let mut moved = self.moved.write().unwrap_or_else(PoisonError::into_inner);
        let mut problem = moved.take().map_or_else(|| (self.line.build)(0.0), |now| Ok(now.1))?;
        problem.move_to(distance);
        *moved = Some((distance, problem));
        Ok(true)
    }

    fn optimum(&self, members: &[bool]) -> Result<Option<Vec<f64>>> {
        match self.affine_optimum(members)? {
            None => self.now(|now| now.optimum(members)),
            found => Ok(found),
        }
    }

    fn approximate_optimum(
        &self,
        members: &[bool],
        cancelled: &dyn Fn() -> bool,
    ) -> Option<Optimum> {
        self.now(|now| now.approximate_optimum(members, cancelled))
    }

    fn value(&self, agent: usize, x: &[f64]) -> Result<f64> {
        self.now(|now| now.value(agent, x))
    }

    fn gradient(&self, agent: usize, x: &[f64], out: &mut [f64]) -> Result<()> {
        self.now(|now| now.gradient(agent, x, out))
    }

    fn batch_gradient(
        &self,
        agent: usize,
        x: &[f64],
        batch: usize,
        seed: u64,
        out: &mut [f64],
    ) -> Result<()> {
        self.now(|now| now.batch_gradient(agent, x, batch, seed, out))
    }

    fn sample_gradient(&self, agent: usize, row: usize, x: &[f64], out: &mut [f64]) -> Result<()> {
        self.now(|now| now.sample_gradient(agent, row, x, out))
    }

    fn loss_gradient(
        &self,
        agent: usize,
        rows: &[usize],
        x: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        self.now(|now| now.loss_gradient(agent, rows, x, out))
    }

    fn metrics(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
        self.now(|now| now.metrics(x, out))
    }

    // The rest is the same at all times.

    fn dim(&self) -> usize {
        self.first().dim()
    }

    fn start(&self, agent: usize) -> Result<Option<Vec<f64>>> {
        self.first().start(agent)
    }

    fn metric_names(&self) -> Vec<String> {
        self.first().metric_names()
    }

    fn curvature(&self, agent: Option<usize>) -> Result<Option<Curvature>> {
        self.first().curvature(agent)
    }

    fn samples(&self, agent: usize) -> Result<Option<usize>> {
        self.first().samples(agent)
    }

    fn prox(&self, x: &mut [f64], step: f64) -> Result<bool> {
        self.first().prox(x, step)
    }

    fn penalty(&self, x: &[f64]) -> Result<f64> {
        self.first().penalty(x)
    }

    fn penalty_subgradient(&self, x: &[f64], out: &mut [f64]) -> Result<bool> {
        self.first().penalty_subgradient(x, out)
    }

    fn description(&self) -> String {
        format!(
            "{}; it drifts by {} a time unit",
            self.first().description(),
            self.line.drift.speed
        )
    }
}
