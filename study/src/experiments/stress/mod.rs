//! For each algorithm and fault, the level at which a given share of trials still succeed.

mod axes;
mod command;
mod present;
mod probe;
mod threshold;

pub use axes::Vary;
pub use command::{Stress, stress};
