//! Objectives made of one random centre c_i an agent, where that agent starts.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::parameters::{Parameters, at_least, filled, read, schema};
use super::recipe::{Built, Entry, Footprint, Recipe};
use crate::context::Context;
use crate::drift::{Drift, Drifting, Movable};
use crate::{Curvature, Objective, Result};
use dinosim_support::random::{Purpose, normals, stream};
use dinosim_support::vector::{add_scaled, scale, squared_distance};

pub(super) const AVERAGE: Entry = Entry {
    name: "average",
    summary: "f_i = ½‖x − c_i‖², started at random c_i; with a step of 0, plain consensus",
    read: |parameters| Keys::read(parameters, Distance::Squared),
    schemas: || vec![schema::<Keys>()],
};

pub(super) const MEDIAN: Entry = Entry {
    name: "median",
    summary: "f_i = ‖x − c_i‖₁, started at random c_i; not smooth",
    read: |parameters| Keys::read(parameters, Distance::Absolute),
    schemas: || vec![schema::<Keys>()],
};

#[derive(Debug, Clone, Copy, Default, PartialEq)]
enum Distance {
    #[default]
    Squared,
    Absolute,
}

#[derive(Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct Keys {
    /// The number of coordinates.
    dim: usize,
    /// `{ speed, every }`: every so many time units (by default 1), all centres move `speed`·`every` along one random direction.
    drift: Option<Drift>,
    #[serde(skip)]
    distance: Distance,
}

impl Default for Keys {
    fn default() -> Self {
        Self { dim: 1, drift: None, distance: Distance::default() }
    }
}

impl Keys {
    fn read(parameters: &Parameters, distance: Distance) -> Result<Box<dyn Recipe>> {
        let keys = Self { distance, ..read(parameters)? };
        at_least("dim", keys.dim as f64, 1.0)?;
        keys.drift.map_or(Ok(()), Drift::check)?;
        Ok(Box::new(keys))
    }

    fn draw(self, agents: usize, seed: u64) -> Centres {
        let of_agent = |agent| normals(&mut stream(seed, Purpose::Samples, agent), self.dim);
        Centres::new(self.dim, self.distance, (0..agents as u64).flat_map(of_agent).collect())
    }
}

impl Recipe for Keys {
    fn filled(&self) -> Parameters {
        filled(self)
    }

    fn footprint(&self, agents: usize) -> Footprint {
        let copies = if self.drift.is_some() { 2.0 * Drift::COPIES } else { 1.0 };
        let dim = self.dim as f64;
        Footprint { dim: Some(dim), bytes: copies * 8.0 * dim * agents as f64 }
    }

    fn build(&self, Context { agents, seed, .. }: Context<'_>) -> Result<Built> {
        let keys = *self;
        let Some(drift) = keys.drift else {
            return Ok(Built::without_files(keys.draw(agents, seed)));
        };
        let build = Box::new(move |distance| {
            let now = keys.draw(agents, seed);
            let direction = Drift::direction(seed, keys.dim, |_| true);
            let mut moving = MovingCentres { first: now.centres.clone(), direction, now };
            moving.move_to(distance);
            Ok(Box::new(moving) as _)
        });
        Ok(Built::without_files(Drifting::new(drift, true, build)?))
    }
}

struct MovingCentres {
    first: Vec<f64>,
    direction: Vec<f64>,
    now: Centres,
}

impl Movable for MovingCentres {
    fn objective(&self) -> &dyn Objective {
        &self.now
    }

    fn move_to(&mut self, distance: f64) {
        let mut centres = self.first.clone();
        for centre in centres.chunks_mut(self.now.dim) {
            add_scaled(centre, distance, &self.direction);
        }
        self.now = Centres::new(self.now.dim, self.now.distance, centres);
    }
}

struct Centres {
    dim: usize,
    distance: Distance,
    centres: Vec<f64>,
    mean: Vec<f64>,
    /// Σ‖c_i − mean‖².
    spread: f64,
}

