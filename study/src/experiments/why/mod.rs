//! Why a run fails, found by running its ablations.

mod ablations;
mod causes;
mod fix;
mod own_keys;
mod verdict;
mod waiting;

pub use verdict::why;
