//! One key that is tuned, and the scale on which it is searched.

use dinosim_core::Gradients;
use dinosim_reports::text::rounded;

use crate::experiments::variant::Variant;
use crate::scenario::{Case, Override, is_of_regime};

/// So many places double a value, or the odds of a share.
const PLACES_TO_DOUBLE: f64 = 4.0;
/// A share whose odds, or their inverse, exceed this is the end of its range.
const LARGEST_ODDS: f64 = 1e5;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Scale {
    Log,
    Whole,
    /// The log of the odds, for a value between 0 and 1: as fine near 1 as near 0.
    Odds,
}

#[derive(Debug, Clone)]
pub struct Dial {
    /// Within the algorithm's table.
    pub key: String,
    /// As the scenario has it.
    pub given: f64,
    /// The value at place 0.
    origin: f64,
    scale: Scale,
    /// Whether nothing is declared of its range.
    is_open: bool,
}

impl Dial {
    /// `None` unless the algorithm has a number there, and not a negative one. The key `step` stands
    /// for the step's size, or for what the algorithm has in its place.
    pub fn new(case: &Case, algorithm: usize, key: &str) -> Option<Self> {
        let method = &case.algorithms[algorithm];
        let key = match key.trim_start_matches("algorithm.").trim_start_matches("set.") {
            "step" if method.gradients == Gradients::LocalSolves => "penalty",
            "step" => "step.scale",
            key => key,
        };
        let table = serde_json::json!(case.scenario);
        let owner = if is_of_regime(key) { &table } else { &table["algorithm"][algorithm] };
        let parameter = method.parameters.iter().find(|parameter| parameter.name == key);
        let usual = parameter.and_then(|parameter| parameter.usual());
        let value =
            key.split('.').try_fold(owner, |value, part| value.get(part)).or(usual.as_ref())?;
        let given = value.as_f64().filter(|&given| given >= 0.0)?;
        let range = parameter.map_or((f64::MIN, f64::MAX), |parameter| parameter.range());
        let is_open = range.1 == f64::MAX
            && key != "step.scale"
            && method.gradients != Gradients::LocalSolves;
        let scale = match () {
            () if !usual.as_ref().unwrap_or(value).is_f64()
                && given.fract() == 0.0
                && given > 0.0 =>
            {
                Scale::Whole
            }
            () if range.0 >= 0.0 && range.1 == 1.0 => Scale::Odds,
            () if given > 0.0 || is_open => Scale::Log,
            () => return None,
        };
        let is_at_end = given == 0.0 || (given == 1.0 && scale == Scale::Odds);
        let key = if is_of_regime(key) { format!("set.{key}") } else { key.into() };
        Some(Self { key, given, origin: if is_at_end { 0.5 } else { given }, scale, is_open })
    }

    /// Whether a smaller value is known to be the safer one.
    pub fn is_step(&self) -> bool {
        self.key == "step.scale"
    }

    pub fn value(&self, place: i32) -> f64 {
        let factor = (f64::from(place) / PLACES_TO_DOUBLE).exp2();
        let odds = factor * self.origin / (1.0 - self.origin);
        match self.scale {
            _ if place == 0 => self.origin,
            Scale::Log => rounded(self.origin * factor, 3),
            Scale::Whole => (self.origin * factor).round(),
            Scale::Odds if odds < 1.0 / LARGEST_ODDS => 0.0,
            Scale::Odds if odds < 1.0 => rounded(odds / (1.0 + odds), 3),
            Scale::Odds if odds > LARGEST_ODDS => 1.0,
            Scale::Odds => rounded(1.0 - rounded(1.0 / (1.0 + odds), 2), 12),
        }
    }

    pub fn change(&self, base: &Variant, value: f64) -> Override {
        match self.scale {
            Scale::Whole => base.own(&self.key, value as i64),
            _ => base.own(&self.key, value),
        }
    }

    /// The dial for a closer look around a value. A key of no declared range whose best lies just
    /// below 1 may well be a share, such as a momentum, for which a log scale is far too coarse.
    pub fn around(&self, value: f64) -> Option<Self> {
        let may_be_share = self.is_open && self.scale == Scale::Log && (0.5..1.0).contains(&value);
        may_be_share.then(|| Self { origin: value, scale: Scale::Odds, ..self.clone() })
    }

    /// The same, with this value at place 0.
    #[must_use]
    pub fn starting_at(&self, value: f64) -> Self {
        let is_inside = value > 0.0 && (value < 1.0 || self.scale != Scale::Odds);
        Self { origin: if is_inside { value } else { self.origin }, ..self.clone() }
    }
}
