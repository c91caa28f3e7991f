//! From bytes to text: encodings and line endings.

use std::borrow::Cow;
use std::fmt::Display;
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::file::Kind;
use crate::{Budget, Error, File, Reading, Result};

/// A decoded file, whose lines end in `\n`.
#[derive(Debug, Clone)]
pub struct Text {
    pub path: PathBuf,
    pub content: String,
    /// The file was in no Unicode encoding and was read as Windows-1252. That leaves numbers right
    /// and different names different, but may show the wrong letters.
    pub legacy: bool,
    pub(crate) extension: String,
    /// What is known before the format is.
    reading: Reading,
}

impl Text {
    pub fn read(path: &Path, budget: &Budget) -> Result<Self> {
        Self::decode(File::open(path, budget)?, budget)
    }

    pub fn decode(file: File, budget: &Budget) -> Result<Self> {
        let binary = match file.kind {
            Kind::Text => None,
            Kind::Npy | Kind::Npz => Some("a NumPy file"),
            Kind::Values => Some("a value from Python"),
            Kind::Mat => Some("a MATLAB file"),
            Kind::Idx => Some("an IDX file, whose folder `mnist-logistic` reads"),
        };
        if let Some(what) = binary {
            return Err(file.error(format!("this is {what}, where text is needed; name another")));
        }
        let mut reading = file.reading("text");
        let File { path, bytes, extension, .. } = file;
        let fail = |problem: String| Error::in_file(&path, problem);
        let (encoding, mark) = Encoding::for_bom(&bytes).unwrap_or((unmarked_encoding(&bytes), 0));
        let mut legacy = false;
        let clean = encoding == UTF_8 && std::str::from_utf8(&bytes).is_ok();
        let mut content = if clean {
            String::from_utf8(bytes).unwrap_or_default()
        } else {
            budget.take(3.0 * bytes.len() as f64).map_err(fail)?;
            legacy = encoding == UTF_8;
            reading.state(if legacy { "in Windows-1252" } else { "in UTF-16" });
            transcode(&bytes[mark..], encoding).map_err(fail)?.into_owned()
        };
        if content.contains('\0') {
            return Err(fail(NOT_TEXT.into()));
        }
        // Old tools end a file with Ctrl-Z, and joined files keep their marks in the middle.
        content.truncate(content.trim_end_matches('\u{1a}').len());
        if content.contains('\r') || content.contains('\u{feff}') {
            budget.take(content.len() as f64).map_err(fail)?;
            for (odd, plain) in [("\u{feff}", ""), ("\r\r\n", "\n"), ("\r\n", "\n"), ("\r", "\n")] {
                content = content.replace(odd, plain);
            }
        }
        Ok(Self { path, content, legacy, extension, reading })
    }

    /// A reading that starts with this format, the compression and the encoding.
    pub(crate) fn reading(&self, format: impl Display) -> Reading {
        let mut reading = self.reading.clone();
        reading.facts[0] = format.to_string();
        reading
    }

    pub(crate) fn error(&self, problem: impl Display) -> Error {
        Error::in_file(&self.path, problem)
    }

    pub(crate) fn line_error(&self, line: usize, problem: impl Display) -> Error {
        Error::on_line(&self.path, line, problem)
    }

    /// Each line with its number, from 1.
    pub(crate) fn lines(&self) -> impl Iterator<Item = (usize, &str)> + Clone {
        (1..).zip(self.content.lines())
    }
}

const NOT_TEXT: &str = "this is not text in UTF-8 or UTF-16, nor a binary format that dinosim \
                        knows; save it as UTF-8 text, or with numpy.savez";

/// Decodes UTF-16; or, for bytes that are not UTF-8 although they claim nothing else, Windows-1252.
fn transcode<'a>(
    bytes: &'a [u8],
    encoding: &'static Encoding,
) -> std::result::Result<Cow<'a, str>, String> {
    let (decoded, damaged) = encoding.decode_without_bom_handling(bytes);
    if bytes.contains(&0) && encoding == UTF_8 {
        return Err(NOT_TEXT.into());
    }
    if encoding != UTF_8 {
        return if damaged { Err(NOT_TEXT.into()) } else { Ok(decoded) };
    }
    let strays = decoded.matches('\u{fffd}').count();
    if 2 * strays <= decoded.chars().filter(|c| !c.is_ascii()).count() {
        let line = 1 + decoded.lines().position(|line| line.contains('\u{fffd}')).unwrap_or(0);
        return Err(format!(
            "line {line} is in another encoding than the rest; retype its special letters, and save the file as UTF-8"
        ));
    }
    Ok(WINDOWS_1252.decode_without_bom_handling(bytes).0)
}

/// UTF-16 without a mark shows in the zero half of its ASCII characters.
fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    let head = &bytes[..bytes.len().min(400)];
    let mostly_zero =
        |offset| 4 * head.iter().skip(offset).step_by(2).filter(|&&b| b == 0).count() > head.len();
    match (mostly_zero(0), mostly_zero(1)) {
        (false, true) => UTF_16LE,
        (true, false) => UTF_16BE,
        _ => UTF_8,
    }
}
