//! The threads that help with one run.

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use rayon_core::{ThreadPool, ThreadPoolBuilder, Yield};

use crate::agent::Worker;

/// Work that takes less than this is not worth sharing.
const WORTH_THREADS: Duration = Duration::from_micros(400);
/// How long a thread waits awake. A core that has slept is slow to come back, most of all in a
/// virtual machine, and the next half of a round is seldom further off.
const PATIENCE: Duration = Duration::from_millis(3);

/// Learns whether a kind of work is worth threads, from the first few times that it is done.
#[derive(Default)]
pub(super) struct Pace {
    /// The least time that it has taken for one agent.
    cost: Option<Duration>,
    timed: u32,
}

impl Pace {
    pub fn is_worth_threads(&self, agents: usize) -> bool {
        agents > 1 && self.cost.is_some_and(|cost| cost * agents as u32 >= WORTH_THREADS)
    }

    #[inline]
    pub fn time<T>(&mut self, agents: usize, work: impl FnOnce() -> T) -> T {
        let began = (agents > 1 && self.timed < 4).then(Instant::now);
        let result = work();
        if let Some(cost) = began.map(|began| began.elapsed() / agents as u32) {
            self.cost = Some(self.cost.map_or(cost, |least| least.min(cost)));
            self.timed += 1;
        }
        result
    }
}

/// Has one of the pool's threads take its jobs without sleeping, until none has come for a while.
fn stay_awake() {
    thread_local!(static IS_AWAKE: Cell<bool> = const { Cell::new(false) });
    if IS_AWAKE.replace(true) {
        return;
    }
    let mut last_job = Instant::now();
    while last_job.elapsed() < PATIENCE {
        match rayon_core::yield_now() {
            Some(Yield::Executed) => last_job = Instant::now(),
            _ => std::thread::yield_now(),
        }
    }
    IS_AWAKE.set(false);
}

/// It has no threads until they are first needed.
#[derive(Default)]
pub(super) struct Crew(Option<ThreadPool>);

impl Crew {
    /// `None` if the system gives no threads.
    fn of_size(&mut self, helpers: usize) -> Option<&ThreadPool> {
        if self.0.as_ref().is_none_or(|pool| pool.current_num_threads() != helpers) {
            self.0 = ThreadPoolBuilder::new().num_threads(helpers).build().ok();
        }
        self.0.as_ref()
    }

    /// Does `work` on each item, on two or more `threads` that take the items as they come. The lowest
    /// agent's fault ends up on the `worker`'s desk.
    pub fn share_out<T: Send>(
        &mut self,
        items: impl Iterator<Item = T> + Send,
        threads: usize,
        worker: &mut Worker,
        work: impl Fn(T, &mut Worker) + Sync,
    ) {
        let items = Mutex::new(items);
        self.on_threads(threads, worker, &|worker| {
            while let Some(item) = { items.lock().map_or(None, |mut items| items.next()) } {
                work(item, worker);
            }
        });
    }

    fn on_threads(
        &mut self,
        threads: usize,
        worker: &mut Worker,
        job: &(dyn Fn(&mut Worker) + Sync),
    ) {
        let Some(pool) = self.of_size(threads - 1) else { return job(worker) };
        let faults = Mutex::new(Vec::new());
        let busy = AtomicUsize::new(threads - 1);
        let help = || {
            let mut helper = Worker::default();
            job(&mut helper);
            faults.lock().unwrap_or_else(PoisonError::into_inner).extend(helper.desk.fault);
            busy.fetch_sub(1, Ordering::Relaxed);
        };
        pool.spawn_broadcast(|_| stay_awake());
        pool.in_place_scope(|scope| {
            (1..threads).for_each(|_| scope.spawn(|_| help()));
            job(worker);
            let done = Instant::now();
            while busy.load(Ordering::Relaxed) > 0 && done.elapsed() < PATIENCE {
                std::thread::yield_now();
            }
        });
        let faults = faults.into_inner().unwrap_or_else(PoisonError::into_inner).into_iter();
        worker.desk.fault = faults.chain(worker.desk.fault.take()).min_by_key(|fault| fault.agent);
    }
}
