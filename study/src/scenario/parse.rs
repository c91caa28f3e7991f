//! From a table of keys to a [`Scenario`], with serde's complaints turned into advice.

use dinosim_core::Parameter;
use dinosim_core::spec::{Checked, Invalid, under};
use dinosim_support::complaint::Complaint;
use serde_path_to_error::Segment;
use toml::{Table, Value};

use super::host::is_python;
use super::keys::{is_within, make_whole, visit_leaves};
use super::registry::Registry;
use super::table::Scenario;

const FORMAT: i64 = 1;

pub fn scenario(table: &Table, registry: &Registry) -> Checked<Scenario> {
    if let Some(format) =
        table.get("format").and_then(Value::as_integer).filter(|&format| format != FORMAT)
    {
        let problem =
            format!("the scenario has format {format}, and this dinosim reads format {FORMAT}");
        return Err(Invalid::new(
            "format",
            problem,
            format!("install a newer dinosim, or set format = {FORMAT}"),
        ));
    }
    let mut value = Value::Table(table.clone());
    let as_given = python_keys(&value, registry);
    let mut unusable = None;
    visit_leaves(&mut value, "", &mut |key, leaf| match *leaf {
        Value::Float(number) if !number.is_finite() => {
            unusable =
                Some(Invalid::new(key, format!("`{key}` is {number}"), "give a finite number"))
        }
        // So that `rounds = 1e4` works. A key that wants a real number takes an integer too.
        Value::Float(_) if !as_given.iter().any(|own| is_within(key, own)) => make_whole(leaf),
        Value::Datetime(_) => {
            unusable = Some(Invalid::new(
                key,
                format!("`{key}` is a date or a time of day"),
                "give a number, or text in quotes",
            ))
        }
        _ => {}
    });
    unusable.map_or(Ok(()), Err)?;
    let mut own_keys = Vec::new();
    for (index, entry) in
        value.get_mut("algorithm").and_then(Value::as_array_mut).into_iter().flatten().enumerate()
    {
        own_keys.push(under(format_args!("algorithm.{index}"), take_own_keys(entry, registry))?);
    }
    let mut scenario: Scenario =
        serde_path_to_error::deserialize(value.clone()).map_err(|error| {
            let part = |segment: &Segment| match segment {
                Segment::Seq { index } => Some(index.to_string()),
                Segment::Map { key } => Some(key.clone()),
                _ => None,
            };
            explain(error.path().iter().filter_map(part).collect(), error.inner().message(), &value)
        })?;
    scenario.algorithm.iter_mut().zip(own_keys).for_each(|(spec, own)| spec.parameters.extend(own));
    Ok(scenario)
}

/// The keys whose values go to Python code.
pub fn python_keys(scenario: &Value, registry: &Registry) -> Vec<String> {
    let plugin = scenario.get("objective").and_then(|keys| keys.get("plugin")?.as_str());
    let mut keys =
        Vec::from_iter(plugin.filter(|file| is_python(file.as_ref())).map(|_| "objective".into()));
    let entries = scenario.get("algorithm").and_then(Value::as_array).into_iter().flatten();
    for (index, entry) in entries.enumerate().filter(|(_, entry)| entry.get("plugin").is_some()) {
        let own = registry
            .of_entry(entry)
            .and_then(Result::ok)
            .map_or(&[][..], |method| method.parameters);
        keys.extend(own.iter().map(|parameter| format!("algorithm.{index}.{}", parameter.name)));
    }
    keys
}

/// Takes out the keys that are the algorithm's own, which depend on its name as serde cannot express.
fn take_own_keys(
    entry: &mut Value,
    registry: &Registry,
) -> Checked<Vec<(String, serde_json::Value)>> {
    let (Some(algorithm), Some(keys)) =
        (registry.of_entry(entry).transpose()?, entry.as_table_mut())
    else {
        return Ok(Vec::new());
    };
    let take = |parameter: &Parameter| {
        Some((parameter.name.to_owned(), serde_json::json!(keys.remove(parameter.name)?)))
    };
    Ok(algorithm.parameters.iter().filter_map(take).collect())
}

fn explain(mut path: Vec<String>, message: &str, scenario: &Value) -> Invalid {
    let complaint = Complaint::of(message);
    let word = message.split('`').nth(1).unwrap_or_default();
    // Within a table that has a `kind`, serde's path stops short of the key.
    let at = path.iter().try_fold(scenario, |value, part| {
        part.parse().ok().and_then(|index: usize| value.get(index)).or(value.get(part))
    });
    let blames = |(key, value): &(&String, &Value)| match value {
        _ if message.starts_with("unknown field") => *key == word,
        Value::String(text) => {
            message.contains(&format!("{text:?}"))
                || (message.starts_with("unknown variant") && text == word)
        }
        _ => !message.starts_with("missing") && value.to_string() == word,
    };
    path.extend(
        at.and_then(Value::as_table)
            .and_then(|table| table.iter().find(blames))
            .map(|(key, _)| key.clone()),
    );
    let key = path.join(".");
    let last = path.last().map_or("", String::as_str);
    let (problem, fix) = complaint.about(&key);
    let by_example = match complaint {
        Complaint::MissingKey(word) => example(word).map(|example| format!("add {example}")),
        Complaint::Misfit { .. } => {
            example(last).map(|example| format!("write it as in {example}"))
        }
        _ => None,
    };
    Invalid::new(key, problem, by_example.unwrap_or(fix))
}

fn example(key: &str) -> Option<&'static str> {
    Some(match key {
        "rounds" => "rounds = 1000, above the first [table]",
        "objective" => "an [objective] table with name = \"linear-regression\"",
        "network" => "a [network] table with agents = 10",
        "algorithm" => "an [[algorithm]] table with a name and a step",
        "init" => "init = \"normal\", or init = { kind = \"file\", path = \"start.csv\" }",
        "aggregate" => "aggregate = { kind = \"trimmed-mean\", tolerate = 1 }",
        "attack" => "attack = \"sign-flip\"",
        "step" => "step = 0.01, or step = \"0.2 / (t + 10)\"",
        "topology" => "topology = { kind = \"ring\" }",
        "loss" => "loss = { kind = \"bernoulli\", p = 0.1 }",
        "compressor" => "compressor = { kind = \"rand-k\", fraction = 0.1 }",
        _ => return None,
    })
}
