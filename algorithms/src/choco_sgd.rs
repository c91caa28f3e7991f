//! CHOCO-SGD: gossip over compressed differences. An agent and its neighbours each keep a public copy
//! x̂ of its state, at first 0:
//!
//! ```text
//! x ← x − α_t ∇f(x)      x̂ ← x̂ + Q(x − x̂)      x ← x + γ(W − I)x̂
//! ```
//!
//! Q must be a contraction, so `qsgd` is divided by 1 + min(d/s², √d/s) for s levels, as its
//! authors do. Their code gossips before it compresses, so its iterates differ from these. A lost
//! increment leaves a copy wrong for ever.

use dinosim_core::toolkit::{Me, Method, Variable, Vector};
use dinosim_core::{Algorithm, Compression, Parameter};

use crate::networks::FIXED_GRAPH;

pub const ALGORITHM: Algorithm = Algorithm::of::<Choco, _>("choco-sgd")
    .about("Gossip over compressed differences", "Koloskova, Stich, Jaggi: Decentralized Stochastic Optimization and Gossip Algorithms with Compressed Communication")
    .assumes(FIXED_GRAPH)
    .compresses(&[Compression::Masks, Compression::Qsgd, Compression::Float32])
    .takes(&[GAMMA]);

pub const GAMMA: Parameter =
    Parameter::new("gamma", "γ: the consensus step. Stronger compression needs a smaller one.")
        .default(0.1)
        .within(0.0, 1.0);

/// Sends Q(v − v̂), and gives v + γ(W − I)v̂.
pub const GOSSIPED: Variable = Variable::mixed().by_differences().damped_by(GAMMA.name);

struct Choco;

impl Method<2> for Choco {
    const VARIABLES: [Variable; 2] = [GOSSIPED.in_ledger("state"), Variable::kept()];

    fn start(me: &mut Me, [x, g]: [Vector; 2]) -> Self {
        g.set(me.gradient(x));
        Self
    }

    fn prepare(&mut self, me: &mut Me, [x, g]: [Vector; 2]) {
        x.set(x - me.step() * g);
    }

    fn update(&mut self, me: &mut Me, [x, g]: [Vector; 2], [gossiped, _]: [Vector; 2]) {
        x.set(gossiped);
        g.set(me.gradient(x));
    }
}
