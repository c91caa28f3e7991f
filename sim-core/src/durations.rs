//! Random durations: the latencies of links, and the rounds of agents.

use dinosim_support::lanes::widest;
use dinosim_support::random::{Stream, positive_uniform};

use crate::spec::Distribution;
use crate::time::Time;

/// How many of a stream's durations are drawn at a time, and the most streams for which that is done.
/// Among more, fetching them would cost what it saves.
const AHEAD: usize = 32;
const MOST_STREAMS: usize = 1000;

/// Numbered streams. Draws in a row overlap in the processor, where a single one holds up all that
/// follows; and drawing ahead changes nothing for a stream that serves one law.
#[derive(Debug)]
pub(crate) struct Durations {
    streams: Vec<Stream>,
    /// By stream, its next durations and how many of them are used. Empty unless it draws ahead.
    ahead: Vec<[Time; AHEAD]>,
    used: Vec<u8>,
}

impl Durations {
    /// With `one_law_each`, a stream must always be given the same random law and factor.
    pub fn new(streams: Vec<Stream>, one_law_each: bool) -> Self {
        let count = if one_law_each && streams.len() <= MOST_STREAMS { streams.len() } else { 0 };
        Self { streams, ahead: vec![[Time::ZERO; AHEAD]; count], used: vec![AHEAD as u8; count] }
    }

    pub fn is_empty(&self) -> bool {
        self.streams.is_empty()
    }

    /// `factor` times the next draw from a stream. A constant law needs none.
    #[inline(always)]
    pub fn next(&mut self, stream: usize, law: &Distribution, factor: f64) -> Time {
        if let Distribution::Constant { value } = law {
            return Time::from_units(factor * value);
        }
        let Some(used) = self.used.get_mut(stream) else {
            return draw(law, factor, self.streams.get_mut(stream));
        };
        let ahead = &mut self.ahead[stream];
        if usize::from(*used) >= AHEAD {
            draw_all(ahead, law, factor, &mut self.streams[stream]);
            *used = 0;
        }
        *used += 1;
        ahead[usize::from(*used - 1)]
    }
}

#[inline]
fn draw(law: &Distribution, factor: f64, rng: Option<&mut Stream>) -> Time {
    Time::from_units(factor * rng.map_or_else(|| law.mean(), |rng| law.draw(rng)))
}

#[inline(never)]
fn draw_all(durations: &mut [Time; AHEAD], law: &Distribution, factor: f64, rng: &mut Stream) {
    if let Distribution::Exponential { mean } = law {
        let mut later = rng.clone();
        let uniforms = std::array::from_fn(|_| positive_uniform(&mut later));
        if round_exponentials(durations, &uniforms, factor * mean) {
            *rng = later;
            return;
        }
    }
    durations.fill_with(|| draw(law, factor, Some(rng)));
}

/// Writes −`mean`·ln u for each of the `uniforms`, and says whether all lie so far from the middle
/// of two ticks that `libm`'s logarithm would give the same.
fn round_exponentials(durations: &mut [Time; AHEAD], uniforms: &[f64; AHEAD], mean: f64) -> bool {
    /// Adding this rounds to a whole number, and leaves that number in the low bits.
    const SHIFT: f64 = (1u64 << 52) as f64;
    /// A hundred times the relative error of either way.
    const DOUBT: f64 = 1e-13;
    widest(
        #[inline(always)]
        || {
            let mut are_clear = true;
            for (duration, &uniform) in durations.iter_mut().zip(uniforms) {
                let ticks = (mean * Time::UNIT.0 as f64 * logarithm(uniform)).abs();
                let shifted = ticks + SHIFT;
                are_clear &= (shifted - SHIFT - ticks).abs() + DOUBT * ticks < 0.499_999;
                *duration = Time(shifted.to_bits() ^ SHIFT.to_bits());
            }
            are_clear && mean >= 0.0
        },
    )
}

/// ln u for a normal number in (0, 1], to a few units in the last place, and without a branch.
#[inline(always)]
fn logarithm(u: f64) -> f64 {
    use std::f64::consts::{LN_2, SQRT_2};
    // u = m/2^k, with m between √½ and √2.
    let k = (SQRT_2.to_bits() - u.to_bits()) >> 52;
    let m = f64::from_bits(u.to_bits() + (k << 52));
    // ln m = 2·(s + s³/3 + s⁵/5 + …), where |s| < 0.172.
    let s = (m - 1.0) / (m + 1.0);
    let square = s * s;
    let mut series = 0.0;
    for term in (0..10).rev() {
        series = series * square + 2.0 / f64::from(2 * term + 1);
    }
    s * series - f64::from(k as i32) * LN_2
}

#[cfg(test)]
mod tests {
    use dinosim_support::random::{Purpose, stream};

    use super::*;

    #[test]
    fn drawing_ahead_changes_no_duration() {
        // The larger the mean, the more often a draw is in doubt.
        let exponentials =
            [1e-7, 2.0, 3e4, 1e9, 1e300].map(|mean| Distribution::Exponential { mean });
        let others = [Distribution::LogNormal { mean: 2.0, sigma: 0.5 }];
        for law in exponentials.iter().chain(&others) {
            let drawn = |ahead: bool| {
                let streams = (0..3).map(|link| stream(1, Purpose::Latency, link));
                let mut durations = Durations::new(streams.collect(), ahead);
                (0..100_000).map(|turn| durations.next(turn % 3, law, 1.7)).collect::<Vec<_>>()
            };
            assert!(drawn(true) == drawn(false), "{law:?}");
        }
    }

    #[test]
    fn the_logarithm_agrees_with_libm_s_from_the_least_draw_to_the_greatest() {
        let mut rng = stream(1, Purpose::Probe, 0);
        let edges = [1.0, 1.0 - f64::EPSILON / 2.0, 0.5f64.sqrt(), 0.5, f64::EPSILON / 2.0];
        let others = (0..100_000).map(|turn| positive_uniform(&mut rng).powi(1 + turn % 4));
        for u in others.chain(edges) {
            assert!((logarithm(u) - libm::log(u)).abs() <= -1e-15 * libm::log(u), "at {u}");
        }
    }
}
