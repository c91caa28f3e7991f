//! Attacks: what an agent that lies puts in the place of each variable of a message, for one receiver.

mod built_in;
mod overheard;
mod view;

pub(crate) use built_in::built_in;
pub(crate) use overheard::Overheard;
pub use view::{Attack, InNeighbour, View};
