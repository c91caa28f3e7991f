//! Fetching ahead.

/// The bytes in a cache line.
#[cfg(target_arch = "x86_64")]
const LINE: usize = 64;

/// How long fetched values are wanted.
#[derive(Debug, Clone, Copy)]
pub enum Use {
    /// In a moment.
    Soon,
    /// A little later, and again in the next round.
    Repeated,
}

/// Starts to bring `values` into the cache, without waiting for them.
#[inline(always)]
pub fn prefetch<T>(values: &[T], wanted: Use) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
        use std::arch::x86_64::{_MM_HINT_T0, _MM_HINT_T1};
        for offset in (0..size_of_val(values)).step_by(LINE) {
            let line = values.as_ptr().cast::<i8>().wrapping_add(offset);
            match wanted {
                Use::Soon => sse._mm_prefetch::<_MM_HINT_T0>(line),
                Use::Repeated => sse._mm_prefetch::<_MM_HINT_T1>(line),
            }
        }
    }
    let _ = (values, wanted);
}
