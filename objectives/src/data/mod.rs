//! Data sets: preparing what a file held, and assigning it to agents.

mod cache;
mod classes;
mod dataset;
pub mod mnist;
mod prepare;
mod source;
mod split;
mod synthetic;

pub(crate) use dataset::{Dataset, Samples};
pub(crate) use source::Source;
pub(crate) use split::{Shares, Split};
pub(crate) use synthetic::{Design, Latent};

#[cfg(test)]
mod tests;
