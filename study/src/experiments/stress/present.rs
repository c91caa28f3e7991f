//! What `stress` found, as a table, a file and figures.

use dinosim_reports::plot::{Band, Bands, Chart, Curve, Point, Scale};
use dinosim_reports::present::Figure;
use dinosim_reports::statistics::{Estimate, plain};
use dinosim_reports::store::{cell_text, csv_text};
use dinosim_reports::study::Spread;
use dinosim_reports::text::{distinct, percent, spreadsheet};

use super::axes::{Axis, Vary};
use super::probe::{Attempt, BATCH, SCAN_LEVELS, SCAN_TRIALS, Tolerance};
use crate::experiments::course::{Course, median};
use crate::experiments::findings::{Findings, table};
use crate::experiments::variant::Candidate;

const MAX_CURVES: usize = 35;

/// That of the middle one; of two, the worse.
fn typical<'a>(attempts: impl IntoIterator<Item = &'a Attempt>) -> Option<Course> {
    let mut courses: Vec<Course> = attempts.into_iter().map(|attempt| attempt.course).collect();
    courses.sort();
    courses.get(courses.len() / 2).copied()
}

impl Tolerance {
    /// The interval's end on the easy side, and on the hard side.
    fn sides(&self) -> [f64; 2] {
        let Estimate { low, high, .. } = self.limit;
        if self.is_reversed { [high, low] } else { [low, high] }
    }

    /// Whether the interval lies wholly beyond the hard end, or before the easy one.
    fn is_always(&self) -> Option<bool> {
        let Estimate { low, high, .. } = self.limit;
        (low == high && low.is_infinite()).then_some((low > 0.0) != self.is_reversed)
    }

    /// How the trials fail that lie nearest to the limit.
    fn failure(&self, range: &Vary) -> Course {
        let limit = self.limit.value.clamp(range.low, range.high);
        let mut failed: Vec<&Attempt> =
            self.attempts.iter().filter(|attempt| !attempt.has_succeeded()).collect();
        failed.sort_by(|a, b| (a.level - limit).abs().total_cmp(&(b.level - limit).abs()));
        typical(failed.into_iter().take(15)).unwrap_or(Course::Stalls)
    }

    fn cell(&self, range: &Vary) -> String {
        let Estimate { value, low, high } = self.limit;
        let failure = self.failure(range).name();
        let side = if self.is_reversed { "from " } else { "" };
        let limit = match self.is_always() {
            Some(true) => "always".into(),
            Some(false) => format!("never: {failure}"),
            None if low.is_infinite() && high.is_infinite() => "undecided".into(),
            None if low.is_infinite() => format!("{side}{} at most, then {failure}", plain(high)),
            None if high.is_infinite() => format!("{side}{} at least, then {failure}", plain(low)),
            None if self.is_whole && high - low == 1.0 => {
                let [easy, hard] = self.sides().map(plain);
                format!("{easy} but not {hard}, where it {}", failure.replace("too", "is too"))
            }
            None => format!(
                "{side}{} ({} to {}), then {failure}",
                plain(value),
                plain(low),
                plain(high)
            ),
        };
        if self.is_monotone { limit } else { limit + " *" }
    }

    /// `holds_at`, `fails_at`, `low`, `high`, `trials` and `level`.
    fn numbers(&self, range: &Vary) -> [String; 6] {
        let [easy, hard] =
            if self.is_reversed { [range.high, range.low] } else { [range.low, range.high] };
        let [holds_at, fails_at] = match self.is_always() {
            Some(true) => [hard, f64::NAN],
            Some(false) => [f64::NAN, easy],
            None => self.sides(),
        };
        let [low, high] =
            if self.is_reversed { [fails_at, holds_at] } else { [holds_at, fails_at] };
        [holds_at, fails_at, low, high, self.trials as f64, self.limit.value].map(|number| {
            if number.is_finite() { (number + 0.0).to_string() } else { String::new() }
        })
    }

