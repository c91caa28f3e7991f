//! The search for one algorithm's best value of one key, on a log scale.
//!
//! Short pilots find the order of magnitude. Whole runs then narrow it, each cut off once it can no
//! longer beat the best so far. Further trials last back the value away from the edge of stability.

use std::ops::Range;

use dinosim_core::Gradients;
use dinosim_reports::store::Record;

use super::course::Gauge;
use super::lab::{Known, Step, Variant};
use crate::scenario::{Case, Override, is_of_regime};
use dinosim_reports::text::rounded;

/// About how many runs a search takes.
pub const TYPICAL_RUNS: usize = 22;
/// Values are the first one times 2^(place/4).
const PLACES_TO_DOUBLE: f64 = 4.0;
const FURTHEST_PLACE: i32 = 200;
const CONFIRMING_TRIALS: u64 = 2;
/// A run that gets this far from x* is hopeless.
const HOPELESS: f64 = 1e3;

/// Lower is better: the time to the goal, or else the horizon and then the final level.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
struct Score(f64, f64);

const REFUSED: Score = Score(f64::INFINITY, f64::INFINITY);

#[derive(Debug, Clone)]
pub struct Tuned {
    pub change: Override,
    pub before: f64,
    pub value: f64,
    /// The values that were tried in whole runs on the first tuning trial, and those runs.
    pub tried: Vec<(f64, Record)>,
    /// With the value, on every tuning trial.
    pub runs: Vec<Record>,
    pub gauge: Gauge,
    /// Whether the next value on one side is not allowed.
    pub at_limit: bool,
}

pub struct Tuning<'a> {
    known: &'a Known<'a>,
    base: Variant,
    key: String,
    first: f64,
    whole: bool,
    horizon: u64,
    /// Whether a run may be cut short, which a formula with T in it forbids.
    may_cut: bool,
    /// The first trial that the scenario does not report.
    trial: u64,
    goal: f64,
}

/// The algorithm's own key that `key` stands for. With `None`, its step, or what it has in its place.
fn own_key(case: &Case, algorithm: usize, key: Option<&str>) -> String {
    let solves = case.algorithms[algorithm].gradients == Gradients::LocalSolves;
    match key.map(|key| key.trim_start_matches("algorithm.")) {
        None if solves => "penalty".into(),
        None | Some("step") => "step.scale".into(),
        Some(key) if is_of_regime(key) => format!("set.{key}"),
        Some(key) => key.into(),
    }
}

impl<'a> Tuning<'a> {
    /// `None` unless the algorithm has a number above 0 under that key.
    pub fn new(
        known: &'a Known<'a>,
        base: &Variant,
        case: &Case,
        key: Option<&str>,
        goal: f64,
    ) -> Option<Self> {
        let key = own_key(case, base.algorithm, key);
        let table = case.table();
        let own = &table["algorithm"][base.algorithm];
        let (owner, path) = key.strip_prefix("set.").map_or((own, &key[..]), |path| (&table, path));
        let value = path.split('.').try_fold(owner, |value, part| value.get(part))?;
        let first = value
            .as_float()
            .or(value.as_integer().map(|whole| whole as f64))
            .filter(|&first| first > 0.0)?;
        let parameter = case.algorithms[base.algorithm]
            .parameters
            .iter()
            .find(|parameter| parameter.name == key);
        let formula = own.get("step").and_then(|step| step.get("formula")?.as_str());
        Some(Self {
            known,
            base: base.with([
                Override::new("stop.residual", goal),
                Override::new("stop.diverged_above", HOPELESS),
            ]),
            first,
            whole: value.is_integer() || parameter.is_some_and(|parameter| parameter.is_whole()),
            key,
            horizon: case.scenario.rounds,
            may_cut: formula.is_none_or(|formula| !formula.contains('T')),
            trial: case.scenario.trials,
            goal,
        })
    }

    fn value(&self, place: i32) -> f64 {
        let value = self.first * (f64::from(place) / PLACES_TO_DOUBLE).exp2();
        match () {
            () if place == 0 => self.first,
            () if self.whole => value.round(),
            () => rounded(value, 3),
        }
    }

    fn variant(&self, place: i32, rounds: u64) -> Variant {
        let cut =
            (self.may_cut && rounds < self.horizon).then(|| Override::new("rounds", rounds as i64));
        self.base.with([self.base.own(&self.key, self.value(place))]).with(cut)
    }

