//! The paper's Algorithm 1: sparsified messages on a changing digraph.
//!
//! An agent holds a state x and a surplus y, at first 0. It sends x and a share of y, on the k
//! coordinates of its mask. Rounds come in windows of B:
//!
//! ```text
//! at a window's start        y° ← y                     g° ← ∇f(x)
//! in window w's last round   y ← Cy + x − Rx − εy°      x ← Rx + εy° − α_w g°
//! in every other round       y ← Cy + x − Rx            x ← Rx
//! ```
//!
//! Rx is the mean of x and the states that arrived, and Cy the kept share plus those that arrived. So
//! Σ(x + y) changes only by gradient steps, as long as each share reaches someone.

use dinosim_core::toolkit::{Me, Method, Variable, Vector, Window};
use dinosim_core::{Algorithm, Compression, Parameter};

use crate::networks::CHANGING_DIGRAPH;

pub const ALGORITHM: Algorithm = Algorithm::of::<SparseSurplus, _>("sparse-surplus")
    .about(
        "Surplus consensus with sparsified messages; the paper's Algorithm 1",
        "Chen, Hashemi, Vikalo: Decentralized Optimization on Time-Varying Directed Graphs under Communication Constraints",
    )
    .assumes(CHANGING_DIGRAPH)
    .compresses(&[Compression::Masks, Compression::Float32])
    .takes(&[EPSILON, WINDOW])
    .on_surplus_consensus();

pub const EPSILON: Parameter = Parameter::new(
    "epsilon",
    "ε: the share of the surplus that returns to the state in each window.",
)
.default(0.05)
.within(0.0, 100.0);
pub const WINDOW: Parameter =
    Parameter::new("window", "B: the rounds of mixing for each gradient step.")
        .default(1.0)
        .within(1.0, 1e9)
        .whole();

struct SparseSurplus {
    epsilon: f64,
    window: Window,
}

impl Method<2> for SparseSurplus {
    const VARIABLES: [Variable; 2] =
        [Variable::pulled().counted(), Variable::pushed().in_ledger("surplus")];

    fn start(me: &mut Me, _: [Vector; 2]) -> Self {
        Self { epsilon: me.own(EPSILON), window: Window::new(me.own(WINDOW) as u64) }
    }

    fn update(&mut self, me: &mut Me, [x, y]: [Vector; 2], [rx, cy]: [Vector; 2]) {
        let [y0, g0] = self.window.hold(me, |me| [y, me.gradient(x)]);

        if self.window.closes(me) {
            let alpha = me.step_at(self.window.number(me));
            let y_new = cy + x - rx - self.epsilon * y0;
            let x_new = rx + self.epsilon * y0 - alpha * g0;
            Vector::set_both((y, y_new), (x, x_new));
        } else {
            y.set(cy + x - rx);
            x.set(rx);
        }
    }
}
