//! AD-PSGD: pairwise gossip with stale gradients. In each of its rounds an agent takes g = ∇f(x),
//! picks one neighbour j at random, and
//!
//! ```text
//! x_i, x_j ← (x_i + x_j)/2      and at the round's end      x_i ← x_i − α_t g
//! ```
//!
//! The average is a request and a reply. Without latency they follow each other at once, which
//! makes the average atomic. With it, each end averages with an older value.

use dinosim_core::toolkit::{Me, Method, Variable, Vector};
use dinosim_core::{Algorithm, Assumption};

pub const ALGORITHM: Algorithm = Algorithm::of::<AdPsgd, _>("ad-psgd")
    .about(
        "Pairwise gossip with stale gradients",
        "Lian, Zhang, Zhang, Liu: Asynchronous Decentralized Parallel Stochastic Gradient Descent",
    )
    .assumes(&[
        Assumption::SymmetricLinks,
        Assumption::NoLoss,
        Assumption::NoLatency,
        Assumption::EqualRates,
    ]);

struct AdPsgd;

impl Method<2> for AdPsgd {
    const VARIABLES: [Variable; 2] = [Variable::paired().in_ledger("state"), Variable::kept()];

    fn start(me: &mut Me, [x, g]: [Vector; 2]) -> Self {
        g.set(me.gradient(x));
        Self
    }

    fn update(&mut self, me: &mut Me, [x, g]: [Vector; 2], _: [Vector; 2]) {
        x.set(x - me.step() * g);
        g.set(me.gradient(x));
    }
}
