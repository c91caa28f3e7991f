//! Rows that sum up other rows, as a spreadsheet's `Total` does.
//!
//! A row is left out only if it cannot be a sample: its caption names a sum and its numbers are sums,
//! or its caption stands where no sample has a word and its numbers are means. A class or a place may
//! well be called `average` or `ALL`, so in a column of those such a word proves nothing.

use std::collections::{BTreeMap, BTreeSet};

use super::columns::is_read_as_names;
use super::options::{Options, Task};
use crate::names::{excerpt, listed};
use crate::text::{Decimal, Row, Table};
use crate::{Reading, Result};

const SUMS: [&str; 12] = [
    "total",
    "totals",
    "subtotal",
    "sum",
    "summe",
    "gesamt",
    "totale",
    "totaal",
    "suma",
    "somme",
    "итого",
    "合计",
];
/// These are also the names of classes and places, so only the row's numbers can tell.
const OTHERS: [&str; 8] =
    ["mean", "average", "avg", "all", "overall", "mittelwert", "moyenne", "median"];
/// These are captions only at the foot of a table, since `SD` and `Max` are names too.
const STATISTICS: [&str; 12] = [
    "std", "sd", "stdev", "stddev", "variance", "min", "max", "minimum", "maximum", "count", "var",
    "range",
];

/// A cell that holds a summary's word.
#[derive(Clone, Copy)]
struct Caption {
    column: usize,
    /// Whether it holds nothing else.
    is_bare: bool,
    /// Whether it is no more than a sum's name.
    is_sum: bool,
    /// Whether a sum's name is among its words.
    has_sum: bool,
}

impl Caption {
    fn of(row: &Row) -> Option<Self> {
        let is_short_text = |cell: &str| cell.len() < 40 && cell.contains(char::is_alphabetic);
        let mut cells = row.cells().enumerate().filter(|(_, cell)| is_short_text(cell));
        cells.find_map(|(column, cell)| Self::in_cell(column, &cell.to_lowercase()))
    }

    fn in_cell(column: usize, cell: &str) -> Option<Self> {
        let words = cell.split(|c: char| !c.is_alphanumeric());
        let words: Vec<&str> = words.filter(|word| !["", "grand"].contains(word)).collect();
        let is_bare = words.len() == 1;
        let has = |known: &[&str]| words.iter().any(|word| known.contains(word));
        let is_sum = is_bare && has(&SUMS);
        (has(&SUMS) || has(&OTHERS)).then_some(Self {
            column,
            is_bare,
            is_sum,
            has_sum: has(&SUMS),
        })
    }

    fn of_statistic(row: &Row) -> Option<Self> {
        let is_statistic = STATISTICS.iter().any(|word| row.cell(0).eq_ignore_ascii_case(word));
        is_statistic.then_some(Self { column: 0, is_bare: true, is_sum: false, has_sum: false })
    }
}

/// A row with a caption.
struct Candidate<'a> {
    row: &'a Row,
    caption: Caption,
    /// Whether no other row has this caption.
    is_alone: bool,
    /// How many of its numbers sum up other rows; 0 unless most do.
    agreeing: usize,
    /// Whether only rows with captions follow it.
    is_at_foot: bool,
    /// Whether its caption could be a class, a category or an agent.
    could_be_name: bool,
}

impl Candidate<'_> {
    fn name(&self) -> &str {
        self.row.cell(self.caption.column)
    }

    fn place(&self) -> String {
        format!("`{}` on line {}", excerpt(self.name()), self.row.line)
    }

    /// Whether its caption and its place are those of a statistic below the table.
    fn is_footer(&self) -> bool {
        self.is_at_foot && self.is_alone && self.caption.is_bare && self.caption.column == 0
    }

    fn agreement_with(&self, sums: &Sums, decimal: Decimal) -> usize {
        let telling = sums.telling(self.row, decimal).count();
        let counts = [false, true].map(|means| sums.matches(self.row, decimal, means));
        counts.into_iter().filter(|count| 2 * count > telling).max().unwrap_or(0)
    }

    /// Whether its numbers agree by more than chance. One number may do that.
    fn sums_up(&self) -> bool {
        let one_suffices = self.caption.is_sum || !self.could_be_name;
        self.agreeing > usize::from(!(one_suffices && self.is_alone))
    }
}

