//! `mnist-logistic`: a classifier on images.

use std::path::PathBuf;
use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::logistic_keys::Fit;
use super::parameters::{Parameters, at_least, filled, read, schema};
use super::recipe::{Built, Entry, Footprint, Recipe};
use crate::context::Context;
use crate::data::mnist::{REDUCED, SUBSET, Selection};
use crate::data::{Dataset, Shares, Split};
use crate::{Error, Result};

pub(super) const ENTRY: Entry = Entry {
    name: "mnist-logistic",
    summary: "One-against-rest logistic classifiers on MNIST, or other images in IDX files",
    read: |parameters| {
        let keys: Mnist = read(parameters)?;
        at_least("mu", keys.mu, 0.0)?;
        keys.fit.terms.check(keys.bias)?;
        if keys.dataset.is_some() && keys.data.is_none() {
            let problem = "`dataset` chooses among the sets in a folder; add data = \"folder\"";
            return Err(Error::new(problem).at_key("dataset"));
        }
        Ok(Box::new(keys))
    },
    schemas: || vec![schema::<Mnist>()],
};

#[derive(Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum All {
    All,
}

#[derive(Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected a number, or \"all\"")]
enum Count {
    Some(usize),
    All(All),
}

impl Count {
    fn times(self, factor: usize) -> Option<usize> {
        match self {
            Self::Some(count) => Some(count.saturating_mul(factor)),
            Self::All(_) => None,
        }
    }
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(super) struct Mnist {
    /// A folder with the four IDX files, raw or compressed. By default the embedded 2,400 training and 2,000 test images.
    data: Option<PathBuf>,
    /// Which set, where the folder holds several: a folder's name such as `FashionMNIST`, or the start of the files' names such as `emnist-digits`.
    dataset: Option<String>,
    /// Training images an agent, taken from the start of the file; or `"all"` to use all of them.
    samples: Count,
    /// The test images on which `accuracy` is measured.
    test_samples: Count,
    /// The number of pixels, or `"all"`, for every pixel; or for images of 28×28, 64 for the central 24×24 averaged in blocks of 3×3.
    features: Count,
    /// Append a feature that is always 1.
    bias: bool,
    /// The weight μ of ½‖x‖² in the sum over all agents.
    mu: f64,
    /// How the training rows are assigned to agents.
    split: Split,
    #[serde(flatten)]
    fit: Fit,
}

impl Default for Mnist {
    fn default() -> Self {
        Self {
            data: None,
            dataset: None,
            samples: Count::Some(120),
            test_samples: Count::All(All::All),
            features: Count::Some(REDUCED),
            bias: false,
            mu: 1e-5,
            split: Split::Contiguous {},
            fit: Fit::default(),
        }
    }
}

impl Recipe for Mnist {
    fn filled(&self) -> Parameters {
        filled(self)
    }

    fn footprint(&self, agents: usize) -> Footprint {
        if self.data.is_some() {
            return Footprint::default();
        }
        let width =
            (self.features.times(1).unwrap_or(784).min(784) + usize::from(self.bias)) as f64;
        let [train, test] = SUBSET;
        let images = self.samples.times(agents).unwrap_or(train).min(train) + test;
        Footprint { dim: Some(10.0 * width), bytes: 8.0 * width * images as f64 }
    }

    fn build(&self, context: Context<'_>) -> Result<Built> {
        let (dataset, shares) = self.load(context)?;
        Built::linear(dataset, shares, self.fit.model(self.mu))
    }
}

impl Mnist {
    /// The images, and each agent's rows of them.
    pub(super) fn load(&self, context: Context<'_>) -> Result<(Arc<Dataset>, Shares)> {
        let folder = self.data.as_ref().map(|folder| context.directory.join(folder));
        let selection = Selection {
            folder: folder.as_deref(),
            set: self.dataset.as_deref(),
            train: self.samples.times(context.agents),
            test: self.test_samples.times(1),
            features: self.features.times(1),
            bias: self.bias,
            memory_gb: context.memory_gb,
        };
        let dataset = selection.load()?;
        let shares = self.split.assign(&dataset, context.agents, context.seed)?;
        Ok((dataset, shares))
    }
}
