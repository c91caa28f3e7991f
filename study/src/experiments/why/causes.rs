//! Which keys of the scenario hold a run back, by the effect that each is measured to have.
//!
//! First come the faults, against the run that has none. If that run falls short too, its causes are
//! sought among the method's own keys, the graph and the horizon.

use dinosim_core::analysis::breaches;
use dinosim_core::network::Network;
use dinosim_core::spec::Timing;
use dinosim_reports::text::{rounded, short};

use super::ablations::{Ablation, NOTICEABLE, Subject};
use super::own_keys::OwnKey;
use crate::experiments::course::Course;
use crate::experiments::faults::Fault;
use crate::experiments::lab::Step;
use crate::scenario::{DEFAULT, Override};

/// A cause accounts for at least this share of the damage, in powers of ten.
const NECESSARY: f64 = 0.25;
/// One that does this share of it alone is enough.
const ENOUGH: f64 = 0.6;
/// In powers of ten, the least that a fault must do to count at all.
const SLIGHT: f64 = 0.02;
/// And the least at which it is not called harmless: a factor of 1.4.
const FELT: f64 = 0.15;
/// From this condition number on, it is worth a word.
const ILL_CONDITIONED: f64 = 100.0;

pub struct Cause<'a> {
    pub key: String,
    /// The ablation with it, the one without it, and how many powers of ten that gains.
    pub from: Ablation<'a>,
    pub without: Ablation<'a>,
    pub gain: f64,
    /// For a fault: the ablation with it alone, and how many powers of ten that costs.
    pub alone: Option<(Ablation<'a>, f64)>,
}

impl Cause<'_> {
    fn cost_alone(&self) -> f64 {
        self.alone.as_ref().map_or(0.0, |alone| alone.1)
    }

    fn weight(&self) -> f64 {
        self.gain.max(0.0) + 0.25 * self.cost_alone()
    }
}

#[derive(Default)]
pub struct Causes<'a> {
    /// The worst first.
    pub ranked: Vec<Cause<'a>>,
    pub harmless: Vec<String>,
    /// On how they act together.
    pub remarks: Vec<String>,
    /// The scenario as it is, with the best other value of each of the algorithm's own keys.
    pub variations: Vec<Ablation<'a>>,
}

fn quoted<'c, 'a: 'c>(causes: impl Iterator<Item = &'c Cause<'a>>) -> Vec<String> {
    causes.map(|cause| format!("`{}`", cause.key)).collect()
}

