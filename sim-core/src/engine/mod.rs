//! The event loop, and the general path of a message through it. That path is the definition of
//! what a run does:
//!
//! ```text
//! method → verb → outbox → link → event queue → inbox → verb → method
//! ```
//!
//! | file | job |
//! |---|---|
//! | `events` | takes the next event, and calls its handler |
//! | `lockstep`, `clocks` | when rounds start and end |
//! | `round` | an agent's send and its update |
//! | `transmit` | from the outbox over the [link](crate::link) |
//! | `in_flight` | from the link into the event queue |
//! | `deliver` | from the queue into the inbox |
//! | `faults` | links and agents going down and coming up |
//! | `observe`, `ledger`, `counts`, `trace` | what is recorded |

mod chunks;
mod clock;
mod clocks;
mod counts;
mod deliver;
mod event;
mod events;
mod faults;
mod in_flight;
mod ledger;
mod lockstep;
mod observe;
mod observer;
mod outcome;
mod round;
mod run;
mod schedule;
mod state;
mod threads;
mod trace;
mod transmit;

pub(crate) use chunks::Chunk;
pub(crate) use event::{Event, Transit};
pub(crate) use in_flight::{InFlight, Queued};
pub(crate) use lockstep::{GeneralLockStep, LockStep};
pub use observer::ROUGHEST_FLOOR;
pub use outcome::{Balance, Ending, Frame, LinkTally, Mass, Outcome, Sample, Tally};
pub use run::{Optima, Run, Watcher};
pub(crate) use state::{Engine, Stations};
pub(crate) use threads::CostEstimate;
pub use trace::{TraceEvent, Tracer};

pub use crate::cause::Cause;
