//! Stored runs, gathered over their trials. A diverged trial counts as the worst, and is never dropped.

use std::collections::BTreeMap;

use crate::store::{Record, cell_text, described};

/// The trials of one algorithm at one combination of swept values.
#[derive(Debug, Clone)]
pub struct Group<'a> {
    pub trials: Vec<&'a Record>,
}

/// The median and the range of some values.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Spread {
    pub median: f64,
    pub least: f64,
    pub most: f64,
}

impl Spread {
    /// Of the values that are not NaN; all NaN if there are none.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Self {
        let mut values: Vec<f64> = values.into_iter().filter(|value| !value.is_nan()).collect();
        values.sort_by(f64::total_cmp);
        let at = |place: usize| values.get(place).copied().unwrap_or(f64::NAN);
        let last = values.len().saturating_sub(1);
        let half = values.len() / 2;
        Self { median: at(last / 2) / 2.0 + at(half) / 2.0, least: at(0), most: at(last) }
    }
}

/// In the order of their first runs.
pub fn groups(records: &[Record]) -> Vec<Group<'_>> {
    let mut places = BTreeMap::new();
    let mut groups = Vec::new();
    for record in records {
        let place = *places.entry((record.cell, &record.summary.label)).or_insert(groups.len());
        groups.resize_with(groups.len().max(place + 1), || Group { trials: Vec::new() });
        groups[place].trials.push(record);
    }
    groups
}

/// What a diverged run counts as.
pub(crate) fn worst(metric: &str) -> f64 {
    if metric == "accuracy" { f64::NEG_INFINITY } else { f64::INFINITY }
}

impl<'a> Group<'a> {
    pub fn first(&self) -> &'a Record {
        self.trials[0]
    }

    pub fn label(&self) -> &'a str {
        &self.first().summary.label
    }

    pub fn swept(&self, key: &str) -> String {
        self.first().summary.sweep.get(key).map_or(String::new(), cell_text)
    }

    /// Its label, and the values of those swept keys that pass `shown`.
    pub fn name_with(&self, shown: impl Fn(&str) -> bool) -> String {
        let keys = self.first().summary.sweep.keys().filter(|key| shown(key));
        let values = keys.map(|key| {
            format!(
                ", {} = {}",
                key.split_once('.').map_or(key.as_str(), |(_, rest)| rest),
                self.swept(key)
            )
        });
        // A label of the user's own is taken to say what differs.
        let summary = &self.first().summary;
        let set = match summary.set.is_empty() || summary.label != summary.algorithm {
            true => String::new(),
            false => format!(" ({})", described(&summary.set)),
        };
        format!("{}{set}{}", self.label(), values.collect::<String>())
    }

    pub fn name(&self) -> String {
        self.name_with(|_| true)
    }

    pub fn diverged(&self) -> usize {
        self.trials.iter().filter(|trial| trial.diverged()).count()
    }

    pub fn deadlocked(&self) -> usize {
        self.trials.iter().filter(|trial| trial.is_deadlocked()).count()
    }

    /// A metric at the end.
    pub fn last(&self, metric: &str) -> Spread {
        Spread::of(
            self.trials
                .iter()
                .map(|trial| if trial.diverged() { worst(metric) } else { trial.last(metric) }),
        )
    }

    /// The rounds, time or bits to the target; infinite for a trial that did not reach it.
    pub fn to_target(&self, axis: &str) -> Spread {
        Spread::of(self.trials.iter().map(|trial| {
            if trial.summary.stopped_by == "target" { trial.last(axis) } else { f64::INFINITY }
        }))
    }

    pub fn floor(&self, metric: &str) -> f64 {
        self.trials.iter().map(|trial| trial.floor(metric)).fold(0.0, f64::max)
    }

    /// The column by which it ends near x*, or not.
    pub fn error_metric(&self) -> &'static str {
        if self.first().has_moving_optimum() { "steady_error" } else { "residual" }
    }

    /// Lower is better: the time to the target, then the final error, then the objective gap, or without an x* the gradient's norm.
    pub fn rank(&self) -> [f64; 3] {
        let known = |metric| {
            Some(self.last(metric).median).filter(|value| !value.is_nan()).unwrap_or(f64::MAX)
        };
        [
            self.to_target("time").median,
            known(self.error_metric()),
            known(if self.first().summary.optimum.is_some() {
                "objective_gap"
            } else {
                "gradient_norm"
            }),
        ]
    }
}

/// The best of some groups by [`Group::rank`]; the first among equals.
pub fn best<'g, 'a: 'g>(groups: impl IntoIterator<Item = &'g Group<'a>>) -> Option<&'g Group<'a>> {
    let ranked = groups.into_iter().map(|group| (group.rank(), group));
    ranked
        .min_by(|a, b| a.0.partial_cmp(&b.0).unwrap_or(std::cmp::Ordering::Equal))
        .map(|(_, group)| group)
}

/// Whether the problem has no x*, so that the gradient's norm must take the residual's place.
pub fn lacks_optimum(groups: &[Group<'_>]) -> bool {
    let lacks = |run: &Record| {
        run.summary.optimum.is_none()
            && run.column("residual").all(f64::is_nan)
            && run.column("gradient_norm").any(f64::is_finite)
    };
    !groups.is_empty() && groups.iter().all(|group| lacks(group.first()))
}
