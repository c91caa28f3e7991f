//! Where the chance of success falls to a given share, by Bayesian adaptive estimation (Watson and
//! Pelli's QUEST, with the slope and the ceiling unknown too).
//!
//! Positions go from 0, the easy end of a range, to 1. The chance is taken to be a logistic curve in
//! the log-odds of the position, so that a threshold near either end is found to the same relative
//! accuracy. Each trial updates the posterior, and the next ones go to its quantiles.

use dinosim_reports::statistics::Estimate;

/// Closer to an end than this, the scale is linear.
const EDGE: f64 = 1e-3;
/// The grid has so many gaps within the range, and so many more points on each side.
const GAPS: usize = 700;
const BEYOND: usize = 100;
const POINTS: usize = GAPS + 1 + 2 * BEYOND;
/// The curve's widths, in log-odds: each is twice the last.
const NARROWEST: f64 = 0.003;
const WIDTHS: i32 = 11;
/// How much of the way from the wanted share to 1 the chance rises on the easy side, and the prior of that.
const CEILINGS: [(f64, f64); 3] = [(0.998, 0.8), (0.8, 0.12), (0.5, 0.08)];
/// What is left of the wanted share on the hard side.
const FLOOR: f64 = 0.002;
/// An interval of so many gaps is narrow enough. In the middle, that is 2% of the range.
const NARROW: f64 = 4.0;

fn half_range() -> f64 {
    ((1.0 + EDGE) / EDGE).ln()
}

fn point_of(position: f64) -> usize {
    let log_odds = ((position + EDGE) / (1.0 - position + EDGE)).ln();
    BEYOND + (GAPS as f64 * (log_odds / half_range() + 1.0) / 2.0).round() as usize
}

/// Below 0 or above 1 beyond the range.
fn position_of(point: f64) -> f64 {
    let log_odds = half_range() * (2.0 * (point - BEYOND as f64) / GAPS as f64 - 1.0);
    (1.0 + 2.0 * EDGE) / (1.0 + (-log_odds).exp()) - EDGE
}

/// The curves that may be the true one, but for their thresholds.
pub struct Curves(Vec<Curve>);

struct Curve {
    prior: f64,
    /// For failure and success: its chance with the threshold so many points after the trial, from −POINTS on.
    chances: [Vec<f64>; 2],
}

impl Curves {
    pub fn new(success: f64) -> Self {
        let curve = |width: f64, (rise, prior): (f64, f64)| {
            let floor = FLOOR * success;
            let ceiling = success + rise * (1.0 - success);
            let odds_at_threshold = (success - floor) / (ceiling - success);
            let chance = |place: usize| {
                // A threshold lies between two points.
                let ahead = (place as f64 - POINTS as f64 + 0.5) * 2.0 * half_range() / GAPS as f64;
                floor + (ceiling - floor) / (1.0 + (-ahead / width).exp() / odds_at_threshold)
            };
            let successes: Vec<f64> = (0..2 * POINTS).map(chance).collect();
            Curve {
                prior,
                chances: [successes.iter().map(|chance| 1.0 - chance).collect(), successes],
            }
        };
        let widths = (0..WIDTHS).map(|doublings| NARROWEST * 2f64.powi(doublings));
        Self(widths.flat_map(|width| CEILINGS.map(|ceiling| curve(width, ceiling))).collect())
    }
}

pub struct Threshold<'a> {
    curves: &'a Curves,
    /// By curve, and by the point after which the threshold lies.
    posterior: Vec<Vec<f64>>,
}

impl<'a> Threshold<'a> {
    pub fn new(curves: &'a Curves) -> Self {
        Self { curves, posterior: curves.0.iter().map(|curve| vec![curve.prior; POINTS]).collect() }
    }

