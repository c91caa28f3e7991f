//! How long a round lasts in the long run, where that has a closed form.

use super::workload::Workload;
use crate::link::{LinkSettings, Settings};
use crate::network::{Graph, Network};
use crate::spec::{Acks, Distribution, Loss, Timing};

/// Karp's method keeps a number for each pair of agents.
const MAX_AGENTS: usize = 2000;
const MAX_WORK: usize = 200_000_000;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct RoundTime {
    pub mean: f64,
    /// Which closed form it is.
    pub reason: &'static str,
}

struct Model<'a> {
    network: &'a Network,
    timing: &'a Timing,
    links: Settings,
    bits: f64,
    /// By agent, the mean times of its period and of its computing.
    periods: Vec<f64>,
    computes: Vec<f64>,
}

/// `None` in lock-step, and where there is no closed form. That needs a `workload` if bits or
/// gradients take time.
pub fn round_time(
    network: &Network,
    timing: &Timing,
    workload: Option<&Workload>,
) -> Option<RoundTime> {
    let spec = &network.spec;
    let waits_for_bits = spec.limits_bits() && (timing.has_barrier() || timing.blocking);
    if timing.is_lockstep()
        || (workload.is_none() && (waits_for_bits || timing.charges_gradients()))
    {
        return None;
    }
    let slowdowns = timing.slowdowns(spec.agents);
    let compute = |(agent, slowdown): (usize, &f64)| {
        let gradients = workload.map_or(0.0, |workload| workload.gradients[agent]);
        slowdown * (timing.compute.mean() + gradients * timing.gradient_time.unwrap_or(0.0))
    };
    let model = Model {
        network,
        timing,
        links: Settings::new(network),
        bits: workload.map_or(0.0, |workload| workload.bits),
        periods: slowdowns.iter().map(|slowdown| slowdown * timing.period.mean()).collect(),
        computes: slowdowns.iter().enumerate().map(compute).collect(),
    };
    match timing.has_barrier() {
        _ if timing.blocking && waits_for_bits => None,
        false => Some(model.on_own_clocks()),
        true if timing.timeout.is_some() || spec.is_dynamic() => None,
        true if timing.waits_for_all() => model.of_slowest().or_else(|| model.of_last_try()),
        true => model.around_circuits(),
    }
}

fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, f64::max)
}

/// The one value that all of these have.
fn common(values: &[f64]) -> Option<f64> {
    let first = *values.first()?;
    values.iter().all(|&value| value == first).then_some(first)
}

