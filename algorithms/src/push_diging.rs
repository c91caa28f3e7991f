//! Push-DIGing: gradient tracking over push-sum.
//!
//! ```text
//! u ← C(u − αy)      v ← Cv      x ← u/v      y ← Cy + ∇f(x⁺) − ∇f(x)
//! ```
//!
//! from u = x⁰, v = 1 and y = ∇f(x⁰). A small constant step gives a linear rate on changing digraphs.

use dinosim_core::toolkit::{Batch, Estimator, Me, Method, Variable, Vector};
use dinosim_core::{Algorithm, Suits};

use crate::diging;
use crate::networks::CHANGING_DIGRAPH;

pub const ALGORITHM: Algorithm = Algorithm::of::<PushDiging<Batch>, _>("push-diging")
    .about("Gradient tracking over push-sum", diging::ALGORITHM.citation)
    .assumes(CHANGING_DIGRAPH)
    .good_for(&[Suits::ExactAnswers]);

pub struct PushDiging<G> {
    gradient: G,
}

impl<G: Estimator> Method<5> for PushDiging<G> {
    const VARIABLES: [Variable; 5] = [
        Variable::kept(),
        Variable::pushed(),
        Variable::pushed().scalar(),
        Variable::pushed().in_ledger("gradient tracker"),
        Variable::kept(),
    ];

    fn start(me: &mut Me, [x, u, v, y, g]: [Vector; 5]) -> Self {
        let mut gradient = G::default();
        u.set(x);
        v.fill(1.0);
        g.set(gradient.at(me, x));
        y.set(g);
        Self { gradient }
    }

    fn prepare(&mut self, me: &mut Me, [_, u, _, y, _]: [Vector; 5]) {
        u.set(u - me.step() * y);
    }

    fn update(
        &mut self,
        me: &mut Me,
        [x, u, v, y, g]: [Vector; 5],
        [_, cu, cv, cy, _]: [Vector; 5],
    ) {
        u.set(cu);
        v.set(cv);
        x.set_quotient(u, v);
        let g_new = self.gradient.at(me, x);
        y.set(cy + (g_new - g));
        g.set(g_new);
    }
}
