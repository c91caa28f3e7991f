//! The comparison table, for the terminal, Markdown, LaTeX and the page.

use serde::Serialize;

use crate::comparison::{Contest, Ratio};
use crate::latex;
use crate::statistics::plain;
use crate::store::described;
use crate::study::{Group, Spread, lacks_optimum};
use crate::text::{distinct, markdown, percent, printable, rounded, short};

#[derive(Debug, Clone, Default, Serialize)]
pub struct Table {
    pub header: Vec<String>,
    pub rows: Vec<Vec<Cell>>,
    pub note: String,
}

#[derive(Debug, Clone, Serialize)]
pub struct Cell {
    text: String,
    /// Over the trials, where they differ.
    range: String,
}

impl From<String> for Cell {
    fn from(text: String) -> Self {
        Self { text, range: String::new() }
    }
}

impl Cell {
    fn of(spread: Spread, floor: f64, infinite: &str) -> Self {
        let show = |value: f64| shown(value, floor, infinite);
        let least = show(spread.least);
        let most = show(spread.most);
        Self {
            text: show(spread.median),
            range: if least == most { String::new() } else { format!("{least} to {most}") },
        }
    }

    fn joined(&self) -> String {
        if self.range.is_empty() {
            self.text.clone()
        } else {
            format!("{} ({})", self.text, self.range)
        }
    }
}

/// A value, or only its bound if it lies below the `floor` of what is known.
pub(super) fn shown(value: f64, floor: f64, infinite: &str) -> String {
    match value {
        _ if value.is_infinite() => infinite.into(),
        _ if floor.is_infinite() => "unknown".into(),
        _ if floor > 0.0 && value < floor => format!("< {}", short(floor)),
        _ => short(value),
    }
}

fn ratio_to_best(group: &Group<'_>, contests: &[Contest<'_, '_>]) -> String {
    let has_it =
        |contest: &&Contest<'_, '_>| contest.rivals.iter().any(|rival| std::ptr::eq(*rival, group));
    let Some(contest) = contests.iter().find(has_it) else { return String::new() };
    match Ratio::of(group, contest.leader, contest.measure) {
        _ if std::ptr::eq(contest.leader, group) => "1".into(),
        Some(ratio) if ratio.lacks_trials() => {
            format!("{} (too few trials)", plain(rounded(ratio.estimate.value, 2)))
        }
        Some(ratio) => ratio.estimate.shown(),
        None => String::new(),
    }
}

