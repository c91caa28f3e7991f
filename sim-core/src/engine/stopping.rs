//! Whether a run ends: at a target, a budget, its last round or its horizon.

use dinosim_objectives::{Curvature, Error};
use dinosim_support::vector::is_finite;

use super::event::Event;
use super::outcome::Ending;
use super::state::Engine;
use super::tangent::Tangent;
use crate::queue::Phase;

/// Epochs are a sum of fractions, which rounding can leave just short of a whole number.
const ROUNDING: f64 = 1e-9;

impl Engine<'_> {
    /// `distance` and `mean` are those of the agents now.
    pub(super) fn ending(&mut self, distance: f64, mean: &[f64]) -> Result<Option<Ending>, Error> {
        if let Some(column) = self.reached_target(distance, mean)? {
            return Ok(Some(Ending::Target(column)));
        }
        let horizon = self.run.watcher.ends_at().unwrap_or(u64::MAX).min(self.run.rounds);
        let endings = [
            (self.run.stop.budgets().any(|budget| self.has_spent(budget)), Ending::Budget),
            (self.progress.are_all_done(), Ending::Rounds),
            (self.world.now.round() >= horizon, Ending::Horizon),
        ];
        Ok(endings.into_iter().find(|(holds, _)| *holds).map(|(_, ending)| ending))
    }

    /// Calls the observer as soon as a budget of gradients is spent, since a time unit may hold many rounds.
    pub(super) fn stop_if_gradients_are_spent(&mut self) {
        let mut budgets = self.run.stop.budgets().filter(|&(column, _)| column != "bits");
        if budgets.any(|budget| self.has_spent(budget)) {
            self.queue.push(self.world.now, Phase::Observe, Event::Observe);
        }
    }

    fn has_spent(&self, (column, budget): (&str, f64)) -> bool {
        match column {
            "bits" => self.counts.total.bits as f64 >= budget,
            "gradients" => self.gradients_and_epochs()[0] >= budget,
            _ => self.gradients_and_epochs()[1] >= budget * (1.0 - ROUNDING),
        }
    }

    fn reached_target(
        &mut self,
        distance: f64,
        mean: &[f64],
    ) -> Result<Option<&'static str>, Error> {
        let is_unchanged =
            self.observer.missed_targets_at.replace(self.events) == Some(self.events);
        for (column, target) in self.run.stop.targets() {
            let is_reached = match column {
                "accuracy" => self.accuracy_if_due(is_unchanged, mean)? >= target,
                _ if is_unchanged => false,
                "residual" => self.known_value(column, distance, mean)? <= target,
                _ => {
                    self.may_reach(column, target, mean)?
                        && self.known_value(column, distance, mean)? <= target
                }
            };
            if is_reached {
                return Ok(Some(column));
            }
        }
        Ok(None)
    }

    /// Whether the last tangent allows it, and then one at this point.
    fn may_reach(&mut self, column: &str, target: f64, mean: &[f64]) -> Result<bool, Error> {
        let rules_out = |tangent: &Option<Tangent>| {
            tangent.as_ref().is_some_and(|tangent| tangent.least(column, mean) > target)
        };
        if !rules_out(&self.observer.tangent) {
            self.observer.tangent = self.tangent_at(mean)?;
        }
        Ok(!rules_out(&self.observer.tangent))
    }

    /// `None` unless the function that is measured is known to be convex and smooth, and stands still.
    fn tangent_at(&mut self, mean: &[f64]) -> Result<Option<Tangent>, Error> {
        let objective = self.world.objective;
        let is_of_all =
            self.observer.reference.as_ref().is_some_and(|own| !own.members.contains(&false));
        let has_own_norm = self.observer.metric_names.iter().any(|name| name == "gradient_norm");
        if !is_of_all
            || self.moves
            || has_own_norm
            || !is_finite(mean)
            || objective.prox(&mut mean.to_vec(), 0.0)?
        {
            return Ok(None);
        }
        let find =
            || objective.curvature(None).ok().flatten().filter(|own| own.strong_convexity >= 0.0);
        let Some(Curvature { smoothness, .. }) = *self.observer.curvature.get_or_init(find) else {
            return Ok(None);
        };
        let Some(gradient) = self.mean_gradient(mean, true)? else { return Ok(None) };
        Ok(Some(Tangent { point: mean.to_vec(), gap: self.gap(mean)?, gradient, smoothness }))
    }

    /// A column that is to fall, but no less than can be told from x*.
    fn known_value(&mut self, column: &str, distance: f64, mean: &[f64]) -> Result<f64, Error> {
        let Some(reference) = &self.observer.reference else { return Ok(f64::NAN) };
        let (value, floor) = match column {
            "residual" => (reference.residual(distance), reference.floors().0),
            "objective_gap" => (self.gap(mean)?, reference.floors().1),
            _ => match self.own_metric(column, mean)? {
                Some(value) => (value, f64::NEG_INFINITY),
                None => (self.gradient_norm(mean, true)?, 0.0),
            },
        };
        Ok(if value < floor { floor } else { value })
    }

    fn accuracy_if_due(&self, is_unchanged: bool, mean: &[f64]) -> Result<f64, Error> {
        let is_due = match self.run.record.every {
            Some(every) => self.world.now.round().is_multiple_of(every),
            None => !is_unchanged,
        };
        Ok(if is_due { self.own_metric("accuracy", mean)? } else { None }.unwrap_or(f64::NAN))
    }

    /// One of the objective's own metrics, if it has that.
    fn own_metric(&self, name: &str, mean: &[f64]) -> Result<Option<f64>, Error> {
        let place = self.observer.metric_names.iter().position(|own| own == name);
        let value = |place: usize| Ok(self.mean_metrics()?[place]);
        place.filter(|_| is_finite(mean)).map(value).transpose()
    }
}
