//! Push-Pull: states are pulled, and gradient trackers pushed.
//!
//! ```text
//! x ← R(x − αy)      y ← Cy + ∇f(x⁺) − ∇f(x),      y⁰ = ∇f(x⁰)
//! ```
//!
//! The cited analysis is for a static digraph.

use dinosim_core::toolkit::{Me, Method, Variable, Vector};
use dinosim_core::{Algorithm, Suits};

use crate::networks::FIXED_DIGRAPH;

pub const ALGORITHM: Algorithm = Algorithm::of::<PushPull, _>("push-pull")
    .about(
        "Push-Pull: states are pulled and gradient trackers pushed",
        "Pu, Shi, Xu, Nedić: Push-Pull Gradient Methods for Distributed Optimization in Networks",
    )
    .assumes(FIXED_DIGRAPH)
    .good_for(&[Suits::ExactAnswers]);

struct PushPull;

impl Method<3> for PushPull {
    const VARIABLES: [Variable; 3] =
        [Variable::pulled(), Variable::pushed().in_ledger("gradient tracker"), Variable::kept()];

    fn start(me: &mut Me, [x, y, g]: [Vector; 3]) -> Self {
        g.set(me.gradient(x));
        y.set(g);
        Self
    }

    fn prepare(&mut self, me: &mut Me, [x, y, _]: [Vector; 3]) {
        x.set(x - me.step() * y);
    }

    fn update(&mut self, me: &mut Me, [x, y, g]: [Vector; 3], [rx, cy, _]: [Vector; 3]) {
        x.set(rx);
        let g_new = me.gradient(x);
        y.set(cy + (g_new - g));
        g.set(g_new);
    }
}
