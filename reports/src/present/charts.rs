//! A metric along the runs, or at their ends along a sweep.

use super::quantity::Quantity;
use crate::curve::GEOMETRIC;
use crate::plot::{Chart, Curve, Point, Scale};
use crate::study::{Group, Spread};
use crate::text::{counted, distinct, short};

/// Values of no known kind get a log axis if they span this factor.
const WIDE: f64 = 100.0;
/// The same for swept values.
const WIDE_SWEEP: f64 = 8.0;

/// Log if none is negative, and those above 0 span the factor.
fn fitting_scale(values: impl Iterator<Item = f64>, factor: f64) -> Scale {
    let Spread { least, most, .. } =
        Spread::of(values.filter(|&value| value.is_finite() && value != 0.0));
    if least > 0.0 && most >= factor * least { Scale::Log } else { Scale::Linear }
}

fn points(curves: &[Curve]) -> impl Iterator<Item = &Point> {
    curves.iter().flat_map(|curve| &curve.points)
}

/// A swept key that has one value in a chart is named in its note, and not in each entry of its legend.
fn varies(groups: &[&Group<'_>], key: &str) -> bool {
    groups.iter().any(|group| group.swept(key) != groups[0].swept(key))
}

/// All of a chart that does not depend on its axis along the bottom.
fn of_metric(groups: &[&Group<'_>], metric: &str, axis: &str, curves: Vec<Curve>) -> Chart {
    let first = groups.first().map(|group| group.first());
    let named = first.is_some_and(|first| first.named.iter().any(|name| name == metric));
    let trials = groups.iter().map(|group| group.trials.len()).max().unwrap_or(1);
    let data = first.map(|first| &first.summary.data).filter(|data| !data.is_empty());
    let mut note =
        data.map_or(String::new(), |data| format!("Data: {}.", data.trim_start_matches("data: ")));
    let swept = first.into_iter().flat_map(|first| first.summary.sweep.keys());
    let fixed = swept.filter(|key| !varies(groups, key));
    note.extend(fixed.map(|key| format!(" With {key} = {}.", groups[0].swept(key))));
    if trials > 1 {
        note += &format!(" Lines: the median of {}; bands: their range.", counted(trials, "trial"));
    }
    let is_word = metric.chars().all(|c| c.is_alphanumeric() || c == '_');
    let name = if is_word { metric.replace('_', " ") } else { metric.into() };
    let y_label = match metric {
        _ if named => &name,
        "residual" => "residual ‖X − X*‖ / ‖X⁰ − X*‖",
        "objective_gap" => "objective gap f(mean of x) − f*",
        "gradient_norm" => "gradient norm ‖∇f(mean of x)‖",
        _ => &name,
    };
    let y_scale = match metric {
        _ if GEOMETRIC.contains(&metric) && !named => Scale::Log,
        _ if metric.starts_with("messages") => Scale::Linear,
        "accuracy" | "mass_lost" => Scale::Linear,
        _ => fitting_scale(points(&curves).map(|point| point.y), WIDE),
    };
    let subject = if is_word { capitalised(&name) } else { name.clone() };
    Chart {
        title: format!("{subject} against {}", if axis == "round" { "rounds" } else { axis }),
        note,
        x_label: axis.into(),
        y_label: y_label.into(),
        y_scale,
        curves,
        floor: groups.iter().map(|group| group.floor(metric)).fold(0.0, f64::max).min(1e300),
        ..Chart::default()
    }
}

fn capitalised(text: &str) -> String {
    let mut letters = text.chars();
    letters.next().map_or(String::new(), |first| first.to_ascii_uppercase().to_string())
        + letters.as_str()
}

/// One column against another.
pub fn chart(groups: &[&Group<'_>], axis: &str, metric: &str) -> Chart {
    let x_label = match axis {
        "time" => "virtual time",
        "bits" => "bits sent by all agents",
        "gradients" => "sample gradients, mean of the agents",
        "epochs" => "epochs: passes over an agent's samples",
        _ => axis,
    };
    let diminishing = groups.iter().all(|group| group.first().diminishing_step);
    let has_metric =
        |group: &&&Group<'_>| group.first().columns.iter().any(|column| column == metric);
    let curve = |group: &&Group<'_>| {
        let curve = group.curve(axis, metric);
        let name = group.name_with(|key| varies(groups, key));
        Curve { name: curve.name.replacen(&group.name(), &name, 1), ..curve }
    };
    let curves = groups.iter().filter(has_metric).map(curve).collect();
    Chart {
        x_label: x_label.into(),
        x_scale: if axis == "bits" || diminishing { Scale::Log } else { Scale::Linear },
        ..of_metric(groups, metric, axis, curves)
    }
}

/// A column's last value against a swept one. A cost counts only at the target, if the runs have one.
pub(super) fn over_sweep(
    groups: &[Group<'_>],
    axis: &Quantity,
    metric: &str,
    is_cost: bool,
) -> Chart {
    let needs_target = |group: &Group<'_>| is_cost && group.first().summary.target.is_some();
    let point = |group: &Group<'_>| {
        let x = group.first().last(&axis.text);
        match if needs_target(group) { group.to_target(metric) } else { group.last(metric) } {
            y if needs_target(group) && y.median.is_infinite() => Point::at(x, f64::NAN),
            y => Point { x, y: y.median, low: y.least, high: y.most },
        }
    };
    let all = &Vec::from_iter(groups);
    let is_named = |key: &str| varies(all, key) && axis.swept_keys().all(|own| own != key);
    let name = |group: &Group<'_>| group.name_with(is_named);
    let curve = |wanted: String| {
        let own = || groups.iter().filter(|group| name(group) == wanted);
        let mut points: Vec<Point> = own().map(point).collect();
        points.sort_by(|a, b| a.x.total_cmp(&b.x));
        let misses = |group: &Group<'_>| group.to_target(metric).most.is_infinite();
        let remark = match own().any(|group| needs_target(group) && misses(group)) {
            true => " (some trials miss the target)",
            false => "",
        };
        Curve { name: format!("{wanted}{remark}"), points, diverged: false }
    };
    let curves: Vec<Curve> = distinct(groups.iter().map(name)).into_iter().map(curve).collect();
    let x_scale = fitting_scale(points(&curves).map(|point| point.x), WIDE_SWEEP);
    let chart = of_metric(all, metric, &axis.text, curves);
    let target = |group: &Group<'_>| {
        let run = group.first();
        Some(format!("{} {}", run.target_metric().replace('_', " "), short(run.summary.target?)))
    };
    let when = match &distinct(groups.iter().filter(|own| needs_target(own)).filter_map(target))[..]
    {
        [] => "at the end".into(),
        [target] => format!("at the {target}"),
        _ => "at the target".to_owned(),
    };
    Chart { y_label: format!("{}, {when}", chart.y_label), x_scale, ..chart }
}