impl Centres {
    fn new(dim: usize, distance: Distance, centres: Vec<f64>) -> Self {
        let mut new = Self { dim, distance, centres, mean: Vec::new(), spread: 0.0 };
        new.mean = new.mean_of(&vec![true; new.centres.len() / dim]);
        new.spread = new.centres.chunks(dim).map(|c| squared_distance(c, &new.mean)).sum();
        new
    }

    fn centre(&self, agent: usize) -> &[f64] {
        &self.centres[agent * self.dim..][..self.dim]
    }

    fn of_members<'a>(&'a self, members: &'a [bool]) -> impl Iterator<Item = &'a [f64]> {
        self.centres
            .chunks(self.dim)
            .zip(members)
            .filter(|(_, member)| **member)
            .map(|(centre, _)| centre)
    }

    fn mean_of(&self, members: &[bool]) -> Vec<f64> {
        let mut mean = vec![0.0; self.dim];
        self.of_members(members).for_each(|centre| add_scaled(&mut mean, 1.0, centre));
        scale(&mut mean, 1.0 / self.of_members(members).count() as f64);
        mean
    }

    /// With an even count every point between the middle two is a minimiser; this is their midpoint.
    fn median_of(&self, members: &[bool], coordinate: usize) -> f64 {
        let mut values: Vec<f64> =
            self.of_members(members).map(|centre| centre[coordinate]).collect();
        values.sort_by(f64::total_cmp);
        (values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0
    }
}

impl Objective for Centres {
    fn dim(&self) -> usize {
        self.dim
    }

    fn value(&self, agent: usize, x: &[f64]) -> Result<f64> {
        Ok(match self.distance {
            Distance::Squared => 0.5 * squared_distance(x, self.centre(agent)),
            Distance::Absolute => {
                x.iter().zip(self.centre(agent)).map(|(x, c)| (x - c).abs()).sum()
            }
        })
    }

    fn gradient(&self, agent: usize, x: &[f64], out: &mut [f64]) -> Result<()> {
        out.iter_mut().zip(x).zip(self.centre(agent)).for_each(|((out, x), c)| *out = x - c);
        if self.distance == Distance::Absolute {
            out.iter_mut().filter(|slope| **slope != 0.0).for_each(|slope| *slope = slope.signum());
        }
        Ok(())
    }

    fn optimum(&self, members: &[bool]) -> Result<Option<Vec<f64>>> {
        Ok(Some(match self.distance {
            Distance::Squared => self.mean_of(members),
            Distance::Absolute => (0..self.dim).map(|m| self.median_of(members, m)).collect(),
        }))
    }

    fn start(&self, agent: usize) -> Result<Option<Vec<f64>>> {
        Ok(Some(self.centre(agent).to_vec()))
    }

    fn total_value(&self, x: &[f64]) -> Result<Option<f64>> {
        let agents = (self.centres.len() / self.dim) as f64;
        Ok((self.distance == Distance::Squared)
            .then(|| 0.5 * (agents * squared_distance(x, &self.mean) + self.spread)))
    }

    fn total_gradient(&self, x: &[f64], out: &mut [f64]) -> Result<bool> {
        let agents = (self.centres.len() / self.dim) as f64;
        out.iter_mut()
            .zip(x)
            .zip(&self.mean)
            .for_each(|((out, x), mean)| *out = agents * (x - mean));
        Ok(self.distance == Distance::Squared)
    }

    fn curvature(&self, _: Option<usize>) -> Result<Option<Curvature>> {
        Ok((self.distance == Distance::Squared)
            .then_some(Curvature { smoothness: 1.0, strong_convexity: 1.0 }))
    }

    fn description(&self) -> String {
        let even = (self.centres.len() / self.dim).is_multiple_of(2);
        match self.distance {
            Distance::Squared => format!("the average of random points, d = {}", self.dim),
            Distance::Absolute if even => format!(
                "the median of random points, d = {}; the minimiser is not unique, so read the objective gap",
                self.dim
            ),
            Distance::Absolute => format!("the median of random points, d = {}", self.dim),
        }
    }
}
