//! A change of the scenario that was run, and helps.

use dinosim_core::analysis::breaches;
use dinosim_core::network::Network;
use dinosim_core::spec::Compressor;
use dinosim_core::{Algorithm, Compression, Gradients, Parameter};
use toml::Value;

use super::ablations::{Ablation, LONGER, NOTICEABLE, Subject};
use super::causes::Causes;
use crate::experiments::course::Course;
use crate::experiments::faults::{Fault, WHOLE_BATCH};
use crate::experiments::lab::{Step, Variant};
use dinosim_reports::text::rounded;

/// Methods that reach x* with a constant step, the hardiest first.
const STAND_INS: [&str; 3] = ["sparse-tracking", "nids", "admm"];
const RELIABLE_FORMS: [(&str, &str); 5] = [
    ("sparse-surplus", "robust-surplus"),
    ("d-dgd", "robust-surplus"),
    ("gradient-push", "robust-push-sum"),
    ("stochastic-gradient-push", "robust-push-sum"),
    ("push-pull", "sparse-tracking"),
];
/// A smaller change is preferred if it gains this share of what the best does.
const NEARLY: f64 = 0.8;

impl<'a> Subject<'a> {
    fn algorithm(&self) -> &Algorithm {
        &self.case.algorithms[self.actual.variant.algorithm]
    }

    fn forgetting(&self) -> Vec<(String, Variant)> {
        let base = &self.actual.variant;
        let key = Parameter::FORGET_AFTER.name;
        let applies = self.algorithm().parameters.iter().any(|own| own.name == key)
            && !self.case.scenario.network.failures.is_empty();
        let spans = [10.0, 100.0].into_iter().filter(|_| applies);
        spans
            .map(|span| (format!("with {key} = {span}"), base.with([base.own(key, span)])))
            .collect()
    }

    /// The ablations without the algorithm's own impairments, as changes that `--set` can make.
    fn unimpaired(&self, causes: &Causes<'_>) -> Vec<(String, Variant)> {
        let base = &self.actual.variant;
        let changes = [
            (Fault::Compressor, base.own("compressor", toml::toml! { kind = "none" })),
            (Fault::Batch, base.own("batch", WHOLE_BATCH as i64)),
            (Fault::GradientNoise, base.own("gradient_noise.std", 0.0)),
            (Fault::Clip, base.own("clip", 1e300)),
        ];
        let blamed = changes
            .into_iter()
            .filter(|(fault, _)| causes.ranked.iter().any(|cause| cause.key == fault.key()));
        blamed
            .map(|(fault, change)| (format!("without {}", fault.key()), base.with([change])))
            .collect()
    }

    /// The same method over running sums, if it has such a form and the network loses messages.
    fn reliable_form(&self) -> Option<(String, Variant)> {
        let base = &self.actual.variant;
        let (_, other) = RELIABLE_FORMS
            .into_iter()
            .find(|(name, _)| *name == self.algorithm().name && !self.faults.is_empty())?;
        Some((format!("as {other}"), base.with([base.own("name", other)])))
    }

