//! The agents, in at most 64 pages of consecutive ones. Threads divide the pages, and each page has
//! its own account, so no sum depends on their number.

use std::ops::Range;

use crate::agent::{Account, Crowd, Holdings, Local, Room, Scratch, Worker, World};

const MAX_PAGES: usize = 64;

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
    Sent,
    /// Its inbox is yet to be cleared.
    Updated,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Status {
    pub life: Life,
    pub stage: Stage,
}

pub(super) struct Page {
    /// The number of its first agent.
    pub first: usize,
    pub crowd: Box<dyn Crowd>,
    pub locals: Vec<Local>,
    pub statuses: Vec<Status>,
    pub account: Account,
}

impl Page {
    /// Calls into the crowd.
    #[inline(always)]
    pub fn call(
        &mut self,
        world: &World<'_>,
        worker: &mut Worker,
        call: impl FnOnce(&mut dyn Crowd, &mut Room<'_>, &mut Scratch),
    ) {
        let mut room = Room {
            world,
            first: self.first,
            locals: &mut self.locals,
            account: &mut self.account,
            desk: &mut worker.desk,
        };
        call(&mut *self.crowd, &mut room, &mut worker.scratch);
    }

    /// The first run of seats from `from` on whose statuses pass `test`.
    #[inline(always)]
    pub fn next_run(&self, from: usize, test: impl Fn(&Status) -> bool) -> Option<Range<usize>> {
        let start = from + self.statuses[from..].iter().position(&test)?;
        let length = self.statuses[start..].iter().take_while(|status| test(status)).count();
        Some(start..start + length)
    }

    /// Adds what those agents hold that have not left for good.
    pub fn add_holdings(&self, holdings: &mut Holdings) {
        let mut from = 0;
        while let Some(seats) = self.next_run(from, |status| status.life != Life::Gone) {
            from = seats.end;
            self.crowd.add_holdings(seats, holdings);
        }
    }
}

pub(super) struct Pages {
    pub all: Vec<Page>,
    /// A page holds 2^shift agents.
    pub shift: u32,
}

impl Pages {
    /// Pages of at least `least` agents.
    pub fn new(
        agents: usize,
        least: usize,
        mut crowd: impl FnMut(usize) -> Box<dyn Crowd>,
    ) -> Self {
        let shift =
            agents.div_ceil(MAX_PAGES).max(least.min(agents)).next_power_of_two().trailing_zeros();
        let page = |first: usize| {
            let count = (agents - first).min(1 << shift);
            let statuses = vec![Status { life: Life::Up, stage: Stage::Idle }; count];
            Page {
                first,
                crowd: crowd(count),
                locals: Vec::with_capacity(count),
                statuses,
                account: Account::default(),
            }
        };
        Self { all: (0..agents).step_by(1 << shift).map(page).collect(), shift }
    }

    /// An agent's page, and its seat there.
    #[inline(always)]
    pub fn of(&mut self, agent: usize) -> (&mut Page, usize) {
        (&mut self.all[agent >> self.shift], agent & ((1 << self.shift) - 1))
    }

    /// Each agent's page, seat and life.
    pub fn agents(&self) -> impl Iterator<Item = (&Page, usize, Life)> + Clone {
        self.all.iter().flat_map(|page| {
            page.statuses.iter().enumerate().map(move |(seat, status)| (page, seat, status.life))
        })
    }

    /// The number and the estimate of each agent that is up.
    pub fn alive(&self) -> impl Iterator<Item = (usize, &[f64])> {
        let up = self.agents().filter(|agent| agent.2 == Life::Up);
        up.map(|(page, seat, _)| (page.first + seat, page.crowd.estimate(seat)))
    }

    /// Calls `visit` with the estimate of each agent that is up, which has `dim` entries. It is
    /// quicker than [`alive`](Self::alive).
    #[inline(always)]
    pub fn for_estimates(&self, dim: usize, mut visit: impl FnMut(&[f64])) {
        for page in &self.all {
            let table = page.crowd.table();
            for (seat, status) in page.statuses.iter().enumerate() {
                if status.life == Life::Up {
                    visit(match table {
                        Some(table) => &table.values[seat * table.stride..][..dim],
                        None => page.crowd.estimate(seat),
                    });
                }
            }
        }
    }

    /// Whether each agent has not left for good.
    pub fn members(&self) -> Vec<bool> {
        self.agents().map(|agent| agent.2 != Life::Gone).collect()
    }

    /// All estimates, one after another. Each page is freed once it is copied.
    pub fn into_states(self, dim: usize) -> Vec<f64> {
        let mut states = vec![0.0; self.agents().count() * dim];
        for page in self.all.into_iter() {
            for seat in 0..page.locals.len() {
                states[(page.first + seat) * dim..][..dim]
                    .copy_from_slice(page.crowd.estimate(seat));
            }
        }
        states
    }
}
