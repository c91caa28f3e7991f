//! Each algorithm's best values of some keys.

mod command;
mod dial;
mod figures;
mod search;

pub use command::{Tune, tune};
pub(super) use search::{Search, typical_runs};
