//! The link events of a trial. They depend on no algorithm, so all of them meet the same ones.

use std::cmp::Reverse;

use super::failures::{self, Source};
use super::holds::{Change, State};
use super::timeline::Outages;
use super::trial::Network;
use crate::spec::Timing;
use crate::time::Time;

/// Generates the changes one instant at a time, in memory that does not grow with the horizon.
pub struct History<'a> {
    sources: Vec<Box<dyn Source + 'a>>,
    state: State<'a>,
    up: Vec<bool>,
}

impl<'a> History<'a> {
    /// Starts before time 0, with the topology's links up.
    pub fn new(network: &'a Network, horizon: Time) -> Self {
        Self::under(&Timing::default(), network, horizon)
    }

    /// The same under a timing. Graphs that take turns by an agent's round make no events.
    pub fn under(timing: &Timing, network: &'a Network, horizon: Time) -> Self {
        let by_time = !timing.turns_by_round(&network.spec);
        let redraw_every = network.spec.topology.redraw_every().filter(|_| by_time);
        let mut state = State::new(network, redraw_every.is_some(), horizon);
        let mut sources = failures::sources(network, redraw_every);
        for (index, source) in sources.iter_mut().enumerate() {
            state.source = index;
            source.begin(&mut state);
        }
        Self { sources, up: state.present.clone(), state }
    }

    /// Whether each link is up.
    pub fn up(&self) -> &[bool] {
        &self.up
    }

    /// Where the agents are; empty unless they move.
    pub(crate) fn points(&self) -> &[[f64; 2]] {
        &self.state.points
    }

    /// When something may next change.
    pub fn next_time(&self) -> Time {
        self.state.agenda.peek().map_or(Time::NEVER, |entry| entry.0.0)
    }

    /// Applies all that happens at [`next_time`](Self::next_time), and lists the net changes: a link
    /// that one failure releases as another takes it does not flicker.
    pub fn advance(&mut self, changes: &mut Vec<Change>) {
        let now = self.next_time();
        let state = &mut self.state;
        state.timeline.advance(now);
        state.now = now;
        while let Some(&Reverse((time, source, item))) = state.agenda.peek()
            && time == now
        {
            state.agenda.pop();
            state.source = source;
            self.sources[source].act(state, item);
        }
        changes.clear();
        changes.append(&mut state.changes);
        state.touched.sort_unstable();
        for link in state.touched.drain(..) {
            let up = state.present[link] && state.holds[link] == 0;
            if std::mem::replace(&mut self.up[link], up) != up {
                changes.push(Change::Link { link, up });
            }
        }
    }

    pub fn unconnected_windows(&self) -> u64 {
        self.state.unconnected_windows
    }

    pub(crate) fn outages(self, end: Time) -> Option<Outages> {
        self.state.timeline.finish(end)
    }
}
