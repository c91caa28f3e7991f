//! Which figures a study gets.

use serde::Serialize;

use super::charts::{chart, over_sweep};
use super::choice::Choice;
use super::maps::maps;
use super::quantity::{Quantity, with_columns};
use super::waiting;
use crate::Result;
use crate::plot::{Chart, Drawing, Scale, topology};
use crate::store::{Manifest, Record};
use crate::study::{Group, best, groups, lacks_optimum};
use crate::text::distinct;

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
        let plain = file_stem(name);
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

fn file_stem(name: &str) -> String {
    name.chars().take(80).map(|c| if c.is_alphanumeric() || c == '-' { c } else { '_' }).collect()
}

/// Formulas that differ only in their operators would share a file.
fn unused_name(name: &str, figures: &[Figure]) -> String {
    let file = format!("{}.svg", file_stem(name));
    match figures.iter().any(|figure| figure.files[0].0 == file) {
        true => format!("{}-{name}", figures.len()),
        false => name.into(),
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

fn is_in_lockstep(groups: &[&Group<'_>]) -> bool {
    groups
        .iter()
        .flat_map(|group| &group.trials)
        .all(|trial| trial.column("round").eq(trial.column("time")))
}

/// If there are formulas, the runs with a column for each; and what each chosen text stands for.
fn with_formulas(
    groups: &[Group<'_>],
    choice: &Choice,
) -> Result<(Option<Vec<Record>>, Vec<Quantity>)> {
    let runs = || groups.iter().flat_map(|group| group.trials.iter().copied());
    let texts = choice.axes.iter().chain(&choice.metrics);
    let quantities = texts.map(|text| Quantity::new(text, runs())).collect::<Result<Vec<_>>>()?;
    Ok((with_columns(runs(), &quantities), quantities))
}

/// One metric against one axis, either of which may be among the `quantities`.
fn drawn_chart(
    groups: &[Group<'_>],
    [axis, metric]: [&str; 2],
    quantities: &[Quantity],
    choice: &Choice,
) -> Chart {
    let find = |text: &str| quantities.iter().find(|quantity| quantity.text == text);
    if let Some(swept) = find(axis).filter(|quantity| quantity.is_swept()) {
        let is_cost = find(metric).is_some_and(Quantity::is_cost);
        let mut chart = over_sweep(groups, swept, metric, is_cost);
        let left_out = chart.curves.drain(MAX_CURVES.min(chart.curves.len())..).count();
        let remark = format!("The last {left_out} curves are left out.");
        return choice.finish(chart, if left_out > 0 { &remark } else { "" });
    }
    let (drawn, reduced) = legible(groups);
    choice.finish(chart(&drawn, axis, metric), &reduced)
}

/// The one chart of a choice's first metric and axis.
pub fn chosen_chart(records: &[Record], choice: &Choice) -> Result<Chart> {
    let chosen = choice.select(groups(records))?;
    let (extended, quantities) = with_formulas(&chosen, choice)?;
    let groups = extended.as_deref().map_or(chosen, groups);
    let usual = if is_in_lockstep(&legible(&groups).0) { "round" } else { "time" };
    let axis = choice.axes.first().map_or(usual, String::as_str);
    let metric = choice.metrics.first().cloned().unwrap_or_else(|| metrics(&groups).remove(0));
    Ok(drawn_chart(&groups, [axis, &metric], &quantities, choice))
}

pub(super) fn all(
    chosen: &[Group<'_>],
    manifest: &Manifest,
    choice: &Choice,
) -> Result<Vec<Figure>> {
    let (extended, quantities) = with_formulas(chosen, choice)?;
    let extended = extended.as_deref().map(groups);
    let groups = extended.as_deref().unwrap_or(chosen);
    let (drawn, _) = legible(groups);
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
            let chart = drawn_chart(groups, [&axis, metric], &quantities, choice);
            let main_axis = axis == if in_lockstep { "round" } else { "time" };
            let on_page = !choice.axes.is_empty()
                || main_axis
                || (place == 0
                    && (["bits", "epochs"].contains(&axis.as_str())
                        || (!in_lockstep && axis != "gradients")));
            let name = unused_name(&format!("{metric}-{axis}"), &figures);
            figures.push(Figure { on_page, ..Figure::new(&name, &chart.title, &chart.drawing()) });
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
