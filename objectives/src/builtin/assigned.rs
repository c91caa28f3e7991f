//! The built-ins' data and splits, for a model that is not built in.

use std::sync::Arc;

use dinosim_formats::samples::Task;

use super::mnist_keys::Mnist;
use super::parameters::{Parameters, read};
use crate::Result;
use crate::context::Context;
use crate::data::{Dataset, Samples, Shares, Source};

/// A data set, and each agent's rows of it.
pub struct Assigned {
    dataset: Arc<Dataset>,
    shares: Shares,
}

impl Assigned {
    /// From the keys that the regressions have for a file.
    pub fn of_table(keys: &Parameters, has_classes: bool, context: Context<'_>) -> Result<Self> {
        let task = if has_classes { Task::Classification } else { Task::Regression };
        let (dataset, shares) = read::<Source>(keys)?.load(task, context)?;
        Ok(Self { dataset, shares })
    }

    /// From those that `mnist-logistic` has for its images.
    pub fn of_images(keys: &Parameters, context: Context<'_>) -> Result<Self> {
        let (dataset, shares) = read::<Mnist>(keys)?.load(context)?;
        Ok(Self { dataset, shares })
    }

    /// The features, row after row, and the targets: of the training rows, and of the test rows.
    pub fn sides(&self) -> [(Vec<f64>, &[f64]); 2] {
        let features = |samples: &Samples| {
            let mut features = Vec::with_capacity(samples.len() * samples.width);
            (0..samples.len() as u32).for_each(|row| samples.append_row(row, &mut features));
            features
        };
        [&self.dataset.train, &self.dataset.test].map(|side| (features(side), &side.targets[..]))
    }

    /// The training rows of each agent.
    pub fn shares(&self) -> Vec<&[u32]> {
        (0..self.shares.agents()).map(|agent| self.shares.of(agent)).collect()
    }

    pub fn classes(&self) -> &[String] {
        &self.dataset.classes
    }

    pub fn description(&self) -> &str {
        &self.dataset.description
    }

    /// What is amiss with its files.
    pub fn warnings(&self) -> Vec<String> {
        self.dataset.readings.iter().flat_map(|reading| reading.warnings.clone()).collect()
    }
}
