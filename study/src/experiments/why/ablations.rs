//! One algorithm under examination, and how its ablations are run and compared.

use std::ops::Range;

use dinosim_core::Gradients;
use dinosim_core::spec::MAX_TIME;
use dinosim_reports::store::Record;
use dinosim_reports::text::short;

use crate::experiments::course::{Course, Gauge};
use crate::experiments::faults::Fault;
use crate::experiments::lab::{Known, Measured, Step, Variant};
use crate::scenario::{Case, Override};
use dinosim_reports::text::rounded;

/// Without a target, a run that gets to this residual has no fault to find.
pub const DEFAULT_GOAL: f64 = 1e-8;
/// In powers of ten: a smaller effect than this factor of 2.5 is none.
pub const NOTICEABLE: f64 = 0.4;
pub const STEP_FACTORS: [f64; 8] = [1.0 / 64.0, 1.0 / 16.0, 0.25, 0.5, 2.0, 4.0, 16.0, 64.0];
/// How many times as long the ablations run that test the horizon.
pub const LONGER: u64 = 8;

#[derive(Clone)]
pub struct Ablation<'a> {
    /// What it is, to stand in a legend.
    pub name: String,
    pub variant: Variant,
    pub runs: Vec<&'a Record>,
}

pub struct Subject<'a> {
    pub known: &'a Known<'a>,
    pub case: &'a Case,
    pub trials: Range<u64>,
    pub gauge: Gauge,
    /// Those of the network and the timing.
    pub faults: Vec<Fault>,
    pub actual: Ablation<'a>,
    pub ideal: Ablation<'a>,
}

impl<'a> Subject<'a> {
    pub fn new(known: &'a Known<'a>, cell: usize, algorithm: usize) -> Step<Self> {
        let case = known.study.cases[cell].of(algorithm);
        let trials = 0..case.scenario.trials;
        let faults = Fault::of_network(&case.scenario);
        let base = Variant::of(known.study, cell, algorithm);
        let variants = [base.clone(), base.without(faults.iter().copied())];
        let mut runs = known.each(&variants, &trials)?.into_iter();
        let [actual, ideal] = variants;
        let mut ablation = |name: &str, variant| {
            runs.next().unwrap_or(Ok(Vec::new())).map(|runs| Ablation {
                name: name.into(),
                variant,
                runs,
            })
        };
        let actual = ablation("as it is", actual)?;
        let ideal = ablation("on the ideal network", ideal)?;
        let gauge = Gauge::for_runs_like(
            ideal.runs[0],
            case.scenario.stop.residual.unwrap_or(DEFAULT_GOAL),
        );
        Ok(Self { known, case, trials, gauge, faults, actual, ideal })
    }

