//! From bytes to tables, arrays, graphs and traces. It serves dinosim, and may change in any release.
//!
//! A [`File`] is decompressed and its kind told once. Then one reader, strict about its own format,
//! turns it into values and a [`Reading`] that says what it did. What could be read in two ways is
//! an error that names the key which settles it. Every allocation whose size the file decides is
//! charged to a [`Budget`] first.
#![allow(missing_docs)]

mod array;
mod budget;
pub mod contacts;
mod error;
mod file;
pub mod graph;
pub mod idx;
mod layout;
mod matrix;
pub mod names;
mod nodes;
pub mod points;
mod reading;
mod rows;
pub mod samples;
pub mod square;
pub mod text;
pub mod trace;
pub mod values;

pub use budget::Budget;
pub use error::{Error, Result};
pub use file::File;
pub use matrix::{Cells, Matrix, Sparse};
pub use nodes::Nodes;
pub use reading::Reading;
