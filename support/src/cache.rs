//! Fetching ahead.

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
    if let Some(pulp::x86::V3 { sse, .. }) = pulp::x86::V3::try_new() {
        use std::arch::x86_64::{_MM_HINT_T0, _MM_HINT_T1};
        let std::ops::Range { start, end } = values.as_ptr_range();
        let mut line = start.cast::<i8>();
        // Two lines at a time, of which the last may be one too many.
        while line < end.cast() {
            for line in [line, line.wrapping_add(64)] {
                match wanted {
                    Use::Soon => sse._mm_prefetch::<_MM_HINT_T0>(line),
                    Use::Repeated => sse._mm_prefetch::<_MM_HINT_T1>(line),
                }
            }
            line = line.wrapping_add(128);
        }
    }
    let _ = (values, wanted);
}
