//! The gradient of a quadratic.

use dinosim_support::cache::{Use, prefetch};
use dinosim_support::lanes::{assign, skip_to_line};
use pulp::{Arch, Simd, WithSimd};

use super::lane_sums::lane_sums;
use super::scratch::with_scratch;

/// A map of more numbers than this is long enough for the processor to fetch ahead by itself.
const SHORT_MAP: usize = 512;
const TILE: usize = 4;

/// Affine maps x ↦ Hx − m with symmetric H, one for each agent, in one allocation.
///
/// The product is bound by memory, so only the lower triangle of H is kept, in tiles of 4×4, and
/// each tile is used twice. A map is m, padded to whole tiles, and then the tiles row by row.
#[derive(Debug)]
pub struct AffineMaps {
    dim: usize,
    /// The numbers that one map takes.
    length: usize,
    values: Vec<f64>,
    /// Where the first map starts: on a cache line, so that no load straddles two.
    start: usize,
    arch: Arch,
}

/// The numbers in a map with so many rows of tiles.
const fn map_length(rows: usize) -> usize {
    rows * TILE + rows * (rows + 1) / 2 * TILE * TILE
}

impl AffineMaps {
    pub fn with_capacity(dim: usize, count: usize) -> Self {
        let length = map_length(dim.div_ceil(TILE));
        let mut values = Vec::with_capacity(count * length + 8);
        let start = skip_to_line(&values);
        values.resize(start, 0.0);
        Self { dim, length, values, start, arch: Arch::new() }
    }

    /// Appends the map with the row-major `matrix` H and the `offset` m.
    pub fn push(&mut self, matrix: &[f64], offset: &[f64]) {
        let dim = self.dim;
        let tiles = self.dim.div_ceil(TILE);
        self.values.extend((0..tiles * TILE).map(|i| offset.get(i).copied().unwrap_or(0.0)));
        let together = if takes_pairs(self.arch, dim) { 2 } else { 1 };
        let order = (0..tiles).step_by(together).flat_map(|first| {
            let end = tiles.min(first + together);
            (0..end).flat_map(move |column| (first.max(column)..end).map(move |row| (row, column)))
        });
        for (row, column) in order {
            self.values.extend((0..TILE * TILE).map(|k| {
                let i = row * TILE + k / TILE;
                let j = column * TILE + k % TILE;
                if i < dim && j < dim { matrix[i * dim + j] } else { 0.0 }
            }));
        }
    }

    #[inline(always)]
    fn map(&self, index: usize) -> &[f64] {
        &self.values[self.start + index * self.length..][..self.length]
    }

    /// Starts to fetch a map. Among many agents it is far from the cache.
    #[inline]
    pub fn prefetch(&self, index: usize) {
        if self.length <= SHORT_MAP {
            prefetch(self.map(index), Use::Repeated);
        }
    }

    #[inline]
    pub fn apply(&self, index: usize, x: &[f64], out: &mut [f64]) {
        match self.dim.is_multiple_of(TILE) {
            true => product(self.arch, Apply { map: self.map(index), x, out }),
            false => self.apply_padded(self.map(index), x, out),
        }
    }

    #[inline(never)]
    fn apply_padded(&self, map: &[f64], x: &[f64], out: &mut [f64]) {
        let padded = self.dim.next_multiple_of(TILE);
        with_scratch(2 * padded, |scratch| {
            let (padded_x, padded_out) = scratch.split_at_mut(padded);
            padded_x[..self.dim].copy_from_slice(x);
            padded_x[self.dim..].fill(0.0);
            product(self.arch, Apply { map, x: padded_x, out: padded_out });
            out.copy_from_slice(&padded_out[..self.dim]);
        });
    }
}

struct Apply<'a> {
    map: &'a [f64],
    x: &'a [f64],
    out: &'a mut [f64],
}

/// Whether rows of tiles are taken two at a time, and so stored with their tiles in turn.
#[inline(always)]
fn takes_pairs(arch: Arch, dim: usize) -> bool {
    match arch {
        #[cfg(target_arch = "x86_64")]
        Arch::V4(_) => dim > 4 * TILE,
        _ => false,
    }
}

#[inline(always)]
fn product(arch: Arch, apply: Apply<'_>) {
    match arch {
        #[cfg(target_arch = "x86_64")]
        Arch::V4(simd) if takes_pairs(arch, apply.x.len()) => simd.vectorize(
            #[inline(always)]
            move || {
                let Apply { map, x, out } = apply;
                let done = super::wide_affine::band_pairs(simd, map, x, out);
                bands(*simd, map, x, out, done);
            },
        ),
        #[cfg(target_arch = "x86_64")]
        Arch::V4(simd) => simd.vectorize(
            #[inline(always)]
            move || apply.with_simd(*simd),
        ),
        #[cfg(target_arch = "x86_64")]
        Arch::V3(simd) => Simd::vectorize(simd, apply),
        _ => plain(apply),
    }
}

#[inline(never)]
fn plain(Apply { map, x, out }: Apply<'_>) {
    bands(pulp::Scalar::new(), map, x, out, 0);
}

impl WithSimd for Apply<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { map, x, out } = self;
        // For a small matrix, loops of unknown length cost more than their work.
        match x.len() {
            4 => few_bands::<S, 1>(simd, map, x, out),
            8 => few_bands::<S, 2>(simd, map, x, out),
            12 => few_bands::<S, 3>(simd, map, x, out),
            16 => few_bands::<S, 4>(simd, map, x, out),
            _ => bands(simd, map, x, out, 0),
        }
    }
}

