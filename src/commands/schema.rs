//! `dinosim schema`.

use serde_json::Value;

use crate::terminal::output;
use dinosim_study::Result;
use dinosim_study::scenario::Registry;
use dinosim_study::scenario::schema::{description, keys, kinds, schema};

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  dinosim schema > dinosim.schema.json\n\nThen start a scenario with the line: #:schema dinosim.schema.json"
)]
pub struct Args {
    /// Print every key as the Markdown tables of the manual
    #[arg(long)]
    markdown: bool,
}

/// The manual's sections, and the definition that each describes.
const SECTIONS: [(&str, &str); 21] = [
    ("`init`", "Init"),
    ("`[network]`", "NetworkSpec"),
    ("`network.topology`", "Topology"),
    ("`network.failures`", "Failure"),
    ("`network.loss`", "Loss"),
    ("`network.resend`", "Resend"),
    ("`network.links`", "LinkOverride"),
    ("`weights`", "WeightsSpec"),
    ("`noise` and `gradient_noise`", "Noise"),
    ("`[timing]`", "Timing"),
    ("`timing.slowdown`", "Slowdown"),
    ("`latency`, `period` and `compute`", "Distribution"),
    ("`network.latency` from a file", "Measured"),
    ("`[[algorithm]]`", "AlgorithmSpec"),
    ("`algorithm.step`", "Step"),
    ("`algorithm.compressor`", "Compressor"),
    ("`algorithm.aggregate`", "Aggregate"),
    ("`[stop]`", "Stop"),
    ("`[record]`", "Record"),
    ("`[optimum]`", "OptimumKeys"),
    ("`[limits]`", "Limits"),
];

/// A key's name, its schema, and whether it is required.
type Key<'a> = (&'a str, &'a Value, bool);

impl Args {
    pub fn execute(self, registry: &Registry) -> Result<()> {
        let root = schema(registry);
        output(&if self.markdown { reference(&root) } else { format!("{root:#}\n") })
    }
}

fn row(prefix: &str, (key, about, required): (&str, &Value, bool)) -> String {
    let default = match &about["default"] {
        _ if required => "required".into(),
        Value::Object(table) if table.get("value").is_some() => format!("`{}`", table["value"]),
        Value::Object(table) => table
            .get("kind")
            .map_or(String::new(), |kind| format!("`{}`", kind.as_str().unwrap_or_default())),
        Value::Null | Value::Array(_) => String::new(),
        value => format!("`{value}`"),
    };
    format!("|{prefix} `{key}` | {default} | {} |\n", description(about).replace('|', "\\|"))
}

fn key_table<'a>(rows: impl IntoIterator<Item = (&'a str, &'a Value, bool)>) -> String {
    "| key | default | meaning |\n|---|---|---|\n".to_owned()
        + &rows.into_iter().map(|key| row("", key)).collect::<String>()
}

fn definition(root: &Value, heading: &str, definition: &Value) -> String {
    let form = |(kind, form): (&str, &Value)| {
        let keys: String = keys(root, form).into_iter().map(|key| row(" |", key)).collect();
        format!("| `{kind}` | | | {} |\n{keys}", description(form).replace('|', "\\|"))
    };
    let forms: String = kinds(definition).map(form).collect();
    let table = if forms.is_empty() {
        key_table(keys(root, definition))
    } else {
        format!("| kind | key | default | meaning |\n|---|---|---|---|\n{forms}")
    };
    format!("\n## {heading}\n\n{}\n\n{table}", description(definition))
}

fn reference(root: &Value) -> String {
    let is_table = |key: &str| {
        ["objective", "sweep"].contains(&key)
            || SECTIONS.iter().any(|(heading, _)| heading.contains(&format!("[{key}]")))
    };
    let mut text = format!(
        "## Top level\n\n{}",
        key_table(keys(root, root).into_iter().filter(|key| !is_table(key.0)))
    );
    text += "\n## `[objective]`\n\nEither `name`, with the keys below, or `plugin`.\n";
    let forms = root["properties"]["objective"]["anyOf"].as_array().map_or(&[][..], Vec::as_slice);
    let mut seen: Vec<Key<'_>> = Vec::new();
    for form in forms {
        let mut own = keys(root, form);
        let from_file =
            form["required"].as_array().is_some_and(|keys| keys.contains(&"data".into()));
        let name = form["properties"]["name"]["const"]
            .as_str()
            .map_or("A plugin".into(), |name| format!("`{name}`"));
        let mut about = description(form);
        let is_repeat = |key: &Key<'_>| {
            seen.iter().any(|earlier| {
                earlier.0 == key.0 && earlier.1["description"] == key.1["description"]
            })
        };
        let repeated: Vec<String> =
            own.extract_if(.., |key| is_repeat(key)).map(|key| format!("`{}`", key.0)).collect();
        if !repeated.is_empty() {
            about += &format!(". As above, it takes {}", repeated.join(", "));
        }
        seen.extend(own.iter().copied());
        let about = if about.is_empty() { about } else { about + ".\n\n" };
        text += &format!(
            "\n### {name}{}\n\n{about}{}",
            if from_file { " from a file" } else { "" },
            if own.is_empty() { String::new() } else { key_table(own) }
        );
    }
    let split = forms
        .iter()
        .map(|form| &form["properties"]["split"])
        .find(|split| split["oneOf"].is_array());
    text.extend(split.map(|split| definition(root, "`objective.split`", split)));
    text.extend(
        SECTIONS
            .iter()
            .map(|(heading, name)| definition(root, heading, &root["definitions"][name])),
    );
    text
}
