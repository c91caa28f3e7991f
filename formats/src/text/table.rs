//! Delimited text, split into rows that remember their line.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use unicode_normalization::UnicodeNormalization;

use super::decode::Text;
use super::number::Decimal;
use super::row::Row;
use super::split::{BLANKS, Dialect, Line, Splitter, find_separator};
use crate::names::excerpt;
use crate::{Budget, Error, Reading, Result};

/// How far down a header is looked for.
const TITLE_ROWS: usize = 20;

/// The rows of a file, without its blank lines and comments.
#[derive(Debug, Clone)]
pub(crate) struct Table {
    pub path: PathBuf,
    pub header: Option<Row>,
    pub rows: Vec<Row>,
    /// The comments and titles above the rows.
    pub preamble: Vec<String>,
    /// Comments with no blank after their `#`, which may be rows whose first cell starts with one.
    pub tight_comments: Vec<Row>,
    /// NumPy and SNAP write their header as the last comment above the rows.
    commented_header: Option<Row>,
    /// Whether it came from memory, so that its header is known and every row is data.
    pub is_stated: bool,
    /// What is known before the format is.
    reading: Reading,
    separator: char,
    comments: usize,
    titles: usize,
}

/// Excel's first line `sep=;`: the separator, and the text with that line left empty.
fn declared_separator(content: &str) -> Option<(char, &str)> {
    let mut rest = content.strip_prefix("sep=")?.chars();
    let separator = rest.next().filter(|&c| c != '\n')?;
    Some((separator, &rest.as_str()[rest.as_str().find('\n')?..]))
}

impl Table {
    /// A table whose rows count from 0.
    pub fn stated(path: &Path, header: Option<Row>, rows: Vec<Row>, reading: Reading) -> Self {
        Self {
            path: path.to_owned(),
            header,
            rows,
            preamble: Vec::new(),
            tight_comments: Vec::new(),
            commented_header: None,
            is_stated: true,
            reading,
            separator: ',',
            comments: 0,
            titles: 0,
        }
    }

    pub fn parse(
        text: &Text,
        dialect: Dialect,
        separator: Option<char>,
        budget: &Budget,
    ) -> Result<Self> {
        let weight = |byte: u8| match byte {
            b'\n' => 120.0,
            b',' | b';' | b'|' | b'\t' | b' ' => 12.0,
            _ => 1.5,
        };
        budget
            .take(text.content.bytes().map(weight).sum())
            .map_err(|problem| text.error(problem))?;
        // An accent may be stored with its letter or after it, and the name is the same.
        let composed: Option<String> =
            (!text.content.is_ascii()).then(|| text.content.nfc().collect());
        let content = composed.as_ref().unwrap_or(&text.content);
        let declared = declared_separator(content);
        let content = declared.map_or(content.as_str(), |(_, rest)| rest);
        let separator = separator.unwrap_or_else(|| match find_separator(content, dialect) {
            BLANKS => declared.map_or(BLANKS, |(separator, _)| separator),
            found => found,
        });
        let empty = Self::stated(&text.path, None, Vec::new(), text.reading("table"));
        let mut table = Self { is_stated: false, separator, ..empty };
        for line in Splitter::new(content, 1, separator, dialect) {
            match line {
                Line::Row(row) => table.rows.push(row),
                Line::Comment(line, comment) => table.note_comment(line, comment),
                Line::Unclosed(line) => {
                    let problem = "a quote opens here and does not close at the end of a cell; \
                                   close it, and write a quote within a cell twice";
                    return Err(text.line_error(line, problem));
                }
            }
        }
        Ok(table)
    }

    fn note_comment(&mut self, line: usize, comment: &str) {
        let body = comment.trim_start_matches(['#', '%']);
        let as_row = || match Splitter::new(body, line, self.separator, Dialect::Samples).next() {
            Some(Line::Row(row)) => Some(row),
            _ => None,
        };
        self.comments += 1;
        if !comment[1..].starts_with([' ', '\t', '#']) {
            self.tight_comments.extend(as_row());
        }
        if self.rows.is_empty() {
            self.commented_header = as_row();
            self.preamble.push(body.trim().to_owned());
        }
    }

