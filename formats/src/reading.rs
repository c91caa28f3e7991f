//! How a file was read, for `dinosim check` and the report.

use std::fmt::{self, Display};
use std::path::{Path, PathBuf};

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Reading {
    path: PathBuf,
    /// Its format first, and then its sizes.
    pub facts: Vec<String>,
    /// What in it had no effect.
    pub skipped: Vec<String>,
    /// What its owner may not have meant. Each names the file.
    pub warnings: Vec<String>,
}

impl Reading {
    pub fn new(path: &Path, format: impl Display) -> Self {
        Self { path: path.to_owned(), facts: vec![format.to_string()], ..Self::default() }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The file's name, without its folder.
    pub fn name(&self) -> String {
        self.path.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    pub fn state(&mut self, fact: impl Display) {
        self.facts.push(fact.to_string());
    }

    /// States a count, such as `3 rows`.
    pub fn count(&mut self, count: usize, noun: &str) {
        self.state(counted(count, noun));
    }

    pub fn skip(&mut self, what: impl Display) {
        self.skipped.push(what.to_string());
    }

    /// Notes that `count` things were skipped, if any were.
    pub fn skip_some(&mut self, count: usize, noun: &str, detail: &str) {
        if count > 0 {
            self.skip(format!("{} {detail}", counted(count, noun)).trim_end());
        }
    }

    pub fn warn(&mut self, warning: impl Display) {
        self.warnings.push(format!("{}: {warning}", self.name()));
    }
}

pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

impl Display for Reading {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.name(), self.facts.join(", "))?;
        if !self.skipped.is_empty() {
            write!(f, "; skipped {}", self.skipped.join(", "))?;
        }
        Ok(())
    }
}
