//! What the toolkit keeps for one agent between its sends and its updates.

use super::running_sums::RunningSums;

/// An agent's latest round.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Round {
    /// Which of its batch's layouts the round has.
    pub layout: u32,
    /// The out-degree with which the agent sent. Its variables do not change until the round ends, so
    /// this and the mask tell what it gave away.
    pub degree: u32,
    /// In a list of weights, the place of those that held when it sent.
    pub weights: u32,
    /// Whether the agent has sent, and has yet to receive.
    pub is_open: bool,
    /// Whether it only listens.
    pub is_silent: bool,
}

impl Round {
    pub fn open(&mut self, degree: usize) {
        self.degree = degree as u32;
        self.is_open = true;
    }
}

/// What is remembered of one variable. Each vector is empty until it is needed.
#[derive(Debug, Clone, Default)]
pub(crate) struct Remembered {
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

/// What is remembered of each variable, by its index.
#[derive(Debug, Clone, Default)]
pub(crate) struct Memory(Vec<Remembered>);

impl Memory {
    pub fn of(&mut self, index: usize) -> &mut Remembered {
        if self.0.len() <= index {
            self.0.resize_with(index + 1, Remembered::default);
        }
        &mut self.0[index]
    }

    pub fn get(&self, index: usize) -> Option<&Remembered> {
        self.0.get(index)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

/// All that the verbs have of one agent.
pub(crate) struct AgentData<'a> {
    /// Its variables, one after another.
    pub state: &'a [f64],
    pub round: &'a mut Round,
    /// The coordinates of its latest message; empty without a mask.
    pub mask: &'a mut [u32],
    pub memory: &'a mut Memory,
}

impl AgentData<'_> {
    /// Opens a round in which nothing is sent.
    pub fn give_nothing(&mut self) {
        self.round.open(0);
        self.memory.0.iter_mut().for_each(|remembered| remembered.given.fill(0.0));
    }
}

/// `values`, filled with zeros the first time.
pub(super) fn sized<T: Clone + Default>(values: &mut Vec<T>, length: usize) -> &mut [T] {
    values.resize(length, T::default());
    values
}

/// Calls `visit` with each place among a field's `count` values, and its coordinate.
pub(super) fn for_places(mask: &[u32], count: usize, mut visit: impl FnMut(usize, usize)) {
    match mask {
        [] => (0..count).for_each(|m| visit(m, m)),
        _ => mask.iter().enumerate().for_each(|(place, &m)| visit(place, m as usize)),
    }
}
