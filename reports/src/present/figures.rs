//! Which figures a study gets.

use serde::Serialize;

use super::maps::maps;
use super::waiting;
use crate::plot::{Chart, Drawing, Scale, topology};
use crate::store::{Manifest, Record};
use crate::study::{Group, best, groups, lacks_optimum};
use crate::text::{counted, distinct, first_few};
use crate::{Error, Result};

const AXES: [&str; 3] = ["round", "time", "bits"];
const GRADIENT_AXES: [&str; 2] = ["epochs", "gradients"];
const MAX_CURVES: usize = 35;
const MAX_DRAWN_AGENTS: usize = 60;

#[derive(Debug, Clone, Serialize)]
pub struct Figure {
    title: String,
    /// For the page.
    svg: String,
    /// The name and the contents of the SVG file and of the PDF file.
    #[serde(skip)]
    pub files: [(String, Vec<u8>); 2],
    /// The characters that the PDF gives by their codes.
    #[serde(skip)]
    pub(super) lacking: Vec<char>,
    /// Whether the page shows it too; it leaves out what repeats another figure.
    pub on_page: bool,
}

impl Figure {
    pub fn new(name: &str, title: &str, drawing: &Drawing) -> Self {
        let plain: String = name
            .chars()
            .take(80)
            .map(|c| if c.is_alphanumeric() || c == '-' { c } else { '_' })
            .collect();
        Self {
            title: title.into(),
            svg: drawing.inline_svg(),
            files: [
                (format!("{plain}.svg"), drawing.svg().into_bytes()),
                (format!("{plain}.pdf"), drawing.pdf(title)),
            ],
            lacking: drawing.lacking().collect(),
            on_page: true,
        }
    }
}

/// What to draw. What is left empty is chosen by default.
#[derive(Debug, Clone, Default)]
pub struct Choice {
    pub axes: Vec<String>,
    pub metrics: Vec<String>,
    pub labels: Vec<String>,
    /// Swept keys, and a value that each may have.
    pub values: Vec<(String, String)>,
    pub x_scale: Option<Scale>,
    pub y_scale: Option<Scale>,
}

fn known<'a>(
    what: &str,
    wanted: impl IntoIterator<Item = &'a String>,
    available: &[String],
) -> Result<()> {
    match wanted.into_iter().find(|name| !available.contains(name)) {
        Some(name) => Err(Error::Refused(format!(
            "these results have no {what} `{name}`; choose from: {}",
            first_few(available, 30)
        ))),
        None => Ok(()),
    }
}

impl Choice {
    fn finish(&self, chart: Chart, remark: &str) -> Chart {
        Chart {
            x_scale: self.x_scale.unwrap_or(chart.x_scale),
            y_scale: self.y_scale.unwrap_or(chart.y_scale),
            note: format!("{} {remark}", chart.note),
            ..chart
        }
    }

    pub(super) fn select<'a>(&self, mut groups: Vec<Group<'a>>) -> Result<Vec<Group<'a>>> {
        known(
            "label",
            &self.labels,
            &distinct(groups.iter().map(|group| group.label().to_owned())),
        )?;
        let keys: Vec<String> = groups
            .iter()
            .take(1)
            .flat_map(|group| group.first().summary.sweep.keys().cloned())
            .collect();
        known("swept key", self.values.iter().map(|(key, _)| key), &keys)?;
        let same = |a: &str, b: &str| a == b || a.parse::<f64>().is_ok_and(|a| b.parse() == Ok(a));
        for (key, value) in &self.values {
            let values = distinct(groups.iter().map(|group| group.swept(key)));
            known(
                &format!("{key} of"),
                Some(value).filter(|value| !values.iter().any(|other| same(other, value))),
                &values,
            )?;
        }
        groups.retain(|group| {
            let allowed = |key: &String| {
                self.values
                    .iter()
                    .any(|(other, value)| other == key && same(&group.swept(key), value))
            };
            (self.labels.is_empty() || self.labels.iter().any(|label| label == group.label()))
                && self.values.iter().all(|(key, _)| allowed(key))
        });
        Ok(groups)
    }
}

