//! Why a run fails, found by running its ablations.

mod ablations;
mod causes;
mod fix;
mod verdict;

pub use verdict::why;
