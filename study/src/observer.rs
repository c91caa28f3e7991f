//! Whoever waits for a study.

use dinosim_core::engine::Watcher;

/// Is told how a study goes, and may cancel it. It is only ever called on the thread that started
/// the study. `()` is an observer that ignores everything.
pub trait Observer {
    /// A line on what is about to happen.
    fn note(&self, _text: &str) {}

    /// Something that may make the results mean less than they seem to. Each is told once.
    fn warning(&self, _text: &str) {}

    /// `done` of the `planned` runs are done, counting parts of runs.
    fn progress(&self, _done: f64, _planned: usize) {}

    /// Is asked many times a second. With `true` the study ends in an error for which
    /// [`is_cancelled`](crate::Error::is_cancelled) holds. A results folder keeps its finished runs.
    fn is_cancelled(&self) -> bool {
        false
    }
}

impl Observer for () {}

/// Cancels a run with the study.
pub(crate) struct Cancelling<'a>(pub &'a dyn Observer);

impl Watcher for Cancelling<'_> {
    fn is_cancelled(&self) -> bool {
        self.0.is_cancelled()
    }
}
