//! The two thin matrix products of a logistic gradient, over rows that are picked by number.
//!
//! A general product first copies its operands into panels, which at ten classes takes a third of
//! its time. These keep their sums in registers and read the rows where they lie. They add in the
//! same order with AVX-512 as with AVX2, so that both give the same bits.

use pulp::{Arch, Simd, WithSimd};

use super::lane_sums::lane_sums;
use super::rows::Rows;

/// Classifiers taken together.
const GROUP: usize = 5;

/// out[c][s] = x[c]·row s, for each classifier c.
pub fn scores(out: &mut [f64], x: &[f64], rows: Rows<'_>) {
    Arch::new().dispatch(Scores { out, x, rows });
}

/// out[c] += Σ_s weights[c][s]·row s, for each classifier c.
pub fn add_weighted_rows(out: &mut [f64], weights: &[f64], rows: Rows<'_>) {
    Arch::new().dispatch(Weighted { out, weights, rows });
}

struct Scores<'a> {
    out: &'a mut [f64],
    x: &'a [f64],
    rows: Rows<'a>,
}

impl WithSimd for Scores<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let count = self.rows.picked.len();
        let width = self.rows.width;
        for (out, x) in self.out.chunks_mut(GROUP * count).zip(self.x.chunks(GROUP * width)) {
            if x.len() == GROUP * width {
                score_group::<S, GROUP>(simd, out, x, self.rows);
                continue;
            }
            for (out, x) in out.chunks_mut(count).zip(x.chunks(width)) {
                score_group::<S, 1>(simd, out, x, self.rows);
            }
        }
    }
}

#[inline(always)]
fn score_group<S: Simd, const N: usize>(simd: S, out: &mut [f64], x: &[f64], rows: Rows<'_>) {
    let count = rows.picked.len();
    let width = rows.width;
    let vectors = width / S::F64_LANES;
    #[cfg(target_arch = "x86_64")]
    if let (8, Some(&simd)) = (S::F64_LANES, (&simd as &dyn std::any::Any).downcast_ref()) {
        super::wide_scores::score_quads::<N>(simd, out, x, rows);
        return score_tail::<N>(out, x, rows, width - width % 4);
    }
    let mut classifiers = [&[][..]; N];
    for (c, classifier) in classifiers.iter_mut().enumerate() {
        *classifier = &S::as_simd_f64s(&x[c * width..][..width]).0[..vectors];
    }
    for first in (0..count).step_by(2) {
        // An odd last row is paired with itself.
        let places = [first, (first + 1).min(count - 1)];
        let pair = [rows.row(places[0]), rows.row(places[1])];
        let a = &S::as_simd_f64s(pair[0]).0[..vectors];
        let b = &S::as_simd_f64s(pair[1]).0[..vectors];
        let mut sums = [[simd.splat_f64s(0.0); 2]; N];
        for v in 0..vectors {
            for (sums, classifier) in sums.iter_mut().zip(&classifiers) {
                *sums = [
                    simd.mul_add_e_f64s(a[v], classifier[v], sums[0]),
                    simd.mul_add_e_f64s(b[v], classifier[v], sums[1]),
                ];
            }
        }
        for c in (0..N).step_by(2) {
            let next = (c + 1).min(N - 1);
            let totals = lane_sums(simd, [sums[c][0], sums[c][1], sums[next][0], sums[next][1]]);
            (out[c * count + places[0]], out[c * count + places[1]]) = (totals[0], totals[1]);
            (out[next * count + places[0]], out[next * count + places[1]]) = (totals[2], totals[3]);
        }
    }
    score_tail::<N>(out, x, rows, vectors * S::F64_LANES);
}

/// Adds the terms of the columns from `tail` on.
#[inline(always)]
fn score_tail<const N: usize>(out: &mut [f64], x: &[f64], rows: Rows<'_>, tail: usize) {
    let count = rows.picked.len();
    let width = rows.width;
    for (m, place) in (tail..width).flat_map(|m| (0..count).map(move |place| (m, place))) {
        (0..N).for_each(|c| out[c * count + place] += x[c * width + m] * rows.row(place)[m]);
    }
}

struct Weighted<'a> {
    out: &'a mut [f64],
    weights: &'a [f64],
    rows: Rows<'a>,
}

