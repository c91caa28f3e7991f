//! Maps over a sweep of two keys: one for each algorithm, and one of which is soonest.

use crate::comparison::{Contest, Measure, Ratio};
use crate::plot::{HeatCell, HeatMap};
use crate::study::Group;
use crate::text::{distinct, rounded, short};

/// The most algorithms that a cell names.
const MAX_RANKED: usize = 4;

/// A swept key, and its values.
type Side = (String, Vec<String>);

/// Each with the name of its file.
pub(super) fn maps(groups: &[Group<'_>], keys: &[String]) -> Vec<(String, HeatMap)> {
    let values =
        |key: &String| (key.clone(), distinct(groups.iter().map(|group| group.swept(key))));
    let varied: Vec<Side> =
        keys.iter().map(values).filter(|(_, values)| values.len() > 1).collect();
    let [first, second] = &varied[..] else { return Vec::new() };
    let sides = if first.1.len() <= second.1.len() { [first, second] } else { [second, first] };
    let aims = groups.iter().any(|group| group.to_target("time").median.is_finite());
    let labels = distinct(groups.iter().map(Group::label));
    let error = groups[0].error_metric();
    let measure = if aims { Measure::ToTarget("time") } else { Measure::Final(error) };

    let mut maps = Vec::new();
    if aims && labels.len() > 1 {
        maps.push(("soonest".into(), HeatMap {
            title: "Which is soonest at the target".into(),
            note: "In each cell, the soonest algorithm with its median time, and how many times as long the next ones take in the same trials. “?” marks a difference that the trials do not support; table.md has the 95% intervals.".into(),
            ..layout(groups, sides, |rivals| ranking(rivals, &labels))
        }));
    }
    for (place, &label) in labels.iter().enumerate() {
        let own = |rivals: &[&Group<'_>]| {
            let group = rivals.iter().find(|group| group.label() == label);
            group.map_or_else(|| HeatCell::new(f64::NAN, "not run"), |group| cell(group, aims))
        };
        maps.push((format!("heatmap-{place}"), HeatMap {
            title: format!("{label}: {}", measure.name()),
            note: "The median over the trials. Lighter is better, on one log scale for all algorithms; “div.” counts diverged trials.".into(),
            range: groups.iter().map(|group| cell(group, aims).value).collect(),
            ..layout(groups, sides, own)
        }));
    }
    maps
}

/// A map whose cells are made of the groups at each pair of values.
fn layout(
    groups: &[Group<'_>],
    [across, up]: [&Side; 2],
    cell: impl Fn(&[&Group<'_>]) -> HeatCell,
) -> HeatMap {
    let at = |x: &String, y: &String| {
        let is_there =
            |group: &&Group<'_>| group.swept(&across.0) == *x && group.swept(&up.0) == *y;
        cell(&groups.iter().filter(is_there).collect::<Vec<_>>())
    };
    let cells = up.1.iter().map(|y| across.1.iter().map(|x| at(x, y)).collect()).collect();
    HeatMap { across: across.clone(), up: up.clone(), cells, ..HeatMap::default() }
}

fn cell(group: &Group<'_>, aims: bool) -> HeatCell {
    let (value, floor) = if aims {
        (group.to_target("time").median, 0.0)
    } else {
        (group.last(group.error_metric()).median, group.floor(group.error_metric()))
    };
    let remark = match group.diverged() {
        0 if group.deadlocked() > 0 => format!("{} deadlocked", group.deadlocked()),
        0 if value.is_infinite() => "not reached".into(),
        0 if value.is_nan() => "unknown".into(),
        0 if value < floor => "or less".into(),
        0 => String::new(),
        all if all == group.trials.len() => "diverged".into(),
        some => format!("{some} div."),
    };
    HeatCell::new(if value < floor { floor } else { value }, remark)
}

/// Short enough to leave room for its number in a cell.
fn brief(label: &str) -> String {
    match label.char_indices().nth(28) {
        Some((end, _)) => format!("{}…", &label[..end]),
        None => label.into(),
    }
}

fn ranking(rivals: &[&Group<'_>], labels: &[&str]) -> HeatCell {
    let contest = Contest::among(rivals.to_vec());
    let Some(contest) = contest.filter(|contest| contest.measure == Measure::ToTarget("time"))
    else {
        return HeatCell::new(f64::NAN, "not reached");
    };
    let mut others: Vec<_> = contest.others().collect();
    others.sort_by(|a, b| a.1.estimate.value.total_cmp(&b.1.estimate.value));
    let behind = |(group, ratio): (&Group<'_>, Ratio)| match ratio.estimate.value {
        f64::INFINITY => format!("{}: not reached", brief(group.label())),
        value => {
            let doubt = if ratio.is_worse() { "" } else { " ?" };
            format!("{} {}×{doubt}", brief(group.label()), rounded(value, 2))
        }
    };
    let winner = contest.leader.label();
    let first = format!("{}: {}", brief(winner), short(contest.leader.to_target("time").median));
    HeatCell {
        value: f64::NAN,
        lines: [first].into_iter().chain(others.into_iter().map(behind)).take(MAX_RANKED).collect(),
        winner: labels.iter().position(|&label| label == winner),
    }
}
