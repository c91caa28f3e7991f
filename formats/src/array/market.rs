//! Matrix Market: a banner, a line of sizes, and then entries whose indices count from 1.

use crate::matrix::Entry;
use crate::text::{Decimal, Text, whole};
use crate::{Budget, Matrix, Result};

pub(crate) struct Market {
    /// With both triangles, where the file stores one.
    pub matrix: Matrix,
    pub symmetric: bool,
}

/// The words of the banner after `MatrixMarket`. Some collections write it with a single `%`.
fn banner(text: &Text) -> Option<Vec<String>> {
    let mut lines = text.content.lines().map(str::trim).take(20);
    let line = lines.find(|line| line.starts_with('%'))?.to_lowercase();
    let words = line.trim_start_matches(['%', ' ']).strip_prefix("matrixmarket")?;
    Some(cells(words).map(str::to_owned).collect())
}

fn cells(line: &str) -> impl Iterator<Item = &str> {
    let comma = !line.trim().contains([' ', '\t', ';']);
    let separates = move |c: char| c.is_whitespace() || c == ';' || (comma && c == ',');
    line.split(separates).filter(|cell| !cell.is_empty())
}

pub(crate) fn recognises(text: &Text) -> bool {
    banner(text).is_some()
}

pub(crate) fn read(text: &Text, budget: &Budget) -> Result<Market> {
    let banner = banner(text).unwrap_or_default();
    let word = |place: usize| banner.get(place).map_or("", String::as_str);
    let known = word(0) == "matrix"
        && ["coordinate", "array"].contains(&word(1))
        && ["real", "double", "integer", "unsigned-integer", "pattern"].contains(&word(2))
        && ["general", "symmetric", "hermitian", "skew-symmetric"].contains(&word(3));
    if !known {
        return Err(text.error(
            "its banner is not that of a real matrix; start it as in %%MatrixMarket matrix coordinate real general",
        ));
    }
    let listed = word(1) == "coordinate";
    let mirror = [("symmetric", 1.0), ("hermitian", 1.0), ("skew-symmetric", -1.0)]
        .iter()
        .find(|kind| kind.0 == word(3));
    let mirror = mirror.map(|kind| kind.1);

    let after_banner = text.lines().skip_while(|(_, line)| !line.trim_start().starts_with('%'));
    let mut lines = after_banner
        .filter(|(_, line)| cells(line).next().is_some_and(|cell| !cell.starts_with('%')));
    let (at, sizes) = lines.next().unwrap_or((1, ""));
    let sizes: Option<Vec<u32>> = cells(sizes).map(|cell| cell.parse().ok()).collect();
    let (rows, columns, stated) = match sizes.as_deref() {
        Some(&[rows, columns, count]) if listed => (rows, columns, u64::from(count)),
        Some(&[rows, columns]) if !listed => (rows, columns, array_length(rows, columns, mirror)),
        _ => {
            return Err(text.line_error(at, "this is not the line of sizes; save the matrix again"));
        }
    };
    let found = lines.clone().count();
    if found as u64 != stated {
        let problem = format!("{stated} entries are announced, and {found} follow");
        return Err(text.line_error(at, format!("{problem}; copy the file again, or correct it")));
    }

    let first_row = |column: u32| mirror.map_or(0, |sign| column + u32::from(sign < 0.0));
    let mut places = (0..columns).flat_map(|j| (first_row(j)..rows).map(move |i| (i, j)));
    let values = lines.clone().filter_map(|(_, line)| cells(line).last());
    let decimal = Decimal::Auto.settle(values, false);
    let mut entries: Vec<Entry> =
        budget.vector(2 * found).map_err(|problem| text.error(problem))?;
    for (at, line) in lines {
        let fail = |problem: String| text.line_error(at, problem);
        let mut words = cells(line);
        let mut index = |size: u32| {
            let index = words.next().and_then(whole).filter(|i| (1..=i64::from(size)).contains(i));
            let problem =
                || format!("an index is not from 1 to {size}; Matrix Market counts from 1");
            index.map(|index| index as u32 - 1).ok_or_else(|| fail(problem()))
        };
        let (row, column) = match listed {
            true => (index(rows)?, index(columns)?),
            false => places.next().unwrap_or_default(),
        };
        let value = match word(2) {
            "pattern" => 1.0,
            _ => decimal.parse(words.next().unwrap_or_default()).map_err(fail)?,
        };
        if words.next().is_some() && word(2) != "pattern" {
            return Err(fail("the entry has a cell too many; remove it".into()));
        }
        entries.push((row, column, value));
        entries.extend(mirror.filter(|_| row != column).map(|sign| (column, row, sign * value)));
    }
    let mut matrix = Matrix::from_entries(rows as usize, columns as usize, entries, budget);
    if !listed {
        matrix = matrix.and_then(|matrix| matrix.into_dense(budget));
    }
    Ok(Market {
        matrix: matrix.map_err(|problem| text.error(problem))?,
        symmetric: mirror.is_some(),
    })
}

/// The values that the `array` form stores: all, or a lower triangle.
fn array_length(rows: u32, columns: u32, mirror: Option<f64>) -> u64 {
    let rows = u64::from(rows);
    match mirror {
        None => rows * u64::from(columns),
        Some(sign) => rows * (rows + 1) / 2 - if sign < 0.0 { rows } else { 0 },
    }
}
