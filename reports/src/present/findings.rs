//! What the runs show, in sentences.

use super::table::shown;
use super::waiting;
use crate::comparison::{Contest, Measure};
use crate::store::Record;
use crate::study::{Group, best};
use crate::text::{counted, distinct, first_few, labelled, short};

/// Explanations beyond this many are left to `summary.json`.
const MAX_EXPLAINED: usize = 8;

/// How a group ended, to follow its name.
fn outcome(group: &Group<'_>) -> String {
    let at = |axis| short(group.to_target(axis).median);
    let known = [group.error_metric(), "objective_gap", "gradient_norm"]
        .into_iter()
        .find(|metric| !group.last(metric).median.is_nan());
    let metric = known.unwrap_or("residual");
    match group.last(metric).median {
        _ if group.to_target("time").median.is_finite() => format!(
            "reaches the target at time {}, after {} rounds and {} bits",
            at("time"),
            at("round"),
            at("bits")
        ),
        _ if 2 * group.deadlocked() > group.trials.len() => "stops in a deadlock".into(),
        value if value.is_infinite() => "diverges".into(),
        value if value.is_nan() => "ends with no agent alive".into(),
        value => format!(
            "ends with the {} {}",
            metric.replace('_', " "),
            shown(value, group.floor(metric), "")
        ),
    }
}

/// What the trials show of a leader's lead, to follow a sentence on it.
fn lead(contest: &Contest<'_, '_>) -> String {
    let trials = counted(contest.leader.trials.len(), "trial");
    let measure = contest.measure.name();
    let undecided = contest.undecided();
    if contest.rivals.len() < 2 || contest.leader.last("disagreement").median.is_infinite() {
        String::new()
    } else if contest.lacks_trials() {
        format!(
            " With {trials}, too few to call a difference, no winner is named; set `trials` to 10, say."
        )
    } else if undecided.is_empty() {
        format!(
            " Its {measure} is less than that of every other, beyond the 95% interval of {trials} in pairs."
        )
    } else {
        let names = undecided.iter().map(|group| format!("“{}”", group.name()));
        format!(" In its {measure}, {trials} do not tell it from {}.", first_few(names, 4))
    }
}

/// Who needs the fewest bits, if the trials show that.
fn thrift(contest: &Contest<'_, '_>) -> Option<String> {
    let bits = |group: &Group<'_>| group.to_target("bits").median;
    let leader = contest.rivals.iter().copied().min_by(|a, b| bits(a).total_cmp(&bits(b)))?;
    let by_bits =
        Contest { rivals: contest.rivals.clone(), leader, measure: Measure::ToTarget("bits") };
    (contest.rivals.len() > 1 && bits(leader).is_finite() && by_bits.undecided().is_empty())
        .then(|| format!("“{}” needs the fewest bits: {}.", leader.name(), short(bits(leader))))
}

/// Over the settings of a sweep, who wins how often.
fn winners(contests: &[Contest<'_, '_>]) -> Option<String> {
    contests.iter().find(|contest| contest.rivals.len() > 1)?;
    if contests.iter().all(Contest::lacks_trials) {
        return Some("The trials are too few to call a difference between the algorithms; set `trials` to 10, say.".into());
    }
    let decided = contests
        .iter()
        .filter(|contest| contest.rivals.len() > 1 && contest.undecided().is_empty());
    let labels: Vec<&str> = decided.map(|contest| contest.leader.label()).collect();
    let wins = |label: &str| {
        format!("“{label}” in {}", labels.iter().filter(|other| **other == label).count())
    };
    let named: Vec<String> = distinct(labels.iter().copied()).into_iter().map(wins).collect();
    Some(format!(
        "In {} of the sweep's {} combinations one is best, beyond the 95% interval of the trials in pairs{}{}.",
        labels.len(),
        contests.len(),
        if named.is_empty() { "" } else { ": " },
        named.join(", ")
    ))
}