impl Model<'_> {
    fn graph(&self) -> &Graph {
        &self.network.graph
    }

    /// Each agent's round, if it never waits.
    fn own_rounds(&self) -> impl Iterator<Item = f64> {
        self.periods.iter().zip(&self.computes).map(|(period, compute)| period + compute)
    }

    fn on_own_clocks(&self) -> RoundTime {
        let rate: f64 = self.own_rounds().map(f64::recip).sum();
        RoundTime {
            mean: self.periods.len() as f64 / rate,
            reason: "from the mean rate of the clocks",
        }
    }

    fn has_constant_clocks(&self) -> bool {
        self.timing.period.constant().and(self.timing.compute.constant()).is_some()
    }

    /// The time that a message takes to leave, if no other transfer or further copy can slow it.
    fn transfer(&self, link: usize) -> Option<f64> {
        let spec = &self.network.spec;
        let graph = self.graph();
        let (from, to) = graph.ends(link);
        let own = self.links.of(link);
        let is_alone = (spec.uplink.is_none() || graph.out_links(from).len() == 1)
            && (spec.downlink.is_none() || graph.in_slots(to).len() == 1);
        let sends_once = spec.resend.is_none_or(|resend| {
            resend.acks == Acks::Free
                && resend.after >= own.latency.most()
                && !spec.loses_messages()
        });
        let limits = [
            own.bandwidth,
            spec.uplink.as_ref().map(|uplink| uplink.of(from)),
            spec.downlink.as_ref().map(|downlink| downlink.of(to)),
        ];
        let rate = limits.into_iter().flatten().fold(f64::INFINITY, f64::min);
        (is_alone && (sends_once || !spec.limits_bits())).then_some(self.bits / rate)
    }

    /// By link, the time from a send to the arrival of its first copy, if that is constant.
    fn delays(&self) -> Option<Vec<f64>> {
        let delay = |link| Some(self.transfer(link)? + self.links.of(link).latency.constant()?);
        (0..self.graph().links()).map(delay).collect()
    }

    fn around_circuits(&self) -> Option<RoundTime> {
        let graph = self.graph();
        let agents = graph.agents();
        let is_small = agents <= MAX_AGENTS && agents * graph.links() <= MAX_WORK;
        let is_exact = self.has_constant_clocks() && !self.network.spec.loses_messages();
        let delays = self.delays().filter(|_| is_small && is_exact && self.network.connected)?;
        let step = |(link, delay): (usize, &f64)| {
            let (from, to) = graph.ends(link);
            (from, to, delay + self.computes[to])
        };
        let loops = self.own_rounds().enumerate().map(|(agent, round)| (agent, agent, round));
        let steps: Vec<_> = delays.iter().enumerate().map(step).chain(loops).collect();
        // A link sends one message at a time.
        let slowest_link = largest((0..graph.links()).filter_map(|link| self.transfer(link)));
        Some(RoundTime {
            mean: largest_circuit_mean(agents, &steps).max(slowest_link),
            reason: "the largest mean of delay and compute around any circuit",
        })
    }

    /// Under `scope = "all"` without loss.
    fn of_slowest(&self) -> Option<RoundTime> {
        let graph = self.graph();
        let delays = self.delays().filter(|_| !self.network.spec.loses_messages())?;
        // From each agent's send until it and all its receivers are ready.
        let tail = |agent: usize| {
            largest(graph.out_links(agent).map(|link| delays[link])).max(self.periods[agent])
        };
        let tails: Vec<f64> = (0..graph.agents()).map(tail).collect();
        if self.has_constant_clocks() {
            let mean = largest(tails.iter().zip(&self.computes).map(|(tail, own)| tail + own));
            return Some(RoundTime { mean, reason: "the time of the slowest agent and link" });
        }
        let timing = self.timing;
        let slowdown = common(&timing.slowdowns(graph.agents()))?;
        let (mean, rest) = match (timing.period, timing.compute) {
            (period, Distribution::Exponential { mean }) if period.constant().is_some() => {
                (slowdown * mean, common(&tails)?)
            }
            (Distribution::Exponential { mean }, compute) if compute.constant().is_some() => {
                (largest(delays.into_iter()) == 0.0)
                    .then_some((slowdown * mean, mean * slowdown))?
            }
            _ => return None,
        };
        let harmonic: f64 = (1..=graph.agents()).map(|count| 1.0 / count as f64).sum();
        Some(RoundTime {
            mean: common(&self.computes)? + rest + mean * (harmonic - 1.0),
            reason: "the mean of the longest of the agents' exponential times",
        })
    }

    /// Under `scope = "all"` with loss and unlimited resending.
    fn of_last_try(&self) -> Option<RoundTime> {
        let spec = &self.network.spec;
        let after = spec.resend.filter(|_| spec.resends_without_limit())?.after;
        let delay = common(&self.delays().filter(|_| self.has_constant_clocks())?)?;
        let loss = |settings: &LinkSettings| match settings.loss {
            Some(Loss::Bernoulli { p }) => Some(p).filter(|&p| p <= 0.9999),
            Some(Loss::GilbertElliott { .. }) => None,
            None => Some(0.0),
        };
        let links = 0..self.graph().links();
        let losses: Option<Vec<f64>> = links.map(|link| loss(self.links.of(link))).collect();
        let losses = losses?;
        let p = common(&losses)?;
        let all_within = |tries: i32| (1.0 - p.powi(tries)).powf(losses.len() as f64);
        let period = largest(self.periods.iter().copied());
        let mut mean = common(&self.computes)?;
        for tries in (1..).take_while(|&tries| all_within(tries - 1) < 1.0 - 1e-13) {
            let wait = period.max(delay + f64::from(tries - 1) * after);
            mean += (all_within(tries) - all_within(tries - 1)) * wait;
        }
        Some(RoundTime { mean, reason: "from the tries that the unluckiest link needs" })
    }
}

/// Karp's maximum cycle mean, of steps (from, to, length) that reach every agent.
fn largest_circuit_mean(agents: usize, steps: &[(usize, usize, f64)]) -> f64 {
    // The longest walk of k steps that ends at each agent.
    let mut walks = vec![vec![0.0; agents]];
    for k in 0..agents {
        let mut next = vec![f64::NEG_INFINITY; agents];
        for &(from, to, length) in steps {
            next[to] = next[to].max(walks[k][from] + length);
        }
        walks.push(next);
    }
    let at = |agent: usize| {
        let mean = |k: usize| (walks[agents][agent] - walks[k][agent]) / (agents - k) as f64;
        (0..agents).map(mean).fold(f64::INFINITY, f64::min)
    };
    largest((0..agents).map(at))
}
