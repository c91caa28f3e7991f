//! The compressors at work, and the bits that they cost.

use dinosim_support::lanes::{assign, widest};
use dinosim_support::random::Stream;
use dinosim_support::vector::norm;
use rand::RngExt;

use crate::spec::Compressor;

/// A compressor for vectors of one length.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Codec {
    kind: Compressor,
    dim: usize,
    keep: usize,
    single: bool,
}

/// Room for picking masks.
#[derive(Debug, Default)]
pub(crate) struct Picker {
    /// All false between calls.
    taken: Vec<bool>,
    /// The coordinates, as top-k sorts them.
    order: Vec<u32>,
    /// What top-k ranks by.
    pub scores: Vec<f64>,
    /// The mask of a vector that is compressed in place, and its values there.
    mask: Vec<u32>,
    kept: Vec<f64>,
}

/// Rounds each entry's size to one of the two nearest multiples of `spacing`, without bias.
fn round_at_random(vector: &mut [f64], spacing: f64, rng: &mut Stream) {
    let mut nudges = [0.0; 64];
    for part in vector.chunks_mut(nudges.len()) {
        nudges[..part.len()].fill_with(|| rng.random());
        // Without the wider instructions, `floor` is a call for each entry.
        widest(
            #[inline(always)]
            || {
                assign(part, [&nudges], |x, [nudge]| {
                    (spacing * (x.abs() / spacing + nudge).floor()).copysign(x)
                })
            },
        );
    }
}

impl Codec {
    pub fn new(kind: Compressor, dim: usize) -> Self {
        Self { kind, dim, keep: kind.keep(dim), single: kind.is_single_precision() }
    }

    pub fn keep(&self) -> usize {
        self.keep
    }

    /// Whether the mask depends on the values.
    #[inline]
    pub fn ranks(&self) -> bool {
        matches!(self.kind, Compressor::TopK(_)) && self.keep < self.dim
    }

    pub fn value_bits(&self) -> u64 {
        if self.single { 32 } else { 64 }
    }

    /// The value as the receiver will get it.
    #[inline]
    pub fn round(&self, value: f64) -> f64 {
        if self.single { f64::from(value as f32) } else { value }
    }

    /// Whether it leaves out coordinates.
    pub fn is_mask(&self) -> bool {
        self.keep < self.dim
    }

    pub fn is_quantiser(&self) -> bool {
        self.kind.is_quantiser()
    }

    /// The bits that name one coordinate of a mask.
    pub fn index_bits(&self) -> u64 {
        if self.ranks() { u64::from(self.dim.next_power_of_two().trailing_zeros()) } else { 0 }
    }

    /// The bits of one compressed vector.
    pub fn bits(&self) -> u64 {
        let dim = self.dim as u64;
        match self.kind {
            Compressor::Qsgd { bits } => 64 + u64::from(bits) * dim,
            Compressor::Sign {} => 64 + dim,
            Compressor::Grid { bits, .. } => u64::from(bits) * dim,
            _ => self.keep as u64 * (self.value_bits() + self.index_bits()),
        }
    }

    /// Fills `mask` with the coordinates of an agent's message, unless it [ranks](Self::ranks) them.
    /// `turn` is the agent's number plus the message's.
    #[inline]
    pub fn pick(&self, mask: &mut [u32], picker: &mut Picker, rng: &mut Stream, turn: u64) {
        let dim = self.dim as u32;
        let keep = mask.len() as u32;
        if let Compressor::RoundRobin(_) = self.kind {
            let first = turn % u64::from(dim) * u64::from(keep);
            return mask
                .iter_mut()
                .zip(first..)
                .for_each(|(m, at)| *m = (at % u64::from(dim)) as u32);
        }
        // Floyd's algorithm: k draws for a uniform subset of k.
        if picker.taken.len() < self.dim {
            picker.taken = vec![false; self.dim];
        }
        let taken = &mut picker.taken[..];
        // A copy of the stream stays in registers.
        let mut draws = rng.clone();
        for (m, top) in mask.iter_mut().zip(dim - keep..) {
            let drawn = draws.random_range(0..=top);
            *m = std::hint::select_unpredictable(taken[drawn as usize], top, drawn);
            taken[*m as usize] = true;
        }
        *rng = draws;
        mask.iter().for_each(|&m| taken[m as usize] = false);
    }

