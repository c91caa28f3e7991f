//! The steady error with which agents follow an optimum that moves.
//!
//! The error is kept for spans of time: of one unit at first, and later some hundred in each doubling
//! of the time. Where x* is known exactly, a span has the mean over its whole times. Where x* must be
//! solved for, it has the error at its end. The ends are random, since even steps could all meet a
//! periodic error in one phase.

use dinosim_support::random::{Purpose, Stream, stream};
use rand::RngExt;

use super::outcome::SteadyError;

/// Up to this time, each span is one unit.
const DENSE_UNTIL: u64 = 500;

/// From just after `start` up to `end`.
#[derive(Clone, Copy, Default)]
struct Span {
    start: u64,
    end: u64,
    /// Of the errors that were taken in it, and their number.
    sum: f64,
    count: f64,
}

pub(super) struct Tracking {
    rng: Stream,
    /// Half and three quarters of the horizon. No span reaches across those.
    bounds: [u64; 2],
    spans: Vec<Span>,
    open: Span,
    /// When the next error is due.
    pub next: u64,
}

impl Tracking {
    pub fn new(seed: u64, horizon: u64) -> Self {
        let rng = stream(seed, Purpose::Tracking, 0);
        let bounds = [horizon / 2, horizon * 3 / 4];
        Self { rng, bounds, spans: Vec::new(), open: Span::default(), next: 0 }
    }

    pub fn note(&mut self, time: u64, error: f64, is_optimum_exact: bool) {
        if time < self.next {
            return;
        }
        if !error.is_nan() {
            self.open.sum += error;
            self.open.count += 1.0;
        }
        if time >= self.open.end {
            self.spans.push(self.open);
            let end = time + 1 + self.rng.random_range(0..=time / DENSE_UNTIL);
            let end = self.bounds.into_iter().filter(|&bound| bound > time).fold(end, u64::min);
            self.open = Span { start: time, end, ..Span::default() };
        }
        self.next = if is_optimum_exact { time + 1 } else { self.open.end };
    }

    pub fn steady_error(&self, end: f64) -> SteadyError {
        let mean = |from: f64, to: f64| {
            let [from, to] = [from, to].map(|share| (share * end) as u64);
            let mut total = 0.0;
            let mut length = 0.0;
            for span in self.spans.iter().chain([&self.open]).filter(|span| span.count > 0.0) {
                let overlap = span.end.min(to).saturating_sub(span.start.max(from));
                if overlap > 0 {
                    total += overlap as f64 * span.sum / span.count;
                    length += overlap as f64;
                }
            }
            total / length
        };
        SteadyError { mean: mean(0.5, 1.0), quarters: [mean(0.5, 0.75), mean(0.75, 1.0)] }
    }
}
