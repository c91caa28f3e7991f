//! The `[timing]` table.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::distribution::Distribution;
use super::invalid::{Checked, Invalid, MAX_TIME, MIN_INTERVAL, known_agent, under, within};
use super::network::NetworkSpec;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum TimingKind {
    #[default]
    #[serde(alias = "lock-step")]
    Lockstep,
    Async,
    Barrier,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Scope {
    #[serde(alias = "neighbors")]
    Neighbours,
    All,
}

/// When agents act. A round is: send, wait one `period`, update, spend the `compute` time.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Timing {
    /// `lockstep`: every round lasts 1. `async`: each agent has its own clock. `barrier`: it also waits for its in-neighbours' messages of its round.
    pub kind: TimingKind,
    /// With `async`, the time from an agent's send to its update. With `barrier`, the least such time, which may be 0.
    pub period: Distribution,
    /// With `async` or `barrier`, the time from an update to the next send. What arrives meanwhile waits.
    pub compute: Distribution,
    /// With `async` or `barrier`, the stragglers.
    pub slowdown: Vec<Slowdown>,
    /// With `async` or `barrier` and a limited bandwidth, a round also lasts until the agent's messages have left.
    pub blocking: bool,
    /// In lock-step, the probability that an agent takes part in a round. One that does not neither sends nor updates, and its links are down. By default 1.
    pub participation: Option<f64>,
    /// With `barrier`: `neighbours` (the default), or `all`, with which no agent updates until every agent can.
    pub scope: Option<Scope>,
    /// With `barrier`, the longest time from an agent's send to its update. By default there is none.
    pub timeout: Option<f64>,
    /// With `async` or `barrier`, the time for one sample's gradient, or for a whole gradient where there are no samples. It adds to `compute`.
    pub gradient_time: Option<f64>,
}

/// An agent that is slower than the rest.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Slowdown {
    /// The agent.
    pub agent: usize,
    /// What its `period`, `compute` and `gradient_time` are multiplied by.
    pub factor: f64,
}

impl Default for Timing {
    fn default() -> Self {
        Self {
            kind: TimingKind::Lockstep,
            period: Distribution::ONE,
            compute: Distribution::ZERO,
            slowdown: Vec::new(),
            blocking: false,
            participation: None,
            scope: None,
            timeout: None,
            gradient_time: None,
        }
    }
}

impl TimingKind {
    /// The keys of `[timing]` that mean something only under another kind.
    pub fn foreign_keys(self) -> &'static [&'static str] {
        match self {
            Self::Lockstep => {
                &["period", "compute", "slowdown", "blocking", "gradient_time", "scope", "timeout"]
            }
            Self::Async => &["scope", "timeout"],
            Self::Barrier => &[],
        }
    }
}

impl Timing {
    pub fn check(&self, network: &NetworkSpec) -> Checked {
        under("period", self.period.check())?;
        under("compute", self.compute.check())?;
        within("gradient_time", self.gradient_time.unwrap_or(0.0), 0.0, MAX_TIME)?;
        within("timeout", self.timeout.unwrap_or(1.0), MIN_INTERVAL, MAX_TIME)?;
        within("participation", self.participation.unwrap_or(1.0), f64::MIN_POSITIVE, 1.0)?;
        self.check_time_advances(network)?;
        let least_factor = match self.has_barrier() {
            true => f64::MIN_POSITIVE,
            false => MIN_INTERVAL / self.period.mean(),
        };
        for (index, Slowdown { agent, factor }) in self.slowdown.iter().copied().enumerate() {
            let checked = known_agent("agent", agent, network.agents);
            let checked = checked.and(within("factor", factor, least_factor, 1e9));
            under(format_args!("slowdown.{index}"), checked)?;
        }
        self.check_keys_apply()
    }

    fn check_time_advances(&self, network: &NetworkSpec) -> Checked {
        let period = self.period.mean();
        let fix = format!("give a period of at least {MIN_INTERVAL}");
        if !self.has_barrier() && period < MIN_INTERVAL {
            let problem = format!("the mean period is {period}, so time would hardly advance");
            return Err(Invalid::new("period", problem, fix));
        }
        if self.takes_no_time(network) {
            let problem = format!(
                "the mean `period` is {period}, and neither computing nor a link takes time, so a round would take none"
            );
            let others = "or a `compute`, `gradient_time`, `latency` or `bandwidth`";
            return Err(Invalid::new("period", problem, format!("{fix}, {others}")));
        }
        Ok(())
    }

