//! Experiments on a scenario: why a run fails, its best step, and where it breaks.

mod course;
mod faults;
mod findings;
mod goal;
mod lab;
mod stress;
mod tune;
mod variant;
mod why;

pub use findings::Findings;
pub use stress::{Stress, Vary, stress};
pub use tune::{Tune, tune};
pub use why::why;
