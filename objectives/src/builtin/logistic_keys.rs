//! `logistic-regression`: a linear classifier, on synthetic data or a file.

use dinosim_formats::samples::Task;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::forms::read_form;
use super::generated::Generated;
use super::parameters::{Parameters, at_least, filled, schema};
use super::recipe::{Built, Entry, Footprint, Recipe};
use super::terms::Terms;
use crate::Result;
use crate::context::Context;
use crate::data::{Design, Source};
use crate::model::{Loss, Model};

pub(super) const ENTRY: Entry = Entry {
    name: "logistic-regression",
    summary: "A classifier's loss summed over the rows, + (mu/2n)‖x‖², on synthetic data or a file",
    read: read_either,
    schemas: || vec![schema::<Synthetic>(), schema::<FromFile>()],
};

fn read_either(parameters: &Parameters) -> Result<Box<dyn Recipe>> {
    if parameters.contains_key("data") {
        let keys = read_form::<FromFile, Synthetic>(parameters)?;
        at_least("mu", keys.mu, 0.0)?;
        keys.fit.terms.check(keys.source.bias)?;
        return Ok(Box::new(keys));
    }
    let keys = read_form::<Synthetic, FromFile>(parameters)?;
    keys.design.check()?;
    at_least("classes", f64::from(keys.classes), 2.0)?;
    at_least("signal", keys.signal, 0.0)?;
    at_least("mu", keys.mu, 0.0)?;
    keys.fit.terms.check(false)?;
    Ok(Box::new(keys))
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum LossName {
    Logistic,
    Softmax,
    Hinge,
    SquaredHinge,
}

#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(super) struct Fit {
    /// `logistic` (the default), `hinge` or `squared-hinge`, each one against the rest for more than two classes; or `softmax`, with a vector for each class.
    loss: Option<LossName>,
    #[serde(flatten)]
    pub terms: Terms,
}

impl Fit {
    pub fn model(&self, mu: f64) -> Model {
        let loss = match self.loss.unwrap_or(LossName::Logistic) {
            LossName::Logistic => Loss::Logistic,
            LossName::Softmax => Loss::Softmax,
            LossName::Hinge => Loss::Hinge,
            LossName::SquaredHinge => Loss::SquaredHinge,
        };
        self.terms.model(loss, mu)
    }
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct Synthetic {
    #[serde(flatten)]
    design: Design,
    /// The number of classes. A row's is drawn by the logistic or softmax model of the true x.
    classes: u16,
    /// What the true scores are multiplied by. The larger, the cleaner the labels.
    signal: f64,
    /// The weight μ of ½‖x‖² in the sum over all agents.
    mu: f64,
    #[serde(flatten)]
    fit: Fit,
}

impl Default for Synthetic {
    fn default() -> Self {
        Self { design: Design::default(), classes: 2, signal: 4.0, mu: 1.0, fit: Fit::default() }
    }
}

/// The class that a `uniform` draw picks, at the odds of `signal` times the scores.
fn class(classes: u16, signal: f64, scores: &[f64], uniform: f64) -> f64 {
    // With two classes, the first stands at a score of 0.
    let scores = || [0.0].iter().filter(|_| classes == 2).chain(scores);
    let highest = scores().copied().fold(f64::NEG_INFINITY, f64::max);
    let odds = || scores().map(|score| libm::exp(signal * (score - highest)));
    let mut left = uniform * odds().sum::<f64>();
    let passed = odds().take_while(|odds| {
        left -= odds;
        left >= 0.0
    });
    passed.count().min(usize::from(classes) - 1) as f64
}

impl Synthetic {
    fn true_outputs(&self) -> usize {
        if self.classes == 2 { 1 } else { self.classes.into() }
    }
}

impl Recipe for Synthetic {
    fn filled(&self) -> Parameters {
        filled(self)
    }

    fn footprint(&self, agents: usize) -> Footprint {
        let outputs = if self.fit.loss == Some(LossName::Softmax) {
            self.classes.into()
        } else {
            self.true_outputs()
        };
        self.design.footprint(agents, outputs)
    }

    fn build(&self, context: Context<'_>) -> Result<Built> {
        let description = format!(
            "synthetic classes: {} rows of {} features an agent",
            self.design.samples, self.design.dim
        );
        let Self { classes, signal, .. } = *self;
        let generated = Generated {
            design: self.design,
            model: self.fit.model(self.mu),
            outputs: self.true_outputs(),
            classes: (0..classes).map(|class| class.to_string()).collect(),
            description,
            target: Box::new(move |scores, _, uniform| class(classes, signal, scores, uniform)),
        };
        generated.build(context)
    }
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct FromFile {
    #[serde(flatten)]
    source: Source,
    /// The weight μ of ½‖x‖² in the sum over all agents.
    mu: f64,
    #[serde(flatten)]
    fit: Fit,
}

impl Default for FromFile {
    fn default() -> Self {
        Self { source: Source::default(), mu: 1.0, fit: Fit::default() }
    }
}

impl Recipe for FromFile {
    fn filled(&self) -> Parameters {
        filled(self)
    }

    fn build(&self, context: Context<'_>) -> Result<Built> {
        let (dataset, shares) = self.source.load(Task::Classification, context)?;
        Built::linear(dataset, shares, self.fit.model(self.mu))
    }
}
