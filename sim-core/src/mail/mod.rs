//! Where messages are kept, from their sending until they are read.

mod inboxes;
mod payload;
mod payloads;

pub(crate) use inboxes::{Inboxes, Pigeonholes};
pub(crate) use payload::{Body, Carried, Envelope, Payload};
pub(crate) use payloads::{OfOneShape, Payloads};
