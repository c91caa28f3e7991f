//! A step of SAGA on one sample, in one pass over its row. The samples are drawn ahead, so that the
//! next row is fetched while this one is used.
//!
//! It applies to a batch of one in a linear model with one output and dense rows. It saves the
//! general step's five passes, and its wait for the row.

use dinosim_objectives::{Replacement, Result, Slopes};
use dinosim_support::random::{Purpose, streams};
use rand::RngExt;

use crate::agent::{Context, SagaStep, SagaTable};

/// How many samples are drawn at a time.
const AHEAD: usize = 32;

/// The samples of an agent's next few draws, as the general step would draw them.
#[derive(Debug, Default)]
pub(super) struct OnePassSaga {
    /// The number of the first of them, from 1.
    first: u64,
    samples: [u32; AHEAD],
    /// Their [rows](Slopes::find_rows).
    rows: [u32; AHEAD],
}

impl OnePassSaga {
    pub fn applies(cx: &Context<'_>) -> bool {
        let takes_one = cx.world.rules.batch.is_none_or(|batch| batch == 1);
        takes_one && cx.world.slopes.is_some_and(|slopes| slopes.can_replace())
    }

    /// The place of the agent's present draw from `count` samples. It is never the last.
    fn place(&mut self, slopes: &dyn Slopes, cx: &Context<'_>, count: usize) -> usize {
        if self.first == 0 || cx.local.draws.wrapping_sub(self.first) >= AHEAD as u64 - 1 {
            self.draw(slopes, cx, count);
        }
        (cx.local.draws - self.first) as usize
    }

    fn draw(&mut self, slopes: &dyn Slopes, cx: &Context<'_>, count: usize) {
        self.first = cx.local.draws;
        let seeds = cx.draw_seeds(Purpose::Batch);
        let streams = streams::<AHEAD>(seeds, self.first, Purpose::Batch, cx.agent as u64);
        for (sample, mut rng) in self.samples.iter_mut().zip(streams) {
            *sample = rng.random_range(0..count as u32);
        }
        slopes.find_rows(cx.agent, &self.samples, &mut self.rows);
    }
}

impl SagaStep for OnePassSaga {
    fn take(
        &mut self,
        cx: &mut Context<'_>,
        table: &mut SagaTable,
        x: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        let slopes = cx.world.slopes.expect("it applies to linear models alone");
        let count = table.terms.len();
        let place = self.place(slopes, cx, count);
        slopes.replace(&mut Replacement {
            row: self.rows[place],
            next_row: self.rows[place + 1],
            x,
            slope: &mut table.terms[self.samples[place] as usize],
            sum: &mut table.sum,
            weight: count as f64,
            out,
        });
        cx.count_samples(1);
        Ok(())
    }
}
