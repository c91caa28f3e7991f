//! Which entries of a message are fresh: not superseded by a later message of their sender.

use super::backlog::Received;
use super::layout::{Encoding, Field};
use super::memory::sized;

/// Whether a message is later than the `newest` one that held some entry, which it then becomes.
pub(crate) fn supersedes(serial: u64, newest: &mut u64) -> bool {
    serial > std::mem::replace(newest, serial.max(*newest))
}

/// One of two numbers. Whether an entry is `fresh` cannot be foreseen, so this does not branch on it.
pub(crate) fn if_fresh(fresh: bool, new: f64, otherwise: f64) -> f64 {
    f64::from_bits(std::hint::select_unpredictable(fresh, new.to_bits(), otherwise.to_bits()))
}

/// The newest message that an agent has had of one field, from each in-port.
pub(super) struct Freshness<'a> {
    /// Empty where every message is fresh.
    newest: &'a mut [u64],
    /// The entries for each port: 1, or one for each coordinate.
    stride: usize,
}

impl<'a> Freshness<'a> {
    /// Of messages that cannot be overtaken.
    pub fn always() -> Self {
        Self { newest: &mut [], stride: 1 }
    }

    /// Of whole messages.
    pub fn by_message(newest: &'a mut Vec<u64>, ports: usize) -> Self {
        Self { newest: sized(newest, ports), stride: 1 }
    }

    /// Coordinate by coordinate if the field has a mask, and else of whole messages.
    pub fn of_field(newest: &'a mut Vec<u64>, ports: usize, field: &Field) -> Self {
        let stride = if field.encoding == Encoding::Masked { field.place.len() } else { 1 };
        Self { newest: sized(newest, ports * stride), stride }
    }

    /// Whether any message from the port has yet held coordinate `m`.
    pub fn has_heard(&self, port: usize, m: usize) -> bool {
        self.newest[port * self.stride + m % self.stride] > 0
    }

    /// For a field without a mask.
    pub fn is_fresh(&mut self, message: &Received<'_>) -> bool {
        self.newest.get_mut(message.port).is_none_or(|newest| supersedes(message.serial, newest))
    }

    /// For a field with one: calls `visit` with each coordinate, its value, and whether it is fresh.
    pub fn for_entries(
        &mut self,
        field: &Field,
        message: &Received<'_>,
        mut visit: impl FnMut(usize, f64, bool),
    ) {
        let values = &message.values[field.sent.clone()];
        let entries = message.mask.iter().map(|&m| m as usize).zip(values);
        match self.newest.get_mut(message.port * self.stride..(message.port + 1) * self.stride) {
            None => entries.for_each(|(m, &value)| visit(m, value, true)),
            Some(newest) => entries.for_each(|(m, &value)| {
                visit(m, value, supersedes(message.serial, &mut newest[m]))
            }),
        }
    }

    /// Replaces entries of `copy` with those of the message that are fresh.
    pub fn overwrite(&mut self, field: &Field, message: &Received<'_>, copy: &mut [f64]) {
        if field.encoding == Encoding::Masked {
            self.for_entries(field, message, |m, value, fresh| {
                copy[m] = if_fresh(fresh, value, copy[m])
            });
        } else if self.is_fresh(message) {
            copy.copy_from_slice(&message.values[field.sent.clone()]);
        }
    }
}
