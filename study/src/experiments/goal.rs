//! What `tune` and `stress` ask of a run: to bring a metric to a target, and to stay there.

use dinosim_core::spec::{Stop, within};
use dinosim_reports::store::Record;
use dinosim_reports::text::short;

use super::course::{Course, Gauge, median};
use crate::error::{Error, Result};

/// Without a target, runs race to this residual, and failing that for the lowest.
const DEFAULT_TARGET: f64 = 1e-10;
const COSTS: [&str; 5] = ["time", "round", "bits", "gradients", "epochs"];
const STEADY: &str = "steady_error";
/// Where the way to the least steady error starts and ends. It has no first value, and no floor.
const ABOVE_ANY_ERROR: f64 = 1e30;
const BELOW_ANY_ERROR: f64 = 1e-30;
/// A run that has left the target must be back for good after this share of its time.
const SETTLED_BY: f64 = 0.75;

#[derive(Debug, Clone)]
pub struct Goal {
    /// `None` for the residual; or where a run has none, what its [`Gauge`] takes in its place.
    metric: Option<String>,
    target: Option<f64>,
    /// The scenario's own target on that metric, if the goal was taken from there.
    of_stop: Option<(&'static str, f64)>,
    /// The column to spend least of.
    pub by: &'static str,
}

impl Goal {
    pub fn new(metric: Option<&str>, target: Option<f64>, by: Option<&str>) -> Result<Self> {
        let metric = metric.filter(|&metric| metric != "residual");
        let checked = match (metric, target) {
            (None, Some(target)) => within("target", target, f64::MIN_POSITIVE, 1.0),
            (_, Some(target)) => within("target", target, f64::MIN, f64::MAX),
            (None, None) => Ok(()),
            (Some(metric), None) => {
                return Err(
                    Error::input(format!("`{metric}` has no target")).fix("give one with --target")
                );
            }
        };
        checked.map_err(|invalid| Error::input(invalid.problem).fix(invalid.fix))?;
        let wanted = by.map_or("time", |by| if by == "rounds" { "round" } else { by });
        let by = COSTS.into_iter().find(|&cost| cost == wanted).ok_or_else(|| {
            Error::input(format!("`{wanted}` is nothing that a run spends"))
                .fix(format!("choose from: {}", COSTS.join(", ")))
        })?;
        Ok(Self { metric: metric.map(String::from), target, of_stop: None, by })
    }

    /// With a scenario's first target, if it has none.
    #[must_use]
    pub fn or_target_of(&self, stop: Stop) -> Self {
        match stop.targets().next().filter(|_| self.target.is_none()) {
            None => self.clone(),
            Some(("residual", target)) => Self { target: Some(target), ..self.clone() },
            of_stop @ Some((column, target)) => {
                Self { metric: Some(column.into()), target: Some(target), of_stop, by: self.by }
            }
        }
    }

    /// For an optimum that moves: the least steady error, if it has no target.
    #[must_use]
    pub fn or_steady_error(self) -> Self {
        if self.has_target() { self } else { Self { metric: Some(STEADY.into()), ..self } }
    }

    /// The column and the value at which a run can stop.
    pub fn stop(&self) -> Option<(&'static str, f64)> {
        self.of_stop.or_else(|| Some(("residual", self.residual()?)))
    }

    /// The residual to reach, if the goal is about that.
    fn residual(&self) -> Option<f64> {
        self.metric.is_none().then(|| self.target.unwrap_or(DEFAULT_TARGET))
    }

    pub fn has_target(&self) -> bool {
        self.target.is_some()
    }

    /// Whether it asks for the least steady error, at which a run can neither succeed nor fail.
    pub fn is_least_error(&self) -> bool {
        self.metric.is_some() && !self.has_target()
    }

    fn gauge(&self, run: &Record) -> Gauge {
        Gauge::for_runs_like(run, self.residual().unwrap_or(DEFAULT_TARGET))
    }

    pub fn column(&self, run: &Record) -> &str {
        self.metric.as_deref().unwrap_or(self.gauge(run).metric)
    }

