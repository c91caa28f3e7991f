//! Messages: how an agent writes and reads them, and where they are kept in between.

mod inbox;
mod inboxes;
mod outbox;
mod part;
mod payload;
mod payloads;

pub(crate) use inbox::Mail;
pub use inbox::{Inbox, Message};
pub(crate) use inboxes::Inboxes;
pub use outbox::{Outbox, To};
pub(crate) use outbox::{Outgoing, Pending, Sink};
pub(crate) use part::Part;
pub(crate) use payload::{Body, Carried, Header, Payload, Shape};
pub(crate) use payloads::Payloads;
