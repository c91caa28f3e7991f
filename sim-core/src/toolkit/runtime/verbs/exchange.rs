//! Exchanging and addressing: the method gets each sender's newest vector, and combines them itself.

use bumpalo::Bump;

use super::Reception;
use crate::toolkit::api::Verb;
use crate::toolkit::runtime::freshness::Freshness;
use crate::toolkit::runtime::memory::{Remembered, for_places};

/// A neighbour's own vector of an exchanged or addressed variable.
pub(crate) struct Heard<'a> {
    pub variable: usize,
    pub sender: usize,
    pub values: &'a mut [f64],
}

impl Reception<'_, '_> {
    pub fn hear<'s>(
        &self,
        remembered: &mut Remembered,
        heard: &mut Vec<Heard<'s>>,
        arena: &'s Bump,
    ) {
        let mut freshness = match self.messages.in_order {
            true => Freshness::always(),
            false => Freshness::by_message(&mut remembered.newest, self.cx.in_ports()),
        };
        let is_addressed = self.field.verb == Verb::Address;
        for message in self.messages.timely() {
            if (is_addressed && message.unicast.is_empty()) || !freshness.is_fresh(message) {
                continue;
            }
            let values = if is_addressed {
                arena.alloc_slice_copy(message.unicast)
            } else {
                let sent = self.values(message);
                let whole = arena.alloc_slice_fill_copy(self.own.len(), 0.0);
                for_places(self.field.mask(message.mask), sent.len(), |place, m| {
                    whole[m] = sent[place]
                });
                whole
            };
            heard.push(Heard { variable: self.field.index, sender: message.sender, values });
        }
    }
}
