//! Vectors that can be written as in a formula: `x.set(wx - alpha * y)`.
//!
//! An expression computes nothing until it is assigned, and then makes one pass with no allocation.
//! Entry m of the result depends only on entry m of each operand, so the target may be one of them.

use std::cell::Cell;
use std::ops::{Add, Div, Mul, Neg, Sub};

use dinosim_support::lanes::{LANES, as_written, leftover, widest};

/// A vector, or a formula of vectors of one length.
pub trait Expression: Copy {
    /// The number of entries.
    fn length(self) -> usize;

    /// Entry `m`, from 0.
    fn at(self, m: usize) -> f64;

    /// Run number `run` of the entries. Reading them together lets the compiler use vector instructions.
    #[doc(hidden)]
    fn run(self, run: usize) -> [f64; LANES];

    /// Whether every operand has this length.
    #[doc(hidden)]
    fn fits(self, length: usize) -> bool;

    /// Its entries, if it is a vector and no formula.
    #[doc(hidden)]
    fn cells(&self) -> Option<&[Cell<f64>]> {
        None
    }

    /// `combine` of each entry with the other's, such as `m.zip(v, |m, v| m / v.sqrt())`.
    fn zip<B: Expression, F: Fn(f64, f64) -> f64 + Copy>(
        self,
        other: B,
        combine: F,
    ) -> Zip<Self, B, F> {
        Zip(self, other, combine)
    }

    /// The inner product.
    fn dot(self, other: impl Expression) -> f64 {
        (0..self.length()).map(|m| self.at(m) * other.at(m)).sum()
    }

    /// The Euclidean length.
    fn norm(self) -> f64 {
        self.dot(self).sqrt()
    }
}

/// A handle on a vector. Its copies are handles on the same one.
#[derive(Debug, Clone, Copy)]
pub struct Vector<'a>(pub(crate) &'a [Cell<f64>]);

impl<'a> From<&'a mut [f64]> for Vector<'a> {
    #[inline]
    fn from(values: &'a mut [f64]) -> Self {
        Self(Cell::from_mut(values).as_slice_of_cells())
    }
}

impl Vector<'_> {
    /// Assigns an expression of the same length.
    #[inline(always)]
    #[track_caller]
    pub fn set(self, value: impl Expression) {
        // The vector instructions are chosen here, so that a method needs no attribute to get them.
        // The closure copies its operands, so that they stay in registers while entries are written.
        let fits = widest(
            #[inline(always)]
            || {
                let (target, value) = (self, value);
                if !value.fits(target.0.len()) {
                    return false;
                }
                for run in 0..target.0.len() / LANES {
                    target.set_run(run, value.run(run));
                    as_written();
                }
                for m in leftover(target.0.len()) {
                    target.0[m].set(value.at(m));
                    as_written();
                }
                true
            },
        );
        assert!(fits, "the vectors in this statement differ in length");
    }

    /// Assigns to two vectors at once, as in (x, y) ← (a, b): both expressions read the old values.
    /// All must have one length.
    #[inline(always)]
    #[track_caller]
    pub fn set_both((x, a): (Vector<'_>, impl Expression), (y, b): (Vector<'_>, impl Expression)) {
        let fits = widest(
            #[inline(always)]
            || {
                let (x, a, y, b) = (x, a, y, b);
                let length = x.0.len();
                if !(y.fits(length) && a.fits(length) && b.fits(length)) {
                    return false;
                }
                for run in 0..length / LANES {
                    let entries = [a.run(run), b.run(run)];
                    x.set_run(run, entries[0]);
                    y.set_run(run, entries[1]);
                    as_written();
                }
                for m in leftover(length) {
                    let entries = [a.at(m), b.at(m)];
                    x.0[m].set(entries[0]);
                    y.0[m].set(entries[1]);
                    as_written();
                }
                true
            },
        );
        assert!(fits, "the vectors in this statement differ in length");
    }

    #[inline(always)]
    fn set_run(self, run: usize, entries: [f64; LANES]) {
        let cells = &self.0.as_chunks::<LANES>().0[run];
        for lane in 0..LANES {
            cells[lane].set(entries[lane]);
        }
    }

    /// Sets every entry, or a [scalar](super::Variable::scalar)'s only one.
    pub fn fill(self, value: f64) {
        self.0.iter().for_each(|cell| cell.set(value));
    }

    /// Sets entry `m`.
    pub fn set_at(self, m: usize, value: f64) {
        self.0[m].set(value);
    }

    /// The number that a [scalar](super::Variable::scalar) holds.
    #[inline]
    pub fn value(self) -> f64 {
        self.at(0)
    }

    /// Assigns push-sum's quotient of `sum` and the scalar `weight`. An agent that hears nothing for
    /// long has its weight shrink to nothing, and undoing a link's running sums can take it below
    /// zero. Then this keeps its last value.
    #[inline]
    pub fn set_quotient(self, sum: Vector<'_>, weight: Vector<'_>) {
        if weight.value() > 1e-280 {
            self.set(sum / weight.value());
        }
    }

    /// A copy of its entries.
    pub fn to_vec(self) -> Vec<f64> {
        self.0.iter().map(Cell::get).collect()
    }
}

impl Expression for Vector<'_> {
    #[inline]
    fn length(self) -> usize {
        self.0.len()
    }

    #[inline(always)]
    fn at(self, m: usize) -> f64 {
        self.0[m].get()
    }

    #[inline(always)]
    fn run(self, run: usize) -> [f64; LANES] {
        let [a, b, c, d, e, f, g, h] = &self.0.as_chunks::<LANES>().0[run];
        [a.get(), b.get(), c.get(), d.get(), e.get(), f.get(), g.get(), h.get()]
    }

    #[inline(always)]
    fn fits(self, length: usize) -> bool {
        self.0.len() == length
    }

    fn cells(&self) -> Option<&[Cell<f64>]> {
        Some(self.0)
    }
}

