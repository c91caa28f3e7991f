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
//! | `lockstep`, `clocks`, `barrier` | when rounds start and end |
//! | `round` | an agent's send and its update |
//! | `attackers` | false messages in place of true ones |
//! | `transmit` | from the outbox over the [link](crate::link) |
//! | `resend` | further copies, and acknowledgements |
//! | `departures` | over bandwidth that links share |
//! | `in_flight` | from the link into the event queue |
//! | `deliver` | from the queue into the inbox |
//! | `waits` | what a barrier waits for, and keeps for a later round |
//! | `faults` | links and agents going down and coming up |
//! | `observe`, `metrics`, `tracking`, `ledger`, `counts`, `time_use`, `trace` | what is recorded |
//! | `stopping` | when the run ends |

mod attackers;
mod awaited;
mod barrier;
mod barrier_state;
mod chunks;
mod clock;
mod clocks;
mod counts;
mod deliver;
mod departures;
mod event;
mod events;
mod faults;
mod in_flight;
mod intercept;
mod ledger;
mod lockstep;
mod metrics;
mod observe;
mod observer;
mod outcome;
mod progress;
mod resend;
mod round;
mod run;
mod schedule;
mod stacking;
mod state;
mod stopping;
mod tangent;
mod threads;
mod time_use;
mod trace;
mod tracking;
mod transmit;
mod unacknowledged;
mod waits;

pub(crate) use chunks::Chunk;
pub(crate) use event::{Event, Transit};
pub(crate) use in_flight::{InFlight, Queued};
pub(crate) use lockstep::{GeneralLockStep, LockStep};
pub use observer::{NO_OPTIMUM, ROUGHEST_FLOOR};
pub use outcome::{
    AgentTime, Balance, Deadlock, Ending, Frame, LinkTally, Mass, Obstacle, Outcome, Sample,
    SteadyError, Tally,
};
pub use run::{Observe, Optima, Run, Scripts, Until, Watcher};
pub(crate) use stacking::Stacking;
pub use stacking::act_together;
pub(crate) use state::{Engine, Stations};
pub(crate) use threads::CostEstimate;
pub use trace::{TraceEvent, Tracer};

pub use crate::cause::Cause;
