//! What takes links and agents down, or makes agents lie.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::attack::{AttackRule, Attackers};
use super::invalid::{Checked, Invalid, MAX_TIME, MIN_INTERVAL, known_agent, within, yes};
use crate::time::Time;

/// Something that takes links down, or makes agents lie. A link is up while no failure holds it down.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(tag = "kind", rename_all = "kebab-case", deny_unknown_fields)]
pub enum Failure {
    /// Replays a recorded history.
    Trace {
        /// A table with the columns `time,from,to,state`.
        path: PathBuf,
        /// The state of the links that it names, before their first row: `up` (the default) or `down`.
        initially: Option<LinkState>,
        /// The file's rows in order of time, once it has been read.
        #[serde(skip)]
        rows: Arc<[TraceRow]>,
    },
    /// In each round some random agents lose all their links.
    Isolate {
        /// How many agents are cut off in a round.
        agents: usize,
        /// The rounds of each window are drawn again until their links together are strongly connected.
        window: u64,
    },
    /// Each link goes down and up on its own, after exponential times.
    Flap {
        /// The mean time for which a link stays up.
        mean_up: f64,
        /// The mean time for which it stays down.
        mean_down: f64,
        /// Both directions of a pair fail together.
        #[serde(default)]
        symmetric: bool,
    },
    /// The links between groups go down.
    Partition {
        /// Lists of agents. Those in no list form one more group.
        groups: Vec<Vec<usize>>,
        /// When it starts.
        at: f64,
        /// When it heals. By default never.
        until: Option<f64>,
    },
    /// An agent stops, and its links go down.
    Crash {
        /// The agent.
        agent: usize,
        /// When it stops.
        at: f64,
        /// When it returns. By default it leaves for good, and x* becomes the survivors' optimum.
        until: Option<f64>,
        /// Whether it returns with its state, or starts afresh.
        #[serde(default = "yes")]
        keep_state: bool,
    },
    /// Agents send false values. The metrics and x* are those of the others.
    Byzantine {
        /// A list of agents, or a number of them, which each trial draws at random.
        agents: Attackers,
        /// `sign-flip`, `noise`, `ipm`, `alie` or `dissensus`; or a Python file that defines `attack(view)`.
        attack: String,
        /// The factor c in the attack's formula.
        #[serde(default = "one")]
        strength: f64,
    },
}

fn one() -> f64 {
    1.0
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum LinkState {
    Up,
    Down,
}

/// What happens to an agent.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum AgentState {
    Crash,
    /// A crash for good.
    Leave,
    Return,
    /// A return without its state.
    Restart,
}

impl AgentState {
    pub const ALL: [Self; 4] = [Self::Crash, Self::Leave, Self::Return, Self::Restart];

    /// Its name in a trace file.
    pub fn name(self) -> &'static str {
        ["crash", "leave", "return", "restart"][self as usize]
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum TraceChange {
    Link { from: u32, to: u32, up: bool },
    Agent { agent: u32, state: AgentState },
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct TraceRow {
    pub time: Time,
    pub change: TraceChange,
    /// The line of the file that it came from.
    pub line: usize,
}

impl Failure {
    /// Whether an agent leaves for good.
    pub fn has_departure(&self) -> bool {
        let leaves = |row: &TraceRow| {
            matches!(row.change, TraceChange::Agent { state: AgentState::Leave, .. })
        };
        matches!(self, Self::Crash { until: None, .. }) || self.rows().iter().any(leaves)
    }

    /// Whether an agent ever stops.
    pub fn has_crash(&self) -> bool {
        let is_of_agent = |row: &TraceRow| matches!(row.change, TraceChange::Agent { .. });
        matches!(self, Self::Crash { .. }) || self.rows().iter().any(is_of_agent)
    }

    pub fn attackers(&self) -> Option<&Attackers> {
        if let Self::Byzantine { agents, .. } = self { Some(agents) } else { None }
    }

    /// The Python file of its attack, if it has one.
    pub fn script(&self) -> Option<&Path> {
        let Self::Byzantine { attack, .. } = self else { return None };
        if let Ok(AttackRule::Script(file)) = AttackRule::parse(attack) { Some(file) } else { None }
    }

    /// A trace's rows; none for another kind.
    pub fn rows(&self) -> &[TraceRow] {
        if let Self::Trace { rows, .. } = self { rows } else { &[] }
    }

    pub(super) fn check(&self, count: usize, redraw_every: Option<u64>) -> Checked {
        let span = |at: f64, until: Option<f64>| {
            within("at", at, 0.0, MAX_TIME)?;
            match until {
                Some(until) if Time::from_units(until) <= Time::from_units(at) => {
                    Err(Invalid::new(
                        "until",
                        format!("`until` ({until}) is not after `at` ({at})"),
                        "give a later time, or leave it out",
                    ))
                }
                _ => within("until", until.unwrap_or(at), at, MAX_TIME),
            }
        };
        match *self {
            Self::Trace { .. } => Ok(()),
            Self::Byzantine { ref attack, .. } => AttackRule::parse(attack).map(drop),
            Self::Isolate { agents, window } => {
                within("agents", agents as f64, 0.0, count as f64)?;
                within("window", window as f64, 1.0, 10_000.0)?;
                match redraw_every {
                    Some(every) if !every.is_multiple_of(window) => Err(Invalid::new(
                        "window",
                        format!(
                            "the graph is redrawn every {every} rounds, in the middle of a window of {window}"
                        ),
                        "make `redraw_every` a multiple of `window`",
                    )),
                    _ => Ok(()),
                }
            }
            Self::Flap { mean_up, mean_down, .. } => within(
                "mean_up",
                mean_up,
                MIN_INTERVAL,
                MAX_TIME,
            )
            .and(within("mean_down", mean_down, MIN_INTERVAL, MAX_TIME)),
            Self::Partition { ref groups, at, until } => {
                let mut listed = groups.concat();
                listed.iter().try_for_each(|&agent| known_agent("groups", agent, count))?;
                listed.sort_unstable();
                if let Some(twice) = listed.windows(2).find(|pair| pair[0] == pair[1]) {
                    return Err(Invalid::new(
                        "groups",
                        format!("agent {} is listed twice", twice[0]),
                        "put each agent in one group",
                    ));
                }
                if groups.iter().filter(|group| !group.is_empty()).count()
                    + usize::from(listed.len() < count)
                    < 2
                {
                    return Err(Invalid::new(
                        "groups",
                        "all agents are in one group",
                        "list two groups, such as [[0, 1], [2, 3]]",
                    ));
                }
                span(at, until)
            }
            Self::Crash { agent, at, until, .. } => {
                known_agent("agent", agent, count).and(span(at, until))
            }
        }
    }
}
