//! What the toolkit keeps for an agent between its sends and its updates.

use super::running_sums::RunningSums;

/// For one variable. Each vector is empty until it is needed.
#[derive(Debug, Default)]
pub(super) struct Remembered {
    /// For each in-port, or under a mask each in-port and coordinate, the newest message that held it.
    pub newest: Vec<u64>,
    /// The variable as others know it: its public copy, or for top-k its value when last sent.
    pub public: Vec<f64>,
    /// For each in-port, the sender's public copy, or the last value that was heard.
    pub copies: Vec<f64>,
    /// What this round's messages have taken of it, where that does not follow from the degree.
    pub given: Vec<f64>,
    pub sums: Option<RunningSums>,
}

#[derive(Debug, Default)]
pub(super) struct Memory {
    pub variables: Vec<Remembered>,
    /// Messages that arrived for another round of the iteration: each one's port and words.
    pub backlog: Vec<(usize, Vec<u64>)>,
    /// What the next message to each of these neighbours is to hold of the addressed variable.
    pub parcels: Vec<(usize, Vec<f64>)>,
}

impl Memory {
    #[inline]
    pub fn of(&mut self, index: usize) -> &mut Remembered {
        if self.variables.len() <= index {
            self.variables.resize_with(index + 1, Remembered::default);
        }
        &mut self.variables[index]
    }
}

/// `values`, filled with zeros the first time.
#[inline]
pub(super) fn sized<T: Clone + Default>(values: &mut Vec<T>, length: usize) -> &mut [T] {
    if values.len() != length {
        values.resize(length, T::default());
    }
    values
}

/// Stands for the degree in a slip while no round is open.
pub(super) const CLOSED: u32 = u32::MAX;

/// One agent's part in a round.
pub(super) struct Post<'a> {
    /// The degree with which the agent sent, and then its mask. Its variables do not change until
    /// the round ends, so this is enough to tell what it gave away.
    pub slip: &'a mut [u32],
    /// Boxed, since the commonest methods need none and an agent should stay small.
    pub memory: &'a mut Option<Box<Memory>>,
}

impl Post<'_> {
    /// Opens a round in which nothing is sent.
    pub fn give_nothing(self) {
        self.slip.fill(0);
        for remembered in self.memory.iter_mut().flat_map(|memory| &mut memory.variables) {
            remembered.given.fill(0.0);
        }
    }

    #[inline]
    pub fn memory(&mut self) -> &mut Memory {
        self.memory.get_or_insert_default()
    }
}

/// Calls `visit` with each place among a lane's `count` values, and its coordinate.
#[inline(always)]
pub(super) fn for_places(mask: &[u32], count: usize, mut visit: impl FnMut(usize, usize)) {
    match mask {
        [] => (0..count).for_each(|m| visit(m, m)),
        _ => mask.iter().enumerate().for_each(|(place, &m)| visit(place, m as usize)),
    }
}