/// One column over some rows.
#[derive(Clone, Copy, Default)]
struct Sum {
    total: f64,
    numbers: f64,
    nonzeros: usize,
}

#[derive(Clone)]
struct Sums(Vec<Sum>);

impl Sums {
    fn add(&mut self, row: &Row, decimal: Decimal) {
        for (sum, cell) in self.0.iter_mut().zip(row.cells()) {
            if let Ok(value) = decimal.parse(cell) {
                sum.total += value;
                sum.numbers += 1.0;
                sum.nonzeros += usize::from(value != 0.0);
            }
        }
    }

    /// The row's numbers, each with its column's sum and its spelling. A zero below zeros tells nothing.
    fn telling<'r>(
        &self,
        row: &'r Row,
        decimal: Decimal,
    ) -> impl Iterator<Item = (Sum, f64, &'r str)> {
        let cells = self.0.iter().zip(row.cells());
        let numbers =
            cells.filter_map(move |(&sum, cell)| Some((sum, decimal.parse(cell).ok()?, cell)));
        numbers.filter(|(sum, value, _)| sum.nonzeros > 0 || *value != 0.0)
    }

    /// In how many columns the row holds the sum, or else the mean, to the digits that it shows.
    fn matches(&self, row: &Row, decimal: Decimal, means: bool) -> usize {
        let shows = |&(sum, value, cell): &(Sum, f64, &str)| {
            let digits = cell.rsplit_once(['.', ',']).map_or(0, |(_, fraction)| fraction.len());
            let wanted = if means { sum.total / sum.numbers } else { sum.total };
            let rounding = if digits == 0 {
                0.0
            } else {
                10f64.powi(-(digits as i32)) * if means { 1.0 } else { sum.numbers.sqrt() }
            };
            sum.numbers > 1.0 && (value - wanted).abs() <= rounding + 1e-9 * wanted.abs()
        };
        self.telling(row, decimal).filter(shows).count()
    }
}

fn captions(rows: &[Row]) -> Vec<Option<Caption>> {
    let mut captions: Vec<Option<Caption>> = rows.iter().map(Caption::of).collect();
    for (row, caption) in rows.iter().zip(&mut captions).rev() {
        *caption = caption.or(Caption::of_statistic(row));
        if caption.is_none() {
            break;
        }
    }
    captions
}

/// The rows with captions, each compared with the rows since the last one and with all.
fn candidates<'t>(table: &'t Table, options: &Options, task: Task) -> Vec<Candidate<'t>> {
    let captions = captions(&table.rows);
    if captions.iter().all(Option::is_none) {
        return Vec::new();
    }
    let width = table.rows.iter().map(Row::width).max().unwrap_or(0);
    let decimal = table.decimal(options.decimal, &(0..width).collect::<Vec<_>>());
    let empty = Sums(vec![Sum::default(); width]);
    let mut all = empty.clone();
    let mut uses: BTreeMap<&str, usize> = BTreeMap::new();
    for (row, caption) in table.rows.iter().zip(&captions) {
        match caption {
            Some(caption) => *uses.entry(row.cell(caption.column)).or_default() += 1,
            None => all.add(row, decimal),
        }
    }
    let last_sample = captions.iter().rposition(Option::is_none);
    let mut group = empty.clone();
    let mut found = Vec::new();
    let mut holds_names = BTreeMap::new();
    for (at, row) in table.rows.iter().enumerate() {
        let Some(caption) = captions[at] else {
            group.add(row, decimal);
            continue;
        };
        let is_alone = uses[row.cell(caption.column)] == 1;
        let is_at_foot = last_sample.is_some_and(|last| at > last);
        let could_be_name = *holds_names
            .entry(caption.column)
            .or_insert_with(|| is_read_as_names(table, width, caption.column, options, task));
        let mut candidate =
            Candidate { row, caption, is_alone, is_at_foot, could_be_name, agreeing: 0 };
        candidate.agreeing =
            candidate.agreement_with(&group, decimal).max(candidate.agreement_with(&all, decimal));
        found.push(candidate);
        group = empty.clone();
    }
    found
}

