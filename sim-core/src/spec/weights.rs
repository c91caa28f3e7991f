//! The mixing matrix, as a scenario gives it.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use dinosim_formats::Matrix;
use schemars::JsonSchema;
use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::invalid::{Checked, Invalid, under, within};
use super::topology::Topology;

/// The matrix W by which agents mix. All but `metropolis` are given to the agents before the run. For a `sequence`, a list has one for each graph.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(remote = "Self", tag = "kind", rename_all = "kebab-case", deny_unknown_fields)]
#[schemars(rename = "WeightsSpec", transform = allow_list)]
pub enum WeightsSpec {
    /// 1/(1 + the larger degree of a link's two ends), by the links that they believe to be up.
    Metropolis {
        /// Take (I + W)/2.
        #[serde(default)]
        lazy: bool,
    },
    /// 1/(1 + the largest degree in the topology), on every link.
    MaxDegree {
        /// Take (I + W)/2.
        #[serde(default)]
        lazy: bool,
    },
    /// I − scale·L, for the graph's Laplacian L.
    Laplacian {
        /// By default the best constant, 2/(λ₂ + λ_n).
        scale: Option<f64>,
        /// Take (I + W)/2.
        #[serde(default)]
        lazy: bool,
    },
    /// The symmetric W that mixes fastest, after Xiao and Boyd. Some weights may be negative. For up to 2,000 edges.
    Fastest {
        /// Take (I + W)/2.
        #[serde(default)]
        lazy: bool,
    },
    /// W itself. If it is row- or column-stochastic, it also serves the methods that pull or push.
    File {
        /// A square matrix, whose row i holds the weights that agent i gives to what it hears.
        path: PathBuf,
        /// Take (I + W)/2.
        #[serde(default)]
        lazy: bool,
        /// The file's values, once it has been read.
        #[serde(skip)]
        matrix: Arc<Matrix>,
    },
    /// One for each graph of a sequence. It is written as a list.
    #[serde(skip)]
    Each(Vec<WeightsSpec>),
}

fn allow_list(schema: &mut schemars::Schema) {
    if let Some(forms) = schema.get_mut("oneOf").and_then(|forms| forms.as_array_mut()) {
        let items = serde_json::json!({"$ref": "#/definitions/WeightsSpec"});
        forms.push(serde_json::json!({"type": "array", "items": items}));
    }
}

impl Serialize for WeightsSpec {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Each(list) => list.serialize(serializer),
            _ => Self::serialize(self, serializer),
        }
    }
}

impl<'de> Deserialize<'de> for WeightsSpec {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct TableOrList;

        impl<'de> Visitor<'de> for TableOrList {
            type Value = WeightsSpec;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a table such as { kind = \"max-degree\" }, or a list of such")
            }

            fn visit_map<A: MapAccess<'de>>(self, table: A) -> Result<WeightsSpec, A::Error> {
                WeightsSpec::deserialize(MapAccessDeserializer::new(table))
            }

            fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<WeightsSpec, A::Error> {
                Vec::deserialize(SeqAccessDeserializer::new(list)).map(WeightsSpec::Each)
            }
        }

        deserializer.deserialize_any(TableOrList)
    }
}

impl Default for WeightsSpec {
    fn default() -> Self {
        Self::Metropolis { lazy: false }
    }
}

impl WeightsSpec {
    /// The entries of a list, or else itself.
    pub fn entries(&self) -> &[Self] {
        if let Self::Each(list) = self { list } else { std::slice::from_ref(self) }
    }

    pub fn entries_mut(&mut self) -> &mut [Self] {
        if let Self::Each(list) = self { list } else { std::slice::from_mut(self) }
    }

    pub fn has_file(&self) -> bool {
        self.entries().iter().any(|entry| matches!(entry, Self::File { .. }))
    }

    pub fn is_lazy(&self) -> bool {
        match self {
            Self::Metropolis { lazy }
            | Self::MaxDegree { lazy }
            | Self::Laplacian { lazy, .. }
            | Self::Fastest { lazy }
            | Self::File { lazy, .. } => *lazy,
            Self::Each(_) => false,
        }
    }

    pub fn name(&self) -> &'static str {
        match self {
            Self::Metropolis { .. } => "metropolis",
            Self::MaxDegree { .. } => "max-degree",
            Self::Laplacian { .. } => "laplacian",
            Self::Fastest { .. } => "fastest",
            Self::File { .. } => "file",
            Self::Each(_) => "list",
        }
    }

    pub fn check(&self) -> Checked {
        match self {
            Self::Laplacian { scale: Some(scale), .. } => {
                within("scale", *scale, f64::MIN_POSITIVE, 1.0)
            }
            Self::Each(list) => {
                list.iter().enumerate().try_for_each(|(index, entry)| match entry {
                    Self::Each(_) => {
                        Err(Invalid::new(index, "this is a list in a list", "give a table"))
                    }
                    _ => under(index, entry.check()),
                })
            }
            _ => Ok(()),
        }
    }

    /// Also that a list has an entry for each of the topology's graphs.
    pub fn check_on(&self, topology: &Topology) -> Checked {
        self.check()?;
        let Self::Each(list) = self else { return Ok(()) };
        let (problem, fix) = match topology {
            Topology::Sequence { graphs, .. } if graphs.len() == list.len() => return Ok(()),
            Topology::Sequence { graphs, .. } => (
                format!("`weights` lists {}, and the sequence has {}", list.len(), graphs.len()),
                "give one for each graph",
            ),
            _ => (
                "`weights` is a list, and the topology is no `sequence`".into(),
                "give one table, or list the graphs too",
            ),
        };
        Err(Invalid::new("", problem, fix))
    }
}
