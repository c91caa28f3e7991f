//! The `[network]` table.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::attack::Attackers;
use super::capacity::Capacity;
use super::distribution::Distribution;
use super::failure::Failure;
use super::invalid::{Checked, Invalid, MAX_TIME, known_agent, under, within};
use super::latency::Latency;
use super::loss::Loss;
use super::resend::Resend;
use super::topology::Topology;
use super::weights::WeightsSpec;
use crate::time::Time;

/// The agents and the links between them.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NetworkSpec {
    /// The number of agents, n. They count from 0.
    pub agents: usize,
    /// Which links exist.
    #[serde(default)]
    pub topology: Topology,
    /// Silent loss: the sender is not told.
    pub loss: Option<Loss>,
    /// The time that a message takes, drawn for each message and link, so messages may overtake; or a matrix of measured delays.
    #[serde(default)]
    pub latency: Latency,
    /// The bits that a link carries in one time unit. By default there is no limit.
    pub bandwidth: Option<f64>,
    /// The bits that an agent can send in one time unit over all its links, which share them max-min fairly: a number, or one for each agent.
    pub uplink: Option<Capacity>,
    /// The same for the bits that it can receive.
    pub downlink: Option<Capacity>,
    /// With `bandwidth`, `uplink` or `downlink`, the messages that may wait for a link. One more is dropped silently.
    #[serde(default = "default_queue")]
    pub queue: usize,
    /// Sends each message again until it is acknowledged.
    pub resend: Option<Resend>,
    /// The time until an agent learns that a link went down or came up, or `"never"`.
    #[serde(default)]
    pub detection: Detection,
    /// What takes links and agents down, or makes agents lie.
    #[serde(default)]
    pub failures: Vec<Failure>,
    /// Links that differ from the rest.
    #[serde(default)]
    pub links: Vec<LinkOverride>,
    /// Gaussian noise on each value that is received.
    pub noise: Option<Noise>,
    /// The mixing matrix, for every algorithm that has none of its own. By default `metropolis`.
    pub weights: Option<WeightsSpec>,
    /// The `participation` of `[timing]`, if it is below 1.
    #[serde(skip)]
    pub participation: Option<f64>,
    /// The keys of the failures' streams, once one has been taken out of the list.
    #[serde(skip)]
    pub failure_keys: Option<Vec<u64>>,
}

/// Independent normal draws with mean 0.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Noise {
    /// The standard deviation of each.
    pub std: f64,
}

impl Noise {
    pub fn check(self) -> Checked {
        within("std", self.std, 0.0, f64::MAX)
    }
}

fn default_queue() -> usize {
    4
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Never {
    Never,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected a time, or \"never\"")]
pub enum Detection {
    After(f64),
    Never(Never),
}

impl Default for Detection {
    fn default() -> Self {
        Self::After(0.0)
    }
}

impl Detection {
    pub fn delay(self) -> Time {
        match self {
            Self::After(delay) => Time::from_units(delay),
            Self::Never(_) => Time::NEVER,
        }
    }
}

/// Other values for some links. A later entry wins over an earlier one.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct LinkOverride {
    /// The sender. By default every one.
    pub from: Option<usize>,
    /// The receiver. By default every one.
    pub to: Option<usize>,
    /// Replaces the network's `loss`.
    pub loss: Option<Loss>,
    /// Replaces the network's `latency`.
    pub latency: Option<Distribution>,
    /// Replaces the network's `bandwidth`.
    pub bandwidth: Option<f64>,
    /// Replaces the network's `queue`.
    pub queue: Option<usize>,
}

impl LinkOverride {
    fn check(&self, agents: usize) -> Checked {
        self.from.map_or(Ok(()), |agent| known_agent("from", agent, agents))?;
        self.to.map_or(Ok(()), |agent| known_agent("to", agent, agents))?;
        under("loss", self.loss.map_or(Ok(()), Loss::check))?;
        under("latency", self.latency.map_or(Ok(()), Distribution::check))?;
        self.bandwidth
            .map_or(Ok(()), |bandwidth| within("bandwidth", bandwidth, f64::MIN_POSITIVE, f64::MAX))
    }
}

