//! An algorithm's own keys.

use serde_json::Value;

use crate::spec::{Checked, Invalid, MAX_TIME, within};

#[derive(Debug, Clone, Copy, PartialEq)]
enum Kind {
    Number,
    Whole,
    Flag,
    Any,
}

/// A number that an algorithm takes from its `[[algorithm]]` table.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Parameter {
    /// Its key.
    pub name: &'static str,
    /// What it means, for `dinosim list`.
    pub about: &'static str,
    /// Its value where the scenario gives none.
    pub default: Option<f64>,
    /// A default that the method's own code applies, and that no scenario is filled in with.
    implied: Option<(f64, Kind)>,
    range: (f64, f64),
    kind: Kind,
}

impl Parameter {
    /// The key that running sums read. A [reliable](crate::Algorithm::reliable) algorithm takes it.
    pub const FORGET_AFTER: Self = Self::new(
        "forget_after",
        "Reverse the mass that has crossed a link, once it has been known to be down for this long. The estimates then jump, so set it above ordinary outages. By default never.",
    )
    .within(0.0, MAX_TIME);

    /// A parameter that may be any finite number, or absent.
    pub const fn new(name: &'static str, about: &'static str) -> Self {
        Self {
            name,
            about,
            default: None,
            implied: None,
            range: (f64::MIN, f64::MAX),
            kind: Kind::Number,
        }
    }

    /// Gives it a default.
    #[must_use]
    pub const fn default(self, value: f64) -> Self {
        Self { default: Some(value), ..self }
    }

    /// Refuses values below `least` or above `most`.
    #[must_use]
    pub const fn within(self, least: f64, most: f64) -> Self {
        Self { range: (least, most), ..self }
    }

    /// Refuses fractions.
    #[must_use]
    pub const fn whole(self) -> Self {
        Self { kind: Kind::Whole, ..self }
    }

    /// Whether it refuses fractions.
    pub fn is_whole(&self) -> bool {
        self.kind == Kind::Whole
    }

    /// Makes it `true` or `false`, and false by default.
    #[must_use]
    pub const fn flag(self) -> Self {
        Self { kind: Kind::Flag, default: Some(0.0), ..self }
    }

    /// Whether it is `true` or `false`.
    pub fn is_flag(&self) -> bool {
        self.kind == Kind::Flag
    }

    /// Lets it be any value, for a hosted method to judge.
    #[doc(hidden)]
    #[must_use]
    pub const fn any(self) -> Self {
        Self { kind: Kind::Any, ..self }
    }

    /// Notes the default that a hosted method's code has for it, if that is a number or a flag.
    #[doc(hidden)]
    #[must_use]
    pub fn implying(self, default: &Value) -> Self {
        let kind = if default.is_f64() { Kind::Number } else { Kind::Whole };
        let flag = default.as_bool().map(|flag| (f64::from(flag), Kind::Flag));
        Self { implied: flag.or(default.as_f64().map(|number| (number, kind))), ..self }
    }

    /// The value that it has where the scenario gives none. A whole number is an integer.
    #[doc(hidden)]
    pub fn usual(&self) -> Option<Value> {
        Some(match self.implied.or(self.default.map(|default| (default, self.kind)))? {
            (value, Kind::Flag) => (value != 0.0).into(),
            (value, Kind::Whole) => (value as i64).into(),
            (value, _) => value.into(),
        })
    }

    /// The least and the greatest value that it takes.
    #[doc(hidden)]
    pub fn range(&self) -> (f64, f64) {
        self.range
    }

    /// The value, or its default, in the form in which it is stored.
    pub(crate) fn settle(&self, given: Option<&Value>) -> Checked<Option<Value>> {
        let refuse = |value: &Value, fix| {
            Err(Invalid::new(self.name, format!("`{}` is {value}", self.name), fix))
        };
        let Some(value) = given else {
            return Ok(self.default.map(|default| {
                if self.is_flag() { (default != 0.0).into() } else { default.into() }
            }));
        };
        match (self.kind, value.as_f64()) {
            (Kind::Any, _) => Ok(Some(value.clone())),
            (Kind::Flag, _) if value.is_boolean() => Ok(Some(value.clone())),
            (Kind::Flag, _) => refuse(value, "give true or false"),
            (_, None) => refuse(value, "give a number"),
            (kind, Some(number)) => {
                within(self.name, number, self.range.0, self.range.1)?;
                if kind == Kind::Whole && number.fract() != 0.0 {
                    return refuse(value, "give a whole number");
                }
                Ok(Some(number.into()))
            }
        }
    }
}
