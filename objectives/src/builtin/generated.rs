//! A linear model on synthetic rows, whose true x stands still or drifts.

use std::sync::Arc;

use super::recipe::Built;
use crate::context::Context;
use crate::data::{Dataset, Design, Latent, Samples, Shares};
use crate::drift::{Drifting, Movable};
use crate::model::{LinearModel, Loss, Model};
use crate::{Objective, Result};

pub(super) struct Generated {
    pub design: Design,
    pub model: Model,
    /// The number of true vectors.
    pub outputs: usize,
    /// Empty for a regression.
    pub classes: Vec<String>,
    pub description: String,
    pub target: Target,
}

/// As [`Latent::targets`] takes it.
type Target = Box<dyn Fn(&[f64], f64, f64) -> f64 + Send + Sync>;

struct Drawn {
    source: Arc<Generated>,
    latent: Latent,
    model: LinearModel,
}

impl Generated {
    pub fn build(self, Context { agents, seed, .. }: Context<'_>) -> Result<Built> {
        let source = Arc::new(self);
        let Some(drift) = source.design.drift else {
            return Ok(Built::without_files(source.draw(agents, seed, 0.0)?.model));
        };
        let is_affine = source.model.loss == Loss::Squared;
        let build =
            Box::new(move |distance| Ok(Box::new(source.draw(agents, seed, distance)?) as _));
        Ok(Built::without_files(Drifting::new(drift, is_affine, build)?))
    }

    fn draw(self: &Arc<Self>, agents: usize, seed: u64, distance: f64) -> Result<Drawn> {
        let (rows, latent) = self.design.draw(agents, seed, self.outputs)?;
        let train = Samples::new(rows, latent.targets(distance, &self.target));
        let shares = Shares::runs((0..train.len() as u32).collect(), agents);
        let data = Dataset {
            train,
            classes: self.classes.clone(),
            description: self.description.clone(),
            ..Dataset::default()
        };
        let model = LinearModel::new(Arc::new(data), shares, self.model)?;
        Ok(Drawn { source: Arc::clone(self), latent, model })
    }
}

impl Movable for Drawn {
    fn objective(&self) -> &dyn Objective {
        &self.model
    }

    fn move_to(&mut self, distance: f64) {
        self.model.set_targets(self.latent.targets(distance, &self.source.target));
    }
}
