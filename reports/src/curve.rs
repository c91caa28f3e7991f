//! The median curve of trials whose rows lie, and end, at different places.

use crate::plot::{Curve, Point};
use crate::store::{LEADING, Record};
use crate::study::{Group, Spread, worst};

/// The metrics that fall by a factor in each round, and so are straight on a log axis.
pub(crate) const GEOMETRIC: [&str; 6] =
    ["gradient_norm", "residual", "objective_gap", "disagreement", "best_gap", "tracking_error"];

#[derive(Debug, Clone, Copy)]
struct Row {
    /// Where the row stands in the column by which the trials are lined up.
    place: f64,
    x: f64,
    y: f64,
}

/// What is known of a trial beyond its last row.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum End {
    /// It stays at the target.
    Reached,
    /// It stays the worst.
    Diverged,
    /// Nothing: its time or its bits ran out.
    Cut,
}

/// One trial's rows, in the order of their places.
struct Series {
    rows: Vec<Row>,
    end: End,
    geometric: bool,
}

impl Series {
    fn of(trial: &Record, along: &str, axis: &str, metric: &str) -> Self {
        let end = match trial.summary.stopped_by.as_str() {
            _ if trial.diverged() => End::Diverged,
            "target" => End::Reached,
            _ => End::Cut,
        };
        // An empty cell is a gap in these, and in the others merely a row without them.
        let dense = LEADING.contains(&metric);
        let cells = trial.column(along).zip(trial.column(axis)).zip(trial.column(metric));
        let mut rows: Vec<Row> = cells.map(|((place, x), y)| Row { place, x, y }).collect();
        if end == End::Diverged
            && trial.columns.iter().any(|column| column == metric)
            && let Some(&last) = rows.last()
        {
            rows.pop_if(|row| row.y.is_nan() || !dense);
            rows.push(Row { y: worst(metric), ..last });
        }
        rows.retain(|row| !row.place.is_nan() && (dense || !row.y.is_nan()));
        Self { rows, end, geometric: GEOMETRIC.contains(&metric) }
    }

    fn last_place(&self) -> f64 {
        self.rows.last().map_or(f64::NEG_INFINITY, |row| row.place)
    }

    /// Several rows share a place where, say, no bit is sent for a while.
    fn rows_at(&self, place: f64) -> &[Row] {
        let from = self.rows.partition_point(|row| row.place < place);
        let to = self.rows.partition_point(|row| row.place <= place);
        &self.rows[from..to]
    }

    /// Its row number `repeat` at a place, or one between its neighbours, or else its last.
    fn at(&self, place: f64, repeat: usize) -> Option<Row> {
        if let Some(&row) = self.rows_at(place).get(repeat) {
            return Some(row);
        }
        let next = self.rows.partition_point(|row| row.place <= place);
        let before = *self.rows[..next].last()?;
        let Some(after) = self.rows.get(next).filter(|_| before.place < place) else {
            return Some(before);
        };
        let share = (place - before.place) / (after.place - before.place);
        let between = |from: f64, to: f64| from + share * (to - from);
        let y = if after.y.is_infinite() {
            before.y
        } else if self.geometric && before.y > 0.0 && after.y > 0.0 {
            between(before.y.ln(), after.y.ln()).exp()
        } else {
            between(before.y, after.y)
        };
        Some(Row { place, x: between(before.x, after.x), y })
    }
}

/// The rows of the trial that goes furthest, and where each other ends. The rows of all trials
/// would make the points grow with the trials, and the work with their square.
fn places(trials: &[Series]) -> Vec<f64> {
    let furthest = trials.iter().max_by(|a, b| a.last_place().total_cmp(&b.last_place()));
    let rows = furthest.into_iter().flat_map(|trial| &trial.rows);
    let ends = trials.iter().filter_map(|trial| trial.rows.last());
    let mut places: Vec<f64> = rows.chain(ends).map(|row| row.place).collect();
    places.sort_by(f64::total_cmp);
    places.dedup();
    places
}

/// Whether the median at a place is still a measured one: at most half of the trials have
/// stopped before it, and it does not rest on the last value of one that was cut off.
fn median_is_known(trials: &[Series], place: f64) -> bool {
    let stopped = |trial: &Series| trial.end != End::Diverged && trial.last_place() < place;
    let mut values: Vec<(f64, &Series)> = trials
        .iter()
        .filter_map(|trial| Some((trial.at(place, 0)?.y, trial)))
        .filter(|(y, _)| !y.is_nan())
        .collect();
    values.sort_by(|a, b| a.0.total_cmp(&b.0));
    let count = values.len();
    let middle = [count.saturating_sub(1) / 2, count / 2];
    let stale = middle
        .iter()
        .filter_map(|&rank| values.get(rank))
        .any(|(_, trial)| trial.end == End::Cut && stopped(trial));
    !stale && 2 * values.iter().filter(|(_, trial)| stopped(trial)).count() <= count
}