#[inline(always)]
fn few_bands<S: Simd, const ROWS: usize>(simd: S, map: &[f64], x: &[f64], out: &mut [f64]) {
    let map = &map[..map_length(ROWS)];
    let x = &x[..ROWS * TILE];
    // Written once and in the widest vectors, it can be read again before it has reached the cache.
    let mut sums = [0.0; 4 * TILE];
    band(simd, map, x, &mut sums, 0);
    if ROWS > 1 {
        band(simd, map, x, &mut sums, 1);
    }
    if ROWS > 2 {
        band(simd, map, x, &mut sums, 2);
    }
    if ROWS > 3 {
        band(simd, map, x, &mut sums, 3);
    }
    assign(&mut out[..x.len()], [&sums], |_, [sum]| sum);
}

/// Takes the rows of tiles from `first` on.
#[inline(always)]
fn bands<S: Simd>(simd: S, map: &[f64], x: &[f64], out: &mut [f64], first: usize) {
    for row in first..x.len() / TILE {
        band(simd, map, x, out, row);
    }
}

#[inline(always)]
fn band<S: Simd>(simd: S, map: &[f64], x: &[f64], out: &mut [f64], row: usize) {
    let (offset, tiles) = map.split_at(x.len());
    let band = &tiles[row * (row + 1) / 2 * TILE * TILE..][..(row + 1) * TILE * TILE];
    let (before, own) = out[..(row + 1) * TILE].split_at_mut(row * TILE);
    let x = &x[..(row + 1) * TILE];
    let sums = if S::F64_LANES == TILE {
        band_simd(simd, band, x, before)
    } else {
        band_plain(band, x, before)
    };
    let offset = offset.as_chunks::<TILE>().0[row];
    own.copy_from_slice(&std::array::from_fn::<_, TILE, _>(|i| sums[i] - offset[i]));
}

/// For one row of tiles: returns its product with `x`, and adds the product of its transpose (the
/// diagonal tile aside) to `before`.
#[inline(always)]
fn band_simd<S: Simd>(simd: S, band: &[f64], x: &[f64], before: &mut [f64]) -> [f64; TILE] {
    let own = &x[before.len()..];
    let own = [
        simd.splat_f64s(own[0]),
        simd.splat_f64s(own[1]),
        simd.splat_f64s(own[2]),
        simd.splat_f64s(own[3]),
    ];
    let tiles = S::as_simd_f64s(band).0.as_chunks::<TILE>().0;
    let x = S::as_simd_f64s(x).0;
    let before = S::as_mut_simd_f64s(before).0;
    let diagonal = &tiles[before.len()];
    let last = x[before.len()];
    let mut sums = [simd.splat_f64s(0.0); TILE];
    for column in 0..before.len() {
        let tile = tiles[column];
        let mut out = before[column];
        for i in 0..TILE {
            sums[i] = simd.mul_add_e_f64s(tile[i], x[column], sums[i]);
            out = simd.mul_add_e_f64s(tile[i], own[i], out);
        }
        before[column] = out;
    }
    for i in 0..TILE {
        sums[i] = simd.mul_add_e_f64s(diagonal[i], last, sums[i]);
    }
    lane_sums(simd, sums)
}

/// [`band_simd`] for processors whose vectors are not four wide.
#[inline(always)]
fn band_plain(band: &[f64], x: &[f64], before: &mut [f64]) -> [f64; TILE] {
    let own = &x[before.len()..];
    let mut sums = [[0.0; TILE]; TILE];
    let mut outs = before.as_chunks_mut::<TILE>().0.iter_mut();
    for (tile, x) in band.as_chunks::<{ TILE * TILE }>().0.iter().zip(x.as_chunks::<TILE>().0) {
        let mut transposed = [0.0; TILE];
        for (k, entry) in tile.iter().enumerate() {
            sums[k / TILE][k % TILE] += entry * x[k % TILE];
            transposed[k % TILE] += entry * own[k / TILE];
        }
        outs.next().into_iter().flatten().zip(transposed).for_each(|(out, term)| *out += term);
    }
    sums.map(|lanes| lanes.iter().sum())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernels::every_arch;
    use dinosim_support::random::{Purpose, normals, stream};
    use dinosim_support::vector::dot;

    #[test]
    fn the_packed_product_equals_the_plain_one_with_and_without_simd() {
        let mut rng = stream(1, Purpose::Probe, 0);
        for (dim, arch) in (1..=41).flat_map(|dim| every_arch().map(move |arch| (dim, arch))) {
            let matrix = dinosim_linalg::gram(&normals(&mut rng, 5 * dim), dim);
            let offset = normals(&mut rng, dim);
            let x = normals(&mut rng, dim);
            let mut maps = AffineMaps { arch, ..AffineMaps::with_capacity(dim, 2) };
            maps.push(&vec![1.0; dim * dim], &x);
            maps.push(&matrix, &offset);
            let mut out = vec![f64::NAN; dim];
            maps.apply(1, &x, &mut out);
            for (i, row) in matrix.chunks(dim).enumerate() {
                assert!((out[i] - (dot(row, &x) - offset[i])).abs() < 1e-12);
            }
            if !matches!(arch, Arch::Scalar) {
                let mut widest = vec![f64::NAN; dim];
                let mut maps = AffineMaps::with_capacity(dim, 1);
                maps.push(&matrix, &offset);
                maps.apply(0, &x, &mut widest);
                assert_eq!(widest, out, "the width changed a bit");
            }
        }
    }
}
