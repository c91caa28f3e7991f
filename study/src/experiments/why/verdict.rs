//! What `why` found for each algorithm, in words, a table and a figure.

use dinosim_reports::plot::{Chart, Curve, Scale};
use dinosim_reports::present::Figure;
use dinosim_reports::study::Group;
use dinosim_reports::text::{counted, distinct, shell, short};
use serde_json::{Value, json};

use super::ablations::{Ablation, DEFAULT_GOAL, NOTICEABLE, Subject};
use super::causes::{Cause, Causes};
use super::own_keys::STEP_FACTORS;
use crate::error::Result;
use crate::experiments::course::median;
use crate::experiments::faults::{Fault, Part};
use crate::experiments::findings::{Findings, table};
use crate::experiments::lab::{Known, Lab, Step, together};
use crate::observer::Observer;
use crate::plan::Plan;
use crate::scenario::Study;

struct Verdict {
    row: Vec<String>,
    paragraph: String,
    chart: Option<Chart>,
    json: Value,
}

impl Subject<'_> {
    fn name(&self) -> String {
        format!("{}{}", self.actual.runs[0].summary.label, self.case.swept_suffix())
    }

    fn evidence(&self, cause: &Cause<'_>) -> String {
        let place = if cause.from.variant.lacks_faults() { ", and without any fault," } else { "" };
        let gains = self.gauge.gains(&cause.from.runs, &cause.without.runs);
        let wins = gains.iter().filter(|&&gain| gain > 0.0).count();
        let support = match cause.gain >= NOTICEABLE {
            true => format!(" (better in {wins} of {})", counted(gains.len(), "trial")),
            false => String::new(),
        };
        let alone = cause.alone.as_ref().filter(|_| self.faults.len() > 1);
        let alone = alone.map_or(String::new(), |(ablation, _)| {
            format!(", and with that alone it {}", self.outcome(ablation))
        });
        format!(
            "`{}`: {}{place} it {}{support}{alone}.",
            cause.key,
            cause.without.name,
            self.outcome(&cause.without)
        )
    }

    /// What takes the residual's place, and why, to follow an outcome.
    fn measure(&self) -> String {
        let metric = self.gauge.metric.replace('_', " ");
        match self.gauge.metric {
            "residual" if self.actual.runs[0].last("steady_error").is_finite() => {
                ", as a mean over the run's second half".into()
            }
            "residual" => String::new(),
            _ if !self.gauge.needs_agreement => format!(", by its {metric}"),
            _ if !self.holds(&self.actual) => {
                format!(", by its {metric}, since x* is not the only minimiser")
            }
            "objective_gap" => {
                format!(", by its {metric}: it has converged, to another minimiser than x*")
            }
            _ => {
                format!(", by its {metric}: it has converged, to another stationary point than x*")
            }
        }
    }

    /// What it does on the ideal network without its other faults too, if it has any.
    fn faultless_outcome(&self) -> Option<String> {
        let without = |fault: &Fault| match (fault.part, fault.name.as_str()) {
            (Part::Algorithm, "aggregate") => Some("the plain mean"),
            (Part::Algorithm, _) => Some("exact gradients and messages"),
            (Part::Objective, _) => Some("an optimum that stands still"),
            (Part::Network | Part::Timing, _) => None,
        };
        let changes = distinct(self.faults.iter().filter_map(without)).join(" and ");
        let outcome = self.outcome(&self.faultless);
        (!changes.is_empty()).then(|| format!("With {changes} there, it {outcome}."))
    }

    /// The accuracy of an ablation that gets to the minimiser, if that is less than the target.
    fn lacking_accuracy(&self, ablation: &Ablation<'_>) -> Option<String> {
        let runs = &ablation.runs;
        let is_short = runs.iter().all(|run| run.summary.stopped_by != "target");
        (is_short && self.holds(ablation) && self.case.scenario.stop.accuracy.is_some()).then(
            || {
                let accuracy = short(median(runs.iter().map(|run| run.last("accuracy"))));
                format!(
                    "its accuracy there is {accuracy}: the target is more than the minimiser gives"
                )
            },
        )
    }

    fn fix_sentence(&self, fix: Option<&Ablation<'_>>) -> String {
        let Some(fix) = fix else {
            return match self.case.scenario.network.attacker_count() {
                0 => "I found no fix among its own keys, more rounds, waiting and resending, and other methods.",
                _ => "I found no fix among its own keys, more rounds, and waiting and resending. Under attackers no other method is tried; one that only mixes, such as dgd, can be guarded by an `aggregate`.",
            }
            .into();
        };
        let (name, outcome) = (&fix.name, self.outcome(fix));
        match self.lacking_accuracy(fix) {
            Some(lack) => format!("I found no fix: {name}, it gets to x*, but {lack}."),
            None => format!(
                "The fix: {name}, and with all else as it is, it {outcome}. That is{}",
                set_words(fix)
            ),
        }
    }

    fn paragraph(&self, causes: &Causes<'_>, fix: Option<&Ablation<'_>>) -> String {
        let opening = format!("“{}” {}{}", self.name(), self.outcome(&self.actual), self.measure());
        let warnings = &self.actual.runs[0].summary.warnings;
        let caveats: String =
            warnings.iter().map(|warning| format!(" Take care: {warning}.")).collect();
        if self.holds(&self.actual) {
            if let Some(lack) = self.lacking_accuracy(&self.actual) {
                return format!("{opening}, but {lack}.{caveats}");
            }
            let ending = if caveats.is_empty() { ", so there is nothing to explain" } else { "" };
            return format!("{opening}{ending}.{caveats}");
        }
        let mut sentences = vec![match self.ideal.variant.lacks_faults() {
            false => format!("{opening}, on a network without faults."),
            true => format!("{opening}; on the ideal network it {}.", self.outcome(&self.ideal)),
        }];
        sentences.extend(self.faultless_outcome());
        let deadlocked = self.actual.runs.iter().find(|run| run.is_deadlocked());
        sentences.extend(
            deadlocked
                .map(|run| format!("Trial {}: {}", run.summary.trial, run.summary.explanation)),
        );
        let ranked = causes.ranked.iter().enumerate();
        sentences.extend(
            ranked.map(|(place, cause)| format!("Cause {}, {}", place + 1, self.evidence(cause))),
        );
        sentences.extend(causes.ranked.is_empty().then(|| "I found no cause: no ablation that was run did much better. They change one key at a time, and never the method's rule.".into()));
        sentences.extend(causes.remarks.iter().cloned());
        let harmless: Vec<String> = causes.harmless.iter().map(|key| format!("`{key}`")).collect();
        sentences.extend(
            (!harmless.is_empty())
                .then(|| format!("Little or no part in it: {}.", harmless.join(", "))),
        );
        if self.case.scenario.network.failures.iter().any(|failure| failure.has_departure()) {
            sentences.push("An agent leaves for good, so each ablation is measured from the optimum of the agents that it ends with.".into());
        }
        if self.case.scenario.network.attacker_count() > 0 {
            sentences.push(
                "Each ablation is measured from the optimum of the agents that are honest in it."
                    .into(),
            );
        }
        sentences.push(self.fix_sentence(fix));
        sentences.join(" ") + &caveats
    }

    /// Its entry in why.json.
    fn entry(
        &self,
        [actual, ideal]: [f64; 2],
        outcome: &str,
        causes: &[&str],
        fix: Value,
        paragraph: &str,
    ) -> Value {
        json!({
            "label": self.actual.runs[0].summary.label,
            "sweep": self.case.swept,
            "metric": self.gauge.metric,
            "residual": actual,
            "ideal_residual": ideal,
            "outcome": outcome,
            "causes": causes,
            "fix": fix,
            "mend": fix,
            "explanation": paragraph,
        })
    }

    fn chart(&self, causes: &Causes<'_>, fix: Option<&Ablation<'_>>) -> Chart {
        let mut ablations = vec![self.actual.clone(), self.ideal.clone()];
        for cause in &causes.ranked {
            ablations.push(cause.without.clone());
            ablations.extend(cause.alone.iter().map(|alone| alone.0.clone()));
        }
        ablations.extend(
            fix.map(|fix| Ablation { name: format!("the fix: {}", fix.name), ..fix.clone() }),
        );
        let mut curves: Vec<Curve> = Vec::new();
        for ablation in &ablations {
            let curve = Group { trials: ablation.runs.clone() }.curve("time", self.gauge.metric);
            match curves.iter_mut().find(|other| other.points == curve.points) {
                Some(same) => same.name += &format!(" = {}", ablation.name),
                None => curves.push(Curve { name: ablation.name.clone(), ..curve }),
            }
        }
        Chart {
            title: format!("{} and its ablations", self.name()),
            note: format!(
                "The median and the range of {}. Ablations share every random draw that they can.",
                counted(self.actual.runs.len(), "trial")
            ),
            x_label: "virtual time".into(),
            y_label: self.gauge.metric.replace('_', " "),
            y_scale: Scale::Log,
            curves,
            floor: self.actual.runs[0].floor(self.gauge.metric).min(1e300),
            ..Chart::default()
        }
    }
}

