//! Named arrays: NumPy's `.npy` and `.npz`, SciPy's sparse ones, MATLAB 5, and Matrix Market.

mod element;
pub(crate) mod market;
mod mat;
mod npy;
mod npz;
mod value;

pub(crate) use value::Array;
pub(crate) use value::Named;

use crate::file::Kind;
use crate::names::listed;
use crate::{Budget, File, Reading, Result};

/// All the arrays of a file.
pub(crate) struct Bundle {
    pub arrays: Vec<Named>,
    pub reading: Reading,
}

impl Bundle {
    /// `None` if the file is of another kind.
    pub fn read(file: &File, budget: &Budget) -> Result<Option<Self>> {
        let alone = |array| vec![Named { name: "array".into(), array }];
        let (format, arrays) = match file.kind {
            Kind::Npy => ("NumPy array", npy::read(&file.bytes, budget).map(alone)),
            Kind::Npz | Kind::Values => ("NumPy archive", npz::read(&file.bytes, budget)),
            Kind::Mat => ("MATLAB file", mat::read(&file.bytes, budget)),
            Kind::Text | Kind::Idx => return Ok(None),
        };
        let arrays = arrays.map_err(|problem| file.error(problem))?;
        Ok(Some(Self { arrays, reading: file.reading(format) }))
    }

    /// Each array's name and shape, for a message.
    pub fn contents(&self) -> String {
        match &self.arrays[..] {
            [] => "no array".into(),
            arrays => listed(arrays.iter().map(Named::to_string), 12),
        }
    }
}
