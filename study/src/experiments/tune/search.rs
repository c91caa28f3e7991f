//! The search for one algorithm's best values, in three stages with trials of their own.
//!
//! 1. On one trial, a line search for each key is nested in that for the next, so that it follows a
//!    ridge along which they must move together. A run is cut off once it cannot beat the best so far.
//! 2. On further trials, the values back away from the edge of stability until none fails.
//! 3. Fresh trials measure the result, and change nothing.

use std::ops::Range;

use dinosim_reports::store::Record;

use super::dial::Dial;
use crate::experiments::course::median;
use crate::experiments::goal::Goal;
use crate::experiments::lab::{Known, Step, together};
use crate::experiments::variant::Variant;
use crate::scenario::{Case, Override};

pub const CHOOSING_TRIALS: u64 = 12;
pub const FRESH_TRIALS: u64 = 20;
const FURTHEST_PLACE: i32 = 200;
/// A run that gets this far from x* is hopeless.
const HOPELESS: f64 = 1e3;
/// Stage 2 lets a run last so many times as long as the best of stage 1.
const PATIENCE: f64 = 8.0;

/// About how many runs a search over so many keys takes.
pub fn typical_runs(keys: usize) -> usize {
    6 + 8usize.saturating_pow(keys as u32) + (CHOOSING_TRIALS * 3 / 2 + FRESH_TRIALS) as usize
}

/// Less is better, and so is an earlier kind.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
enum Score {
    /// The cost of the target.
    Reached(f64),
    /// The time that it would take at the pace so far.
    OnItsWay(f64),
    /// How far it has gone the wrong way.
    Astray(f64),
    /// Of two runs that diverge, the later is the nearer to a stable value.
    Diverged(f64),
    Refused,
}

/// A place on each dial.
type Point = Vec<i32>;

#[derive(Debug, Clone)]
pub struct Tuned {
    pub dials: Vec<Dial>,
    pub values: Vec<f64>,
    pub changes: Vec<Override>,
    /// The values that stage 1 tried, and their runs.
    pub tried: Vec<(Vec<f64>, Record)>,
    /// The keys whose next value on one side is not allowed.
    pub at_limit: Vec<String>,
    /// Whether the trial of stage 1 got anywhere.
    pub makes_headway: bool,
}

#[derive(Clone)]
pub struct Search<'a> {
    known: &'a Known<'a>,
    base: Variant,
    case: &'a Case,
    dials: Vec<Dial>,
    pub goal: Goal,
}

