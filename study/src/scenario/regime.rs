//! An algorithm's `set`: the horizon, network, timing and stop that it has in place of the scenario's.

use std::collections::BTreeMap;
use std::path::Path;

use dinosim_core::spec::{Checked, Invalid, Timing, under};
use serde_json::Map;
use toml::{Table, Value};

use super::keys::{self, DEFAULT, Origin, is_of_regime, is_within, visit_leaves};
use super::registry::Registry;
use super::sweep::Swept;

pub type Set = BTreeMap<String, serde_json::Value>;

/// Changes a scenario's keys to those of the algorithm at this place, and notes their `origins`.
pub fn apply(
    scenario: &mut Table,
    algorithm: usize,
    set: &Set,
    registry: &Registry,
    origins: &mut Vec<(String, Origin)>,
) -> Checked {
    let place = format!("algorithm.{algorithm}.set");
    let paths = under(&place, change_keys(scenario, set, registry))?;
    origins.extend(paths.into_iter().map(|path| (path, Origin::Table(place.clone()))));
    Ok(())
}

/// Returns the paths that it has changed.
fn change_keys(scenario: &mut Table, set: &Set, registry: &Registry) -> Checked<Vec<String>> {
    let mut paths = Vec::new();
    for (key, value) in set {
        if !is_of_regime(key) {
            let problem = format!(
                "`set` cannot change `{key}`, since all algorithms meet the same agents, data and trials"
            );
            let fix = "it takes `rounds`, and keys of [timing], [stop] and [network] but `agents`; write the algorithm's own keys beside `set`";
            return Err(Invalid::new(key, problem, fix));
        }
        let refuse = |problem: String| Invalid::new(key, problem, "");
        let value = Value::try_from(value).map_err(|cause| refuse(cause.to_string()))?;
        if value.as_str() == Some(DEFAULT) {
            remove(scenario, key).ok_or_else(|| {
                refuse(format!("the scenario has no table from which `{key}` could be taken away"))
            })?;
            paths.push(key.clone());
        } else {
            paths.extend(keys::set(scenario, key, &value, registry).map_err(refuse)?);
        }
    }
    for key in foreign_keys(set) {
        remove(scenario, &key);
    }
    Ok(paths)
}

/// `None` if the key's own table is no table.
fn remove(scenario: &mut Table, key: &str) -> Option<()> {
    let mut parts: Vec<&str> = key.split('.').collect();
    let last = parts.pop()?;
    let mut table = scenario;
    for part in parts {
        let Some(inner) = table.get_mut(part) else { return Some(()) };
        table = inner.as_table_mut()?;
    }
    table.remove(last);
    Some(())
}

/// The scenario's keys of timing that do not apply under the kind that the `set` chooses.
fn foreign_keys(set: &Set) -> Vec<String> {
    let kind = set.get("timing.kind").and_then(|kind| serde_json::from_value(kind.clone()).ok());
    let keys = kind.map_or(&[][..], dinosim_core::spec::TimingKind::foreign_keys);
    let keys = keys.iter().map(|key| format!("timing.{key}"));
    keys.filter(|key| !set.keys().any(|own| is_within(own, key))).collect()
}

/// What the results show of a `set`, in a scenario with this `timing`.
pub fn differences(set: &Set, timing: &Timing) -> Map<String, serde_json::Value> {
    let shown = |(key, value): (&String, &serde_json::Value)| {
        let mut value = Value::try_from(value).ok()?;
        visit_leaves(&mut value, key, &mut |key, leaf| {
            let names_file = key.ends_with(".path") || key.ends_with(".attack");
            let name = leaf.as_str().filter(|_| names_file).map(Path::new);
            if let Some(name) = name.and_then(Path::file_name) {
                *leaf = name.to_string_lossy().into_owned().into();
            }
        });
        Some((key.clone(), Swept { value, label: None }.shown()))
    };
    let [given, default] = [timing, &Timing::default()].map(|timing| serde_json::json!(timing));
    let was_given = |key: &String| {
        let key = key.trim_start_matches("timing.");
        given[key] != default[key]
    };
    let dropped = foreign_keys(set).into_iter().filter(was_given).map(|key| (key, DEFAULT.into()));
    // The timing says most, and so comes first.
    let (timing, others): (Vec<_>, Vec<_>) = set.iter().partition(|(key, _)| *key == "timing.kind");
    timing.into_iter().chain(others).filter_map(shown).chain(dropped).collect()
}
