//! What a method's author uses. [`runtime`](super::runtime) runs it.

mod estimators;
mod me;
mod parts;
mod solve;
mod variable;
mod vector;

pub use estimators::{Batch, Estimator, Saga, Svrg};
pub(crate) use me::Unicast;
pub use me::{Me, Method};
pub use parts::{AcceleratedGossip, PerNeighbour, Window};
pub use solve::LocalSolver;
pub use variable::Variable;
pub(crate) use variable::{Coding, Damping, Verb, conserved_by, followed};
pub use vector::{Buffer, Difference, Divided, Expression, Scaled, Sum, Vector, Zip};
