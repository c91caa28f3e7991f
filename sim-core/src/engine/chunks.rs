//! The agents, in at most 64 chunks of consecutive ones. Threads divide the chunks, and each chunk has
//! its own account, so no sum depends on their number.

use std::ops::Range;

use crate::agent::{Account, AgentBatch, Call, Holdings, Local, Scratch, Worker, World};
use crate::message::{Mail, Message, Outbox};

const MAX_CHUNKS: usize = 64;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Life {
    Up,
    Down,
    Gone,
}

/// How far an agent is in its round. Its clock ticks on while it is down.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Stage {
    Idle,
    /// Its message is ready, and leaves once its gradients have taken their time.
    Prepared,
    Sent,
    /// Its inbox is yet to be cleared.
    Updated,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Status {
    pub life: Life,
    pub stage: Stage,
}

impl Status {
    pub const STARTED: Self = Self { life: Life::Up, stage: Stage::Idle };

    pub fn is_up_at(self, stage: Stage) -> bool {
        self.life == Life::Up && self.stage == stage
    }
}

pub(crate) struct Chunk {
    /// The number of its first agent.
    pub first: usize,
    pub batch: Box<dyn AgentBatch>,
    pub(super) locals: Vec<Local>,
    pub(super) statuses: Vec<Status>,
    pub(super) account: Account,
    /// Each agent's sample gradients whose time has yet to pass; empty where they take none.
    unpaid: Vec<f64>,
}

impl Chunk {
    /// Those of all its agents.
    pub fn indices(&self) -> Range<usize> {
        0..self.statuses.len()
    }

    pub(super) fn start(
        &mut self,
        index: usize,
        mut x: Vec<f64>,
        world: &World<'_>,
        worker: &mut Worker,
    ) {
        self.locals[index].updates = 0;
        self.statuses[index] = Status::STARTED;
        self.call(index..index + 1, world, worker, |batch, _, call, scratch| {
            batch.start(index, call, std::mem::take(&mut x), scratch)
        });
    }

    pub fn prepare(&mut self, indices: Range<usize>, world: &World<'_>, worker: &mut Worker) {
        self.call(indices, world, worker, |batch, indices, call, scratch| {
            batch.prepare(indices, call, scratch)
        });
    }

    pub fn send(
        &mut self,
        indices: Range<usize>,
        out: &mut Outbox<'_>,
        world: &World<'_>,
        worker: &mut Worker,
    ) {
        self.call(indices, world, worker, |batch, indices, call, scratch| {
            batch.send(indices, call, out, scratch)
        });
    }

    pub(super) fn receive(
        &mut self,
        index: usize,
        message: Message<'_>,
        out: &mut Outbox<'_>,
        world: &World<'_>,
        worker: &mut Worker,
    ) {
        self.call(index..index + 1, world, worker, |batch, _, call, _| {
            batch.receive(index, call, message, out)
        });
    }

    pub fn update(
        &mut self,
        indices: Range<usize>,
        mail: Mail<'_>,
        world: &World<'_>,
        worker: &mut Worker,
    ) {
        self.call(indices.clone(), world, worker, |batch, indices, call, scratch| {
            batch.update(indices, call, mail, scratch)
        });
        self.locals[indices].iter_mut().for_each(|local| local.updates += 1);
    }

    /// Where gradients take time, the agents are called one by one, to see who asks for them.
    fn call(
        &mut self,
        indices: Range<usize>,
        world: &World<'_>,
        worker: &mut Worker,
        mut work: impl FnMut(&mut dyn AgentBatch, Range<usize>, &mut Call<'_>, &mut Scratch),
    ) {
        let mut call = Call {
            world,
            first: self.first,
            locals: &mut self.locals,
            account: &mut self.account,
            thread: &mut worker.thread,
        };
        if self.unpaid.is_empty() {
            return work(&mut *self.batch, indices, &mut call, &mut worker.scratch);
        }
        for index in indices {
            let before = call.account.gradients;
            work(&mut *self.batch, index..index + 1, &mut call, &mut worker.scratch);
            self.unpaid[index] += call.account.gradients - before;
        }
    }

    /// Among some agents, the first run of those whose statuses pass `test`.
    pub(super) fn first_run(
        &self,
        among: Range<usize>,
        test: impl Fn(Status) -> bool,
    ) -> Option<Range<usize>> {
        let start = among.clone().find(|&index| test(self.statuses[index]))?;
        let end = (start..among.end).find(|&index| !test(self.statuses[index]));
        Some(start..end.unwrap_or(among.end))
    }

    /// Adds what those agents hold that have not left for good.
    pub(super) fn add_holdings(&self, holdings: &mut Holdings) {
        let mut rest = self.indices();
        while let Some(run) = self.first_run(rest.clone(), |status| status.life != Life::Gone) {
            rest.start = run.end;
            self.batch.add_holdings(run, holdings);
        }
    }
}

pub(crate) struct Chunks {
    pub all: Vec<Chunk>,
    /// A chunk holds 2^shift agents.
    shift: u32,
}

impl Chunks {
    /// Chunks of at least `least` agents.
    pub(super) fn new(
        agents: usize,
        least: usize,
        charges_gradients: bool,
        batch: impl Fn(usize) -> Box<dyn AgentBatch>,
        local: impl Fn(usize) -> Local,
    ) -> Self {
        let size = agents.div_ceil(MAX_CHUNKS).max(least.min(agents)).next_power_of_two();
        let chunk = |first: usize| {
            let count = (agents - first).min(size);
            Chunk {
                first,
                batch: batch(count),
                locals: (first..first + count).map(&local).collect(),
                statuses: vec![Status::STARTED; count],
                account: Account::default(),
                unpaid: vec![0.0; if charges_gradients { count } else { 0 }],
            }
        };
        Self { all: (0..agents).step_by(size).map(chunk).collect(), shift: size.trailing_zeros() }
    }

