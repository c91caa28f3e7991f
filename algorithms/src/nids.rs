//! NIDS, with W̄ = (I + W)/2 and g = ∇f(x):
//!
//! ```text
//! z¹ = x − αg      z⁺ = z − x + W̄(2x − x⁻ − α(g − g⁻))      x⁺ = prox(z⁺)
//! ```
//!
//! It is exact with any constant step below 2/L, whatever the graph. The first round sends nothing.
//! With c = x − x⁻ + αg⁻, at first 0, a round is
//!
//! ```text
//! v ← x − αg + c      z ← z − x + W̄v      x ← prox(z)      c ← c + x − v
//! ```

use dinosim_core::toolkit::{Me, Method, Variable, Vector};
use dinosim_core::{Algorithm, Suits};

use crate::networks::FIXED_GRAPH;

pub const ALGORITHM: Algorithm = Algorithm::of::<Nids, _>("nids")
    .about("Exact with a constant step that does not depend on the graph; has a prox", "Li, Shi, Yan: A Decentralized Proximal-Gradient Method with Network Independent Step-Sizes and Separated Convergence Rates")
    .assumes(FIXED_GRAPH)
    .proximal()
    .good_for(&[Suits::ExactAnswers]);

struct Nids;

impl Method<5> for Nids {
    const VARIABLES: [Variable; 5] = [
        Variable::kept(),
        Variable::mixed().lazily().in_ledger("state"),
        Variable::kept(),
        Variable::kept(),
        Variable::kept(),
    ];

    fn start(me: &mut Me, [x, _, z, _, g]: [Vector; 5]) -> Self {
        z.set(x);
        g.set(me.gradient(x));
        Self
    }

    fn prepare(&mut self, me: &mut Me, [x, v, _, c, g]: [Vector; 5]) {
        v.set(x - me.step() * g + c);
    }

    fn is_silent(&self, round: u64) -> bool {
        round == 1
    }

    fn update(&mut self, me: &mut Me, [x, v, z, c, g]: [Vector; 5], [_, wv, ..]: [Vector; 5]) {
        let alpha = me.step();
        z.set(z - x + wv);
        x.set(me.prox(z, alpha));
        c.set(c + (x - v));
        g.set(me.gradient(x));
    }
}
