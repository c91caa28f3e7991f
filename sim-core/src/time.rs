//! Virtual time: a whole number of ticks, so that events order the same way on every machine.

use std::ops::Add;

/// A moment or a duration. One time unit, the length of a lock-step round, is a million ticks.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Time(pub u64);

impl Time {
    pub const ZERO: Self = Self(0);
    pub const TICK: Self = Self(1);
    pub const UNIT: Self = Self(1_000_000);
    pub const NEVER: Self = Self(u64::MAX);

    /// The nearest tick; [`NEVER`](Self::NEVER) for a time too large to hold.
    #[inline]
    pub fn from_units(units: f64) -> Self {
        let ticks = units * Self::UNIT.0 as f64 + 0.5;
        // A processor converts to a signed number in one step.
        Self(if (0.0..9e18).contains(&ticks) { ticks as i64 as u64 } else { ticks as u64 })
    }

    /// The start of lock-step round number `round`.
    pub fn of_round(round: u64) -> Self {
        Self(round.saturating_mul(Self::UNIT.0))
    }

    pub fn units(self) -> f64 {
        self.0 as f64 / Self::UNIT.0 as f64
    }

    /// The whole time units that have passed.
    pub fn round(self) -> u64 {
        self.0 / Self::UNIT.0
    }

    pub fn since(self, earlier: Self) -> Self {
        Self(self.0.saturating_sub(earlier.0))
    }
}

impl Add for Time {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}
