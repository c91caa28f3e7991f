//! A matrix from a file, against the network and against what a method needs of it.

use std::path::Path;

use dinosim_formats::Matrix;

use crate::network::Network;
use crate::spec::{Checked, Invalid};

/// The diagonal is never read, but follows from the rest. So a file's few digits do no harm, except
/// that an unsymmetric W then mixes without conserving the sum.
const ROUNDED: f64 = 1e-5;
const EXACT: f64 = 1e-9;

/// What a method does with the weights.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Use {
    Mix,
    Pull,
    Push,
}

pub(super) struct Given<'a> {
    pub path: &'a Path,
    pub matrix: &'a Matrix,
    pub network: &'a Network,
}

impl Given<'_> {
    fn refuse(&self, problem: String, fix: &str) -> Checked {
        Err(Invalid::new("path", format!("{}: {problem}", self.path.display()), fix))
    }

    fn entry(&self, row: usize, column: usize) -> String {
        let value = self.matrix.get(row, column).unwrap_or(0.0);
        format!(
            "the entry in row {}, column {} is {value}",
            self.network.name(row),
            self.network.name(column)
        )
    }

    /// Each weight must be a number, on a link that exists.
    pub fn check_links(&self) -> Checked {
        for (row, column, value) in self.matrix.entries() {
            if !value.is_finite() {
                return self.refuse(self.entry(row, column), "write 0 where there is no weight");
            } else if value != 0.0
                && row != column
                && self.network.graph.link(column, row).is_none()
            {
                let problem = format!(
                    "{}, and the topology has no link {}",
                    self.entry(row, column),
                    self.network.link_name(column, row)
                );
                return self.refuse(problem, "row i holds the weights of what agent i hears, counting from 0; make the entry 0, or transpose the matrix");
            }
        }
        Ok(())
    }

    fn lopsided_entry(&self) -> Option<(usize, usize)> {
        let differs = |&(row, column, value): &(usize, usize, f64)| {
            (value - self.matrix.get(column, row).unwrap_or(0.0)).abs() > 1e-14
        };
        self.matrix.entries().find(differs).map(|entry| (entry.0, entry.1))
    }

    pub fn check_symmetry(&self) -> Checked {
        let Some((row, column)) = self.lopsided_entry() else { return Ok(()) };
        let problem = format!(
            "{}, but {}, and this method needs a symmetric W",
            self.entry(row, column),
            self.entry(column, row)
        );
        self.refuse(problem, "make them equal")
    }

    pub fn check_use(&self, purpose: Use) -> Checked {
        let (needs, sides): (_, &[&str]) = match purpose {
            Use::Mix => ("mixes, so W must be doubly stochastic", &["row", "column"]),
            Use::Pull => ("pulls, so W must be row-stochastic", &["row"]),
            Use::Push => ("pushes, so W must be column-stochastic", &["column"]),
        };
        if let Some((row, column, _)) =
            self.matrix.entries().find(|entry| entry.2 < 0.0 && purpose != Use::Mix)
        {
            return self.refuse(
                format!("{}; the method {needs}", self.entry(row, column)),
                "make no weight negative",
            );
        }
        let tolerance =
            if purpose == Use::Mix && self.lopsided_entry().is_some() { EXACT } else { ROUNDED };
        for &side in sides {
            let mut sums = vec![0.0; self.matrix.rows];
            self.matrix.entries().for_each(|(row, column, value)| {
                sums[if side == "row" { row } else { column }] += value
            });
            if let Some(place) = sums.iter().position(|sum| (sum - 1.0).abs() > tolerance) {
                let problem = format!(
                    "{side} {} sums to {}; the method {needs}",
                    self.network.name(place),
                    sums[place]
                );
                return self.refuse(problem, "make it sum to 1, and save the matrix with all its digits; rows and columns count from 0");
            }
        }
        Ok(())
    }
}
