//! What can be said of a study before its long runs.

use std::collections::BTreeSet;
use std::time::Duration;

use dinosim_core::Settings;
use dinosim_core::analysis::{self, Joint, LinkSample, RoundTime, Spectrum, Stability};
use dinosim_core::engine::{Ending, Watcher};
use dinosim_reports::store::described;
use dinosim_reports::text::{counted, distinct, first_few, labelled, printable, rounded, short};

use crate::error::{Error, Result};
use crate::observer::{Cancelling, Observer};
use crate::runner::{Trial, Trials, deadlock, foresee};
use crate::scenario::{Case, Study};

/// A pilot run grows until it takes this long; longer while its first rounds' set-up still shows.
const PILOT: Duration = Duration::from_millis(60);

#[derive(Default)]
pub struct Diagnosis {
    pub text: String,
    pub warnings: Vec<String>,
}

impl Diagnosis {
    fn heading(&mut self, text: &str) {
        self.text += &format!("\n{}\n", printable(text));
    }

    fn fact(&mut self, topic: &str, text: impl AsRef<str>) {
        self.text += &format!("  {topic:16}{}\n", printable(text.as_ref()));
    }

    fn warn(&mut self, subject: &str, text: impl AsRef<str>) {
        self.fact("warning", &text);
        self.warnings.push(labelled(subject, text.as_ref()));
    }
}

/// Validates every case on trial 0, and diagnoses `cases` of them, spread evenly.
pub fn check(study: &Study, cases: usize, observer: &dyn Observer) -> Result<Diagnosis> {
    let trials = Trials::default();
    let count = study.cases.len();
    let shown = cases.clamp(1, count);
    let chosen: BTreeSet<usize> =
        (0..shown).map(|k| k * (count - 1) / (shown - 1).max(1)).collect();
    let mut found = Diagnosis::default();
    let mut seconds = 0.0;
    let mut previous = None;
    for (index, case) in study.cases.iter().enumerate() {
        // The algorithms without a `set` share one network.
        let mut groups: Vec<(&Case, Vec<usize>)> = Vec::new();
        for (algorithm, own) in case.of_each().enumerate() {
            match groups.iter_mut().find(|group| std::ptr::eq(group.0, own)) {
                Some(group) => group.1.push(algorithm),
                None => groups.push((own, vec![algorithm])),
            }
        }
        for (case, algorithms) in groups {
            let trial = trials.get(study, case, 0, previous.take())?;
            let settings = algorithms.into_iter().map(|index| trial.settings(study, case, index));
            let settings = settings.collect::<Result<Vec<_>>>()?;
            if chosen.contains(&index) {
                let own = diagnose(case, &settings, &trial, &Cancelling(observer), &mut found)?;
                seconds += own * count as f64 / shown as f64;
            }
            previous = Some(trial);
        }
    }
    let runs = counted(study.jobs().len(), "run");
    let part = if shown < count {
        format!("; {shown} of its {count} combinations are diagnosed")
    } else {
        String::new()
    };
    Ok(Diagnosis {
        text: format!(
            "{} is valid: {runs}, about {} on one thread{part}\n{}",
            study.source.path.display(),
            duration(seconds),
            found.text
        ),
        warnings: distinct(found.warnings.iter().map(|warning| printable(warning))),
    })
}

fn duration(seconds: f64) -> String {
    let (size, unit) = [(86_400.0, "days"), (3600.0, "hours"), (60.0, "minutes")]
        .into_iter()
        .find(|unit| seconds >= 2.0 * unit.0)
        .unwrap_or((1.0, "s"));
    format!("{} {unit}", short((seconds / size * 100.0).ceil() / 100.0))
}

fn window(joint: Joint) -> String {
    match joint.window {
        Some(window) => format!("B = {window} over the first {} rounds", joint.rounds),
        None => format!("none within the first {} rounds", joint.rounds),
    }
}

