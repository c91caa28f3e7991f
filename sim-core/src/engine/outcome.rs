//! What a run reports.

use std::sync::Arc;
use std::time::Duration;

use dinosim_objectives::Optimum;

use crate::network::Outages;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    Horizon,
    /// That on this column.
    Target(&'static str),
    Budget,
    /// Every agent has made `stop.rounds`.
    Rounds,
    Deadlock(Deadlock),
    /// The agents moved too far from the optimum, or their states are no longer finite.
    Diverged,
    NonFiniteGradient {
        agent: usize,
        round: u64,
    },
}

/// A wait at a barrier that can never end.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Deadlock {
    pub agent: usize,
    /// Whose message of this round it waits for.
    pub sender: usize,
    pub round: u64,
    pub obstacle: Obstacle,
}

/// Why a message cannot come.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Obstacle {
    /// It was lost, and will not be sent again.
    Lost,
    LosesAll,
    /// Its link stays down, and no agent will learn of that.
    DownForGood,
}

impl Ending {
    pub fn is_divergence(self) -> bool {
        matches!(self, Self::Diverged | Self::NonFiniteGradient { .. })
    }
}

/// Messages, counted once for each link and copy.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Tally {
    pub sent: u64,
    pub delivered: u64,
    /// By [`Cause`](super::Cause), of which the first three apply.
    pub lost: [u64; 3],
    /// Counted in the queue at the end, independently of the others.
    pub in_flight: u64,
    /// Those of acknowledgements too.
    pub bits: u64,
    /// Of those sent, the further copies.
    pub resent: u64,
    /// Acknowledgements that were put on a link. They are not among those sent.
    pub acks: u64,
    /// Under resending, the messages of which no copy arrived, or will.
    pub given_up: u64,
}

/// Where an agent's time went while it was up and had rounds left.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct AgentTime {
    /// From an update to the next send.
    pub computing: f64,
    pub period: f64,
    /// Beyond the period, while its own messages were still leaving.
    pub sending: f64,
    /// Beyond both.
    pub waiting: f64,
    /// How much of the others' waiting it caused.
    pub waited_for: f64,
}

/// The norms of the parts of a conserved sum.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Mass {
    pub held: f64,
    pub in_flight: f64,
    pub waiting: f64,
    pub lost: f64,
}

/// The metrics at one time. A value that is undefined is NaN.
#[derive(Debug, Clone, PartialEq)]
pub struct Sample {
    /// The mean number of rounds that the agents' clocks have made, rounded down.
    pub round: u64,
    pub time: f64,
    pub bits: u64,
    pub sent: u64,
    pub lost: u64,
    pub resent: u64,
    /// The share of the agents' time so far that lay beyond their periods.
    pub waiting: f64,
    pub residual: f64,
    pub objective_gap: f64,
    pub disagreement: f64,
    pub best_gap: f64,
    /// Sample gradients so far, and the same over an agent's samples, each as a mean over the agents.
    pub gradients: f64,
    pub epochs: f64,
    pub gradient_norm: f64,
    /// The root of the mean of ‖x_i − x*‖².
    pub tracking_error: f64,
    /// The objective's own metrics, averaged over the agents; and then what the user's `observe` gave.
    pub named: Vec<f64>,
    pub mass: Option<Mass>,
}

/// Where a conserved sum is. `expected` equals the sum of the rest, to rounding.
#[derive(Debug, Clone, PartialEq)]
pub struct Balance {
    pub name: &'static str,
    pub running_sums: bool,
    /// Whether the sum counts the estimates too, as Σ(x + y) does.
    pub surplus: bool,
    /// The agents' starting values, and all that they have added since.
    pub expected: Vec<f64>,
    /// In the agents' states and inboxes.
    pub held: Vec<f64>,
    pub in_flight: Vec<f64>,
    /// Added to a sender's running sum, and not yet taken by the receiver; or under a barrier, mixed
    /// by one neighbour and not yet by the other.
    pub waiting: Vec<f64>,
    /// By [`Cause`](super::Cause).
    pub lost: [Vec<f64>; 7],
}

impl Balance {
    pub fn total_lost(&self) -> Vec<f64> {
        (0..self.held.len()).map(|m| self.lost.iter().map(|lost| lost[m]).sum()).collect()
    }

    /// What no entry accounts for.
    pub fn imbalance(&self) -> Vec<f64> {
        let lost = self.total_lost();
        (0..lost.len())
            .map(|m| {
                self.expected[m] - self.held[m] - self.in_flight[m] - self.waiting[m] - lost[m]
            })
            .collect()
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct LinkTally {
    pub from: usize,
    pub to: usize,
    pub sent: u64,
    pub lost: u64,
}

/// Means of the tracking error over time.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct SteadyError {
    /// Over the run's second half.
    pub mean: f64,
    /// Over its third quarter, and its last.
    pub quarters: [f64; 2],
}

#[derive(Debug, Clone)]
pub struct Outcome {
    pub ending: Ending,
    /// In order of time; the last one is the final state.
    pub samples: Vec<Sample>,
    /// The agents' final estimates, one after another.
    pub states: Vec<f64>,
    pub messages: Tally,
    pub events: u64,
    /// Without the set-up, and without computing optima.
    pub wall: Duration,
    pub balance: Option<Balance>,
    /// The final x*; `None` if every agent has left.
    pub optimum: Option<Arc<Optimum>>,
    /// The residual and the objective gap below which x* is not accurate enough to tell.
    pub floors: (f64, f64),
    pub left_for_good: Vec<usize>,
    /// When the last of them left.
    pub last_departure: f64,
    pub outages: Option<Outages>,
    /// For a network small enough to draw.
    pub links: Vec<LinkTally>,
    /// The strong components of all the links that delivered a message.
    pub components: Option<usize>,
    pub unconnected_windows: u64,
    pub frames: Vec<Frame>,
    /// By agent; empty where none can wait, and gradients take no time.
    pub time_use: Vec<AgentTime>,
    /// How often an honest agent took an `aggregate`, and how often too few values had arrived for it.
    pub aggregates: [u64; 2],
    /// For an objective that moves.
    pub steady_error: Option<SteadyError>,
    /// The names of what the user's `observe` gave.
    pub observed: Vec<String>,
    /// What the agents found amiss.
    pub warnings: Vec<&'static str>,
    /// Whether any agent of a hosted method changed its estimate.
    pub estimate_changed: bool,
}

/// The network at one time, for a replay.
#[derive(Debug, Clone, PartialEq)]
pub struct Frame {
    pub time: f64,
    /// Each agent's distance from x*, over the root mean square of those at the start; NaN while it is down.
    pub errors: Vec<f64>,
    /// Whether each link is up; empty if all always are.
    pub up: Vec<bool>,
    /// Where the agents are, if they move.
    pub points: Vec<[f64; 2]>,
}
