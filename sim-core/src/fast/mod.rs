//! The fast paths. Each is another implementation of one station of the [engine](crate::engine)'s
//! general path, or of a whole round, and gives the same events and the same numbers to rounding.
//!
//! They are chosen here, once for a run. `docs/performance.md` has what each one gains.

mod broadcast_buffer;
mod one_pass_saga;
mod prefetch;
mod pull_and_push;
mod receiver_lists;
mod switches;
mod timing_wheel;
mod whole_vectors;

use self::broadcast_buffer::BroadcastBuffer;
use self::one_pass_saga::OnePassSaga;
use self::prefetch::Prefetch;
use self::pull_and_push::PullAndPush;
use self::receiver_lists::ReceiverLists;
pub use self::switches::{FastPath, FastPaths};
pub use self::timing_wheel::TimingWheel;
use self::whole_vectors::WholeVectors;
use crate::agent::{BeforeGradient, ChooseSaga, World};
use crate::engine::{Engine, Event, GeneralLockStep, InFlight, LockStep, Queued, Run};
use crate::queue::{EventQueue, Heap};
use crate::toolkit::runtime::{GeneralVerbs, Layout, Verbs};

impl FastPaths {
    pub(crate) fn lockstep(self, engine: &mut Engine<'_>) -> Box<dyn LockStep> {
        match BroadcastBuffer::slot_size(engine) {
            Some(words) if self.has(FastPath::BroadcastBuffer) => {
                Box::new(BroadcastBuffer::new(engine, words))
            }
            _ => Box::new(GeneralLockStep::new(engine.run.network)),
        }
    }

    pub(crate) fn prefetches(self, run: &Run<'_>) -> bool {
        self.has(FastPath::Prefetch) && Prefetch::applies(run)
    }

    pub(crate) fn before_gradient(self, run: &Run<'_>) -> BeforeGradient {
        Prefetch::before_gradient(self.prefetches(run))
    }

    pub(crate) fn verbs(
        self,
        layout: &Layout,
        world: &World<'_>,
        prefetches: bool,
    ) -> Box<dyn Verbs> {
        let prefetch = Prefetch::new(prefetches);
        if world.rules.aggregate.is_some() || world.rules.weights.are_listed() {
            Box::new(GeneralVerbs)
        } else if self.has(FastPath::WholeVectors) && WholeVectors::applies(layout, world) {
            Box::new(WholeVectors::new(layout, prefetch))
        } else if self.has(FastPath::PullAndPush) && PullAndPush::applies(layout, world) {
            Box::new(PullAndPush { prefetch })
        } else {
            Box::new(GeneralVerbs)
        }
    }

    pub(crate) fn in_flight(self, run: &Run<'_>) -> Box<dyn InFlight> {
        if self.has(FastPath::ReceiverLists) && ReceiverLists::applies(run) {
            Box::new(ReceiverLists::new(run))
        } else {
            Box::new(Queued)
        }
    }

    pub(crate) fn queue(self) -> Box<dyn EventQueue<Event>> {
        if self.has(FastPath::TimingWheel) {
            Box::new(TimingWheel::default())
        } else {
            Box::new(Heap::default())
        }
    }

    pub(crate) fn saga(self) -> ChooseSaga {
        if !self.has(FastPath::OnePassSaga) {
            return |_, general| general;
        }
        |cx, general| {
            if OnePassSaga::applies(cx) { Box::new(OnePassSaga::default()) } else { general }
        }
    }
}