/// Returns the estimated seconds of all the case's runs.
fn diagnose(
    case: &Case,
    all_settings: &[Settings],
    trial: &Trial,
    watcher: &dyn Watcher,
    found: &mut Diagnosis,
) -> Result<f64> {
    let dim = trial.objective().dim();
    let graph = &trial.network.graph;
    let swept = case.swept_suffix();
    found.heading(&format!("Network and objective{swept}"));
    if !case.differences.is_empty() {
        found.fact("with the set", described(&case.differences));
    }
    found.fact("size", format!("{} agents, {} links, d = {dim}", graph.agents(), graph.links()));
    trial.readings(case).for_each(|reading| found.fact("file", reading.to_string()));
    if !case.names.is_empty() {
        found.fact(
            "names",
            first_few(
                case.names.iter().enumerate().map(|(agent, name)| format!("{agent} is {name}")),
                30,
            ),
        );
    }
    if trial.network.spec.attacker_count() > 0 {
        let attackers = first_few(
            trial.network.attackers().into_iter().map(|agent| trial.network.name(agent)),
            10,
        );
        let most = analysis::Exposure::of(&trial.network).most_attackers;
        found.fact(
            "attackers",
            format!("{attackers} in trial 0; an honest agent hears up to {most}"),
        );
    }
    let sample = LinkSample::new(&trial.network, case.scenario.rounds);
    let connectivity = analysis::connectivity(&sample);
    let components = counted(connectivity.components.len(), "strong component");
    found.fact(
        "components",
        format!("{components} over all rounds, and {} at time 0", connectivity.components_at_start),
    );
    found.fact("smallest window", window(connectivity.joint));
    if connectivity.components.len() > 1 {
        let listed = first_few(
            connectivity.components.iter().map(|agents| format!("{{{}}}", first_few(agents, 6))),
            5,
        );
        found.warn(
            "network",
            format!("the links are never strongly connected; the components are {listed}"),
        );
    }
    Some(trial.objective().description())
        .filter(|data| !data.is_empty())
        .inspect(|data| found.fact("data", data));
    let curvature = trial.curvatures().map_or("not known; a plugin can give it".into(), |found| {
        let l = short(found.mean.smoothness);
        let mu = short(found.mean.strong_convexity);
        let among = counted(found.agents_seen, "agent");
        format!(
            "L = {l} and μ = {mu} for the mean function; L up to {} among {among}",
            short(found.steepest)
        )
    });
    found.fact("curvature", curvature);
    trial.objective_warnings().iter().for_each(|warning| found.warn("objective", warning));
    found.fact(
        "memory",
        format!(
            "about {} MB a run; the limit is {} GB",
            short(((case.memory(dim as f64) + trial.file_bytes()) / 1e6).ceil()),
            short(case.scenario.limits.memory_gb)
        ),
    );

    let mut seconds = 0.0;
    for settings in all_settings {
        let name = format!("{}{swept}", settings.spec.label());
        found.heading(&name);
        foresee(case, settings, trial)
            .iter()
            .for_each(|warning| found.warn(settings.spec.label(), warning));
        if let Some(warning) = trial.curvatures().and_then(|curvatures| {
            analysis::step_warning(settings.step(), &curvatures)
                .filter(|_| settings.spec.step.is_some())
        }) {
            found.warn(&name, warning);
        }
        for (matrix, modulus) in
            settings.second_moduli(&trial.network).into_iter().filter(|found| !found.1.is_nan())
        {
            found.fact(
                "spectral gap",
                format!(
                    "1 − |λ₂| = {:.6} for {matrix}, on the first graph without faults",
                    1.0 - modulus
                ),
            );
        }
        if let Some(joint) = analysis::coordinate_connectivity(&sample, settings, dim) {
            found.fact(
                "under the masks",
                format!(
                    "the smallest window is {}, for {} of {dim} coordinates",
                    window(joint),
                    joint.coordinates
                ),
            );
        }
        match analysis::spectrum(&sample, settings, dim, true) {
            Some(spectrum) => describe_spectrum(&spectrum, &name, found),
            None if settings.parameter("epsilon").is_some()
                && settings.algorithm.host_id().is_none() =>
            {
                found.fact("epsilon", "not judged: that needs two agents, a whole window, masks other than top-k, and no failure that lasts");
            }
            None => {}
        }
        if !case.scenario.timing.is_lockstep() && !settings.algorithm.is_centralised() {
            let predicted = trial.round_time(case, settings, watcher);
            let text =
                predicted.map_or("has no closed form here".into(), |RoundTime { mean, reason }| {
                    format!("lasts {} in the long run, {reason}", rounded(mean, 6))
                });
            found.fact("a round", text);
        }
        seconds +=
            pilot(case, settings, trial, watcher, &name, found)? * case.scenario.trials as f64;
    }
    Ok(seconds)
}