impl NetworkSpec {
    pub fn check(&self) -> Checked {
        within("agents", self.agents as f64, 1.0, f64::MAX)?;
        under("topology", self.topology.check(self.agents))?;
        under("noise", self.noise.map_or(Ok(()), Noise::check))?;
        under("weights", self.weights.iter().try_for_each(|own| own.check_on(&self.topology)))?;
        under("latency", self.latency.check())?;
        self.everywhere().check(self.agents)?;
        if let Detection::After(delay) = self.detection {
            within("detection", delay, 0.0, MAX_TIME)?;
        }
        under("resend", self.resend.map_or(Ok(()), Resend::check))?;
        for (key, capacity) in [("uplink", &self.uplink), ("downlink", &self.downlink)] {
            capacity.iter().try_for_each(|capacity| capacity.check(key, self.agents))?;
        }
        if !self.limits_bits()
            && self.any_link(|link| link.queue.is_some_and(|queue| queue != default_queue()))
        {
            return Err(Invalid::new(
                "queue",
                "no link has a bandwidth, so `queue` would be ignored",
                "set `bandwidth`, or remove it",
            ));
        }
        let mut earlier = Vec::new();
        for (index, failure) in self.failures.iter().enumerate() {
            let key = format!("failures.{index}");
            under(&key, failure.check(self.agents, self.topology.redraw_every()))?;
            if let Some(attackers) = failure.attackers() {
                under(&key, attackers.check(&earlier, self.agents))?;
                earlier.push(attackers);
            }
        }
        for (index, link) in self.links.iter().enumerate() {
            if link.from.is_none() && link.to.is_none() {
                return Err(Invalid::new(
                    format!("links.{index}"),
                    "this names no link",
                    "give `from`, `to` or both",
                ));
            }
            under(format_args!("links.{index}"), link.check(self.agents))?;
        }
        Ok(())
    }

    fn everywhere(&self) -> LinkOverride {
        let Self { loss, bandwidth, queue, .. } = *self;
        LinkOverride {
            from: None,
            to: None,
            loss,
            latency: Some(self.latency.envelope()),
            bandwidth,
            queue: Some(queue),
        }
    }

    /// Whether the network's own values, or those of any single link, pass `test`.
    pub fn any_link(&self, test: impl Fn(&LinkOverride) -> bool) -> bool {
        test(&self.everywhere()) || self.links.iter().any(test)
    }

    /// Whether the graph can change.
    pub fn is_dynamic(&self) -> bool {
        self.links_fail() || self.topology.changes() || self.participation.is_some()
    }

    /// Whether any failure takes links down. Attackers take none.
    pub fn links_fail(&self) -> bool {
        self.failures.iter().any(|failure| failure.attackers().is_none())
    }

    pub fn attacker_count(&self) -> usize {
        self.failures.iter().filter_map(Failure::attackers).map(Attackers::count).sum()
    }

    /// Whether a message can take longer than `time`.
    pub fn may_take_longer_than(&self, time: f64) -> bool {
        let is_retried = self.loses_messages() || self.is_dynamic();
        let span = self.resend.filter(|_| is_retried).map_or(0.0, Resend::span);
        self.limits_bits()
            || self.any_link(|link| link.latency.is_some_and(|law| span + law.most() > time))
    }

    /// Whether any link has a law of loss that loses something.
    pub fn loses_messages(&self) -> bool {
        self.any_link(|link| link.loss.is_some_and(|loss| loss.rate() > 0.0))
    }

    /// Whether any message takes time to leave its sender.
    pub fn limits_bits(&self) -> bool {
        self.shares_bandwidth() || self.any_link(|link| link.bandwidth.is_some())
    }

    pub fn shares_bandwidth(&self) -> bool {
        self.uplink.is_some() || self.downlink.is_some()
    }

    pub fn resends_without_limit(&self) -> bool {
        self.resend.is_some_and(|resend| resend.tries.is_none())
    }

    /// The key of a failure's streams: its place among its own kind, so that another kind moves nothing.
    pub fn failure_key(&self, index: usize) -> u64 {
        let failure = &self.failures[index];
        let earlier = self.failures[..index]
            .iter()
            .filter(|other| std::mem::discriminant(*other) == std::mem::discriminant(failure));
        let by_place =
            2 * earlier.count() as u64 + u64::from(matches!(failure, Failure::Flap { .. }));
        self.failure_keys.as_ref().and_then(|keys| keys.get(index).copied()).unwrap_or(by_place)
    }

    /// Keeps the failures at these places, each with the draws that it had.
    pub fn retain_failures(&mut self, keep: impl Fn(usize) -> bool) {
        let kept: Vec<usize> = (0..self.failures.len()).filter(|&index| keep(index)).collect();
        self.failure_keys = Some(kept.iter().map(|&index| self.failure_key(index)).collect());
        self.failures = kept.iter().map(|&index| self.failures[index].clone()).collect();
    }

    /// The same topology and weights, with links that neither fail, lose nor delay.
    pub fn faultless(&self) -> Self {
        Self {
            agents: self.agents,
            topology: self.topology.clone(),
            weights: self.weights.clone(),
            ..Self::alone()
        }
    }

    /// One agent with no links.
    pub(crate) fn alone() -> Self {
        Self {
            agents: 1,
            topology: Topology::default(),
            loss: None,
            latency: Latency::default(),
            bandwidth: None,
            uplink: None,
            downlink: None,
            queue: default_queue(),
            resend: None,
            detection: Detection::default(),
            failures: Vec::new(),
            links: Vec::new(),
            noise: None,
            weights: None,
            participation: None,
            failure_keys: None,
        }
    }
}
