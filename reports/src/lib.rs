//! dinosim's results folder, and the figures, tables and page that are made from it.
//!
//! The files are the interface, and `docs/results.md` describes them. The Rust items serve the
//! `dinosim` binary and may change in any release.

mod comparison;
mod curve;
mod latex;
#[doc(hidden)]
pub mod plot;
#[doc(hidden)]
pub mod present;
#[doc(hidden)]
pub mod statistics;
#[doc(hidden)]
pub mod store;
#[doc(hidden)]
pub mod study;
#[doc(hidden)]
pub mod text;

use std::path::{Path, PathBuf};

/// Why results could not be stored or read.
#[doc(hidden)]
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// What the user asked for cannot be done; the message says what to do instead.
    #[error("{0}")]
    Refused(String),
    #[error("{path}: {cause}; the finished runs are kept, so fix this and run the same command again", path = .path.display())]
    Io { path: PathBuf, cause: std::io::Error },
}

#[doc(hidden)]
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub fn at(path: &Path) -> impl Fn(std::io::Error) -> Self {
        |cause| Self::Io { path: path.to_owned(), cause }
    }
}
