//! Running sums: mass that survives the loss of any message.
//!
//! For each out-link the sender adds its share to a total S, and sends S. For each in-link the
//! receiver keeps the last total R of each coordinate, and takes S − R. A lost packet and a
//! coordinate outside the mask are then the same thing: the next total makes up for both.
//!
//! When a link has been down for `forget_after`, the sender takes S back and the receiver gives R
//! up, each on its own; if the link returns they undo that. The survivors then hold exactly what
//! they brought, and solve their own problem.

use dinosim_support::vector::add_scaled;

use crate::agent::Context;
use crate::time::Time;

#[derive(Debug, Clone)]
pub(crate) struct RunningSums {
    length: usize,
    out_ports: usize,
    /// S for each out-port, and then R for each in-port.
    totals: Vec<f64>,
    forgotten: Vec<bool>,
}

impl RunningSums {
    pub fn new(cx: &Context<'_>, length: usize) -> Self {
        let out_ports = cx.world.graph.out_links(cx.agent).len();
        let ports = out_ports + cx.in_ports();
        Self { length, out_ports, totals: vec![0.0; ports * length], forgotten: vec![false; ports] }
    }

    /// +1 for what the agent gave, −1 for what it got.
    fn sign(&self, port: usize) -> f64 {
        if port < self.out_ports { 1.0 } else { -1.0 }
    }

    /// Forgets the links that have been down for `span`, and recalls those that are back. What the
    /// agent gives up by that is added to `given`.
    pub fn review_links(&mut self, cx: &Context<'_>, span: Time, given: &mut [f64]) {
        for (port, link) in cx.world.graph.touching(cx.agent).enumerate() {
            let forget = cx.world.links.is_believed_down_for(link, span, cx.world.now);
            if std::mem::replace(&mut self.forgotten[port], forget) != forget {
                let factor = if forget { -self.sign(port) } else { self.sign(port) };
                add_scaled(given, factor, &self.totals[port * self.length..][..self.length]);
            }
        }
    }

    /// The totals S of an out-port.
    pub fn sent(&mut self, out_port: usize) -> &mut [f64] {
        &mut self.totals[out_port * self.length..][..self.length]
    }

    /// The totals R of an in-port, and whether what they gain counts.
    pub fn received(&mut self, in_port: usize) -> (&mut [f64], bool) {
        let port = self.out_ports + in_port;
        (&mut self.totals[port * self.length..][..self.length], !self.forgotten[port])
    }

    pub fn add_waiting(&self, waiting: &mut [f64]) {
        for (port, totals) in self.totals.chunks(self.length).enumerate() {
            if !self.forgotten[port] {
                add_scaled(waiting, self.sign(port), totals);
            }
        }
    }
}
