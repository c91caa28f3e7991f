//! What serde says of a key's value, in the words of a scenario.

use crate::spelling::advice;

/// serde's names for what it found, and ours.
const FOUND: [(&str, &str); 8] = [
    ("floating point ", ""),
    ("integer ", ""),
    ("boolean ", ""),
    ("string ", "the text "),
    ("character ", "the text "),
    ("sequence", "a list"),
    ("map", "a table"),
    ("null", "empty"),
];

/// Words in serde's account of what it expected, and ours. The first that occurs counts.
const WANTED: [(&str, &str); 18] = [
    ("variant i", "the name of a kind in quotes, as `dinosim list` shows them"),
    ("tagged enum", "a table in { } with a `kind`"),
    ("string o", "one of its names, in quotes"),
    ("single key", "one of its names, in quotes"),
    ("element", "a table in { }"),
    ("struct ", "a table in { }"),
    ("enum ", "one of its names, in quotes"),
    ("a map", "a table in { }"),
    ("a sequence", "a list in [ ]"),
    ("length 2", "a list of two, in [ ]"),
    ("path string", "a path in quotes"),
    ("a string", "a text in quotes"),
    ("a boolean", "true or false"),
    ("f64", "a number"),
    ("i64", "a whole number"),
    ("u64", "a whole number, 0 or more"),
    ("usize", "a whole number, 0 or more"),
    ("u32", "a whole number from 0 to 4294967295"),
];

/// Why a value was refused.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Complaint<'a> {
    UnknownKey { word: &'a str, choices: Vec<&'a str> },
    UnknownName { word: &'a str, choices: Vec<&'a str> },
    MissingKey(&'a str),
    Misfit { found: String, wanted: &'a str },
}

impl<'a> Complaint<'a> {
    pub fn of(message: &'a str) -> Self {
        let mut quoted = message.split('`').skip(1).step_by(2);
        let word = quoted.next().unwrap_or_default();
        if message.starts_with("unknown field") {
            return Self::UnknownKey { word, choices: quoted.collect() };
        } else if message.starts_with("unknown variant") {
            return Self::UnknownName { word, choices: quoted.collect() };
        } else if message.starts_with("missing field") {
            return Self::MissingKey(word);
        }
        let (found, wanted) = message.rsplit_once("expected ").unwrap_or(("", "element"));
        let found =
            found.split_once(": ").map_or("", |(_, found)| found.trim_end_matches([',', ' ']));
        let known = FOUND
            .iter()
            .find_map(|(theirs, ours)| Some(format!("{ours}{}", found.strip_prefix(theirs)?)));
        Self::Misfit {
            found: known.unwrap_or_else(|| "not of the form that it takes".into()),
            wanted: WANTED
                .iter()
                .find(|(theirs, _)| wanted.contains(theirs))
                .map_or(wanted.trim(), |pair| pair.1),
        }
    }

    /// The problem with the value of `key`, and its fix.
    pub fn about(&self, key: &str) -> (String, String) {
        match self {
            Self::UnknownKey { word, choices } => {
                (format!("unknown key `{word}`"), advice(word, choices.iter().copied()))
            }
            Self::UnknownName { word, choices } => {
                (format!("`{word}` is no value of `{key}`"), advice(word, choices.iter().copied()))
            }
            Self::MissingKey(word) => {
                let place = if key.is_empty() { "the scenario".into() } else { format!("`{key}`") };
                (
                    format!("{place} lacks the key `{word}`"),
                    "add it; `dinosim list` shows the keys of each kind".into(),
                )
            }
            Self::Misfit { found, wanted } => {
                (format!("`{key}` is {found}"), format!("give {wanted}"))
            }
        }
    }
}
