//! Samples in LIBSVM's format: `label index:value index:value …`, where a missing index is a zero.

use super::options::{MISSING_FIX, Options, Task};
use super::records::{Meaning, Records, Targets, charge_rows};
use crate::names::excerpt;
use crate::text::{Decimal, Text, is_missing, looks_numeric};
use crate::{Budget, Cells, Error, Matrix, Result, Sparse};

fn rows(text: &Text) -> impl Iterator<Item = (usize, &str)> + Clone {
    let bare =
        text.lines().map(|(line, row)| (line, row.split('#').next().unwrap_or_default().trim()));
    bare.filter(|(_, row)| !row.is_empty())
}

/// The words of a row with their places, without a ranking's query.
fn words(row: &str) -> impl Iterator<Item = (usize, &str)> {
    row.split_whitespace().enumerate().filter(|(_, word)| !word.starts_with("qid:"))
}

fn is_pair(word: &str) -> bool {
    let parts = word.split_once(':');
    parts.is_some_and(|(index, value)| {
        index.parse::<u64>().is_ok() && (looks_numeric(value) || is_missing(value))
    })
}

fn has_pairs(row: &str) -> bool {
    let is_label = |word: &str| !word.contains([',', ';']) || word.split(',').all(looks_numeric);
    let mut words = words(row).map(|(_, word)| word);
    match (words.next(), words.next()) {
        (Some(label), Some(second)) => {
            is_label(label) && is_pair(second) && words.take(3).all(is_pair)
        }
        (Some(only), None) => is_pair(only),
        _ => false,
    }
}

/// A row that is a label alone has no vote, since any number of those may come first.
pub(super) fn recognises(text: &Text) -> bool {
    let votes = rows(text).filter(|(_, row)| row.contains([' ', '\t', ',', ';'])).take(20);
    let votes: Vec<bool> = votes.map(|(_, row)| has_pairs(row)).collect();
    !votes.is_empty() && 2 * votes.iter().filter(|&&vote| vote).count() >= votes.len()
}

pub(super) fn read(text: &Text, options: &Options, task: Task, budget: &Budget) -> Result<Records> {
    let keys = ["target", "features", "ignore", "agent_column", "categorical", "delimiter"];
    if let Some(key) = options.any_of(&keys) {
        return Err(text
            .error(format!("a LIBSVM file has no columns to name; remove `{key}`"))
            .at_key(key));
    }
    let word_labels = rows(text)
        .find(|(_, row)| has_pairs(row))
        .is_some_and(|(_, row)| !row.starts_with(|c: char| !c.is_alphabetic()));
    let is_title = |row: &str| {
        let lone_label = word_labels && words(row).count() == 1;
        row.starts_with(char::is_alphabetic) && !has_pairs(row) && !lone_label
    };
    let titles = rows(text).take_while(|(_, row)| is_title(row)).count();
    let samples = rows(text).skip(titles);
    let values = samples
        .clone()
        .flat_map(|(_, row)| words(row))
        .filter_map(|(_, word)| Some(word.split_once(':')?.1));
    let decimal = options.decimal.settle(values, false);
    // A comma in a label is a decimal mark only in a regression whose values have such marks.
    let comma_targets = task == Task::Regression && decimal == Decimal::Comma;
    let count = samples.clone().count();
    let stored = text.content.bytes().filter(|&byte| byte == b':').count();
    let too_large = |problem| text.error(problem);
    charge_rows(count, task, budget).map_err(too_large)?;
    let mut sparse = Sparse::with_capacity(count, stored, budget).map_err(too_large)?;
    let number = |word: &str| match is_missing(word) && !word.is_empty() {
        true if options.tolerates_missing() => Ok(f64::NAN),
        true => Err(format!("`{word}` marks a missing value; {MISSING_FIX}")),
        false => decimal.parse(word),
    };

    let mut numbers = Vec::new();
    let mut labels = Vec::new();
    let mut entries: Vec<(u32, f64, usize)> = Vec::new();
    for (line, row) in samples {
        entries.clear();
        for (column, word) in words(row) {
            let fail = |problem: String| Error::in_cell(&text.path, line, column, "", problem);
            if column > 0 {
                let pair = word
                    .split_once(':')
                    .and_then(|(index, value)| Some((index.parse::<u32>().ok()?, value)));
                let malformed =
                    || format!("`{}` is not of the form index:value; correct it", excerpt(word));
                let (index, value) = pair.ok_or_else(|| fail(malformed()))?;
                entries.push((index, number(value).map_err(fail)?, column));
            } else if word.contains(':') {
                return Err(fail(
                    "the row has no label, as in a multi-label file; give each row exactly one"
                        .into(),
                ));
            } else if word.contains(',')
                && !(comma_targets && looks_numeric(word))
                && !is_whole_with_comma(word, decimal)
            {
                return Err(fail(format!(
                    "`{}` lists several labels, and multi-label data cannot be used; keep one label a row. For a decimal comma, set decimal = \"comma\"",
                    excerpt(word)
                )));
            } else if task == Task::Regression {
                numbers.push(number(word).map_err(fail)?);
            } else if ["?", "nan", "na"].contains(&word.to_lowercase().as_str()) {
                labels.push(number(word).map(|_| String::new()).map_err(fail)?);
            } else {
                labels.push(word.to_owned());
            }
        }
        if numbers.len() + labels.len() < sparse.starts.len() {
            return Err(text.line_error(line, "the row has no label; put one first"));
        }
        entries.sort_by_key(|entry| entry.0);
        if let Some(twice) = entries.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            let problem = format!("index {} stands twice in the row; keep one", twice[1].0);
            return Err(Error::in_cell(&text.path, line, twice[1].2, "", problem));
        }
        sparse.push_row(entries.iter().map(|entry| (entry.0, entry.1)));
    }
    // LIBSVM counts from 1 and scikit-learn from 0; a file that uses index 0 is of the second kind.
    let (Some(&least), Some(&most)) = (sparse.columns.iter().min(), sparse.columns.iter().max())
    else {
        return Err(text.error("there is no index:value pair; name another file or format"));
    };
    let first = least.min(1);
    sparse.columns.iter_mut().for_each(|column| *column -= first);
    let features =
        Matrix { rows: count, columns: (most - first) as usize + 1, cells: Cells::Sparse(sparse) };
    let targets =
        if task == Task::Regression { Targets::Numbers(numbers) } else { Targets::Labels(labels) };
    let mut reading = text.reading(format_args!("LIBSVM with indices from {first}"));
    reading.skip_some(titles, "title line", "");
    Ok(Records {
        meaning: Meaning::Indices(first as usize),
        ..Records::new(features, targets, reading)
    })
}

/// A class such as `1,0` in a file that has decimal commas throughout.
fn is_whole_with_comma(word: &str, decimal: Decimal) -> bool {
    let zeros = |(_, fraction): (&str, &str)| fraction.bytes().all(|digit| digit == b'0');
    decimal == Decimal::Comma && word.split_once(',').is_some_and(zeros)
}
