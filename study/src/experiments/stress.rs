//! For each algorithm and fault, the level at which it no longer reaches a target.

use dinosim_reports::plot::{Band, Bands};
use dinosim_reports::present::Figure;
use dinosim_reports::store::{Record, csv_text};
use dinosim_reports::text::{counted, rounded, short, spreadsheet};

use super::axes::{Axis, Vary};
use super::course::{Course, Gauge};
use super::findings::{Findings, table};
use super::lab::{Known, Lab, Step, Variant, refuse_sweep, together};
use super::tune::checked_target;
use super::tuning::{TYPICAL_RUNS, Tuning};
use crate::error::Result;
use crate::observer::Observer;
use crate::plan::Plan;
use crate::scenario::{Case, Override, Study};

/// The scan has one level more than this, and its gaps are halved until they are 2% of the range.
const SCAN_GAPS: u32 = 8;
const HALVINGS: u32 = 3;

#[derive(Debug, Clone, Default)]
pub struct Stress {
    pub target: f64,
    /// Empty for the standard faults.
    pub vary: Vec<Vary>,
    /// Whether a level fails only once it has failed with its own best step.
    pub tune: bool,
}

/// What one algorithm tolerates of one fault.
struct Tolerance {
    /// Each level that was run, in rising order.
    levels: Vec<(f64, Course)>,
    holds_at: Option<f64>,
    fails_at: Option<(f64, Course)>,
    monotone: bool,
}

struct Probe<'a> {
    known: &'a Known<'a>,
    case: &'a Case,
    base: Variant,
    axis: &'a Axis,
    /// Whether the key takes only whole numbers.
    whole: bool,
    options: &'a Stress,
}

impl Probe<'_> {
    fn level(&self, share: f64) -> f64 {
        let Vary { low, high, .. } = self.axis.range;
        let level = rounded(low + share * (high - low), 12);
        if self.whole { level.round() } else { level }
    }

    fn measure(&self, variant: &Variant) -> Step<Course> {
        let runs = self.known.one(variant, &(0..self.case.scenario.trials))?;
        let gauge = Gauge { metric: "residual", goal: self.options.target };
        // Only a run that stopped at the target has been seen to reach it.
        let course = |run: &&Record| {
            if run.summary.stopped_by == "target" {
                Course::Holds
            } else {
                gauge.course(run).max(Course::TooSlow)
            }
        };
        let mut courses: Vec<Course> = runs.iter().map(course).collect();
        courses.sort();
        Ok(courses[courses.len() / 2])
    }

    fn course(&self, level: f64) -> Step<Course> {
        let variant = self.base.with(self.axis.changes(self.case, level));
        let course = self.measure(&variant)?;
        let tuning = Tuning::new(self.known, &variant, self.case, None, self.options.target);
        match tuning.filter(|_| self.options.tune && course != Course::Holds) {
            Some(tuning) => Ok(course.min(self.measure(&variant.with([tuning.search()?.change]))?)),
            None => Ok(course),
        }
    }

    fn tolerance(&self) -> Step<Tolerance> {
        let shares: Vec<f64> =
            (0..=SCAN_GAPS).map(|place| f64::from(place) / f64::from(SCAN_GAPS)).collect();
        let courses = together(shares.iter().map(|&share| self.course(self.level(share))))?;
        let mut scan: Vec<(f64, Course)> = shares.into_iter().zip(courses).collect();
        let mut levels: Vec<(f64, Course)> =
            scan.iter().map(|&(share, course)| (self.level(share), course)).collect();
        let holds = |point: &(f64, Course)| point.1 == Course::Holds;
        let monotone =
            scan.windows(2).filter(|pair| holds(&pair[0]) != holds(&pair[1])).count() <= 1;
        // For a key such as a bandwidth, it is the low end that is hard.
        if !holds(&scan[0]) && holds(&scan[SCAN_GAPS as usize]) {
            scan.reverse();
        }
        let Some(pair) = scan.windows(2).find(|pair| holds(&pair[0]) && !holds(&pair[1])) else {
            let holds_at = scan.iter().rfind(|point| holds(point)).map(|point| self.level(point.0));
            let fails_at =
                scan.iter().find(|point| !holds(point)).map(|point| (self.level(point.0), point.1));
            return Ok(Tolerance { levels, holds_at, fails_at, monotone });
        };
        let mut good = pair[0].0;
        let mut bad = pair[1];
        for _ in 0..HALVINGS {
            let middle = (good + bad.0) / 2.0;
            let course = self.course(self.level(middle))?;
            levels.push((self.level(middle), course));
            if course == Course::Holds { good = middle } else { bad = (middle, course) }
        }
        levels.sort_by(|a, b| a.0.total_cmp(&b.0));
        Ok(Tolerance {
            levels,
            holds_at: Some(self.level(good)),
            fails_at: Some((self.level(bad.0), bad.1)),
            monotone,
        })
    }
}

/// Whether the axis takes only whole numbers; an error if it does not take its own ends.
fn is_whole(study: &Study, axis: &Axis) -> Result<bool> {
    let Vary { low, high, .. } = axis.range;
    let changes = |level: f64| axis.changes(study.cases[0].of(0), level);
    let at = |level: f64| Variant::of(study, 0, 0).with(changes(level)).case(study);
    at(low)?;
    at(high)?;
    Ok(at(low + 0.123_456_789 * (high - low)).is_err())
}

