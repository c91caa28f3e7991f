//! The variables of a message, as an attacker tells them apart.

use std::ops::Range;

use super::payload::Payload;
use crate::weights::Use;

#[derive(Debug, Clone)]
pub(crate) struct Part {
    /// Its place among the variables of its method, or of its round.
    pub variable: usize,
    /// Where it lies among the message's values.
    pub place: Range<usize>,
    /// The entries of the whole variable.
    pub length: usize,
    /// Whether the message holds only those at its coordinates.
    pub is_masked: bool,
    pub purpose: Option<Use>,
}

impl Part {
    /// Of a message without a layout: vectors on its coordinates, if it reads so, and otherwise one part.
    pub fn of_raw(message: Payload<'_>, dim: usize) -> Vec<Self> {
        let (mask, values) = (message.coordinates(), message.values().len());
        let is_masked = !mask.is_empty()
            && values.is_multiple_of(mask.len())
            && mask.iter().all(|&m| (m as usize) < dim);
        let (each, length) = if is_masked { (mask.len(), dim) } else { (values, values) };
        let part = |variable: usize| Self {
            variable,
            place: variable * each..(variable + 1) * each,
            length,
            is_masked,
            purpose: None,
        };
        (0..values / each.max(1)).map(part).collect()
    }

    /// The message's `coordinates` if they apply to it, and otherwise none.
    pub fn mask<'m>(&self, coordinates: &'m [u32]) -> &'m [u32] {
        if self.is_masked { coordinates } else { &[] }
    }
}
