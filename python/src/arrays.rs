//! Numbers across the boundary. They are always copied, so an array belongs to whoever holds it.

use numpy::{PyArray1, PyArrayDyn, PyArrayMethods, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyFloat;

/// Appends the entries of anything that NumPy takes for real numbers, and returns its shape.
pub fn append(value: &Bound<'_, PyAny>, what: &str, out: &mut Vec<f64>) -> PyResult<Vec<usize>> {
    if let Ok(array) = value.cast_exact::<PyArrayDyn<f64>>()
        && array.is_c_contiguous()
        && let Ok(entries) = array.try_readonly()?.as_slice()
    {
        out.extend_from_slice(entries);
        return Ok(array.shape().to_vec());
    }
    if let Ok(number) = value.cast::<PyFloat>() {
        out.push(number.value());
        return Ok(Vec::new());
    }
    let array = value
        .py()
        .import("dinosim._arrays")?
        .call_method1("as_numbers", (value, what))?
        .cast_into::<PyArrayDyn<f64>>()?;
    out.extend_from_slice(array.try_readonly()?.as_slice()?);
    Ok(array.shape().to_vec())
}

/// The entries of a vector that must have `dim` of them.
pub fn point(value: &Bound<'_, PyAny>, what: &str, dim: usize) -> PyResult<Vec<f64>> {
    let mut entries = Vec::with_capacity(dim);
    match append(value, what, &mut entries)?[..] {
        [length] if length == dim => Ok(entries),
        [] if dim == 1 => Ok(entries),
        ref shape => {
            let shape: String = shape.iter().map(|length| format!("{length},")).collect();
            Err(PyValueError::new_err(format!(
                "{what} has the shape ({shape}), and it must be ({dim},)"
            )))
        }
    }
}

pub fn vector<'py>(py: Python<'py>, entries: &[f64]) -> Bound<'py, PyAny> {
    PyArray1::from_slice(py, entries).into_any()
}

/// A float or an array of this shape; or a plain vector, if the entries do not fit that.
pub fn shaped<'py>(
    py: Python<'py>,
    entries: &[f64],
    shape: &[usize],
) -> PyResult<Bound<'py, PyAny>> {
    match (shape, entries) {
        ([], &[number]) => Ok(PyFloat::new(py, number).into_any()),
        ([_, _, ..], _) if shape.iter().product::<usize>() == entries.len() => {
            Ok(PyArray1::from_slice(py, entries).reshape(shape)?.into_any())
        }
        _ => Ok(vector(py, entries)),
    }
}

/// Whether it holds numbers that were rounded to 32 bits or fewer.
pub fn is_narrow(value: &Bound<'_, PyAny>) -> PyResult<bool> {
    if value.is_instance_of::<PyFloat>() || value.cast_exact::<PyArrayDyn<f64>>().is_ok() {
        return Ok(false);
    }
    value.py().import("dinosim._arrays")?.call_method1("is_narrow", (value,))?.extract()
}
