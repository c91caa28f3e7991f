//! A plugin's gradient against the differences of its value, at the cost of a few rounds.
//!
//! At a random point, along a random direction, the gradient passes if any central difference agrees
//! with it. It fails only if the one-sided differences over two lengths agree with each other far
//! better than with it, and a second direction shows the same. Neither a kink nor rounding does that.

use std::f64::consts::PI;

use dinosim_objectives::Objective;
use dinosim_reports::text::short;
use dinosim_support::random::{Purpose, Stream, normals, stream};
use dinosim_support::vector::{add_scaled, dot, is_finite, norm, scale};

/// The words that open the warning on a wrong gradient.
pub const WRONG_GRADIENT: &str = "the objective's gradient does not match its value";
/// So many agents are checked, spread evenly.
const MAX_AGENTS: usize = 32;
/// How far from the start each coordinate is moved, in deviations.
const DISTANCES: [f64; 2] = [0.1, 1.0];
/// The lengths of the differences. The long ones are for values that are computed in 32 bits.
const STEPS: [f64; 4] = [1e-5, 1e-7, 1e-3, 3e-2];
/// An error below this share of a typical slope passes.
const TOLERANCE: f64 = 1e-3;

/// One agent's function near a point.
struct Probe<'a> {
    objective: &'a dyn Objective,
    agent: usize,
    x: Vec<f64>,
    value: f64,
    gradient: Vec<f64>,
}

impl<'a> Probe<'a> {
    /// `None` outside the function's domain.
    fn at(objective: &'a dyn Objective, agent: usize, x: Vec<f64>) -> Option<Self> {
        let value = objective.value(agent, &x).ok().filter(|value| value.is_finite())?;
        let mut gradient = vec![0.0; x.len()];
        objective.gradient(agent, &x, &mut gradient).ok()?;
        is_finite(&gradient).then_some(Self { objective, agent, x, value, gradient })
    }

    /// The slopes of the value ahead and behind.
    fn differences(&self, direction: &[f64], step: f64) -> Option<[f64; 2]> {
        let towards = |step: f64| {
            let mut moved = self.x.clone();
            add_scaled(&mut moved, step, direction);
            let value = self.objective.value(self.agent, &moved).ok()?;
            value.is_finite().then_some((value - self.value) / step)
        };
        Some([towards(step)?, towards(-step)?])
    }

    /// The gradient's slope and the value's along a random direction, if they surely differ.
    fn mismatch(&self, rng: &mut Stream) -> Option<[f64; 2]> {
        let mut direction = normals(rng, self.x.len());
        let length = norm(&direction);
        scale(&mut direction, 1.0 / length);
        let slope = dot(&self.gradient, &direction);
        let tolerance = TOLERANCE * norm(&self.gradient) / (self.x.len() as f64).sqrt();
        let mut found = Vec::new();
        let mut longest = None;
        for step in STEPS {
            let Some([ahead, behind]) = self.differences(&direction, step) else { continue };
            let central = (ahead + behind) / 2.0;
            let error = (central - slope).abs();
            if error <= tolerance {
                return None;
            }
            longest = Some(central);
            let shorter = self.differences(&direction, step / PI)?;
            let spread = [ahead, shorter[0], shorter[1]].map(|other| (other - central).abs());
            let rounding = 8.0 * f64::EPSILON * self.value.abs() / step;
            let doubt = spread.into_iter().fold(rounding, f64::max);
            if error > 10.0 * doubt {
                found.push(central);
            }
        }
        // Over a short step, a term that is computed in 32 bits does not move at all.
        let longest = longest?;
        let is_confirmed =
            |central: &f64| (longest - central).abs() < 0.1 * (longest - slope).abs();
        found.into_iter().find(is_confirmed).map(|central| [slope, central])
    }

    fn fault(&self, rng: &mut Stream) -> Option<String> {
        let [slope, difference] = self.mismatch(rng)?;
        self.mismatch(rng)?;
        let again = Self::at(self.objective, self.agent, self.x.clone())?;
        let mut change = again.gradient;
        add_scaled(&mut change, -1.0, &self.gradient);
        Some(if norm(&change) > TOLERANCE * norm(&self.gradient) {
            format!(
                "the objective's gradient differs from call to call at one point, for agent {}, so results need not repeat; leave randomness to `batch` or `gradient_noise`",
                self.agent
            )
        } else {
            format!(
                "{WRONG_GRADIENT}, so x* and all that is measured from it may be wrong: along one direction agent {}'s has the slope {}, and its value changes by {}. Correct one of the two; under automatic differentiation, look for a step that cuts the graph, such as detach, item or vector_to_parameters",
                self.agent,
                short(slope),
                short(difference)
            )
        })
    }
}