/// A vector that a method owns, beside its variables.
#[derive(Debug, Clone, Default)]
pub struct Buffer(Box<[Cell<f64>]>);

impl Buffer {
    /// `length` zeros.
    pub fn zeros(length: usize) -> Self {
        Self(vec![Cell::new(0.0); length].into())
    }

    /// A handle on it.
    pub fn vector(&self) -> Vector<'_> {
        Vector(&self.0)
    }
}

/// a + b.
#[derive(Debug, Clone, Copy)]
pub struct Sum<A, B>(A, B);
/// a − b.
#[derive(Debug, Clone, Copy)]
pub struct Difference<A, B>(A, B);
/// What [`Expression::zip`] returns.
#[derive(Debug, Clone, Copy)]
pub struct Zip<A, B, F>(A, B, F);
/// A vector times a number.
#[derive(Debug, Clone, Copy)]
pub struct Scaled<A>(A, f64);
/// A vector over a number.
#[derive(Debug, Clone, Copy)]
pub struct Divided<A>(A, f64);

macro_rules! of_two {
    ([$($bounds:tt)*] $node:ty, |$this:ident, $a:ident, $b:ident| $entry:expr) => {
        impl<A: Expression, B: Expression, $($bounds)*> Expression for $node {
            fn length(self) -> usize {
                self.0.length()
            }

            #[inline(always)]
            fn at(self, m: usize) -> f64 {
                let entry = |$this: Self, $a: f64, $b: f64| $entry;
                entry(self, self.0.at(m), self.1.at(m))
            }

            #[inline(always)]
            fn run(self, run: usize) -> [f64; LANES] {
                let entry = |$this: Self, $a: f64, $b: f64| $entry;
                let mut entries = self.0.run(run);
                let others = self.1.run(run);
                for lane in 0..LANES {
                    entries[lane] = entry(self, entries[lane], others[lane]);
                }
                entries
            }

            #[inline(always)]
            fn fits(self, length: usize) -> bool {
                self.0.fits(length) && self.1.fits(length)
            }
        }
    };
}

of_two!([] Sum<A, B>, |_sum, a, b| a + b);
of_two!([] Difference<A, B>, |_difference, a, b| a - b);
of_two!([F: Fn(f64, f64) -> f64 + Copy] Zip<A, B, F>, |zip, a, b| (zip.2)(a, b));

macro_rules! of_one {
    ($node:ident, $operator:tt, $assign:tt) => {
        impl<A: Expression> Expression for $node<A> {
            fn length(self) -> usize {
                self.0.length()
            }

            #[inline(always)]
            fn at(self, m: usize) -> f64 {
                self.0.at(m) $operator self.1
            }

            #[inline(always)]
            fn run(self, run: usize) -> [f64; LANES] {
                let mut entries = self.0.run(run);
                for entry in &mut entries {
                    *entry $assign self.1;
                }
                entries
            }

            #[inline(always)]
            fn fits(self, length: usize) -> bool {
                self.0.fits(length)
            }
        }
    };
}

of_one!(Scaled, *, *=);
of_one!(Divided, /, /=);

macro_rules! operator {
    ([$($generic:tt)*] $trait:ident<$right:ty>::$method:ident for $left:ty => $output:ty, $make:expr) => {
        impl<$($generic)*> $trait<$right> for $left {
            type Output = $output;

            fn $method(self, other: $right) -> $output {
                $make(self, other)
            }
        }
    };
}

macro_rules! operators {
    ([$($generic:tt)*] $node:ty) => {
        operator!([$($generic)*, R: Expression] Add<R>::add for $node => Sum<Self, R>, Sum);
        operator!([$($generic)*, R: Expression] Sub<R>::sub for $node => Difference<Self, R>, Difference);
        operator!([$($generic)*] Mul<f64>::mul for $node => Scaled<Self>, Scaled);
        operator!([$($generic)*] Div<f64>::div for $node => Divided<Self>, Divided);
        operator!([$($generic)*] Mul<$node>::mul for f64 => Scaled<$node>, |factor, vector| Scaled(vector, factor));

        impl<$($generic)*> Neg for $node {
            type Output = Scaled<Self>;

            fn neg(self) -> Scaled<Self> {
                Scaled(self, -1.0)
            }
        }
    };
}

operators!(['a] Vector<'a>);
operators!([A, B] Sum<A, B>);
operators!([A, B] Difference<A, B>);
operators!([A, B, F] Zip<A, B, F>);
operators!([A] Scaled<A>);
operators!([A] Divided<A>);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_formula_is_computed_entry_by_entry_and_may_hold_its_target() {
        let mut first: Vec<f64> = (0..9).map(f64::from).collect();
        let mut second = [2.0; 9];
        let x = Vector::from(&mut first[..]);
        let y = Vector::from(&mut second[..]);
        x.set(-(x - 3.0 * y) / 2.0 + x.zip(y, f64::max) * 10.0);
        assert_eq!(x.to_vec(), [23.0, 22.5, 22.0, 31.5, 41.0, 50.5, 60.0, 69.5, 79.0]);
        assert_eq!(y.dot(y + y), 72.0);
    }

    #[test]
    fn two_vectors_that_are_set_at_once_read_each_other_s_old_values() {
        let old: Vec<f64> = (0..9).map(f64::from).collect();
        let mut first = old.clone();
        let mut second = [2.0; 9];
        let x = Vector::from(&mut first[..]);
        let y = Vector::from(&mut second[..]);
        Vector::set_both((x, y), (y, x + y - y));
        assert_eq!([x.to_vec(), y.to_vec()], [vec![2.0; 9], old]);
    }
}
