//! How far a run got, and where it was heading.

use dinosim_reports::store::Record;
use dinosim_reports::study::Spread;

/// A diverged run counts as ending so many powers of ten above its start.
const DIVERGED: f64 = 1.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Course {
    Holds,
    /// It was still falling at the horizon.
    TooSlow,
    Stalls,
    Diverges,
}

impl Course {
    pub fn name(self) -> &'static str {
        ["holds", "too slow", "stalls", "diverges"][self as usize]
    }
}

/// The metric by which runs are compared, and the value at which one has done its job.
#[derive(Debug, Clone, Copy)]
pub struct Gauge {
    pub metric: &'static str,
    pub goal: f64,
    /// Whether the agents must also agree to that accuracy.
    pub needs_agreement: bool,
}

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    Spread::of(values).median
}

impl Gauge {
    /// The residual; or where `run` has none, a metric that it has, as a share of its first value.
    pub fn for_runs_like(run: &Record, goal: f64) -> Self {
        let is_known = |metric: &&str| {
            run.column(metric).next().is_some_and(f64::is_finite) && run.floor(metric).is_finite()
        };
        let metric = ["residual", "objective_gap", "gradient_norm"]
            .into_iter()
            .find(is_known)
            .unwrap_or("residual");
        Self { metric, goal, needs_agreement: false }
    }

    pub fn unit(self, run: &Record) -> f64 {
        if self.metric == "residual" {
            1.0
        } else {
            run.column(self.metric).next().unwrap_or(1.0).max(1e-300)
        }
    }

    /// log₁₀ of the metric at the start, in its unit.
    fn start(self, run: &Record) -> f64 {
        if self.metric == "residual" { run.first_residual().log10() } else { 0.0 }
    }

    /// log₁₀ of the goal, or of what can be told from the optimum if that is more.
    pub fn floor(self, run: &Record) -> f64 {
        let unit = self.unit(run);
        let has_own_target = run.summary.target_metric.as_deref() == Some(self.metric);
        let goal =
            run.summary.target.filter(|_| has_own_target).map_or(self.goal, |own| own / unit);
        goal.max(run.floor(self.metric).min(1e-2 * unit) / unit).log10().min(0.0)
    }

    /// The median log₁₀ of the metric over a span of shares of the run's time.
    fn over(self, run: &Record, from: f64, to: f64) -> f64 {
        let end = run.last("time");
        let rows = run
            .column("time")
            .zip(run.column(self.metric))
            .filter(|(time, value)| *time <= to * end && !value.is_nan());
        let rows: Vec<(f64, f64)> = rows.collect();
        let start =
            rows.partition_point(|row| row.0 < from * end).min(rows.len().saturating_sub(1));
        median(rows[start..].iter().map(|row| (row.1.max(1e-300) / self.unit(run)).log10()))
    }

    /// The steady error in the residual's unit, if the optimum moves.
    fn steady(self, run: &Record) -> Option<f64> {
        let first_error = run.column("tracking_error").next()?;
        let steady = run.last("steady_error") * run.first_residual() / first_error;
        let applies = self.metric == "residual" && run.has_moving_optimum();
        Some(steady).filter(|steady| applies && steady.is_finite())
    }

    /// log₁₀ of the metric near the run's end, from the goal's up to [`DIVERGED`].
    pub fn level(self, run: &Record) -> f64 {
        if run.summary.stopped_by == "target" && run.summary.target_metric.is_some() {
            return self.floor(run);
        }
        let last = (run.last(self.metric) / self.unit(run)).log10();
        let level = match self.steady(run) {
            Some(steady) => steady.log10(),
            None if last <= self.floor(run) => last,
            None => self.over(run, 0.94, 1.0),
        };
        let highest = self.start(run) + DIVERGED;
        if run.diverged() || level.is_nan() {
            highest
        } else {
            level.max(self.discord(run)).clamp(self.floor(run), highest)
        }
    }

