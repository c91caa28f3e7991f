//! `stress`: which probes to make, and how many trials each may take.

use std::cell::RefCell;

use dinosim_core::spec::within;

use super::axes::{Axis, Vary};
use super::present::present;
use super::probe::{BATCH, Probe, Progress, SCAN_LEVELS, SCAN_TRIALS};
use super::threshold::Curves;
use crate::error::{Error, Result};
use crate::experiments::findings::Findings;
use crate::experiments::goal::Goal;
use crate::experiments::lab::{Lab, together};
use crate::experiments::tune::typical_runs;
use crate::experiments::variant::Candidate;
use crate::observer::Observer;
use crate::plan::Plan;
use crate::scenario::Study;

/// The most trials of a probe after its scan: this many, or so many times the scenario's `trials`.
const USUAL_TRIALS: usize = 80;
const TIMES_TRIALS: usize = 16;

#[derive(Debug, Clone)]
pub struct Stress {
    pub target: f64,
    /// Empty for the standard faults.
    pub vary: Vec<Vary>,
    /// Whether a level at which the scenario's step fails gets its own.
    pub tune: bool,
    pub metric: Option<String>,
    /// The share of trials that must succeed.
    pub success: f64,
}

/// Whether the axis takes only whole numbers; an error if it does not take its own ends.
fn is_whole(study: &Study, candidate: &Candidate<'_>, axis: &Axis) -> Result<bool> {
    let Vary { low, high, .. } = axis.range;
    let at = |level: f64| candidate.variant.with(axis.changes(candidate.case, level)).case(study);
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
    let goal = &Goal::new(options.metric.as_deref(), Some(options.target), None)?;
    within("success", options.success, 0.01, 0.99)
        .map_err(|invalid| Error::input(invalid.problem).fix(invalid.fix))?;
    let only_key =
        options.vary.first().filter(|_| options.vary.len() == 1).map(|vary| vary.key.as_str());
    let candidates = Candidate::all(study, |swept| Some(swept) == only_key);
    let axes = Axis::all(&options.vary, candidates.iter().map(|candidate| candidate.case));

    let scenario = &study.cases[0].scenario;
    let count = candidates.len() * axes.len();
    let scan = SCAN_LEVELS * SCAN_TRIALS;
    let tuning = if options.tune { SCAN_LEVELS * (typical_runs(1) + SCAN_TRIALS) } else { 0 };
    let wanted = scan + USUAL_TRIALS.max((scenario.trials as usize).saturating_mul(TIMES_TRIALS));
    let allowed = (scenario.limits.runs as usize / count).saturating_sub(tuning);
    let budget = wanted.min(allowed).max(scan + BATCH);
    let mut probes = Vec::new();
    for candidate in &candidates {
        for axis in &axes {
            let is_whole = is_whole(study, candidate, axis)?;
            probes.push(Probe { candidate, axis, is_whole, goal, tunes: options.tune, budget });
        }
    }

    let lab = Lab {
        study,
        plan,
        observer,
        command: "stress",
        options: format!("{options:?} {budget}"),
        planned: count.saturating_mul(budget + tuning),
        metric: options.metric.as_deref(),
    };
    let curves = Curves::new(options.success);
    let progress: Vec<RefCell<Option<Progress<'_>>>> =
        probes.iter().map(|_| RefCell::default()).collect();
    let (_, store, runs) = lab.pursue(|known| {
        let probes = probes.iter().zip(&progress);
        together(
            probes
                .map(|(probe, progress)| probe.advance(known, &curves, &mut progress.borrow_mut())),
        )
    })?;
    let done = probes.iter().zip(progress);
    let found: Vec<_> =
        done.filter_map(|(probe, progress)| Some(probe.conclude(progress.into_inner()?))).collect();
    let mut findings = present(&candidates, &axes, &found, options.success, options.tune);
    if budget < wanted {
        findings.sentences.push(format!(
            "`limits.runs` allowed {budget} trials for each limit, and not {wanted}; raise it for narrower intervals."
        ));
    }
    findings.stored(&lab, &store, runs)
}
