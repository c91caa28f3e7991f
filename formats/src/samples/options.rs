//! What a scenario can say about a data file. The doc comments become the key reference.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::text::Decimal;

/// A column, by name or by place: 0 is the first and -1 the last.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected a column's name in quotes, or its number")]
pub enum Column {
    Name(String),
    Place(i64),
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected a name in quotes, or a list of names or numbers in [ ]")]
pub enum Columns {
    One(String),
    Several(Vec<Column>),
}

impl Columns {
    pub(super) fn list(&self) -> Vec<Column> {
        match self {
            Self::One(name) => vec![Column::Name(name.clone())],
            Self::Several(columns) => columns.clone(),
        }
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Format {
    #[default]
    Auto,
    Csv,
    Libsvm,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Missing {
    #[default]
    Error,
    Drop,
    Mean,
}

/// What the target holds.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Task {
    Regression,
    Classification,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Options {
    /// For text: `csv` (any separator), `libsvm`, or `auto` to tell from the contents.
    pub format: Format,
    /// The column to predict: a name, or a place (0 is the first, -1 the last). By default the one called `y`, `target`, `label` or `class`. For `.npz` and `.mat`, the name of an array.
    pub target: Option<Column>,
    /// The feature columns. By default all the others. For `.npz` and `.mat`, the name of an array.
    pub features: Option<Columns>,
    /// Columns to leave out.
    pub ignore: Vec<Column>,
    /// The column, or the array, that says which agent holds each row.
    pub agent_column: Option<Column>,
    /// Whether the first row names the columns. By default this is told from the file.
    pub header: Option<bool>,
    /// The decimal mark: `point`, `comma`, or `auto` to tell from the file.
    pub decimal: Decimal,
    /// The one character between cells; a blank stands for any run of blanks. By default this is told from the file.
    pub delimiter: Option<char>,
    /// For an empty cell or a mark such as `?` or `NA`: `error` (the default), `drop` the row, or use the training rows' `mean`.
    pub missing: Option<Missing>,
    /// Columns to expand, in place, into one 0/1 column for each value in sorted order; or `"auto"` for all that hold no numbers.
    pub categorical: Option<Columns>,
    /// Use only the first so many rows of the file.
    pub rows: Option<usize>,
}

impl Options {
    pub(super) fn tolerates_missing(&self) -> bool {
        self.missing.unwrap_or_default() != Missing::Error
    }

    /// The first of `keys` that is set.
    pub(super) fn any_of(&self, keys: &[&'static str]) -> Option<&'static str> {
        keys.iter().copied().find(|&key| match key {
            "target" => self.target.is_some(),
            "features" => self.features.is_some(),
            "ignore" => !self.ignore.is_empty(),
            "agent_column" => self.agent_column.is_some(),
            "delimiter" => self.delimiter.is_some(),
            "categorical" => self.categorical.is_some(),
            _ => false,
        })
    }
}

pub(super) const MISSING_FIX: &str = "fill it in, or set missing = \"drop\" or \"mean\"";
