//! The results folder. Each finished run is one file in `runs/`, and all else is made from those.

mod export;
mod files;
mod folder;
mod lock;
mod merge;
mod record;

pub use export::{csv_text, summary};
pub use files::{write_atomically, write_json, write_text};
pub use folder::{Claim, Folder, INPUTS, Stored, discard};
pub use lock::{Notice, Opener, forget_locks};
pub use merge::merge;
pub use record::*;
