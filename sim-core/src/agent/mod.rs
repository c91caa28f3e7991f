//! One agent's behaviour, and all that the agent may know.

mod account;
mod behaviour;
mod context;
mod gradient;
mod mail;
mod room;
mod world;

pub use account::Holdings;
pub(crate) use account::{Account, Book, Conserved};
pub use behaviour::Agent;
pub(crate) use behaviour::{Boxed, Crowd, Table};
pub use context::Context;
pub(crate) use mail::{Board, Mail, Posted, Sink};
pub use mail::{Inbox, Message, Outbox, To};
pub(crate) use room::{Room, Scratch, Worker};
pub(crate) use world::{Local, Rules, World};
