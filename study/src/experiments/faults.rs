//! The faults of a scenario, and taking them out one by one. Each has its own random streams, so
//! taking one out moves no other's draws.

use dinosim_core::spec::{AlgorithmSpec, Timing};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::scenario::Scenario;

/// A `batch` of this size is all of an agent's samples, also for a method that must have one.
pub const WHOLE_BATCH: usize = 1_000_000_000;

/// The keys that say how a method meets the faults, and are none themselves. Any other key is a fault
/// wherever it differs from the ideal, so a new one needs no line here.
const NO_FAULTS: [&str; 4] = ["queue", "resend", "kind", "scope"];

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Part {
    Network,
    Timing,
    /// What an algorithm does to its own messages and gradients.
    Algorithm,
    /// That the optimum moves.
    Objective,
}

const PARTS: [Part; 4] = [Part::Network, Part::Timing, Part::Algorithm, Part::Objective];

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Fault {
    pub part: Part,
    /// Its key within that table.
    pub name: String,
    /// Its place among the network's `failures` or `links`.
    entry: Option<usize>,
}

/// A table's keys as they are, and as they would be without any fault.
fn actual_and_ideal(scenario: &Scenario, algorithm: usize, part: Part) -> [Value; 2] {
    match part {
        Part::Network => [json!(scenario.network), json!(scenario.network.faultless())],
        Part::Timing => {
            let timing = &scenario.timing;
            // A short period gives more rounds than the ideal has, which does no harm.
            let is_regular = timing.has_barrier() || timing.period.constant().is_some();
            let is_short = is_regular && timing.period.most() < 1.0;
            let period = if is_short { timing.period } else { Timing::default().period };
            [json!(timing), json!(Timing { period, ..Timing::default() })]
        }
        // Whether it moves shows only once it is built.
        Part::Objective => [Value::Null, Value::Null],
        Part::Algorithm => {
            let spec = &scenario.algorithm[algorithm];
            let AlgorithmSpec { name, label, plugin, step, init, weights, .. } = spec;
            let kept = json!({"name": name, "label": label, "plugin": plugin, "step": step, "init": init, "weights": weights});
            let ideal: AlgorithmSpec =
                serde_json::from_value(kept).expect("the other keys have defaults");
            [json!(AlgorithmSpec { parameters: Default::default(), ..spec.clone() }), json!(ideal)]
        }
    }
}

impl Fault {
    /// Those of the network and the timing, and then one algorithm's own.
    pub fn all(scenario: &Scenario, algorithm: usize) -> Vec<Self> {
        let mut faults = Vec::new();
        for part in PARTS {
            let [actual, ideal] = actual_and_ideal(scenario, algorithm, part);
            for (name, value) in actual.as_object().into_iter().flatten() {
                let fault = |entry| Self { part, name: name.clone(), entry };
                match (name.as_str(), value) {
                    _ if *value == ideal[name] || NO_FAULTS.contains(&name.as_str()) => {}
                    ("failures" | "links", Value::Array(entries)) => {
                        faults.extend((0..entries.len()).map(Some).map(fault))
                    }
                    _ => faults.push(fault(None)),
                }
            }
        }
        faults
    }

    /// For a scenario whose objective moves.
    pub fn of_motion(scenario: &Scenario) -> Self {
        let name = if scenario.objective.contains_key("plugin") { "advance" } else { "drift" };
        Self { part: Part::Objective, name: name.into(), entry: None }
    }

    /// Whether the ideal network is without it.
    pub fn is_of_network(&self) -> bool {
        matches!(self.part, Part::Network | Part::Timing)
    }

    /// Whether it is the defence against `other`: the aggregate, against attackers.
    pub fn defends_against(&self, other: &Self, scenario: &Scenario) -> bool {
        let failure = other.entry.filter(|_| other.name == "failures");
        let is_attack = |entry: usize| scenario.network.failures[entry].attackers().is_some();
        self.name == "aggregate" && failure.is_some_and(is_attack)
    }

    pub fn key(&self) -> String {
        let table = ["network.", "timing.", "", "objective."][self.part as usize];
        let place = self.entry.map_or(String::new(), |entry| format!("[{entry}]"));
        format!("{table}{}{place}", self.name)
    }
}

/// `table` with these keys as in the `ideal`.
fn reset<T: Serialize + DeserializeOwned>(table: &T, ideal: &Value, keys: &[&str]) -> T {
    let mut table = json!(table);
    keys.iter().for_each(|&key| table[key] = ideal[key].clone());
    serde_json::from_value(table).expect("a table's own keys can be read again")
}

