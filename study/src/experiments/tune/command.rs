//! `tune`: the searches, and what they found.

use std::path::Path;

use dinosim_core::spec::Invalid;
use dinosim_reports::statistics::Estimate;
use dinosim_reports::store::Record;
use dinosim_reports::text::{distinct, short};

use super::dial::Dial;
use super::figures;
use super::search::{CHOOSING_TRIALS, FRESH_TRIALS, Search, Tuned, typical_runs};
use crate::error::Result;
use crate::experiments::course::{Course, median};
use crate::experiments::findings::{Findings, table};
use crate::experiments::goal::Goal;
use crate::experiments::lab::{Known, Lab, Step, together};
use crate::experiments::variant::Candidate;
use crate::observer::Observer;
use crate::plan::Plan;
use crate::scenario::Study;

/// Beyond so many searches, their runs are not drawn.
const MAX_FIGURES: usize = 30;

#[derive(Debug, Clone, Default)]
pub struct Tune {
    /// In place of the step.
    pub keys: Vec<String>,
    /// In place of the scenario's.
    pub target: Option<f64>,
    pub metric: Option<String>,
    pub by: Option<String>,
}

/// One search, and how its result did on the fresh trials.
struct Found {
    tuned: Tuned,
    goal: Goal,
    /// The goal in words, and its column.
    aim: String,
    column: String,
    /// Each trial's cost of the target; infinite where it failed.
    costs: Vec<f64>,
    diverged: usize,
    stalled: usize,
    /// How many were ended by a budget.
    out_of_budget: usize,
    /// The median of the column's last value.
    last: f64,
}

fn find(
    known: &Known<'_>,
    candidate: &Candidate<'_>,
    keys: &[String],
    goal: &Goal,
) -> Step<Option<Found>> {
    let Some(search) = Search::new(known, &candidate.variant, candidate.case, keys, goal) else {
        return Ok(None);
    };
    let tuned = search.best()?;
    let runs = search.validate(&tuned)?;
    let goal = search.goal;
    let column = goal.column(runs[0]).to_owned();
    let last = |run: &&Record| if run.diverged() { f64::INFINITY } else { run.last(&column) };
    Ok(Some(Found {
        aim: goal.shown(runs[0]),
        costs: runs.iter().map(|run| goal.cost(run).unwrap_or(f64::INFINITY)).collect(),
        diverged: runs.iter().filter(|run| run.went_astray()).count(),
        stalled: runs.iter().filter(|run| goal.course(run) == Course::Stalls).count(),
        out_of_budget: runs.iter().filter(|run| run.summary.stopped_by == "budget").count(),
        last: median(runs.iter().map(last)),
        tuned,
        goal,
        column,
    }))
}

pub fn tune(
    study: &Study,
    plan: &Plan,
    options: &Tune,
    observer: &dyn Observer,
) -> Result<Findings> {
    let goal = Goal::new(options.metric.as_deref(), options.target, options.by.as_deref())?;
    let keys = options
        .keys
        .iter()
        .map(|key| key.trim_start_matches("algorithm.").trim_end_matches(".scale"));
    let keys = distinct(keys.chain(options.keys.is_empty().then_some("step")).map(String::from));
    let is_tuned = |swept: &str| {
        let swept = swept.trim_end_matches(".scale");
        swept.starts_with("algorithm.")
            && keys.iter().any(|key| swept.ends_with(&format!(".{key}")))
    };
    let candidates = Candidate::all(study, is_tuned);
    let dials = |candidate: &Candidate<'_>, key| {
        Dial::new(candidate.case, candidate.variant.algorithm, key)
    };
    if let Some(key) =
        keys.iter().find(|key| candidates.iter().all(|own| dials(own, key).is_none()))
    {
        let problem =
            format!("no algorithm has a number above 0 under `{key}`, so there is nothing to tune");
        let fix = "give it a first value there; a key is written as gamma, compressor.fraction or network.resend.after";
        return Err(study.error(&study.cases[0], &Invalid::new("algorithm", problem, fix)));
    }
    let runs_of =
        |own: &Candidate<'_>| typical_runs(keys.iter().filter_map(|key| dials(own, key)).count());
    let lab = Lab {
        study,
        plan,
        observer,
        command: "tune",
        options: format!("{options:?}"),
        planned: candidates.iter().map(runs_of).fold(0, usize::saturating_add),
        metric: options.metric.as_deref(),
    };
    let (results, store, runs) =
        lab.pursue(|known| together(candidates.iter().map(|own| find(known, own, &keys, &goal))))?;

    let found: Vec<(&Candidate<'_>, &Found)> = candidates
        .iter()
        .zip(&results)
        .filter_map(|(own, found)| Some((own, found.as_ref()?)))
        .collect();
    let by_case = found.iter().map(|(own, found)| (own.variant.cell, found.tuned.changes.clone()));
    let changes = study.changes_by_case(by_case.collect(), is_tuned);
    let mut sentences: Vec<String> =
        found.iter().flat_map(|(own, found)| found.caveats(&own.name())).collect();
    let skipped = candidates.iter().zip(&results).filter(|(_, found)| found.is_none());
    sentences.extend(distinct(skipped.map(|(own, _)| {
        format!("“{}” has no `{}` above 0, and is left as it was.", own.label, keys.join("` or `"))
    })));
    let points: Vec<_> =
        found.iter().map(|(own, found)| (*own, &found.tuned, found.cost())).collect();
    let tried = found.iter().take(MAX_FIGURES).enumerate();
    let tried = tried.map(|(place, (own, found))| {
        figures::tried(place, &own.name(), &found.tuned, &found.column)
    });
    let findings = Findings {
        table: table(
            &["algorithm", "key", "was", "best", "outcome", "succeeds"],
            found.iter().map(|(own, found)| found.row(own.name())),
            method(study, &found),
        ),
        sentences,
        figures: figures::over_sweep(&points, goal.by).into_iter().chain(tried).collect(),
        file: (
            "tuned.toml",
            study.changed_text(plan.out.as_deref().unwrap_or(Path::new("")), &changes, is_tuned)?,
        ),
        changes,
    };
    findings.stored(&lab, &store, runs)
}

