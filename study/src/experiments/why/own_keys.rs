//! Other values of an algorithm's own keys: its step, its weights, and whatever numbers and flags it declares.

use dinosim_core::{Gradients, Parameter, spec};
use dinosim_reports::text::{distinct, rounded};
use serde_json::Value;

use super::ablations::{Ablation, Subject};
use crate::experiments::course::Course;
use crate::experiments::lab::{Step, together};
use crate::experiments::variant::Variant;

pub const STEP_FACTORS: [f64; 8] = [0.5, 2.0, 0.25, 4.0, 1.0 / 16.0, 16.0, 1.0 / 64.0, 64.0];
const WHOLE_FACTORS: [f64; 5] = [0.5, 2.0, 4.0, 16.0, 1.0 / 16.0];
const OTHER_FACTORS: [f64; 6] = [0.3, 3.0, 0.1, 10.0, 0.01, 100.0];

/// One key, and ablations with other values of it. Those nearest to its own come first.
pub struct OwnKey<'a> {
    pub key: String,
    /// Whether the scenario has chosen its value, and not left it at its default.
    pub is_chosen: bool,
    pub ablations: Vec<Ablation<'a>>,
}

/// The values to try in place of a parameter's own.
fn alternatives(parameter: &Parameter, value: &Value) -> Vec<toml::Value> {
    let (least, most) = parameter.range();
    let is_whole = !parameter.usual().as_ref().unwrap_or(value).is_f64()
        && value.as_f64().is_some_and(|own| own.fract() == 0.0);
    let times =
        |own: f64, factors: &[f64]| factors.iter().map(|factor| own * factor).collect::<Vec<_>>();
    let numbers = match value.as_f64() {
        None => return value.as_bool().map(|flag| (!flag).into()).into_iter().collect(),
        Some(0.0) if is_whole => vec![1.0],
        Some(0.0) => vec![0.1, 0.5, 1.0],
        Some(own) if is_whole => times(own, &WHOLE_FACTORS).into_iter().map(f64::ceil).collect(),
        // A share such as a momentum acts through its distance from 1.
        Some(own) if (0.7..1.0).contains(&own) => {
            let near_one =
                times(1.0 - own, &[3.0, 0.3, 10.0, 0.1]).into_iter().map(|gap| 1.0 - gap);
            near_one.filter(|&share| share > 0.01).chain(times(own, &OTHER_FACTORS)).collect()
        }
        Some(own) => times(own, &OTHER_FACTORS),
    };
    let allowed = numbers.into_iter().map(|number| rounded(number, 4).clamp(least, most));
    let others =
        distinct(allowed.filter(|&number| Some(number) != value.as_f64()).map(f64::to_bits));
    let written = |number: f64| if is_whole { (number as i64).into() } else { number.into() };
    others.into_iter().map(f64::from_bits).map(written).collect()
}

impl<'a> Subject<'a> {
    /// The key that a report calls the algorithm's step by, the key that sets its size, and that size.
    pub fn step(&self) -> Option<(&'static str, &'static str, f64)> {
        let algorithm = self.actual.variant.algorithm;
        let spec = &self.case.scenario.algorithm[algorithm];
        match self.case.algorithms[algorithm].gradients {
            Gradients::LocalSolves => {
                Some(("penalty", "penalty", spec.parameters.get("penalty")?.as_f64()?))
            }
            _ => Some(("step", "step.scale", spec.step.as_ref()?.scale())),
        }
    }

    fn with_value(from: &Variant, key: &str, value: toml::Value) -> (String, Variant) {
        (format!("with {key} = {value}"), from.with([from.own(key, value)]))
    }

    /// `from` with these multiples of the scenario's step.
    pub fn with_steps(&self, from: &Variant, factors: &[f64]) -> Step<Vec<Ablation<'a>>> {
        let Some((_, key, size)) = self.step().filter(|step| step.2 > 0.0) else {
            return Ok(Vec::new());
        };
        self.ablations(
            factors
                .iter()
                .map(|factor| Self::with_value(from, key, rounded(size * factor, 3).into())),
        )
    }

    /// `from` with other steps, and with yet further ones for as long as those are better, or all diverge.
    fn other_steps(&self, from: &Ablation<'_>) -> Step<Vec<Ablation<'a>>> {
        let mut ablations = self.with_steps(&from.variant, &STEP_FACTORS)?;
        for factor in [256.0, 1e3, 4e3, 16e3, 64e3, 256e3, 1e6] {
            let is_still_rising = ablations.last().is_some_and(|largest| {
                self.course(largest) != Course::Holds
                    && self.gain(from, largest) > 0.0
                    && ablations.iter().all(|ablation| self.gain(ablation, largest) >= 0.0)
            });
            if !is_still_rising {
                break;
            }
            ablations.extend(self.with_steps(&from.variant, &[factor])?);
        }
        for factor in [1e-3, 1e-4, 1e-5, 1e-6, 1e-8] {
            if ablations
                .iter()
                .chain([from])
                .all(|ablation| self.course(ablation) == Course::Diverges)
            {
                ablations.extend(self.with_steps(&from.variant, &[factor])?);
            }
        }
        ablations.extend(self.ablations(self.with_common_step(&from.variant))?);
        Ok(ablations)
    }

    /// `from` with `L` in place of each agent's own, if its step has that.
    fn with_common_step(&self, from: &Variant) -> Option<(String, Variant)> {
        let step = &self.case.scenario.algorithm[from.algorithm].step;
        let Some(spec::Step::Formula { formula, .. }) = step else { return None };
        let common = Some(formula.replace("L_i", "L")).filter(|common| common != formula)?;
        Some(Self::with_value(from, "step.formula", common.into()))
    }

    /// Each of the algorithm's own keys that has a value, with `from` at other values of it.
    pub fn own_keys(&self, from: &Ablation<'a>) -> Step<Vec<OwnKey<'a>>> {
        let variant = &from.variant;
        let scenario = &self.case.scenario;
        let spec = &scenario.algorithm[variant.algorithm];
        let step = self.step().map(|step| step.0);
        let mut keys =
            Vec::from_iter(step.map(|key| (key.to_owned(), true, self.other_steps(from))));
        for parameter in self.case.algorithms[variant.algorithm].parameters {
            let usual = parameter.usual();
            let value = spec.parameters.get(parameter.name).or(usual.as_ref());
            let Some(value) = value.filter(|_| Some(parameter.name) != step) else { continue };
            let is_usual = |usual: &Value| {
                usual == value || (value.is_number() && usual.as_f64() == value.as_f64())
            };
            let others = alternatives(parameter, value).into_iter();
            let others = others.map(|other| Self::with_value(variant, parameter.name, other));
            keys.push((
                parameter.name.into(),
                !usual.as_ref().is_some_and(is_usual),
                self.ablations(others),
            ));
        }
        let given = [("weights", &spec.weights), ("network.weights", &scenario.network.weights)];
        if let Some((key, _)) = given.into_iter().find(|(_, weights)| weights.is_some()) {
            let usual = variant.with([variant.own("weights", toml::toml! { kind = "metropolis" })]);
            keys.push((
                key.into(),
                true,
                self.ablations([("with Metropolis weights".into(), usual)]),
            ));
        }
        together(keys.into_iter().map(|(key, is_chosen, ablations)| {
            Ok(OwnKey { key, is_chosen, ablations: ablations? })
        }))
    }
}