/// Stage 1 so far.
#[derive(Default)]
struct Trail<'a> {
    tried: Vec<(Vec<f64>, Score, Option<&'a Record>)>,
    /// The run with the least cost of the target.
    best: Option<(f64, &'a Record)>,
}

/// How a point does on the trials of stage 2. Less is better.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
struct Tally {
    unstable: usize,
    missed: usize,
    /// The mean log of the cost, or of the time at the pace so far.
    log_cost: f64,
}

fn moved(point: &[i32], dial: usize, by: i32) -> Point {
    let mut moved = point.to_vec();
    moved[dial] += by;
    moved
}

/// Moves a place by `stride` for as long as that is better, first in the given direction.
fn walk(
    mut best: (Point, Score),
    dial: usize,
    stride: i32,
    mut improve: impl FnMut(Point) -> Step<(Point, Score)>,
) -> Step<(Point, Score)> {
    for stride in [stride, -stride] {
        let origin = best.0[dial];
        while (best.0[dial] + stride).abs() <= FURTHEST_PLACE {
            let next = improve(moved(&best.0, dial, stride))?;
            if next.1 >= best.1 {
                break;
            }
            best = next;
        }
        if best.0[dial] != origin {
            break;
        }
    }
    Ok(best)
}

impl<'a> Search<'a> {
    /// `None` unless the algorithm has a number under one of the keys.
    pub fn new(
        known: &'a Known<'a>,
        base: &Variant,
        case: &'a Case,
        keys: &[String],
        goal: &Goal,
    ) -> Option<Self> {
        let mut dials: Vec<Dial> =
            keys.iter().filter_map(|key| Dial::new(case, base.algorithm, key)).collect();
        // The step decides on stability, and so is searched anew for each value of the others.
        dials.sort_by_key(|dial| !dial.is_step());
        let mut goal = goal.or_target_of(case.scenario.stop);
        if known.problem(base.cell).is_ok_and(|problem| problem.moves && problem.has_optimum) {
            goal = goal.or_steady_error();
        }
        (!dials.is_empty()).then(|| Self { known, base: base.clone(), case, dials, goal })
    }

    /// The first trial that the scenario does not report.
    fn first_trial(&self) -> u64 {
        self.case.scenario.trials
    }

    fn values(&self, point: &[i32]) -> Vec<f64> {
        self.dials.iter().zip(point).map(|(dial, &place)| dial.value(place)).collect()
    }

    fn changes(&self, values: &[f64]) -> Vec<Override> {
        self.dials.iter().zip(values).map(|(dial, &value)| dial.change(&self.base, value)).collect()
    }

    /// Ends a run at this time, unless that is its horizon or would change a step with T in it.
    fn cut_at(&self, time: f64) -> Option<Override> {
        let scenario = &self.case.scenario;
        let step = serde_json::json!(scenario.algorithm[self.base.algorithm].step);
        let has_horizon = step["formula"].as_str().is_some_and(|formula| formula.contains('T'));
        let is_free = !has_horizon || scenario.stop.rounds.is_some();
        (is_free && time < scenario.rounds as f64)
            .then(|| Override::new("rounds", time.ceil().max(1.0) as i64))
    }

    /// Empty where the values are not allowed.
    fn runs(
        &self,
        point: &[i32],
        cut: Option<Override>,
        trials: Range<u64>,
    ) -> Step<Vec<&'a Record>> {
        let variant = self.base.with(self.changes(&self.values(point))).with(cut);
        let variant = variant.with([Override::new("stop.diverged_above", HOPELESS)]);
        let variant = match self.goal.stop() {
            Some(target) => variant.stopping_at(target),
            None => variant.running_on(),
        };
        let trials = self.first_trial() + trials.start..self.first_trial() + trials.end;
        Ok(self.known.each(&[variant], &trials)?.remove(0).unwrap_or_default())
    }

    fn score(&self, run: Option<&Record>) -> Score {
        let Some(run) = run else { return Score::Refused };
        let progress = self.goal.progress(run);
        match self.goal.cost(run) {
            Some(cost) => {
                // Of equal costs, the run that has gone further beyond the target is the faster.
                let excess = run.last(self.goal.column(run)).abs().atan();
                Score::Reached(cost * (1.0 + 1e-9 * excess))
            }
            None if run.diverged() => Score::Diverged(-run.last("time")),
            None if run.is_deadlocked() => Score::Astray(0.0),
            None if progress > 0.0 => Score::OnItsWay(run.last("time") / progress),
            None => Score::Astray(-progress),
        }
    }

    /// Moves the first dial to its best order of magnitude, by short runs.
    fn pilot(&self) -> Step<Point> {
        let cut = self.cut_at((self.case.scenario.rounds as f64 / 25.0).max(40.0));
        let at = |point: Point| {
            let score = self.score(self.runs(&point, cut.clone(), 0..1)?.first().copied());
            Ok((point, score))
        };
        let start = at(vec![0; self.dials.len()])?;
        let mut best: (Point, Score) = start.clone();
        // Among values at which it makes no headway there is no slope to follow.
        while best.0[0] > -60 && matches!(best.1, Score::Astray(_) | Score::Diverged(_)) {
            best = at(moved(&best.0, 0, -8))?;
        }
        if best.1 >= Score::Astray(f64::MIN) {
            best = start;
        }
        Ok(walk(best, 0, 8, at)?.0)
    }

    fn try_point(&self, point: Point, trail: &mut Trail<'a>) -> Step<(Point, Score)> {
        let values = self.values(&point);
        if let Some(known) = trail.tried.iter().find(|tried| tried.0 == values) {
            return Ok((point, known.1));
        }
        let cut = trail.best.and_then(|(cost, best)| match self.goal.by {
            "time" => self.cut_at(1.02 * cost),
            "bits" => Some(Override::new("stop.bits", cost.max(1.0)))
                .filter(|_| self.case.scenario.stop.bits.is_none_or(|budget| cost < budget)),
            _ => self.cut_at(PATIENCE * best.last("time")),
        });
        let run = self.runs(&point, cut, 0..1)?.first().copied();
        let score = self.score(run);
        if let (Score::Reached(cost), Some(run)) = (score, run)
            && trail.best.is_none_or(|best| cost < best.0)
        {
            trail.best = Some((cost, run));
        }
        trail.tried.push((values, score, run));
        Ok((point, score))
    }

    /// The best point that differs from `start` on the first `count` dials alone.
    fn descend(&self, start: Point, count: usize, trail: &mut Trail<'a>) -> Step<(Point, Score)> {
        let Some(dial) = count.checked_sub(1) else { return self.try_point(start, trail) };
        let mut best = self.descend(start, dial, trail)?;
        let strides: &[i32] = if dial == 0 { &[-4, 2, 1] } else { &[8, 4, 2] };
        for &stride in strides {
            best = walk(best, dial, stride, |point| self.descend(point, dial, trail))?;
        }
        Ok(best)
    }

    fn tally(&self, point: &[i32], cut: &Option<Override>) -> Step<Option<Tally>> {
        let runs = self.runs(point, cut.clone(), 1..1 + CHOOSING_TRIALS)?;
        let scores: Vec<Score> = runs.iter().map(|&run| self.score(Some(run))).collect();
        let log_cost = |score: &Score| match score {
            Score::Reached(cost) | Score::OnItsWay(cost) => cost.max(1e-9).ln(),
            _ => 0.0,
        };
        Ok((!runs.is_empty()).then(|| Tally {
            unstable: scores.iter().filter(|&&score| score >= Score::Astray(f64::MIN)).count(),
            missed: scores.iter().filter(|score| !matches!(score, Score::Reached(_))).count(),
            log_cost: scores.iter().map(log_cost).sum::<f64>() / runs.len() as f64,
        }))
    }

    /// Stage 2. A value that is best on one trial may be at the edge of what another tolerates.
    fn back_off(&self, (mut point, score): (Point, Score), trail: &Trail<'a>) -> Step<Point> {
        let cut = trail.best.and_then(|(_, run)| self.cut_at(PATIENCE * run.last("time")));
        let Some(mut tally) = self.tally(&point, &cut)? else { return Ok(point) };
        let usual = match score {
            Score::Reached(cost) | Score::OnItsWay(cost) => (1.25 * cost).ln(),
            _ => return Ok(point),
        };
        let mut has_met_edge = false;
        for stride in [1, 1, 1, 2, 2, 4, 4] {
            let is_sound = tally.unstable == 0 && (tally.missed == 0 || trail.best.is_none());
            if is_sound && tally.log_cost <= usual {
                break;
            }
            let ways = |dial: usize| {
                let sides: &[i32] = if self.dials[dial].is_step() { &[-1] } else { &[-1, 1] };
                sides.iter().map(move |side| (dial, side * stride))
            };
            let mut others: Vec<Point> = (0..self.dials.len())
                .flat_map(ways)
                .map(|(dial, by)| moved(&point, dial, by))
                .collect();
            others.retain(|other| self.values(other) != self.values(&point));
            let tallies = together(others.iter().map(|other| self.tally(other, &cut)))?;
            let allowed =
                others.into_iter().zip(tallies).filter_map(|(other, tally)| Some((other, tally?)));
            let Some(next) = allowed.reduce(|a, b| if b.1 < a.1 { b } else { a }) else { break };
            if next.1 >= tally && tally.unstable == 0 {
                break;
            }
            has_met_edge = next.1.unstable + next.1.missed < tally.unstable + tally.missed;
            (point, tally) = next;
        }
        // One place below a failure, rarer ones remain.
        let above = self.values(&moved(&point, 0, 1));
        let fails_above =
            trail.tried.iter().any(|tried| tried.0 == above && tried.1 >= Score::Astray(f64::MIN));
        if self.dials[0].is_step() && (has_met_edge || fails_above) {
            let safer = moved(&point, 0, -1);
            let is_no_worse =
                |safer: Tally| safer.unstable + safer.missed <= tally.unstable + tally.missed;
            if self.tally(&safer, &cut)?.is_some_and(is_no_worse) {
                return Ok(safer);
            }
        }
        Ok(point)
    }

    /// Stages 1 and 2.
    pub fn best(&self) -> Step<Tuned> {
        let mut trail = Trail::default();
        let best = self.descend(self.pilot()?, self.dials.len(), &mut trail)?;
        let values = self.values(&best.0);
        if self.dials.iter().zip(&values).all(|(dial, &value)| dial.around(value).is_none()) {
            return self.conclude(best, trail);
        }
        let closer =
            |(dial, &value): (&Dial, &f64)| dial.around(value).unwrap_or(dial.starting_at(value));
        let search =
            Self { dials: self.dials.iter().zip(&values).map(closer).collect(), ..self.clone() };
        let best = search.descend(vec![0; values.len()], values.len(), &mut trail)?;
        search.conclude(best, trail)
    }

    fn conclude(&self, best: (Point, Score), trail: Trail<'a>) -> Step<Tuned> {
        let makes_headway = trail
            .tried
            .iter()
            .filter_map(|tried| tried.2)
            .any(|run| self.goal.cost(run).is_some() || self.goal.progress(run) > 0.1);
        let point = self.back_off(best, &trail)?;
        let values = self.values(&point);
        let is_at_limit = |&dial: &usize| {
            let is_refused = |by| {
                let next = self.values(&moved(&point, dial, by));
                trail.tried.iter().any(|tried| tried.0 == next && tried.1 == Score::Refused)
            };
            [-2, -1, 1, 2].into_iter().any(is_refused)
        };
        let at_limit =
            (0..values.len()).filter(is_at_limit).map(|dial| self.dials[dial].key.clone());
        let mut tried: Vec<(Vec<f64>, Record)> = trail
            .tried
            .iter()
            .filter_map(|tried| Some((tried.0.clone(), tried.2?.clone())))
            .collect();
        tried.sort_by(|a, b| a.0.partial_cmp(&b.0).unwrap_or(std::cmp::Ordering::Equal));
        Ok(Tuned {
            dials: self.dials.clone(),
            changes: self.changes(&values),
            at_limit: at_limit.collect(),
            values,
            tried,
            makes_headway,
        })
    }

    /// Stage 3. Where the scenario would not stop at the target, these runs go on past it, to see
    /// that they stay.
    pub fn validate(&self, tuned: &Tuned) -> Step<Vec<&'a Record>> {
        let variant = self.base.with(tuned.changes.clone());
        let first = self.first_trial() + 1 + CHOOSING_TRIALS;
        let trials = first..first + FRESH_TRIALS;
        let Some(target) = self.goal.stop() else {
            return self.known.one(&variant.running_on(), &trials);
        };
        let runs = self.known.one(&variant.stopping_at(target), &trials)?;
        let would_stop = self.case.scenario.stop.targets().any(|own| own.0 == target.0);
        let times = || runs.iter().map(|run| run.last("time"));
        if would_stop || runs.iter().all(|run| run.summary.stopped_by != "target") {
            return Ok(runs);
        }
        // A run that has not reached the target needs no second look.
        let cut = self.cut_at(times().fold(3.0 * median(times()), f64::max));
        let longer = self.known.one(&variant.with(cut).running_on(), &trials)?;
        let judged = |(run, longer): (&'a Record, &'a Record)| {
            let has_stayed = self.goal.cost(longer).is_some();
            if has_stayed || run.summary.stopped_by != "target" { run } else { longer }
        };
        Ok(runs.iter().copied().zip(longer).map(judged).collect())
    }
}