    /// Takes the first row that `is_header` accepts as the header, and drops the title above it.
    pub fn take_header(&mut self, is_header: &dyn Fn(&Row) -> bool) -> Result<bool> {
        if self.is_stated {
            return Ok(self.header.as_ref().is_some_and(is_header));
        }
        let Some(at) = self.rows.iter().take(TITLE_ROWS).position(is_header) else {
            let fits =
                |header: &Row| self.rows.first().is_none_or(|row| row.width() == header.width());
            self.header = self.commented_header.clone().filter(|row| is_header(row) && fits(row));
            return Ok(self.header.is_some());
        };
        let above = &self.rows[..at];
        if let Some(row) = above.iter().find(|row| row.width() > 1 && row.looks_like_data()) {
            let problem = format!("numbers stand above the header on line {}", self.rows[at].line);
            return Err(self.row_error(row, format!("{problem}; move the header to the top")));
        }
        self.drop_titles(at);
        self.header = Some(self.rows.remove(0));
        Ok(true)
    }

    pub fn commented_header(&self) -> Option<&Row> {
        self.commented_header.as_ref()
    }

    /// Moves the first `count` rows to the preamble.
    pub fn drop_titles(&mut self, count: usize) {
        let titles = self.rows.drain(..count);
        self.preamble.extend(titles.map(|row| row.cells().collect::<Vec<_>>().join(" ")));
        self.titles += count;
    }

    /// Gives the header a nameless first column.
    pub fn shift_header(&mut self) {
        if let Some(header) = &mut self.header {
            *header = Row::new(header.line, [""].into_iter().chain(header.cells()));
        }
    }

    /// A column's name, or nothing.
    pub fn title(&self, column: usize) -> &str {
        self.header.as_ref().map_or("", |header| header.cell(column))
    }

    /// The column that the header gives one of these names.
    pub fn titled(&self, names: &[&str]) -> Option<usize> {
        self.header.as_ref()?.find(names)
    }

    pub fn column(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        self.rows.iter().map(move |row| row.cell(column))
    }

    /// The decimal mark that these columns use.
    pub fn decimal(&self, stated: Decimal, columns: &[usize]) -> Decimal {
        let cells = self.rows.iter().flat_map(|row| columns.iter().map(|&column| row.cell(column)));
        stated.settle(cells, self.separator == ';')
    }

    pub fn number(&self, row: &Row, column: usize, decimal: Decimal) -> Result<f64> {
        decimal.parse(row.cell(column)).map_err(|problem| self.cell_error(row, column, problem))
    }

    /// The text of a cell that must be filled.
    pub fn name<'a>(&self, row: &'a Row, column: usize) -> Result<&'a str> {
        match row.cell(column) {
            "" => {
                Err(self.cell_error(row, column, "the cell is empty; fill it in or remove the row"))
            }
            name => Ok(name),
        }
    }

    /// Fails on the first row that does not have `width` cells.
    pub fn require_width(&self, width: usize) -> Result<()> {
        let Some(row) = self.rows.iter().find(|row| row.length() < width || row.width() > width)
        else {
            return Ok(());
        };
        let found = row.width();
        let problem = format!(
            "the row has {found} cells where {width} are expected; look for a missing or extra \
             separator, or an unclosed quote"
        );
        Err(self.cell_error(row, found.min(width), problem))
    }

    /// A reading that says how the text was cut.
    pub fn reading(&self, format: &str) -> Reading {
        let mut reading = self.reading.clone();
        if self.is_stated {
            reading.state(format);
            return reading;
        }
        let separator = match self.separator {
            ',' => "commas".to_owned(),
            ';' => "semicolons".to_owned(),
            '\t' => "tabs".to_owned(),
            BLANKS => "blanks".to_owned(),
            other => format!("`{other}`"),
        };
        let header = if self.header.is_some() { "a header" } else { "no header" };
        reading.facts[0] = format!("{format} with {separator} and {header}");
        reading.skip_some(self.comments, "comment line", "");
        reading.skip_some(self.titles, "title line", "");
        reading
    }

    pub fn error(&self, problem: impl Display) -> Error {
        Error::in_file(&self.path, problem)
    }

    pub fn row_error(&self, row: &Row, problem: impl Display) -> Error {
        self.line_error(row.line, problem)
    }

    pub fn line_error(&self, line: usize, problem: impl Display) -> Error {
        match self.is_stated {
            true => self.error(format!("in row {line}, counting from 0: {problem}")),
            false => Error::on_line(&self.path, line, problem),
        }
    }

    pub fn cell_error(&self, row: &Row, column: usize, problem: impl Display) -> Error {
        let title = excerpt(self.title(column));
        match self.is_stated {
            true if title.is_empty() => self.row_error(row, format!("column {column}: {problem}")),
            true => self.row_error(row, format!("column `{title}`: {problem}")),
            false => Error::in_cell(&self.path, row.line, column, &title, problem),
        }
    }
}