pub fn findings(groups: &[Group<'_>], keys: &[String]) -> Vec<String> {
    let mut found = Vec::new();
    let Some(leader) = best(groups) else { return found };
    let contests = Contest::all(groups);
    match &contests[..] {
        [contest] => {
            found.push(format!("“{}” {}.{}", leader.name(), outcome(leader), lead(contest)));
            found.extend(thrift(contest));
        }
        _ => found.extend(winners(&contests)),
    }
    if let Some(target) = leader.first().summary.target.filter(|_| groups.len() > 1) {
        let reaching = groups.iter().filter(|group| group.to_target("time").median.is_finite());
        let metric = leader.first().target_metric();
        let is_same =
            |run: &Record| run.summary.target == Some(target) && run.target_metric() == metric;
        let shared = groups.iter().all(|group| is_same(group.first()));
        let target = if shared {
            format!("the target {} of {}", metric.replace('_', " "), short(target))
        } else {
            "their own target".into()
        };
        found.push(format!(
            "{} of the {} settings reach {target} in the median trial.",
            reaching.count(),
            groups.len()
        ));
    }
    let diverged: usize = groups.iter().map(Group::diverged).sum();
    if diverged > 0 {
        let names = groups
            .iter()
            .filter(|group| group.diverged() > 0)
            .map(|group| format!("“{}”", group.name()));
        let runs = counted(groups.iter().map(|group| group.trials.len()).sum(), "run");
        found.push(format!("{diverged} of {runs} diverged: {}.", first_few(names, 4)));
    }
    found.extend(best_steps(groups, keys));
    found.extend(waiting::sentences(groups));

    let mut worst_first: Vec<&Group<'_>> = groups.iter().collect();
    worst_first.sort_by_key(|group| {
        (group.diverged() + group.deadlocked() == 0, group.to_target("time").median.is_finite())
    });
    let explained = worst_first.iter().filter_map(|group| {
        let telling = || group.trials.iter().filter(|trial| !trial.summary.explanation.is_empty());
        let trial = telling()
            .find(|trial| trial.diverged() || trial.is_deadlocked())
            .or(telling().next())?;
        let which = if group.trials.len() > 1 {
            format!(", trial {}", trial.summary.trial)
        } else {
            String::new()
        };
        Some(format!("“{}”{which}: {}", group.name(), trial.summary.explanation))
    });
    let explained: Vec<String> = explained.collect();
    found.extend(explained.iter().take(MAX_EXPLAINED).cloned());
    found.extend((explained.len() > MAX_EXPLAINED).then(|| {
        format!("summary.json explains {} more settings.", explained.len() - MAX_EXPLAINED)
    }));
    let missed = |group: &Group<'_>| {
        group.first().summary.target.is_some() && !group.to_target("time").median.is_finite()
    };
    if !explained.is_empty() || groups.iter().any(missed) {
        found.push("These are measurements. To find what holds a run back, `dinosim why` reruns it without each fault, and with other steps.".into());
    }
    if let Some(optimum) =
        leader.first().summary.optimum.as_ref().filter(|optimum| optimum.accuracy != Some(0.0))
    {
        let consequence = match optimum
            .residual_floor
            .filter(|_| leader.first().column("residual").any(f64::is_finite))
        {
            Some(floor) => format!("residuals below {} are not known", short(floor)),
            None => "that is too rough for a residual, which is left empty".into(),
        };
        found.push(format!(
            "The optimum was computed ({}) to {}; {consequence}.",
            optimum.method,
            optimum.accuracy.map_or("an unknown accuracy".into(), |accuracy| format!(
                "within about {}",
                short(accuracy)
            ))
        ));
    }
    found
}

/// For each algorithm, and each combination of the other swept keys, the best of the swept steps.
fn best_steps(groups: &[Group<'_>], keys: &[String]) -> Vec<String> {
    let is_step = |key: &str| {
        key.starts_with("algorithm.") && (key.ends_with(".step") || key.contains(".step."))
    };
    let steps: Vec<&String> = keys.iter().filter(|key| is_step(key)).collect();
    let names: Vec<String> =
        groups.iter().map(|group| group.name_with(|key| !is_step(key))).collect();
    let sentence = |name: &String| {
        let rivals: Vec<&Group<'_>> = groups
            .iter()
            .zip(&names)
            .filter(|(_, other)| *other == name)
            .map(|(group, _)| group)
            .collect();
        let winner = best(rivals.iter().copied())
            .filter(|winner| rivals.iter().any(|rival| rival.rank() != winner.rank()))?;
        // A key for another algorithm's step changes nothing here.
        let matters = |key: &&String| {
            let others = |group: &Group<'_>| group.name_with(|other| other != key.as_str());
            rivals
                .iter()
                .any(|rival| others(rival) == others(winner) && rival.rank() != winner.rank())
        };
        let steps: Vec<&String> = steps.iter().copied().filter(matters).collect();
        let size =
            |group: &Group<'_>| steps.iter().find_map(|key| group.swept(key).parse::<f64>().ok());
        let edge = match size(winner) {
            own @ Some(_) if rivals.iter().all(|rival| size(rival) <= own) => {
                " That is the largest one tried."
            }
            own @ Some(_) if rivals.iter().all(|rival| size(rival) >= own) => {
                " That is the smallest one tried."
            }
            _ => "",
        };
        let step = steps.iter().map(|key| winner.swept(key)).collect::<Vec<_>>().join(", ");
        let contest = Contest::among(rivals.clone())?;
        let doubt = match contest.undecided().len() {
            0 => String::new(),
            _ if contest.lacks_trials() => " The trials are too few to be sure of that.".into(),
            count => format!(" The trials do not tell it from {}.", counted(count, "other")),
        };
        Some(format!("The best step for “{name}” is {step}: it {}.{edge}{doubt}", outcome(winner)))
    };
    distinct(&names).into_iter().filter_map(sentence).collect()
}

/// Each warning once for each algorithm.
pub fn warnings(groups: &[Group<'_>]) -> Vec<String> {
    let of_group = |group: &Group<'_>| {
        let warnings = group.trials.iter().flat_map(|trial| &trial.summary.warnings);
        distinct(warnings)
            .into_iter()
            .map(|warning| labelled(group.label(), warning))
            .collect::<Vec<_>>()
    };
    distinct(groups.iter().flat_map(of_group))
}
