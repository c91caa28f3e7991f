//! Which keys of the scenario hold a run back, by the effect that each is measured to have.

use dinosim_core::analysis::breaches;
use dinosim_core::network::Network;
use dinosim_core::spec::Timing;

use super::ablations::{Ablation, LONGER, NOTICEABLE, Subject};
use crate::experiments::course::Course;
use crate::experiments::faults::Fault;
use crate::experiments::lab::{Step, together};
use crate::scenario::Override;

/// A cause accounts for at least this share of the damage, in powers of ten.
const NECESSARY: f64 = 0.25;
/// One that does this share of it alone is enough.
const ENOUGH: f64 = 0.6;

pub struct Cause<'a> {
    pub key: String,
    /// The ablation without it, and how many powers of ten that gains.
    pub without: Ablation<'a>,
    pub gain: f64,
    /// For a fault of the network: the ablation with it alone, and how many powers of ten that costs.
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
    /// The scenario as it is, with other steps and without the algorithm's own impairments.
    pub variations: Vec<Ablation<'a>>,
}

fn quoted<'c, 'a: 'c>(causes: impl Iterator<Item = &'c Cause<'a>>) -> Vec<String> {
    causes.map(|cause| format!("`{}`", cause.key)).collect()
}

impl<'a> Subject<'a> {
    /// Each fault of the network, against the damage that all do to `actual`.
    fn network_causes(
        &self,
        actual: &Ablation<'a>,
        ideal: &Ablation<'a>,
        found: &mut Causes<'a>,
    ) -> Step<()> {
        let damage = self.gain(actual, ideal);
        let pair = |&fault: &Fault| {
            let others = self.faults.iter().copied().filter(|&other| other != fault);
            [
                (format!("without {}", fault.key()), actual.variant.without([fault])),
                (format!("with {} alone", fault.key()), actual.variant.without(others)),
            ]
        };
        let ablations = self.ablations(self.faults.iter().flat_map(pair))?;
        let cause = |(fault, pair): (&Fault, &[Ablation<'a>])| Cause {
            key: fault.key(),
            gain: self.gain(actual, &pair[0]).min(damage),
            without: pair[0].clone(),
            alone: Some((pair[1].clone(), self.gain(&pair[1], ideal).clamp(0.0, damage))),
        };
        let mut all: Vec<Cause<'a>> =
            self.faults.iter().zip(ablations.chunks(2)).map(cause).collect();
        all.sort_by(|a, b| b.weight().total_cmp(&a.weight()));
        // Late detection acts only through an outage. If it does the damage, the outage alone does not.
        if let Some(place) = all.iter().position(|cause| {
            cause.key == Fault::Detection.key() && cause.gain >= 0.75 * all[0].weight()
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
                cause.weight() >= 0.5 * heaviest
            }
        };
        let (ranked, harmless): (Vec<_>, Vec<_>) = all.into_iter().partition(matters);

        let enough = quoted(ranked.iter().filter(|cause| is_enough(cause)));
        let is_borne_alone = |cause: &Cause<'_>| {
            let no_worse = |(ablation, _): &(_, f64)| self.course(ablation) <= self.course(ideal);
            cause.cost_alone() < NECESSARY * damage && cause.alone.as_ref().is_some_and(no_worse)
        };
        let jointly = quoted(
            ranked.iter().filter(|cause| cause.gain >= ENOUGH * damage && is_borne_alone(cause)),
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
            (!is_clear)
                .then(|| "No one fault accounts for much of the damage: they add up.".into()),
        );
        found.harmless = harmless.into_iter().map(|cause| cause.key).collect();
        found.ranked.extend(ranked);
        Ok(())
    }

    /// Whether the topology, with nothing failing, is unfit for the algorithm.
    fn doubts_topology(&self) -> bool {
        let algorithm = &self.case.algorithms[self.actual.variant.algorithm];
        let network = Network::until(
            &self.case.scenario.network.faultless(),
            0,
            self.case.scenario.rounds,
            &[],
        );
        let unfit = |network: Network| {
            !network.connected || !breaches(algorithm, &network, &Timing::default()).is_empty()
        };
        // A method that declares nothing may still need symmetric or lasting links.
        let undeclared = algorithm.host_id().is_some()
            && algorithm.assumptions.is_empty()
            && self.course(&self.ideal) > Course::TooSlow;
        undeclared || network.is_ok_and(unfit)
    }

