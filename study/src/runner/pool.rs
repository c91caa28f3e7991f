//! Sharing runs among threads or processes, and storing each as it finishes.

use std::cell::{Cell, RefCell};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError};
use dinosim_core::engine::Watcher;
use dinosim_reports::text::{counted, labelled};

use super::job::Task;
use super::listener::{Listener, Report};
use super::remote::Processes;
use super::repeat::{RANDOM, Repeat, repeat_starts};
use super::trial::{Trial, Trials};
use crate::error::{Error, Result};
use crate::observer::Observer;
use crate::scenario::{Case, Study};
use crate::store::{Finished, Store};

/// A run reports its progress in so many steps.
const STEPS: f64 = 50.0;
/// How often the observer is asked whether to go on.
const POLL: Duration = Duration::from_millis(40);

/// What the workers share.
struct Shared<'a> {
    study: &'a Study,
    trials: &'a Trials,
    store: &'a Store,
    threads: usize,
    busy: AtomicUsize,
    /// Set when results can no longer be stored, or the study is cancelled.
    halted: AtomicBool,
    cancelled: AtomicBool,
}

pub struct Pool<'a> {
    shared: Shared<'a>,
    listener: RefCell<Listener<'a>>,
    /// How many runs fit in the memory limit at once.
    room: usize,
    /// A trial that is built already.
    held: Option<Trial>,
    processes: Processes,
}

/// One run's line to whoever waits.
struct Watch<'a> {
    threads: &'a dyn Fn() -> usize,
    cancelled: &'a dyn Fn() -> bool,
    tell: &'a dyn Fn(Report),
    shown: Cell<f64>,
}

impl Watcher for Watch<'_> {
    fn threads(&self) -> usize {
        (self.threads)()
    }

    fn progress(&self, share: f64) {
        let share = (share * STEPS).floor() / STEPS;
        if share > self.shown.get() {
            (self.tell)(Report::Progress(share - self.shown.replace(share)));
        }
    }

    fn is_cancelled(&self) -> bool {
        (self.cancelled)()
    }
}

impl Shared<'_> {
    /// `held` is this worker's last trial, which the next task may well share.
    fn perform(
        &self,
        task: Task<'_>,
        held: &mut Option<Trial>,
        watch: &Watch<'_>,
    ) -> Result<Finished> {
        let trial = self.trials.get(self.study, task.case, task.job.trial, held.take())?;
        let warn = |warning: &str| (watch.tell)(Report::Warning(labelled(task.label(), warning)));
        let paths = task.trace_paths(self.store.folder().map(|folder| &folder.stored));
        task.perform(self.study, held.insert(trial), paths, watch, &warn)
    }

    fn finish(&self, task: Task<'_>, result: Result<Finished>, watch: &Watch<'_>) {
        let stored = result.and_then(|finished| {
            let record = &finished.record;
            if task.reported {
                record.summary.warnings.iter().for_each(|warning| {
                    (watch.tell)(Report::Warning(labelled(task.label(), warning)))
                });
            }
            if task.reported && (record.went_astray() || record.is_deadlocked()) {
                (watch.tell)(Report::Faulty(
                    task.job,
                    format!("{}: {}", task.name(), record.summary.explanation),
                ));
            }
            self.store.save(finished).inspect_err(|_| self.halted.store(true, Relaxed))
        });
        watch.progress(1.0);
        watch.shown.set(0.0);
        stored.unwrap_or_else(|error| (watch.tell)(Report::Failed(task.job, error)));
    }

    fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
        self.halted.store(true, Relaxed);
    }
}

impl<'a> Pool<'a> {
    /// `first` is a trial that is built already, and `planned` the runs of all calls together.
    pub fn new(
        study: &'a Study,
        trials: &'a Trials,
        store: &'a Store,
        observer: &'a dyn Observer,
        first: Trial,
        threads: usize,
        planned: usize,
    ) -> Self {
        let dim = first.objective().dim() as f64;
        let fitting = |case: &Case| {
            (case.scenario.limits.memory_gb * 1e9 - first.file_bytes())
                / case.memory(case.footprint().dim.unwrap_or(dim))
        };
        Self {
            shared: Shared {
                study,
                trials,
                store,
                threads,
                busy: AtomicUsize::new(1),
                halted: AtomicBool::new(false),
                cancelled: AtomicBool::new(false),
            },
            listener: RefCell::new(Listener::new(observer, planned, first.objective_warnings())),
            room: study.cases.iter().flat_map(Case::of_each).map(fitting).fold(f64::MAX, f64::min)
                as usize,
            held: Some(first),
            processes: Processes::default(),
        }
    }

    /// Sets how many runs all calls together will make.
    pub fn plan(&self, runs: usize) {
        self.listener.borrow_mut().planned = runs;
    }

