//! A change of the scenario that was run, and helps. It keeps all that it does not name.

use dinosim_core::analysis::{Exposure, breaches};
use dinosim_core::network::Network;
use dinosim_core::spec::{AggregateKind, AlgorithmSpec};
use dinosim_core::{Algorithm, Gradients, Parameter};
use dinosim_reports::text::rounded;
use dinosim_support::random::{Purpose, derive};
use toml::{Table, Value};

use super::ablations::{Ablation, NOTICEABLE, Subject};
use super::causes::Causes;
use crate::experiments::course::Course;
use crate::experiments::faults::{Fault, Part, WHOLE_BATCH};
use crate::experiments::lab::{Step, together};
use crate::experiments::variant::Variant;
use crate::scenario::DEFAULT;

/// Methods that reach x* with a constant step, the hardiest first.
const STAND_INS: [&str; 3] = ["sparse-tracking", "nids", "admm"];
const RELIABLE_FORMS: [(&str, &str); 5] = [
    ("sparse-surplus", "robust-surplus"),
    ("d-dgd", "robust-surplus"),
    ("gradient-push", "robust-push-sum"),
    ("stochastic-gradient-push", "robust-push-sum"),
    ("push-pull", "sparse-tracking"),
];
/// Where none reaches the goal, a smaller change is preferred if it gains this share of what the best does.
const NEARLY: f64 = 0.8;

impl<'a> Subject<'a> {
    fn algorithm(&self) -> &Algorithm {
        &self.case.algorithms[self.actual.variant.algorithm]
    }

    fn forgetting(&self) -> Vec<(String, Variant)> {
        let base = &self.actual.variant;
        let key = Parameter::FORGET_AFTER.name;
        let applies = self.algorithm().parameters.iter().any(|own| own.name == key)
            && self.case.scenario.network.links_fail();
        let spans = [10.0, 100.0].into_iter().filter(|_| applies);
        spans
            .map(|span| (format!("with {key} = {span}"), base.with([base.own(key, span)])))
            .collect()
    }

    /// With each robust rule, against the most attackers that an honest agent hears in any trial.
    fn aggregating(&self) -> Vec<(String, Variant)> {
        let scenario = &self.case.scenario;
        if scenario.network.attacker_count() == 0 || !self.algorithm().can_aggregate() {
            return Vec::new();
        }
        let most = |trial: u64| {
            let seed = derive(scenario.seed, Purpose::Trial, trial);
            let network = Network::until(&scenario.network, seed, scenario.rounds, &[]).ok()?;
            Some(Exposure::of(&network).most_attackers as i64)
        };
        let tolerate = self.trials.clone().filter_map(most).max().unwrap_or(1);
        let base = &self.actual.variant;
        let with_rule = |kind: &str| {
            let rule = toml::toml! { kind = kind tolerate = tolerate };
            (
                format!("with the aggregate {kind}, to tolerate {tolerate}"),
                base.with([base.own("aggregate", rule)]),
            )
        };
        AggregateKind::ALL.map(AggregateKind::name).map(with_rule).into()
    }

    /// Without each of the algorithm's own faults that is a cause, as a change that `--set` can make.
    fn unimpaired(&self, causes: &Causes<'_>) -> Vec<(String, Variant)> {
        let base = &self.actual.variant;
        let needs_batch = self.algorithm().gradients != Gradients::Any;
        let is_blamed = |fault: &&Fault| {
            fault.part == Part::Algorithm
                && causes.ranked.iter().any(|cause| cause.key == fault.key())
        };
        let removal = |fault: &Fault| {
            let change = match fault.name.as_str() {
                "batch" if needs_batch => base.own("batch", WHOLE_BATCH as i64),
                key => base.own(key, DEFAULT),
            };
            (format!("without {}", fault.key()), base.with([change]))
        };
        self.faults.iter().filter(is_blamed).map(removal).collect()
    }

    /// The same method over running sums, if it has such a form and the network has faults.
    fn reliable_form(&self) -> Option<(String, Variant)> {
        let base = &self.actual.variant;
        self.faults.iter().find(|fault| fault.is_of_network())?;
        let (_, other) =
            RELIABLE_FORMS.into_iter().find(|(name, _)| *name == self.algorithm().name)?;
        Some((format!("as {other}"), base.with([base.own("name", other)])))
    }

    /// The algorithm's table for another method, with every key that is not the method's own, but for
    /// an `aggregate`: no method's theory allows for that.
    fn table_for(&self, other: &Algorithm) -> Option<Table> {
        let base = &self.actual.variant;
        let given = &self.known.study.cases[base.cell].scenario.algorithm[base.algorithm];
        let draws_samples = self.algorithm().gradients == Gradients::Samples;
        let mut spec = AlgorithmSpec {
            name: other.name.into(),
            label: Some(format!("{}, in place of {}", other.name, given.label())),
            plugin: None,
            step: None,
            aggregate: None,
            init: given.init.clone().filter(|own| *own != self.case.scenario.init),
            batch: given.batch.or(draws_samples.then_some(1)),
            parameters: Default::default(),
            ..given.clone()
        };
        let forget_after = Parameter::FORGET_AFTER.name;
        if self.case.scenario.network.failures.iter().any(|failure| failure.has_departure())
            && other.parameters.iter().any(|own| own.name == forget_after)
        {
            spec.parameters.insert(forget_after.into(), 10.into());
        }
        let mut keys = Table::try_from(spec).ok()?;
        keys.retain(|_, value| value.get("kind").and_then(Value::as_str) != Some("none"));
        Some(keys)
    }

