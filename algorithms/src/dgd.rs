//! Decentralized gradient descent:
//!
//! ```text
//! x ← Wx − α_t ∇f(x)
//! ```
//!
//! With a constant step it stops at a distance from the optimum that is proportional to the step.

use dinosim_core::Algorithm;
use dinosim_core::toolkit::{Me, Method, Variable, Vector};

use crate::networks::CHANGING_GRAPH;

pub const ALGORITHM: Algorithm = Algorithm::of::<Dgd, _>("dgd")
    .about(
        "Decentralized gradient descent",
        "Nedić, Ozdaglar: Distributed Subgradient Methods for Multi-Agent Optimization",
    )
    .assumes(CHANGING_GRAPH);

struct Dgd;

impl Method<1> for Dgd {
    const VARIABLES: [Variable; 1] = [Variable::mixed().in_ledger("state")];

    fn start(_: &mut Me, _: [Vector; 1]) -> Self {
        Self
    }

    fn update(&mut self, me: &mut Me, [x]: [Vector; 1], [wx]: [Vector; 1]) {
        x.set(wx - me.step() * me.gradient(x));
    }
}
