//! The `[sweep]` table.

use dinosim_core::spec::{Checked, Invalid};
use toml::{Table, Value};

/// One value of a swept key. `{ label = "…", value = … }` gives it a name.
#[derive(Debug, Clone)]
pub struct Swept {
    pub value: Value,
    pub label: Option<String>,
}

/// The swept keys and their values, in the file's order. The last key changes fastest.
pub type Sweep = Vec<(String, Vec<Swept>)>;

impl Swept {
    pub fn new(entry: Value) -> Self {
        let is_pair = entry.as_table().is_some_and(|table| table.len() == 2);
        match (entry.get("label").and_then(Value::as_str), entry.get("value")) {
            (Some(label), Some(value)) if is_pair => {
                Self { value: value.clone(), label: Some(label.into()) }
            }
            _ => Self { value: entry, label: None },
        }
    }

    /// As the results show it.
    pub fn shown(&self) -> serde_json::Value {
        match (&self.label, &self.value) {
            (Some(label), _) => label.as_str().into(),
            (None, value @ (Value::Table(_) | Value::Array(_))) => value.to_string().into(),
            (None, value) => serde_json::json!(value),
        }
    }

    /// Its label, or else its value.
    pub(super) fn name(&self) -> Value {
        self.label.as_deref().map_or_else(|| self.value.clone(), Value::from)
    }

    fn written(&self) -> Value {
        let labelled = |label: &String| {
            Table::from_iter([
                ("label".into(), label.as_str().into()),
                ("value".into(), self.value.clone()),
            ])
        };
        self.label.as_ref().map_or_else(|| self.value.clone(), |label| labelled(label).into())
    }
}

pub fn written(sweep: &Sweep) -> Table {
    let list = |values: &[Swept]| Value::Array(values.iter().map(Swept::written).collect());
    sweep.iter().map(|(key, values)| (key.clone(), list(values))).collect()
}

fn repeated(texts: impl Iterator<Item = String>) -> Option<String> {
    let mut seen = std::collections::BTreeSet::new();
    texts.into_iter().find(|text| !seen.insert(text.clone()))
}

/// Collects the lists under `[sweep]`, whose keys may be quoted or not.
pub fn flatten(value: Value, key: &str, sweep: &mut Sweep) -> Checked {
    let refuse =
        |problem: String, fix: &str| Err(Invalid::new(format!("sweep.{key}"), problem, fix));
    match value {
        Value::Table(table) => table.into_iter().try_for_each(|(part, inner)| {
            flatten(inner, format!("{key}.{part}").trim_start_matches('.'), sweep)
        }),
        Value::Array(entries) if !entries.is_empty() && !key.is_empty() => {
            let values: Vec<Swept> = entries.into_iter().map(Swept::new).collect();
            let text = |swept: &Swept| match (&swept.label, &swept.value) {
                (Some(label), _) => Value::from(label.as_str()).to_string(),
                (None, Value::Integer(whole)) => Value::from(*whole as f64).to_string(),
                (None, value) => value.to_string(),
            };
            if let Some(twice) = repeated(values.iter().map(text)) {
                return refuse(
                    format!("the sweep lists {twice} twice for `{key}`"),
                    "list each value once, and use `trials` to repeat",
                );
            }
            sweep.push((key.to_owned(), values));
            Ok(())
        }
        _ => refuse(
            format!("the sweep has no list of values for `{key}`"),
            "under [sweep], write \"network.loss.p\" = [0.0, 0.1]",
        ),
    }
}
