//! The steady error with which agents follow an optimum that moves.
//!
//! It is taken at each whole time at first, and later at some hundred times in each doubling of the
//! time. Those are random, since rows at even steps could all meet a periodic error in one phase.

use dinosim_support::random::{Purpose, Stream, stream};
use rand::RngExt;

use super::outcome::SteadyError;

/// Up to this time, none is left out.
const DENSE_UNTIL: u64 = 500;

pub(super) struct Tracking {
    rng: Stream,
    /// Each time, the span since the one before, and the error.
    errors: Vec<[f64; 3]>,
    /// When the next one is due.
    pub next: u64,
}

impl Tracking {
    pub fn new(seed: u64) -> Self {
        Self { rng: stream(seed, Purpose::Tracking, 0), errors: Vec::new(), next: 0 }
    }

    pub fn note(&mut self, time: u64, error: f64) {
        if time >= self.next {
            let before = self.errors.last().map_or(0.0, |last| last[0]);
            self.errors.push([time as f64, time as f64 - before, error]);
            self.next = time + 1 + self.rng.random_range(0..=time / DENSE_UNTIL);
        }
    }

    pub fn steady_error(&self, end: f64) -> SteadyError {
        let mean = |from: f64, to: f64| {
            let counts = |&&[time, _, error]: &&[f64; 3]| {
                from * end < time && time <= to * end && !error.is_nan()
            };
            let rows = || self.errors.iter().filter(counts);
            rows().map(|[_, span, error]| span * error).sum::<f64>()
                / rows().map(|[_, span, _]| span).sum::<f64>()
        };
        SteadyError { mean: mean(0.5, 1.0), quarters: [mean(0.5, 0.75), mean(0.75, 1.0)] }
    }
}
