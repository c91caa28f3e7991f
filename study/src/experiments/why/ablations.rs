//! One algorithm under examination, and how its ablations are run and compared.

use std::ops::Range;

use dinosim_core::spec::{MAX_TIME, Stop};
use dinosim_reports::store::Record;
use dinosim_reports::text::short;

use crate::experiments::course::{Course, Gauge, median};
use crate::experiments::faults::Fault;
use crate::experiments::lab::{Known, Measured, Problem, Step};
use crate::experiments::variant::Variant;
use crate::scenario::{Case, Override};

/// Without a target, a run that gets to this residual has no fault to find.
pub const DEFAULT_GOAL: f64 = 1e-8;
/// In powers of ten: a smaller effect than this factor of 2.5 is none.
pub const NOTICEABLE: f64 = 0.4;
/// Each ablation that tests the horizon runs so many times as long as the last.
const LONGER: u64 = 8;
/// Beyond the first of those, the most events in a run: for Python code, and otherwise.
const MOST_EVENTS: [f64; 2] = [2e6, 5e7];
/// And the most multiplications, about.
const MOST_WORK: f64 = 5e9;
/// A run that has converged and ends further from x* than this has found another minimiser.
const ELSEWHERE: f64 = 1e-3;

#[derive(Clone)]
pub struct Ablation<'a> {
    /// What it is, to stand in a legend.
    pub name: String,
    pub variant: Variant,
    pub runs: Vec<&'a Record>,
}

pub struct Subject<'a> {
    pub known: &'a Known<'a>,
    pub case: &'a Case,
    pub problem: Problem,
    pub trials: Range<u64>,
    pub gauge: Gauge,
    pub faults: Vec<Fault>,
    pub actual: Ablation<'a>,
    /// Without the faults of the network and the timing.
    pub ideal: Ablation<'a>,
    /// Without the others too: with exact gradients and messages, and an optimum that stands still.
    pub faultless: Ablation<'a>,
}

impl<'a> Subject<'a> {
    pub fn new(known: &'a Known<'a>, cell: usize, algorithm: usize) -> Step<Self> {
        let case = known.study.cases[cell].of(algorithm);
        let trials = 0..case.scenario.trials;
        let problem = known.problem(cell)?;
        let mut faults = Fault::all(&case.scenario, algorithm);
        faults.extend(problem.moves.then(|| Fault::of_motion(&case.scenario)));
        let base = Variant::of(known.study, cell, algorithm);
        let of_network = faults.iter().filter(|fault| fault.is_of_network());
        let variants = [base.clone(), base.without(of_network), base.without(&faults)];
        known.each(&variants, &trials)?;
        let ablation = |name: &str, variant: Variant| -> Step<Ablation<'a>> {
            Ok(Ablation { name: name.into(), runs: known.one(&variant, &trials)?, variant })
        };
        let [actual, ideal, faultless] = variants;
        let actual = ablation("as it is", actual)?;
        let ideal = ablation("on the ideal network", ideal)?;
        let faultless = ablation("without any fault", faultless)?;
        let gauge = choose_gauge([&actual, &faultless], &problem, case.scenario.stop);
        Ok(Self { known, case, problem, trials, gauge, faults, actual, ideal, faultless })
    }

    /// Runs them, and leaves out those whose scenario is refused.
    pub fn ablations(
        &self,
        named: impl IntoIterator<Item = (String, Variant)>,
    ) -> Step<Vec<Ablation<'a>>> {
        let (names, variants): (Vec<String>, Vec<Variant>) = named.into_iter().unzip();
        let measured = self.known.each(&variants, &self.trials)?;
        let ablation = |((name, variant), runs): (_, Measured<'a>)| {
            Some(Ablation { name, variant, runs: runs.ok()? })
        };
        Ok(names.into_iter().zip(variants).zip(measured).filter_map(ablation).collect())
    }

    /// By how many powers of ten `better` ends below `worse`, in the median pair of trials.
    pub fn gain(&self, worse: &Ablation<'_>, better: &Ablation<'_>) -> f64 {
        median(self.gauge.gains(&worse.runs, &better.runs))
    }

    /// The ablation that gains most over `from`; of equals, the first.
    pub fn best(&self, from: &Ablation<'_>, ablations: &[Ablation<'a>]) -> Option<Ablation<'a>> {
        let by_gain = |a: &&Ablation<'_>, b: &&Ablation<'_>| {
            self.gain(from, a).total_cmp(&self.gain(from, b))
        };
        ablations.iter().rev().max_by(by_gain).cloned()
    }

    pub fn course(&self, ablation: &Ablation<'_>) -> Course {
        self.gauge.typical_course(&ablation.runs)
    }

    pub fn holds(&self, ablation: &Ablation<'_>) -> bool {
        self.course(ablation) == Course::Holds
    }

    /// How an ablation ended, to follow "it".
    pub fn outcome(&self, ablation: &Ablation<'_>) -> String {
        let last = self.gauge.last(&ablation.runs);
        let floor = median(ablation.runs.iter().map(|run| run.floor(self.gauge.metric)));
        let deadlocked = ablation.runs.iter().filter(|run| run.is_deadlocked()).count();
        let target = ablation.runs.iter().find(|run| run.summary.stopped_by == "target");
        let other_metric = target.and_then(|run| run.summary.target_metric.as_deref());
        match self.course(ablation) {
            Course::Holds if other_metric.is_some_and(|metric| metric != self.gauge.metric) => {
                format!("reaches the target {}", other_metric.unwrap_or_default().replace('_', " "))
            }
            Course::Holds if last < floor => {
                format!("gets below {}, the accuracy of the optimum", short(floor))
            }
            Course::Holds => format!("reaches {}", short(last)),
            Course::TooSlow => format!("ends at {}, still falling", short(last)),
            Course::Stalls if 2 * deadlocked >= ablation.runs.len() => "stops in a deadlock".into(),
            Course::Stalls if last.is_nan() => "ends with nothing to measure".into(),
            Course::Stalls if last.is_finite() => format!("stalls at {}", short(last)),
            Course::Stalls | Course::Diverges => "diverges".into(),
        }
    }

    /// `from` for `times` as long.
    pub fn prolonged(&self, from: &Ablation<'_>, times: u64) -> (String, Variant) {
        let scenario = &self.case.scenario;
        let limits = [("rounds", Some(scenario.rounds)), ("stop.rounds", scenario.stop.rounds)];
        let longer = |(key, limit): (&str, Option<u64>)| {
            Some(Override::new(key, limit?.saturating_mul(times).min(MAX_TIME as u64) as i64))
        };
        let larger = |(column, budget): (&str, f64)| {
            Override::new(format!("stop.{column}").as_str(), budget * times as f64)
        };
        let budgets = scenario.stop.budgets().map(larger);
        let variant = from.variant.with(limits.into_iter().filter_map(longer).chain(budgets));
        let before = if from.variant.changes.is_empty() {
            String::new()
        } else {
            format!("{}, ", from.name)
        };
        (format!("{before}for {times} times as long"), variant)
    }

    /// `from` for ever longer, while it still falls and the runs stay affordable. `None` unless it is falling.
    pub fn longer(&self, from: &Ablation<'a>) -> Step<Option<Ablation<'a>>> {
        let mut longest: Option<Ablation<'a>> = None;
        for times in [1, 2, 3].map(|power| LONGER.pow(power)) {
            let latest = longest.as_ref().unwrap_or(from);
            // Under a diminishing step each further stretch gains no more than the first.
            let is_worth_more = || !latest.runs[0].diminishing_step && self.can_afford_more(latest);
            if self.course(latest) != Course::TooSlow || (longest.is_some() && !is_worth_more()) {
                break;
            }
            let Some(next) = self.ablations([self.prolonged(from, times)])?.pop() else { break };
            // At a steady pace it would gain several powers of ten. A crawl is not worth following.
            let is_crawling = self.gain(latest, &next) < 0.05;
            longest = Some(next);
            if is_crawling {
                break;
            }
        }
        Ok(longest)
    }

    fn can_afford_more(&self, ablation: &Ablation<'_>) -> bool {
        let run = ablation.runs[0];
        let events = LONGER as f64 * run.summary.events as f64;
        let gradients =
            LONGER as f64 * run.last("gradients") * self.case.scenario.network.agents as f64;
        events <= MOST_EVENTS[usize::from(self.case.fingerprints.is_empty())]
            && (events + gradients) * run.dim as f64 <= MOST_WORK
    }
}

