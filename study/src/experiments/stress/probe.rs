//! The trials of one algorithm along one fault. Each is a fresh one, so all are independent.
//!
//! An even scan shows which end is the easy one, and whether success only ever falls from there. Then
//! trials go where they narrow the [threshold](super::threshold) most.

use dinosim_reports::statistics::Estimate;
use dinosim_reports::text::rounded;

use super::axes::{Axis, Vary};
use super::threshold::{Curves, Threshold};
use crate::experiments::course::Course;
use crate::experiments::goal::Goal;
use crate::experiments::lab::{Known, Step, together};
use crate::experiments::tune::Search;
use crate::experiments::variant::Candidate;
use crate::scenario::Override;

pub const SCAN_LEVELS: usize = 9;
pub const SCAN_TRIALS: usize = 5;
pub const BATCH: usize = 8;
/// So many trials after the scenario's own are left to `tune`.
const TUNING_TRIALS: u64 = 100;

#[derive(Debug, Clone, Copy)]
pub struct Attempt {
    pub level: f64,
    pub course: Course,
    /// The time to the target; infinite for a failure.
    pub time: f64,
}

impl Attempt {
    pub fn has_succeeded(&self) -> bool {
        self.course == Course::Holds
    }
}

/// What one algorithm tolerates of one fault.
pub struct Tolerance {
    /// The scan's, from the low end on, and then the others.
    pub attempts: Vec<Attempt>,
    /// The level at which the share of successes is the wanted one.
    pub limit: Estimate,
    /// How many trials that rests on.
    pub trials: usize,
    /// Whether it is the high end that is easy, as for a bandwidth.
    pub is_reversed: bool,
    pub is_monotone: bool,
    /// Whether only whole levels exist.
    pub is_whole: bool,
    /// The goal in words.
    pub aim: String,
}

pub struct Probe<'a> {
    pub candidate: &'a Candidate<'a>,
    pub axis: &'a Axis,
    /// Whether the key takes only whole numbers.
    pub is_whole: bool,
    pub goal: &'a Goal,
    pub tunes: bool,
    /// The most trials, those of the scan included.
    pub budget: usize,
}

/// A probe under way. It is kept from one batch of runs to the next, since its posterior is costly.
pub struct Progress<'a> {
    tolerance: Tolerance,
    threshold: Threshold<'a>,
    /// For each level of the scan, its own step if it needs one.
    steps: Vec<Vec<Override>>,
    /// The positions between which success only falls.
    span: [f64; 2],
}

fn share_of(place: usize) -> f64 {
    place as f64 / (SCAN_LEVELS - 1) as f64
}

fn successes(attempts: &[Attempt]) -> usize {
    attempts.iter().filter(|attempt| attempt.has_succeeded()).count()
}

impl<'a> Probe<'a> {
    fn level(&self, share: f64) -> f64 {
        let Vary { low, high, .. } = self.axis.range;
        let level = rounded(low + share * (high - low), 8);
        if self.is_whole { level.round() } else { level }
    }

    fn share(&self, level: f64) -> f64 {
        let Vary { low, high, .. } = self.axis.range;
        ((level - low) / (high - low)).clamp(0.0, 1.0)
    }

    /// Trial number `number` of this probe, and the goal in words.
    fn attempt(
        &self,
        known: &Known<'_>,
        level: f64,
        number: usize,
        step: &[Override],
    ) -> Step<(Attempt, String)> {
        let Candidate { variant, case, .. } = self.candidate;
        let trial = case.scenario.trials + TUNING_TRIALS + number as u64;
        let at = |level: f64| {
            let variant = variant.with(self.axis.changes(case, level)).with(step.to_vec());
            known.each(&[variant.running_on()], &(trial..trial + 1))
        };
        // A key may take 0, and yet no value just above it. The range's own ends are known to be valid.
        let end = self.level(self.share(level).round());
        let (level, run) = match at(level)?.remove(0) {
            Ok(runs) => (level, runs[0]),
            Err(_) => (end, at(end)?.remove(0)?[0]),
        };
        let time = self.goal.cost(run).unwrap_or(f64::INFINITY);
        Ok((Attempt { level, course: self.goal.course(run), time }, self.goal.shown(run)))
    }

    fn scan(
        &self,
        known: &Known<'_>,
        steps: &[Vec<Override>],
    ) -> Step<(Vec<Attempt>, Vec<String>)> {
        let attempt = |number: usize| {
            let place = number / SCAN_TRIALS;
            self.attempt(known, self.level(share_of(place)), number, &steps[place])
        };
        Ok(together((0..SCAN_LEVELS * SCAN_TRIALS).map(attempt))?.into_iter().unzip())
    }