impl Group<'_> {
    /// The median and range of the trials at equal values of `axis`, each trial interpolated between
    /// its own rows. A trial that has stopped keeps its last value, so that the slow ones do not
    /// seem to be all there were, and the curve ends before that could flatten it.
    pub fn curve(&self, axis: &str, metric: &str) -> Curve {
        // A column that goes back and forth, or has gaps, cannot line the trials up.
        let rises = self.trials.iter().all(|trial| trial.column(axis).is_sorted());
        let along = if rises { axis } else { "time" };
        let trials: Vec<Series> =
            self.trials.iter().map(|trial| Series::of(trial, along, axis, metric)).collect();
        let mut points = Vec::new();
        for place in places(&trials).into_iter().take_while(|&at| median_is_known(&trials, at)) {
            let repeats = trials.iter().map(|trial| trial.rows_at(place).len()).max().unwrap_or(1);
            for repeat in 0..repeats {
                let rows: Vec<Row> =
                    trials.iter().filter_map(|trial| trial.at(place, repeat)).collect();
                let x = if rises { place } else { Spread::of(rows.iter().map(|row| row.x)).median };
                let y = Spread::of(rows.iter().map(|row| row.y));
                points.push(Point { x, y: y.median, low: y.least, high: y.most });
            }
        }
        let name = match (self.diverged(), self.trials.len()) {
            (0, _) => self.name(),
            (diverged, all) if diverged == all => format!("{} (diverged)", self.name()),
            (diverged, all) => format!("{} ({diverged} of {all} diverged)", self.name()),
        };
        Curve { name, points, diverged: self.diverged() > 0 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::{Status, Summary};
    use crate::study::groups;

    /// A trial with a row every ten time units and at `end`, whose residual is exp(−rate · time).
    fn trial(stopped_by: &str, rate: f64, bits_per_time: f64, end: f64) -> Record {
        let times = (0..).map(|row| 10.0 * f64::from(row)).take_while(|&time| time < end);
        let row = |time: f64| {
            [time.floor(), time, bits_per_time * time, (-rate * time).exp()].map(Some).into()
        };
        let status = if stopped_by == "divergence" { Status::Diverged } else { Status::Completed };
        Record {
            summary: Summary {
                status,
                label: "a".into(),
                stopped_by: stopped_by.into(),
                ..Summary::default()
            },
            columns: ["round", "time", "bits", "residual"].map(String::from).into(),
            rows: times.chain([end]).map(row).collect(),
            ..Record::default()
        }
    }

    fn reaching(rate: f64, bits_per_time: f64) -> Record {
        trial("target", rate, bits_per_time, (20.0 / rate).ceil())
    }

    /// Asserts that the curve is exp(−rate · x) all the way to `end`.
    #[track_caller]
    fn assert_falls(records: &[Record], axis: &str, rate: f64, end: f64) {
        let points = groups(records)[0].curve(axis, "residual").points;
        assert!(points.is_sorted_by_key(|point| point.x), "{points:?}");
        assert!(points.iter().all(|at| (at.y.ln() + rate * at.x).abs() < 1e-9), "{points:?}");
        assert_eq!(points.last().unwrap().x, end);
    }

    #[test]
    fn trials_that_stop_at_a_target_between_rows_leave_no_step_on_any_axis() {
        let records = [reaching(0.31, 1.0), reaching(0.3, 4.0), reaching(0.29, 2.0)];
        assert_falls(&records, "time", 0.3, 67.0);
        assert_falls(&records, "round", 0.3, 67.0);
        // For its bits the third is the middle one, and the curve ends where the table says.
        assert_falls(&records, "bits", 0.145, groups(&records)[0].to_target("bits").median);
    }

    #[test]
    fn the_curve_of_an_even_number_of_trials_goes_on_to_the_target() {
        let records = [reaching(0.4, 1.0), reaching(0.25, 1.0)];
        let last = *groups(&records)[0].curve("time", "residual").points.last().unwrap();
        assert!(last.x == 80.0 && (last.y.ln() + 20.0).abs() < 1e-9, "{last:?}");
    }

    #[test]
    fn the_curve_ends_before_it_would_rest_on_a_trial_that_was_cut_off() {
        let cut = |ends: [f64; 3]| {
            [0, 1, 2].map(|rank| trial("budget", [0.3, 0.2, 0.1][rank], 1.0, ends[rank]))
        };
        assert_falls(&cut([95.0, 63.0, 99.0]), "time", 0.2, 63.0);
        assert_falls(&cut([77.0, 95.0, 99.0]), "time", 0.2, 95.0);
    }

    #[test]
    fn a_diverged_trial_is_the_worst_and_is_not_dropped() {
        let records = [
            trial("horizon", 0.3, 1.0, 50.0),
            trial("divergence", -1.0, 1.0, 23.0),
            trial("horizon", 0.2, 1.0, 50.0),
        ];
        for axis in ["round", "time", "bits"] {
            assert_falls(&records, axis, 0.2, 50.0);
        }
        let group = &groups(&records)[0];
        assert_eq!(group.last("residual").most, f64::INFINITY);
        assert_eq!(group.last("residual").median, records[2].last("residual"));
        let curve = group.curve("time", "residual");
        assert_eq!(curve.name, "a (1 of 3 diverged)");
        assert!(curve.points.iter().all(|at| at.x == 23.0 || at.high.is_finite() == (at.x < 23.0)));
    }

    #[test]
    fn the_median_diverges_when_most_trials_have() {
        let records = [13.0, 27.0, 44.0].map(|end| trial("divergence", -1.0, 1.0, end));
        let points = groups(&records)[0].curve("time", "residual").points;
        assert_eq!(points.iter().find(|point| point.y.is_infinite()).unwrap().x, 27.0);
    }

    #[test]
    fn one_trial_keeps_its_rows_on_an_axis_that_stands_still_or_falls() {
        let records = [trial("horizon", 0.1, 0.0, 35.0)];
        for axis in ["bits", "residual"] {
            let rows = records[0].column(axis).zip(records[0].column("residual"));
            let expected: Vec<Point> = rows.map(|(x, y)| Point::at(x, y)).collect();
            assert_eq!(groups(&records)[0].curve(axis, "residual").points, expected);
        }
    }
}
