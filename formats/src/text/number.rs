//! Numbers with a decimal point or a decimal comma.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::names::excerpt;

/// The decimal mark of a table.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Decimal {
    /// Told from the file; a number that could be read in two ways is an error.
    #[default]
    Auto,
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

/// Whether the cell is a number under either decimal mark.
pub fn looks_numeric(cell: &str) -> bool {
    Decimal::Point.parse(cell).is_ok() || Decimal::Comma.parse(cell).is_ok()
}

/// Whether the cell holds one of the usual marks for a number that is missing.
pub(crate) fn is_missing(cell: &str) -> bool {
    const MARKS: [&str; 12] =
        ["", "?", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", ".", "-", "--"];
    MARKS.iter().any(|mark| cell.eq_ignore_ascii_case(mark))
}

/// 1 for `true` and 0 for `false`, in any letter case.
pub(crate) fn truth(cell: &str) -> Option<f64> {
    ["false", "true"].iter().position(|word| cell.eq_ignore_ascii_case(word)).map(|bit| bit as f64)
}

/// A whole number, as pandas and NumPy may write it: `3`, `3.0`, `3.000e+00`.
pub(crate) fn whole(cell: &str) -> Option<i64> {
    let spelt = || {
        let number: f64 = cell.replace(',', ".").parse().ok()?;
        (number.fract() == 0.0 && number.abs() < 9e15).then_some(number as i64)
    };
    cell.parse().ok().or_else(spelt)
}

/// Whether `mark` could be separating thousands in this whole number.
fn grouped(cell: &str, mark: char) -> bool {
    let mut groups = cell.trim_start_matches(['-', '+', '−']).split(mark);
    let digits = |group: &str| group.bytes().all(|b| b.is_ascii_digit());
    let first = groups.next().unwrap_or_default();
    (1..=3).contains(&first.len())
        && digits(first)
        && !first.starts_with('0')
        && groups.all(|group| group.len() == 3 && digits(group))
}

impl Decimal {
    /// Settles `Auto` on `Comma` where the cells leave no doubt. If it stays `Auto`, commas are
    /// refused. Spreadsheets separate with semicolons because the comma is their decimal mark.
    pub fn settle<'a>(self, cells: impl Iterator<Item = &'a str>, semicolons: bool) -> Self {
        if self != Self::Auto {
            return self;
        }
        let mut comma = false;
        for cell in cells {
            if cell.contains('.') && looks_numeric(cell) {
                return Self::Auto;
            }
            comma = comma
                || (cell.contains(',')
                    && (semicolons || !grouped(cell, ','))
                    && looks_numeric(cell));
        }
        if comma { Self::Comma } else { Self::Auto }
    }

    /// The finite number in `cell`, or what is wrong with it and how to fix that.
    pub fn parse(self, cell: &str) -> Result<f64, String> {
        let direct =
            if self == Self::Comma && cell.contains('.') { None } else { cell.parse().ok() };
        match direct.or_else(|| self.respell(cell)?.parse::<f64>().ok()) {
            Some(value) if value.is_finite() => Ok(value),
            Some(_) => Err(format!(
                "`{}` is not a finite number; correct it or remove the row",
                excerpt(cell)
            )),
            None if cell.is_empty() => {
                Err("the cell is empty; fill it in or remove the row".into())
            }
            None if self == Self::Auto && cell.contains(',') && looks_numeric(cell) => {
                Err(format!(
                    "the comma in `{}` may be a decimal mark or separate thousands; write the number \
                 with a point alone, or for a data file set decimal = \"comma\" or \"point\"",
                    excerpt(cell)
                ))
            }
            None => {
                Err(format!("`{}` is not a number; correct it or remove the row", excerpt(cell)))
            }
        }
    }

    fn respell(self, cell: &str) -> Option<String> {
        let mut cell = cell.replace('−', "-").replace(['\u{a0}', '\u{202f}'], " ");
        if cell
            .split(['.', ','])
            .next()
            .is_some_and(|whole| whole.contains(' ') && grouped(whole, ' '))
        {
            cell.retain(|c| c != ' ');
        }
        let (mark, separator) = match self {
            Self::Auto => return Some(cell),
            Self::Point => ('.', ','),
            Self::Comma => (',', '.'),
        };
        let (whole, fraction) = cell.split_once(mark).unwrap_or((&cell, ""));
        if fraction.contains(separator) || (whole.contains(separator) && !grouped(whole, separator))
        {
            return None;
        }
        let point = if cell.contains(mark) { "." } else { "" };
        Some(format!("{}{point}{fraction}", whole.replace(separator, "")))
    }
}

#[cfg(test)]
mod tests {
    use super::Decimal::{self, Auto, Comma, Point};

    fn settle(cells: &[&str], semicolons: bool) -> Decimal {
        Auto.settle(cells.iter().copied(), semicolons)
    }

    #[test]
    fn a_comma_is_decimal_only_where_the_file_shows_it() {
        assert_eq!(settle(&["1,234", "0,5"], false), Comma);
        assert_eq!(settle(&["1,234", "7"], true), Comma);
        assert_eq!(settle(&["1,234", "7"], false), Auto);
        assert_eq!(settle(&["0,5", "1.5"], true), Auto);
        assert!(Auto.parse("1,234").unwrap_err().contains("decimal ="));
    }

    #[test]
    fn a_stated_mark_reads_grouped_digits_and_nothing_looser() {
        assert_eq!(Point.parse("-1,234.5"), Ok(-1234.5));
        assert_eq!(Comma.parse("−1.234,5"), Ok(-1234.5));
        assert_eq!(Comma.parse("1,5E-3"), Ok(0.0015));
        assert_eq!(Auto.parse("1\u{a0}234.5"), Ok(1234.5));
        assert!(Comma.parse("1.5").is_err() && Point.parse("1,5").is_err());
        assert!(Auto.parse("NaN").is_err() && Auto.parse("1e999").is_err());
    }
}
