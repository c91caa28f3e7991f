//! Small operations on slices.
//!
//! Sums run in four interleaved parts, which the compiler vectorises without changing their order.

use crate::lanes::{LANES, as_written, assign, leftover};

#[inline(always)]
fn sum_pairs(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let (a_quads, a_rest) = a.as_chunks::<4>();
    let (b_quads, b_rest) = b.as_chunks::<4>();
    let mut parts = [0.0; 4];
    for (a, b) in a_quads.iter().zip(b_quads) {
        for lane in 0..4 {
            parts[lane] += term(a[lane], b[lane]);
        }
    }
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(&a, &b)| term(a, b)).sum();
    (parts[0] + parts[2]) + (parts[1] + parts[3]) + rest
}

/// aᵀb.
#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    sum_pairs(a, b, |a, b| a * b)
}

/// ‖a‖.
#[inline(always)]
pub fn norm(a: &[f64]) -> f64 {
    dot(a, a).sqrt()
}

/// ‖a − b‖².
#[inline(always)]
pub fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    sum_pairs(a, b, |a, b| (a - b) * (a - b))
}

/// Whether no entry is NaN or infinite.
#[inline(always)]
pub fn is_finite(a: &[f64]) -> bool {
    // Only an exponent of all ones carries into the sign bit.
    let carry = |x: f64| (x.to_bits() & !(1 << 63)) + (1 << 52);
    let mut carries = [0; LANES];
    for run in a.as_chunks::<LANES>().0 {
        (0..LANES).for_each(|lane| carries[lane] |= carry(run[lane]));
        as_written();
    }
    let any = carries.iter().fold(0, |any, lane| any | lane);
    any >> 63 == 0 && leftover(a.len()).all(|m| a[m].is_finite())
}

/// y ← y + factor·x, as far as both reach.
#[inline(always)]
pub fn add_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    let length = y.len().min(x.len());
    assign(&mut y[..length], [x], |y, [x]| y + factor * x);
}

/// y ← factor·y.
#[inline(always)]
pub fn scale(y: &mut [f64], factor: f64) {
    assign(y, [], |y, []| y * factor);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_entry_that_is_not_finite_is_found_at_any_place() {
        let fine = [f64::MAX, -f64::MAX, 0.0, 5e-324].repeat(5);
        assert!(is_finite(&fine));
        for (m, bad) in (0..20).flat_map(|m| [(m, f64::NAN), (m, f64::NEG_INFINITY)]) {
            let mut values = fine.clone();
            values[m] = bad;
            assert!(!is_finite(&values), "{bad} at {m}");
        }
    }
}
