//! The weights by which a run mixes, pulls and pushes.

mod fastest;
mod given;
mod lanczos;
mod spectrum;
mod table;

pub(crate) use given::Use;
pub(crate) use table::{Weights, even_share};
