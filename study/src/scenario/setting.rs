//! The `[[setting]]` tables: keys that differ at some combinations of swept values, such as tuned steps.

use dinosim_core::spec::{Checked, Invalid};
use toml::{Table, Value};

use super::keys::dotted;
use super::sweep::Swept;

#[derive(Debug, Clone)]
pub struct Setting {
    /// Keys, and the value or the label that each must have.
    pub condition: Table,
    pub changes: Table,
}

/// Takes them out of a scenario's keys.
pub fn take_settings(scenario: &mut Table) -> Checked<Vec<Setting>> {
    let entries = match scenario.remove("setting") {
        None => Vec::new(),
        Some(Value::Array(entries)) => entries,
        Some(single) => vec![single],
    };
    let read = |(index, entry): (usize, Value)| {
        let part = |key: &str| entry.get(key).and_then(Value::as_table).cloned().map(dotted);
        match (part("where"), part("set"), entry.as_table().map(Table::len)) {
            (Some(condition), Some(changes), Some(2)) => Ok(Setting { condition, changes }),
            _ => Err(Invalid::new(
                format_args!("setting.{index}"),
                "a `setting` has the two tables `where` and `set`, and nothing else",
                "write where = { \"network.loss.p\" = 0.3 } and set = { \"algorithm.0.step\" = 0.1 }",
            )),
        }
    };
    entries.into_iter().enumerate().map(read).collect()
}

fn is_same(a: &Value, b: &Value) -> bool {
    let number = |value: &Value| value.as_float().or(value.as_integer().map(|whole| whole as f64));
    a == b || number(a).is_some_and(|a| number(b) == Some(a))
}

impl Setting {
    /// Whether it applies to a scenario with these keys and `swept` values. A key in an error is
    /// that within `where`.
    pub fn applies(&self, scenario: &Table, swept: &[(&String, &Swept)]) -> Checked<bool> {
        let mut applies = true;
        for (key, wanted) in &self.condition {
            let own = swept.iter().find(|(other, _)| *other == key).map(|(_, own)| own);
            let value = own.map(|own| &own.value).or_else(|| lookup(scenario, key));
            let problem = format!("`where` names `{key}`, which is neither swept nor set");
            let value = value.ok_or_else(|| Invalid::new(key, problem, "name a key of [sweep]"))?;
            let label = own.and_then(|own| own.label.as_deref());
            applies &= is_same(value, wanted) || (label.is_some() && label == wanted.as_str());
        }
        Ok(applies)
    }

    pub fn written(&self) -> Value {
        let parts = [("where", &self.condition), ("set", &self.changes)];
        Table::from_iter(parts.map(|(key, table)| (key.into(), table.clone().into()))).into()
    }
}

fn lookup<'a>(scenario: &'a Table, key: &str) -> Option<&'a Value> {
    let mut parts = key.split('.');
    let first = scenario.get(parts.next()?)?;
    parts.try_fold(first, |value, part| match part.parse::<usize>() {
        Ok(index) => value.get(index),
        Err(_) => value.get(part),
    })
}
