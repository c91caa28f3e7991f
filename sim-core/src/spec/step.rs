//! The step size: as a scenario gives it, and as a run uses it.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::formula::Formula;
use super::invalid::{Checked, Invalid, within};

/// A formula is worked out, and checked, for at most so many steps before the run.
const MAX_TABLE: u64 = 1 << 20;

/// The step α_t of an agent's t-th gradient step, from t = 1. A bare number is a constant, and a bare text a formula.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(tag = "kind", rename_all = "kebab-case", deny_unknown_fields)]
#[schemars(transform = allow_shorthands)]
pub enum Step {
    /// α = scale.
    Constant {
        /// The step.
        scale: f64,
    },
    /// α = scale/t.
    Inverse {
        /// The first step.
        scale: f64,
    },
    /// α = scale/√t.
    InverseSqrt {
        /// The first step.
        scale: f64,
    },
    /// α = scale·formula.
    Formula {
        /// Such as `"0.2 / (t + 10)^0.75"`. It may use `t`, `n`, `T` (the horizon, or `stop.rounds`), `pi`, and where the objective knows them `L` (the largest of any agent), `L_mean` and `mu` (of the mean function); and sqrt, exp, ln, cos, floor, min and max.
        formula: String,
        /// A factor, for sweeps and tuning.
        #[serde(default = "one")]
        scale: f64,
    },
}

fn one() -> f64 {
    1.0
}

fn allow_shorthands(schema: &mut schemars::Schema) {
    if let Some(forms) = schema.get_mut("oneOf").and_then(|forms| forms.as_array_mut()) {
        forms.push(schemars::json_schema!({"type": ["number", "string"]}).into());
    }
}

/// What a formula may ask about a run.
#[derive(Debug, Clone, Copy)]
pub struct Facts {
    pub agents: usize,
    pub horizon: u64,
    /// `L`, `L_mean` and `mu`.
    pub curvature: Option<[f64; 3]>,
}

impl Step {
    pub fn scale(&self) -> f64 {
        let (Self::Constant { scale }
        | Self::Inverse { scale }
        | Self::InverseSqrt { scale }
        | Self::Formula { scale, .. }) = self;
        *scale
    }

    #[must_use]
    pub fn with_scale(mut self, value: f64) -> Self {
        let (Self::Constant { scale }
        | Self::Inverse { scale }
        | Self::InverseSqrt { scale }
        | Self::Formula { scale, .. }) = &mut self;
        *scale = value;
        self
    }

    fn formula(&self) -> Checked<Option<Formula>> {
        let Self::Formula { formula, .. } = self else { return Ok(None) };
        Formula::parse(formula)
            .map(Some)
            .map_err(|[problem, fix]| Invalid::new("formula", problem, fix))
    }

    pub fn check(&self) -> Checked {
        self.formula()?;
        within("scale", self.scale(), 0.0, f64::MAX)
    }

    pub fn needs_curvature(&self) -> bool {
        self.formula()
            .ok()
            .flatten()
            .is_some_and(|formula| ["L", "L_mean", "mu"].iter().any(|name| formula.uses(name)))
    }

    pub fn schedule(&self, facts: Facts) -> Checked<Schedule> {
        if self.needs_curvature() && facts.curvature.is_none() {
            let problem =
                "the formula uses `L` or `mu`, and this objective does not know its curvature";
            return Err(Invalid::new("formula", problem, "write the number in their place"));
        }
        let [steepest, mean, mu] = facts.curvature.unwrap_or([f64::NAN; 3]);
        let values = [
            f64::NAN,
            facts.agents as f64,
            facts.horizon as f64,
            steepest,
            mean,
            mu,
            std::f64::consts::PI,
        ];
        let mut schedule =
            Schedule { step: self.clone(), formula: self.formula()?, values, table: Vec::new() };
        if schedule.formula.is_some() {
            schedule.table = (1..=facts.horizon.min(MAX_TABLE)).map(|t| schedule.at(t)).collect();
            let mut steps = (1..=schedule.table.len() as u64).chain([facts.horizon]);
            if let Some(t) = steps.find(|&t| !Schedule::is_valid(schedule.at(t))) {
                return Err(schedule.fault_at(t));
            }
        }
        Ok(schedule)
    }
}

/// A step whose formula has the run's own numbers in it.
#[derive(Debug, Clone)]
pub struct Schedule {
    step: Step,
    formula: Option<Formula>,
    values: [f64; 7],
    /// A formula's first values.
    table: Vec<f64>,
}

impl Schedule {
    #[inline]
    pub fn at(&self, t: u64) -> f64 {
        match self.step {
            Step::Constant { scale } => scale,
            Step::Inverse { scale } => scale / t as f64,
            Step::InverseSqrt { scale } => scale / (t as f64).sqrt(),
            Step::Formula { scale, .. } => match self.table.get((t as usize).wrapping_sub(1)) {
                Some(&step) => step,
                None => scale * self.evaluate(t),
            },
        }
    }

    fn evaluate(&self, t: u64) -> f64 {
        let mut values = self.values;
        values[0] = t as f64;
        self.formula.as_ref().map_or(f64::NAN, |formula| formula.at(&values))
    }

    #[inline]
    pub fn is_valid(step: f64) -> bool {
        // The first test is the quick one; −0 alone needs the second.
        step.to_bits() < f64::INFINITY.to_bits() || step == 0.0
    }

    pub fn fault_at(&self, t: u64) -> Invalid {
        let source = if let Step::Formula { formula, .. } = &self.step {
            format!(" `{formula}`")
        } else {
            String::new()
        };
        let fix = "a step must be finite and not negative for each t from 1; on its own clock an agent may take more than T steps, so bound it with max(…, 0)";
        Invalid::new("formula", format!("the step{source} is {} at t = {t}", self.at(t)), fix)
    }

    pub fn is_constant(&self) -> bool {
        matches!(self.step, Step::Constant { .. })
            || self.formula.as_ref().is_some_and(|formula| !formula.uses("t"))
    }

    /// The horizon, T.
    pub fn horizon(&self) -> u64 {
        self.values[2] as u64
    }

    /// `L`, `L_mean` and `mu`, if the formula uses them.
    pub fn curvature(&self) -> Option<[f64; 3]> {
        self.step.needs_curvature().then(|| [self.values[3], self.values[4], self.values[5]])
    }
}