    /// The other metrics are taken at the agents' mean, and so say nothing of whether they agree. This
    /// is log₁₀ of what is left of their disagreement, in that metric's terms.
    fn discord(self, run: &Record) -> f64 {
        let most = run.column("disagreement").fold(0.0, f64::max);
        let left = (run.last("disagreement") / most).log10();
        match self.metric {
            _ if !self.needs_agreement || left.is_nan() => f64::NEG_INFINITY,
            "objective_gap" => 2.0 * left,
            _ => left,
        }
    }

    /// Whether the metric still falls in the last quarter, well beyond its scatter and at no less than
    /// half the pace of the quarter before. On its way to a floor it slows down faster.
    fn falls_steadily(self, run: &Record) -> bool {
        let end = run.last("time");
        let rows = run.column("time").zip(run.column(self.metric));
        let late: Vec<f64> =
            rows.filter(|row| row.0 >= 0.5 * end && row.1 > 0.0).map(|row| row.1.log10()).collect();
        let rises: f64 = late.windows(2).map(|pair| (pair[1] - pair[0]).max(0.0)).sum();
        let [first, second, third] =
            [0.5, 0.75, 1.0].map(|share| self.over(run, share - 0.06, share));
        second - third > (0.5 * (first - second)).max(2.0 * rises).max(1e-4)
    }

    pub fn course(self, run: &Record) -> Course {
        let end = self.level(run);
        if end <= self.floor(run) {
            return Course::Holds;
        }
        if run.is_deadlocked() {
            return Course::Stalls;
        }
        let end = end - self.start(run);
        let late_fall = self.over(run, 0.42, 0.58) - self.over(run, 0.84, 1.0);
        let middle = self.over(run, 0.42, 0.58) - self.start(run);
        let scatter = (self.over(run, 0.84, 0.92) - self.over(run, 0.92, 1.0)).min(0.0).abs();
        match () {
            () if run.diverged() || (end > 0.0 && late_fall < -0.1) => Course::Diverges,
            // By a good factor, or at a fair share of the pace with which it began.
            () if end < 0.0
                && late_fall > scatter
                && (late_fall > 0.08 || late_fall > 0.15 * middle.abs()) =>
            {
                Course::TooSlow
            }
            () if end < 0.0 && self.falls_steadily(run) => Course::TooSlow,
            // Under a diminishing step, the last half's fall can drown in the scatter.
            () if run.diminishing_step
                && end < 0.0
                && self.over(run, 0.1, 0.25) - self.over(run, 0.6, 1.0) > 0.25 =>
            {
                Course::TooSlow
            }
            () => Course::Stalls,
        }
    }

    /// That of the middle trial; of two, the worse.
    pub fn typical_course(self, runs: &[&Record]) -> Course {
        let mut courses: Vec<Course> = runs.iter().map(|run| self.course(run)).collect();
        courses.sort();
        courses[courses.len() / 2]
    }

    /// By how many powers of ten `better` ends below `worse`, in each pair of trials.
    pub fn gains(self, worse: &[&Record], better: &[&Record]) -> Vec<f64> {
        // A run that is on its way up counts as one that has got there.
        let level = |run: &Record| match self.course(run) {
            Course::Diverges => self.start(run) + DIVERGED,
            _ => self.level(run),
        };
        worse.iter().zip(better).map(|(worse, better)| level(worse) - level(better)).collect()
    }

    /// Whether the median run at least halves the metric.
    pub fn makes_headway(self, runs: &[&Record]) -> bool {
        median(runs.iter().map(|run| self.level(run) - self.start(run))) < 0.5f64.log10()
    }

    /// The median of the metric's last value, or of its steady one; infinite for a run that diverged.
    pub fn last(self, runs: &[&Record]) -> f64 {
        let last = |run: &Record| self.steady(run).unwrap_or_else(|| run.last(self.metric));
        median(runs.iter().map(|run| if run.diverged() { f64::INFINITY } else { last(run) }))
    }
}