    /// The first built-in method whose assumptions hold here, at several steps.
    fn stand_ins(&self) -> Vec<(String, Variant)> {
        let scenario = &self.case.scenario;
        let base = &self.actual.variant;
        let spec = &scenario.algorithm[base.algorithm];
        let needs_prox =
            ["l1", "constraint"].iter().any(|key| scenario.objective.contains_key(*key))
                || (self.algorithm().is_proximal() && scenario.objective.contains_key("plugin"));
        let Ok(network) = Network::until(&scenario.network, 0, scenario.rounds, &[]) else {
            return Vec::new();
        };
        let fits = |other: &Algorithm| {
            (other.is_proximal() || !needs_prox)
                && breaches(other, &network, &scenario.timing).is_empty()
        };
        let mut candidates =
            STAND_INS.iter().filter_map(|name| self.known.study.registry.find(name, None, "").ok());
        let Some(other) = candidates.find(fits).filter(|other| other.name != self.algorithm().name)
        else {
            return Vec::new();
        };

        let mut keys = toml::Table::from_iter([
            ("name".into(), other.name.into()),
            ("label".into(), format!("{}, in place of {}", other.name, spec.label()).into()),
        ]);
        let mask = Some(spec.compressor).filter(|own| {
            matches!(own, Compressor::RandK(_) | Compressor::TopK(_) | Compressor::RoundRobin(_))
                && other.compression.contains(&Compression::Masks)
        });
        keys.extend(
            mask.and_then(|mask| Value::try_from(mask).ok())
                .map(|mask| ("compressor".into(), mask)),
        );
        let given = &self.known.study.cases[base.cell].scenario.algorithm[base.algorithm];
        keys.extend(Value::try_from(&given.set).ok().map(|set| ("set".into(), set)));
        keys.extend(Value::try_from(spec.init).ok().map(|init| ("init".into(), init)));
        if network.spec.failures.iter().any(|failure| failure.has_departure())
            && other.parameters.iter().any(|own| own.name == "forget_after")
        {
            keys.insert("forget_after".into(), 10.into());
        }
        let solves = other.gradients == Gradients::LocalSolves;
        let formula = spec
            .step
            .as_ref()
            .and_then(|step| Value::try_from(step).ok())
            .filter(|step| step.get("formula").is_some());
        let ablation = |factor: f64| {
            let size = rounded(
                factor
                    * self.step().filter(|step| !solves && step.2 > 0.0).map_or(1.0, |step| step.2),
                3,
            );
            let mut step = formula.clone().unwrap_or(size.into());
            step.get_mut("scale").into_iter().for_each(|scale| *scale = size.into());
            let mut keys = keys.clone();
            keys.insert(if solves { "penalty" } else { "step" }.into(), step);
            (
                format!("as {}, whose assumptions hold here", other.name),
                base.with([base.own("", keys)]),
            )
        };
        [1.0, 0.25, 4.0, 1.0 / 16.0, 1.0 / 64.0].map(ablation).into()
    }

    /// The smallest change that does nearly as well as any that was tried.
    pub fn fix(&self, causes: &Causes<'a>) -> Step<Option<Ablation<'a>>> {
        let actual = &self.actual;
        if self.course(actual) == Course::Holds {
            return Ok(None);
        }
        let mut ablations: Vec<Ablation<'a>> = causes
            .variations
            .iter()
            .filter(|ablation| !ablation.variant.changes.is_empty())
            .cloned()
            .collect();
        ablations.extend(
            self.ablations(
                self.forgetting()
                    .into_iter()
                    .chain(self.unimpaired(causes))
                    .chain(self.reliable_form()),
            )?,
        );
        let holds = |ablations: &[Ablation<'_>]| {
            ablations.iter().any(|ablation| self.course(ablation) == Course::Holds)
        };
        if !holds(&ablations) {
            ablations.extend(self.waiting()?);
        }
        if !holds(&ablations) {
            ablations.extend(self.ablations(self.stand_ins())?);
        }
        let slow = self
            .best(actual, &[std::slice::from_ref(actual), &ablations].concat())
            .filter(|best| self.course(best) == Course::TooSlow);
        if let Some(slow) = slow.filter(|slow| {
            self.gain(actual, slow) < 1.0
                || (self.case.scenario.stop.residual.is_some() && !holds(&ablations))
        }) {
            let name = if slow.variant.changes.is_empty() {
                format!("for {LONGER} times as long")
            } else {
                format!("{}, for {LONGER} times as long", slow.name)
            };
            ablations.extend(self.ablations([(name, slow.variant.with(self.longer()))])?);
        }
        let from_causes = causes.ranked.iter().filter(|cause| {
            cause.alone.is_none()
                && cause.without.variant.changes.iter().any(|change| {
                    change.key.ends_with("rounds") || change.key.ends_with("network.topology")
                })
        });
        ablations.extend(self.ablations(from_causes.map(|cause| {
            (cause.without.name.clone(), cause.without.variant.restoring(&self.faults))
        }))?);

        let most = ablations.iter().map(|ablation| self.gain(actual, ablation)).fold(0.0, f64::max);
        let must_hold = holds(&ablations);
        let is_good = |ablation: &Ablation<'_>| match must_hold {
            true => self.course(ablation) == Course::Holds,
            false => {
                self.gain(actual, ablation) >= NOTICEABLE.max(NEARLY * most)
                    && self.gauge.makes_headway(&ablation.runs)
            }
        };
        Ok(ablations.into_iter().find(is_good))
    }
}
