//! The books of a conserved sum.
//!
//! Whatever an agent adds to a conserved variable between two rounds is its input. So the sum of all
//! inputs is what the variables hold now, plus all that the rounds took from them, which is booked as
//! it happens. What is in flight, waiting or lost is counted from the messages themselves. That the
//! two agree is therefore a check, and not a definition.

use dinosim_support::vector::add_scaled;

use super::chunks::{Chunk, Chunks};
use super::outcome::Balance;
use crate::agent::{Book, Holdings};
use crate::cause::Cause;
use crate::message::Payload;

pub(crate) struct Ledger {
    dim: usize,
    /// The inputs of agents whose state is gone, as far as they still count.
    closed: Vec<f64>,
    lost: [Vec<f64>; 7],
    /// What makes two neighbours' moves differ.
    mismatch: Cause,
}

impl Ledger {
    pub fn new(dim: usize, noisy: bool) -> Self {
        let mismatch = if noisy { Cause::Noise } else { Cause::OneSided };
        Self {
            dim,
            closed: vec![0.0; dim + 1],
            lost: std::array::from_fn(|_| vec![0.0; dim + 1]),
            mismatch,
        }
    }

    /// Books an agent that loses its state. With running sums all that it exchanged can be undone,
    /// so it takes with it exactly what it brought, and nothing is destroyed.
    pub fn close(&mut self, chunk: &Chunk, index: usize) {
        let mut holdings = Holdings::new(self.dim);
        chunk.batch.add_holdings(index..index + 1, &mut holdings);
        add_scaled(&mut self.closed, 1.0, &holdings.nominal);
        if holdings.conserved.is_some_and(|conserved| conserved.running_sums) {
            add_scaled(&mut self.closed, -1.0, &holdings.held());
            add_scaled(&mut self.closed, -1.0, &holdings.waiting);
        } else {
            add_scaled(&mut self.lost[Cause::Crash as usize], 1.0, &holdings.held());
        }
    }

    /// Books `factor` times the shares in a message as lost.
    pub fn lose(&mut self, payload: Payload<'_>, factor: f64, cause: Cause) {
        payload.add_carried(factor, &mut self.lost[cause as usize]);
    }

    /// Each payload comes with the number of inboxes, or of links, that hold it. With `moves_pair_up`,
    /// a move by mixing that lacks its opposite waits for a neighbour that has yet to end that round.
    pub fn balance(
        &self,
        chunks: &Chunks,
        unread: &[(Payload<'_>, f64)],
        on_links: &[(Payload<'_>, f64)],
        moves_pair_up: bool,
    ) -> Option<Balance> {
        let mut holdings = Holdings::new(self.dim);
        // An agent that has left still tells what the sum is called.
        chunks.all[0].batch.add_holdings(0..1, &mut holdings);
        holdings = Holdings { conserved: Some(holdings.conserved?), ..Holdings::new(self.dim) };
        chunks.all.iter().for_each(|chunk| chunk.add_holdings(&mut holdings));
        let conserved = holdings.conserved?;
        let mut expected = self.closed.clone();
        let mut lost = self.lost.clone();
        add_scaled(&mut expected, 1.0, &holdings.nominal);
        for Chunk { account, .. } in &chunks.all {
            account.add_to(Book::Shares, &mut expected);
            account.add_to(Book::Mixing, &mut expected);
            let unmatched = if moves_pair_up {
                &mut holdings.waiting
            } else {
                &mut lost[self.mismatch as usize]
            };
            account.add_to(Book::Mixing, unmatched);
            account.add_to(Book::Rounding, &mut lost[Cause::Quantisation as usize]);
        }
        let mut held = holdings.held();
        let mut in_flight = vec![0.0; self.dim + 1];
        unread.iter().for_each(|&(payload, inboxes)| payload.add_carried(inboxes, &mut held));
        on_links.iter().for_each(|&(payload, links)| payload.add_carried(links, &mut in_flight));
        let cut = |mut entries: Vec<f64>| {
            entries.truncate(self.dim + usize::from(conserved.weighted));
            entries
        };
        Some(Balance {
            name: conserved.name,
            running_sums: conserved.running_sums,
            surplus: conserved.surplus,
            expected: cut(expected),
            held: cut(held),
            in_flight: cut(in_flight),
            waiting: cut(holdings.waiting),
            lost: lost.map(cut),
        })
    }
}