    /// Fills `mask` with the coordinates of the highest scores, in rising order.
    pub fn pick_highest(
        &self,
        mask: &mut [u32],
        picker: &mut Picker,
        score: impl Fn(usize) -> f64,
    ) {
        let order = &mut picker.order;
        order.clear();
        order.extend(0..self.dim as u32);
        order.select_nth_unstable_by(self.keep, |&a, &b| {
            score(b as usize).total_cmp(&score(a as usize)).then(a.cmp(&b))
        });
        mask.copy_from_slice(&order[..self.keep]);
        mask.sort_unstable();
    }

    fn levels(bits: u32) -> f64 {
        ((1u64 << (bits - 1)) - 1) as f64
    }

    /// Replaces `vector` with what the receiver will make of it, and returns the bits of that.
    pub fn compress(
        &self,
        vector: &mut [f64],
        picker: &mut Picker,
        rng: &mut Stream,
        turn: u64,
    ) -> u64 {
        match self.kind {
            Compressor::Qsgd { bits } => {
                let spacing = norm(vector) / Self::levels(bits);
                if spacing > 0.0 {
                    round_at_random(vector, spacing, rng);
                }
            }
            Compressor::Sign {} => {
                let size = vector.iter().map(|x| x.abs()).sum::<f64>() / self.dim as f64;
                vector.iter_mut().for_each(|x| *x = if *x < 0.0 { -size } else { size });
            }
            Compressor::Grid { spacing, bits, random } => {
                let most = Self::levels(bits);
                for x in vector {
                    let nudge = if random { rng.random() } else { 0.5 };
                    *x = spacing * (*x / spacing + nudge).floor().clamp(-most, most);
                }
            }
            _ => self.mask(vector, picker, rng, turn),
        }
        self.bits()
    }

    fn mask(&self, vector: &mut [f64], picker: &mut Picker, rng: &mut Stream, turn: u64) {
        if !self.is_mask() {
            return vector.iter_mut().for_each(|x| *x = self.round(*x));
        }
        let mut mask = std::mem::take(&mut picker.mask);
        mask.resize(self.keep, 0);
        if self.ranks() {
            self.pick_highest(&mut mask, picker, |m| vector[m].abs());
        } else {
            self.pick(&mut mask, picker, rng, turn);
        }
        picker.kept.clear();
        picker.kept.extend(mask.iter().map(|&m| self.round(vector[m as usize])));
        vector.fill(0.0);
        mask.iter().zip(&picker.kept).for_each(|(&m, &value)| vector[m as usize] = value);
        picker.mask = mask;
    }

    /// ω²: a bound on E‖Q(x) − x‖²/‖x‖² over all x, with rounding to 32 bits left aside. For
    /// `round-robin` it is the mean over the turns.
    ///
    /// `qsgd` with s levels adds a variance of at most ‖x‖²/4s² to a coordinate. From d = 4s², where
    /// that bound reaches 1, the worst x has equal entries, and ω² is exactly √d/s − 1.
    pub fn error_ratio(&self) -> f64 {
        let Compressor::Qsgd { bits } = self.kind else {
            // The sign's worst vector has one entry. A grid's error does not shrink with its input.
            let kept = if self.kind == (Compressor::Sign {}) { 1 } else { self.keep };
            return 1.0 - kept as f64 / self.dim as f64;
        };
        let ratio = (self.dim as f64).sqrt() / Self::levels(bits);
        if ratio >= 2.0 { ratio - 1.0 } else { ratio * ratio / 4.0 }
    }

    /// The factor that turns [`compress`](Self::compress) into a contraction. Masks are one already,
    /// but unbiased rounding to few levels has an error larger than its input.
    pub fn contraction_factor(&self) -> f64 {
        let Compressor::Qsgd { bits } = self.kind else { return 1.0 };
        let ratio = (self.dim as f64).sqrt() / Self::levels(bits);
        1.0 / (1.0 + ratio.min(ratio * ratio))
    }
}

