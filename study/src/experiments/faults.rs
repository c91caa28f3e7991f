//! The faults of a scenario, and taking them out one by one. Each has its own random streams, so
//! taking one out moves no other's draws.

use dinosim_core::spec::{Compressor, Detection, Distribution, Latency, Timing};
use dinosim_core::time::Time;

use crate::scenario::Scenario;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fault {
    Detection,
    Loss,
    Latency,
    Bandwidth,
    Uplink,
    Downlink,
    Noise,
    Link(usize),
    Failure(usize),
    Slowdown,
    Period,
    Compute,
    GradientTime,
    Blocking,
    Timeout,
    Participation,
    // The algorithm's own.
    Compressor,
    Batch,
    GradientNoise,
    Clip,
}

impl Fault {
    /// Those of the network and the timing.
    pub fn of_network(scenario: &Scenario) -> Vec<Self> {
        let Scenario { network, timing, .. } = scenario;
        let present = [
            (Self::Detection, network.is_dynamic() && network.detection.delay() > Time::ZERO),
            (Self::Loss, network.loss.is_some_and(|loss| loss.rate() > 0.0)),
            (Self::Latency, network.latency != Latency::default()),
            (Self::Bandwidth, network.bandwidth.is_some()),
            (Self::Uplink, network.uplink.is_some()),
            (Self::Downlink, network.downlink.is_some()),
            (Self::Noise, network.noise.is_some_and(|noise| noise.std > 0.0)),
            (Self::Slowdown, timing.slowdown.iter().any(|slow| slow.factor != 1.0)),
            // Under a barrier a period only slows the agents, so a short one is no fault.
            (
                Self::Period,
                timing.period != Distribution::ONE
                    && !(timing.has_barrier() && timing.period.most() < 1.0),
            ),
            (Self::GradientTime, timing.charges_gradients()),
            (Self::Timeout, timing.timeout.is_some()),
            (Self::Compute, timing.compute != Distribution::ZERO),
            (Self::Blocking, timing.blocking),
            (Self::Participation, network.participation.is_some()),
        ];
        let mut faults: Vec<Self> =
            present.into_iter().filter_map(|(fault, there)| there.then_some(fault)).collect();
        faults.extend((0..network.links.len()).map(Self::Link));
        faults.extend((0..network.failures.len()).map(Self::Failure));
        faults.sort();
        faults
    }

    /// What one algorithm does to its own messages and gradients.
    pub fn of_algorithm(scenario: &Scenario, algorithm: usize) -> Vec<Self> {
        let spec = &scenario.algorithm[algorithm];
        let present = [
            (Self::Compressor, spec.compressor != Compressor::default()),
            (Self::Batch, spec.batch.is_some()),
            (Self::GradientNoise, spec.gradient_noise.is_some_and(|noise| noise.std > 0.0)),
            (Self::Clip, spec.clip.is_some()),
        ];
        present.into_iter().filter_map(|(fault, there)| there.then_some(fault)).collect()
    }

    pub fn key(self) -> String {
        let fixed = match self {
            Self::Link(index) => return format!("network.links[{index}]"),
            Self::Failure(index) => return format!("network.failures[{index}]"),
            Self::Detection => "network.detection",
            Self::Loss => "network.loss",
            Self::Latency => "network.latency",
            Self::Bandwidth => "network.bandwidth",
            Self::Uplink => "network.uplink",
            Self::Downlink => "network.downlink",
            Self::GradientTime => "timing.gradient_time",
            Self::Timeout => "timing.timeout",
            Self::Noise => "network.noise",
            Self::Slowdown => "timing.slowdown",
            Self::Period => "timing.period",
            Self::Compute => "timing.compute",
            Self::Blocking => "timing.blocking",
            Self::Participation => "timing.participation",
            Self::Compressor => "compressor",
            Self::Batch => "batch",
            Self::GradientNoise => "gradient_noise",
            Self::Clip => "clip",
        };
        fixed.into()
    }
}

