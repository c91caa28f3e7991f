//! Algorithms compared in pairs, on the trials that both have met.

use crate::statistics::Estimate;
use crate::store::Record;
use crate::study::{Group, best, lacks_optimum};
use crate::text::distinct;

/// With fewer trials no difference is called.
pub const LEAST_TRIALS: usize = 5;
/// Final values below this share of the first one are rounding, and count as equal.
const ROUNDING: f64 = 1e-13;

/// What groups are compared by. Less is better.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Measure {
    /// What this column had come to at the target.
    ToTarget(&'static str),
    Final(&'static str),
}

impl Measure {
    /// The one by which [`best`] has chosen.
    pub fn of(leader: &Group<'_>) -> Self {
        let error = leader.error_metric();
        match () {
            () if leader.to_target("time").median.is_finite() => Self::ToTarget("time"),
            () if !leader.last(error).median.is_nan() => Self::Final(error),
            () if lacks_optimum(std::slice::from_ref(leader)) => Self::Final("gradient_norm"),
            () => Self::Final("objective_gap"),
        }
    }

    pub fn name(self) -> String {
        match self {
            Self::ToTarget(column) => format!("{column} to the target"),
            Self::Final("steady_error") => "steady error".into(),
            Self::Final(metric) => format!("final {}", metric.replace('_', " ")),
        }
    }

    /// Infinite for a run that diverged, or missed the target.
    fn of_run(self, run: &Record) -> f64 {
        match self {
            Self::ToTarget(column) if run.summary.stopped_by == "target" => run.last(column),
            Self::Final(metric) if !run.diverged() && !run.last(metric).is_nan() => {
                let first = run.column(metric).next().unwrap_or(0.0);
                run.last(metric).max(run.floor(metric)).max(ROUNDING * first)
            }
            _ => f64::INFINITY,
        }
    }
}

/// One group's measure over another's.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Ratio {
    pub estimate: Estimate,
    pub trials: usize,
}

impl Ratio {
    /// The geometric mean of the trials' ratios. If one is 0 or infinite, their median. `None`
    /// without a common trial.
    pub fn of(group: &Group<'_>, other: &Group<'_>, measure: Measure) -> Option<Self> {
        let log_ratio = |run: &&Record| {
            let place =
                other.trials.binary_search_by_key(&run.summary.trial, |run| run.summary.trial);
            let [own, theirs] = [run, other.trials[place.ok()?]].map(|run| measure.of_run(run));
            Some(if own == theirs { 0.0 } else { (own / theirs).ln() })
        };
        let logs: Vec<f64> = group.trials.iter().filter_map(log_ratio).collect();
        let trials = Some(logs.len()).filter(|&trials| trials > 0)?;
        let mut estimate = match trials >= LEAST_TRIALS && logs.iter().all(|log| log.is_finite()) {
            true => Estimate::of_mean(&logs),
            false => Estimate::of_median(&logs),
        };
        // The middle of a certain loss and a certain win.
        if estimate.value.is_nan() {
            estimate.value = 0.0;
        }
        Some(Self { estimate: estimate.map(f64::exp), trials })
    }

    /// Whether the trials show that it is above 1.
    pub fn is_worse(self) -> bool {
        self.estimate.low > 1.0
    }

    pub fn lacks_trials(self) -> bool {
        let is_open = self.estimate.low == 0.0 && self.estimate.high.is_infinite();
        is_open && self.trials <= LEAST_TRIALS
    }
}

/// The groups that met one network, problem and stop, and the best of them.
pub struct Contest<'g, 'a> {
    pub rivals: Vec<&'g Group<'a>>,
    pub leader: &'g Group<'a>,
    pub measure: Measure,
}

impl<'g, 'a> Contest<'g, 'a> {
    pub fn among(rivals: Vec<&'g Group<'a>>) -> Option<Self> {
        let leader = best(rivals.iter().copied())?;
        let by_median = Self { rivals, leader, measure: Measure::of(leader) };
        // The best median need not win in pairs.
        let ahead = by_median.others().filter(|(_, ratio)| ratio.estimate.value < 1.0);
        let first = ahead.min_by(|a, b| a.1.estimate.value.total_cmp(&b.1.estimate.value));
        Some(Self { leader: first.map_or(leader, |(rival, _)| rival), ..by_median })
    }

    /// One for each combination of the swept keys that are not an algorithm's.
    pub fn all(groups: &'g [Group<'a>]) -> Vec<Self> {
        let setting = |group: &Group<'_>| {
            let swept =
                group.first().summary.sweep.keys().filter(|key| !key.starts_with("algorithm"));
            swept.map(|key| group.swept(key)).collect::<Vec<_>>()
        };
        let settings: Vec<_> = groups.iter().map(setting).collect();
        let at = |wanted: &Vec<String>| {
            let there = groups.iter().zip(&settings).filter(|(_, setting)| *setting == wanted);
            Self::among(there.map(|(group, _)| group).collect())
        };
        distinct(&settings).into_iter().filter_map(at).collect()
    }

    /// Each rival but the leader, with its ratio to the leader.
    pub fn others(&self) -> impl Iterator<Item = (&'g Group<'a>, Ratio)> {
        let others = self.rivals.iter().filter(|rival| !std::ptr::eq(**rival, self.leader));
        others.filter_map(|&rival| Some((rival, Ratio::of(rival, self.leader, self.measure)?)))
    }

    /// Those that the trials do not tell from the leader.
    pub fn undecided(&self) -> Vec<&'g Group<'a>> {
        self.others().filter(|(_, ratio)| !ratio.is_worse()).map(|(rival, _)| rival).collect()
    }

    pub fn lacks_trials(&self) -> bool {
        self.others().all(|(_, ratio)| ratio.lacks_trials())
    }
}