    /// Empty where the value is not allowed.
    fn runs(&self, place: i32, rounds: u64, trials: Range<u64>) -> Step<Vec<&'a Record>> {
        let trials = self.trial + trials.start..self.trial + trials.end;
        Ok(self.known.each(&[self.variant(place, rounds)], &trials)?.remove(0).unwrap_or_default())
    }

    fn score(&self, runs: &[&Record]) -> Score {
        let mut total = if runs.is_empty() { REFUSED } else { Score(0.0, 0.0) };
        for run in runs {
            let reached = run.summary.stopped_by == "target";
            // Of two runs that diverge, the later is the nearer to a stable value.
            let lateness = if run.diverged() { 1.0 / (1.0 + run.last("time")) } else { 0.0 };
            total.0 += if reached { run.last("time") } else { 1e3 * self.horizon as f64 };
            total.1 += Gauge::for_runs_like(run, self.goal).level(run) + lateness;
        }
        total
    }

    /// Moves by `stride` for as long as that is better, first in the given direction.
    fn walk(
        &self,
        mut best: (i32, Score),
        stride: i32,
        mut score_at: impl FnMut(i32, Score) -> Step<Score>,
    ) -> Step<(i32, Score)> {
        for stride in [stride, -stride] {
            let origin = best.0;
            while (best.0 + stride).abs() <= FURTHEST_PLACE {
                let score = score_at(best.0 + stride, best.1)?;
                if score >= best.1 {
                    break;
                }
                best = (best.0 + stride, score);
            }
            if best.0 != origin {
                break;
            }
        }
        Ok(best)
    }

    /// The place of the best order of magnitude.
    fn pilot(&self) -> Step<i32> {
        let rounds = (self.horizon / 25).max(40);
        let mut place = 0;
        let mut runs = self.runs(place, rounds, 0..1)?;
        // Among values at which it makes no headway there is no slope to follow.
        while place > -60
            && runs
                .first()
                .is_some_and(|run| Gauge::for_runs_like(run, self.goal).level(run) >= 0.0)
        {
            place -= 8;
            runs = self.runs(place, rounds, 0..1)?;
        }
        if runs.is_empty() || place <= -60 {
            place = 0;
            runs = self.runs(place, rounds, 0..1)?;
        }
        Ok(self
            .walk((place, self.score(&runs)), 8, |place, _| {
                Ok(self.score(&self.runs(place, rounds, 0..1)?))
            })?
            .0)
    }

    pub fn search(&self) -> Step<Tuned> {
        let mut tried: Vec<(i32, Vec<&Record>)> = Vec::new();
        let mut score_at = |place: i32, best: Score| {
            let known = tried.iter().find(|other| self.value(other.0) == self.value(place));
            if let Some((_, runs)) = known {
                return Ok(self.score(runs));
            }
            let runs = self.runs(place, (best.0.ceil() as u64).max(1), 0..1)?;
            let score = self.score(&runs);
            tried.push((place, runs));
            Ok(score)
        };
        let start = self.pilot()?;
        let mut best = (start, score_at(start, REFUSED)?);
        for stride in [-4, 2, 1] {
            best = self.walk(best, stride, &mut score_at)?;
        }

        let confirmed = |place: i32| self.runs(place, self.horizon, 1..1 + CONFIRMING_TRIALS);
        let mut place = best.0;
        let mut runs = confirmed(place)?;
        // A value that is best on one trial may be at the edge of what another tolerates.
        let is_uneven = |runs: &[&Record]| {
            runs.iter().any(|run| run.diverged() || self.score(&[run]).0 > 1.25 * best.1.0)
        };
        for lower in (best.0 - 12..best.0).rev() {
            if !is_uneven(&runs) {
                break;
            }
            let others = confirmed(lower)?;
            if self.score(&others) >= self.score(&runs) && !runs.iter().any(|run| run.diverged()) {
                break;
            }
            place = lower;
            runs = others;
        }
        let is_unstable = |run: &&Record| {
            run.went_astray()
                || Gauge::for_runs_like(run, self.goal).level(run) > 0.5 * self.goal.log10()
        };
        let near_edge = best.1.0 <= self.horizon as f64
            && tried.iter().any(|(other, runs)| {
                (place..=place + 1).contains(other) && runs.iter().any(is_unstable)
            });
        if near_edge && !self.whole {
            place -= 1;
            runs = confirmed(place)?;
        }

        let first = self
            .known
            .one(&self.variant(best.0, self.horizon), &(self.trial + 1..self.trial + 2))?[0];
        let at_limit =
            tried.iter().any(|(other, runs)| (other - place).abs() == 1 && runs.is_empty());
        tried.sort_by_key(|other| other.0);
        Ok(Tuned {
            change: self.base.own(&self.key, self.value(place)),
            before: self.first,
            value: self.value(place),
            tried: tried
                .iter()
                .filter_map(|(place, runs)| Some((self.value(*place), (*runs.first()?).clone())))
                .collect(),
            gauge: Gauge::for_runs_like(first, self.goal),
            runs: runs.into_iter().cloned().collect(),
            at_limit,
        })
    }
}
