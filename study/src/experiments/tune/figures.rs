//! The figures of `tune`.

use dinosim_reports::plot::{Chart, Curve, Point, Scale};
use dinosim_reports::present::Figure;
use dinosim_reports::statistics::Estimate;
use dinosim_reports::store::Record;
use dinosim_reports::study::Group;
use dinosim_reports::text::distinct;

use super::search::Tuned;
use crate::experiments::variant::Candidate;

const MAX_CURVES: usize = 35;

/// The runs of one search; of very many, every so often one.
pub fn tried(place: usize, name: &str, tuned: &Tuned, column: &str) -> Figure {
    let curve = |(values, run): &(Vec<f64>, Record)| {
        let named =
            tuned.dials.iter().zip(values).map(|(dial, value)| format!("{} = {value}", dial.key));
        let curve = Group { trials: vec![run] }.curve("time", column);
        Curve { name: named.collect::<Vec<_>>().join(", "), ..curve }
    };
    let is_own = tuned.tried.iter().any(|(_, run)| run.named.iter().any(|name| name == column));
    let every = tuned.tried.len().div_ceil(MAX_CURVES).max(1);
    let chart = Chart {
        title: format!(
            "{name}: {} that were tried",
            if every > 1 { "some of the values" } else { "the values" }
        ),
        note: "On the first tuning trial. A run is cut off once it cannot beat the best so far."
            .into(),
        x_label: "virtual time".into(),
        y_label: column.replace('_', " "),
        y_scale: if is_own { Scale::Linear } else { Scale::Log },
        curves: tuned.tried.iter().step_by(every).map(curve).collect(),
        ..Chart::default()
    };
    Figure::new(&format!("tune-{place}"), &chart.title, &chart.drawing())
}

/// An algorithm at a setting, its best values, and their cost.
type Outcome<'a> = (&'a Candidate<'a>, &'a Tuned, Estimate);

/// Against each swept number: the cost of the target, and the first key's best value.
pub fn over_sweep(outcomes: &[Outcome<'_>], by: &str) -> Vec<Figure> {
    let swept = outcomes.first().map_or(0, |outcome| outcome.0.swept.len());
    let is_number =
        |&key: &usize| outcomes.iter().all(|outcome| outcome.0.swept[key].1.is_number());
    let mut figures = Vec::new();
    for key in (0..swept).filter(is_number) {
        let cost = Chart {
            y_label: format!("{} to the target", if by == "round" { "rounds" } else { by }),
            note: "Each setting is tuned on its own. Lines: the median of the fresh trials; bands: its 95% interval. A line has a gap where most miss the target.".into(),
            ..against(outcomes, key, |outcome| outcome.2)
        };
        let exactly = |value| Estimate { value, low: value, high: value };
        let keys = distinct(outcomes.iter().map(|outcome| outcome.1.dials[0].key.as_str()));
        let best = Chart {
            y_label: format!("best {}", keys.join(" or ")),
            ..against(outcomes, key, |outcome| exactly(outcome.1.values[0]))
        };
        for (name, chart) in [("cost", cost), ("best", best)] {
            let chart = Chart {
                title: format!("Tuned: {} against {}", chart.y_label, chart.x_label),
                ..chart
            };
            figures.push(Figure::new(
                &format!("tune-{name}-{key}"),
                &chart.title,
                &chart.drawing(),
            ));
        }
    }
    figures
}

/// A curve for each algorithm and each setting of the other swept keys.
fn against(outcomes: &[Outcome<'_>], key: usize, y: impl Fn(&Outcome<'_>) -> Estimate) -> Chart {
    let name = |own: &Candidate<'_>| {
        let others = own.swept.iter().enumerate().filter(|(other, _)| *other != key);
        let others: String = others.map(|(_, (key, value))| format!(", {key} = {value}")).collect();
        format!("{}{others}", own.label)
    };
    let x = |outcome: &Outcome<'_>| outcome.0.swept[key].1.as_f64().unwrap_or(f64::NAN);
    let point = |outcome: &Outcome<'_>| {
        let Estimate { value, low, high } = y(outcome);
        Point { x: x(outcome), y: if value.is_finite() { value } else { f64::NAN }, low, high }
    };
    let curve = |wanted: String| {
        let mut points: Vec<Point> =
            outcomes.iter().filter(|outcome| name(outcome.0) == wanted).map(point).collect();
        points.sort_by(|a, b| a.x.total_cmp(&b.x));
        Curve { name: wanted, points, diverged: false }
    };
    let names = distinct(outcomes.iter().map(|outcome| name(outcome.0)));
    Chart {
        x_label: outcomes[0].0.swept[key].0.clone(),
        x_scale: if outcomes.iter().all(|outcome| x(outcome) > 0.0) {
            Scale::Log
        } else {
            Scale::Linear
        },
        y_scale: Scale::Log,
        curves: names.into_iter().take(MAX_CURVES).map(curve).collect(),
        ..Chart::default()
    }
}
