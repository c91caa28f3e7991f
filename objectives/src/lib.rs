//! The functions that dinosim's agents minimise.
//!
//! Without features this crate is the [`Objective`] trait and its [`Error`], and has no
//! dependencies. The feature `builtin` adds the built-in objectives and the central solver
//! for dinosim's own use; those modules are hidden here and may change in any release.

mod error;
mod objective;

pub use error::{Error, Result};
pub use objective::{Curvature, Objective, Optimum};
#[doc(hidden)]
pub use objective::{Replacement, Slopes};

#[cfg(feature = "builtin")]
#[doc(hidden)]
pub mod builtin;
#[cfg(feature = "builtin")]
mod context;
#[cfg(feature = "builtin")]
#[doc(hidden)]
pub mod data;
#[cfg(feature = "builtin")]
mod drift;
#[cfg(feature = "builtin")]
mod kernels;
#[cfg(feature = "builtin")]
mod model;
#[cfg(feature = "builtin")]
#[doc(hidden)]
pub mod solver;

/// The source of the trait, which `dinosim plugin new` copies beside a new plugin.
#[doc(hidden)]
pub const TRAIT_SOURCES: [(&str, &str); 2] =
    [("error.rs", include_str!("error.rs")), ("objective.rs", include_str!("objective.rs"))];
