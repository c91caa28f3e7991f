//! What runs a method: its variables become a message, and the messages that arrive become each
//! variable's result.
//!
//! | file | job |
//! |---|---|
//! | `methods`, `dynamic` | call a Rust [`Method`](super::Method), or serve one in another language |
//! | `layout` | where each variable lies in a message, and how it is encoded |
//! | `send`, `send_by_link` | write one message for all links, or one for each |
//! | `backlog`, `freshness` | which messages belong to this round, and which of their entries count |
//! | `receive`, `verbs/` | what each verb makes of them |
//! | `state`, `memory`, `running_sums` | what is kept for each agent |
//! | `holdings` | the agent's part of the ledger |

mod backlog;
mod dynamic;
mod freshness;
mod holdings;
mod hosted;
mod layout;
mod memory;
mod methods;
mod receive;
mod rehearsal;
mod round;
mod running_sums;
mod send;
mod send_by_link;
mod state;
mod verbs;

pub use dynamic::{DynamicVerbs, Exchanged, Origin};
pub(crate) use freshness::{if_fresh, supersedes};
pub(crate) use hosted::Stacks;
pub use hosted::{Host, Stack};
pub(crate) use layout::{Encoding, Field, Layout};
pub(crate) use methods::{MethodBatch, Methods};
pub(crate) use rehearsal::Rehearsed;
pub(crate) use round::{ChooseVerbs, GeneralVerbs, Verbs};
pub(crate) use state::BatchState;
pub(crate) use verbs::Heard;