/// The metrics that are drawn by default.
fn metrics(groups: &[Group<'_>]) -> Vec<String> {
    let trials = || groups.iter().flat_map(|group| &group.trials);
    let telling = |metric: &str, trial: &&Record| {
        trial.last(metric) > 1e-9 * trial.last("mass_held").max(1.0)
    };
    let mut metrics: Vec<String> = vec!["residual".into()];
    metrics.extend(distinct(trials().flat_map(|trial| &trial.named)).into_iter().cloned());
    metrics.extend(["objective_gap", "disagreement"].map(String::from));
    if lacks_optimum(groups) {
        metrics.retain(|metric| !["objective_gap", "gradient_norm"].contains(&metric.as_str()));
        metrics[0] = "gradient_norm".into();
    }
    metrics
        .extend(trials().any(|trial| !trial.last("best_gap").is_nan()).then(|| "best_gap".into()));
    metrics.extend(trials().any(|trial| telling("mass_lost", trial)).then(|| "mass_lost".into()));
    metrics
}

/// One metric against one axis.
pub fn chart(groups: &[&Group<'_>], axis: &str, metric: &str) -> Chart {
    let first = groups.first().map(|group| group.first());
    let named = first.is_some_and(|first| first.named.iter().any(|name| name == metric));
    let diminishing = groups.iter().all(|group| group.first().diminishing_step);
    let trials = groups.iter().map(|group| group.trials.len()).max().unwrap_or(1);
    let mut note = first
        .map(|first| first.summary.data.clone())
        .filter(|data| !data.is_empty())
        .map_or(String::new(), |data| format!("Data: {data}."));
    if trials > 1 {
        note += &format!(" Lines: the median of {}; bands: their range.", counted(trials, "trial"));
    }
    let y_label = match metric {
        "residual" => "residual ‖X − X*‖ / ‖X⁰ − X*‖".into(),
        "objective_gap" => "objective gap f(mean of x) − f*".into(),
        "gradient_norm" if !named => "gradient norm ‖∇f(mean of x)‖".into(),
        _ => metric.replace('_', " "),
    };
    let x_label = [
        ("time", "virtual time"),
        ("bits", "bits sent by all agents"),
        ("gradients", "sample gradients, mean of the agents"),
        ("epochs", "epochs: passes over an agent's samples"),
    ]
    .iter()
    .find(|names| names.0 == axis)
    .map_or(axis, |names| names.1);
    let has_metric =
        |group: &&&Group<'_>| group.first().columns.iter().any(|column| column == metric);
    Chart {
        title: format!(
            "{} against {}",
            capitalised(&metric.replace('_', " ")),
            if axis == "round" { "rounds" } else { axis }
        ),
        note,
        x_label: x_label.into(),
        y_label,
        x_scale: if axis == "bits" || diminishing { Scale::Log } else { Scale::Linear },
        y_scale: if named || metric.starts_with("messages") || metric == "mass_lost" {
            Scale::Linear
        } else {
            Scale::Log
        },
        curves: groups.iter().filter(has_metric).map(|group| group.curve(axis, metric)).collect(),
        floor: groups.iter().map(|group| group.floor(metric)).fold(0.0, f64::max).min(1e300),
        outages: None,
    }
}

fn capitalised(text: &str) -> String {
    let mut letters = text.chars();
    letters.next().map_or(String::new(), |first| first.to_ascii_uppercase().to_string())
        + letters.as_str()
}

fn is_in_lockstep(groups: &[&Group<'_>]) -> bool {
    groups
        .iter()
        .flat_map(|group| &group.trials)
        .all(|trial| trial.column("round").eq(trial.column("time")))
}

/// The one figure of a choice's first metric and axis.
pub fn chosen_figure(records: &[Record], choice: &Choice) -> Result<Figure> {
    let groups = choice.select(groups(records))?;
    let columns = distinct(groups.iter().flat_map(|group| &group.first().columns).cloned());
    known("column", choice.axes.iter().chain(&choice.metrics), &columns)?;
    let (drawn, reduced) = legible(&groups);
    let axis = choice
        .axes
        .first()
        .map_or(if is_in_lockstep(&drawn) { "round" } else { "time" }, String::as_str);
    let metric = choice.metrics.first().cloned().unwrap_or_else(|| metrics(&groups).remove(0));
    let chart = choice.finish(chart(&drawn, axis, &metric), &reduced);
    Ok(Figure::new(&metric, &chart.title, &chart.drawing()))
}

pub(super) fn all(
    groups: &[Group<'_>],
    manifest: &Manifest,
    choice: &Choice,
) -> Result<Vec<Figure>> {
    let columns = distinct(groups.iter().flat_map(|group| &group.first().columns).cloned());
    known("column", choice.axes.iter().chain(&choice.metrics), &columns)?;
    let (drawn, reduced) = legible(groups);
    let in_lockstep = is_in_lockstep(&drawn);
    // Otherwise these axes would only repeat the rounds.
    let uneven_work = drawn
        .iter()
        .map(|group| group.first())
        .any(|run| (run.last("epochs") - run.last("round")).abs() > 2.0 + 0.2 * run.last("round"));
    let or_default = |chosen: &[String], default: Vec<String>| {
        if chosen.is_empty() { default } else { chosen.to_vec() }
    };

    let maps = maps(groups, &manifest.sweep).into_iter();
    let mut figures: Vec<Figure> =
        maps.map(|(name, map)| Figure::new(&name, &map.title, &map.drawing())).collect();
    for (place, metric) in or_default(&choice.metrics, metrics(groups)).iter().enumerate() {
        let axes =
            AXES.into_iter().chain(GRADIENT_AXES.into_iter().filter(|_| place == 0 && uneven_work));
        for axis in or_default(&choice.axes, axes.map(String::from).collect()) {
            let chart = choice.finish(chart(&drawn, &axis, metric), &reduced);
            let main_axis = axis == if in_lockstep { "round" } else { "time" };
            let on_page = !choice.axes.is_empty()
                || main_axis
                || (place == 0
                    && (["bits", "epochs"].contains(&axis.as_str())
                        || (!in_lockstep && axis != "gradients")));
            figures.push(Figure {
                on_page,
                ..Figure::new(&format!("{metric}-{axis}"), &chart.title, &chart.drawing())
            });
        }
    }
    for (place, chart) in waiting::charts(groups).iter().enumerate() {
        figures.push(Figure::new(&format!("time-{place}"), &chart.title, &chart.drawing()));
    }
    // Outages and links are those of one network: the first trial of the first setting with any.
    let lasting = |group: &&&Group<'_>| {
        (group.first().last("time") as u64, std::cmp::Reverse(group.first().summary.run))
    };
    if let Some(host) = drawn
        .iter()
        .filter(|group| group.first().outages.is_some())
        .max_by_key(lasting)
        .map(|group| group.first())
    {
        let on_that_network = |group: &&Group<'_>| {
            let run = group.first();
            (run.cell, run.summary.trial) == (host.cell, host.summary.trial)
                && run.shares_links_with(host)
        };
        let single: Vec<Group<'_>> = groups
            .iter()
            .filter(on_that_network)
            .map(|group| Group { trials: vec![group.first()] })
            .collect();
        let mut chart =
            chart(&single.iter().take(MAX_CURVES).collect::<Vec<_>>(), "time", "residual");
        chart.x_scale = Scale::Linear;
        chart.outages = host.outages.clone();
        chart.title = format!("Residual and outages in trial {}", host.summary.trial);
        figures.push(Figure::new("outages", &chart.title, &chart.drawing()));
    }
    let lossy = |group: &&Group<'_>| {
        (group.first().summary.messages.lost > 0, std::cmp::Reverse(group.first().summary.run))
    };
    if let Some(group) = groups
        .iter()
        .filter(|group| !group.first().links.is_empty() && group.first().agents <= MAX_DRAWN_AGENTS)
        .max_by_key(lossy)
    {
        let record = group.first();
        let title = "The links, and the share of messages that each lost";
        let note = format!(
            "In trial {} of “{}”. Links on which nothing was sent are left out.",
            record.summary.trial,
            group.name()
        );
        figures.push(Figure::new(
            "topology",
            title,
            &topology(title, &note, record.agents, &record.links),
        ));
    }
    Ok(figures)
}

/// All groups if one figure can tell them apart, or else each algorithm's best; and a line saying so.
fn legible<'g, 'a>(groups: &'g [Group<'a>]) -> (Vec<&'g Group<'a>>, String) {
    if groups.len() <= MAX_CURVES {
        return (groups.iter().collect(), String::new());
    }
    let labels = distinct(groups.iter().map(Group::label));
    let chosen: Vec<_> = labels
        .iter()
        .take(MAX_CURVES)
        .filter_map(|&label| best(groups.iter().filter(|group| group.label() == label)))
        .collect();
    let note = format!(
        "Shown: {} of {} settings, each algorithm's best. `dinosim report` draws others.",
        chosen.len(),
        groups.len()
    );
    (chosen, note)
}