impl<'a> Subject<'a> {
    /// Each fault, against the damage that all do to `actual`.
    fn fault_causes(
        &self,
        actual: &Ablation<'a>,
        ideal: &Ablation<'a>,
        found: &mut Causes<'a>,
    ) -> Step<()> {
        let damage = self.gain(actual, ideal);
        let pair = |fault: &Fault| {
            let others = self.faults.iter().filter(|&other| other != fault);
            let others = others.filter(|other| !other.defends_against(fault, &self.case.scenario));
            [
                (format!("without {}", fault.key()), actual.variant.without([fault])),
                (format!("with {} alone", fault.key()), actual.variant.without(others)),
            ]
        };
        let ablations = self.ablations(self.faults.iter().flat_map(pair))?;
        let cause = |(fault, pair): (&Fault, &[Ablation<'a>])| Cause {
            key: fault.key(),
            gain: self.gain(actual, &pair[0]).min(damage),
            from: actual.clone(),
            without: pair[0].clone(),
            alone: Some((pair[1].clone(), self.gain(&pair[1], ideal).clamp(0.0, damage))),
        };
        let mut all: Vec<Cause<'a>> =
            self.faults.iter().zip(ablations.chunks(2)).map(cause).collect();
        all.sort_by(|a, b| b.weight().total_cmp(&a.weight()));
        // Late detection acts only through an outage. If it does the damage, the outage alone does not.
        if let Some(place) = all.iter().position(|cause| {
            cause.key == "network.detection" && cause.gain >= 0.75 * all[0].weight()
        }) {
            all[..=place].rotate_right(1);
        }

        let is_necessary = |cause: &Cause<'_>| cause.gain >= NOTICEABLE.max(NECESSARY * damage);
        let stops_it = |cause: &Cause<'_>| {
            cause.alone.as_ref().is_some_and(|(ablation, cost)| {
                *cost >= 1.0 && self.course(ablation) > self.course(ideal).max(Course::TooSlow)
            })
        };
        let is_enough = |cause: &Cause<'_>| {
            cause.cost_alone() >= NOTICEABLE.max(ENOUGH * damage) || stops_it(cause)
        };
        let is_clear = all.iter().any(|cause| is_necessary(cause) || is_enough(cause));
        let heaviest = all.first().map_or(0.0, Cause::weight);
        // Otherwise many add up, and each that has a fair part in it counts.
        let matters = |cause: &Cause<'_>| {
            if is_clear {
                is_necessary(cause) || is_enough(cause)
            } else {
                cause.weight() >= (0.5 * heaviest).max(SLIGHT)
            }
        };
        let (ranked, harmless): (Vec<_>, Vec<_>) = all.into_iter().partition(matters);

        let enough = quoted(ranked.iter().filter(|cause| is_enough(cause)));
        let is_tolerated_alone = |cause: &Cause<'_>| {
            let no_worse = |(ablation, _): &(_, f64)| self.course(ablation) <= self.course(ideal);
            cause.cost_alone() < NECESSARY * damage && cause.alone.as_ref().is_some_and(no_worse)
        };
        let jointly = quoted(
            ranked
                .iter()
                .filter(|cause| cause.gain >= ENOUGH * damage && is_tolerated_alone(cause)),
        );
        found.remarks.extend(
            (enough.len() > 1).then(|| {
                format!("Each of {} alone is enough to hold it back.", enough.join(" and "))
            }),
        );
        found.remarks.extend((jointly.len() > 1).then(|| {
            format!("{} hurt only together: it tolerates each alone.", jointly.join(" and "))
        }));
        found.remarks.extend(
            (!is_clear && ranked.len() > 1)
                .then(|| "No one fault accounts for much of the damage: they add up.".into()),
        );
        // Beside an optimum that moves, every other fault is a small part of the damage.
        let (lesser, harmless): (Vec<_>, Vec<_>) =
            harmless.into_iter().partition(|cause| cause.gain >= FELT);
        found.remarks.extend(lesser.iter().map(|cause| {
            let factor = short(rounded(10f64.powf(cause.gain), 2));
            format!(
                "`{}` has a lesser part: without it the run ends {factor} times lower.",
                cause.key
            )
        }));
        found.harmless = harmless.into_iter().map(|cause| cause.key).collect();
        found.ranked.extend(ranked);
        Ok(())
    }

    fn cause(&self, key: &str, from: &Ablation<'a>, without: Ablation<'a>) -> Cause<'a> {
        Cause {
            key: key.into(),
            gain: self.gain(from, &without),
            from: from.clone(),
            without,
            alone: None,
        }
    }

    /// Each own key with its best value, and whether the scenario had chosen one. The largest gain comes first.
    fn own_causes(&self, from: &Ablation<'a>) -> Step<Vec<(Cause<'a>, bool)>> {
        let cause = |own: OwnKey<'a>| {
            Some((self.cause(&own.key, from, self.best(from, &own.ablations)?), own.is_chosen))
        };
        let mut causes: Vec<_> = self.own_keys(from)?.into_iter().filter_map(cause).collect();
        causes.sort_by(|a, b| b.0.gain.total_cmp(&a.0.gain));
        Ok(causes)
    }

    /// Whether a change gains enough to be a cause. From a divergence to no headway at all is no gain.
    fn helps(&self, cause: &Cause<'_>) -> bool {
        cause.gain >= NOTICEABLE && self.gauge.makes_headway(&cause.without.runs)
    }

    /// Whether the topology, with nothing failing, breaks what the algorithm is known to need.
    fn is_unfit_graph(&self) -> bool {
        let algorithm = &self.case.algorithms[self.actual.variant.algorithm];
        let scenario = &self.case.scenario;
        let is_unfit = |network: Network| {
            !network.connected || !breaches(algorithm, &network, &Timing::default()).is_empty()
        };
        Network::until(&scenario.network.faultless(), 0, scenario.rounds, &[]).is_ok_and(is_unfit)
    }

    /// The faultless run on a graph that mixes fast. A complete one would be no fair test: it averages
    /// exactly, and so improves on any other.
    fn graph_cause(&self) -> Step<Option<Cause<'a>>> {
        let from = &self.faultless;
        let network = &self.case.scenario.network;
        let graph = toml::toml! { kind = "exponential" symmetric = true };
        let mut variant = from.variant.with([Override::new("network.topology", graph)]);
        // Weights are those of one graph.
        let spec = &self.case.scenario.algorithm[variant.algorithm];
        if spec.weights.is_some() {
            variant = variant.with([variant.own("weights", DEFAULT)]);
        }
        if network.weights.is_some() {
            variant = variant.with([variant.own("set.network.weights", DEFAULT)]);
        }
        let name = match spec.step.as_ref().is_some_and(|step| step.needs_eigenvalues()) {
            true => "on an exponential graph (where the formula gives another step)",
            false => "on an exponential graph",
        };
        let ablation = self.ablations([(name.into(), variant)])?.pop();
        Ok(ablation.map(|ablation| self.cause("network.topology", from, ablation)))
    }

    /// The horizon; or for a run that stalls, a step whose floor shows to be lower only in a longer one.
    fn horizon_cause(&self, longer: Option<Ablation<'a>>) -> Step<Option<Cause<'a>>> {
        let from = &self.faultless;
        let run = from.runs[0];
        let share = |&(column, budget): &(&str, f64)| run.last(column) / budget;
        let spent = self.case.scenario.stop.budgets().max_by(|a, b| share(a).total_cmp(&share(b)));
        let key = match (run.summary.stopped_by.as_str(), spent) {
            ("budget", Some((column, _))) => format!("stop.{column}"),
            ("rounds", _) => "stop.rounds".into(),
            _ => "rounds".into(),
        };
        let horizon = longer.map(|longer| self.cause(&key, from, longer));
        if let Some(cause) = horizon.filter(|cause| self.helps(cause)) {
            return Ok(Some(cause));
        }
        let smaller = self.with_steps(&from.variant, &[0.125])?.pop();
        let patient = self.ablations(smaller.map(|smaller| self.prolonged(&smaller, 8)))?.pop();
        let step =
            patient.zip(self.step()).map(|(patient, step)| self.cause(step.0, from, patient));
        Ok(step.filter(|cause| self.helps(cause)))
    }

    /// What holds it back without any fault.
    fn inherent_causes(&self, found: &mut Causes<'a>) -> Step<Vec<Cause<'a>>> {
        let from = &self.faultless;
        let (own, graph, longer) = (self.own_causes(from), self.graph_cause(), self.longer(from));
        let (own, graph, longer) = (own?, graph?, longer?);
        let is_slow = longer.as_ref().is_some_and(|longer| self.gain(from, longer) >= NOTICEABLE);
        // A key that was left at its default is blamed only if another value is the whole cure.
        let is_blamed = |(cause, is_chosen): &(Cause<'a>, bool)| {
            self.helps(cause) && (*is_chosen || (self.holds(&cause.without) && !is_slow))
        };
        let (chosen, usual): (Vec<_>, Vec<_>) =
            own.into_iter().filter(is_blamed).partition(|own| own.1);
        let has_cure = chosen.iter().any(|own| self.holds(&own.0.without));
        let usual = usual.into_iter().filter(|_| !has_cure);
        let mut causes: Vec<Cause<'a>> = chosen.into_iter().chain(usual).map(|own| own.0).collect();
        // A faster graph lowers most floors, and widens most ranges of stable steps. So it counts only
        // where this one is slow or unfit, or where nothing else helps.
        let is_graph = |graph: &Cause<'_>| {
            let is_cure = causes.is_empty() && self.course(&graph.without) <= Course::TooSlow;
            let is_faster = is_slow && !has_cure && graph.gain >= 1.0;
            self.helps(graph) && (is_cure || is_faster || (!has_cure && self.is_unfit_graph()))
        };
        let graph = graph.filter(is_graph);
        causes.extend(graph);
        causes.sort_by(|a, b| b.gain.total_cmp(&a.gain));
        let largest = causes.first().map_or(0.0, |cause| cause.gain);
        causes.retain(|cause| cause.gain >= ENOUGH * largest);

        // Any run that is on its way gains from a somewhat larger step, which does not make that the cause.
        let depth = -from.runs.iter().map(|run| self.gauge.level(run)).sum::<f64>()
            / from.runs.len() as f64;
        let is_modest =
            |cause: &Cause<'_>| is_slow && cause.gain < 1.5 * depth && !self.holds(&cause.without);
        if causes.iter().all(is_modest)
            && let Some(horizon) = self.horizon_cause(longer)?
        {
            let condition = self
                .problem
                .condition
                .filter(|&condition| (ILL_CONDITIONED..f64::MAX).contains(&condition));
            found.remarks.extend(condition.filter(|_| is_slow).map(|condition| {
                format!("The problem is ill-conditioned: L/μ is {} in trial 0, and the rounds that a method needs grow with that.", short(rounded(condition, 2)))
            }));
            return Ok(vec![horizon]);
        }
        Ok(causes)
    }

    pub fn causes(&self) -> Step<Causes<'a>> {
        let Self { actual, faultless, .. } = self;
        let mut found = Causes::default();
        if self.holds(actual) {
            return Ok(found);
        }
        let damage = self.gain(actual, faultless);
        let own = self.own_causes(actual)?;
        found.variations = own.iter().map(|own| own.0.without.clone()).collect();
        // Between a divergence and a run that makes no headway, the faults are not the difference.
        let is_damaged = self.holds(faultless)
            || (damage >= NOTICEABLE && self.gauge.makes_headway(&faultless.runs));
        if is_damaged {
            self.fault_causes(actual, faultless, &mut found)?;
            // One of its own keys counts too, if another value undoes the damage.
            let is_undone = |(cause, is_chosen): &(Cause<'a>, bool)| {
                let is_stopped = self.course(actual) > Course::TooSlow
                    && self.course(&cause.without) <= Course::TooSlow;
                *is_chosen && is_stopped && cause.gain >= (0.9 * damage).max(1.0)
            };
            for (cause, _) in own.into_iter().filter(is_undone).take(1) {
                found.remarks.push(format!(
                    "Without the faults it tolerates this `{}`, and with them it does not.",
                    cause.key
                ));
                found.ranked.push(cause);
            }
        }
        if self.holds(faultless) {
            return Ok(found);
        }

        let mut inherent = self.inherent_causes(&mut found)?;
        inherent.retain(|cause| found.ranked.iter().all(|other| other.key != cause.key));
        let Some(first) = inherent.first() else { return Ok(found) };
        if self.course(&first.without) >= Course::Stalls {
            found.remarks.push(format!("With `{}` changed it still stalls, so that may be only a part of the cause: no ablation changes the method's rule.", first.key));
        }
        if is_damaged {
            // It comes first if changing it gains far more than the faults cost, with those in place.
            let faulty =
                self.ablations([(String::new(), first.without.variant.with_faults())])?.pop();
            let is_greater =
                faulty.is_some_and(|faulty| self.gain(actual, &faulty) >= (2.0 * damage).max(1.0));
            let place = if is_greater { 0 } else { found.ranked.len() };
            found.ranked.splice(place..place, inherent);
            return Ok(found);
        }
        let changed = first.without.clone();
        found.ranked = inherent;
        self.hidden_causes(&changed, &mut found)?;
        Ok(found)
    }

    /// One cause may hide another: with it `changed`, the faults may matter after all.
    fn hidden_causes(&self, changed: &Ablation<'a>, found: &mut Causes<'a>) -> Step<()> {
        if self.faults.is_empty() {
            return Ok(());
        }
        // A floor under a run that is still falling shows only in a longer one.
        let is_slow = self.course(changed) == Course::TooSlow;
        let longer = self.ablations(is_slow.then(|| self.prolonged(changed, 8)))?;
        let mut is_harmless = true;
        for changed in [changed].into_iter().chain(&longer) {
            let faulty =
                self.ablations([(changed.name.clone(), changed.variant.with_faults())])?.pop();
            let Some(faulty) = faulty else { return Ok(()) };
            let damage = self.gain(&faulty, changed);
            let least = if self.course(changed) <= Course::TooSlow {
                0.25 * NOTICEABLE
            } else {
                NOTICEABLE
            };
            if damage >= least && self.course(&faulty) > Course::TooSlow {
                found.remarks.push(format!(
                    "Even {} it {}, so the faults count too; their ablations have that change.",
                    changed.name,
                    self.outcome(&faulty)
                ));
                return self.fault_causes(&faulty, changed, found);
            }
            is_harmless &= damage < NOTICEABLE;
        }
        if is_harmless {
            found.harmless = self.faults.iter().map(Fault::key).collect();
        }
        Ok(())
    }
}
