//! Results folders whose inputs from Python are in the first format: CSV, GraphML, plain arrays, and
//! code with its keys' values inside.
//!
//! The same program now stores other files, so its study has another identity. If the folder's own
//! scenario proves to be the same study, that one is resumed in its place.

use std::path::Path;
use std::sync::Arc;

use dinosim_core::network::{Change, History, Network};
use dinosim_core::spec::{Latency, Measured, WeightsSpec};
use dinosim_core::time::Time;
use dinosim_formats::Matrix;
use toml::Value;

use crate::observer::Observer;
use crate::runner::{Task, Trials, difference, start_of_run};
use crate::scenario::{Case, Source, Study};

/// Keys that say where values are and how to read them, or that change no result.
const ASIDE: [&str; 11] = [
    "path",
    "plugin",
    "data",
    "test_data",
    "target",
    "agent_column",
    "format",
    "relabel",
    "symmetric",
    "title",
    "limits",
];

/// Removes those keys, and the ones that name a stored object.
fn strip(value: &mut Value) {
    let names_object = |value: &Value| value.as_str().is_some_and(|text| text.ends_with(".py"));
    match value {
        Value::Table(table) => {
            table.retain(|key, inner| !ASIDE.contains(&key) && !names_object(inner));
            table.iter_mut().for_each(|(_, inner)| strip(inner));
        }
        Value::Array(items) => items.iter_mut().for_each(strip),
        _ => {}
    }
}

/// Its other keys, its code, and its matrices of delays and weights.
fn outline(case: &Case) -> (Value, Vec<&String>, Vec<&Arc<Matrix>>) {
    let mut keys = case.table();
    strip(&mut keys);
    let network = &case.scenario.network;
    let weights =
        case.scenario.algorithm.iter().flat_map(|spec| &spec.weights).chain(&network.weights);
    let mut matrices: Vec<_> = weights
        .filter_map(|weights| {
            if let WeightsSpec::File { matrix, .. } = weights { Some(matrix) } else { None }
        })
        .collect();
    if let Latency::Measured(Measured::Matrix { delays, .. }) = &network.latency {
        matrices.push(delays);
    }
    (keys, case.fingerprints.iter().map(|code| &code.hash).collect(), matrices)
}

/// Each instant at which links or agents change, up to the horizon.
fn changes(network: &Network, rounds: u64) -> impl Iterator<Item = (Time, Vec<Change>)> {
    let mut history = History::new(network, Time::of_round(rounds));
    std::iter::from_fn(move || {
        let time = Some(history.next_time()).filter(|&time| time <= Time::of_round(rounds))?;
        let mut changes = Vec::new();
        history.advance(&mut changes);
        Some((time, changes))
    })
}

/// Whether the two have the same links at all times in trial 0, and every algorithm starts alike there.
fn run_alike(studies: [&Study; 2], cell: usize, observer: &dyn Observer) -> Option<bool> {
    let [old, new] =
        studies.map(|study| Trials::default().get(study, &study.cases[cell], 0, None).ok());
    let trials = [old?, new?];
    let rounds = studies[0].cases[cell].scenario.rounds;
    let [old, new] = trials.each_ref().map(|trial| &*trial.network);
    let links = |network: &Network| {
        (0..network.graph.links()).map(|link| network.graph.ends(link)).collect::<Vec<_>>()
    };
    if links(old) != links(new) || !changes(old, rounds).eq(changes(new, rounds)) {
        return Some(false);
    }
    for job in studies[0].jobs().into_iter().filter(|job| job.case == cell && job.trial == 0) {
        let start = |side: usize| {
            start_of_run(
                studies[side],
                &trials[side],
                Task::of_study(studies[side], job),
                None,
                observer,
            )
            .ok()
        };
        if difference(&start(0)?, &start(1)?).is_some() {
            return Some(false);
        }
    }
    Some(true)
}

/// The study that `out` holds, if it is this one in the first format.
pub fn earlier_form(study: &Study, out: &Path, observer: &dyn Observer) -> Option<Study> {
    let earlier =
        Study::load(Source::read(&out.join("scenario.toml")).ok()?, &[], &study.registry).ok()?;
    let is_same = earlier.cases.iter().map(outline).eq(study.cases.iter().map(outline))
        && (0..study.cases.len())
            .all(|cell| run_alike([&earlier, study], cell, observer) == Some(true));
    is_same.then_some(earlier)
}