fn set_words(ablation: &Ablation<'_>) -> String {
    ablation
        .variant
        .changes
        .iter()
        .map(|change| format!(" --set {}", shell(&change.text)))
        .collect()
}

/// With a wrong gradient, x* and all that is measured from it mean nothing, so no number is given.
fn without_measure(subject: &Subject<'_>, warning: &str) -> Verdict {
    const KEY: &str = "objective.gradient";
    let paragraph = format!("“{}” cannot be judged. Cause 1, `{KEY}`: {warning}.", subject.name());
    Verdict {
        row: [&subject.name(), "unknown", "unknown", KEY, "–"].map(String::from).into(),
        chart: None,
        json: subject.entry([f64::NAN; 2], "unknown", &[KEY], Value::Null, &paragraph),
        paragraph,
    }
}

fn verdict(known: &Known<'_>, cell: usize, algorithm: usize) -> Step<Verdict> {
    let subject = Subject::new(known, cell, algorithm)?;
    if let Some(warning) = &subject.problem.wrong_gradient {
        return Ok(without_measure(&subject, warning));
    }
    let causes = subject.causes()?;
    let fix = subject.fix(&causes)?;
    let keys: Vec<&str> = causes.ranked.iter().map(|cause| cause.key.as_str()).collect();
    let last = |ablation: &Ablation<'_>| subject.gauge.last(&ablation.runs);
    let paragraph = subject.paragraph(&causes, fix.as_ref());
    let fix = fix.filter(|fix| subject.lacking_accuracy(fix).is_none());
    let described = |fix: &Ablation<'_>| {
        let set: Vec<&String> = fix.variant.changes.iter().map(|change| &change.text).collect();
        json!({"set": set, "residual": last(fix)})
    };
    let or_dash = |text: String| if text.is_empty() { "–".into() } else { text };
    Ok(Verdict {
        row: vec![
            subject.name(),
            subject.outcome(&subject.actual),
            subject.outcome(&subject.ideal),
            or_dash(keys.join(", ")),
            or_dash(fix.as_ref().map_or(String::new(), |fix| fix.name.clone())),
        ],
        chart: Some(subject.chart(&causes, fix.as_ref())),
        json: subject.entry(
            [&subject.actual, &subject.ideal].map(last),
            subject.course(&subject.actual).name(),
            &keys,
            json!(fix.as_ref().map(described)),
            &paragraph,
        ),
        paragraph,
    })
}

