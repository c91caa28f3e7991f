//! Dotted keys, as `--set` and `[sweep]` use them.

use dinosim_core::Gradients;
use dinosim_core::spec::{AggregateKind, AlgorithmSpec};
use toml::{Table, Value};

use super::registry::Registry;

/// The value that takes a key away, in an algorithm's `set` and for its optional keys.
pub const DEFAULT: &str = "default";

/// What has set a key.
#[derive(Debug, Clone)]
pub enum Origin {
    Set(String),
    Sweep(String),
    /// By an experiment.
    Varied(String),
    /// By the table of changes at this path: an algorithm's `set`, or a `setting`'s.
    Table(String),
}

/// One `--set KEY=VALUE`.
#[derive(Debug, Clone)]
pub struct Override {
    pub key: String,
    pub value: Value,
    /// As it was typed.
    pub text: String,
}

/// A TOML value, or else plain text.
fn parse_value(text: &str) -> Value {
    text.trim()
        .parse()
        .ok()
        .filter(|value| !matches!(value, Value::Datetime(_)))
        .unwrap_or_else(|| text.into())
}

impl Override {
    pub fn new(key: &str, value: impl Into<Value>) -> Self {
        let value = value.into();
        Self { key: key.into(), text: format!("{key}={value}"), value }
    }
}

impl std::str::FromStr for Override {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        // A label in the key may hold " = ", and a value may too; a bare `=` comes first.
        let bare = text.match_indices('=').map(|(at, _)| at).find(|&at| !text[..at].ends_with(' '));
        let at = bare
            .filter(|&at| !text[..at].contains('{'))
            .or(text.find('='))
            .ok_or("write KEY=VALUE, such as network.loss.p=0.3")?;
        Ok(Self {
            key: text[..at].trim().to_owned(),
            value: parse_value(text[at + 1..].trim()),
            text: text.to_owned(),
        })
    }
}

/// Sets `key`, and returns the plain paths of all that it set.
///
/// In a list, the next part of the key is a place from 0, or an algorithm's label or name. Without
/// either, the key is set in every entry to which it applies.
pub fn set(
    scenario: &mut Table,
    key: &str,
    value: &Value,
    registry: &Registry,
) -> Result<Vec<String>, String> {
    let mut setter = Setter { value, registry, done: Vec::new() };
    setter.in_table(scenario, key, "")?;
    spell_out(scenario, registry);
    Ok(setter.done)
}

/// Whether an algorithm's `set` may change this key.
pub fn is_of_regime(key: &str) -> bool {
    let is_in_table = ["timing", "stop", "network"].iter().any(|table| is_within(key, table));
    key == "rounds" || (is_in_table && key != "network" && key != "network.agents")
}

/// The keys of a table of changes, each as one dotted key, whether it was written in quotes or not.
/// An inner table with a `kind` is one value.
pub fn dotted(changes: Table) -> Table {
    fn add(key: String, value: Value, is_nested: bool, flat: &mut Table) {
        match value {
            Value::Table(table) if is_nested && !table.is_empty() => {
                for (part, inner) in table {
                    let is_nested = !part.contains('.') && inner.get("kind").is_none();
                    add(format!("{key}.{part}"), inner, is_nested, flat);
                }
            }
            value => drop(flat.insert(key, value)),
        }
    }
    let mut flat = Table::new();
    for (key, value) in changes {
        let is_nested = !key.contains('.');
        add(key, value, is_nested, &mut flat);
    }
    flat
}

/// Writes in full what algorithms may abbreviate, so that a key can be set within it.
pub fn spell_out(scenario: &mut Table, registry: &Registry) {
    spell_out_steps(scenario);
    for entry in scenario.get_mut("algorithm").and_then(Value::as_array_mut).into_iter().flatten() {
        let is_common = |entry: &Value, key: &str| {
            let algorithm = registry.of_entry(entry).and_then(Result::ok);
            algorithm
                .is_some_and(|algorithm| algorithm.parameters.iter().all(|own| own.name != key))
        };
        for key in
            AlgorithmSpec::KEYS.into_iter().filter(|key| !["name", "label", "plugin"].contains(key))
        {
            if entry.get(key).and_then(Value::as_str) == Some(DEFAULT) && is_common(entry, key) {
                entry.as_table_mut().map(|entry| entry.remove(key));
            }
        }
        if entry.get("set").is_some()
            && is_common(entry, "set")
            && let Some(Value::Table(set)) = entry.get_mut("set")
        {
            *set = dotted(std::mem::take(set));
        }
    }
}

