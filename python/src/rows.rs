//! A generator's values: one agent's as they are, or those of a stack along a first axis.

use numpy::{Element, PyArray1, PyArrayMethods};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyList};

use crate::arrays::{append, point, shaped};

#[derive(Debug, Clone, Copy)]
pub struct Rows {
    pub count: usize,
    /// Whether values have the first axis, even for one agent.
    pub is_stacked: bool,
}

fn spelt(shape: &[usize]) -> String {
    let lengths: Vec<String> = shape.iter().map(usize::to_string).collect();
    format!("({}{})", lengths.join(", "), if shape.len() == 1 { "," } else { "" })
}

/// From one whole number, or several.
fn places_of_one(value: &Bound<'_, PyAny>) -> PyResult<Vec<usize>> {
    let place =
        |item: &Bound<'_, PyAny>| item.extract().ok().filter(|_| !item.is_instance_of::<PyBool>());
    let places = match value.try_iter() {
        Ok(items) => items.map(|item| place(&item.ok()?)).collect(),
        Err(_) => place(value).map(|only| vec![only]),
    };
    places.ok_or_else(|| {
        PyValueError::new_err(format!(
            "`samples` of me.gradient is {value:?}; give a list of whole numbers from 0"
        ))
    })
}

impl Rows {
    /// The entries for all agents, and the shape of one agent's. A plain number stands for a column of it.
    pub fn read(self, value: &Bound<'_, PyAny>, what: &str) -> PyResult<(Vec<f64>, Vec<usize>)> {
        let mut entries = Vec::new();
        let shape = append(value, what, &mut entries)?;
        match shape[..] {
            _ if !self.is_stacked => Ok((entries, shape)),
            [] => Ok((vec![entries[0]; self.count], vec![1])),
            [rows, ..] if rows == self.count => Ok((entries, shape[1..].to_vec())),
            _ => Err(PyValueError::new_err(format!(
                "{what} has the shape {}, and in a stacked method its first axis must be the {} of me.id; make arrays like me.start, as in np.zeros_like(me.start)",
                spelt(&shape),
                self.count
            ))),
        }
    }

    /// A vector of `dim` entries for each agent.
    pub fn points(self, value: &Bound<'_, PyAny>, what: &str, dim: usize) -> PyResult<Vec<f64>> {
        if !self.is_stacked {
            return point(value, what, dim);
        }
        let mut entries = Vec::new();
        let shape = append(value, what, &mut entries)?;
        if shape == [self.count, dim] {
            return Ok(entries);
        }
        Err(PyValueError::new_err(format!(
            "{what} has the shape {}, and in a stacked method it must be {}, with a row for each agent of me.id",
            spelt(&shape),
            spelt(&[self.count, dim])
        )))
    }

    /// One number for each agent.
    pub fn numbers(self, value: &Bound<'_, PyAny>, what: &str) -> PyResult<Vec<f64>> {
        let (entries, _) = self.read(value, what)?;
        if entries.len() == self.count {
            return Ok(entries);
        }
        Err(PyValueError::new_err(format!("{what} must be one number for each agent")))
    }

    /// The numbers of some samples, for each agent.
    pub fn places(self, value: &Bound<'_, PyAny>) -> PyResult<Vec<Vec<usize>>> {
        // NumPy's own numbers are slow to take one by one.
        let value = value.getattr_opt("tolist")?.map_or(Ok(value.clone()), |all| all.call0())?;
        if !self.is_stacked || !value.hasattr("__len__")? {
            return Ok(vec![places_of_one(&value)?; self.count]);
        }
        if value.len()? != self.count {
            return Err(PyValueError::new_err(format!(
                "in a stacked method, `samples` of me.gradient needs a row for each of the {} of me.id",
                self.count
            )));
        }
        value.try_iter()?.map(|own| places_of_one(&own?)).collect()
    }

    /// An array in which each agent has this `shape`; or a vector, if its entries do not fit that.
    pub fn array<'py>(
        self,
        py: Python<'py>,
        entries: Vec<f64>,
        shape: &[usize],
    ) -> PyResult<Bound<'py, PyAny>> {
        if !self.is_stacked {
            return shaped(py, &entries, shape);
        }
        let length = [entries.len() / self.count];
        let own = if shape.iter().product::<usize>() == length[0] { shape } else { &length };
        Ok(PyArray1::from_vec(py, entries).reshape([&[self.count], own].concat())?.into_any())
    }

    /// The one agent's number, or an array of all.
    pub fn column<'py, T: Element + IntoPyObject<'py>>(
        self,
        py: Python<'py>,
        mut numbers: Vec<T>,
    ) -> PyResult<Bound<'py, PyAny>> {
        match self.is_stacked {
            true => Ok(PyArray1::from_vec(py, numbers).into_any()),
            false => numbers.swap_remove(0).into_bound_py_any(py),
        }
    }

    /// The one agent's value, or a list of all.
    pub fn list<'py, T: IntoPyObject<'py>>(
        self,
        py: Python<'py>,
        mut values: Vec<T>,
    ) -> PyResult<Bound<'py, PyAny>> {
        match self.is_stacked {
            true => Ok(PyList::new(py, values)?.into_any()),
            false => values.swap_remove(0).into_bound_py_any(py),
        }
    }
}
