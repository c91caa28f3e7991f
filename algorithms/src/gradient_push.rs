//! Gradient-push. An agent splits x and a weight w evenly among itself and its out-neighbours:
//!
//! ```text
//! w ← Cw      z ← Cx/w      x ← Cx − α_t ∇f(z),      w⁰ = 1
//! ```
//!
//! z is its estimate. Each share must reach someone.

use dinosim_core::Algorithm;
use dinosim_core::toolkit::{Me, Method, Variable, Vector};

use crate::networks::CHANGING_DIGRAPH;

pub const ALGORITHM: Algorithm = Algorithm::of::<GradientPush, _>("gradient-push")
    .about(
        "Gradient descent over push-sum",
        "Nedić, Olshevsky: Distributed Optimization over Time-Varying Directed Graphs",
    )
    .assumes(CHANGING_DIGRAPH);

pub struct GradientPush;

impl Method<3> for GradientPush {
    const VARIABLES: [Variable; 3] =
        [Variable::kept(), Variable::pushed(), Variable::pushed().scalar()];

    fn start(_: &mut Me, [z, x, w]: [Vector; 3]) -> Self {
        x.set(z);
        w.fill(1.0);
        Self
    }

    fn update(&mut self, me: &mut Me, [z, x, w]: [Vector; 3], [_, cx, cw]: [Vector; 3]) {
        w.set(cw);
        z.set_quotient(cx, w);
        x.set(cx - me.step() * me.gradient(z));
    }
}
