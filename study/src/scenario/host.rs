//! An interpreter in which users' methods, objectives and functions run.

use std::ffi::OsString;
use std::path::Path;

use dinosim_core::Algorithm;
use dinosim_core::attack::Attack;
use dinosim_core::engine::Observe;
use dinosim_core::spec::{Checked, Invalid};
use dinosim_objectives::Objective;
use dinosim_objectives::builtin::Context;

/// What identifies a piece of code, with all that it refers to.
#[derive(Debug, Clone)]
pub struct Fingerprint {
    pub hash: String,
    /// What of it could change without changing the hash.
    pub doubt: Option<String>,
}

/// A file of code, and the keys that go to it.
#[derive(Debug, Clone, Copy)]
pub struct Code<'a> {
    pub file: &'a Path,
    /// A JSON object. A text in it may name a file that stands for an object.
    pub keys: &'a str,
    /// What such a name is relative to.
    pub directory: &'a Path,
}

/// What is wanted of a file.
#[derive(Debug, Clone, Copy)]
pub enum Definition<'a> {
    Objective,
    Method(&'a str),
    Function(&'a str),
}

/// An error's key is `plugin`, or `name` if the file defines no such method.
pub trait Host: Sync {
    fn algorithm(&self, code: Code<'_>, name: &str) -> Checked<Algorithm>;

    fn objective(
        &self,
        file: &Path,
        parameters: &str,
        context: Context<'_>,
    ) -> dinosim_objectives::Result<Box<dyn Objective>>;

    /// The file's `attack`, for one run.
    fn attack(&self, file: &Path, seed: u64) -> Checked<Box<dyn Attack>>;

    /// The file's `observe`, for one run.
    fn observer(&self, file: &Path) -> Checked<Box<dyn Observe>>;

    fn fingerprint(&self, code: Code<'_>, definition: Definition<'_>) -> Checked<Fingerprint>;

    /// The words that start the `dinosim` command with this host.
    fn program(&self) -> Vec<OsString>;

    /// The words that start a process which answers a [`Server`](crate::runner::Server)'s requests.
    fn worker(&self) -> Vec<OsString>;
}

pub fn is_python(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("py"))
}

pub fn no_host(path: &Path) -> Invalid {
    Invalid::new(
        "plugin",
        format!("{} is Python, and this dinosim was built without it", path.display()),
        "install the Python package, with `pip install .` in dinosim's checkout or `pip install dinosim-*.whl`, and use the `dinosim` command that comes with it",
    )
}
