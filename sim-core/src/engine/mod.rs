//! The one event loop. Lock-step is the timing model in which every period is 1.

mod central;
mod crew;
mod events;
mod ledger;
mod observe;
mod observer;
mod outcome;
mod pages;
mod quiet;
mod rounds;
mod run;
mod schedule;
mod state;
mod transport;
mod wire;

pub use central::simulate;
pub use observer::ROUGHEST_FLOOR;
pub use outcome::{
    Balance, Ending, Frame, Happening, LinkTally, Mass, Outcome, Sample, Tally, Tracer,
};
pub use run::{Optima, Run, Watcher};

pub use crate::cause::Cause;
