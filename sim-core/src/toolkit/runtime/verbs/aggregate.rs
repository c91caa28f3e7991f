//! A mix or a pull under `aggregate`: each neighbour's newest value, as its difference from the
//! agent's own, goes to a [robust rule](super::robust).

use super::Reception;
use super::robust::{Arrivals, Neighbour};
use crate::spec::AggregateKind;
use crate::toolkit::api::Verb;
use crate::toolkit::runtime::layout::Encoding;
use crate::toolkit::runtime::memory::Remembered;

/// The last of the `neighbours`, which is a new one unless it has this port.
fn at_port(neighbours: &mut Vec<Neighbour>, port: usize, weight: f64) -> &mut Neighbour {
    if neighbours.last().is_none_or(|last| last.port != port) {
        neighbours.push(Neighbour { port, weight, differences: Vec::new() });
    }
    neighbours.last_mut().expect("there is one by now")
}

impl Reception<'_, '_> {
    /// Says whether enough values had arrived for the rule to move the agent.
    pub fn aggregate(&self, remembered: &mut Remembered, out: &mut [f64]) -> bool {
        let rule = self.cx.world.rules.aggregate.expect("the scenario has one");
        let has_weights = self.field.verb == Verb::Mix || self.weights().are_given();
        let neighbours = match self.field.remembers {
            true => self.remembered_neighbours(remembered),
            false => self.timely_neighbours(remembered, has_weights),
        };
        let had_enough = Arrivals::new(neighbours, out.len(), has_weights).write_move(rule, out);
        // The other rules have the halves in their weights.
        let is_halved =
            rule.kind == AggregateKind::TrimmedMean && has_weights && self.weights().is_lazy();
        let damping = if is_halved { 0.5 * self.field.damping } else { self.field.damping };
        out.iter_mut().zip(self.own).for_each(|(step, own)| *step = own + damping * *step);
        had_enough
    }

    fn timely_neighbours(&self, remembered: &mut Remembered, has_weights: bool) -> Vec<Neighbour> {
        let field = self.field;
        let mut freshness = self.freshness(&mut remembered.newest);
        let known = self.known(&remembered.public);
        let copies = (field.encoding == Encoding::Differences)
            .then(|| self.update_copies(&mut remembered.copies));
        let mut neighbours = Vec::new();
        for message in self.messages.timely() {
            let weight = if has_weights { self.mixing_weight(message) } else { 1.0 };
            let difference = |m: usize, theirs: f64| (m, theirs - field.round(known[m]));
            if field.encoding == Encoding::Masked {
                freshness.for_entries(field, message, |m, theirs, fresh| {
                    if fresh {
                        let neighbour = at_port(&mut neighbours, message.port, weight);
                        neighbour.differences.push(difference(m, theirs));
                    }
                });
            } else if freshness.is_fresh(message) && !known.is_empty() {
                let theirs =
                    copies.map_or(self.values(message), |all| &all[message.port * known.len()..]);
                at_port(&mut neighbours, message.port, weight).differences =
                    (0..known.len()).map(|m| difference(m, theirs[m])).collect();
            }
        }
        neighbours
    }

    fn remembered_neighbours(&self, remembered: &mut Remembered) -> Vec<Neighbour> {
        let mut neighbours = Vec::new();
        self.for_remembered(remembered, |port, given, m, theirs| {
            let neighbour = at_port(&mut neighbours, port, given.unwrap_or(1.0));
            neighbour.differences.push((m, theirs - self.own[m]));
        });
        neighbours
    }
}
