//! The scenario as a results folder keeps it.

use std::path::{Path, PathBuf};

use dinosim_reports::store::INPUTS;
use toml::{Table, Value};

use super::keys::{self, Override};
use super::setting::{Setting, take_settings};
use super::source::Source;
use super::study::Study;
use super::sweep::{Sweep, written};
use super::writing::write;
use crate::error::{Error, Result};

fn absolute(path: &Path) -> PathBuf {
    path.canonicalize().or_else(|_| std::path::absolute(path)).unwrap_or_else(|_| path.to_owned())
}

impl Study {
    /// The scenario with most defaults filled in and its paths absolute, so that it runs from anywhere.
    pub fn stored_text(&self, out: &Path) -> Result<String> {
        // A default that differs between cases follows from a swept key, and must stay unsaid.
        let mut filled = self.cases[0].table();
        self.cases[1..].iter().for_each(|case| keep_common(&mut filled, &case.table()));
        // Written out, these two would no longer follow a change of `name` or of the scenario's `init`.
        let given = Value::from(self.keys_of(0, &mut Vec::new())?);
        let algorithms =
            filled.get_mut("algorithm").and_then(Value::as_array_mut).into_iter().flatten();
        for (index, algorithm) in algorithms.filter_map(Value::as_table_mut).enumerate() {
            algorithm.retain(|key, _| {
                !["label", "init"].contains(&key) || given["algorithm"][index].get(key).is_some()
            });
        }
        if self.cases.len() > 1 || !self.settings.is_empty() {
            add_missing(&mut filled, given);
        }
        // A filled-in key can draw a swept key to itself, so the result is read back first.
        let text = write(&with_settings(filled.clone(), &self.settings), &written(&self.sweep));
        let source = Source { text, ..self.source.clone() };
        let faithful = |again: Self| {
            again
                .cases
                .iter()
                .map(|case| case.table())
                .eq(self.cases.iter().map(|case| case.table()))
        };
        let keys = if Self::expand(source, &[], &self.registry).is_ok_and(faithful) {
            filled
        } else {
            self.base.clone().into()
        };

        Ok(self.text_in(out, keys, self.sweep.clone(), self.settings.clone()))
    }

    /// The keys as they were given, with these changes and without the swept keys that are `fixed`,
    /// as a file in `out`.
    pub fn changed_text(
        &self,
        out: &Path,
        changes: &[Override],
        is_fixed: impl Fn(&str) -> bool,
    ) -> Result<String> {
        let mut table = self.base.clone();
        for change in changes {
            keys::set(&mut table, &change.key, &change.value, &self.registry)
                .map_err(Error::input)?;
        }
        let settings = take_settings(&mut table).map_err(Error::input)?;
        let sweep = self.sweep.iter().filter(|(key, _)| !is_fixed(key)).cloned().collect();
        Ok(self.text_in(out, table.into(), sweep, settings))
    }

    /// The changes that give some cases these changes of their own, each case standing for all that
    /// differ from it only in swept keys that are `fixed`. One case needs no `setting`.
    pub fn changes_by_case(
        &self,
        by_case: Vec<(usize, Vec<Override>)>,
        is_fixed: impl Fn(&str) -> bool,
    ) -> Vec<Override> {
        if self.settings.is_empty() && self.sweep.iter().all(|(key, _)| is_fixed(key)) {
            return by_case.into_iter().flat_map(|(_, changes)| changes).collect();
        }
        let mut settings = self.settings.clone();
        for (cell, changes) in by_case {
            let swept = self.values_of(cell).into_iter().filter(|(key, _)| !is_fixed(key));
            let condition: Table = swept.map(|(key, swept)| (key.clone(), swept.name())).collect();
            let earlier = settings.extract_if(.., |setting| setting.condition == condition);
            let mut all: Table = earlier.flat_map(|setting| setting.changes).collect();
            all.extend(changes.into_iter().map(|change| (change.key, change.value)));
            settings.push(Setting { condition, changes: all });
        }
        vec![Override::new(
            "setting",
            Value::Array(settings.iter().map(Setting::written).collect()),
        )]
    }

    /// These keys as a file in the folder `out`. Only the inputs that lie there keep relative paths.
    fn text_in(
        &self,
        out: &Path,
        mut keys: Value,
        mut sweep: Sweep,
        mut settings: Vec<Setting>,
    ) -> String {
        let out = absolute(out);
        let mut resolve = |_: &str, path: PathBuf, leaf: &mut Value| {
            let path = self.kept_copy(&path).map_or_else(|| absolute(&path), |copy| out.join(copy));
            let own = path.strip_prefix(&out).ok().filter(|rest| rest.starts_with(INPUTS));
            *leaf = own.unwrap_or(&path).display().to_string().into();
        };
        self.visit_paths(&mut keys, "", &mut resolve);
        for (key, values) in &mut sweep {
            values
                .iter_mut()
                .for_each(|swept| self.visit_paths(&mut swept.value, key, &mut resolve));
        }
        for setting in &mut settings {
            for (key, value) in setting.condition.iter_mut().chain(&mut setting.changes) {
                self.visit_paths(value, key, &mut resolve);
            }
        }
        write(&with_settings(keys, &settings), &written(&sweep))
    }
}

fn with_settings(mut keys: Value, settings: &[Setting]) -> Value {
    if let Some(table) = keys.as_table_mut().filter(|_| !settings.is_empty()) {
        table.insert(
            "setting".into(),
            Value::Array(settings.iter().map(Setting::written).collect()),
        );
    }
    keys
}

fn keep_common(value: &mut Value, other: &Value) {
    match (value, other) {
        (Value::Table(table), Value::Table(other)) => table.retain(|key, inner| {
            let nested =
                |other: &&Value| other.same_type(inner) && (inner.is_table() || key == "algorithm");
            other.get(key).filter(nested).map(|other| keep_common(inner, other)).is_some()
                || other.get(key) == Some(inner)
        }),
        (Value::Array(items), Value::Array(others)) => {
            items.iter_mut().zip(others).for_each(|(item, other)| keep_common(item, other))
        }
        _ => {}
    }
}

fn add_missing(value: &mut Value, given: Value) {
    match (value, given) {
        (Value::Table(table), Value::Table(given)) => {
            for (key, inner) in given {
                match table.get_mut(&key) {
                    Some(present) => add_missing(present, inner),
                    None => drop(table.insert(key, inner)),
                }
            }
        }
        (Value::Array(items), Value::Array(given)) => {
            items.iter_mut().zip(given).for_each(|(item, given)| add_missing(item, given))
        }
        _ => {}
    }
}
