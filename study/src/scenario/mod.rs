//! Scenario files: from text, through `--set` and the sweep, to checked runs.

mod agents;
mod case;
mod fingerprints;
mod host;
mod identity;
mod inputs;
mod keys;
mod maker;
mod matrix_files;
mod network_files;
mod parse;
mod regime;
mod registry;
pub mod schema;
mod setting;
mod source;
mod stored;
mod study;
mod sweep;
mod table;
mod writing;

pub use case::Case;
pub use host::{Code, Definition, Fingerprint, Host, is_python, no_host};
pub use identity::Identity;
pub use keys::{DEFAULT, Override, is_of_regime};
pub use maker::Maker;
pub use registry::Registry;
pub use source::Source;
pub use study::{Job, Study};
pub use sweep::Swept;
pub use table::Scenario;
