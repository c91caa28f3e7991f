//! The gradient of a quadratic.

use dinosim_support::lanes::{assign, skip_to_line};
use pulp::{Arch, Simd, WithSimd};

use super::lane_sums::lane_sums;
use super::scratch::with_scratch;

/// A map of more numbers than this is long enough for the processor to fetch ahead by itself.
const SHORT_MAP: usize = 512;
/// The sides of a tile: the numbers in a vector of AVX2, and of AVX-512.
const NARROW: usize = 4;
const WIDE: usize = 8;

/// Affine maps x ↦ Hx − m with symmetric H, one for each agent, in one allocation.
///
/// The product is bound by memory, so only the lower triangle of H is kept, in square tiles, and
/// each tile is used twice. A map is m, padded to whole tiles, and then each band (row of tiles).
#[derive(Debug)]
pub struct AffineMaps {
    dim: usize,
    /// The side of a tile.
    side: usize,
    /// The numbers that one map takes.
    length: usize,
    values: Vec<f64>,
    /// Where the first map starts: on a cache line, so that no load straddles two.
    start: usize,
    arch: Arch,
}

/// The numbers in a map with so many bands.
const fn map_length(bands: usize, side: usize) -> usize {
    bands * side + bands * (bands + 1) / 2 * side * side
}

impl AffineMaps {
    pub fn with_capacity(dim: usize, count: usize) -> Self {
        Self::for_arch(Arch::new(), dim, count)
    }

    fn for_arch(arch: Arch, dim: usize, count: usize) -> Self {
        // In a small matrix, wide tiles would hold too much of the upper triangle.
        let side = match arch {
            #[cfg(target_arch = "x86_64")]
            Arch::V4(_) if dim >= 4 * WIDE => WIDE,
            _ => NARROW,
        };
        let length = map_length(dim.div_ceil(side), side);
        let mut values = Vec::with_capacity(count * length + WIDE);
        let start = skip_to_line(&values);
        values.resize(start, 0.0);
        Self { dim, side, length, values, start, arch }
    }

    /// Appends the map with the row-major `matrix` H and the `offset` m.
    pub fn push(&mut self, matrix: &[f64], offset: &[f64]) {
        let Self { dim, side, .. } = *self;
        let bands = dim.div_ceil(side);
        self.values.extend((0..bands * side).map(|i| offset.get(i).copied().unwrap_or(0.0)));
        for (row, column) in (0..bands).flat_map(|row| (0..=row).map(move |column| (row, column))) {
            self.values.extend((0..side * side).map(|k| {
                let i = row * side + k / side;
                let j = column * side + k % side;
                if i < dim && j < dim { matrix[i * dim + j] } else { 0.0 }
            }));
        }
    }

    fn map(&self, index: usize) -> &[f64] {
        &self.values[self.start + index * self.length..][..self.length]
    }

    /// A map that is too short for the processor to fetch ahead by itself, or else nothing.
    pub fn short_map(&self, index: usize) -> &[f64] {
        if self.length <= SHORT_MAP { self.map(index) } else { &[] }
    }

    #[inline]
    pub fn apply(&self, index: usize, x: &[f64], out: &mut [f64]) {
        let map = self.map(index);
        let padded = (self.dim + self.side - 1) & !(self.side - 1);
        if padded == self.dim {
            return self.product(Product { map, x, out });
        }
        with_scratch(2 * padded, |scratch| {
            let (padded_x, padded_out) = scratch.split_at_mut(padded);
            padded_x[..self.dim].copy_from_slice(x);
            padded_x[self.dim..].fill(0.0);
            self.product(Product { map, x: padded_x, out: padded_out });
            out.copy_from_slice(&padded_out[..self.dim]);
        });
    }

    #[inline]
    fn product(&self, product: Product<'_>) {
        match self.arch {
            #[cfg(target_arch = "x86_64")]
            Arch::V4(simd) if self.side == WIDE => Simd::vectorize(simd, product),
            #[cfg(target_arch = "x86_64")]
            Arch::V4(simd) => simd.vectorize(
                #[inline(always)]
                move || product.with_simd(*simd),
            ),
            arch => arch.dispatch(product),
        }
    }
}

/// Its tiles are wide for vectors of eight numbers, and narrow for any other.
struct Product<'a> {
    map: &'a [f64],
    x: &'a [f64],
    out: &'a mut [f64],
}

impl WithSimd for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { map, x, out } = self;
        if S::F64_LANES == WIDE {
            for row in 0..x.len() / WIDE {
                band::<S, WIDE>(simd, map, x, out, row);
            }
            return;
        }
        // For a small matrix, loops of unknown length cost more than their work.
        match x.len() {
            4 => few_bands::<S, 1>(simd, map, x, out),
            8 => few_bands::<S, 2>(simd, map, x, out),
            12 => few_bands::<S, 3>(simd, map, x, out),
            16 => few_bands::<S, 4>(simd, map, x, out),
            _ => {
                for row in 0..x.len() / NARROW {
                    band::<S, NARROW>(simd, map, x, out, row);
                }
            }
        }
    }
}

