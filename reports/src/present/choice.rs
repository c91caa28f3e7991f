//! Which runs a user wants drawn, and on which axes.

use crate::plot::{Chart, Scale};
use crate::study::Group;
use crate::text::{distinct, first_few};
use crate::{Error, Result};

/// What to draw. What is left empty is chosen by default.
#[derive(Debug, Clone, Default)]
pub struct Choice {
    /// Columns, formulas of those, or swept keys.
    pub axes: Vec<String>,
    pub metrics: Vec<String>,
    pub labels: Vec<String>,
    /// Swept keys, and a value that each may have.
    pub values: Vec<(String, String)>,
    pub x_scale: Option<Scale>,
    pub y_scale: Option<Scale>,
}

fn known<'a>(
    what: &str,
    wanted: impl IntoIterator<Item = &'a String>,
    available: &[String],
) -> Result<()> {
    match wanted.into_iter().find(|name| !available.contains(name)) {
        Some(name) => Err(Error::Refused(format!(
            "these results have no {what} `{name}`; choose from: {}",
            first_few(available, 30)
        ))),
        None => Ok(()),
    }
}

impl Choice {
    pub(super) fn finish(&self, chart: Chart, remark: &str) -> Chart {
        Chart {
            x_scale: self.x_scale.unwrap_or(chart.x_scale),
            y_scale: self.y_scale.unwrap_or(chart.y_scale),
            note: format!("{} {remark}", chart.note),
            ..chart
        }
    }

    pub(super) fn select<'a>(&self, mut groups: Vec<Group<'a>>) -> Result<Vec<Group<'a>>> {
        known(
            "label",
            &self.labels,
            &distinct(groups.iter().map(|group| group.label().to_owned())),
        )?;
        let keys: Vec<String> = groups
            .iter()
            .take(1)
            .flat_map(|group| group.first().summary.sweep.keys().cloned())
            .collect();
        known("swept key", self.values.iter().map(|(key, _)| key), &keys)?;
        let same = |a: &str, b: &str| a == b || a.parse::<f64>().is_ok_and(|a| b.parse() == Ok(a));
        for (key, value) in &self.values {
            let values = distinct(groups.iter().map(|group| group.swept(key)));
            known(
                &format!("{key} of"),
                Some(value).filter(|value| !values.iter().any(|other| same(other, value))),
                &values,
            )?;
        }
        groups.retain(|group| {
            let allowed = |key: &String| {
                self.values
                    .iter()
                    .any(|(other, value)| other == key && same(&group.swept(key), value))
            };
            (self.labels.is_empty() || self.labels.iter().any(|label| label == group.label()))
                && self.values.iter().all(|(key, _)| allowed(key))
        });
        Ok(groups)
    }
}
