//! Scenario in, results out. The command line, Python and Rust programs all run their studies here.
//!
//! Nothing here prints: progress and warnings go to the caller's [`Observer`]. Start at
//! [`Simulation`]. The hidden modules serve dinosim's other crates, and may change in any release.

#![cfg_attr(not(test), deny(clippy::print_stdout, clippy::print_stderr))]

#[doc(hidden)]
pub mod check;
mod error;
#[doc(hidden)]
pub mod experiments;
#[doc(hidden)]
pub mod migration;
mod observer;
#[doc(hidden)]
pub mod plan;
mod results;
#[doc(hidden)]
pub mod runner;
#[doc(hidden)]
pub mod scenario;
#[doc(hidden)]
pub mod shards;
mod simulation;
#[doc(hidden)]
pub mod store;

pub use error::{Error, Result};
pub use observer::Observer;
pub use results::{Results, Run};
pub use simulation::Simulation;

#[cfg(test)]
mod tests;
