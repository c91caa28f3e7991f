//! The step size: as a scenario gives it, and as a run uses it.

use dinosim_support::formula::Formula;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::invalid::{Checked, Invalid, within};

/// A formula is worked out, and checked, for at most so many steps before the run.
const MAX_TABLE: u64 = 1 << 20;
const VARIABLES: [&str; 10] =
    ["t", "n", "T", "L", "L_mean", "mu", "pi", "L_i", "lambda_2", "lambda_n"];
const STEP_NUMBER: usize = 0;
const OWN_SMOOTHNESS: usize = 7;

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
        /// Such as `"0.2 / (t + 10)^0.75"`. It may use `t`, `n`, `T` (the horizon, or `stop.rounds`), `pi`; `lambda_2` and `lambda_n` (the second and the last eigenvalue of a fixed, symmetric W); where the objective knows them, `L_i` (the agent's own), `L` (the largest of those), `L_mean` and `mu` (of the mean function); and sqrt, exp, ln, cos, floor, min and max.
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
#[derive(Debug, Clone, Default)]
pub struct Facts {
    pub agents: usize,
    pub horizon: u64,
    /// `L`, `L_mean` and `mu`.
    pub curvature: Option<[f64; 3]>,
    /// Each agent's `L_i`.
    pub smoothness: Vec<f64>,
    /// `lambda_2` and `lambda_n`.
    pub eigenvalues: [f64; 2],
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
        Formula::parse(formula, &VARIABLES)
            .map(Some)
            .map_err(|[problem, fix]| Invalid::new("formula", problem, fix))
    }

    pub fn check(&self) -> Checked {
        self.formula()?;
        within("scale", self.scale(), 0.0, f64::MAX)
    }

    fn uses(&self, names: &[&str]) -> bool {
        let places = || (0..VARIABLES.len()).filter(|&place| names.contains(&VARIABLES[place]));
        matches!(self.formula(), Ok(Some(formula)) if places().any(|place| formula.uses(place)))
    }

    pub fn needs_curvature(&self) -> bool {
        self.uses(&["L", "L_mean", "mu", "L_i"])
    }

    pub fn needs_eigenvalues(&self) -> bool {
        self.uses(&["lambda_2", "lambda_n"])
    }

    pub fn schedule(&self, mut facts: Facts) -> Checked<Schedule> {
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
            facts.smoothness.iter().copied().fold(f64::NAN, f64::max),
            facts.eigenvalues[0],
            facts.eigenvalues[1],
        ];
        if !self.uses(&["L_i"]) || facts.smoothness.windows(2).all(|pair| pair[0] == pair[1]) {
            facts.smoothness.clear();
        }
        let mut schedule = Schedule {
            step: self.clone(),
            formula: self.formula()?,
            values,
            smoothness: facts.smoothness,
            table: Vec::new(),
        };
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
    /// Those of the agent with the largest L.
    values: [f64; VARIABLES.len()],
    /// Each agent's L; empty unless their steps differ.
    smoothness: Vec<f64>,
    /// A formula's first values.
    table: Vec<f64>,
}

impl Schedule {
    /// An agent's step number `t`.
    #[inline]
    pub fn of_agent(&self, agent: usize, t: u64) -> f64 {
        match self.step {
            Step::Formula { scale, .. } if self.differs_by_agent() => {
                scale * self.evaluate(t, self.smoothness[agent])
            }
            _ => self.at(t),
        }
    }

    pub fn differs_by_agent(&self) -> bool {
        !self.smoothness.is_empty()
    }

    /// The step of every agent, or else of the one with the largest L.
    #[inline]
    pub fn at(&self, t: u64) -> f64 {
        match self.step {
            Step::Constant { scale } => scale,
            Step::Inverse { scale } => scale / t as f64,
            Step::InverseSqrt { scale } => scale / (t as f64).sqrt(),
            Step::Formula { scale, .. } => match self.table.get((t as usize).wrapping_sub(1)) {
                Some(&step) => step,
                None => scale * self.evaluate(t, self.values[OWN_SMOOTHNESS]),
            },
        }
    }

    fn evaluate(&self, t: u64, smoothness: f64) -> f64 {
        let mut values = self.values;
        values[STEP_NUMBER] = t as f64;
        values[OWN_SMOOTHNESS] = smoothness;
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
        let mut steps = (0..self.smoothness.len()).map(|agent| self.of_agent(agent, t));
        let step = steps.find(|&step| !Self::is_valid(step)).unwrap_or(self.at(t));
        Invalid::new("formula", format!("the step{source} is {step} at t = {t}"), fix)
    }

    pub fn is_constant(&self) -> bool {
        matches!(self.step, Step::Constant { .. })
            || self.formula.as_ref().is_some_and(|formula| !formula.uses(STEP_NUMBER))
    }

    /// The horizon, T.
    pub fn horizon(&self) -> u64 {
        self.values[2] as u64
    }
}
