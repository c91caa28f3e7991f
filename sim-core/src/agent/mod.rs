//! One agent's behaviour, and all that the agent may know.

mod account;
mod batch;
mod behaviour;
mod call;
mod context;
mod gradient;
mod gradient_stack;
mod group;
mod saga;
mod world;

pub use account::Holdings;
pub(crate) use account::{Account, Book, Conserved};
pub(crate) use batch::{AgentBatch, BoxedAgents, Estimates};
pub use behaviour::Agent;
pub(crate) use call::{Call, Scratch, Worker};
pub use context::Context;
pub use group::Group;
pub(crate) use saga::{ChooseSaga, SagaStep, SagaTable};
pub(crate) use world::{BeforeGradient, Fault, Local, PerThread, Rules, World};
