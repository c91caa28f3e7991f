//! DIGing, or gradient tracking:
//!
//! ```text
//! x ← Wx − αy      y ← Wy + ∇f(x⁺) − ∇f(x),      y⁰ = ∇f(x⁰)
//! ```
//!
//! A small constant step gives a linear rate on changing undirected graphs.

use dinosim_core::toolkit::{Batch, Estimator, Me, Method, Variable, Vector};
use dinosim_core::{Algorithm, Suits};

use crate::networks::CHANGING_GRAPH;

pub const ALGORITHM: Algorithm = Algorithm::of::<Diging<Batch>, _>("diging")
    .about("Gradient tracking (DIGing)", "Nedić, Olshevsky, Shi: Achieving Geometric Convergence for Distributed Optimization over Time-Varying Graphs")
    .assumes(CHANGING_GRAPH)
    .good_for(&[Suits::ExactAnswers]);

pub struct Diging<G> {
    gradient: G,
}

impl<G: Estimator> Method<3> for Diging<G> {
    const VARIABLES: [Variable; 3] =
        [Variable::mixed(), Variable::mixed().in_ledger("gradient tracker"), Variable::kept()];

    fn start(me: &mut Me, [x, y, g]: [Vector; 3]) -> Self {
        let mut gradient = G::default();
        g.set(gradient.at(me, x));
        y.set(g);
        Self { gradient }
    }

    fn update(&mut self, me: &mut Me, [x, y, g]: [Vector; 3], [wx, wy, _]: [Vector; 3]) {
        x.set(wx - me.step() * y);
        let g_new = self.gradient.at(me, x);
        Vector::set_both((y, wy + (g_new - g)), (g, g_new));
    }
}
