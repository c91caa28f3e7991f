//! Running a study's jobs, and saying what happened in each.

mod attackers;
mod explanation;
mod gradient_check;
mod job;
mod listener;
mod pool;
mod record;
mod remote;
mod repeat;
mod scripts;
mod traces;
mod trial;
mod warnings;

pub(crate) use explanation::deadlock;
pub(crate) use gradient_check::WRONG_GRADIENT;
pub use job::Task;
pub use pool::Pool;
pub use remote::Server;
pub use repeat::{RANDOM, Repeat, difference, repeat_starts, start_of_run};
pub use trial::{Trial, Trials};
pub use warnings::{COMPRESSION_ALONE, foresee};
