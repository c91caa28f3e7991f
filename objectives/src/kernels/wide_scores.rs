//! Scores with AVX-512. A vector holds four columns of two rows, so that each sum runs in the four
//! lanes that it has with AVX2.

use std::arch::x86_64::{__m256d, __m512d};

use pulp::cast;
use pulp::x86::V4;

use super::rows::Rows;

/// Writes the scores of `N` classifiers, but for the columns after the last whole four.
#[inline(always)]
pub(super) fn score_quads<const N: usize>(simd: V4, out: &mut [f64], x: &[f64], rows: Rows<'_>) {
    let avx = simd.avx512f;
    let count = rows.picked.len();
    let quads = rows.width / 4;
    let mut classifiers = [&[][..]; N];
    for (c, classifier) in classifiers.iter_mut().enumerate() {
        *classifier = &x[c * rows.width..][..rows.width].as_chunks::<4>().0[..quads];
    }
    for first in (0..count).step_by(8) {
        let mut eight = [&[][..]; 8];
        for (r, row) in eight.iter_mut().enumerate() {
            // The last row stands in for those that are missing.
            *row = &rows.row((first + r).min(count - 1)).as_chunks::<4>().0[..quads];
        }
        let mut sums = [[avx._mm512_setzero_pd(); 4]; N];
        for q in 0..quads {
            let mut pairs = [avx._mm512_setzero_pd(); 4];
            for (r, pair) in pairs.iter_mut().enumerate() {
                let low = avx._mm512_castpd256_pd512(cast::<_, __m256d>(eight[r][q]));
                *pair = avx._mm512_insertf64x4::<1>(low, cast(eight[r + 4][q]));
            }
            for (sums, classifier) in sums.iter_mut().zip(&classifiers) {
                let twice = avx._mm512_broadcast_f64x4(cast(classifier[q]));
                for (sum, pair) in sums.iter_mut().zip(pairs) {
                    *sum = avx._mm512_fmadd_pd(pair, twice, *sum);
                }
            }
        }
        for (c, sums) in sums.into_iter().enumerate() {
            let totals = half_sums(simd, sums);
            let scores = &mut out[c * count + first..(c + 1) * count];
            match scores.first_chunk_mut() {
                Some(scores) => *scores = totals,
                None => scores.copy_from_slice(&totals[..scores.len()]),
            }
        }
    }
}

/// The sums of the four lower halves, and then of the four upper ones.
#[inline(always)]
fn half_sums(simd: V4, [a, b, c, d]: [__m512d; 4]) -> [f64; 8] {
    let avx = simd.avx512f;
    let ab = avx._mm512_add_pd(avx._mm512_unpacklo_pd(a, b), avx._mm512_unpackhi_pd(a, b));
    let cd = avx._mm512_add_pd(avx._mm512_unpacklo_pd(c, d), avx._mm512_unpackhi_pd(c, d));
    let early = avx._mm512_permutex2var_pd(ab, cast([0u64, 1, 8, 9, 4, 5, 12, 13]), cd);
    let late = avx._mm512_permutex2var_pd(ab, cast([2u64, 3, 10, 11, 6, 7, 14, 15]), cd);
    cast(avx._mm512_add_pd(early, late))
}
