//! What `why` found for each algorithm, in words, a table and a figure.

use dinosim_reports::plot::{Chart, Curve, Scale};
use dinosim_reports::present::Figure;
use dinosim_reports::study::Group;
use dinosim_reports::text::{counted, shell, short};
use serde_json::{Value, json};

use super::ablations::{Ablation, DEFAULT_GOAL, STEP_FACTORS, Subject};
use super::causes::{Cause, Causes};
use crate::error::Result;
use crate::experiments::course::Course;
use crate::experiments::faults::Fault;
use crate::experiments::findings::{Findings, table};
use crate::experiments::lab::{Known, Lab, Step, together};
use crate::observer::Observer;
use crate::plan::Plan;
use crate::scenario::Study;

struct Verdict {
    row: Vec<String>,
    paragraph: String,
    chart: Chart,
    json: Value,
}

impl Subject<'_> {
    fn name(&self) -> String {
        format!("{}{}", self.actual.runs[0].summary.label, self.case.swept_suffix())
    }

    fn evidence(&self, cause: &Cause<'_>) -> String {
        let place = if cause.without.variant.lacks_all(&self.faults)
            && cause.alone.is_none()
            && !self.faults.is_empty()
        {
            ", on the ideal network,"
        } else {
            ""
        };
        let alone = cause
            .alone
            .as_ref()
            .filter(|_| self.faults.len() > 1)
            .map_or(String::new(), |(ablation, _)| {
                format!(", and with that alone it {}", self.outcome(ablation))
            });
        format!(
            "`{}`: {}{place} it {}{alone}.",
            cause.key,
            cause.without.name,
            self.outcome(&cause.without)
        )
    }

    fn paragraph(&self, causes: &Causes<'_>, fix: Option<&Ablation<'_>>) -> String {
        let measured = if self.gauge.metric == "residual" {
            String::new()
        } else {
            format!(", by its {}", self.gauge.metric.replace('_', " "))
        };
        let opening = format!("“{}” {}{measured}", self.name(), self.outcome(&self.actual));
        let warnings = &self.actual.runs[0].summary.warnings;
        let caveats: String =
            warnings.iter().map(|warning| format!(" Take care: {warning}.")).collect();
        if self.course(&self.actual) == Course::Holds {
            let ending = if caveats.is_empty() { ", so there is nothing to explain" } else { "" };
            return format!("{opening}{ending}.{caveats}");
        }
        let mut sentences = vec![match self.faults.is_empty() {
            true => format!("{opening}, on a network without faults."),
            false => format!("{opening}; on the ideal network it {}.", self.outcome(&self.ideal)),
        }];
        let deadlocked = self.actual.runs.iter().find(|run| run.is_deadlocked());
        sentences.extend(
            deadlocked
                .map(|run| format!("Trial {}: {}", run.summary.trial, run.summary.explanation)),
        );
        sentences.extend(
            causes
                .ranked
                .iter()
                .enumerate()
                .map(|(place, cause)| format!("Cause {}, {}", place + 1, self.evidence(cause))),
        );
        sentences.extend(causes.ranked.is_empty().then(|| "No ablation shows a cause: neither the faults, nor the step, nor the horizon. Look at the method itself, and at whether the problem has one minimiser.".into()));
        sentences.extend(causes.remarks.iter().cloned());
        let harmless: Vec<String> = causes.harmless.iter().map(|key| format!("`{key}`")).collect();
        sentences.extend(
            (!harmless.is_empty())
                .then(|| format!("Little or no part in it: {}.", harmless.join(", "))),
        );
        if self.case.scenario.network.failures.iter().any(|failure| failure.has_departure()) {
            sentences.push("An agent leaves for good, so each ablation is measured from the optimum of the agents that it ends with.".into());
        }
        sentences.push(match fix {
            Some(fix) => format!(
                "The fix: {}, with every fault in place, it {}. That is{}",
                fix.name,
                self.outcome(fix),
                set_words(fix)
            ),
            None => "No fix was found among other steps, forget_after, waiting and resending, and other methods.".into(),
        });
        sentences.join(" ") + &caveats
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

fn verdict(known: &Known<'_>, cell: usize, algorithm: usize) -> Step<Verdict> {
    let subject = Subject::new(known, cell, algorithm)?;
    let causes = subject.causes()?;
    let fix = subject.fix(&causes)?;
    let keys: Vec<&str> = causes.ranked.iter().map(|cause| cause.key.as_str()).collect();
    let last = |ablation: &Ablation<'_>| subject.gauge.last(&ablation.runs);
    let paragraph = subject.paragraph(&causes, fix.as_ref());
    let or_dash = |text: String| if text.is_empty() { "–".into() } else { text };
    Ok(Verdict {
        row: vec![
            subject.name(),
            subject.outcome(&subject.actual),
            subject.outcome(&subject.ideal),
            or_dash(keys.join(", ")),
            or_dash(fix.as_ref().map_or(String::new(), |fix| fix.name.clone())),
        ],
        chart: subject.chart(&causes, fix.as_ref()),
        json: json!({
            "label": subject.actual.runs[0].summary.label,
            "sweep": subject.case.swept,
            "metric": subject.gauge.metric,
            "residual": last(&subject.actual),
            "ideal_residual": last(&subject.ideal),
            "outcome": subject.course(&subject.actual).name(),
            "causes": keys,
            "mend": fix.as_ref().map(|fix| json!({"set": fix.variant.changes.iter().map(|change| &change.text).collect::<Vec<_>>(), "residual": last(fix)})),
            "explanation": paragraph,
        }),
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
        (10 + 2 * Fault::of_network(scenario).len() + STEP_FACTORS.len())
            .saturating_mul(scenario.trials as usize)
    };
    let lab = Lab {
        study,
        plan,
        observer,
        command: "why",
        options: String::new(),
        planned: subjects.iter().map(ablations).sum(),
    };
    let (verdicts, store, runs) = lab.pursue(|known| {
        together(subjects.iter().map(|&(cell, algorithm)| verdict(known, cell, algorithm)))
    })?;

    let note = format!(
        "Each figure is the median over the trials. The goal is `stop.residual`, or else {}.",
        short(DEFAULT_GOAL)
    );
    let entries: Vec<&Value> = verdicts.iter().map(|verdict| &verdict.json).collect();
    let figure = |(place, verdict): (usize, &Verdict)| {
        Figure::new(&format!("why-{place}"), &verdict.chart.title, &verdict.chart.drawing())
    };
    let findings = Findings {
        table: table(
            &["algorithm", "as it is", "on the ideal network", "causes", "fix"],
            verdicts.iter().map(|verdict| verdict.row.clone()),
            note,
        ),
        sentences: verdicts.iter().map(|verdict| verdict.paragraph.clone()).collect(),
        figures: verdicts.iter().enumerate().map(figure).collect(),
        file: ("why.json", format!("{:#}\n", json!({"format": 1, "algorithms": entries}))),
        changes: Vec::new(),
    };
    findings.stored(&lab, &store, runs)
}
