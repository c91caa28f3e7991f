//! Each agent's count of rounds, for a barrier and for `stop.rounds`. A restart does not set it back.

use super::run::Run;

pub(super) struct Progress {
    /// By agent; empty where nothing needs them.
    made: Vec<u64>,
    limit: u64,
    /// The agents that have rounds left to make, and have not left for good.
    unfinished: usize,
}

impl Progress {
    pub fn new(run: &Run<'_>) -> Self {
        let agents = run.network.graph.agents();
        let is_needed = run.timing.has_barrier() || run.stop.rounds.is_some();
        Self {
            made: vec![0; if is_needed { agents } else { 0 }],
            limit: run.stop.rounds.unwrap_or(u64::MAX),
            unfinished: agents,
        }
    }

    pub fn is_kept(&self) -> bool {
        !self.made.is_empty()
    }

    pub fn made(&self, agent: usize) -> u64 {
        self.made[agent]
    }

    pub fn is_done(&self, agent: usize) -> bool {
        self.made.get(agent).is_some_and(|&made| made >= self.limit)
    }

    pub fn are_all_done(&self) -> bool {
        self.unfinished == 0 && self.limit != u64::MAX
    }

    pub fn count(&mut self, agent: usize) {
        self.made[agent] += 1;
        self.unfinished -= usize::from(self.made[agent] == self.limit);
    }

    pub fn leave(&mut self, agent: usize) {
        self.unfinished -= usize::from(!self.is_done(agent));
    }

    /// The mean over these members, rounded down.
    pub fn mean(&self, members: &[bool]) -> Option<u64> {
        let counts = || self.made.iter().zip(members).filter(|(_, member)| **member);
        counts().map(|(made, _)| made).sum::<u64>().checked_div(counts().count() as u64)
    }
}