    /// The agents in each chunk but the last.
    pub fn size(&self) -> usize {
        1 << self.shift
    }

    /// An agent's chunk, and its index there.
    pub(super) fn of(&mut self, agent: usize) -> (&mut Chunk, usize) {
        let index = agent & (self.size() - 1);
        (&mut self.all[agent >> self.shift], index)
    }

    /// The chunks from that of the first of some `agents` to that of the last.
    pub(super) fn spanning(&mut self, agents: &[u32]) -> &mut [Chunk] {
        let (Some(first), Some(last)) = (agents.first(), agents.last()) else { return &mut [] };
        &mut self.all[(first >> self.shift) as usize..=(last >> self.shift) as usize]
    }

    pub(super) fn status(&mut self, agent: usize) -> &mut Status {
        let (chunk, index) = self.of(agent);
        &mut chunk.statuses[index]
    }

    fn life(&self, agent: usize) -> Life {
        self.all[agent >> self.shift].statuses[agent & (self.size() - 1)].life
    }

    pub(super) fn is_up(&self, agent: usize) -> bool {
        self.life(agent) == Life::Up
    }

    pub(super) fn is_gone(&self, agent: usize) -> bool {
        self.life(agent) == Life::Gone
    }

    /// An agent's sample gradients since this was last asked, where they take time.
    pub(super) fn take_gradients(&mut self, agent: usize) -> f64 {
        let (chunk, index) = self.of(agent);
        chunk.unpaid.get_mut(index).map_or(0.0, std::mem::take)
    }

    /// How many rounds an agent has ended since it last started.
    pub(super) fn updates(&self, agent: usize) -> u64 {
        self.all[agent >> self.shift].locals[agent & (self.size() - 1)].updates
    }

    /// The number and the estimate of each agent that is up.
    pub(super) fn alive(&self, dim: usize) -> impl Iterator<Item = (usize, &[f64])> {
        self.all.iter().flat_map(move |chunk| {
            let rows = chunk.batch.estimates();
            let estimate = move |index: usize| match rows {
                Some(rows) => &rows.values[index * rows.stride..][..dim],
                None => chunk.batch.estimate(index),
            };
            let up = chunk.indices().filter(|&index| chunk.statuses[index].life == Life::Up);
            up.map(move |index| (chunk.first + index, estimate(index)))
        })
    }

    /// Whether each agent has not left for good.
    pub(super) fn members(&self) -> Vec<bool> {
        let statuses = self.all.iter().flat_map(|chunk| &chunk.statuses);
        statuses.map(|status| status.life != Life::Gone).collect()
    }

    /// All estimates, one after another.
    pub(super) fn states(&self) -> Vec<f64> {
        let estimates = self
            .all
            .iter()
            .flat_map(|chunk| chunk.indices().map(|index| chunk.batch.estimate(index)));
        estimates.flatten().copied().collect()
    }

    /// The same, where each chunk is freed once it is copied.
    pub(super) fn into_states(self, dim: usize) -> Vec<f64> {
        let agents: usize = self.all.iter().map(|chunk| chunk.statuses.len()).sum();
        let mut states = vec![0.0; agents * dim];
        for chunk in self.all {
            for index in chunk.indices() {
                states[(chunk.first + index) * dim..][..dim]
                    .copy_from_slice(chunk.batch.estimate(index));
            }
        }
        states
    }
}
