//! Where agents start.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use dinosim_formats::Matrix;
use schemars::JsonSchema;
use serde::de::value::{MapAccessDeserializer, MapDeserializer};
use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::invalid::{Checked, Invalid, within};

/// Where agents start. A kind without keys can be written as its name alone: `init = "normal"`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(remote = "Self", tag = "kind", rename_all = "kebab-case", deny_unknown_fields)]
#[schemars(rename = "Init", transform = allow_names)]
pub enum Init {
    /// The objective's own start, or else zeros.
    Objective {},
    /// Standard normal entries, drawn for each agent.
    Normal {},
    /// All at 0.
    Zeros {},
    /// Uniform entries, drawn for each agent.
    Uniform {
        /// The least value.
        #[serde(alias = "low")]
        min: f64,
        /// The greatest value.
        #[serde(alias = "high")]
        max: f64,
    },
    /// Given points.
    File {
        /// A table or an array, with one row for all agents or one for each. A column `agent` says whose each is, as in `states.csv`.
        path: PathBuf,
        /// The file's values, once it has been read.
        #[serde(skip)]
        points: Arc<Matrix>,
    },
}

fn allow_names(schema: &mut schemars::Schema) {
    if let Some(forms) = schema.get_mut("oneOf").and_then(|forms| forms.as_array_mut()) {
        forms.push(schemars::json_schema!({"enum": ["objective", "normal", "zeros"]}).into());
    }
}

impl Default for Init {
    fn default() -> Self {
        Self::Objective {}
    }
}

impl Serialize for Init {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Objective {} => serializer.serialize_str("objective"),
            Self::Normal {} => serializer.serialize_str("normal"),
            Self::Zeros {} => serializer.serialize_str("zeros"),
            _ => Self::serialize(self, serializer),
        }
    }
}

impl<'de> Deserialize<'de> for Init {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct NameOrTable;

        impl<'de> Visitor<'de> for NameOrTable {
            type Value = Init;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a name, or a table such as { kind = \"file\", path = \"start.csv\" }")
            }

            fn visit_str<E: serde::de::Error>(self, name: &str) -> Result<Init, E> {
                Init::deserialize(MapDeserializer::new([("kind", name)].into_iter()))
            }

            fn visit_map<A: MapAccess<'de>>(self, table: A) -> Result<Init, A::Error> {
                Init::deserialize(MapAccessDeserializer::new(table))
            }
        }

        deserializer.deserialize_any(NameOrTable)
    }
}

impl Init {
    pub fn check(&self) -> Checked {
        let Self::Uniform { min, max } = *self else { return Ok(()) };
        within("min", min, -1e300, 1e300).and(within("max", max, min, f64::MAX))
    }

    /// A file must hold one vector, as a row or a column, or a row for each agent.
    pub fn check_shape(&self, agents: usize, dim: usize) -> Checked {
        let Self::File { path, points } = self else { return Ok(()) };
        let Matrix { rows, columns, .. } = **points;
        let shapes = [(1, dim), (dim, 1), (agents, dim)];
        if shapes.contains(&(rows, columns)) || (dim, rows, columns) == (1, 1, agents) {
            return Ok(());
        }
        let name = path.file_name().unwrap_or_default().display();
        let problem = format!(
            "the start in {name} is {rows}×{columns}, and there are {agents} agents with {dim} coordinates"
        );
        let fix = match (rows, columns) == (dim, agents) {
            true => "transpose it, so that each agent has a row".into(),
            false => format!("give one row of {dim} numbers, or {agents} such rows"),
        };
        Err(Invalid::new("path", problem, fix))
    }
}
