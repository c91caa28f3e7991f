//! The laws of loss. `link/loss.rs` draws from them.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::invalid::{Checked, within};

/// How messages are lost.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(tag = "kind", rename_all = "kebab-case", deny_unknown_fields)]
pub enum Loss {
    /// Each message on its own.
    Bernoulli {
        /// The probability of loss.
        p: f64,
    },
    /// In bursts: each link is good or bad, and may change before each message.
    GilbertElliott {
        /// The probability that a good link turns bad.
        to_bad: f64,
        /// The probability that a bad link turns good; a bad spell lasts 1/`to_good` messages on average.
        to_good: f64,
        /// The probability of loss on a good link.
        #[serde(default)]
        loss_good: f64,
        /// The probability of loss on a bad link.
        #[serde(default = "certain")]
        loss_bad: f64,
    },
}

fn certain() -> f64 {
    1.0
}

impl Loss {
    pub(super) fn check(self) -> Checked {
        let probability = |(key, value)| within(key, value, 0.0, 1.0);
        match self {
            Self::Bernoulli { p } => probability(("p", p)),
            Self::GilbertElliott { to_bad, to_good, loss_good, loss_bad } => [
                ("to_bad", to_bad),
                ("to_good", to_good),
                ("loss_good", loss_good),
                ("loss_bad", loss_bad),
            ]
            .into_iter()
            .try_for_each(probability),
        }
    }

    /// The share of the time for which a link is bad.
    pub(crate) fn bad_share(self) -> f64 {
        match self {
            Self::GilbertElliott { to_bad, to_good, .. } if to_bad > 0.0 => {
                to_bad / (to_bad + to_good)
            }
            Self::GilbertElliott { .. } | Self::Bernoulli { .. } => 0.0,
        }
    }

    /// The share of messages lost in the long run.
    pub fn rate(self) -> f64 {
        match self {
            Self::Bernoulli { p } => p,
            Self::GilbertElliott { loss_good, loss_bad, .. } => {
                loss_good + (loss_bad - loss_good) * self.bad_share()
            }
        }
    }
}
