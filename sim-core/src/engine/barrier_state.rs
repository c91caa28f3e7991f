//! What a barrier keeps.

use std::collections::BTreeSet;

use super::awaited::Awaited;
use super::run::Run;
use super::time_use::Holdup;
use crate::network::last_changes;
use crate::time::Time;

/// One agent's place at the barrier.
#[derive(Debug, Clone, Copy)]
pub(super) struct Waiter {
    /// The latest round in which it has sent.
    pub sent: u64,
    /// Whether it has yet to end that round.
    pub is_open: bool,
    /// The earliest time of its update if so, and else of its next send.
    pub not_before: Time,
    /// When its timeout passes.
    pub deadline: Time,
    /// The time of the one event that it has in the queue for a timeout.
    pub alarm: Time,
    /// The sender of what it last stopped waiting for.
    pub held_up_by: Holdup,
    /// What it is to those that wait for it.
    pub as_holdup: Holdup,
}

/// For `scope = "all"`: each round and agent, of those that are up and have rounds left.
#[derive(Default)]
pub(super) struct Everyone {
    unready: BTreeSet<(u64, u32)>,
    ready: BTreeSet<(u64, u32)>,
}

impl Everyone {
    pub fn join(&mut self, round: u64, agent: usize) {
        self.unready.insert((round, agent as u32));
    }

    pub fn leave(&mut self, round: u64, agent: usize) {
        self.unready.remove(&(round, agent as u32));
        self.ready.remove(&(round, agent as u32));
    }

    /// Says whether the agent was not ready before.
    pub fn set_ready(&mut self, round: u64, agent: usize) -> bool {
        self.unready.remove(&(round, agent as u32)) && self.ready.insert((round, agent as u32))
    }

    /// The agents of the earliest round, if all of them are ready.
    pub fn released(&self) -> impl Iterator<Item = u32> {
        let unready = self.unready.first().map_or(u64::MAX, |first| first.0);
        let round = self.ready.first().map(|first| first.0).filter(|&round| round < unready);
        self.ready.iter().take_while(move |ready| Some(ready.0) == round).map(|ready| ready.1)
    }
}

/// It is empty under any other timing.
#[derive(Default)]
pub(super) struct Barrier {
    pub waiters: Vec<Waiter>,
    pub awaited: Awaited,
    pub everyone: Option<Everyone>,
    /// By link, as [`last_changes`] gives them.
    pub last_changes: Vec<Option<Time>>,
    /// Whether any agent has ended a round without a message of that round from each of its links.
    pub has_gone_without: bool,
    /// The highest round that any agent has made.
    pub front: u64,
    /// The present whole time, and the `front` when that began.
    pub front_at: (u64, u64),
}

impl Barrier {
    pub fn new(run: &Run<'_>) -> Self {
        if !run.timing.has_barrier() {
            return Self::default();
        }
        let agents = 0..run.network.graph.agents();
        let waiter = |agent| Waiter {
            sent: 0,
            is_open: false,
            not_before: Time::ZERO,
            deadline: Time::NEVER,
            alarm: Time::ZERO,
            held_up_by: Holdup::by(agent),
            as_holdup: Holdup::by(agent),
        };
        let mut everyone = run.timing.waits_for_all().then(Everyone::default);
        if let Some(everyone) = &mut everyone {
            agents.clone().for_each(|agent| everyone.join(1, agent));
        }
        Self {
            waiters: agents.map(waiter).collect(),
            awaited: Awaited::new(&run.network.graph),
            everyone,
            last_changes: last_changes(run.network, run.timing),
            ..Self::default()
        }
    }
}