pub fn stress(
    study: &Study,
    plan: &Plan,
    options: &Stress,
    observer: &dyn Observer,
) -> Result<Findings> {
    let target = checked_target(options.target)?;
    let only_key =
        options.vary.first().filter(|_| options.vary.len() == 1).map(|vary| vary.key.as_str());
    refuse_sweep(study, "stress", |swept| Some(swept) == only_key)?;
    let case = &study.cases[0];
    let axes = Axis::all(&options.vary);
    let whole = axes.iter().map(|axis| is_whole(study, axis)).collect::<Result<Vec<bool>>>()?;
    let count = case.algorithms.len();
    let each_level = case.scenario.trials as usize
        + if options.tune { (TYPICAL_RUNS + case.scenario.trials as usize) / 2 } else { 0 };
    let planned =
        (count * axes.len() * (SCAN_GAPS + 1 + HALVINGS) as usize).saturating_mul(each_level);
    let lab =
        Lab { study, plan, observer, command: "stress", options: format!("{options:?}"), planned };
    let (found, store, runs) = lab.pursue(|known| {
        let of_algorithm = |algorithm| {
            let base =
                Variant::of(study, 0, algorithm).with([Override::new("stop.residual", target)]);
            together(axes.iter().zip(&whole).map(|(axis, &whole)| {
                Probe { known, case: case.of(algorithm), base: base.clone(), axis, whole, options }
                    .tolerance()
            }))
        };
        together((0..count).map(of_algorithm))
    })?;
    let labels: Vec<&str> = case.scenario.algorithm.iter().map(|spec| spec.label()).collect();
    present(&labels, &axes, &found, case, options).stored(&lab, &store, runs)
}

impl Tolerance {
    fn cell(&self) -> String {
        let mark = if self.monotone { "" } else { " *" };
        match (self.holds_at, self.fails_at) {
            (Some(level), Some((beyond, course))) => {
                let side = if beyond < level { "from " } else { "" };
                format!("{side}{}, then {}{mark}", short(level), course.name())
            }
            (None, Some((_, course))) => format!("never: {}", course.name()),
            (_, None) => "always".into(),
        }
    }

    /// Each level's course stands for the range halfway to its neighbours.
    fn bands(&self, range: &Vary) -> Vec<Band> {
        let share = |level: f64| (level - range.low) / (range.high - range.low);
        let ends =
            self.levels.windows(2).map(|pair| share((pair[0].0 + pair[1].0) / 2.0)).chain([1.0]);
        self.levels
            .iter()
            .zip(ends)
            .map(|(level, end)| Band { end, kind: level.1 as usize })
            .collect()
    }
}

fn present(
    labels: &[&str],
    axes: &[Axis],
    found: &[Vec<Tolerance>],
    case: &Case,
    options: &Stress,
) -> Findings {
    let steps = if options.tune {
        "A level at which the scenario's step fails is run again with its own best step."
    } else {
        "Each algorithm keeps the scenario's step."
    };
    let method = format!(
        "A level holds if most of {} reach the residual {} within {} rounds. {steps}",
        counted(case.scenario.trials as usize, "trial"),
        short(options.target),
        case.scenario.rounds
    );
    let pairs = || {
        labels.iter().zip(found).flat_map(|(&label, row)| {
            axes.iter().zip(row).map(move |(axis, tolerance)| (label, &axis.range.key, tolerance))
        })
    };
    let mut sentences: Vec<String> = pairs()
        .filter(|(.., tolerance)| !tolerance.monotone)
        .map(|(label, key, _)| format!("* For “{label}”, the outcome is not monotone in {key}: it holds at some levels beyond one that fails. The table gives the first boundary."))
        .collect();
    let meanings: Vec<String> = axes
        .iter()
        .filter_map(|axis| {
            Some(format!(
                "{} ({} to {}) is {}",
                axis.range.key,
                axis.range.low,
                axis.range.high,
                axis.meaning()?
            ))
        })
        .collect();
    sentences
        .extend((!meanings.is_empty()).then(|| format!("The levels: {}.", meanings.join("; "))));

    let number = |level: Option<f64>| level.map_or(String::new(), |level| level.to_string());
    let line = |(label, key, tolerance): (&str, &String, &Tolerance)| {
        [
            spreadsheet(label),
            spreadsheet(key),
            number(tolerance.holds_at),
            number(tolerance.fails_at.map(|point| point.0)),
        ]
    };
    let lines = [["label", "key", "holds_at", "fails_at"].map(String::from)]
        .into_iter()
        .chain(pairs().map(line));
    let header: Vec<&str> =
        ["algorithm"].into_iter().chain(axes.iter().map(|axis| axis.range.key.as_str())).collect();
    let rows = labels.iter().zip(found).map(|(&label, row)| {
        [label.to_owned()].into_iter().chain(row.iter().map(Tolerance::cell)).collect()
    });
    let bands = Bands {
        title: "What each method tolerates".into(),
        note: method.clone(),
        kinds: [Course::Holds, Course::TooSlow, Course::Stalls, Course::Diverges].map(Course::name),
        columns: axes
            .iter()
            .map(|axis| (axis.range.key.clone(), [axis.range.low, axis.range.high]))
            .collect(),
        rows: labels
            .iter()
            .zip(found)
            .map(|(&label, row)| {
                (
                    label.into(),
                    row.iter()
                        .zip(axes)
                        .map(|(tolerance, axis)| tolerance.bands(&axis.range))
                        .collect(),
                )
            })
            .collect(),
    };
    Findings {
        table: table(
            &header,
            rows,
            format!(
                "The last level that holds, to 2% of the range, and what happens just beyond it; * if a later one holds again. {method}"
            ),
        ),
        sentences,
        figures: vec![Figure::new("stress", &bands.title, &bands.drawing())],
        file: ("stress.csv", csv_text(lines)),
        changes: Vec::new(),
    }
}
