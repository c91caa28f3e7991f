//! Errors as the user sees them.

use miette::{GraphicalReportHandler, GraphicalTheme, NamedSource, SourceSpan};

/// A result whose error is a study's.
pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Kind {
    Input,
    Cancelled,
    Other,
}

/// Why a study could not be run. A run that diverges is a result, and no error.
#[derive(Debug, Clone, thiserror::Error, miette::Diagnostic)]
#[error("{message}")]
pub struct Error {
    #[doc(hidden)]
    pub message: String,
    #[help]
    fix: Option<String>,
    #[source_code]
    file: Option<std::sync::Arc<NamedSource<String>>>,
    #[label]
    span: Option<SourceSpan>,
    kind: Kind,
}

impl Error {
    #[doc(hidden)]
    pub fn input(message: impl ToString) -> Self {
        Self { message: message.to_string(), fix: None, file: None, span: None, kind: Kind::Input }
    }

    #[doc(hidden)]
    pub fn other(message: impl ToString) -> Self {
        Self { kind: Kind::Other, ..Self::input(message) }
    }

    pub(crate) fn cancelled(message: impl ToString) -> Self {
        Self { kind: Kind::Cancelled, ..Self::input(message) }
    }

    #[doc(hidden)]
    pub fn fix(self, fix: impl ToString) -> Self {
        Self { fix: Some(fix.to_string()).filter(|fix| !fix.is_empty()), ..self }
    }

    /// Shows the line of `text` on which `span` starts.
    pub(crate) fn pointing(self, name: &str, text: &str, span: std::ops::Range<usize>) -> Self {
        let length = text.get(span.clone()).map(|marked| marked.find('\n').unwrap_or(marked.len()));
        // A terminal would obey control characters, and a line of megabytes helps nobody.
        let plain = text
            .lines()
            .all(|line| line.len() < 400 && !line.contains(|c: char| c.is_control() && c != '\t'));
        match length.filter(|_| plain) {
            Some(length) => Self {
                file: Some(NamedSource::new(name, text.to_owned()).into()),
                span: Some((span.start, length).into()),
                ..self
            },
            None => self,
        }
    }

    /// Whether the input is at fault. The command line then exits with 2.
    pub fn is_input(&self) -> bool {
        self.kind == Kind::Input
    }

    /// Whether the observer cancelled the study.
    pub fn is_cancelled(&self) -> bool {
        self.kind == Kind::Cancelled
    }

    /// The whole message, with the line at fault and the fix.
    pub fn render(&self, colour: bool) -> String {
        let mut theme = if colour { GraphicalTheme::unicode() } else { GraphicalTheme::none() };
        theme.characters.error = "error:".into();
        let mut text = String::new();
        match GraphicalReportHandler::new_themed(theme)
            .with_wrap_lines(false)
            .render_report(&mut text, self)
        {
            Ok(()) => text.trim().into(),
            Err(_) => format!("error: {self}"),
        }
    }
}

impl From<dinosim_reports::Error> for Error {
    fn from(error: dinosim_reports::Error) -> Self {
        if matches!(error, dinosim_reports::Error::Refused(_)) {
            Self::input(error)
        } else {
            Self::other(error)
        }
    }
}
