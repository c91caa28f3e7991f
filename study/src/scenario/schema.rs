//! The JSON Schema of a scenario, from the types that read one.

use dinosim_objectives::builtin;
use serde_json::{Value, json};

use super::registry::Registry;
use super::table::Scenario;

pub fn schema(registry: &Registry) -> Value {
    let mut schema = schemars::generate::SchemaSettings::draft07()
        .into_generator()
        .into_root_schema_for::<Scenario>()
        .to_value();
    let mut objectives = Vec::new();
    for entry in &builtin::ALL {
        for form in (entry.schemas)() {
            let mut keys = json!({"name": {"const": entry.name}});
            form["properties"]
                .as_object()
                .into_iter()
                .flatten()
                .for_each(|(key, about)| keys[key] = about.clone());
            let required = if keys["data"]["type"] == "string" {
                json!(["name", "data"])
            } else {
                json!(["name"])
            };
            objectives.push(json!({"description": entry.summary, "properties": keys, "required": required, "additionalProperties": false}));
        }
    }
    let plugin = json!({"type": "string", "description": "The path of a plugin's library. Every other key is the plugin's own."});
    objectives.push(json!({"properties": {"plugin": plugin}, "required": ["plugin"]}));
    schema["properties"]["objective"] =
        json!({"description": "What the agents minimise.", "type": "object", "anyOf": objectives});
    schema["properties"]["sweep"] = json!({
        "description": "Dotted keys, each with a list of values. Every combination is run.",
        "type": "object",
        "additionalProperties": {"type": ["array", "object"]},
    });
    schema["properties"]["setting"] = json!({
        "description": "Tables that change keys at some combinations of swept values, as `tune` writes them: `where` has swept keys and their values, and `set` the changes.",
        "type": "array",
        "items": {
            "properties": {"where": {"type": "object"}, "set": {"type": "object"}},
            "required": ["where", "set"],
            "additionalProperties": false,
        },
    });

    let algorithm = &mut schema["definitions"]["AlgorithmSpec"];
    algorithm["additionalProperties"] = false.into();
    algorithm["properties"]["name"]["examples"] =
        registry.all.iter().map(|algorithm| algorithm.name).collect();
    for parameter in registry.all.iter().flat_map(|algorithm| algorithm.parameters) {
        let takers = registry.all.iter().filter(|algorithm| {
            algorithm.parameters.iter().any(|other| other.name == parameter.name)
        });
        let takers: Vec<String> = takers.map(|algorithm| format!("`{}`", algorithm.name)).collect();
        let kind = match () {
            () if parameter.is_flag() => "boolean",
            () if parameter.is_whole() => "integer",
            () => "number",
        };
        let about = &mut algorithm["properties"][parameter.name];
        *about = json!({"type": kind, "description": format!("{} For {}.", parameter.about, takers.join(", "))});
        let mut namesakes = registry
            .all
            .iter()
            .flat_map(|algorithm| algorithm.parameters)
            .filter(|other| other.name == parameter.name);
        if let Some(default) =
            parameter.default.filter(|_| namesakes.all(|other| other.default == parameter.default))
        {
            about["default"] = match kind {
                "boolean" => json!(default != 0.0),
                "integer" => json!(default as i64),
                _ => json!(default),
            };
        }
    }
    schema
}

/// The forms of a definition that has a `kind`: each one's name and schema.
pub fn kinds(definition: &Value) -> impl Iterator<Item = (&str, &Value)> {
    definition["oneOf"]
        .as_array()
        .into_iter()
        .flatten()
        .filter_map(|form| Some((form["properties"]["kind"]["const"].as_str()?, form)))
}

/// The keys of a table or a form, its `kind` or `name` aside: each one's schema, and whether it is required.
pub fn keys<'a>(root: &'a Value, table: &'a Value) -> Vec<(&'a str, &'a Value, bool)> {
    let reference = table["$ref"].as_str().or(table["allOf"][0]["$ref"].as_str());
    let shared =
        reference.and_then(|pointer| root.pointer(&pointer[1..])).map(|shared| keys(root, shared));
    let required =
        |key: &str| table["required"].as_array().is_some_and(|keys| keys.contains(&key.into()));
    let own = table["properties"]
        .as_object()
        .into_iter()
        .flatten()
        .filter(|(_, about)| about.get("const").is_none());
    own.map(|(key, about)| (key.as_str(), about, required(key)))
        .chain(shared.into_iter().flatten())
        .collect()
}

pub fn description(schema: &Value) -> String {
    schema["description"].as_str().unwrap_or_default().replace('\n', " ")
}