    fn check_keys_apply(&self) -> Checked {
        if self.participation.is_some() && !self.is_lockstep() {
            let problem =
                "`participation` is about lock-step rounds, and here agents have their own clocks";
            let fix = "remove it, or give `period` a larger mean";
            return Err(Invalid::new("participation", problem, fix));
        }
        let of_barrier = [("scope", self.scope.is_some()), ("timeout", self.timeout.is_some())];
        if let Some((key, _)) = of_barrier.into_iter().find(|key| key.1 && !self.has_barrier()) {
            let problem = format!("without a barrier no agent waits, so `{key}` would be ignored");
            let fix = "set kind = \"barrier\" under [timing], or remove it";
            return Err(Invalid::new(key, problem, fix));
        }
        if self.kind == TimingKind::Lockstep && !self.is_lockstep() {
            let problem = "lock-step rounds last 1, so `period`, `compute`, `gradient_time`, `slowdown` and `blocking` would be ignored";
            let fix = "set kind = \"async\" or \"barrier\" under [timing], or remove them";
            return Err(Invalid::new("kind", problem, fix));
        }
        Ok(())
    }

    /// Whether nothing at all makes a round last.
    pub fn takes_no_time(&self, network: &NetworkSpec) -> bool {
        let is_short = |latency: f64| self.mean_round() + latency < MIN_INTERVAL;
        let has_delay =
            network.any_link(|link| link.latency.is_some_and(|law| !is_short(law.mean())));
        !(has_delay || network.limits_bits() || self.charges_gradients())
    }

    pub fn has_barrier(&self) -> bool {
        self.kind == TimingKind::Barrier
    }

    /// Whether an agent waits for a message however long that takes.
    pub fn waits_without_limit(&self) -> bool {
        self.has_barrier() && self.timeout.is_none()
    }

    pub fn waits_for_all(&self) -> bool {
        self.scope == Some(Scope::All)
    }

    pub fn charges_gradients(&self) -> bool {
        self.gradient_time.is_some_and(|time| time > 0.0)
    }

    /// Whether the topology's graphs take turns by each agent's round, and not by the time.
    pub fn turns_by_round(&self, network: &NetworkSpec) -> bool {
        self.has_barrier() && network.topology.takes_turns()
    }

    /// Whether links go down and come up as time passes.
    pub fn meets_outages(&self, network: &NetworkSpec) -> bool {
        match self.turns_by_round(network) {
            true => network.links_fail(),
            false => network.is_dynamic(),
        }
    }

    /// Whether a message can reach a barrier after its round has ended.
    pub fn has_late_messages(&self, network: &NetworkSpec) -> bool {
        self.has_barrier() && (self.timeout.is_some() || self.meets_outages(network))
    }

    /// Whether each message that arrives is read in its own round.
    pub fn keeps_order(&self, network: &NetworkSpec) -> bool {
        match self.has_barrier() {
            true => !self.has_late_messages(network),
            false => self.is_lockstep() && !network.may_take_longer_than(1.0),
        }
    }

    /// Whether every agent sends at each whole time, in lock-step or on clocks that come to the same.
    pub fn is_lockstep(&self) -> bool {
        !self.blocking
            && !self.has_barrier()
            && self.period.constant() == Some(1.0)
            && self.compute.most() == 0.0
            && self.is_synchronous()
    }

    /// Whether all agents act at the same times, as long as none waits. Their gradients may differ in number.
    pub fn is_synchronous(&self) -> bool {
        self.period.constant().and(self.compute.constant()).is_some()
            && self.slowdown.iter().all(|slow| slow.factor == 1.0)
            && !self.charges_gradients()
    }

    /// The mean length of a round, without gradients and waits.
    pub fn mean_round(&self) -> f64 {
        self.period.mean() + self.compute.mean()
    }

    /// Each agent's product of `slowdown` factors.
    pub fn slowdowns(&self, agents: usize) -> Vec<f64> {
        let mut factors = vec![1.0; agents];
        for slow in &self.slowdown {
            factors.get_mut(slow.agent).into_iter().for_each(|factor| *factor *= slow.factor);
        }
        factors
    }
}
