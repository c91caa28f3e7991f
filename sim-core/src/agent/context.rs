//! An agent's view of the simulation.

use dinosim_objectives::Error;
use dinosim_support::random::{Purpose, derive};
use rand::RngExt;

use super::account::Account;
use super::world::{Fault, Local, PerThread, World};
use crate::compress::Codec;
use crate::parameter::Parameter;
use crate::spec::Schedule;
use crate::weights::Use;

/// An agent's own objective, step, randomness, and belief about its links.
pub struct Context<'a> {
    pub(crate) world: &'a World<'a>,
    pub(crate) agent: usize,
    pub(crate) local: &'a mut Local,
    pub(crate) thread: &'a mut PerThread,
    pub(crate) account: &'a mut Account,
}

impl Context<'_> {
    /// The agent's number, from 0.
    #[inline]
    pub fn agent(&self) -> usize {
        self.agent
    }

    /// The number of agents, n.
    pub fn agents(&self) -> usize {
        self.world.graph.agents()
    }

    /// The number of coordinates, d.
    #[inline]
    pub fn dim(&self) -> usize {
        self.world.dim
    }

    /// The virtual time.
    pub fn time(&self) -> f64 {
        self.world.now.units()
    }

    /// The time at which the run ends, unless it stops earlier.
    pub fn horizon(&self) -> f64 {
        self.world.horizon.units()
    }

    /// The number of the agent's own present round, from 1.
    #[inline]
    pub fn round(&self) -> u64 {
        self.local.updates + 1
    }

    /// The scenario's step for this round.
    #[inline]
    pub fn step(&self) -> f64 {
        self.step_at(self.round())
    }

    /// The scenario's step number `t`, from 1.
    #[inline]
    pub fn step_at(&self, t: u64) -> f64 {
        let step = self.world.rules.step.of_agent(self.agent, t);
        if !Schedule::is_valid(step) {
            self.world.bad_step.fetch_min(t, std::sync::atomic::Ordering::Relaxed);
        }
        step
    }

    /// Whether another agent may have another step, through `L_i`.
    #[doc(hidden)]
    pub fn has_own_step(&self) -> bool {
        self.world.rules.step.differs_by_agent()
    }

    /// Whether the scenario has an `aggregate` replace the mean in mix and pull.
    #[doc(hidden)]
    pub fn aggregates(&self) -> bool {
        self.world.rules.aggregate.is_some()
    }

    /// Whether the scenario gives a step. If not, it is 0.
    pub fn has_step(&self) -> bool {
        self.world.rules.has_step
    }

    /// The value of a [`Parameter`](crate::Parameter), or its default. A flag is 1 or 0.
    pub fn parameter(&self, name: &str) -> Option<f64> {
        let value = self.world.rules.parameters.get(name)?;
        value.as_f64().or(value.as_bool().map(f64::from))
    }

    /// The value of a parameter that has a default.
    #[track_caller]
    pub fn own(&self, parameter: Parameter) -> f64 {
        let value = self.parameter(parameter.name).or(parameter.default);
        value.unwrap_or_else(|| {
            panic!(
                "the parameter `{}` has no default; give it one, or use `parameter`",
                parameter.name
            )
        })
    }

    /// All of the algorithm's own keys.
    #[doc(hidden)]
    pub fn parameters(&self) -> &std::collections::BTreeMap<String, serde_json::Value> {
        &self.world.rules.parameters
    }

    /// How many of its out-links the agent believes to be up.
    #[inline]
    pub fn out_degree(&self) -> usize {
        self.world.links.believed_degree(self.world.graph, self.agent)
    }

    /// The agents that it believes it can reach, in rising order.
    pub fn out_neighbours(&self) -> impl Iterator<Item = usize> {
        let links = self.world.links.believed(self.world.graph, self.agent);
        links.map(|link| self.world.graph.ends(link).1)
    }

    /// The agents that it can ever send to or hear from, in rising order.
    pub fn neighbours(&self) -> Vec<usize> {
        let ends = self.world.graph.touching(self.agent).map(|link| self.world.graph.ends(link));
        let mut others: Vec<usize> = ends.map(|(from, to)| from + to - self.agent).collect();
        others.sort_unstable();
        others.dedup();
        others
    }

    /// How many links can ever reach the agent. [`Message::port`](crate::Message::port) is below this.
    pub fn in_ports(&self) -> usize {
        self.world.graph.in_slots(self.agent).len()
    }

    /// A uniform draw from [0, 1), from the agent's own stream.
    pub fn random(&mut self) -> f64 {
        self.local.rng.random()
    }

    /// A seed for a generator of the agent's own, which moves no other stream. It differs from
    /// agent to agent, from trial to trial, and with the time.
    pub fn seed(&self) -> u64 {
        let own = derive(self.world.network.seed, Purpose::Own, self.agent as u64);
        derive(own, Purpose::Own, self.world.now.0)
    }

    /// A seed that is the same for all agents and algorithms of a trial, for a common coin.
    pub fn shared_seed(&self) -> u64 {
        derive(self.world.network.seed, Purpose::Shared, 0)
    }

    /// Replaces a vector of d entries with what the scenario's compressor leaves of it, and returns
    /// the bits that this takes to send.
    pub fn compress(&mut self, vector: &mut [f64]) -> u64 {
        let turn = self.turn();
        self.world.rules.codec.compress(vector, &mut self.thread.picker, &mut self.local.rng, turn)
    }

    /// The factor that makes a contraction of what [`compress`](Self::compress) leaves. `qsgd` is
    /// unbiased, and with few levels its error exceeds its input; for it this is 1/(1 + min(d/s², √d/s))
    /// for s levels. For the other compressors it is 1.
    pub fn contraction_factor(&self) -> f64 {
        self.codec().contraction_factor()
    }

    /// The bits of a vector of d entries under the scenario's compressor.
    pub fn compressed_bits(&self) -> u64 {
        self.codec().bits()
    }

    /// How many of the d coordinates the scenario's compressor sends.
    pub fn kept(&self) -> usize {
        self.codec().keep()
    }

    /// The second largest modulus of an eigenvalue of the mixing matrix W, on the topology's first
    /// graph. No agent could know this: it is given before the run.
    pub fn mixing_rate(&self) -> f64 {
        let world = self.world;
        *world
            .mixing_rate
            .get_or_init(|| world.rules.weights.second_modulus(world.network, Use::Mix))
    }

    /// The eigenvalues of the W that the method mixes by, falling; of Metropolis' if it does not mix.
    /// They too are given before the run, which is [refused](Self::refuse) unless W is fixed and symmetric.
    pub fn eigenvalues(&mut self) -> Vec<f64> {
        let world = self.world;
        if self.agents() == 1 {
            return vec![1.0];
        }
        let found = world.rules.weights.eigenvalues(world.network).map(<[f64]>::to_vec);
        found.unwrap_or_else(|invalid| {
            self.refuse(invalid.to_string());
            vec![f64::NAN; self.agents()]
        })
    }

    /// L of the agent's own function, if the objective knows it. It is worked out once.
    pub fn smoothness(&self) -> Option<f64> {
        let World { objective, graph, smoothness, .. } = self.world;
        let of = |agent| Some(objective.curvature(Some(agent)).ok()??.smoothness);
        smoothness.get_or_init(|| (0..graph.agents()).map(of).collect())[self.agent]
    }

    /// μ of the mean function, if the objective knows it. It too is given before the run.
    pub fn strong_convexity(&self) -> Option<f64> {
        let mean = || self.world.objective.curvature(None).ok().flatten();
        *self.world.strong_convexity.get_or_init(|| mean().map(|bounds| bounds.strong_convexity))
    }

    /// Ends the run after this call, with an error that says what is wrong and how to fix it.
    pub fn refuse(&mut self, problem: impl Into<String>) {
        self.fail(Some(Error::new(problem)));
    }

    /// Adds a warning to the run's results. The same text counts once.
    pub fn warn(&self, text: &'static str) {
        self.world.warn(text);
    }

    /// Notes that an agent of a hosted method has another estimate than before.
    #[doc(hidden)]
    pub fn note_new_estimate(&self) {
        self.world.estimate_changed.store(true, std::sync::atomic::Ordering::Relaxed);
    }

    /// Whether the run is about to end for an error, or for a gradient that was not finite.
    pub fn has_failed(&self) -> bool {
        self.thread.fault.is_some()
    }

    /// Of the agents that fail at one instant, the lowest is reported, in whatever order they ran.
    /// That an attacker's own state has diverged ends nothing.
    #[cold]
    pub(crate) fn fail(&mut self, error: Option<Error>) {
        if error.is_none() && !self.world.network.is_honest(self.agent) {
            return;
        }
        if self.thread.fault.as_ref().is_none_or(|fault| self.agent < fault.agent) {
            self.thread.fault = Some(Fault { agent: self.agent, round: self.round(), error });
        }
    }

    #[inline]
    pub(crate) fn turn(&self) -> u64 {
        self.agent as u64 + self.local.updates
    }

    #[inline]
    pub(crate) fn codec(&self) -> &Codec {
        &self.world.rules.codec
    }

    #[inline]
    pub(crate) fn reborrow(&mut self) -> Context<'_> {
        Context {
            world: self.world,
            agent: self.agent,
            local: self.local,
            thread: self.thread,
            account: self.account,
        }
    }
}
