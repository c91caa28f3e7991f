//! Names of nodes and classes: their order, and how messages show them.

use std::cmp::Ordering;

/// Orders names as people number them: 2 before 10, and `node2` before `node10`.
pub fn natural_order(a: &str, b: &str) -> Ordering {
    fn key(name: &str) -> (&str, usize, &str) {
        let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
        let digits = name[stem.len()..].trim_start_matches('0');
        (stem, digits.len(), digits)
    }
    key(a).cmp(&key(b)).then_with(|| a.cmp(b))
}

/// The distinct names in natural order. A name's place is its agent or class number.
pub fn distinct_names<'a>(names: impl IntoIterator<Item = &'a str>) -> Vec<String> {
    sort_distinct(&mut names.into_iter())
}

/// Not generic, so that its two sorts are compiled once.
fn sort_distinct(names: &mut dyn Iterator<Item = &str>) -> Vec<String> {
    let unique: std::collections::BTreeSet<&str> = names.collect();
    let mut sorted: Vec<String> = unique.into_iter().map(str::to_owned).collect();
    sorted.sort_by(|a, b| natural_order(a, b));
    sorted
}

/// The place of `name` in a list from [`distinct_names`].
pub fn place_of(names: &[String], name: &str) -> Option<usize> {
    names.binary_search_by(|other| natural_order(other, name)).ok()
}

/// A cell as it may be quoted in a message: short, and on one line.
pub fn excerpt(cell: &str) -> String {
    let mut shown: String =
        cell.chars().take(40).map(|c| if c.is_control() { ' ' } else { c }).collect();
    if cell.chars().count() > 40 {
        shown.push('…');
    }
    shown
}

/// The first `most` names, as a list for a message.
pub fn listed(names: impl IntoIterator<Item = impl AsRef<str>>, most: usize) -> String {
    let mut names = names.into_iter();
    let mut shown: Vec<String> =
        names.by_ref().take(most).map(|name| excerpt(name.as_ref())).collect();
    shown.extend(names.next().map(|_| "…".to_owned()));
    shown.join(", ")
}