/// Writes each bare number or formula as its table, so that `step.scale` can be set on it.
fn spell_out_steps(scenario: &mut Table) {
    let algorithms =
        scenario.get_mut("algorithm").and_then(Value::as_array_mut).into_iter().flatten();
    for step in algorithms.filter_map(|algorithm| algorithm.get_mut("step")) {
        let (kind, key) = match step {
            Value::Integer(_) | Value::Float(_) => ("constant", "scale"),
            Value::String(_) => ("formula", "formula"),
            _ => continue,
        };
        *step = Table::from_iter([("kind".into(), kind.into()), (key.into(), step.clone())]).into();
    }
}

struct Setter<'a> {
    value: &'a Value,
    registry: &'a Registry,
    done: Vec<String>,
}

/// The first part of a key, and the rest. `a[0].b` is `a.0.b`.
fn split(key: &str) -> (&str, Option<&str>) {
    let (head, rest) =
        key.split_once(['.', '[']).map_or((key, None), |(head, rest)| (head, Some(rest)));
    (head.trim_end_matches(']'), rest)
}

fn is_own_set(path: &str) -> bool {
    matches!(path.split('.').collect::<Vec<_>>()[..], ["algorithm", _, "set"])
}

fn has(value: &Value, key: &str) -> bool {
    let set = value.get("set").and_then(Value::as_table).zip(key.strip_prefix("set."));
    let is_set = set
        .is_some_and(|(set, key)| set.keys().any(|own| is_within(key, own) || is_within(own, key)));
    is_set || key.split('.').try_fold(value, |value, part| value.get(part)).is_some()
}

/// The `kind` of the table that holds, or would hold, the key. All masks take the same keys,
/// and so do all aggregates.
fn kind_around<'a>(value: &'a Value, key: &str) -> Option<&'a str> {
    let parts: Vec<&str> = key.split('.').collect();
    let kind = parts[..parts.len() - 1]
        .iter()
        .try_fold(value, |value, part| value.get(part))?
        .get("kind")?
        .as_str()?;
    Some(match kind {
        "top-k" | "round-robin" => "rand-k",
        _ if AggregateKind::ALL.map(AggregateKind::name).contains(&kind) => "aggregate",
        _ => kind,
    })
}

