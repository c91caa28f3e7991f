//! Rows of features, dense or sparse, and the products that a linear model takes with them.

use dinosim_formats::{Cells, Matrix, Reading, Sparse};
use dinosim_support::lanes::skip_to_line;
use dinosim_support::vector::{add_scaled, dot};

use crate::kernels::sparse::Bounded;
use crate::kernels::{self, Rows};

#[derive(Debug)]
enum Features {
    /// Row after row from `start`, which is on a cache line.
    Dense {
        values: Vec<f64>,
        start: usize,
    },
    Sparse(Bounded),
}

/// Rows of features, each with a target: a number, or the number of a class.
#[derive(Debug)]
pub(crate) struct Samples {
    pub width: usize,
    pub targets: Vec<f64>,
    features: Features,
}

impl Default for Samples {
    fn default() -> Self {
        Self::new(Matrix::default(), Vec::new())
    }
}

impl Samples {
    pub fn new(matrix: Matrix, targets: Vec<f64>) -> Self {
        let features = match matrix.cells {
            Cells::Sparse(sparse) => Features::Sparse(Bounded::new(sparse, matrix.columns)),
            Cells::Dense(mut values) => {
                values.reserve_exact(8);
                let start = skip_to_line(&values);
                values.splice(..0, std::iter::repeat_n(0.0, start));
                Features::Dense { values, start }
            }
        };
        Self { width: matrix.columns, targets, features }
    }

    pub fn len(&self) -> usize {
        self.targets.len()
    }

    pub fn is_sparse(&self) -> bool {
        matches!(self.features, Features::Sparse(_))
    }

    /// How many values are held.
    pub fn stored(&self) -> usize {
        match &self.features {
            Features::Dense { values, start } => values.len() - start,
            Features::Sparse(sparse) => sparse.values.len(),
        }
    }

    pub fn bytes(&self) -> f64 {
        let each = if self.is_sparse() { 12.0 } else { 8.0 };
        each * self.stored() as f64 + 20.0 * self.len() as f64
    }

    /// A copy of these rows, one after another, if the features are sparse.
    pub fn contiguous(&self, rows: &[u32]) -> Option<Self> {
        let Features::Sparse(all) = &self.features else { return None };
        let picked = || rows.iter().map(|&row| all.row(row as usize));
        let entries = picked().map(|(columns, _)| columns.len()).sum();
        let mut sparse = Sparse {
            starts: vec![0],
            columns: Vec::with_capacity(entries),
            values: Vec::with_capacity(entries),
        };
        for (columns, values) in picked() {
            sparse.push_row(columns.iter().copied().zip(values.iter().copied()));
        }
        let targets = rows.iter().map(|&row| self.targets[row as usize]).collect();
        Some(Self {
            width: self.width,
            targets,
            features: Features::Sparse(Bounded::new(sparse, self.width)),
        })
    }

    /// Appends a row, with its zeros.
    pub fn append_row(&self, row: u32, out: &mut Vec<f64>) {
        let first = out.len();
        match &self.features {
            Features::Dense { values, start } => {
                out.extend_from_slice(&values[start + row as usize * self.width..][..self.width]);
            }
            Features::Sparse(_) => {
                out.resize(first + self.width, 0.0);
                self.add_weighted_rows(&mut out[first..], &[1.0], &[row]);
            }
        }
    }

    /// A row's entries, if the features are dense.
    #[inline(always)]
    pub fn dense_row(&self, row: u32) -> Option<&[f64]> {
        let Features::Dense { values, start } = &self.features else { return None };
        Some(&values[start + row as usize * self.width..][..self.width])
    }

    /// x·row.
    #[inline]
    pub fn dot(&self, row: u32, x: &[f64]) -> f64 {
        if let Some(entries) = self.dense_row(row) {
            return dot(entries, x);
        }
        let mut score = [0.0];
        self.scores(&mut score, x, &[row]);
        score[0]
    }

    /// `out += factor·row`.
    #[inline]
    pub fn add_row(&self, row: u32, factor: f64, out: &mut [f64]) {
        match &self.features {
            Features::Dense { values, start } => {
                add_scaled(out, factor, &values[start + row as usize * self.width..][..self.width])
            }
            Features::Sparse(sparse) => {
                kernels::sparse::add_weighted_rows(out, &[factor], sparse, &[row])
            }
        }
    }

    pub fn squared_length(&self, row: u32) -> f64 {
        let entries = match &self.features {
            Features::Dense { values, start } => {
                &values[start + row as usize * self.width..][..self.width]
            }
            Features::Sparse(sparse) => sparse.row(row as usize).1,
        };
        dot(entries, entries)
    }

    /// `out[c][s] = x[c]·row s`, for each of the vectors that `x` holds one after another.
    #[inline]
    pub fn scores(&self, out: &mut [f64], x: &[f64], rows: &[u32]) {
        match &self.features {
            Features::Dense { values, start } => {
                kernels::scores(
                    out,
                    x,
                    Rows { matrix: &values[*start..], width: self.width, picked: rows },
                );
            }
            Features::Sparse(sparse) => {
                for (out, x) in out.chunks_mut(rows.len()).zip(x.chunks(self.width)) {
                    kernels::sparse::scores(out, x, sparse, rows);
                }
            }
        }
    }

    /// `out[c] += Σ_s weights[c][s]·row s`, for each of the vectors in `out`.
    #[inline]
    pub fn add_weighted_rows(&self, out: &mut [f64], weights: &[f64], rows: &[u32]) {
        match &self.features {
            Features::Dense { values, start } => {
                let rows = Rows { matrix: &values[*start..], width: self.width, picked: rows };
                kernels::add_weighted_rows(out, weights, rows);
            }
            Features::Sparse(sparse) => {
                for (out, weights) in out.chunks_mut(self.width).zip(weights.chunks(rows.len())) {
                    kernels::sparse::add_weighted_rows(out, weights, sparse, rows);
                }
            }
        }
    }

    /// Σ_s weight(s)·a_s a_sᵀ over the rows, for weights that are not negative.
    pub fn gram(&self, rows: &[u32], weight: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut gram = vec![0.0; self.width * self.width];
        if let Features::Sparse(sparse) = &self.features {
            for (place, &row) in rows.iter().enumerate() {
                let (columns, values) = sparse.row(row as usize);
                for (&column, value) in columns.iter().zip(values) {
                    let line = &mut gram[column as usize * self.width..][..self.width];
                    kernels::sparse::add_weighted_rows(
                        line,
                        &[weight(place) * value],
                        sparse,
                        &[row],
                    );
                }
            }
            return gram;
        }
        let mut block = Vec::new();
        for first in (0..rows.len()).step_by(1024) {
            block.clear();
            for (place, &row) in rows.iter().enumerate().skip(first).take(1024) {
                self.append_row(row, &mut block);
                let root = weight(place).sqrt();
                block.iter_mut().rev().take(self.width).for_each(|value| *value *= root);
            }
            add_scaled(&mut gram, 1.0, &dinosim_linalg::gram(&block, self.width));
        }
        gram
    }
}

/// A prepared data set, shared by every trial and algorithm that uses it.
#[derive(Debug, Default)]
pub(crate) struct Dataset {
    pub train: Samples,
    pub test: Samples,
    /// The names of the classes; empty for regression.
    pub classes: Vec<String>,
    /// For a split by column: the name of each training row's agent.
    pub owners: Vec<String>,
    /// One line, for the caption of a figure.
    pub description: String,
    pub readings: Vec<Reading>,
}
