//! Room for a kernel's work.

use dinosim_support::lanes::aligned;

/// Lends `work` this thread's buffer, with `length` entries of no particular value.
pub fn with_scratch<T>(length: usize, work: impl FnOnce(&mut [f64]) -> T) -> T {
    thread_local!(static SCRATCH: std::cell::Cell<Vec<f64>> = const { std::cell::Cell::new(Vec::new()) });
    let mut buffer = SCRATCH.take();
    let result = work(aligned(&mut buffer, length));
    SCRATCH.set(buffer);
    result
}