    fn scan(&self) -> impl Iterator<Item = &[Attempt]> {
        self.attempts.chunks(SCAN_TRIALS).take(SCAN_LEVELS)
    }

    /// Success up to the limit. Beyond it, each level of the scan stands for the range halfway to the next.
    fn bands(&self, range: &Vary) -> Vec<Band> {
        let share = |level: f64| ((level - range.low) / (range.high - range.low)).clamp(0.0, 1.0);
        let limit = share(self.limit.value);
        let scan: Vec<(f64, Option<Course>)> =
            self.scan().map(|own| (share(own[0].level), typical(own))).collect();
        let mut ends: Vec<f64> =
            scan.windows(2).map(|pair| (pair[0].0 + pair[1].0) / 2.0).chain([limit, 1.0]).collect();
        ends.sort_by(f64::total_cmp);
        let mut start = 0.0;
        let band = |end: f64| {
            let middle = (std::mem::replace(&mut start, end) + end) / 2.0;
            let nearest = scan[(middle * (SCAN_LEVELS - 1) as f64).round() as usize].1;
            let course = match nearest.unwrap_or(Course::Holds) {
                course if !self.is_monotone => course,
                _ if (middle < limit) != self.is_reversed => Course::Holds,
                Course::Holds => self.failure(range),
                course => course,
            };
            Band { end, kind: course as usize }
        };
        ends.into_iter().map(band).collect()
    }

    /// The time to the target over that at the easy end: at each level of the scan, and for the other
    /// trials in groups of neighbouring levels.
    fn slowdown(&self) -> Vec<Point> {
        let easiest = self.scan().nth(if self.is_reversed { SCAN_LEVELS - 1 } else { 0 });
        let unit = median(easiest.into_iter().flatten().map(|attempt| attempt.time));
        let mut others = self.attempts[SCAN_LEVELS * SCAN_TRIALS..].to_vec();
        others.sort_by(|a, b| a.level.total_cmp(&b.level));
        let point = |attempts: &[Attempt]| {
            let factors = || attempts.iter().map(|attempt| attempt.time / unit);
            let Spread { least, most, .. } =
                Spread::of(factors().filter(|factor| factor.is_finite()));
            let y = median(factors());
            let x = median(attempts.iter().map(|attempt| attempt.level));
            (y.is_finite() && y > 0.0).then_some(Point { x, y, low: least, high: most })
        };
        let mut points: Vec<Point> =
            self.scan().chain(others.chunks(2 * BATCH)).filter_map(point).collect();
        points.sort_by(|a, b| a.x.total_cmp(&b.x));
        points
    }
}

