//! The compressors, as a scenario gives them.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::invalid::{Checked, Invalid, within};

/// What makes messages smaller.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(tag = "kind", rename_all = "kebab-case", deny_unknown_fields)]
pub enum Compressor {
    /// Every coordinate, in 64 bits.
    None {},
    /// Every coordinate, rounded to 32 bits.
    #[serde(alias = "f32")]
    Float32 {},
    /// k random coordinates. They follow from a shared seed, so they cost no index bits.
    RandK(Mask),
    /// The k coordinates with the most to tell. Each costs ⌈log₂ d⌉ index bits.
    TopK(Mask),
    /// Agent j's t-th message, from t = 0, holds the coordinates ((j + t)·k + c) mod d for c < k.
    RoundRobin(Mask),
    /// The norm in 64 bits, and each |x_m|/‖x‖ rounded at random to one of 2^(bits−1) − 1 levels or 0. That is unbiased. Differences that are mixed, as in `choco-sgd` and `beer`, are then divided by 1 + min(d/s², √d/s) for s levels, to make it a contraction.
    Qsgd {
        /// The bits of a coordinate, its sign included.
        bits: u32,
    },
    /// Each coordinate's sign in 1 bit, and the mean of their sizes in 64.
    Sign {},
    /// Each coordinate rounded to a multiple of `spacing`, and cut off at 2^(bits−1) − 1 of those on either side of 0.
    #[serde(alias = "fixed-grid")]
    Grid {
        /// The distance between two values of the grid.
        spacing: f64,
        /// The bits of a coordinate.
        #[serde(default = "half_precision")]
        bits: u32,
        /// Round up or down at random, without bias, and not to the nearest.
        #[serde(default)]
        random: bool,
    },
}

fn half_precision() -> u32 {
    16
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Mask {
    /// The share q of coordinates that is sent: k = max(1, round(q·d)).
    fraction: Option<f64>,
    /// k itself, instead of `fraction`.
    keep: Option<usize>,
    /// The bits of a value: 64 or 32.
    #[serde(default = "full_precision")]
    bits: u32,
}

fn full_precision() -> u32 {
    64
}

impl Default for Compressor {
    fn default() -> Self {
        Self::None {}
    }
}

impl Compressor {
    pub fn name(self) -> &'static str {
        match self {
            Self::None {} => "none",
            Self::Float32 {} => "float32",
            Self::RandK(_) => "rand-k",
            Self::TopK(_) => "top-k",
            Self::RoundRobin(_) => "round-robin",
            Self::Qsgd { .. } => "qsgd",
            Self::Sign {} => "sign",
            Self::Grid { .. } => "grid",
        }
    }

    pub(crate) fn is_quantiser(self) -> bool {
        matches!(self, Self::Qsgd { .. } | Self::Sign {} | Self::Grid { .. })
    }

    pub(crate) fn mask(self) -> Option<Mask> {
        match self {
            Self::RandK(mask) | Self::TopK(mask) | Self::RoundRobin(mask) => Some(mask),
            _ => None,
        }
    }

    /// The coordinates in a message, k.
    pub fn keep(self, dim: usize) -> usize {
        let share = |mask: Mask| {
            mask.fraction.map(|fraction| ((fraction * dim as f64).round() as usize).max(1))
        };
        self.mask().and_then(|mask| mask.keep.or(share(mask))).unwrap_or(dim)
    }

    /// The same kind with one more bit, or with the next tenth of the coordinates.
    pub(crate) fn finer(self, dim: usize) -> Option<Self> {
        let keep = self.keep(dim);
        let wider = |mask: Mask| {
            let by_share = |tenths: u8| Mask { fraction: Some(f64::from(tenths) / 10.0), ..mask };
            let by_count =
                |tenths: u8| Mask { keep: Some((usize::from(tenths) * dim).div_ceil(10)), ..mask };
            (1..=10)
                .map(|tenths| if mask.keep.is_some() { by_count(tenths) } else { by_share(tenths) })
                .find(|&mask| Self::RandK(mask).keep(dim) > keep)
        };
        match self {
            Self::None {} | Self::Float32 {} | Self::Sign {} | Self::Grid { .. } => None,
            Self::RandK(mask) => wider(mask).map(Self::RandK),
            Self::TopK(mask) => wider(mask).map(Self::TopK),
            Self::RoundRobin(mask) => wider(mask).map(Self::RoundRobin),
            Self::Qsgd { bits } => (bits < 32).then_some(Self::Qsgd { bits: bits + 1 }),
        }
    }

    /// The key that says how fine it is, and its value.
    pub(crate) fn fineness(self) -> Option<(&'static str, f64)> {
        if let Self::Qsgd { bits } = self {
            return Some(("compressor.bits", f64::from(bits)));
        }
        let mask = self.mask()?;
        let count = mask.keep.map(|keep| ("compressor.keep", keep as f64));
        count.or(mask.fraction.map(|fraction| ("compressor.fraction", fraction)))
    }

    pub(crate) fn is_single_precision(self) -> bool {
        self == Self::Float32 {} || self.mask().is_some_and(|mask| mask.bits == 32)
    }

    pub(crate) fn check(self) -> Checked {
        if let Some(Mask { fraction, keep, bits }) = self.mask() {
            match (fraction, keep) {
                (Some(fraction), None) => within("fraction", fraction, f64::MIN_POSITIVE, 1.0)?,
                (None, Some(keep)) => within("keep", keep as f64, 1.0, f64::MAX)?,
                _ => {
                    return Err(Invalid::new(
                        "",
                        "the size of a message must be given once",
                        "set either `fraction` or `keep`",
                    ));
                }
            }
            if bits != 32 && bits != 64 {
                return Err(Invalid::new(
                    "bits",
                    format!("`bits` is {bits}"),
                    "set it to 32 or 64",
                ));
            }
        }
        if let Self::Qsgd { bits } = self {
            within("bits", f64::from(bits), 2.0, 32.0)?;
        }
        if let Self::Grid { spacing, bits, .. } = self {
            within("spacing", spacing, f64::MIN_POSITIVE, f64::MAX)?;
            within("bits", f64::from(bits), 2.0, 63.0)?;
        }
        Ok(())
    }
}
