//! Loops over vectors, eight entries at a time.
//!
//! Left to itself, the compiler opens each loop with tests for overlap and for several unrolled
//! lengths. At the few dozen entries that an agent often has, those cost more than the work.

use std::hint::black_box;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::{Ordering, compiler_fence};

/// The entries that are taken together: a cache line, and the widest vector.
pub const LANES: usize = 8;

/// Whatever is inlined into `work` is compiled for the processor's widest vectors, which changes no
/// bit of a result. A closure needs `#[inline(always)]` for that.
#[inline(always)]
pub fn widest<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    match pulp::Arch::new() {
        pulp::Arch::V4(simd) => simd.vectorize(work),
        pulp::Arch::V3(simd) => simd.vectorize(work),
        _ => apart(work),
    }
    #[cfg(not(target_arch = "x86_64"))]
    work()
}

/// Keeps a copy that is seldom run out of its caller.
#[cfg(target_arch = "x86_64")]
#[cold]
#[inline(never)]
fn apart<T>(work: impl FnOnce() -> T) -> T {
    work()
}

/// Keeps the loop around it as it is written. It is no instruction.
#[inline(always)]
pub fn as_written() {
    compiler_fence(Ordering::SeqCst);
}

/// The places that follow the last whole run of [`LANES`].
#[inline(always)]
pub fn leftover(length: usize) -> std::ops::Range<usize> {
    // Its start is hidden, or the loop over it would be written out seven times.
    if length.is_multiple_of(LANES) { 0..0 } else { black_box(length / LANES * LANES)..length }
}

/// Replaces the entries of `outs` at each place with `entry` of them and of those of `inputs`. All
/// must be as long as the first of `outs`, or longer.
#[inline(always)]
pub fn assign_all<const O: usize, const I: usize>(
    mut outs: [&mut [f64]; O],
    inputs: [&[f64]; I],
    entry: impl Fn([f64; O], [f64; I]) -> [f64; O],
) {
    use std::array::from_fn;
    let length = outs[0].len();
    assert!(outs.iter().all(|out| out.len() >= length));
    assert!(inputs.iter().all(|input| input.len() >= length));
    for run in 0..length / LANES {
        let read = |values: &[f64]| values[..length].as_chunks::<LANES>().0[run];
        let mut new: [_; O] = from_fn(|o| read(outs[o]));
        let given: [_; I] = from_fn(|i| read(inputs[i]));
        for lane in 0..LANES {
            let results = entry(from_fn(|o| new[o][lane]), from_fn(|i| given[i][lane]));
            (0..O).for_each(|o| new[o][lane] = results[o]);
        }
        (0..O).for_each(|o| outs[o][..length].as_chunks_mut::<LANES>().0[run] = new[o]);
        as_written();
    }
    for m in leftover(length) {
        let results = entry(from_fn(|o| outs[o][m]), from_fn(|i| inputs[i][m]));
        (0..O).for_each(|o| outs[o][m] = results[o]);
        as_written();
    }
}

/// [`assign_all`] for one vector.
#[inline(always)]
pub fn assign<const I: usize>(
    out: &mut [f64],
    inputs: [&[f64]; I],
    entry: impl Fn(f64, [f64; I]) -> f64,
) {
    assign_all([out], inputs, |[old], given| [entry(old, given)]);
}

/// Takes the first `length` entries off `values`, which must have so many.
#[inline(always)]
pub fn take_front_mut<'a, T>(values: &mut &'a mut [T], length: usize) -> &'a mut [T] {
    let (front, rest) = std::mem::take(values).split_at_mut(length);
    *values = rest;
    front
}

/// How many entries of `values` lie before the first that starts a cache line.
#[inline]
pub fn skip_to_line(values: &[f64]) -> usize {
    values.as_ptr().align_offset(64).min(LANES)
}

/// `length` entries of `buffer` that start on a cache line. It grows as needed, with zeros.
#[inline(always)]
pub fn aligned(buffer: &mut Vec<f64>, length: usize) -> &mut [f64] {
    if buffer.len() < length + LANES {
        buffer.resize(length + LANES, 0.0);
    }
    let start = skip_to_line(buffer);
    &mut buffer[start..][..length]
}

/// Numbers that start on a cache line. A vector that is written across two cannot be read again
/// until it has reached the cache.
#[derive(Debug, Default)]
pub struct Aligned {
    buffer: Vec<f64>,
    start: usize,
}

impl Aligned {
    #[inline(never)]
    pub fn zeros(length: usize) -> Self {
        let mut buffer = vec![0.0; length + LANES];
        let start = skip_to_line(&buffer);
        buffer.truncate(start + length);
        Self { buffer, start }
    }
}

impl Clone for Aligned {
    fn clone(&self) -> Self {
        let mut copy = Self::zeros(self.len());
        copy.copy_from_slice(self);
        copy
    }
}

impl Deref for Aligned {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        &self.buffer[self.start..]
    }
}

impl DerefMut for Aligned {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.buffer[self.start..]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_place_is_assigned_once_at_any_length() {
        for length in 0..=2 * LANES + 1 {
            let places: Vec<f64> = (0..length + 3).map(|m| m as f64).collect();
            let mut a = vec![1.0; length];
            let mut b = vec![2.0; length + 1];
            widest(|| assign_all([&mut a, &mut b], [&places], |[a, b], [m]| [b + m, a * m]));
            assert_eq!(a, places[2..][..length]);
            assert_eq!(b, [&places[..length], &[2.0]].concat());
        }
    }
}