impl Table {
    pub fn comparison(groups: &[Group<'_>], keys: &[String]) -> Self {
        let named =
            distinct(groups.iter().flat_map(|group| &group.first().named).map(String::as_str));
        let leading: &[&str] = if lacks_optimum(groups) {
            &["gradient_norm", "disagreement"]
        } else {
            &["residual", "objective_gap"]
        };
        let moves = groups.iter().any(|group| group.first().has_moving_optimum());
        let steady = (moves && !lacks_optimum(groups)).then_some("steady_error");
        let aimed =
            groups.iter().filter_map(|group| group.first().summary.target_metric.as_deref());
        let metrics =
            distinct(steady.into_iter().chain(leading.iter().copied()).chain(aimed).chain(named));
        let aims = groups.iter().any(|group| group.first().summary.target.is_some());
        let mut header = vec!["algorithm".to_owned()];
        header.extend(keys.iter().cloned());
        let is_in_label =
            |group: &Group<'_>| group.label().contains(&described(&group.first().summary.set));
        let has_sets = !groups.iter().all(is_in_label);
        header.extend(has_sets.then(|| "set".into()));
        header.push("diverged".into());
        header.extend(metrics.iter().map(|metric| metric.replace('_', " ")));
        let spent: &[&str] = if aims {
            &["rounds to target", "time to target", "bits to target"]
        } else {
            &["bits", "messages lost"]
        };
        header.extend(spent.iter().map(|&name| name.to_owned()));
        let trials = || groups.iter().flat_map(|group| &group.trials);
        let ends_by_rounds = !aims && trials().any(|trial| trial.summary.stopped_by == "rounds");
        header.extend(ends_by_rounds.then(|| "time".into()));
        let waits =
            !metrics.contains(&"waiting") && trials().any(|trial| trial.last("waiting") > 0.0);
        header.extend(waits.then(|| "waiting".into()));
        let contests = Contest::all(groups);
        let is_contested = contests.len() < groups.len();
        header.extend(is_contested.then(|| "ratio to best".into()));

        let row = |group: &Group<'_>| {
            let mut row: Vec<Cell> = vec![group.label().to_owned().into()];
            row.extend(keys.iter().map(|key| group.swept(key).into()));
            row.extend(has_sets.then(|| described(&group.first().summary.set).into()));
            let deadlocked = match group.deadlocked() {
                0 => String::new(),
                count => format!("; {count} deadlocked"),
            };
            row.push(format!("{} of {}{deadlocked}", group.diverged(), group.trials.len()).into());
            row.extend(
                metrics
                    .iter()
                    .map(|metric| Cell::of(group.last(metric), group.floor(metric), "diverged")),
            );
            if aims {
                row.extend(
                    ["round", "time", "bits"]
                        .map(|axis| Cell::of(group.to_target(axis), 0.0, "not reached")),
                );
            } else {
                let messages = || group.trials.iter().map(|trial| &trial.summary.messages);
                let lost = messages().map(|count| count.lost).sum::<u64>() as f64
                    / messages().map(|count| count.sent).sum::<u64>().max(1) as f64;
                row.push(
                    short(Spread::of(group.trials.iter().map(|trial| trial.last("bits"))).median)
                        .into(),
                );
                row.push(percent(lost).into());
            }
            let last = |column| Spread::of(group.trials.iter().map(|trial| trial.last(column)));
            row.extend(ends_by_rounds.then(|| Cell::of(last("time"), 0.0, "")));
            row.extend(waits.then(|| percent(last("waiting").median).into()));
            row.extend(is_contested.then(|| ratio_to_best(group, &contests).into()));
            row
        };
        let note = "Final values: the median over the trials, and their range. A trial that diverged counts as the worst.";
        let measures =
            distinct(contests.iter().map(|contest| contest.measure.name())).join(", or else the ");
        let of_ratio = format!(
            " The ratio is that of the {measures}, over the same trials in pairs, with a 95% interval."
        );
        let of_steady = " The steady error is the agents' root-mean-square distance from x*(t), as a mean over the run's second half.";
        let note =
            [note, steady.map_or("", |_| of_steady), if is_contested { &of_ratio } else { "" }]
                .concat();
        Self { header, rows: groups.iter().map(row).collect(), note }
    }

    fn lines(&self, escape: fn(&str) -> String) -> Vec<Vec<String>> {
        let rows =
            self.rows.iter().map(|row| row.iter().map(|cell| escape(&cell.joined())).collect());
        [self.header.iter().map(|name| escape(name)).collect()].into_iter().chain(rows).collect()
    }

    /// The header, and then the rows.
    pub fn cells(&self) -> Vec<Vec<String>> {
        self.lines(str::to_owned)
    }

    pub fn plain(&self) -> String {
        let lines = self.lines(printable);
        let width = |column: usize| {
            lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0)
        };
        let widths: Vec<usize> = (0..self.header.len()).map(width).collect();
        let padded = |line: &Vec<String>| {
            line.iter()
                .zip(&widths)
                .map(|(cell, &width)| format!("{cell:width$}  "))
                .collect::<String>()
        };
        lines.iter().map(|line| padded(line).trim_end().to_owned() + "\n").collect()
    }

    pub fn markdown(&self) -> String {
        let mut lines = self.lines(markdown);
        lines.insert(1, vec!["---".into(); self.header.len()]);
        let rows: String = lines.iter().map(|line| format!("| {} |\n", line.join(" | "))).collect();
        if self.note.is_empty() { rows } else { format!("{rows}\n{}\n", self.note) }
    }

    pub fn latex(&self) -> String {
        let lines: Vec<String> =
            self.lines(latex::escape).iter().map(|line| line.join(" & ") + " \\\\\n").collect();
        let columns = "l".repeat(self.header.len());
        format!(
            "% {}\n{}\\begin{{tabular}}{{{columns}}}\n\\hline\n{}\\hline\n{}\\hline\n\\end{{tabular}}\n",
            self.note,
            latex::definitions(&lines.concat()),
            lines[0],
            lines[1..].concat()
        )
    }
}
