//! What the engine keeps for its agents.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use dinosim_objectives::{Error, Objective, Slopes};
use dinosim_support::random::Stream;

use super::gradient_stack::GradientStack;
use super::saga::ChooseSaga;
use crate::compress::{Codec, Picker};
use crate::message::{Outbox, Sink};
use crate::network::{Graph, Links, Network};
use crate::spec::{Aggregate, Schedule};
use crate::time::Time;
use crate::weights::Weights;

/// What a scenario decides for every agent of one run.
#[derive(Debug, Clone)]
pub(crate) struct Rules {
    pub step: Schedule,
    pub codec: Codec,
    pub parameters: BTreeMap<String, serde_json::Value>,
    pub weights: Arc<Weights>,
    pub aggregate: Option<Aggregate>,
    pub batch: Option<usize>,
    pub clip: Option<f64>,
    /// The standard deviation of the noise on a gradient.
    pub noise: Option<f64>,
    /// Whether the objective has a non-smooth term, which the method leaves to the prox.
    pub proximal: bool,
    /// Whether it has one, of which gradients take a subgradient.
    pub subgradients: bool,
    /// Whether every push goes through running sums.
    pub reliable: bool,
    pub has_step: bool,
}

/// Is told which agent is about to take a gradient on all its samples.
pub(crate) type BeforeGradient = fn(&World<'_>, usize);

/// What all agents' contexts share.
pub(crate) struct World<'a> {
    pub objective: &'a dyn Objective,
    /// The objective's [`slopes`](Objective::slopes).
    pub slopes: Option<&'a dyn Slopes>,
    pub saga: ChooseSaga,
    pub before_gradient: BeforeGradient,
    /// For how many agents the objective is asked in one call; 0 unless it stacks their gradients.
    pub gradients_at_once: usize,
    /// Whether one piece of hosted code serves all agents.
    pub shares_stack: bool,
    pub rules: &'a Rules,
    pub network: &'a Network,
    pub graph: &'a Graph,
    pub links: Links,
    pub now: Time,
    pub horizon: Time,
    pub dim: usize,
    /// Each agent's number of samples: none if unknown, and one entry if all have the same.
    pub sizes: Vec<f64>,
    /// Whether each message is read in its own round, so that none is overtaken.
    pub links_keep_order: bool,
    /// Whether a message can miss its round's barrier.
    pub has_late_messages: bool,
    /// Whether any agent has yet had a round in which not all of its variables travelled.
    pub rounds_differ: AtomicBool,
    /// The first step that was asked for and is negative or not finite.
    pub bad_step: AtomicU64,
    pub mixing_rate: OnceLock<f64>,
    pub strong_convexity: OnceLock<Option<f64>>,
    /// Each agent's L.
    pub smoothness: OnceLock<Vec<Option<f64>>>,
    /// Numbers for the places and shapes from which hosted methods send.
    pub channels: Mutex<[BTreeMap<String, u32>; 2]>,
    pub warnings: Mutex<BTreeSet<&'static str>>,
    /// Whether any agent of a hosted method has yet changed its estimate.
    pub estimate_changed: AtomicBool,
}

impl World<'_> {
    pub fn outbox<'o>(&'o self, sink: &'o mut dyn Sink) -> Outbox<'o> {
        Outbox::new(self.graph, &self.links, &self.rules.codec, sink)
    }

    pub fn warn(&self, text: &'static str) {
        self.warnings.lock().unwrap_or_else(PoisonError::into_inner).insert(text);
    }

    /// The place in their list of the weights that hold for an agent now.
    #[inline]
    pub fn weights_place(&self, agent: usize) -> u32 {
        self.rules.weights.place_after(self.links.progress_of(agent, self.now))
    }

    #[inline]
    pub fn size_of(&self, agent: usize) -> Option<f64> {
        self.sizes.get(agent).or(self.sizes.first()).copied()
    }
}

/// What the engine keeps for one agent.
#[derive(Clone)]
pub(crate) struct Local {
    pub rng: Stream,
    pub updates: u64,
    /// How many random gradients it has asked for.
    pub draws: u64,
}

/// Why an agent could not go on.
pub(crate) struct Fault {
    pub agent: usize,
    pub round: u64,
    /// With `None`, a gradient that is not finite.
    pub error: Option<Error>,
}

/// What the agents that run on one thread share.
#[derive(Default)]
pub(crate) struct PerThread {
    pub picker: Picker,
    pub gradients: GradientStack,
    pub fault: Option<Fault>,
}