/// By the residual, unless the target is on another metric that falls, runs come to rest at another
/// minimiser than x*, or the problem has many.
fn choose_gauge(ablations: [&Ablation<'_>; 2], problem: &Problem, stop: Stop) -> Gauge {
    let goal = stop.residual.unwrap_or(DEFAULT_GOAL);
    let run = ablations[1].runs[0];
    if let Some((metric @ ("objective_gap" | "gradient_norm"), _)) = stop.targets().next()
        && run.column(metric).next().is_some_and(f64::is_finite)
    {
        return Gauge { metric, goal, needs_agreement: false };
    }
    let usual = Gauge::for_runs_like(run, goal);
    let by_gap = Gauge { metric: "objective_gap", goal: goal * goal, needs_agreement: true };
    let by_gradient = Gauge { metric: "gradient_norm", goal, needs_agreement: true };
    let is_elsewhere = |ablation: &&Ablation<'_>| {
        let residual = usual.last(&ablation.runs);
        usual.metric == "residual" && residual.is_finite() && residual > ELSEWHERE.max(goal)
    };
    let has_converged = |gauge: &Gauge| {
        let strict = Gauge {
            goal: gauge.goal.min(if gauge.metric == by_gap.metric { 1e-16 } else { 1e-8 }),
            ..*gauge
        };
        ablations
            .into_iter()
            .filter(is_elsewhere)
            .any(|ablation| strict.typical_course(&ablation.runs) == Course::Holds)
    };
    let diverges = usual.typical_course(&ablations[1].runs) == Course::Diverges;
    let is_flat =
        problem.condition == Some(f64::INFINITY) && (is_elsewhere(&ablations[1]) || diverges);
    let has_one_minimiser = problem.condition.is_some_and(f64::is_finite);
    let other =
        [by_gap, by_gradient].into_iter().find(has_converged).filter(|_| !has_one_minimiser);
    other.or(is_flat.then_some(by_gap)).unwrap_or(usual)
}
