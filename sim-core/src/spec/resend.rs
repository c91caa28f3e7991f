//! Resending. `engine/resend.rs` does it.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::invalid::{Checked, MAX_TIME, MIN_INTERVAL, within};

/// A message is sent again until it is acknowledged. Every copy costs bits, and only the first to arrive counts.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Resend {
    /// The time from when a copy has left until the next, unless an acknowledgement has come.
    pub after: f64,
    /// The most copies of a message, the first included. By default there is no limit.
    pub tries: Option<u64>,
    /// `link`: an acknowledgement is 64 bits over the reverse link, with its faults. `free`: it is instant, and never lost.
    #[serde(default)]
    pub acks: Acks,
    /// The most unacknowledged messages that are kept for one link. One more gives up the oldest, unless a barrier without a timeout needs it.
    #[serde(default = "default_buffer")]
    pub buffer: usize,
}

fn default_buffer() -> usize {
    256
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Acks {
    #[default]
    Link,
    Free,
}

impl Resend {
    pub(super) fn check(self) -> Checked {
        within("after", self.after, MIN_INTERVAL, MAX_TIME)?;
        within("tries", self.tries.unwrap_or(1) as f64, 1.0, f64::MAX)?;
        within("buffer", self.buffer as f64, 1.0, 1e6)
    }

    /// The time from a message's first copy to its last, on a link of unlimited bandwidth.
    pub(super) fn span(self) -> f64 {
        self.tries.map_or(f64::INFINITY, |tries| tries.saturating_sub(1) as f64 * self.after)
    }
}
