//! Keyed random streams.
//!
//! Each use of randomness has a generator of its own, so that a change in one (another algorithm,
//! another link) moves no other. Non-uniform draws go through `libm`, whose results are the same on
//! every platform; `rand_distr` uses the platform's maths once plotters is linked.

use rand::RngExt;

/// The generator of every stream.
pub type Stream = rand_pcg::Pcg64Mcg;

/// What a stream is for. The numbers are part of every seeded result: never reuse or change one.
#[derive(Debug, Clone, Copy)]
pub enum Purpose {
    Trial = 1,
    Truth = 2,
    Samples = 3,
    Split = 4,
    Holdout = 5,
    Batch = 6,
    Start = 7,
    Topology = 8,
    Failure = 9,
    Loss = 10,
    Latency = 11,
    Clock = 12,
    Agent = 13,
    Probe = 14,
    Own = 15,
    GradientNoise = 16,
    ChannelNoise = 17,
    Participation = 18,
    Motion = 19,
    Range = 20,
    Tuning = 21,
    Shared = 22,
    Matching = 23,
    Attackers = 24,
    Attack = 25,
    Drift = 26,
    Tracking = 27,
}

/// The SplitMix64 finaliser, which sends neighbouring keys far apart.
#[inline]
fn scramble(mut z: u64) -> u64 {
    z = z.wrapping_add(0x9e37_79b9_7f4a_7c15);
    z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}

/// The numbered seeds of one purpose.
#[derive(Debug, Clone, Copy)]
pub struct Seeds(u64);

impl Seeds {
    #[inline]
    pub fn new(seed: u64, purpose: Purpose) -> Self {
        Self(scramble(scramble(seed) ^ purpose as u64))
    }

    #[inline]
    pub fn at(self, index: u64) -> u64 {
        scramble(self.0 ^ index)
    }
}

/// A seed for number `index` of one purpose.
#[inline]
pub fn derive(seed: u64, purpose: Purpose, index: u64) -> u64 {
    Seeds::new(seed, purpose).at(index)
}

/// The stream for number `index` (an agent, a link, a window) of one purpose.
#[inline]
pub fn stream(seed: u64, purpose: Purpose, index: u64) -> Stream {
    let key = derive(seed, purpose, index);
    stream_of([key, scramble(key)])
}

#[inline(always)]
fn stream_of([high, low]: [u64; 2]) -> Stream {
    Stream::new(u128::from(high) << 64 | u128::from(low))
}

/// The [`stream`] of each of `N` of the `seeds`, from number `first` on.
pub fn streams<const N: usize>(
    seeds: Seeds,
    first: u64,
    purpose: Purpose,
    index: u64,
) -> [Stream; N] {
    let mut highs = [0; N];
    let mut lows = [0; N];
    crate::lanes::widest(
        #[inline(always)]
        || {
            for (place, (high, low)) in highs.iter_mut().zip(&mut lows).enumerate() {
                *high = derive(seeds.at(first + place as u64), purpose, index);
                *low = scramble(*high);
            }
        },
    );
    std::array::from_fn(|place| stream_of([highs[place], lows[place]]))
}

/// A uniform draw from (0, 1], whose logarithm is finite.
#[inline]
pub fn positive_uniform(rng: &mut Stream) -> f64 {
    1.0 - rng.random::<f64>()
}

/// An exponential draw with mean 1.
#[inline]
pub fn exponential(rng: &mut Stream) -> f64 {
    -libm::log(positive_uniform(rng))
}

/// A standard normal draw, by the Box-Muller transform.
pub fn normal(rng: &mut Stream) -> f64 {
    (2.0 * exponential(rng)).sqrt() * libm::cos(std::f64::consts::TAU * rng.random::<f64>())
}

/// `count` standard normal draws.
pub fn normals(rng: &mut Stream, count: usize) -> Vec<f64> {
    (0..count).map(|_| normal(rng)).collect()
}

/// The logarithm of a Gamma(shape, 1) draw, by Marsaglia and Tsang's method. For a small shape the
/// draw itself underflows.
pub fn log_gamma(rng: &mut Stream, shape: f64) -> f64 {
    if shape < 1.0 {
        return log_gamma(rng, shape + 1.0) - exponential(rng) / shape;
    }
    let d = shape - 1.0 / 3.0;
    loop {
        let z = normal(rng);
        let root = 1.0 + z / (9.0 * d).sqrt();
        let v = root * root * root;
        if v > 0.0 && -exponential(rng) < 0.5 * z * z + d * (1.0 - v + libm::log(v)) {
            return libm::log(d * v);
        }
    }
}

/// The places, among an agent's `rows`, of the mini-batch that is drawn with replacement from `seed`.
pub fn batch_places(
    seed: u64,
    agent: usize,
    rows: usize,
    batch: usize,
) -> impl Iterator<Item = usize> {
    let mut rng = stream(seed, Purpose::Batch, agent as u64);
    (0..batch).map(move |_| rng.random_range(0..rows))
}

/// Puts `items` in a uniformly random order.
pub fn shuffle<T>(rng: &mut Stream, items: &mut [T]) {
    for last in (1..items.len()).rev() {
        items.swap(last, rng.random_range(0..=last));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn streams_that_are_seeded_together_are_those_seeded_one_by_one() {
        let seeds = Seeds::new(7, Purpose::Probe);
        let together: [Stream; 16] = streams(seeds, 40, Purpose::Batch, 3);
        for (number, found) in (40..).zip(together) {
            assert_eq!(found, stream(derive(7, Purpose::Probe, number), Purpose::Batch, 3));
        }
    }

    #[test]
    fn draws_have_the_mean_and_variance_of_their_law() {
        type Draw = fn(&mut Stream) -> f64;
        let laws: [(Draw, f64, f64); 4] = [
            (normal, 0.0, 1.0),
            (exponential, 1.0, 1.0),
            (|rng| log_gamma(rng, 0.3).exp(), 0.3, 0.3),
            (|rng| log_gamma(rng, 2.5).exp(), 2.5, 2.5),
        ];
        for (draw, mean, variance) in laws {
            let mut rng = stream(1, Purpose::Probe, 0);
            let draws: Vec<f64> = (0..100_000).map(|_| draw(&mut rng)).collect();
            let moment = |p| draws.iter().map(|x| (x - mean).powi(p)).sum::<f64>() / 1e5;
            assert!(moment(1).abs() < 0.02 && (moment(2) / variance - 1.0).abs() < 0.05);
        }
    }
}
