//! A scenario's text, and the place in it of each key.

use std::ops::Range;
use std::path::{Path, PathBuf};

use dinosim_core::spec::Invalid;
use dinosim_formats::Budget;
use dinosim_formats::text::Text;
use dinosim_support::spelling::nearest;
use toml::de::{DeTable, DeValue};
use toml::{Table, Value};

use super::writing::write;
use crate::error::{Error, Result};

/// The keys that may stand before the first table.
const TOP_KEYS: [&str; 6] = ["format", "title", "seed", "trials", "rounds", "init"];

#[derive(Debug, Clone)]
pub struct Source {
    /// What messages call it.
    pub path: PathBuf,
    /// What its relative paths are relative to.
    pub directory: PathBuf,
    pub text: String,
    /// A temporary folder of files that stand for values in memory. A results folder keeps copies.
    pub staged: Option<PathBuf>,
}

impl Source {
    pub fn read(path: &Path) -> Result<Self> {
        Self::from_text(Text::read(path, &Budget::of_gigabytes(0.1)).map_err(Error::input)?)
    }

    pub fn from_text(text: Text) -> Result<Self> {
        let unknown_letters = |line: &str| {
            text.legacy
                && !line
                    .split(" #")
                    .next()
                    .is_some_and(|code| code.starts_with('#') || code.is_ascii())
        };
        if let Some(line) = text.content.lines().position(unknown_letters) {
            let problem = format!(
                "{}, line {}: the text is in an old code page, so its letters cannot be told",
                text.path.display(),
                line + 1
            );
            return Err(Error::input(problem).fix("save the file as UTF-8"));
        }
        Ok(Self::new(text.path, &text.content))
    }

    /// From keys in memory. Errors point into the text that they would have in a file.
    pub fn from_table(keys: Table) -> Self {
        Self::new("scenario".into(), &write(&keys.into(), &Table::new()))
    }

    pub fn new(path: PathBuf, text: &str) -> Self {
        let directory = path.parent().unwrap_or(Path::new("")).to_owned();
        Self { path, directory, text: comment_out_title(text), staged: None }
    }

    /// The keys, in lower case except for a plugin's own.
    pub fn table(&self) -> Result<Table> {
        let table = self.text.parse().map_err(|error: toml::de::Error| {
            let span = error.span().unwrap_or(0..0);
            let line = self.text.lines().nth(self.line_of(span.start) - 1).unwrap_or_default();
            self.error_at(Some(span), format!("this is not TOML: {}", error.message()))
                .fix(syntax_advice(line))
        })?;
        fold_case(table, "").map_err(|invalid| self.error(&invalid))
    }

    fn line_of(&self, offset: usize) -> usize {
        1 + self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
    }

    fn error_at(&self, span: Option<Range<usize>>, problem: String) -> Error {
        let name = self.path.display().to_string();
        match span {
            None => Error::input(format!("{name}: {problem}")),
            Some(span) => {
                Error::input(format!("{name}, line {}: {problem}", self.line_of(span.start)))
                    .pointing(&name, &self.text, span)
            }
        }
    }

    /// The error, at its key or at the nearest table around it.
    pub fn error(&self, invalid: &Invalid) -> Error {
        let document =
            DeTable::parse(&self.text).ok().map(|table| DeValue::Table(table.into_inner()));
        self.error_at(
            document.and_then(|document| locate(&document, &invalid.key)),
            invalid.problem.clone(),
        )
        .fix(&invalid.fix)
    }
}

fn locate(value: &DeValue<'_>, key: &str) -> Option<Range<usize>> {
    // A key under [sweep] has dots of its own.
    let after = |name: &str| {
        let rest =
            key.get(name.len()..).filter(|_| key[..name.len()].eq_ignore_ascii_case(name))?;
        if rest.is_empty() { Some(rest) } else { rest.strip_prefix('.') }
    };
    let (span, inner, rest) = match value {
        DeValue::Table(table) => table
            .iter()
            .find_map(|(name, inner)| Some((name.span(), inner, after(name.get_ref())?)))?,
        DeValue::Array(items) => items
            .iter()
            .enumerate()
            .find_map(|(index, item)| Some((item.span(), item, after(&index.to_string())?)))?,
        _ => return None,
    };
    locate(inner.get_ref(), rest).or(Some(span))
}

/// A first line of prose is a title, unless it may be a key that lost its `=`.
fn comment_out_title(text: &str) -> String {
    let start = text.len() - text.trim_start().len();
    let line = text[start..].lines().next().unwrap_or_default();
    let word: String = line.chars().take_while(|c| c.is_alphabetic()).collect();
    let is_title = !word.is_empty()
        && !line.contains(['=', '[', ']'])
        && nearest(&word, TOP_KEYS).is_none_or(|key| {
            key == "title" || strsim::osa_distance(key, &word.to_lowercase()) > 1
        });
    if is_title { format!("{}# {}", &text[..start], &text[start..]) } else { text.to_owned() }
}

fn syntax_advice(line: &str) -> &'static str {
    let decimal_comma = line
        .as_bytes()
        .windows(3)
        .any(|w| w[0].is_ascii_digit() && w[1] == b',' && w[2].is_ascii_digit());
    match () {
        () if line.contains(['“', '”', '„', '‘', '’', '\u{a0}', '−']) => {
            "replace the typographic quotes, spaces or minus signs with plain ones"
        }
        () if decimal_comma => "write decimals with a point, such as 0.5",
        () if line.contains('\\') => "write paths with /, or in single quotes",
        () => "write key = value, each key once, with text in quotes and numbers such as 0.5",
    }
}

fn fold_case(table: Table, path: &str) -> std::result::Result<Table, Invalid> {
    let of_plugin =
        path == "objective." && table.keys().any(|key| key.eq_ignore_ascii_case("plugin"));
    let mut folded = Table::new();
    for (key, value) in table {
        // Their keys may hold an algorithm's label.
        let has_labels =
            path == "sweep." || (path.starts_with("setting.") && path.matches('.').count() > 2);
        let keep = has_labels || (of_plugin && !key.eq_ignore_ascii_case("plugin"));
        let key = if keep { key } else { key.to_lowercase() };
        let value = if keep { value } else { fold_value(value, &format!("{path}{key}."))? };
        if folded.insert(key.clone(), value).is_some() {
            return Err(Invalid::new(
                format!("{path}{key}"),
                format!("`{key}` is given twice, in different letter case"),
                "keep one",
            ));
        }
    }
    Ok(folded)
}

fn fold_value(value: Value, path: &str) -> std::result::Result<Value, Invalid> {
    Ok(match value {
        Value::Table(table) => Value::Table(fold_case(table, path)?),
        Value::Array(items) => {
            let fold = |(index, item)| fold_value(item, &format!("{path}{index}."));
            Value::Array(
                items.into_iter().enumerate().map(fold).collect::<std::result::Result<_, _>>()?,
            )
        }
        other => other,
    })
}