/// Takes out the rows that cannot be samples, and the statistics beside them at the foot of the table.
pub(super) fn remove(
    table: &mut Table,
    options: &Options,
    task: Task,
    reading: &mut Reading,
) -> Result<()> {
    let candidates = candidates(table, options, task);
    // One sample with a caption shows that the caption is a name.
    let names: BTreeSet<&str> =
        candidates.iter().filter(|candidate| !candidate.sums_up()).map(Candidate::name).collect();
    let is_summary = |candidate: &Candidate<'_>| {
        let is_apart = !candidate.could_be_name
            && candidate.caption.is_bare
            && (candidate.is_at_foot || !candidate.is_alone);
        !names.contains(candidate.name()) && (candidate.caption.has_sum || is_apart)
    };
    let has_footer =
        candidates.iter().any(|candidate| candidate.is_at_foot && is_summary(candidate));
    let mut summaries = Vec::new();
    for candidate in &candidates {
        let may_be_mean = candidate.is_alone && candidate.sums_up();
        if is_summary(candidate) || (has_footer && candidate.is_footer()) {
            summaries.push(candidate);
        } else if may_be_mean && candidate.is_at_foot {
            let problem = format!(
                "`{}` may be a sample, or sum up the rows above; remove the row, or if it is a sample, move it up",
                excerpt(candidate.name())
            );
            return Err(table.cell_error(candidate.row, candidate.caption.column, problem));
        } else if candidate.caption.is_sum && candidate.is_alone {
            let problem = format!(
                "`{}` marks a total, which is no sample; remove the row, or if it is one, call it something else",
                candidate.name()
            );
            return Err(table.cell_error(candidate.row, candidate.caption.column, problem));
        } else if may_be_mean || candidate.is_footer() {
            reading.warn(format_args!(
                "{} is read as a sample; if it sums up the others, remove it",
                candidate.place()
            ));
        }
    }
    if summaries.is_empty() {
        return Ok(());
    }
    let places = listed(summaries.iter().map(|summary| summary.place()), 4);
    reading.skip_some(summaries.len(), "row", "of totals");
    reading.warn(format_args!("a total of other rows is no sample, and is left out: {places}"));
    let lines: Vec<usize> = summaries.iter().map(|summary| summary.row.line).collect();
    table.rows.retain(|row| lines.binary_search(&row.line).is_err());
    Ok(())
}

/// Warns of a last row that has no caption, but holds the sums of all the rows above.
pub(super) fn warn_of_bare(
    table: &Table,
    features: &[usize],
    decimal: Decimal,
    reading: &mut Reading,
) {
    let [above @ .., last] = &table.rows[..] else { return };
    let is_sum = |&column: &usize| {
        let values = above.iter().filter_map(|row| decimal.parse(row.cell(column)).ok());
        let sum: f64 = values.clone().sum();
        let near = |value: f64| (value - sum).abs() <= 1e-4 * sum.abs();
        decimal.parse(last.cell(column)).is_ok_and(near)
            && values.filter(|&value| value != 0.0).count() > 2
    };
    if features.iter().all(is_sum) {
        reading.warn(format_args!(
            "line {} holds the sum of each feature over the rows above, and is read as a sample; if it is a total, remove it or set rows = {}",
            last.line,
            above.len()
        ));
    }
}