    /// Sees that the stored runs among these are what Python code gives today.
    pub fn confirm_stored(&self, tasks: &[Task<'_>]) -> Result<()> {
        let Shared { study, trials, store, .. } = self.shared;
        let Some(folder) = store.folder() else { return Ok(()) };
        let observer = self.listener.borrow().observer;
        match repeat_starts(study, trials, tasks, &folder.stored, observer)? {
            Repeat::Same => Ok(()),
            Repeat::Changed(change) => Err(Error::input(format!(
                "{}: it holds another scenario's results, since the Python code or something that it reads has changed: {change}",
                folder.stored.path.display()
            ))
            .fix("choose another --out, or add --force to replace them")),
            Repeat::Random => {
                observer.warning(&format!("earlier runs are not resumed, since {RANDOM}"));
                folder.discard_runs()?;
                Ok(study.source.staged.iter().try_for_each(|staged| folder.keep_inputs(staged))?)
            }
        }
    }

    /// Counts runs that were planned, and turned out to be done or needless.
    pub fn skip(&self, runs: usize) {
        self.listener.borrow_mut().hear(Report::Progress(runs as f64));
    }

    /// Makes the runs. A failing one ends only itself; the first failure is returned when the
    /// others are done.
    pub fn run(&mut self, mut tasks: Vec<Task<'_>>) -> Result<()> {
        // Runs that share an objective go together, so that it is built once.
        tasks.sort_by_key(|task| (task.job.trial, task.job.case, task.job.algorithm));
        let count = tasks.len();
        let workers = self.shared.threads.min(count).min(self.room).max(1);
        let hosted = self.shared.study.is_hosted();
        if !hosted || workers > 1 {
            tasks = self.in_parallel(&tasks, workers, hosted);
        }
        // An interpreter's code runs on its caller's thread. So does a run that failed in another
        // process, so that the failure comes back as itself.
        self.on_this_thread(&tasks);
        self.conclude(count)
    }

    /// Returns the tasks that another process could not do.
    fn in_parallel<'t>(
        &mut self,
        tasks: &[Task<'t>],
        workers: usize,
        in_processes: bool,
    ) -> Vec<Task<'t>> {
        let (queue, queued) = crossbeam_channel::unbounded();
        tasks.iter().for_each(|&task| queue.send(task).unwrap_or_default());
        drop(queue);
        let (reporter, reports) = crossbeam_channel::bounded(256);
        let shared = &self.shared;
        let processes = in_processes.then_some(&self.processes);
        shared.busy.store(workers, Relaxed);
        let mut first = if in_processes { None } else { self.held.take() };
        let mut refused: Vec<Task<'t>> = std::thread::scope(|scope| {
            let start = |_| {
                let queued = &queued;
                let reporter = reporter.clone();
                let held = first.take();
                scope.spawn(move || {
                    work(shared, queued, held, processes, &|report| {
                        reporter.send(report).unwrap_or_default()
                    })
                })
            };
            let workers: Vec<_> = (0..workers).map(start).collect();
            drop(reporter);
            self.listen(&reports);
            let results = workers.into_iter().map(|worker| {
                worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            });
            results.flatten().collect()
        });
        refused.sort_by_key(|task| task.job.run);
        refused.extend(queued);
        refused
    }

    fn listen(&self, reports: &Receiver<Report>) {
        let mut listener = self.listener.borrow_mut();
        loop {
            match reports.recv_timeout(POLL) {
                Ok(report) => listener.hear(report),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return,
            }
            if listener.observer.is_cancelled() {
                self.shared.cancel();
                self.processes.kill();
            }
        }
    }

    fn on_this_thread(&mut self, tasks: &[Task<'_>]) {
        let shared = &self.shared;
        let observer = self.listener.borrow().observer;
        let cancelled = || {
            if observer.is_cancelled() {
                shared.cancel();
            }
            shared.cancelled.load(Relaxed)
        };
        let watch = Watch {
            threads: &|| 1,
            cancelled: &cancelled,
            tell: &|report| self.listener.borrow_mut().hear(report),
            shown: Cell::new(0.0),
        };
        for &task in tasks.iter().take_while(|_| !cancelled() && !shared.halted.load(Relaxed)) {
            shared.finish(task, shared.perform(task, &mut self.held, &watch), &watch);
        }
    }

    fn conclude(&self, count: usize) -> Result<()> {
        let mut listener = self.listener.borrow_mut();
        let kept = self.shared.store.folder().map_or(String::new(), |folder| {
            format!("; the finished ones are kept in {}", folder.stored.path.display())
        });
        if self.shared.cancelled.load(Relaxed) {
            return Err(Error::cancelled(format!("the runs were cancelled{kept}")));
        }
        listener.conclude();
        let failed = listener.failures.len();
        let Some((_, mut error)) = listener.failures.drain(..).min_by_key(|failure| failure.0)
        else {
            return Ok(());
        };
        error.message += &format!("\n{failed} of {} failed{kept}", counted(count, "run"));
        Err(error)
    }
}

/// Takes tasks until there are none, and returns the one that its process could not do.
fn work<'t>(
    shared: &Shared<'_>,
    queued: &Receiver<Task<'t>>,
    mut held: Option<Trial>,
    processes: Option<&Processes>,
    tell: &dyn Fn(Report),
) -> Option<Task<'t>> {
    let watch = Watch {
        // Threads that have no run of their own left help with this one.
        threads: &|| (shared.threads / shared.busy.load(Relaxed)).max(1),
        cancelled: &|| shared.cancelled.load(Relaxed),
        tell,
        shown: Cell::new(0.0),
    };
    for task in queued.iter().take_while(|_| !shared.halted.load(Relaxed)) {
        let result = match processes {
            None => shared.perform(task, &mut held, &watch),
            Some(processes) => match processes.perform(shared.study, task, shared.store) {
                Some(finished) => Ok(finished),
                None => return Some(task),
            },
        };
        shared.finish(task, result, &watch);
    }
    shared.busy.fetch_sub(1, Relaxed);
    None
}
