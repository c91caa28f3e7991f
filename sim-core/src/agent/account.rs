//! What agents write down for the ledger and the counters.

use dinosim_support::lanes::Aligned;
use dinosim_support::vector::add_scaled;

/// A sum that an algorithm's exchanges should leave as it is.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Conserved {
    /// What messages carry of it, in a word.
    pub name: &'static str,
    /// Whether push-sum's weight is one more entry, after the d coordinates.
    pub weighted: bool,
    pub running_sums: bool,
    /// Whether it counts the agents' estimates too, as Σ(x + y) does.
    pub surplus: bool,
}

/// The parts of an [`Account`]. Each has d + 1 entries, of which the last is push-sum's weight.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Book {
    /// What agents gave away in shares, less what they got.
    Shares,
    /// What they gave away by mixing, which their neighbours' opposite moves should cancel.
    Mixing,
    /// Of `Shares`, what was rounded away before it reached a message.
    Rounding,
}

/// The books of a batch of agents.
#[derive(Debug, Default)]
pub(crate) struct Account {
    books: [Aligned; 3],
    /// Sample gradients, and the same in units of each agent's samples.
    pub gradients: f64,
    pub epochs: f64,
    /// How often an honest agent took an `aggregate`, and how often too few values had arrived for it.
    pub aggregates: [u64; 2],
}

impl Account {
    #[inline]
    pub fn book(&mut self, book: Book, dim: usize) -> &mut [f64] {
        let entries = &mut self.books[book as usize];
        if entries.is_empty() {
            *entries = Aligned::zeros(dim + 1);
        }
        entries
    }

    pub fn add_to(&self, book: Book, sum: &mut [f64]) {
        add_scaled(sum, 1.0, &self.books[book as usize]);
    }
}

/// What agents hold of a conserved sum.
#[derive(Debug, Clone)]
pub struct Holdings {
    pub(crate) conserved: Option<Conserved>,
    /// Their variables as they stand.
    pub(crate) nominal: Vec<f64>,
    /// What they have sent in their present round, and will deduct at its end.
    pub(crate) pending: Vec<f64>,
    /// Shares that arrived for a later round.
    pub(crate) unread: Vec<f64>,
    /// Their running sums: what they gave, less what they got.
    pub(crate) waiting: Vec<f64>,
}

impl Holdings {
    pub(crate) fn new(dim: usize) -> Self {
        let zeros = || vec![0.0; dim + 1];
        Self {
            conserved: None,
            nominal: zeros(),
            pending: zeros(),
            unread: zeros(),
            waiting: zeros(),
        }
    }

    pub(crate) fn held(&self) -> Vec<f64> {
        let mut held = self.nominal.clone();
        add_scaled(&mut held, -1.0, &self.pending);
        add_scaled(&mut held, 1.0, &self.unread);
        held
    }
}