    pub fn observe(&mut self, position: f64, has_succeeded: bool) {
        let first = POINTS - point_of(position);
        let mut total = 0.0;
        for (weights, curve) in self.posterior.iter_mut().zip(&self.curves.0) {
            for (weight, chance) in
                weights.iter_mut().zip(&curve.chances[usize::from(has_succeeded)][first..])
            {
                *weight *= chance;
                total += *weight;
            }
        }
        // Weights that stay above 0 can recover, and never turn into slow denormal numbers.
        self.posterior
            .iter_mut()
            .flatten()
            .for_each(|weight| *weight = (*weight / total).max(1e-200));
    }

    /// The points, with fractions, below which these shares of the posterior lie.
    fn quantiles<const N: usize>(&self, shares: [f64; N]) -> [f64; N] {
        let weights: Vec<f64> = (0..POINTS)
            .map(|point| self.posterior.iter().map(|weights| weights[point]).sum())
            .collect();
        let total: f64 = weights.iter().sum();
        shares.map(|share| {
            let mut left = share * total;
            for (point, weight) in weights.iter().enumerate() {
                if left < *weight {
                    return point as f64 + left / weight;
                }
                left -= weight;
            }
            POINTS as f64
        })
    }

    /// Where the next trials tell most.
    pub fn next_positions<const N: usize>(&self) -> [f64; N] {
        let points =
            self.quantiles::<N>(std::array::from_fn(|place| (place as f64 + 0.5) / N as f64));
        points.map(|point| position_of(point.round()).clamp(0.0, 1.0))
    }

    /// Its median and 95% interval. What lies beyond the range is infinite.
    pub fn estimate(&self) -> Estimate {
        let [low, value, high] = self.quantiles([0.025, 0.5, 0.975]);
        Estimate { value, low: low.floor(), high: high.ceil() }.map(|point| match point {
            _ if point < BEYOND as f64 => f64::NEG_INFINITY,
            _ if point > (BEYOND + GAPS) as f64 => f64::INFINITY,
            _ => position_of(point).clamp(0.0, 1.0),
        })
    }

    /// Whether the interval is narrow, or lies beyond the range.
    pub fn is_settled(&self) -> bool {
        let [low, high] = self.quantiles([0.025, 0.975]);
        high - low <= NARROW || high < BEYOND as f64 || low > (BEYOND + GAPS) as f64
    }
}

#[cfg(test)]
mod tests {
    use dinosim_support::random::{Purpose, stream};
    use rand::RngExt;

    use super::*;

    /// None of these is a curve of the model's.
    #[test]
    fn the_interval_covers_a_known_threshold_in_about_19_of_20_seeds() {
        type Chance = fn(f64) -> f64;
        let cases: [(Chance, f64, f64); 6] = [
            (|p| (1.0 - p).powi(200), 0.5, 1.0 - 0.5f64.powf(1.0 / 200.0)),
            (|p| (1.0 - p.powi(5)).powi(30), 0.9, (1.0 - 0.9f64.powf(1.0 / 30.0)).powf(0.2)),
            (|p| 1.0 - p, 0.5, 0.5),
            (|p| (3.0 - 5.0 * p).clamp(0.0, 0.85), 0.5, 0.5),
            (|p| 1.0 / (1.0 + 9.0 * p), 0.25, 1.0 / 3.0),
            (|p| f64::from(p < 0.618), 0.5, 0.618),
        ];
        for (case, (chance, success, truth)) in cases.into_iter().enumerate() {
            let curves = Curves::new(success);
            let covers = |seed: &u64| {
                let mut rng = stream(*seed, Purpose::Probe, case as u64);
                let mut threshold = Threshold::new(&curves);
                let mut positions: Vec<f64> =
                    (0..45).map(|trial| f64::from(trial / 5) / 8.0).collect();
                for _ in 0..11 {
                    positions
                        .iter()
                        .for_each(|&at| threshold.observe(at, rng.random::<f64>() < chance(at)));
                    if threshold.is_settled() {
                        break;
                    }
                    positions = threshold.next_positions::<8>().into();
                }
                let Estimate { low, high, .. } = threshold.estimate();
                (low..=high).contains(&truth)
            };
            let covered = (0..200).filter(covers).count();
            println!("case {case}: {covered} of 200");
            assert!(covered >= 180, "case {case}: {covered} of 200");
        }
    }
}
