//! The gradient of a quadratic with AVX-512. It adds in the order of the AVX2 kernel, to the same bits.

use std::arch::x86_64::{__m256d, __m512d};

use dinosim_support::lanes::{as_written, take_front};
use pulp::cast;
use pulp::x86::V4;

use super::lane_sums::lane_sums;

/// 4×4, row by row.
type Tile = [f64; 16];

/// A tile, and its rows in two vectors.
struct Loaded<'a> {
    entries: &'a Tile,
    pairs: [__m512d; 2],
}

impl<'a> Loaded<'a> {
    /// `all` is a mask of all lanes that the compiler cannot see. Else it would read the lower halves
    /// again too, and the product is bound by its reads.
    #[inline(always)]
    fn new(simd: V4, entries: &'a Tile, all: u8) -> Self {
        let [first, second]: [__m512d; 2] = cast(*entries);
        let avx = simd.avx512f;
        Self {
            entries,
            pairs: [avx._mm512_maskz_mov_pd(all, first), avx._mm512_maskz_mov_pd(all, second)],
        }
    }
}

/// One row of tiles under way.
struct Band {
    simd: V4,
    /// The band's own entries of x, each in all lanes.
    own: [__m256d; 4],
    /// Its rows' products so far, two rows in each.
    sums: [__m512d; 2],
}

impl Band {
    #[inline(always)]
    fn new(simd: V4, [a, b, c, d]: [f64; 4]) -> Self {
        let own = [cast([a; 4]), cast([b; 4]), cast([c; 4]), cast([d; 4])];
        Self { simd, own, sums: [simd.avx512f._mm512_setzero_pd(); 2] }
    }

    /// Adds the product of a tile with its part of x.
    #[inline(always)]
    fn multiply(&mut self, tile: &Loaded<'_>, x: [f64; 4]) {
        let avx = self.simd.avx512f;
        let twice = avx._mm512_broadcast_f64x4(cast(x));
        for (sum, rows) in self.sums.iter_mut().zip(tile.pairs) {
            *sum = avx._mm512_fmadd_pd(rows, twice, *sum);
        }
    }

    /// `out`, plus the product of a tile's transpose with the band's own part of x.
    #[inline(always)]
    fn transposed(&self, tile: &Loaded<'_>, out: [f64; 4]) -> [f64; 4] {
        // A vector's lower half costs nothing, and its upper half is quicker to read again.
        let lower = |pair: usize| self.simd.avx512f._mm512_castpd512_pd256(tile.pairs[pair]);
        let again = |row: usize| cast(tile.entries.as_chunks::<4>().0[row]);
        let mut sum = cast(out);
        for (row, own) in [lower(0), again(1), lower(1), again(3)].into_iter().zip(self.own) {
            sum = self.simd.fma._mm256_fmadd_pd(row, own, sum);
        }
        cast(sum)
    }

    #[inline(always)]
    fn finish(&self, offset: [f64; 4]) -> [f64; 4] {
        let sums = lane_sums(*self.simd, cast(self.sums));
        cast(self.simd.avx._mm256_sub_pd(cast(sums), cast(offset)))
    }
}

/// Takes the rows of tiles two at a time, and returns how many it took. The tiles of two rows must
/// alternate.
#[inline(always)]
pub(super) fn band_pairs(simd: V4, map: &[f64], x: &[f64], out: &mut [f64]) -> usize {
    let (offset, tiles) = map.split_at(x.len());
    let mut tiles: &[Tile] = tiles.as_chunks().0;
    let x = x.as_chunks::<4>().0;
    let offset = &offset.as_chunks::<4>().0[..x.len()];
    let out = &mut out.as_chunks_mut::<4>().0[..x.len()];
    let all = std::hint::black_box(u8::MAX);
    let mut row = 0;
    while row + 1 < x.len() {
        let mut upper = Band::new(simd, x[row]);
        let mut lower = Band::new(simd, x[row + 1]);
        let columns = take_front(&mut tiles, 2 * row).as_chunks::<2>().0.as_chunks::<2>().0;
        let parts = x.as_chunks::<2>().0.iter().zip(out.as_chunks_mut::<2>().0);
        for (columns, (x, out)) in columns.iter().zip(parts) {
            for (side, [above, below]) in columns.iter().enumerate() {
                let above = &Loaded::new(simd, above, all);
                let below = &Loaded::new(simd, below, all);
                upper.multiply(above, x[side]);
                lower.multiply(below, x[side]);
                as_written();
                out[side] = lower.transposed(below, upper.transposed(above, out[side]));
            }
        }
        let corner = take_front(&mut tiles, 3);
        let beside = &Loaded::new(simd, &corner[1], all);
        upper.multiply(&Loaded::new(simd, &corner[0], all), x[row]);
        lower.multiply(beside, x[row]);
        lower.multiply(&Loaded::new(simd, &corner[2], all), x[row + 1]);
        out[row] = lower.transposed(beside, upper.finish(offset[row]));
        out[row + 1] = lower.finish(offset[row + 1]);
        row += 2;
    }
    row
}
