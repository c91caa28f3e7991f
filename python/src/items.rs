//! From a verb's arguments to the items of a request.

use dinosim_core::toolkit::Variable;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList};

use crate::arrays::{append, is_narrow};
use crate::request::{Item, Kind};
use crate::rows::Rows;

/// What a method's code was seen to call, or has declared.
#[derive(Debug, Clone, Copy)]
pub struct Uses {
    pub prox: bool,
    pub compress: bool,
    pub stacks: bool,
}

/// All that decides how a generator's values are sent.
pub struct Sender {
    pub rows: Rows,
    pub dim: usize,
    pub uses: Uses,
    /// Each agent's.
    pub neighbours: Vec<Vec<usize>>,
    /// Whether it has sent or estimated anything in 32 bits.
    pub is_narrow: bool,
    /// The latest results of `compress`.
    pub compressed: Vec<Vec<f64>>,
}

/// Whether `values` is a multiple of `of`, to rounding.
fn is_multiple(values: &[f64], of: &[f64]) -> bool {
    let largest = (0..of.len()).max_by(|&a, &b| of[a].abs().total_cmp(&of[b].abs())).unwrap_or(0);
    let factor = if of[largest] == 0.0 { 0.0 } else { values[largest] / of[largest] };
    values.iter().zip(of).all(|(value, of)| (value - factor * of).abs() <= 1e-14 * value.abs())
}

impl Sender {
    /// A method that compresses for itself sends what it made at the compressor's bits, and all else whole.
    /// Each of the `vectors` comes with its agent's row.
    fn coded<'v>(
        &self,
        variable: Variable,
        shape: &[usize],
        mut vectors: impl Iterator<Item = (usize, &'v [f64])>,
    ) -> Variable {
        let length: usize = shape.iter().product();
        let is_compressed = |(row, values): (usize, &[f64])| {
            self.compressed
                .iter()
                .any(|made| is_multiple(values, &made[row * self.dim..][..self.dim]))
        };
        match () {
            () if length != self.dim || shape.is_empty() => variable.of_length(length),
            () if !self.uses.compress => variable,
            () if vectors.all(is_compressed) => variable.compressed_already(),
            () => variable.exact(),
        }
    }

    pub fn item(
        &mut self,
        value: &Bound<'_, PyAny>,
        verb: &str,
        variable: Variable,
        kind: Kind,
    ) -> PyResult<Item> {
        let (values, shape) = self.rows.read(value, verb)?;
        self.is_narrow = self.is_narrow || is_narrow(value)?;
        if values.is_empty() {
            return Err(PyValueError::new_err(format!(
                "{verb} is empty; send at least one number"
            )));
        }
        // A plain number is no vector, even where those have one entry.
        let is_number = self.dim == 1
            && value.getattr_opt("ndim")?.map_or(Ok(0), |ndim| ndim.extract::<usize>())? == 0;
        let own_shape = if is_number && self.rows.is_stacked { &[] } else { &shape[..] };
        let vectors = values.chunks(values.len() / self.rows.count).enumerate();
        Ok(Item {
            variable: self.coded(variable, own_shape, vectors),
            kind,
            shape,
            values,
            unicasts: Vec::new(),
        })
    }

    /// The dict from receiver to value of each agent, if that is what `value` holds.
    pub fn dicts<'py>(
        &self,
        value: &Bound<'py, PyAny>,
    ) -> PyResult<Option<Vec<Bound<'py, PyDict>>>> {
        let single = value.cast::<PyDict>().ok().map(|dict| vec![dict.clone()]);
        if !self.rows.is_stacked {
            return Ok(single);
        }
        let listed = value.cast::<PyList>().ok().and_then(|list| {
            list.iter().map(|item| item.cast_into::<PyDict>().ok()).collect::<Option<Vec<_>>>()
        });
        if single.is_some() || listed.as_ref().is_some_and(|dicts| dicts.len() != self.rows.count) {
            return Err(PyValueError::new_err(
                "in a stacked method, give me.exchange a list with a dict for each agent of me.id",
            ));
        }
        Ok(listed)
    }

    pub fn addressed(&mut self, dicts: &[Bound<'_, PyDict>]) -> PyResult<Item> {
        let mut common_shape = None;
        let mut unicasts = vec![Vec::new(); dicts.len()];
        for (row, dict) in dicts.iter().enumerate() {
            for (receiver, value) in dict {
                let known = receiver
                    .extract()
                    .ok()
                    .filter(|receiver| self.neighbours[row].binary_search(receiver).is_ok());
                let stranger = || {
                    PyValueError::new_err(format!(
                        "me.exchange names {receiver:?}, which is no neighbour; take receivers from me.out_neighbours"
                    ))
                };
                let mut values = Vec::new();
                let shape = append(&value, "a value in me.exchange", &mut values)?;
                if values.is_empty() || *common_shape.get_or_insert_with(|| shape.clone()) != shape
                {
                    return Err(PyValueError::new_err(
                        "the values in me.exchange are empty, or differ in shape; give each receiver the same shape",
                    ));
                }
                self.is_narrow = self.is_narrow || is_narrow(&value)?;
                unicasts[row].push((known.ok_or_else(stranger)?, values));
            }
        }
        let shape = common_shape.unwrap_or(vec![self.dim]);
        let rows = unicasts.iter().enumerate();
        let vectors =
            rows.flat_map(|(row, own)| own.iter().map(move |unicast| (row, &unicast.1[..])));
        let variable = self.coded(Variable::addressed(), &shape, vectors);
        Ok(Item { variable, kind: Kind::Addressed, shape, values: Vec::new(), unicasts })
    }
}