    /// The algorithm's own settings as causes, each with its best ablation of `from`.
    fn own_causes(&self, from: &Ablation<'a>) -> Step<Vec<Cause<'a>>> {
        let variant = &from.variant;
        let removal = |fault: Fault| {
            (
                fault.key(),
                self.ablations([(format!("without {}", fault.key()), variant.without([fault]))]),
            )
        };
        let mut groups: Vec<(String, Step<Vec<Ablation<'a>>>)> =
            Fault::of_algorithm(&self.case.scenario, variant.algorithm)
                .into_iter()
                .map(removal)
                .collect();
        groups.extend(self.step().map(|(key, ..)| (key.into(), self.other_steps(from))));
        for key in ["epsilon", "gamma"] {
            groups.extend(self.parameter(key).map(|value| {
                (key.into(), self.ablations(self.scaled(variant, key, value, &[0.01, 0.2, 4.0])))
            }));
        }
        let (keys, steps): (Vec<String>, Vec<_>) = groups.into_iter().unzip();
        let cause = |(key, ablations): (String, Vec<Ablation<'a>>)| {
            let without = self.best(from, &ablations)?;
            Some(Cause { key, gain: self.gain(from, &without), without, alone: None })
        };
        let mut causes: Vec<Cause<'a>> =
            keys.into_iter().zip(together(steps)?).filter_map(cause).collect();
        causes.sort_by(|a, b| b.gain.total_cmp(&a.gain));
        Ok(causes)
    }

    /// What holds it back on the ideal network.
    fn ideal_causes(&self) -> Step<Vec<Cause<'a>>> {
        let ideal = &self.ideal;
        let own = self.own_causes(ideal)?;
        let cause = |key: &str, without: Ablation<'a>| Cause {
            key: key.into(),
            gain: self.gain(ideal, &without),
            without,
            alone: None,
        };
        let mut causes = Vec::new();
        let complete = Override::new("network.topology", toml::toml! { kind = "complete" });
        let on_complete = self
            .doubts_topology()
            .then(|| ("on a complete graph".into(), ideal.variant.with([complete])));
        causes.extend(
            self.ablations(on_complete)?
                .into_iter()
                .map(|ablation| cause("network.topology", ablation)),
        );
        causes.extend(own);
        causes.sort_by(|a, b| b.gain.total_cmp(&a.gain));
        let largest = causes.first().map_or(0.0, |cause| cause.gain);
        // From a divergence to no headway at all is no gain.
        let gets_somewhere = |cause: &Cause<'_>| self.gauge.makes_headway(&cause.without.runs);
        causes.retain(|cause| {
            cause.gain >= NOTICEABLE.max(ENOUGH * largest) && gets_somewhere(cause)
        });
        if !causes.is_empty() {
            return Ok(causes);
        }

        let longer = ideal.variant.with(self.longer());
        let mut named = vec![(format!("for {LONGER} times as long"), longer.clone())];
        if let Some((_, key, size)) = self.step() {
            let smaller = self.scaled(&longer, key, size, &[1.0 / LONGER as f64]);
            named.extend(
                smaller.into_iter().map(|(name, variant)| {
                    (format!("{name}, for {LONGER} times as long"), variant)
                }),
            );
        }
        let keys = ["rounds", self.step().map_or("step", |step| step.0)];
        let mut causes: Vec<Cause<'a>> = keys
            .into_iter()
            .zip(self.ablations(named)?)
            .map(|(key, ablation)| cause(key, ablation))
            .collect();
        causes.sort_by(|a, b| b.gain.total_cmp(&a.gain));
        let is_falling = self.course(ideal) == Course::TooSlow;
        causes.retain(|cause| {
            cause.gain >= if is_falling { 0.1 } else { NOTICEABLE } && gets_somewhere(cause)
        });
        causes.truncate(1);
        Ok(causes)
    }

    pub fn causes(&self) -> Step<Causes<'a>> {
        let Self { actual, ideal, .. } = self;
        let mut found = Causes::default();
        if self.course(actual) == Course::Holds {
            return Ok(found);
        }
        let damage = self.gain(actual, ideal);
        let misses_target =
            self.case.scenario.stop.residual.is_some() && self.course(ideal) == Course::Holds;
        // Between a divergence and a run that makes no headway, the network is not the difference.
        let ideal_works = self.gauge.makes_headway(&ideal.runs);
        let own = self.own_causes(actual)?;
        found.variations = own.iter().map(|cause| cause.without.clone()).collect();
        if misses_target || (damage >= NOTICEABLE && ideal_works) {
            self.network_causes(actual, ideal, &mut found)?;
            let (greater, lesser): (Vec<_>, Vec<_>) = own.into_iter().partition(|cause| {
                cause.gain >= (2.0 * damage).max(1.0) && self.course(ideal) != Course::Holds
            });
            found.ranked.splice(..0, greater.into_iter().take(1));
            // The algorithm's own settings count if they undo the damage, and the ideal network tolerates them.
            let undoing = lesser.into_iter().filter(|cause| {
                cause.gain >= (0.9 * damage).max(1.0) && self.course(actual) == Course::Diverges
            });
            for cause in undoing.take(1) {
                found.remarks.push(format!(
                    "The ideal network tolerates this `{}`, and this one does not.",
                    cause.key
                ));
                found.ranked.push(cause);
            }
            return Ok(found);
        }

        found.ranked = self.ideal_causes()?;
        found.harmless = self.faults.iter().map(|fault| fault.key()).collect();
        if found.ranked.first().is_some_and(|cause| self.course(&cause.without) >= Course::Stalls) {
            found.remarks.push("With that changed it still stalls, so this may be only a part of the cause: no ablation changes the method's rule, or tries every kind of graph.".into());
        }
        // One cause may hide another: with it fixed, the network may matter after all.
        let Some(fixed) = found
            .ranked
            .first()
            .map(|cause| cause.without.clone())
            .filter(|_| !self.faults.is_empty())
        else {
            return Ok(found);
        };
        let faulty =
            self.ablations([(fixed.name.clone(), fixed.variant.restoring(&self.faults))])?;
        if let Some(faulty) = faulty.first().filter(|faulty| {
            self.gain(faulty, &fixed) >= 2.0 && self.course(faulty) > Course::TooSlow
        }) {
            found.remarks.push(format!(
                "Even {} it {}, so the faults count too; their ablations have that change.",
                fixed.name,
                self.outcome(faulty)
            ));
            self.network_causes(faulty, &fixed, &mut found)?;
        }
        Ok(found)
    }
}
