//! What a reader says when it cannot go on.

use std::fmt::{self, Display};
use std::path::Path;

pub type Result<T> = std::result::Result<T, Error>;

/// A message that names the file, the place and the fix.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Error {
    pub message: String,
    /// The option at fault, where that is not the file's path.
    pub key: Option<&'static str>,
}

impl Error {
    pub fn in_file(path: &Path, problem: impl Display) -> Self {
        Self { message: format!("{}: {problem}", path.display()), key: None }
    }

    pub fn on_line(path: &Path, line: usize, problem: impl Display) -> Self {
        Self { message: format!("{}, line {line}: {problem}", path.display()), key: None }
    }

    /// `column` counts from 0, and `title` is its name, or empty.
    pub(crate) fn in_cell(
        path: &Path,
        line: usize,
        column: usize,
        title: &str,
        problem: impl Display,
    ) -> Self {
        let title = if title.is_empty() { String::new() } else { format!(" (`{title}`)") };
        let place = format!("line {line}, column {}{title}", column + 1);
        Self { message: format!("{}, {place}: {problem}", path.display()), key: None }
    }

    #[must_use]
    pub fn at_key(self, key: &'static str) -> Self {
        Self { key: Some(key), ..self }
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}