/// A `batch` of this size is all of an agent's samples, also for a method that must have one.
pub const WHOLE_BATCH: usize = 1_000_000_000;

/// Takes the faults out of a checked scenario. `keeps_batch` is for a method that needs the key.
pub fn remove(scenario: &mut Scenario, algorithm: usize, faults: &[Fault], keeps_batch: bool) {
    let Scenario { network, timing, .. } = scenario;
    let spec = &mut scenario.algorithm[algorithm];
    for fault in faults {
        match fault {
            Fault::Detection => network.detection = Detection::default(),
            Fault::Loss => network.loss = None,
            Fault::Latency => network.latency = Latency::default(),
            Fault::Bandwidth => network.bandwidth = None,
            Fault::Uplink => network.uplink = None,
            Fault::Downlink => network.downlink = None,
            Fault::GradientTime => timing.gradient_time = None,
            Fault::Timeout => timing.timeout = None,
            Fault::Noise => network.noise = None,
            Fault::Slowdown => timing.slowdown.clear(),
            Fault::Period => timing.period = Timing::default().period,
            Fault::Compute => timing.compute = Timing::default().compute,
            Fault::Blocking => timing.blocking = false,
            Fault::Participation => {
                timing.participation = None;
                network.participation = None;
            }
            Fault::Compressor => spec.compressor = Compressor::default(),
            Fault::Batch => spec.batch = keeps_batch.then_some(WHOLE_BATCH),
            Fault::GradientNoise => spec.gradient_noise = None,
            Fault::Clip => spec.clip = None,
            Fault::Link(_) | Fault::Failure(_) => {}
        }
    }
    network.retain_failures(|index| !faults.contains(&Fault::Failure(index)));
    let links = std::mem::take(&mut network.links).into_iter().enumerate();
    network.links = links
        .filter(|(index, _)| !faults.contains(&Fault::Link(*index)))
        .map(|(_, link)| link)
        .collect();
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

    use super::*;
    use crate::runner::Trials;
    use crate::scenario::{Registry, Source, Study};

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
    fn draws(without: &[Fault]) -> BTreeMap<(Fault, [usize; 2]), Vec<u64>> {
        let study =
            Study::load(Source::new("s".into(), SCENARIO), &[], &Registry::with(&[]).unwrap())
                .unwrap();
        let mut case = study.cases[0].clone();
        remove(&mut case.scenario, 0, without, false);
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
                TraceEvent::Update { agent, .. } => note(Fault::Period, [agent; 2], time),
                TraceEvent::Link { from, to, .. } => note(Fault::Failure(0), [from, to], time),
                TraceEvent::Send { from, to, message, .. } => match fates[&message] {
                    (_, true) => note(Fault::Loss, [from, to], 1),
                    (end, _) if end > time => {
                        note(Fault::Loss, [from, to], 0);
                        note(Fault::Latency, [from, to], end - time);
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
        use Fault::{Compressor, Detection, Failure, Latency, Loss, Noise, Period};
        let all = draws(&[]);
        for (removed, kept) in [
            (Loss, &[Latency, Period, Failure(0)][..]),
            (Latency, &[Period, Failure(0)]),
            (Period, &[Loss, Latency, Failure(0)]),
            (Failure(0), &[Loss, Latency, Period]),
            (Failure(1), &[Loss, Latency, Period]),
            (Detection, &[Loss, Latency, Period, Failure(0)]),
            (Noise, &[Loss, Latency, Period, Failure(0)]),
            (Compressor, &[Loss, Latency, Period, Failure(0)]),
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
        let [first, second] = [Failure(1), Failure(0)].map(|removed| draws(&[removed]));
        for (key, changes) in all.iter().filter(|(key, _)| key.0 == Failure(0)) {
            assert!(
                changes.iter().all(|time| first[key].contains(time) || second[key].contains(time))
            );
        }
    }
}
