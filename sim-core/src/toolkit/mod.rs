//! What methods are written with, the built-in ones too.
//!
//! A [`Method`] lists its [`Variable`]s, and says how each travels. The toolkit then does the
//! weights, the masks, the order of messages, the bits and the ledger, under every timing and fault.
//!
//! | variable | `update` gets | conserved |
//! |---|---|---|
//! | [`mixed`](Variable::mixed) | (Wv)ᵢ, with the scenario's `weights` | Σv, while both ends hear each other |
//! | [`pulled`](Variable::pulled) | the mean of its own value and those that arrived | nothing |
//! | [`pushed`](Variable::pushed) | its kept share, plus the shares that arrived | Σv, while nothing is lost |
//! | pushed [`reliably`](Variable::reliably) | the same, over running sums | Σv, always |
//! | [`exchanged`](Variable::exchanged), [`addressed`](Variable::addressed) | its neighbours' own vectors, through [`Me::heard`] | nothing |
//! | [`paired`](Variable::paired) | its value, averaged with one neighbour's | Σv, while nothing is lost or late |
//!
//! This is DIGing, x ← Wx − αy and y ← Wy + ∇f(x⁺) − ∇f(x):
//!
//! ```
//! use dinosim_core::toolkit::{Me, Method, Variable, Vector};
//!
//! struct Tracking;
//!
//! impl Method<3> for Tracking {
//!     const VARIABLES: [Variable; 3] = [Variable::mixed(), Variable::mixed(), Variable::kept()];
//!
//!     fn start(me: &mut Me, [x, y, g]: [Vector; 3]) -> Self {
//!         g.set(me.gradient(x));
//!         y.set(g);
//!         Self
//!     }
//!
//!     fn update(&mut self, me: &mut Me, [x, y, g]: [Vector; 3], [wx, wy, _]: [Vector; 3]) {
//!         x.set(wx - me.step() * y);
//!         let new = me.gradient(x);
//!         y.set(wy + new - g);
//!         g.set(new);
//!     }
//! }
//!
//! let algorithm = dinosim_core::Algorithm::of::<Tracking, _>("my-tracking");
//! assert!(algorithm.ledger().is_some());
//! ```

mod api;
pub(crate) mod runtime;

pub use api::{
    AcceleratedGossip, Batch, Buffer, Difference, Divided, Estimator, Expression, LocalSolver, Me,
    Method, PerNeighbour, Saga, Scaled, Sum, Svrg, Variable, Vector, Window, Zip,
};
pub(crate) use api::{Damping, Verb, conserved_by};
pub(crate) use runtime::{ChooseVerbs, MethodBatch, Methods, Rehearsed, Stacks};
#[doc(hidden)]
pub use runtime::{DynamicVerbs, Exchanged, Host, Origin, Stack};
