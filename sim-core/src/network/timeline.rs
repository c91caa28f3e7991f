//! A picture of the outages, of one size however long the run is.

use super::trial::Network;
use crate::time::Time;

const MAX_ROWS: usize = 20;
const BINS: u64 = 200;

/// For each run of agents and each span of time, the share of their links that failures held down.
#[derive(Debug, Clone, PartialEq)]
pub struct Outages {
    pub agents_per_row: usize,
    /// The length of a span, in time units.
    pub span: f64,
    pub rows: Vec<Vec<f64>>,
}

#[derive(Debug, Default)]
pub(super) struct Timeline {
    agents_per_row: usize,
    span: u64,
    reached: u64,
    /// For each row: its links, those that are down now, and link-ticks down in each span.
    rows: Vec<(u64, u64, Vec<f64>)>,
}

impl Timeline {
    pub fn new(network: &Network, horizon: Time) -> Self {
        if !network.spec.links_fail() && network.spec.participation.is_none() {
            return Self::default();
        }
        let graph = &network.graph;
        let agents = graph.agents();
        let agents_per_row = agents.div_ceil(MAX_ROWS);
        let mut rows = vec![(0, 0, vec![0.0; BINS as usize]); agents.div_ceil(agents_per_row)];
        (0..agents).for_each(|agent| {
            rows[agent / agents_per_row].0 += graph.touching(agent).count() as u64
        });
        Self { agents_per_row, span: horizon.0.div_ceil(BINS).max(1), reached: 0, rows }
    }

    pub fn count(&mut self, (from, to): (usize, usize), down: bool) {
        for agent in [from, to] {
            let count = &mut self.rows[agent / self.agents_per_row].1;
            *count = if down { *count + 1 } else { *count - 1 };
        }
    }

    pub fn advance(&mut self, to: Time) {
        while self.reached < to.0.min(BINS.saturating_mul(self.span)) {
            let bin = self.reached / self.span;
            let end = to.0.min((bin + 1) * self.span);
            self.rows.iter_mut().for_each(|(_, down, bins)| {
                bins[bin as usize] += *down as f64 * (end - self.reached) as f64
            });
            self.reached = end;
        }
    }

    pub fn finish(mut self, end: Time) -> Option<Outages> {
        self.advance(end);
        let lengths = || {
            (0..self.reached)
                .step_by(self.span as usize)
                .map(|start| self.span.min(self.reached - start) as f64)
        };
        let shares = |(links, _, bins): &(u64, u64, Vec<f64>)| {
            bins.iter()
                .zip(lengths())
                .map(|(down, length)| down / length / (*links).max(1) as f64)
                .collect()
        };
        let rows: Vec<Vec<f64>> = self.rows.iter().map(shares).collect();
        (!rows.is_empty()).then(|| Outages {
            agents_per_row: self.agents_per_row,
            span: Time(self.span).units(),
            rows,
        })
    }
}
