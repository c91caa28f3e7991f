//! The inner loops of the built-in gradients, with SIMD chosen at run time.

mod affine;
mod lane_sums;
mod products;
mod rows;
mod scratch;
mod sigmoid;
pub mod sparse;
#[cfg(target_arch = "x86_64")]
mod wide_scores;

pub use affine::AffineMaps;
pub use products::{add_weighted_rows, scores};
pub use rows::Rows;
pub use scratch::with_scratch;
pub use sigmoid::{sigmoid, sigmoid_of};

/// Each width of vectors that this processor has.
#[cfg(test)]
fn every_arch() -> impl Iterator<Item = pulp::Arch> {
    use pulp::Arch;
    let all = [Arch::Scalar, Arch::new()].into_iter();
    #[cfg(target_arch = "x86_64")]
    let all = all.chain(pulp::x86::V3::try_new().map(Arch::V3));
    all
}