fn method(study: &Study, found: &[(&Candidate<'_>, &Found)]) -> String {
    let first = study.cases[0].scenario.trials;
    format!(
        "The goal is {}. Tuned on trials {first} to {}, which the scenario does not report. The outcome is the median of {FRESH_TRIALS} further ones, and intervals are of 95%.",
        distinct(found.iter().map(|(_, found)| found.aim.as_str())).join(", or "),
        first + CHOOSING_TRIALS,
    )
}

impl Found {
    fn cost(&self) -> Estimate {
        Estimate::of_median(&self.costs)
    }

    fn successes(&self) -> usize {
        self.costs.iter().filter(|cost| cost.is_finite()).count()
    }

    fn row(&self, name: String) -> Vec<String> {
        let cost = self.cost();
        let outcome = match self.goal.by {
            _ if self.last.is_infinite() => "diverges".into(),
            _ if cost.value.is_infinite() => {
                format!("ends with the {} {}", self.column.replace('_', " "), short(self.last))
            }
            "time" => format!("reaches the goal at time {}", cost.shown()),
            "round" => format!("reaches the goal after {} rounds", cost.shown()),
            by => format!("reaches the goal after {} {by}", cost.shown()),
        };
        let dials = &self.tuned.dials;
        let listed = |texts: Vec<String>| texts.join(", ");
        vec![
            name,
            listed(dials.iter().map(|dial| dial.key.clone()).collect()),
            listed(dials.iter().map(|dial| dial.given.to_string()).collect()),
            listed(self.tuned.values.iter().map(f64::to_string).collect()),
            outcome,
            self.succeeds(),
        ]
    }

    fn succeeds(&self) -> String {
        let (successes, trials) = (self.successes(), self.costs.len());
        let share = Estimate::of_share(successes, trials);
        let low = (100.0 * share.low + 1e-9).floor();
        let high = (100.0 * share.high - 1e-9).ceil();
        let counted = match self.goal.is_least_error() {
            true => "no target".into(),
            false => format!("{successes} of {trials} ({low}% to {high}%)"),
        };
        if self.diverged > 0 { format!("{counted}; {} diverge", self.diverged) } else { counted }
    }

    fn caveats(&self, name: &str) -> Vec<String> {
        let trials = self.costs.len();
        let missed = trials - self.successes();
        let mut sentences = Vec::new();
        if !self.tuned.makes_headway {
            sentences.push(format!("In the trial of the search, “{name}” gets nowhere at any value, so its best means little; `dinosim why` looks for the cause."));
        } else if self.diverged > 0 {
            sentences.push(format!("“{name}” still diverges in {} of {trials} fresh trials, so expect that in a run; take a smaller step, or one in terms of L.", self.diverged));
        } else if missed > 0 && (missed < trials || self.goal.has_target()) {
            let more = match 2 * self.out_of_budget > missed {
                true => "a larger budget in `[stop]`",
                false => "a longer horizon",
            };
            let advice = match 2 * self.stalled > missed {
                true => format!("most of those have stalled, so {more} alone would not help them"),
                false => format!("{more} may reach it, and have another best"),
            };
            sentences.push(format!(
                "“{name}” misses the goal in {missed} of {trials} fresh trials; {advice}."
            ));
        }
        let at_limit = self.tuned.at_limit.iter();
        sentences.extend(at_limit.map(|key| {
            format!("For “{name}”, the best `{key}` lies at the end of what that key allows.")
        }));
        sentences
    }
}