    /// The first built-in method whose assumptions hold here and that takes the algorithm's other keys,
    /// at several steps.
    fn stand_ins(&self) -> Step<Vec<Ablation<'a>>> {
        let scenario = &self.case.scenario;
        let base = &self.actual.variant;
        let needs_prox =
            ["l1", "constraint"].iter().any(|key| scenario.objective.contains_key(*key))
                || (self.algorithm().is_proximal() && scenario.objective.contains_key("plugin"));
        let Ok(network) = Network::until(&scenario.network, 0, scenario.rounds, &[]) else {
            return Ok(Vec::new());
        };
        // The theory of none of them allows for attackers.
        let fits = |other: &Algorithm| {
            scenario.network.attacker_count() == 0
                && (other.is_proximal() || !needs_prox)
                && breaches(other, &network, &scenario.timing).is_empty()
        };
        let step =
            scenario.algorithm[base.algorithm].step.as_ref().filter(|step| step.scale() > 0.0);
        // A step in terms of L keeps its form. Any other becomes a constant.
        let formula = step.filter(|step| step.needs_curvature());
        let aggregate = scenario.algorithm[base.algorithm].aggregate;
        let plain = aggregate.map_or("", |_| " without `aggregate`");
        let others =
            STAND_INS.iter().filter_map(|name| self.known.study.registry.find(name, None, "").ok());
        for other in others.filter(fits).take_while(|other| other.name != self.algorithm().name) {
            let solves = other.gradients == Gradients::LocalSolves;
            let ablation = |factor: f64| {
                let size =
                    rounded(factor * step.filter(|_| !solves).map_or(1.0, |step| step.scale()), 3);
                let (key, value) = match formula {
                    _ if solves => ("penalty", size.into()),
                    Some(formula) => {
                        ("step", Value::try_from(formula.clone().with_scale(size)).ok()?)
                    }
                    None => ("step", size.into()),
                };
                let mut keys = self.table_for(&other)?;
                keys.insert(key.into(), value);
                Some((
                    format!("as {}{plain}, whose assumptions hold here", other.name),
                    base.with([base.own("", keys)]),
                ))
            };
            let ablations = self.ablations(
                [1.0, 0.25, 4.0, 1.0 / 16.0, 1.0 / 64.0].into_iter().filter_map(ablation),
            )?;
            if !ablations.is_empty() {
                return Ok(ablations);
            }
        }
        Ok(Vec::new())
    }

    /// The best of these for longer, unless one holds as it is.
    fn best_for_longer(&self, ablations: &[Ablation<'a>]) -> Step<Vec<Ablation<'a>>> {
        let slow: Vec<_> =
            ablations.iter().filter(|own| self.course(own) == Course::TooSlow).cloned().collect();
        let best = self.best(&self.actual, &slow);
        Ok(best.map_or(Ok(None), |best| self.longer(&best))?.into_iter().collect())
    }

    /// The changes of this size, from 0 for the smallest. `earlier` are all smaller ones.
    fn changes_of_size(
        &self,
        size: usize,
        causes: &Causes<'a>,
        earlier: &[Ablation<'a>],
    ) -> Step<Vec<Ablation<'a>>> {
        match size {
            0 => {
                let keys = [self.unimpaired(causes), self.forgetting(), self.aggregating()];
                let keys = self.ablations(keys.concat())?;
                Ok([causes.variations.clone(), keys].concat())
            }
            1 => Ok(self.longer(&self.actual)?.into_iter().collect()),
            2 => Ok(together([self.ablations(self.reliable_form()), self.waiting()])?.concat()),
            3 => {
                let patient = causes
                    .ranked
                    .iter()
                    .filter(|cause| cause.alone.is_none() && cause.key != "network.topology");
                let patient = patient
                    .map(|cause| (cause.without.name.clone(), cause.without.variant.with_faults()));
                let is_prolonged = |own: &Ablation<'_>| {
                    own.variant.changes.iter().any(|change| change.key.ends_with("rounds"))
                };
                let short: Vec<_> =
                    earlier.iter().filter(|own| !is_prolonged(own)).cloned().collect();
                Ok(together([self.best_for_longer(&short), self.ablations(patient)])?.concat())
            }
            4 => {
                let others = self.stand_ins()?;
                let has_cure = others.iter().any(|other| self.holds(other));
                let longer = if has_cure { Vec::new() } else { self.best_for_longer(&others)? };
                Ok([others, longer].concat())
            }
            _ => {
                let graph = causes.ranked.iter().filter(|cause| cause.key == "network.topology");
                self.ablations(
                    graph.map(|cause| {
                        (cause.without.name.clone(), cause.without.variant.with_faults())
                    }),
                )
            }
        }
    }

    /// The smallest change that reaches the goal: one key, more rounds, waiting or running sums, two of
    /// those, another method, and last another graph. Failing that, the smallest that does nearly as well as any.
    pub fn fix(&self, causes: &Causes<'a>) -> Step<Option<Ablation<'a>>> {
        let actual = &self.actual;
        if self.holds(actual) {
            return Ok(None);
        }
        let mut tried = Vec::new();
        for size in 0..=5 {
            let ablations = self.changes_of_size(size, causes, &tried)?;
            if let Some(cure) = ablations.iter().find(|ablation| self.holds(ablation)) {
                return Ok(Some(cure.clone()));
            }
            tried.extend(ablations);
        }
        let most = tried.iter().map(|ablation| self.gain(actual, ablation)).fold(0.0, f64::max);
        Ok(tried.into_iter().find(|ablation| {
            self.gain(actual, ablation) >= NOTICEABLE.max(NEARLY * most)
                && self.gauge.makes_headway(&ablation.runs)
        }))
    }
}
