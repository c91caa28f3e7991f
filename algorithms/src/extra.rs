//! EXTRA, with W̄ = (I + W)/2:
//!
//! ```text
//! x¹ = Wx⁰ − α∇f(x⁰)      xᵗ⁺² = (I + W)xᵗ⁺¹ − W̄xᵗ − α(∇f(xᵗ⁺¹) − ∇f(xᵗ))
//! ```
//!
//! Summed over t, that is DGD with a correction c, at first 0:
//!
//! ```text
//! x ← prox(Wx + c − α∇f(x))      c ← c + (Wx − x)/2
//! ```
//!
//! The prox acts only in [`pg_extra`](crate::pg_extra).

use dinosim_core::toolkit::{Me, Method, Variable, Vector};
use dinosim_core::{Algorithm, Suits};

use crate::networks::FIXED_GRAPH;

pub const ALGORITHM: Algorithm = Algorithm::of::<Extra, _>("extra")
    .about("DGD with a correction; exact with a constant step", "Shi, Ling, Wu, Yin: EXTRA: An Exact First-Order Algorithm for Decentralized Consensus Optimization")
    .assumes(FIXED_GRAPH)
    .good_for(&[Suits::ExactAnswers]);

struct Extra;

impl Method<2> for Extra {
    const VARIABLES: [Variable; 2] = [Variable::mixed().in_ledger("state"), Variable::kept()];

    fn start(_: &mut Me, _: [Vector; 2]) -> Self {
        Self
    }

    fn update(&mut self, me: &mut Me, [x, c]: [Vector; 2], [wx, _]: [Vector; 2]) {
        let alpha = me.step();
        let g = me.gradient(x);
        let x_new = me.prox(wx + c - alpha * g, alpha);
        c.set(c + 0.5 * (wx - x));
        x.set(x_new);
    }
}
