//! dinosim's simulator: agents as actors on an integer clock, over links that fail.
//!
//! A method is written on the [`toolkit`], and described by an [`Algorithm`]. Below the toolkit,
//! [`Agent`] passes raw messages. The hidden modules serve dinosim's other crates, and may change in
//! any release. Nothing here reads a file or prints.

mod agent;
mod algorithm;
#[doc(hidden)]
pub mod analysis;
#[doc(hidden)]
pub mod attack;
#[doc(hidden)]
mod cause;
mod compress;
#[doc(hidden)]
pub mod engine;
#[doc(hidden)]
pub mod fast;
mod link;
mod message;
#[doc(hidden)]
pub mod network;
mod parameter;
mod pooled;
#[doc(hidden)]
pub mod queue;
#[doc(hidden)]
mod settings;
mod simulation;
#[doc(hidden)]
pub mod spec;
#[doc(hidden)]
pub mod time;
pub mod toolkit;
mod weights;

pub use agent::{Agent, Context};
#[doc(hidden)]
pub use agent::{Group, Holdings};
pub use algorithm::{Algorithm, Assumption, Compression, Gradients, Suits};
pub use message::{Inbox, Message, Outbox, To};
pub use parameter::Parameter;
#[doc(hidden)]
pub use settings::{KnownWeights, Settings, Surroundings};
#[doc(hidden)]
pub use simulation::simulate;
