//! Each algorithm's best step.

use std::path::Path;

use dinosim_core::spec::{Invalid, within};
use dinosim_reports::plot::{Chart, Curve, Scale};
use dinosim_reports::present::Figure;
use dinosim_reports::store::Record;
use dinosim_reports::study::Group;
use dinosim_reports::text::short;

use super::course::{Course, median};
use super::findings::{Findings, table};
use super::lab::{Lab, Subject, subjects, together};
use super::tuning::{TYPICAL_RUNS, Tuned, Tuning};
use crate::error::{Error, Result};
use crate::observer::Observer;
use crate::plan::Plan;
use crate::scenario::Study;

/// Without a target, runs race to this residual, and failing that for the lowest.
const DEFAULT_GOAL: f64 = 1e-10;

#[derive(Debug, Clone, Default)]
pub struct Tune {
    /// A key of the algorithms, in place of the step.
    pub key: Option<String>,
    /// In place of `stop.residual`.
    pub target: Option<f64>,
}

pub(super) fn checked_target(target: f64) -> Result<f64> {
    within("target", target, f64::MIN_POSITIVE, 1.0)
        .map(|()| target)
        .map_err(|invalid| Error::input(invalid.problem).fix(invalid.fix))
}

pub fn tune(
    study: &Study,
    plan: &Plan,
    options: &Tune,
    observer: &dyn Observer,
) -> Result<Findings> {
    let name = options.key.as_deref().unwrap_or("step").trim_start_matches("algorithm.");
    let is_tuned = |swept: &str| {
        swept.starts_with("algorithm.")
            && swept.trim_end_matches(".scale").ends_with(name.trim_end_matches(".scale"))
    };
    let target = options.target.map(checked_target).transpose()?;
    let subjects = subjects(study, is_tuned);
    let lab = Lab {
        study,
        plan,
        observer,
        command: "tune",
        options: format!("{options:?}"),
        planned: subjects.len() * TYPICAL_RUNS,
    };
    let (tuned, store, runs) = lab.pursue(|known| {
        let tuning = |subject: &Subject<'_>| {
            let goal = target.or(subject.case.scenario.stop.residual).unwrap_or(DEFAULT_GOAL);
            Tuning::new(known, &subject.variant, subject.case, options.key.as_deref(), goal)
        };
        let tunings: Vec<_> = subjects.iter().map(tuning).collect();
        if tunings.iter().all(Option::is_none) {
            let problem = format!("no algorithm has a number above 0 under `{name}`, so there is nothing to tune");
            return Err(study.error(&study.cases[0], &Invalid::new("algorithm", problem, "give it a first value there; a key is written as gamma or compressor.fraction")).into());
        }
        together(tunings.iter().map(|tuning| tuning.as_ref().map(Tuning::search).transpose()))
    })?;

    let found = || {
        subjects.iter().zip(&tuned).filter_map(|(subject, tuned)| Some((subject, tuned.as_ref()?)))
    };
    let by_case =
        found().map(|(subject, tuned)| (subject.variant.cell, vec![tuned.change.clone()]));
    let changes = study.changes_by_case(by_case.collect(), is_tuned);
    let first = study.cases[0].scenario.trials;
    let note = format!(
        "Tuned on trials {first} to {}, which the scenario does not report. The outcome is the median of the last two.",
        first + 2,
    );
    let skipped = subjects.iter().zip(&tuned).filter(|(_, tuned)| tuned.is_none());
    let mut sentences: Vec<String> =
        found().flat_map(|(subject, tuned)| caveats(&subject.name, tuned)).collect();
    sentences.extend(skipped.map(|(subject, _)| {
        format!("“{}” has no `{name}` above 0, and is left as it was.", subject.name)
    }));
    let findings = Findings {
        table: table(
            &["algorithm", "key", "was", "best", "outcome"],
            found().map(|(subject, tuned)| row(&subject.name, tuned)),
            note,
        ),
        sentences,
        figures: found()
            .enumerate()
            .take(12)
            .map(|(place, (subject, tuned))| figure(place, &subject.name, tuned))
            .collect(),
        file: (
            "tuned.toml",
            study.changed_text(plan.out.as_deref().unwrap_or(Path::new("")), &changes, is_tuned)?,
        ),
        changes,
    };
    findings.stored(&lab, &store, runs)
}

fn key_of(tuned: &Tuned) -> &str {
    tuned.change.key.splitn(3, '.').last().unwrap_or_default()
}

fn row(label: &str, tuned: &Tuned) -> Vec<String> {
    let runs: Vec<&Record> = tuned.runs.iter().collect();
    let time = median(runs.iter().map(|run| {
        if run.summary.stopped_by == "target" { run.last("time") } else { f64::INFINITY }
    }));
    let outcome = match tuned.gauge.last(&runs) {
        _ if time.is_finite() => format!("reaches the goal at time {}", short(time)),
        last if last.is_infinite() => "diverges".into(),
        last => format!("ends with the {} {}", tuned.gauge.metric.replace('_', " "), short(last)),
    };
    vec![label.into(), key_of(tuned).into(), short(tuned.before), short(tuned.value), outcome]
}

fn caveats(label: &str, tuned: &Tuned) -> Vec<String> {
    let runs: Vec<&Record> = tuned.runs.iter().collect();
    let is_stuck = runs.is_empty()
        || tuned.gauge.typical_course(&runs) >= Course::Stalls
            && median(runs.iter().map(|run| tuned.gauge.level(run))) > -1.0;
    let sentences = [
        is_stuck.then(|| format!("“{label}” gets nowhere at any value that was tried, so its best means little; `dinosim why` looks for the cause.")),
        tuned.at_limit.then(|| format!("For “{label}”, the best `{}` lies at the end of what that key allows.", key_of(tuned))),
    ];
    sentences.into_iter().flatten().collect()
}

fn figure(place: usize, label: &str, tuned: &Tuned) -> Figure {
    let curve = |(value, run): &(f64, Record)| {
        let curve = Group { trials: vec![run] }.curve("time", tuned.gauge.metric);
        Curve { name: format!("{} = {}", key_of(tuned), short(*value)), ..curve }
    };
    let chart = Chart {
        title: format!("{label}: the values that were tried"),
        note: "On the first tuning trial. A run is cut off once it cannot beat the best so far."
            .into(),
        x_label: "virtual time".into(),
        y_label: tuned.gauge.metric.replace('_', " "),
        y_scale: Scale::Log,
        curves: tuned.tried.iter().take(35).map(curve).collect(),
        ..Chart::default()
    };
    Figure::new(&format!("tune-{place}"), &chart.title, &chart.drawing())
}
