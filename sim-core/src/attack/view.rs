//! All that an attack is shown.

use dinosim_objectives::Result;

use super::overheard::Overheard;

/// One failure's attack, in one run.
pub trait Attack {
    /// Writes what the receiver gets of one variable. `out` starts as the true value.
    fn forge(&mut self, view: &View<'_>, out: &mut [f64]) -> Result<()>;
}

/// An agent whose link to the receiver is up.
#[derive(Debug, Clone, Copy)]
pub struct InNeighbour {
    pub agent: usize,
    /// What the receiver's plain mean would give it.
    pub weight: f64,
    pub is_honest: bool,
}

/// One variable of one message. Each vector has an entry for each value of it that the message holds.
pub struct View<'a> {
    pub sender: usize,
    pub receiver: usize,
    pub time: f64,
    pub strength: f64,
    /// Its place among the variables of its method, or of its round.
    pub variable: usize,
    /// What the attacker would send if it were honest.
    pub own: &'a [f64],
    /// The coordinate of each entry; empty if the message holds all.
    pub mask: &'a [u32],
    pub neighbours: &'a [InNeighbour],
    pub(crate) overheard: &'a Overheard,
}

impl View<'_> {
    pub fn coordinate(&self, entry: usize) -> usize {
        self.mask.get(entry).map_or(entry, |&m| m as usize)
    }

    /// The honest agents that are up, and have sent the variable.
    pub fn honest_agents(&self) -> impl Iterator<Item = usize> {
        let has_sent =
            |&agent: &usize| self.overheard.row(agent).iter().any(|value| !value.is_nan());
        (0..self.overheard.agents()).filter(has_sent)
    }

    /// The mean and the standard deviation of what they last sent in an entry. While none has sent
    /// it, the attacker's own value stands for them.
    pub fn moments(&self, entry: usize) -> [f64; 2] {
        let moments = self.overheard.moments()[self.coordinate(entry)];
        if moments[0].is_nan() { [self.own[entry], 0.0] } else { moments }
    }

    /// What an honest agent last sent in an entry, or else the mean there.
    pub fn value_of(&self, agent: usize, entry: usize) -> f64 {
        let value = self.overheard.row(agent)[self.coordinate(entry)];
        if value.is_nan() { self.moments(entry)[0] } else { value }
    }
}