    /// With `--tune`, the best step of each level of the scan at which the scenario's own fails.
    fn steps(&self, known: &Known<'_>) -> Step<Vec<Vec<Override>>> {
        let unchanged = vec![Vec::new(); SCAN_LEVELS];
        if !self.tunes {
            return Ok(unchanged);
        }
        let Candidate { variant, case, .. } = self.candidate;
        let step = |attempts: &[Attempt]| {
            let variant = variant.with(self.axis.changes(case, attempts[0].level));
            let search = Search::new(known, &variant, case, &["step".into()], self.goal);
            let Some(search) = search.filter(|_| successes(attempts) < SCAN_TRIALS) else {
                return Ok(Vec::new());
            };
            let tuned = search.best()?;
            Ok(if tuned.makes_headway { tuned.changes } else { Vec::new() })
        };
        together(self.scan(known, &unchanged)?.0.chunks(SCAN_TRIALS).map(step))
    }

    fn begin(&self, known: &Known<'_>, curves: &'a Curves) -> Step<Progress<'a>> {
        let steps = self.steps(known)?;
        let (attempts, mut aims) = self.scan(known, &steps)?;
        let mut counts: Vec<usize> = attempts.chunks(SCAN_TRIALS).map(successes).collect();
        // A standard fault is known to get harder as it rises.
        let is_reversed = self.axis.meaning().is_none() && counts[SCAN_LEVELS - 1] >= counts[0] + 3;
        if is_reversed {
            counts.reverse();
        }
        // Only a level at which all fail, before one at which all succeed, shows a rise.
        let first_full = counts.iter().position(|&count| count == SCAN_TRIALS);
        let start = first_full.filter(|&full| counts[..full].contains(&0)).unwrap_or(0);
        let first_empty = (start..SCAN_LEVELS).find(|&place| counts[place] == 0);
        let end = first_empty.filter(|&empty| counts[empty..].contains(&SCAN_TRIALS));
        let span = [start, end.unwrap_or(SCAN_LEVELS - 1)].map(share_of);
        let tolerance = Tolerance {
            attempts: Vec::new(),
            limit: Estimate { value: f64::NAN, low: f64::NAN, high: f64::NAN },
            trials: 0,
            is_reversed,
            is_monotone: start == 0 && end.is_none(),
            is_whole: self.is_whole,
            aim: aims.swap_remove(0),
        };
        let mut progress = Progress { tolerance, threshold: Threshold::new(curves), steps, span };
        attempts
            .into_iter()
            .for_each(|attempt| progress.observe(attempt, self.share(attempt.level)));
        Ok(progress)
    }

    /// Goes on from `progress` as far as the known runs allow.
    pub fn advance(
        &self,
        known: &Known<'_>,
        curves: &'a Curves,
        progress: &mut Option<Progress<'a>>,
    ) -> Step<()> {
        let progress = match progress {
            Some(progress) => progress,
            None => progress.insert(self.begin(known, curves)?),
        };
        while !progress.threshold.is_settled()
            && progress.tolerance.attempts.len() + BATCH <= self.budget
        {
            let made = progress.tolerance.attempts.len();
            let attempt = |(place, position): (usize, f64)| {
                let share = progress.oriented(position.clamp(progress.span[0], progress.span[1]));
                let nearest = (share * (SCAN_LEVELS - 1) as f64).round() as usize;
                self.attempt(known, self.level(share), made + place, &progress.steps[nearest])
            };
            let positions = progress.threshold.next_positions::<BATCH>().into_iter().enumerate();
            for (attempt, _) in together(positions.map(attempt))? {
                progress.observe(attempt, self.share(attempt.level));
            }
        }
        Ok(())
    }

    pub fn conclude(&self, progress: Progress<'_>) -> Tolerance {
        let Vary { low, high, .. } = self.axis.range;
        let level = |position: f64| low + progress.oriented(position) * (high - low);
        let mut limit = progress.threshold.estimate().map(level);
        if progress.tolerance.is_reversed {
            limit = Estimate { low: limit.high, high: limit.low, ..limit };
        }
        if self.is_whole {
            limit =
                Estimate { value: limit.value, low: limit.low.floor(), high: limit.high.ceil() };
        }
        let inside = |level: f64| if level.is_finite() { level.clamp(low, high) } else { level };
        Tolerance { limit: limit.rounded().map(inside), ..progress.tolerance }
    }
}

impl Progress<'_> {
    /// A share of the range as a position from the easy end, or the other way round.
    fn oriented(&self, share: f64) -> f64 {
        if self.tolerance.is_reversed { 1.0 - share } else { share }
    }

    fn observe(&mut self, attempt: Attempt, share: f64) {
        let position = self.oriented(share);
        self.tolerance.attempts.push(attempt);
        if (self.span[0] - 1e-6..=self.span[1] + 1e-6).contains(&position) {
            self.threshold.observe(position, attempt.has_succeeded());
            self.tolerance.trials += 1;
        }
    }
}
