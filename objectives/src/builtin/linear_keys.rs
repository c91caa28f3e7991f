//! `linear-regression`: synthetic data as in the paper, or a file.

use dinosim_formats::samples::Task;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::forms::read_form;
use super::generated::Generated;
use super::parameters::{Parameters, at_least, filled, schema};
use super::recipe::{Built, Entry, Footprint, Recipe};
use super::terms::Terms;
use crate::context::Context;
use crate::data::{Design, Source};
use crate::model::{Loss, Model};
use crate::{Error, Result};

pub(super) const ENTRY: Entry = Entry {
    name: "linear-regression",
    summary: "f_i = ‖y_i − D_i x‖² + (ridge/n)‖x‖², or with Huber's loss, on synthetic data or a file",
    read: read_either,
    schemas: || vec![schema::<Synthetic>(), schema::<FromFile>()],
};

fn read_either(parameters: &Parameters) -> Result<Box<dyn Recipe>> {
    if parameters.contains_key("data") {
        let keys = read_form::<FromFile, Synthetic>(parameters)?;
        keys.fit.check(keys.source.bias)?;
        return Ok(Box::new(keys));
    }
    let keys = read_form::<Synthetic, FromFile>(parameters)?;
    keys.design.check()?;
    at_least("noise_variance", keys.noise_variance, 0.0)?;
    keys.fit.check(false)?;
    Ok(Box::new(keys))
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum LossName {
    Squared,
    Huber,
}

#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct Fit {
    /// The weight of ‖x‖² in the sum over all agents.
    ridge: f64,
    /// Of a residual r: `squared` (the default), r²; or `huber`, r² up to |r| = δ and 2δ|r| − δ² beyond.
    loss: Option<LossName>,
    /// δ of `huber`. By default 1.
    delta: Option<f64>,
    #[serde(flatten)]
    terms: Terms,
}

impl Fit {
    fn check(&self, has_bias: bool) -> Result<()> {
        at_least("ridge", self.ridge, 0.0)?;
        match self.delta {
            Some(_) if self.loss != Some(LossName::Huber) => Err(Error::new(
                "`delta` belongs to Huber's loss; set loss = \"huber\", or remove it",
            )
            .at_key("delta")),
            Some(delta) if delta <= 0.0 => {
                Err(Error::new(format!("`delta` is {delta}; set it above 0")).at_key("delta"))
            }
            _ => self.terms.check(has_bias),
        }
    }

    fn model(&self) -> Model {
        let loss = if self.loss == Some(LossName::Huber) {
            Loss::Huber(self.delta.unwrap_or(1.0))
        } else {
            Loss::Squared
        };
        self.terms.model(loss, 2.0 * self.ridge)
    }
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct Synthetic {
    #[serde(flatten)]
    design: Design,
    /// The variance of the noise on the targets.
    noise_variance: f64,
    #[serde(flatten)]
    fit: Fit,
}

impl Default for Synthetic {
    fn default() -> Self {
        Self { design: Design::default(), noise_variance: 0.01, fit: Fit::default() }
    }
}

impl Recipe for Synthetic {
    fn filled(&self) -> Parameters {
        filled(self)
    }

    fn footprint(&self, agents: usize) -> Footprint {
        self.design.footprint(agents, 1)
    }

    fn build(&self, context: Context<'_>) -> Result<Built> {
        let deviation = self.noise_variance.sqrt();
        let kind =
            if self.fit.loss == Some(LossName::Huber) { "regression" } else { "least squares" };
        let description = format!(
            "synthetic {kind}: {} rows of {} features an agent",
            self.design.samples, self.design.dim
        );
        let generated = Generated {
            design: self.design,
            model: self.fit.model(),
            outputs: 1,
            classes: Vec::new(),
            description,
            target: Box::new(move |scores, noise, _| scores[0] + deviation * noise),
        };
        generated.build(context)
    }
}

#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct FromFile {
    #[serde(flatten)]
    source: Source,
    #[serde(flatten)]
    fit: Fit,
}

impl Recipe for FromFile {
    fn filled(&self) -> Parameters {
        filled(self)
    }

    fn build(&self, context: Context<'_>) -> Result<Built> {
        let (dataset, shares) = self.source.load(Task::Regression, context)?;
        Built::linear(dataset, shares, self.fit.model())
    }
}