#[inline(always)]
fn few_bands<S: Simd, const ROWS: usize>(simd: S, map: &[f64], x: &[f64], out: &mut [f64]) {
    let map = &map[..map_length(ROWS, NARROW)];
    let x = &x[..ROWS * NARROW];
    // Written once and in the widest vectors, it can be read again before it has reached the cache.
    let mut sums = [0.0; 4 * NARROW];
    band::<S, NARROW>(simd, map, x, &mut sums, 0);
    if ROWS > 1 {
        band::<S, NARROW>(simd, map, x, &mut sums, 1);
    }
    if ROWS > 2 {
        band::<S, NARROW>(simd, map, x, &mut sums, 2);
    }
    if ROWS > 3 {
        band::<S, NARROW>(simd, map, x, &mut sums, 3);
    }
    assign(&mut out[..x.len()], [&sums], |_, [sum]| sum);
}

/// Writes one band's entries of `out`, and adds its transpose's part to the entries before them.
#[inline(always)]
fn band<S: Simd, const SIDE: usize>(simd: S, map: &[f64], x: &[f64], out: &mut [f64], row: usize) {
    let (offset, tiles) = map.split_at(x.len());
    let band = &tiles[row * (row + 1) / 2 * SIDE * SIDE..][..(row + 1) * SIDE * SIDE];
    let (before, own) = out[..(row + 1) * SIDE].split_at_mut(row * SIDE);
    let x = &x[..(row + 1) * SIDE];
    let sums: [f64; SIDE] = if S::F64_LANES == SIDE {
        band_simd(simd, band, x, before)
    } else {
        band_plain(band, x, before)
    };
    let offset = offset.as_chunks::<SIDE>().0[row];
    own.copy_from_slice(&std::array::from_fn::<_, SIDE, _>(|i| sums[i] - offset[i]));
}

/// Returns a band's product with `x`, and adds the product of its transpose (the diagonal tile aside)
/// to `before`.
#[inline(always)]
fn band_simd<S: Simd, const SIDE: usize>(
    simd: S,
    band: &[f64],
    x: &[f64],
    before: &mut [f64],
) -> [f64; SIDE] {
    let mut own = [simd.splat_f64s(0.0); SIDE];
    for (splat, &entry) in own.iter_mut().zip(&x[before.len()..][..SIDE]) {
        *splat = simd.splat_f64s(entry);
    }
    let tiles = S::as_simd_f64s(band).0.as_chunks::<SIDE>().0;
    let x = S::as_simd_f64s(x).0;
    let before = S::as_mut_simd_f64s(before).0;
    let diagonal = &tiles[before.len()];
    let last = x[before.len()];
    let mut sums = [simd.splat_f64s(0.0); SIDE];
    for column in 0..before.len() {
        let tile = tiles[column];
        let mut out = before[column];
        for i in 0..SIDE {
            sums[i] = simd.mul_add_e_f64s(tile[i], x[column], sums[i]);
            out = simd.mul_add_e_f64s(tile[i], own[i], out);
        }
        before[column] = out;
    }
    for i in 0..SIDE {
        sums[i] = simd.mul_add_e_f64s(diagonal[i], last, sums[i]);
    }
    let mut totals = [0.0; SIDE];
    for (totals, sums) in totals.as_chunks_mut::<4>().0.iter_mut().zip(sums.as_chunks::<4>().0) {
        *totals = lane_sums(simd, *sums);
    }
    totals
}

/// [`band_simd`] for processors whose vectors are narrower than a tile.
#[inline(always)]
fn band_plain<const SIDE: usize>(band: &[f64], x: &[f64], before: &mut [f64]) -> [f64; SIDE] {
    let own = &x[before.len()..];
    let mut sums = [[0.0; SIDE]; SIDE];
    let mut outs = before.as_chunks_mut::<SIDE>().0.iter_mut();
    for (tile, x) in band.chunks_exact(SIDE * SIDE).zip(x.as_chunks::<SIDE>().0) {
        let mut transposed = [0.0; SIDE];
        for (k, entry) in tile.iter().enumerate() {
            sums[k / SIDE][k % SIDE] += entry * x[k % SIDE];
            transposed[k % SIDE] += entry * own[k / SIDE];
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
    fn the_tiled_product_equals_the_plain_one_with_and_without_simd() {
        let mut rng = stream(1, Purpose::Probe, 0);
        for (dim, arch) in (1..=41).flat_map(|dim| every_arch().map(move |arch| (dim, arch))) {
            let matrix = dinosim_linalg::gram(&normals(&mut rng, 5 * dim), dim);
            let offset = normals(&mut rng, dim);
            let x = normals(&mut rng, dim);
            let mut maps = AffineMaps::for_arch(arch, dim, 2);
            maps.push(&vec![1.0; dim * dim], &x);
            maps.push(&matrix, &offset);
            let mut out = vec![f64::NAN; dim];
            maps.apply(1, &x, &mut out);
            for (i, row) in matrix.chunks(dim).enumerate() {
                assert!((out[i] - (dot(row, &x) - offset[i])).abs() < 1e-12);
            }
        }
    }
}