/// Takes the faults out of a scenario whose files are yet to be read. `keeps_batch` is for a method
/// that needs the key.
pub fn remove(scenario: &mut Scenario, algorithm: usize, faults: &[Fault], keeps_batch: bool) {
    if faults.is_empty() {
        return;
    }
    for part in PARTS {
        let whole = faults.iter().filter(|fault| fault.part == part && fault.entry.is_none());
        let keys: Vec<&str> = whole.map(|fault| fault.name.as_str()).collect();
        let [_, ideal] = actual_and_ideal(scenario, algorithm, part);
        match part {
            Part::Network => scenario.network = reset(&scenario.network, &ideal, &keys),
            Part::Timing => scenario.timing = reset(&scenario.timing, &ideal, &keys),
            Part::Objective => scenario.holds_still = !keys.is_empty(),
            Part::Algorithm => {
                let spec = &mut scenario.algorithm[algorithm];
                let parameters = std::mem::take(&mut spec.parameters);
                *spec = AlgorithmSpec { parameters, ..reset(spec, &ideal, &keys) };
                if keeps_batch && keys.contains(&"batch") {
                    spec.batch = Some(WHOLE_BATCH);
                }
            }
        }
    }
    let Scenario { network, timing, .. } = scenario;
    let stays = |list: &str, index| {
        !faults.iter().any(|fault| fault.name == list && fault.entry == Some(index))
    };
    network.retain_failures(|index| stays("failures", index));
    let links = std::mem::take(&mut network.links).into_iter().enumerate();
    network.links = links.filter(|link| stays("links", link.0)).map(|link| link.1).collect();
    if timing.takes_no_time(network) {
        timing.period = Timing::default().period;
    }
    if !network.limits_bits() {
        network.queue = network.faultless().queue;
        network.links.iter_mut().for_each(|link| link.queue = None);
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use dinosim_core::engine::{Cause, TraceEvent};
    use dinosim_core::time::Time;

    use super::*;
    use crate::runner::Trials;
    use crate::scenario::{Registry, Source, Study};

    const LOSS: &str = "network.loss";
    const LATENCY: &str = "network.latency";
    const PERIOD: &str = "timing.period";
    const FIRST_FLAP: &str = "network.failures[0]";
    const SECOND_FLAP: &str = "network.failures[1]";
    const SCENARIO: &str = "rounds = 200
objective = { name = 'linear-regression', samples = 3, dim = 4 }
timing = { kind = 'async', period = { kind = 'exponential', mean = 1 } }
algorithm = [{ name = 'sparse-tracking', step = 0.01, compressor = { kind = 'rand-k', keep = 1 } }]
[network]
agents = 6
detection = 1
loss = { kind = 'bernoulli', p = 0.3 }
latency = { kind = 'uniform', min = 0.1, max = 2 }
noise = { std = 0.1 }
failures = [{ kind = 'flap', mean_up = 9, mean_down = 1 }, { kind = 'flap', mean_up = 4, mean_down = 2 }]";

    /// For each fault, and each link or agent, what was drawn in order.
    fn draws(without: &[&str]) -> BTreeMap<(&'static str, [usize; 2]), Vec<u64>> {
        let study =
            Study::load(Source::new("s".into(), SCENARIO), &[], &Registry::with(&[]).unwrap())
                .unwrap();
        let mut faults = Fault::all(&study.cases[0].scenario, 0);
        faults.retain(|fault| without.contains(&fault.key().as_str()));
        assert_eq!(faults.len(), without.len());
        let case = study.varied(0, 0, &[], |scenario| remove(scenario, 0, &faults, false)).unwrap();
        let trial = Trials::default().get(&study, &case, 0, None).unwrap();
        let mut trace = Vec::new();
        let settings = trial.settings(&study, &case, 0).unwrap();
        trial
            .simulate(
                &case,
                &settings,
                200,
                false,
                &(),
                Some(&mut |time, event| trace.push((time.0, event))),
            )
            .unwrap();
        // When each message arrived, or would have; and whether the loss model took it.
        let fate = |&(time, event): &(u64, TraceEvent)| match event {
            TraceEvent::Deliver { message, .. } => Some((message, (time, false))),
            TraceEvent::Lose { message, cause, .. } => {
                Some((message, (time, cause == Cause::Loss)))
            }
            _ => None,
        };
        let fates: BTreeMap<u64, (u64, bool)> = trace.iter().filter_map(fate).collect();
        let mut draws: BTreeMap<_, Vec<u64>> = BTreeMap::new();
        let mut note = |fault, place, value| draws.entry((fault, place)).or_default().push(value);
        for (time, event) in trace.into_iter().filter(|(time, _)| *time < Time::of_round(190).0) {
            match event {
                TraceEvent::Update { agent, .. } => note(PERIOD, [agent; 2], time),
                TraceEvent::Link { from, to, .. } => note(FIRST_FLAP, [from, to], time),
                TraceEvent::Send { from, to, message, .. } => match fates[&message] {
                    (_, true) => note(LOSS, [from, to], 1),
                    (end, _) if end > time => {
                        note(LOSS, [from, to], 0);
                        note(LATENCY, [from, to], end - time);
                    }
                    _ => {}
                },
                _ => {}
            }
        }
        draws
    }

    #[test]
    fn taking_out_one_fault_moves_no_other_s_draws() {
        let all = draws(&[]);
        for (removed, kept) in [
            (LOSS, &[LATENCY, PERIOD, FIRST_FLAP][..]),
            (LATENCY, &[PERIOD, FIRST_FLAP]),
            (PERIOD, &[LOSS, LATENCY, FIRST_FLAP]),
            (FIRST_FLAP, &[LOSS, LATENCY, PERIOD]),
            (SECOND_FLAP, &[LOSS, LATENCY, PERIOD]),
            ("network.detection", &[LOSS, LATENCY, PERIOD, FIRST_FLAP]),
            ("network.noise", &[LOSS, LATENCY, PERIOD, FIRST_FLAP]),
            ("compressor", &[LOSS, LATENCY, PERIOD, FIRST_FLAP]),
        ] {
            for (key, values) in draws(&[removed]).iter().filter(|(key, _)| kept.contains(&key.0)) {
                assert!(
                    values.len() > 10
                        && values.iter().zip(&all[key]).all(|(ablation, own)| ablation == own),
                    "without {removed:?}: {key:?}"
                );
            }
        }
        // A link is down when either flap holds it down, so each change is one of theirs.
        let [first, second] = [SECOND_FLAP, FIRST_FLAP].map(|removed| draws(&[removed]));
        for (key, changes) in all.iter().filter(|(key, _)| key.0 == FIRST_FLAP) {
            assert!(
                changes.iter().all(|time| first[key].contains(time) || second[key].contains(time))
            );
        }
    }
}
