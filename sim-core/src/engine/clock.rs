//! One agent's own clock.

use dinosim_support::random::{Purpose, Stream, stream};

use super::run::Run;
use crate::spec::Distribution;
use crate::time::Time;

pub(super) struct Clock {
    rng: Stream,
    slowdown: f64,
}

impl Clock {
    /// One for each agent; none in lock-step.
    pub fn all_of(run: &Run<'_>) -> Vec<Self> {
        let agents = if run.timing.is_lockstep() { 0 } else { run.network.graph.agents() as u64 };
        let clock =
            |agent| Self { rng: stream(run.network.seed, Purpose::Clock, agent), slowdown: 1.0 };
        let mut clocks: Vec<Self> = (0..agents).map(clock).collect();
        for slow in &run.timing.slowdown {
            if let Some(clock) = clocks.get_mut(slow.agent) {
                clock.slowdown *= slow.factor;
            }
        }
        clocks
    }

    pub fn draw(&mut self, law: Distribution) -> Time {
        Time::from_units(self.slowdown * law.draw(&mut self.rng))
    }
}
