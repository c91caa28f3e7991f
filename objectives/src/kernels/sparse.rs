//! The two products of a gradient, over picked rows of a sparse matrix.
//!
//! They index without checks, which take up to a fifth of their time.
#![allow(unsafe_code)]

use std::ops::Deref;

use dinosim_formats::Sparse;
use dinosim_support::cache::{Use, prefetch};

/// How many rows before its turn a row is fetched.
const AHEAD: usize = 3;

/// A sparse matrix whose columns are all known to lie below its width.
#[derive(Debug)]
pub struct Bounded {
    sparse: Sparse,
    width: usize,
}

impl Bounded {
    pub fn new(sparse: Sparse, width: usize) -> Self {
        assert!(sparse.columns.iter().all(|&column| (column as usize) < width));
        Self { sparse, width }
    }

    /// The entries of each of these rows. A row to come is fetched meanwhile.
    #[inline(always)]
    fn stream<'a>(&'a self, rows: &'a [u32]) -> impl Iterator<Item = (&'a [u32], &'a [f64])> {
        rows.iter().enumerate().map(move |(place, &row)| {
            if let Some(&later) = rows.get(place + AHEAD) {
                let (columns, values) = self.row(later as usize);
                prefetch(columns, Use::Soon);
                prefetch(values, Use::Soon);
            }
            self.row(row as usize)
        })
    }
}

impl Deref for Bounded {
    type Target = Sparse;

    fn deref(&self) -> &Sparse {
        &self.sparse
    }
}

/// `out[s] = x·row s`. Four sums run side by side, so that none waits for the last addition.
pub fn scores(out: &mut [f64], x: &[f64], matrix: &Bounded, rows: &[u32]) {
    assert!(x.len() >= matrix.width);
    // SAFETY: it is given the matrix's columns alone, which lie below its width.
    let at = |column: u32| unsafe { *x.get_unchecked(column as usize) };
    for (out, (columns, values)) in out.iter_mut().zip(matrix.stream(rows)) {
        let (column_quads, last_columns) = columns.as_chunks::<4>();
        let (value_quads, last_values) = values.as_chunks::<4>();
        let mut sums = [0.0; 4];
        for (columns, values) in column_quads.iter().zip(value_quads) {
            (0..4).for_each(|lane| sums[lane] += values[lane] * at(columns[lane]));
        }
        for (&column, value) in last_columns.iter().zip(last_values) {
            sums[0] += value * at(column);
        }
        *out = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    }
}

/// `out += Σ_s weights[s]·row s`.
pub fn add_weighted_rows(out: &mut [f64], weights: &[f64], matrix: &Bounded, rows: &[u32]) {
    assert!(out.len() >= matrix.width);
    // SAFETY: it is given the matrix's columns alone, which lie below its width.
    let mut add =
        |column: u32, term: f64| unsafe { *out.get_unchecked_mut(column as usize) += term };
    for (weight, (columns, values)) in weights.iter().zip(matrix.stream(rows)) {
        let (column_quads, last_columns) = columns.as_chunks::<4>();
        let (value_quads, last_values) = values.as_chunks::<4>();
        for (columns, values) in column_quads.iter().zip(value_quads) {
            (0..4).for_each(|lane| add(columns[lane], weight * values[lane]));
        }
        for (&column, value) in last_columns.iter().zip(last_values) {
            add(column, weight * value);
        }
    }
}