pub fn why(study: &Study, plan: &Plan, observer: &dyn Observer) -> Result<Findings> {
    let subjects: Vec<(usize, usize)> = study
        .cases
        .iter()
        .enumerate()
        .flat_map(|(cell, case)| (0..case.algorithms.len()).map(move |algorithm| (cell, algorithm)))
        .collect();
    let ablations = |&(cell, algorithm): &(usize, usize)| {
        let scenario = &study.cases[cell].of(algorithm).scenario;
        (10 + 2 * Fault::all(scenario, algorithm).len() + STEP_FACTORS.len())
            .saturating_mul(scenario.trials as usize)
    };
    let lab = Lab {
        study,
        plan,
        observer,
        command: "why",
        options: String::new(),
        planned: subjects.iter().map(ablations).sum(),
        metric: None,
    };
    let (verdicts, store, runs) = lab.pursue(|known| {
        together(subjects.iter().map(|&(cell, algorithm)| verdict(known, cell, algorithm)))
    })?;

    let note = format!(
        "Each figure is the median over the trials. The goal is the target in `[stop]`, or else a residual of {}.",
        short(DEFAULT_GOAL)
    );
    let entries: Vec<&Value> = verdicts.iter().map(|verdict| &verdict.json).collect();
    let figure = |(place, verdict): (usize, &Verdict)| {
        let chart = verdict.chart.as_ref()?;
        Some(Figure::new(&format!("why-{place}"), &chart.title, &chart.drawing()))
    };
    let findings = Findings {
        table: table(
            &["algorithm", "as it is", "on the ideal network", "causes", "fix"],
            verdicts.iter().map(|verdict| verdict.row.clone()),
            note,
        ),
        sentences: verdicts.iter().map(|verdict| verdict.paragraph.clone()).collect(),
        figures: verdicts.iter().enumerate().filter_map(figure).collect(),
        file: ("why.json", format!("{:#}\n", json!({"format": 1, "algorithms": entries}))),
        changes: Vec::new(),
    };
    findings.stored(&lab, &store, runs)
}