    /// Runs them, and leaves out those whose scenario is refused.
    pub fn ablations(
        &self,
        named: impl IntoIterator<Item = (String, Variant)>,
    ) -> Step<Vec<Ablation<'a>>> {
        let (names, variants): (Vec<String>, Vec<Variant>) = named.into_iter().unzip();
        let measured = self.known.each(&variants, &self.trials)?;
        let ablation = |((name, variant), runs): (_, Measured<'a>)| {
            Some(Ablation { name, variant, runs: runs.ok()? })
        };
        Ok(names.into_iter().zip(variants).zip(measured).filter_map(ablation).collect())
    }

    pub fn gain(&self, worse: &Ablation<'_>, better: &Ablation<'_>) -> f64 {
        self.gauge.gain(&worse.runs, &better.runs)
    }

    /// The ablation that gains most over `from`; of equals, the first.
    pub fn best(&self, from: &Ablation<'_>, ablations: &[Ablation<'a>]) -> Option<Ablation<'a>> {
        ablations
            .iter()
            .rev()
            .max_by(|a, b| self.gain(from, a).total_cmp(&self.gain(from, b)))
            .cloned()
    }

    pub fn course(&self, ablation: &Ablation<'_>) -> Course {
        self.gauge.typical_course(&ablation.runs)
    }

    pub fn is_deadlocked(&self, ablation: &Ablation<'_>) -> bool {
        2 * ablation.runs.iter().filter(|run| run.is_deadlocked()).count() >= ablation.runs.len()
    }

    /// How an ablation ended, to follow "it".
    pub fn outcome(&self, ablation: &Ablation<'_>) -> String {
        let last = self.gauge.last(&ablation.runs);
        match self.course(ablation) {
            Course::Holds => format!("reaches {}", short(last)),
            Course::TooSlow => format!("ends at {}, still falling", short(last)),
            Course::Stalls if self.is_deadlocked(ablation) => "stops in a deadlock".into(),
            Course::Stalls if last.is_nan() => "ends with nothing to measure".into(),
            Course::Stalls if last.is_finite() => format!("stalls at {}", short(last)),
            Course::Stalls | Course::Diverges => "diverges".into(),
        }
    }

    pub fn parameter(&self, key: &str) -> Option<f64> {
        self.case.scenario.algorithm[self.actual.variant.algorithm].parameters.get(key)?.as_f64()
    }

    /// The key that a report calls the algorithm's step by, the key that sets its size, and that size.
    pub fn step(&self) -> Option<(&'static str, &'static str, f64)> {
        let algorithm = self.actual.variant.algorithm;
        match self.case.algorithms[algorithm].gradients {
            Gradients::LocalSolves => Some(("penalty", "penalty", self.parameter("penalty")?)),
            _ => Some((
                "step",
                "step.scale",
                self.case.scenario.algorithm[algorithm].step.as_ref()?.scale(),
            )),
        }
    }

    /// `from` with one of its algorithm's numbers at these multiples; the nearest to 1 come first.
    pub fn scaled(
        &self,
        from: &Variant,
        key: &str,
        value: f64,
        factors: &[f64],
    ) -> Vec<(String, Variant)> {
        let mut factors = factors.to_vec();
        factors.sort_by(|a, b| a.ln().abs().total_cmp(&b.ln().abs()));
        let ablation = |factor: f64| {
            let value = rounded(value * factor, 3);
            (format!("with {key} = {}", short(value)), from.with([from.own(key, value)]))
        };
        factors.into_iter().filter(|_| value > 0.0).map(ablation).collect()
    }

    /// `from` with other steps, and with yet further ones for as long as those are better, or all diverge.
    pub fn other_steps(&self, from: &Ablation<'_>) -> Step<Vec<Ablation<'a>>> {
        let Some((_, key, size)) = self.step() else { return Ok(Vec::new()) };
        let mut ablations = self.ablations(self.scaled(&from.variant, key, size, &STEP_FACTORS))?;
        for factor in [1e-3, 1e-4, 1e-5, 1e-6, 1e-8] {
            if ablations
                .iter()
                .chain([from])
                .all(|ablation| self.course(ablation) == Course::Diverges)
            {
                ablations.extend(self.ablations(self.scaled(
                    &from.variant,
                    key,
                    size,
                    &[factor],
                ))?);
            }
        }
        for factor in [256.0, 1e3, 4e3, 16e3, 64e3, 256e3, 1e6] {
            let Some(largest) = ablations.last().filter(|ablation| {
                self.course(ablation) == Course::TooSlow && self.gain(from, ablation) > 0.0
            }) else {
                break;
            };
            if ablations.iter().all(|ablation| self.gain(ablation, largest) >= 0.0) {
                ablations.extend(self.ablations(self.scaled(
                    &from.variant,
                    key,
                    size,
                    &[factor],
                ))?);
            }
        }
        Ok(ablations)
    }

    pub fn longer(&self) -> Vec<Override> {
        let scenario = &self.case.scenario;
        let limits = [("rounds", Some(scenario.rounds)), ("stop.rounds", scenario.stop.rounds)];
        let longer = |(key, limit): (&str, Option<u64>)| {
            Some(Override::new(key, limit?.saturating_mul(LONGER).min(MAX_TIME as u64) as i64))
        };
        limits.into_iter().filter_map(longer).collect()
    }
}