/// `found` has each candidate's axes in turn.
pub fn present(
    candidates: &[Candidate<'_>],
    axes: &[Axis],
    found: &[Tolerance],
    success: f64,
    tunes: bool,
) -> Findings {
    let steps = match tunes {
        true => {
            "Where the scenario's step fails, a trial takes the best step of the nearest of nine levels."
        }
        false => "Each algorithm keeps the scenario's step.",
    };
    let horizons = distinct(candidates.iter().map(|own| own.case.scenario.rounds.to_string()));
    let budgets = candidates.iter().flat_map(|own| own.case.scenario.stop.budgets());
    let budgets =
        distinct(budgets.map(|(column, _)| format!(" and within `stop.{column}`"))).concat();
    let method = format!(
        "A trial succeeds if it gets {} by time {}{budgets}, and stays there. {steps}",
        distinct(found.iter().map(|tolerance| tolerance.aim.as_str())).join(", or "),
        horizons.join(" or ")
    );
    let rows = || candidates.iter().zip(found.chunks(axes.len()));
    let all = || {
        rows().flat_map(|(own, row)| {
            axes.iter().zip(row).map(move |(axis, found)| (own, axis, found))
        })
    };

    let mut sentences: Vec<String> = all()
        .filter(|(.., tolerance)| !tolerance.is_monotone)
        .map(|(own, axis, _)| format!("* For “{}”, the outcome is not monotone in {}: it holds at some levels beyond one that fails. The table gives the first limit.", own.name(), axis.range.key))
        .collect();
    let meaning = |axis: &Axis| {
        let Vary { key, low, high } = &axis.range;
        Some(format!("{key} ({low} to {high}) is {}", axis.meaning()?))
    };
    let meanings: Vec<String> = axes.iter().filter_map(meaning).collect();
    sentences
        .extend((!meanings.is_empty()).then(|| format!("The levels: {}.", meanings.join("; "))));

    let columns = ["label", "key", "holds_at", "fails_at", "low", "high", "trials", "level"];
    let swept = candidates[0].swept.iter().map(|(key, _)| spreadsheet(key));
    let line = |(own, axis, tolerance): (&Candidate<'_>, &Axis, &Tolerance)| {
        let swept = own.swept.iter().map(|(_, value)| spreadsheet(&cell_text(value)));
        let names = [own.label, &axis.range.key].map(spreadsheet);
        names.into_iter().chain(tolerance.numbers(&axis.range)).chain(swept).collect()
    };
    let lines = [columns.map(String::from).into_iter().chain(swept).collect()]
        .into_iter()
        .chain(all().map(line));

    let header: Vec<&str> =
        ["algorithm"].into_iter().chain(axes.iter().map(|axis| axis.range.key.as_str())).collect();
    let cells = |(own, row): (&Candidate<'_>, &[Tolerance])| {
        let cells = row.iter().zip(axes).map(|(tolerance, axis)| tolerance.cell(&axis.range));
        [own.name()].into_iter().chain(cells).collect()
    };
    let bars = |(own, row): (&Candidate<'_>, &[Tolerance])| {
        (
            own.name(),
            row.iter().zip(axes).map(|(tolerance, axis)| tolerance.bands(&axis.range)).collect(),
        )
    };
    let bands = Bands {
        title: "What each method tolerates".into(),
        note: format!(
            "“Holds” ends where {} of trials are estimated to succeed. {method}",
            percent(success)
        ),
        kinds: [Course::Holds, Course::TooSlow, Course::Stalls, Course::Diverges].map(Course::name),
        columns: axes
            .iter()
            .map(|axis| (axis.range.key.clone(), [axis.range.low, axis.range.high]))
            .collect(),
        rows: rows().map(bars).collect(),
    };
    let slowdown = |(place, axis): (usize, &Axis)| {
        let curves = rows().map(|(own, row)| Curve {
            name: own.name(),
            points: row[place].slowdown(),
            diverged: false,
        });
        let mut curves: Vec<Curve> = curves.filter(|curve| !curve.points.is_empty()).collect();
        let left_out = match curves.len().saturating_sub(MAX_CURVES) {
            0 => String::new(),
            count => format!(" The last {count} are left out."),
        };
        curves.truncate(MAX_CURVES);
        let chart = Chart {
            title: format!("Slowdown against {}", axis.range.key),
            note: format!(
                "Lines: the median time to the target, over that at the easy end; they end where most trials fail. Bands: the range of the trials that succeed.{left_out}"
            ),
            x_label: axis.meaning().unwrap_or(&axis.range.key).into(),
            y_label: "slowdown".into(),
            y_scale: Scale::Log,
            curves,
            ..Chart::default()
        };
        Figure::new(&format!("slowdown-{place}"), &chart.title, &chart.drawing())
    };
    let note = format!(
        "The level at which {} of trials succeed, with a 95% interval, and how the others fail there; * if a later level holds again. {method}",
        percent(success)
    );
    let overview = Figure::new("stress", &bands.title, &bands.drawing());
    Findings {
        table: table(&header, rows().map(cells), note),
        sentences,
        figures: [overview].into_iter().chain(axes.iter().enumerate().map(slowdown)).collect(),
        file: ("stress.csv", csv_text(lines)),
        changes: Vec::new(),
    }
}
