//! Random rows, with targets from a true x.

use dinosim_formats::Matrix;
use dinosim_linalg::triangular_factor;
use dinosim_support::random::{Purpose, normal, normals, stream};
use dinosim_support::vector::{add_scaled, dot, norm, scale};
use rand::RngExt;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::drift::Drift;
use crate::{Error, Result};

/// The streams of [`Purpose::Truth`] beside number 0, the true x itself.
const ROTATION: u64 = 1;
const FIRST_OFFSET: u64 = 2;

#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Normalize {
    L2,
    Sum,
    None,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct Design {
    /// The rows that each agent holds. Their entries and the true x are standard normal.
    pub samples: usize,
    /// The number of features.
    pub dim: usize,
    /// What each row is divided by: `l2` (its length), `sum` (the sum of its entries) or `none`.
    normalize: Normalize,
    /// Then reshape the rows, so that all agents' DᵀD has exactly this condition number, with eigenvalues evenly spaced on a log scale.
    pub condition: Option<f64>,
    /// The standard deviation of each entry by which an agent's own true x differs from the shared one. By default 0.
    pub heterogeneity: Option<f64>,
    /// How many entries of the true x, from the first, are not zero. By default all.
    pub nonzeros: Option<usize>,
    /// `{ speed, every }`: every so many time units (by default 1), the true x moves `speed`·`every` along one random direction. The rows and their noise stay.
    pub drift: Option<Drift>,
}

impl Default for Design {
    fn default() -> Self {
        Self {
            samples: 200,
            dim: 128,
            normalize: Normalize::L2,
            condition: None,
            heterogeneity: None,
            nonzeros: None,
            drift: None,
        }
    }
}

/// Makes a row's target of its score under each true vector, a standard normal draw, and a uniform one.
pub(crate) type Target<'a> = &'a (dyn Fn(&[f64], f64, f64) -> f64 + Send + Sync);

/// All that the rows' targets follow from.
pub(crate) struct Latent {
    /// For each row and output.
    scores: Vec<f64>,
    /// What each score gains while the true x drifts by 1; empty without a drift.
    rates: Vec<f64>,
    /// Each row's normal draw and its uniform one.
    draws: Vec<[f64; 2]>,
}

impl Latent {
    /// The targets once the true x has drifted by `distance`.
    pub fn targets(&self, distance: f64, target: Target<'_>) -> Vec<f64> {
        let mut scores = self.scores.clone();
        add_scaled(&mut scores, distance, &self.rates);
        let rows = scores.chunks(scores.len() / self.draws.len()).zip(&self.draws);
        rows.map(|(scores, &[normal, uniform])| target(scores, normal, uniform)).collect()
    }
}

/// Replaces A with AR⁻¹, whose columns are orthonormal.
fn orthonormalise(rows: &mut [f64], dim: usize) {
    let factor = triangular_factor(rows, dim);
    for row in rows.chunks_mut(dim) {
        for (m, upper) in factor.chunks(dim).enumerate() {
            row[m] /= upper[m];
            let (done, rest) = row.split_at_mut(m + 1);
            add_scaled(rest, -done[m], &upper[m + 1..]);
        }
    }
}

impl Design {
    /// Keeps the sum of the squares of all entries.
    fn reshape(self, rows: &mut [f64], condition: f64, seed: u64) {
        let dim = self.dim;
        let spectrum: Vec<f64> = (0..dim)
            .map(|m| libm::pow(condition, -0.5 * m as f64 / (dim - 1).max(1) as f64))
            .collect();
        let size = norm(rows) / norm(&spectrum);
        // Without a rotation, the Hessian would be diagonal, and masks would have an easy time.
        let mut rotation = normals(&mut stream(seed, Purpose::Truth, ROTATION), dim * dim);
        orthonormalise(&mut rotation, dim);
        orthonormalise(rows, dim);
        for row in rows.chunks_mut(dim) {
            let white = row.to_vec();
            row.fill(0.0);
            for (m, axis) in rotation.chunks(dim).enumerate() {
                add_scaled(row, size * spectrum[m] * white[m], axis);
            }
        }
    }

    /// All agents' rows, one agent after another, and their scores under `outputs` true vectors.
    pub fn draw(self, agents: usize, seed: u64, outputs: usize) -> Result<(Matrix, Latent)> {
        let Self { samples, dim, .. } = self;
        let count = samples.checked_mul(agents).filter(|&count| u32::try_from(count).is_ok());
        let count = count.ok_or_else(|| {
            Error::new("there are more than 2³² rows in all; use fewer").at_key("samples")
        })?;
        if self.condition.is_some() && count < dim {
            let problem = format!(
                "{count} rows in all cannot give {dim} features a finite `condition`; raise `samples`"
            );
            return Err(Error::new(problem).at_key("condition"));
        }
        let mut features = Vec::with_capacity(count * dim + 8);
        let mut noise = Vec::with_capacity(count);
        for agent in 0..agents as u64 {
            let mut rng = stream(seed, Purpose::Samples, agent);
            for _ in 0..samples {
                let mut row = normals(&mut rng, dim);
                let divisor = match self.normalize {
                    Normalize::L2 => norm(&row),
                    Normalize::Sum => row.iter().sum(),
                    Normalize::None => 1.0,
                };
                scale(&mut row, 1.0 / divisor);
                noise.push(normal(&mut rng));
                features.append(&mut row);
            }
        }
        self.condition.inspect(|&condition| self.reshape(&mut features, condition, seed));

        let latent = self.latent(&features, noise, seed, outputs);
        Ok((Matrix::dense(count, dim, features), latent))
    }

    fn latent(self, features: &[f64], noise: Vec<f64>, seed: u64, outputs: usize) -> Latent {
        let Self { samples, dim, .. } = self;
        let is_nonzero = |m: usize| m % dim < self.nonzeros.unwrap_or(dim);
        let add_scores = |scores: &mut Vec<f64>, rows: &[f64], x: &[f64]| {
            for row in rows.chunks(dim) {
                scores.extend(x.chunks(dim).map(|output| dot(row, output)));
            }
        };
        let mut rng = stream(seed, Purpose::Truth, 0);
        let mut truth = normals(&mut rng, outputs * dim);
        (0..truth.len()).filter(|&m| !is_nonzero(m)).for_each(|m| truth[m] = 0.0);
        let mut scores = Vec::with_capacity(noise.len() * outputs);
        for (agent, rows) in (0..).zip(features.chunks(samples * dim)) {
            let mut own = truth.clone();
            if let Some(spread) = self.heterogeneity {
                let mut rng = stream(seed, Purpose::Truth, FIRST_OFFSET + agent);
                add_scaled(&mut own, spread, &normals(&mut rng, truth.len()));
            }
            add_scores(&mut scores, rows, &own);
        }
        let mut rates = Vec::new();
        if self.drift.is_some() {
            add_scores(&mut rates, features, &Drift::direction(seed, truth.len(), is_nonzero));
        }
        let draws = noise.into_iter().map(|normal| [normal, rng.random()]).collect();
        Latent { scores, rates, draws }
    }
}