fn describe_spectrum(spectrum: &Spectrum, name: &str, found: &mut Diagnosis) {
    let Spectrum { epsilon, rate, .. } = *spectrum;
    match spectrum.second_eigenvalue {
        Some((median, most)) if median == most => {
            found.fact("|λ₂|", format!("{most:.6} for the window product M̄ + εF"))
        }
        Some((median, most)) => found.fact(
            "|λ₂|",
            format!("{median:.6} for the median window product M̄ + εF, and at most {most:.6}"),
        ),
        None => {}
    }
    let method =
        spectrum.measured_over.map_or("from the eigenvalues that a run excites".into(), |rounds| {
            format!("measured along {rounds} sampled rounds")
        });
    found.fact(
        "contraction",
        format!("{rate:.6} a round, {method}, for lock-step consensus without loss"),
    );
    let verdict = match spectrum.stability {
        Stability::Stable => "stable",
        Stability::Unstable => "unstable",
        Stability::Undecided => "undecided, with a rate too near 1",
    };
    let range = spectrum
        .stable_below
        .map_or(String::new(), |end| format!("; the stable range is 0 < ε < {}", short(end)));
    found.fact("epsilon", format!("ε = {epsilon} is {verdict}{range}"));
    let bound = match spectrum.lemma_log10 {
        log if log.is_finite() => format!(
            "ε < {:.1}e{}{}",
            10f64.powf(log - log.floor()),
            log.floor(),
            if spectrum.second_eigenvalue.is_none() { " at best" } else { "" }
        ),
        _ => "no ε, since a window's M̄ has |λ₃| = 1".into(),
    };
    found.fact("Lemma 1", format!("guarantees {bound}"));
    if spectrum.stability == Stability::Unstable {
        let fix = spectrum
            .stable_below
            .map_or("a smaller one".into(), |end| format!("one below {}", short(end)));
        found.warn(
            name,
            format!(
                "ε = {epsilon} is unstable on this network, and the run will diverge; use {fix}"
            ),
        );
    }
}

/// Times the start of the run, and returns the estimated seconds of all of it.
fn pilot(
    case: &Case,
    settings: &Settings,
    trial: &Trial,
    watcher: &dyn Watcher,
    name: &str,
    found: &mut Diagnosis,
) -> Result<f64> {
    let horizon = case.scenario.rounds;
    let mut rounds = horizon.min(2);
    loop {
        let outcome = trial
            .simulate(case, settings, rounds, false, watcher, None)
            .map_err(|error| Error::input(format!("{name}: {error}")))?;
        let ended = outcome.ending != Ending::Horizon;
        if ended || rounds == horizon || outcome.wall >= PILOT * if rounds < 32 { 30 } else { 1 } {
            let (reached, made) =
                outcome.samples.last().map_or((0.0, 0), |last| (last.time, last.round));
            let by_rounds =
                case.scenario.stop.rounds.map_or(f64::MAX, |all| all as f64 / made as f64);
            let seconds = outcome.wall.as_secs_f64()
                * if ended { 1.0 } else { by_rounds.min(horizon as f64 / rounds as f64) };
            found.fact(
                "run time",
                format!(
                    "about {} a trial, from a pilot run of {} to time {}",
                    duration(seconds),
                    counted(made as usize, "round"),
                    short(reached)
                ),
            );
            outcome.warnings.iter().for_each(|warning| found.warn(name, warning));
            if outcome.ending.is_divergence() {
                found.warn(name, format!("the pilot run diverged by time {}", short(reached)));
            }
            deadlock(&outcome, &trial.network).inspect(|text| found.warn(name, text));
            return Ok(seconds);
        }
        rounds = horizon.min(4 * rounds);
    }
}
