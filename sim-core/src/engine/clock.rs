//! One agent's own clock.

use dinosim_support::random::{Purpose, Stream, stream};

use super::run::Run;
use crate::spec::Distribution;
use crate::time::Time;

pub(super) struct Clock {
    rng: Stream,
    slowdown: f64,
    /// How many of its messages have yet to leave over shared bandwidth. Further copies do not count.
    pub unsent: u32,
    /// Whether its round would have ended by now, but for those.
    pub is_blocked: bool,
}

impl Clock {
    /// One for each agent; none in lock-step.
    pub fn all_of(run: &Run<'_>) -> Vec<Self> {
        let agents = if run.timing.is_lockstep() { 0 } else { run.network.graph.agents() };
        let clock = |(agent, slowdown)| Self {
            rng: stream(run.network.seed, Purpose::Clock, agent),
            slowdown,
            unsent: 0,
            is_blocked: false,
        };
        (0..).zip(run.timing.slowdowns(agents)).map(clock).collect()
    }

    pub fn draw(&mut self, law: Distribution) -> Time {
        let units = law.draw(&mut self.rng);
        self.slowed(units)
    }

    /// How long this agent takes for what takes another so many `units`.
    pub fn slowed(&self, units: f64) -> Time {
        Time::from_units(self.slowdown * units)
    }
}
