//! Pulling: the mean of the agent's own value and each neighbour's newest.

use bumpalo::Bump;
use dinosim_support::vector::add_scaled;

use super::Reception;
use crate::toolkit::runtime::freshness::if_fresh;
use crate::toolkit::runtime::layout::Encoding;
use crate::toolkit::runtime::memory::{Remembered, sized};

impl Reception<'_, '_> {
    pub fn pull(&self, remembered: &mut Remembered, out: &mut [f64], arena: &Bump) {
        if self.field.remembers {
            self.pull_remembered(remembered, out, arena);
        } else if self.cx.world.rules.weights.are_given() {
            self.mix(remembered, out);
        } else if self.field.encoding == Encoding::Masked {
            self.pull_by_coordinate(remembered, out, arena);
        } else {
            self.pull_whole(remembered, out);
        }
    }

    fn pull_whole(&self, remembered: &mut Remembered, out: &mut [f64]) {
        let mut freshness = self.freshness(&mut remembered.newest);
        let mut count = 1.0;
        out.copy_from_slice(self.own);
        for message in self.messages.timely().filter(|message| freshness.is_fresh(message)) {
            add_scaled(out, 1.0, self.values(message));
            count += 1.0;
        }
        out.iter_mut().for_each(|sum| *sum /= count);
    }

    fn pull_by_coordinate(&self, remembered: &mut Remembered, out: &mut [f64], arena: &Bump) {
        let mut freshness = self.freshness(&mut remembered.newest);
        let counts = arena.alloc_slice_fill_copy(out.len(), 1.0);
        out.copy_from_slice(self.own);
        for message in self.messages.timely() {
            freshness.for_entries(self.field, message, |m, value, fresh| {
                out[m] += if_fresh(fresh, value, 0.0);
                counts[m] += f64::from(fresh);
            });
        }
        out.iter_mut().zip(counts).for_each(|(sum, count)| *sum /= *count);
    }

    /// Pulls the last value heard from each neighbour.
    fn pull_remembered(&self, remembered: &mut Remembered, out: &mut [f64], arena: &Bump) {
        let counts = arena.alloc_slice_fill_copy(out.len(), 1.0);
        out.fill(0.0);
        self.for_remembered(remembered, |_, given, m, theirs| {
            out[m] += given.unwrap_or(1.0) * (theirs - self.own[m]);
            counts[m] += f64::from(given.is_none());
        });
        (0..out.len()).for_each(|m| out[m] = self.own[m] + out[m] / counts[m]);
    }

    /// Remembers what arrived. Then calls `visit` with each in-port, its given weight, and each
    /// coordinate and value that it last brought, unless its link has been written off.
    #[inline(always)]
    pub(super) fn for_remembered(
        &self,
        remembered: &mut Remembered,
        mut visit: impl FnMut(usize, Option<f64>, usize, f64),
    ) {
        let world = self.cx.world;
        let length = self.own.len();
        let mut freshness = self.freshness(&mut remembered.newest);
        let copies = sized(&mut remembered.copies, self.cx.in_ports() * length);
        for message in self.messages.timely() {
            let copy = &mut copies[message.port * length..][..length];
            freshness.overwrite(self.field, message, copy);
        }
        for port in 0..self.cx.in_ports() {
            let link = world.graph.link_in(self.slot(port));
            let is_written_off = |span| world.links.is_believed_down_for(link, span, world.now);
            if self.layout.forget_after.is_some_and(is_written_off) {
                continue;
            }
            let given = self.given_weight(port);
            for m in (0..length).filter(|&m| freshness.has_heard(port, m)) {
                visit(port, given, m, copies[port * length + m]);
            }
        }
    }
}