fn first_fault(objective: &dyn Objective, agents: usize) -> Option<String> {
    let mut rng = stream(8, Purpose::Probe, 0);
    let checked = agents.min(MAX_AGENTS);
    for agent in (0..checked).map(|k| k * (agents - 1) / (checked - 1).max(1)) {
        let start = objective.start(agent).ok()?.unwrap_or_else(|| vec![0.0; objective.dim()]);
        if start.len() != objective.dim() {
            return None;
        }
        for distance in DISTANCES {
            let mut x = start.clone();
            add_scaled(&mut x, distance, &normals(&mut rng, start.len()));
            objective.prox(&mut x, 0.0).ok()?;
            if let Some(fault) =
                Probe::at(objective, agent, x).and_then(|probe| probe.fault(&mut rng))
            {
                return Some(fault);
            }
        }
    }
    None
}

/// What is amiss with a plugin's objective. A call that fails is left for the run to report.
pub fn warnings(objective: &dyn Objective, agents: usize) -> Vec<String> {
    let mut fault = None;
    let caveats = objective.inspect(&mut || fault = first_fault(objective, agents));
    fault.into_iter().chain(caveats).collect()
}

#[cfg(test)]
mod tests {
    use dinosim_objectives::Result;

    use super::*;

    /// Σ_m f(x_m − agent/7), with `slope` for f′.
    struct Separable {
        dim: usize,
        f: fn(f64) -> f64,
        slope: fn(f64) -> f64,
        rounded: bool,
    }

    impl Objective for Separable {
        fn dim(&self) -> usize {
            self.dim
        }

        fn value(&self, agent: usize, x: &[f64]) -> Result<f64> {
            let sum: f64 = x.iter().map(|x| (self.f)(x - agent as f64 / 7.0)).sum();
            Ok(if self.rounded { f64::from(sum as f32) + 0.1 * x[0] } else { sum })
        }

        fn gradient(&self, agent: usize, x: &[f64], out: &mut [f64]) -> Result<()> {
            out.iter_mut().zip(x).for_each(|(out, x)| *out = (self.slope)(x - agent as f64 / 7.0));
            out[0] += if self.rounded { 0.1 } else { 0.0 };
            Ok(())
        }
    }

    type Pair = (fn(f64) -> f64, fn(f64) -> f64);

    fn alarms((f, slope): Pair, rounded: bool) -> [bool; 4] {
        [1, 3, 40, 3000].map(|dim| !warnings(&Separable { dim, f, slope, rounded }, 32).is_empty())
    }

    #[test]
    fn kinks_domains_and_rounding_raise_no_alarm() {
        let right: [Pair; 7] = [
            (|x| x * x, |x| 2.0 * x),
            (f64::abs, f64::signum),
            (|x| x.max(0.0), |x| f64::from(x > 0.0)),
            (
                |x| (300.0 * x).sin().abs(),
                |x| 300.0 * (300.0 * x).cos() * (300.0 * x).sin().signum(),
            ),
            (|x| 10.0 + x * x, |x| 2.0 * x),
            (|x| -(x + 5.0).ln(), |x| -1.0 / (x + 5.0)),
            (|x| (8.0 * x).exp(), |x| 8.0 * (8.0 * x).exp()),
        ];
        for (index, pair) in right.into_iter().enumerate() {
            assert_eq!(alarms(pair, false), [false; 4], "function {index}");
            assert_eq!(alarms(pair, true), [false; 4], "function {index} in 32 bits");
        }
        assert_eq!(alarms((|x| 1e9 + x * x, |x| 2.0 * x), false), [false; 4]);
    }

    #[test]
    fn a_wrong_factor_sign_term_or_branch_is_found() {
        let wrong: [Pair; 6] = [
            (|x| x * x, |x| x),
            (|x| x * x, |x| 2.02 * x),
            (f64::abs, |x| -x.signum()),
            (|x| x * x + 0.1 * x, |x| 2.0 * x),
            (|x| if x.abs() < 1.0 { x * x } else { 2.0 * x.abs() - 1.0 }, |x| 2.0 * x),
            (|x| x * x, |_| 0.0),
        ];
        for (index, pair) in wrong.into_iter().enumerate() {
            assert_eq!(alarms(pair, false), [true; 4], "function {index}");
        }
    }
}
