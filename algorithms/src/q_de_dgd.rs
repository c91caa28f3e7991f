//! The paper's second baseline: [`gradient_push`](crate::gradient_push) over compressed differences.
//!
//! An agent sends Q(x − x̂), which it and each receiver add to their copies of its x̂. In place of Cx it
//! then has x + (C − I)x̂.
//!
//! A receiver whose link was down misses an increment for ever. So it needs a static graph. And
//! nothing damps the compression error, so a coarse Q makes it diverge even there, at any step.

use dinosim_core::toolkit::{Me, Method, Variable, Vector};
use dinosim_core::{Algorithm, Compression};

use crate::gradient_push::GradientPush;
use crate::networks::FIXED_DIGRAPH;

pub const ALGORITHM: Algorithm = Algorithm::of::<ByDifferences, _>("q-de-dgd")
    .about("Push-sum over compressed differences", "Taheri, Mokhtari, Hassani, Pedarsani: Quantized Decentralized Stochastic Learning over Directed Graphs")
    .assumes(FIXED_DIGRAPH)
    .compresses(&[Compression::Qsgd, Compression::Masks, Compression::Float32]);

struct ByDifferences(GradientPush);

impl Method<3> for ByDifferences {
    const VARIABLES: [Variable; 3] =
        [Variable::kept(), Variable::pushed().by_differences(), Variable::pushed().scalar()];

    fn start(me: &mut Me, variables: [Vector; 3]) -> Self {
        Self(GradientPush::start(me, variables))
    }

    fn update(&mut self, me: &mut Me, variables: [Vector; 3], results: [Vector; 3]) {
        self.0.update(me, variables, results);
    }
}
