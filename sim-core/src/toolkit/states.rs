//! The variables of a run of agents, in one array that starts on a cache line.

use dinosim_support::lanes::{LANES, skip_to_line};
use memmap2::MmapMut;

use crate::agent::Table;

/// From this many numbers on, the array is not the allocator's, which may keep what is freed. A large
/// run's final states are copied out while it frees its arrays, and must not add to them.
const MAPPED_FROM: usize = 1 << 17;

enum Storage {
    Allocated(Vec<f64>),
    Mapped(MmapMut),
}

pub(super) struct States {
    storage: Storage,
    /// The numbers that one agent has.
    pub stride: usize,
}

impl States {
    pub fn zeros(agents: usize, stride: usize) -> Self {
        let length = agents * stride + LANES;
        let mapped = (length >= MAPPED_FROM).then(|| MmapMut::map_anon(8 * length).ok()).flatten();
        let storage = mapped.map_or_else(|| Storage::Allocated(vec![0.0; length]), Storage::Mapped);
        Self { storage, stride }
    }

    #[inline(always)]
    pub fn table(&self) -> Table<'_> {
        let values = match &self.storage {
            Storage::Allocated(values) => &values[skip_to_line(values)..],
            Storage::Mapped(bytes) => bytemuck::cast_slice(bytes),
        };
        Table { values, stride: self.stride }
    }

    #[inline(always)]
    pub fn all_mut(&mut self) -> &mut [f64] {
        match &mut self.storage {
            Storage::Allocated(values) => {
                let start = skip_to_line(values);
                &mut values[start..]
            }
            Storage::Mapped(bytes) => bytemuck::cast_slice_mut(bytes),
        }
    }

    #[inline(always)]
    pub fn of(&self, seat: usize) -> &[f64] {
        &self.table().values[seat * self.stride..][..self.stride]
    }

    #[inline(always)]
    pub fn of_mut(&mut self, seat: usize) -> &mut [f64] {
        let stride = self.stride;
        &mut self.all_mut()[seat * stride..][..stride]
    }
}