    /// The value that its column must come to.
    fn bound(&self, run: &Record) -> f64 {
        let gauge = self.gauge(run);
        match (&self.metric, self.target) {
            (Some(_), target) => target.unwrap_or(BELOW_ANY_ERROR),
            // A target below the accuracy of x* cannot be seen to be reached.
            (None, Some(target)) if target < run.floor(gauge.metric) / gauge.unit(run) => 0.0,
            (None, Some(target)) => target * gauge.unit(run),
            (None, None) => 10f64.powf(gauge.floor(run)) * gauge.unit(run),
        }
    }

    /// Each row's time, cost and value, where it has one.
    fn rows(&self, run: &Record) -> Vec<[f64; 3]> {
        let rows = run.column("time").zip(run.column(self.by)).zip(run.column(self.column(run)));
        rows.map(|((time, cost), value)| [time, cost, value])
            .filter(|row| !row[2].is_nan())
            .collect()
    }

    /// An objective's own metric is to rise, if it is an accuracy or starts below the target.
    fn rises(&self, run: &Record) -> bool {
        let column = self.column(run);
        let starts_below =
            || run.column(column).next().is_some_and(|first| first < self.bound(run));
        run.named.iter().any(|name| name == column)
            && (column.contains("accuracy") || (!column.contains("loss") && starts_below()))
    }

    /// Such as `a residual of at most 1e-6`.
    pub fn shown(&self, run: &Record) -> String {
        if self.is_least_error() {
            return format!("the least `{STEADY}`");
        }
        let column = self.column(run);
        let side = if self.rises(run) { "least" } else { "most" };
        let is_relative = self.metric.is_none() && column != "residual";
        let unit = if is_relative { " times its first value" } else { "" };
        let target = short(self.target.unwrap_or(DEFAULT_TARGET));
        format!("`{column}` at {side} {target}{unit}")
    }

    /// What a run had spent when it reached the target for good; `None` unless it did. One that
    /// leaves the target must be back for the last quarter of its time.
    pub fn cost(&self, run: &Record) -> Option<f64> {
        if run.summary.stopped_by == "target" {
            return Some(run.last(self.by));
        }
        let (bound, rises) = (self.bound(run), self.rises(run));
        let is_there = |row: &[f64; 3]| if rises { row[2] >= bound } else { row[2] <= bound };
        let rows = self.rows(run);
        let entry = rows.iter().rposition(|row| !is_there(row)).map_or(0, |last| last + 1);
        let &[time, cost, value] = rows.get(entry).filter(|_| !run.diverged())?;
        // Agents that start at one point begin without disagreement, which is no arrival.
        let has_left = rows[..entry].iter().skip(1).any(is_there);
        if has_left && time > SETTLED_BY * run.last("time") {
            return None;
        }
        let Some(&[_, earlier_cost, earlier]) = rows[..entry].last() else { return Some(cost) };
        let share = share_of_way(earlier, bound, value).clamp(0.0, 1.0);
        Some(earlier_cost + share * (cost - earlier_cost))
    }

    /// How much of the way to the target a run had come near its end: 1 for all, and 0 or less for none.
    pub fn progress(&self, run: &Record) -> f64 {
        let rows = self.rows(run);
        let late = rows.iter().filter(|row| row[0] >= 0.94 * run.last("time"));
        let first = match self.column(run) == STEADY && run.has_moving_optimum() {
            true => ABOVE_ANY_ERROR,
            false => rows.iter().map(|row| row[2]).find(|&value| value != 0.0).unwrap_or(1.0),
        };
        let bound = self.bound(run).max(self.residual().map_or(f64::MIN, |_| 1e-300));
        let progress = share_of_way(first, median(late.map(|row| row[2])), bound);
        if run.diverged() || progress.is_nan() { f64::NEG_INFINITY } else { progress }
    }

    pub fn course(&self, run: &Record) -> Course {
        match self.gauge(run).course(run) {
            _ if self.cost(run).is_some() => Course::Holds,
            // It has gone as far as it can, and that is not the target.
            Course::Holds => Course::Stalls,
            course => course,
        }
    }
}

/// Where `middle` lies between `start` and `end`, on a log scale if all are above 0.
fn share_of_way(start: f64, middle: f64, end: f64) -> f64 {
    match start.min(middle).min(end) > 0.0 {
        true => (middle / start).ln() / (end / start).ln(),
        false => (middle - start) / (end - start),
    }
}
