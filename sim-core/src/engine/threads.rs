//! The threads that help with one run.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use rayon_core::{ThreadPool, ThreadPoolBuilder};

use super::run::Watcher;
use crate::agent::Worker;

/// Work that takes less than this is not worth sharing.
const WORTH_THREADS: Duration = Duration::from_micros(400);

/// What a kind of work costs for one agent: the least of the first few times that it is done.
#[derive(Default)]
pub(crate) struct CostEstimate {
    cost: Option<Duration>,
    timed: u32,
}

impl CostEstimate {
    fn is_worth_threads(&self, agents: usize) -> bool {
        agents > 1 && self.cost.is_some_and(|cost| cost * agents as u32 >= WORTH_THREADS)
    }

    fn time(&mut self, agents: usize, work: impl FnOnce()) {
        let began = (agents > 1 && self.timed < 4).then(Instant::now);
        work();
        if let Some(cost) = began.map(|began| began.elapsed() / agents as u32) {
            self.cost = Some(self.cost.map_or(cost, |least| least.min(cost)));
            self.timed += 1;
        }
    }
}

pub(crate) struct Threads<'a> {
    /// That of the run's own thread. After shared work it has the lowest agent's fault.
    pub main: Worker,
    /// There is none until it is first needed.
    pool: Option<ThreadPool>,
    watcher: &'a dyn Watcher,
}

impl<'a> Threads<'a> {
    pub fn new(watcher: &'a dyn Watcher) -> Self {
        Self { main: Worker::default(), pool: None, watcher }
    }

    /// Does `work` on each item, on several threads if that pays. The items hold so many `agents`.
    pub fn for_each<T: Send>(
        &mut self,
        items: impl Iterator<Item = T> + Send,
        agents: usize,
        cost: &mut CostEstimate,
        work: impl Fn(T, &mut Worker) + Sync,
    ) {
        let threads = if cost.is_worth_threads(agents) { self.watcher.threads() } else { 1 };
        if threads <= 1 {
            return cost.time(agents, || items.for_each(|item| work(item, &mut self.main)));
        }
        let items = Mutex::new(items);
        self.on_threads(threads, &|worker| {
            while let Some(item) = { items.lock().map_or(None, |mut items| items.next()) } {
                work(item, worker);
            }
        });
    }

    fn on_threads(&mut self, threads: usize, job: &(dyn Fn(&mut Worker) + Sync)) {
        if self.pool.as_ref().is_none_or(|pool| pool.current_num_threads() != threads - 1) {
            self.pool = ThreadPoolBuilder::new().num_threads(threads - 1).build().ok();
        }
        let Some(pool) = &self.pool else { return job(&mut self.main) };
        let faults = Mutex::new(Vec::new());
        let help = || {
            let mut helper = Worker::default();
            job(&mut helper);
            faults.lock().unwrap_or_else(PoisonError::into_inner).extend(helper.thread.fault);
        };
        pool.in_place_scope(|scope| {
            (1..threads).for_each(|_| scope.spawn(|_| help()));
            job(&mut self.main);
        });
        let faults = faults.into_inner().unwrap_or_else(PoisonError::into_inner).into_iter();
        let fault = &mut self.main.thread.fault;
        *fault = faults.chain(fault.take()).min_by_key(|fault| fault.agent);
    }
}