impl Setter<'_> {
    fn in_table(&mut self, table: &mut Table, key: &str, path: &str) -> Result<(), String> {
        let (head, rest) = split(key);
        if head.is_empty() || path.len() > 200 {
            return Err("this is no key of a scenario; write one such as network.loss.p".into());
        }
        self.in_value(
            table.entry(head).or_insert_with(|| Table::new().into()),
            rest,
            format!("{path}{head}"),
        )
    }

    fn in_value(
        &mut self,
        place: &mut Value,
        key: Option<&str>,
        path: String,
    ) -> Result<(), String> {
        match (place, key) {
            (place, None) => {
                *place = self.value.clone();
                self.done.push(path);
                Ok(())
            }
            (Value::Table(set), Some(key)) if is_own_set(&path) && is_of_regime(key) => {
                self.in_own_set(set, key, &path)
            }
            (Value::Table(table), Some(key)) => self.in_table(table, key, &format!("{path}.")),
            (Value::Array(items), Some(key)) => {
                let (chosen, rest) = self.choose(items, key, path == "algorithm");
                if chosen.is_empty() {
                    return Err(format!(
                        "`{key}` fits none of the {} entries of `{path}`; name one by its place from 0, or check the key",
                        items.len()
                    ));
                }
                chosen.into_iter().try_for_each(|index| {
                    self.in_value(&mut items[index], rest, format!("{path}.{index}"))
                })
            }
            (_, Some(key)) => Err(format!(
                "`{path}` is a single value, and has no `{key}`; set `{path}` as a whole"
            )),
        }
    }

    /// The keys of an algorithm's `set` have dots of their own.
    fn in_own_set(&mut self, set: &mut Table, key: &str, path: &str) -> Result<(), String> {
        set.retain(|own, _| !is_within(own, key));
        let around = |(own, value): &(&String, &mut Value)| {
            is_within(key, own) && (value.is_table() || value.is_array())
        };
        if let Some((own, value)) = set.iter_mut().find(around) {
            return self.in_value(value, Some(&key[own.len() + 1..]), format!("{path}.{own}"));
        }
        set.insert(key.into(), self.value.clone());
        self.done.push(format!("{path}.{key}"));
        Ok(())
    }

    fn choose<'k>(
        &self,
        items: &[Value],
        key: &'k str,
        algorithms: bool,
    ) -> (Vec<usize>, Option<&'k str>) {
        let matching = |test: &dyn Fn(&Value) -> bool| {
            (0..items.len()).filter(|&index| test(&items[index])).collect::<Vec<_>>()
        };
        let (head, rest) = split(key);
        if let Ok(index) = head.parse::<usize>() {
            return ((index < items.len()).then_some(index).into_iter().collect(), rest);
        }
        if head == "*" {
            return self.choose(items, rest.unwrap_or_default(), algorithms);
        }
        let after = |item: &Value| {
            ["label", "name"]
                .map(|field| key.strip_prefix(item.get(field)?.as_str()?)?.strip_prefix('.'))
        };
        if let Some(rest) = items.iter().flat_map(after).flatten().min_by_key(|rest| rest.len()) {
            return (matching(&|item| after(item).contains(&Some(rest))), Some(rest));
        }
        // An entry that leaves the key at its default takes it, if another of its kind spells it out.
        let spelt: Vec<&str> = items
            .iter()
            .filter(|item| has(item, key))
            .filter_map(|item| kind_around(item, key))
            .collect();
        let takes = |item: &Value| {
            let algorithm = self.registry.of_entry(item).and_then(Result::ok);
            let solves =
                algorithm.is_some_and(|algorithm| algorithm.gradients == Gradients::LocalSolves);
            let has_no_mean = algorithm.is_some_and(|algorithm| !algorithm.can_aggregate());
            let needless = (solves && ["step", "batch", "clip"].contains(&key))
                || (has_no_mean && key == "aggregate");
            let own = algorithm
                .is_some_and(|algorithm| algorithm.parameters.iter().any(|own| own.name == key));
            own || (AlgorithmSpec::KEYS.contains(&key) && !needless)
        };
        let tests: [&dyn Fn(&Value) -> bool; 4] = [
            &|item| algorithms && takes(item),
            &|item| {
                has(item, key)
                    || (algorithms && key == "step.scale" && has(item, "step"))
                    || kind_around(item, key).is_some_and(|kind| spelt.contains(&kind))
            },
            &|item| has(item, head),
            &|_| algorithms || items.len() == 1,
        ];
        (
            tests.into_iter().map(matching).find(|chosen| !chosen.is_empty()).unwrap_or_default(),
            Some(key),
        )
    }
}

/// Calls `visit` with the dotted path of every value that is neither a table nor a list.
pub fn visit_leaves(value: &mut Value, path: &str, visit: &mut dyn FnMut(&str, &mut Value)) {
    let below = |part: &dyn std::fmt::Display| {
        if path.is_empty() { part.to_string() } else { format!("{path}.{part}") }
    };
    match value {
        Value::Table(table) => {
            table.iter_mut().for_each(|(key, inner)| visit_leaves(inner, &below(key), visit))
        }
        Value::Array(items) => items
            .iter_mut()
            .enumerate()
            .for_each(|(index, inner)| visit_leaves(inner, &below(&index), visit)),
        leaf => visit(path, leaf),
    }
}

/// Whether `key` is `outer`, or lies within it.
pub fn is_within(key: &str, outer: &str) -> bool {
    key.strip_prefix(outer).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
}

/// Turns a whole number that is written as a real one, such as `1e4`, into an integer.
pub fn make_whole(leaf: &mut Value) {
    if let Some(number) =
        leaf.as_float().filter(|number| number.fract() == 0.0 && number.abs() < 9e15)
    {
        *leaf = Value::Integer(number as i64);
    }
}