#[cfg(test)]
mod tests {
    use dinosim_support::random::{Purpose, stream};

    use super::*;

    const X: [f64; 5] = [0.1, -3.0, 0.0, 2.0, -0.5];

    /// The bits, the last result, and the mean result of many.
    fn apply(keys: &str, turn: u64) -> (u64, [f64; 5], [f64; 5]) {
        let codec = Codec::new(toml::from_str(keys).unwrap(), 5);
        let mut rng = stream(1, Purpose::Probe, 0);
        let mut bits = 0;
        let mut last = X;
        let mut mean = [0.0; 5];
        let mut picker = Picker::default();
        for _ in 0..50_000 {
            last = X;
            bits = codec.compress(&mut last, &mut picker, &mut rng, turn);
            (0..5).for_each(|m| mean[m] += last[m] / 50_000.0);
        }
        (bits, last, mean)
    }

    #[test]
    fn masks_keep_what_they_promise_and_only_top_k_pays_for_indices() {
        let (bits, last, _) = apply("kind = 'top-k'\nkeep = 2", 0);
        assert_eq!((bits, last), (2 * (64 + 3), [0.0, -3.0, 0.0, 2.0, 0.0]));
        let (bits, last, _) = apply("kind = 'round-robin'\nkeep = 2\nbits = 32", 2);
        assert_eq!((bits, last), (2 * 32, [f64::from(0.1f32), 0.0, 0.0, 0.0, -0.5]));
        let (bits, _, mean) = apply("kind = 'rand-k'\nfraction = 0.35", 0);
        assert!(bits == 128 && (0..5).all(|m| (mean[m] - 0.4 * X[m]).abs() <= 0.01 * X[m].abs()));
    }

    #[test]
    fn the_error_ratio_of_qsgd_is_that_of_its_worst_vector() {
        let mut rng = stream(1, Purpose::Probe, 0);
        for (dim, bits, tight) in [(36, 3, true), (640, 4, true), (20, 3, false), (20, 6, false)] {
            let codec = Codec::new(Compressor::Qsgd { bits }, dim);
            let mut measured = 0.0;
            for _ in 0..2000 {
                let mut x = vec![1.0; dim];
                codec.compress(&mut x, &mut Picker::default(), &mut rng, 0);
                measured += x.iter().map(|x| (x - 1.0).powi(2)).sum::<f64>() / dim as f64 / 2000.0;
            }
            let share = measured / codec.error_ratio();
            assert!(share < 1.02 && (!tight || share > 0.98), "d = {dim}, {bits} bits: {share}");
        }
    }

    #[test]
    fn sign_and_grid_round_as_they_say() {
        let (bits, last, _) = apply("kind = 'sign'", 0);
        assert!(
            bits == 69
                && last
                    .iter()
                    .zip([1.12, -1.12, 1.12, 1.12, -1.12])
                    .all(|(a, b)| (a - b).abs() < 1e-15)
        );
        let (bits, last, _) = apply("kind = 'grid'\nspacing = 0.75\nbits = 3", 0);
        assert_eq!((bits, last), (15, [0.0, -2.25, 0.0, 2.25, -0.75]));
        let (_, _, mean) = apply("kind = 'grid'\nspacing = 0.75\nrandom = true", 0);
        assert!((0..5).all(|m| (mean[m] - X[m]).abs() < 0.01));
    }

    #[test]
    fn qsgd_is_unbiased_on_its_levels() {
        let (bits, last, mean) = apply("kind = 'qsgd'\nbits = 3", 0);
        assert_eq!(bits, 64 + 15);
        assert!((0..5).all(|m| (mean[m] - X[m]).abs() < 0.01));
        assert!(
            last.iter()
                .map(|x| 3.0 * x / norm(&X))
                .all(|level| (level - level.round()).abs() < 1e-12)
        );
    }
}
