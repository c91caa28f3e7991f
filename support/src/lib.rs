//! What several of dinosim's crates need and none of them owns. It may change in any release.

#[doc(hidden)]
pub mod cache;
#[doc(hidden)]
pub mod complaint;
#[doc(hidden)]
pub mod formula;
#[doc(hidden)]
pub mod lanes;
#[doc(hidden)]
pub mod random;
#[doc(hidden)]
pub mod spelling;
#[doc(hidden)]
pub mod vector;