impl WithSimd for Weighted<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let count = self.rows.picked.len();
        let width = self.rows.width;
        for (out, weights) in
            self.out.chunks_mut(GROUP * width).zip(self.weights.chunks(GROUP * count))
        {
            if out.len() == GROUP * width {
                weigh_group::<S, GROUP>(simd, out, weights, self.rows);
                continue;
            }
            for (out, weights) in out.chunks_mut(width).zip(weights.chunks(count)) {
                weigh_group::<S, 1>(simd, out, weights, self.rows);
            }
        }
    }
}

#[inline(always)]
fn weigh_group<S: Simd, const N: usize>(simd: S, out: &mut [f64], weights: &[f64], rows: Rows<'_>) {
    let count = rows.picked.len();
    let width = rows.width;
    let mut of_class = [&[][..]; N];
    for (c, own) in of_class.iter_mut().enumerate() {
        *own = &weights[c * count..][..count];
    }
    let mut tail = 0;
    if 5 * N < S::REGISTER_COUNT {
        tail = weigh_columns::<S, N, 4>(simd, out, of_class, rows, tail);
    }
    tail = weigh_columns::<S, N, 2>(simd, out, of_class, rows, tail);
    if S::F64_LANES == 8 {
        tail = weigh_columns::<S, N, 1>(simd, out, of_class, rows, tail);
    }
    for (m, place) in (tail..width).flat_map(|m| (0..count).map(move |place| (m, place))) {
        (0..N).for_each(|c| out[c * width + m] += of_class[c][place] * rows.row(place)[m]);
    }
}

/// Takes the columns from `from` on, `V` vectors at a time, and returns the first that is left.
#[inline(always)]
fn weigh_columns<S: Simd, const N: usize, const V: usize>(
    simd: S,
    out: &mut [f64],
    of_class: [&[f64]; N],
    rows: Rows<'_>,
    mut from: usize,
) -> usize {
    let span = V * S::F64_LANES;
    while from + span <= rows.width {
        let mut sums = [[simd.splat_f64s(0.0); V]; N];
        let columns = &rows.matrix[from..];
        for (place, &row) in rows.picked.iter().enumerate() {
            let start = row as usize * rows.width;
            let part = S::as_simd_f64s(&columns[start..start + span]).0;
            for c in 0..N {
                let weight = simd.splat_f64s(of_class[c][place]);
                for v in 0..V {
                    sums[c][v] = simd.mul_add_e_f64s(weight, part[v], sums[c][v]);
                }
            }
        }
        for c in 0..N {
            let part = S::as_mut_simd_f64s(&mut out[c * rows.width + from..][..span]).0;
            for v in 0..V {
                part[v] = simd.add_f64s(part[v], sums[c][v]);
            }
        }
        from += span;
    }
    from
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernels::every_arch;
    use dinosim_support::random::{Purpose, normals, stream};
    use dinosim_support::vector::{add_scaled, dot, squared_distance};

    #[test]
    fn both_products_equal_the_plain_loops_at_every_remainder() {
        let mut rng = stream(1, Purpose::Probe, 0);
        let picks = [&[2][..], &[0, 1], &[3, 0, 3], &[1, 2, 3, 0, 1], &[0, 1, 2, 3, 3, 2, 1, 0, 2]];
        let shapes = (1..=11).flat_map(|classes| (1..=60).map(move |width| (classes, width)));
        for ((classes, width), arch) in
            shapes.flat_map(|shape| every_arch().map(move |arch| (shape, arch)))
        {
            let picked = picks[(classes + width) % picks.len()];
            let matrix = normals(&mut rng, 4 * width);
            let x = normals(&mut rng, classes * width);
            let rows = Rows { matrix: &matrix, width, picked };
            let mut found = vec![f64::NAN; classes * picked.len()];
            arch.dispatch(Scores { out: &mut found, x: &x, rows });
            let mut sum = x.clone();
            let mut expected = x.clone();
            arch.dispatch(Weighted { out: &mut sum, weights: &found, rows });
            for (index, &score) in found.iter().enumerate() {
                let class = index / picked.len() * width;
                let row = rows.row(index % picked.len());
                assert!((score - dot(&x[class..class + width], row)).abs() < 1e-13);
                add_scaled(&mut expected[class..class + width], score, row);
            }
            assert!(squared_distance(&sum, &expected) < 1e-24);
            if !matches!(arch, Arch::Scalar) {
                let mut widest_scores = found.clone();
                let mut widest_sum = x.clone();
                scores(&mut widest_scores, &x, rows);
                add_weighted_rows(&mut widest_sum, &found, rows);
                assert!(widest_scores == found && widest_sum == sum, "the width changed a bit");
            }
        }
    }
}
