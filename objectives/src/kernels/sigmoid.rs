//! The logistic function on whole vectors.

use pulp::{Arch, Simd, WithSimd};

/// Beyond this, z is taken as this.
const BOUND: f64 = 700.0;

/// z ← 1/(1 + e^−z) for each entry, to within a few units in the last place.
pub fn sigmoid(values: &mut [f64]) {
    Arch::new().dispatch(Sigmoid(values));
}

/// The same for one number.
#[inline(always)]
pub fn sigmoid_of<S: Simd>(simd: S, z: f64) -> f64 {
    let z_in_all = simd.splat_f64s(z);
    // A branch, unlike the clamps, keeps nothing waiting.
    let values = if z.abs() <= BOUND {
        of_negated(simd, simd.neg_f64s(z_in_all))
    } else {
        lanes(simd, z_in_all)
    };
    pulp::bytemuck::cast_slice(&[values])[0]
}

struct Sigmoid<'a>(&'a mut [f64]);

impl WithSimd for Sigmoid<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (whole, rest) = S::as_mut_simd_f64s(self.0);
        for z in whole {
            *z = lanes(simd, *z);
        }
        simd.partial_store_f64s(rest, lanes(simd, simd.partial_load_f64s(rest)));
    }
}

#[inline(always)]
fn lanes<S: Simd>(simd: S, z: S::f64s) -> S::f64s {
    let bound = simd.splat_f64s(BOUND);
    // Comparisons, unlike min and max, keep a NaN on every processor.
    let z = simd.select_f64s(simd.greater_than_f64s(z, bound), bound, z);
    let is_low = simd.less_than_f64s(z, simd.splat_f64s(-BOUND));
    of_negated(simd, simd.select_f64s(is_low, bound, simd.neg_f64s(z)))
}

/// With t = −z = k·ln 2 + r and |r| ≤ 0.35, the Padé approximant e^r = (E + O)/(E − O) of degree 6 is
/// exact to rounding, and its division is the sigmoid's own: σ = (E − O)/(E − O + 2^k (E + O)).
#[inline(always)]
fn of_negated<S: Simd>(simd: S, t: S::f64s) -> S::f64s {
    // Adding this rounds to a whole number, and leaves that number in the low bits.
    const SHIFT: f64 = 1.5 * (1u64 << 52) as f64;
    // ln 2 in two parts; the first has enough trailing zeros for k times it to be exact.
    const LN_2: [f64; 2] = [0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10];
    macro_rules! madd {
        ($a:expr, $b:expr, $c:expr) => {
            simd.mul_add_e_f64s($a, $b, $c)
        };
    }
    macro_rules! c {
        ($value:expr) => {
            simd.splat_f64s($value)
        };
    }
    let shifted = madd!(t, c!(std::f64::consts::LOG2_E), c!(SHIFT + 1023.0));
    let k = simd.sub_f64s(shifted, c!(SHIFT + 1023.0));
    let r = madd!(k, c!(-LN_2[1]), madd!(k, c!(-LN_2[0]), t));
    let square = simd.mul_f64s(r, r);
    let even = madd!(
        madd!(madd!(square, c!(1.0 / 665_280.0), c!(1.0 / 792.0)), square, c!(5.0 / 44.0)),
        square,
        c!(1.0)
    );
    let odd =
        simd.mul_f64s(r, madd!(madd!(square, c!(1.0 / 15_840.0), c!(1.0 / 66.0)), square, c!(0.5)));
    let mut power = [shifted];
    pulp::bytemuck::cast_slice_mut::<_, u64>(&mut power).iter_mut().for_each(|bits| *bits <<= 52);
    let below = simd.sub_f64s(even, odd);
    simd.div_f64s(below, madd!(power[0], simd.add_f64s(even, odd), below))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sigmoid_agrees_with_libm_and_keeps_nan() {
        let points: Vec<f64> = (-7000..=7000).map(|k| f64::from(k) * 0.0999).collect();
        let mut values = points.clone();
        sigmoid(&mut values);
        for (z, value) in points.iter().zip(values) {
            assert!((value * (1.0 + libm::exp(-z)) - 1.0).abs() < 1e-15, "at {z}");
        }
        let mut edges = [f64::NAN, f64::INFINITY, f64::NEG_INFINITY];
        sigmoid(&mut edges);
        assert!(edges[0].is_nan() && edges[1] == 1.0 && edges[2] < 1e-300);
    }
}
