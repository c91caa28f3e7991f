//! An algorithm, as a scenario names it.

use super::needs::{Assumption, Compression, Gradients, Suits};
use crate::agent::{Agent, AgentBatch, BoxedAgents, Context, World};
use crate::parameter::Parameter;
use crate::spec::{Checked, Invalid, Timing};
use crate::toolkit::{
    ChooseVerbs, Damping, Host, Method, MethodBatch, Methods, Rehearsed, Stacks, Variable, Verb,
    conserved_by,
};

#[derive(Debug, Clone, Copy)]
enum Start {
    Agents(fn(&mut Context<'_>, Vec<f64>) -> Box<dyn Agent>),
    Methods(fn(&World<'_>, usize, &ChooseVerbs) -> Box<dyn MethodBatch>),
    Hosted(Host, u64),
}

/// How an algorithm mixes the copies that it builds from compressed differences.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Differences {
    /// At a fixed weight, so only a finer compressor can steady it.
    Whole,
    /// Scaled by the parameter of this name.
    DampedBy(&'static str),
}

/// An algorithm, as a scenario names it.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Algorithm {
    /// Its `name` in a scenario.
    pub name: &'static str,
    /// One line on what it does.
    pub summary: &'static str,
    /// Where it was published.
    pub citation: &'static str,
    /// What its theory needs.
    pub assumptions: &'static [Assumption],
    /// The compressors that it takes, besides `none`.
    pub compression: &'static [Compression],
    /// Its own keys.
    pub parameters: &'static [Parameter],
    /// Which gradients it asks for.
    pub gradients: Gradients,
    /// What it is good for.
    pub suits: &'static [Suits],
    start: Start,
    pub(crate) variables: &'static [Variable],
    pub(crate) reliable: bool,
    pub(crate) surplus_consensus: bool,
    pub(crate) pooled: bool,
    /// For a stacked method: what in its code may let its rows see each other.
    pub(crate) suspect: Option<&'static str>,
    proximal: bool,
    reactive: bool,
}

impl Algorithm {
    const fn starting(name: &'static str, start: Start, variables: &'static [Variable]) -> Self {
        Self {
            name,
            summary: "",
            citation: "",
            assumptions: &[],
            compression: &[],
            parameters: &[],
            gradients: Gradients::Any,
            suits: &[],
            start,
            variables,
            reliable: false,
            surplus_consensus: false,
            pooled: false,
            suspect: None,
            proximal: false,
            reactive: false,
        }
    }

    /// The algorithm whose agents follow the [`Method`] `M`, as in `Algorithm::of::<Mine, _>("mine")`.
    /// It assumes nothing, takes no parameter, and of the compressors takes `float32`.
    pub const fn of<M: Method<N>, const N: usize>(name: &'static str) -> Self {
        assert!(0 < N && N < 29, "a method has 1 to 28 variables");
        Self::starting(name, Start::Methods(Methods::<M, N>::batch), &M::VARIABLES)
            .compresses(&[Compression::Float32])
    }

    /// An algorithm whose [`Agent`]s are made by `start` from their starting points. It assumes
    /// nothing, and takes no compressor and no parameter.
    pub const fn new(
        name: &'static str,
        start: fn(&mut Context<'_>, Vec<f64>) -> Box<dyn Agent>,
    ) -> Self {
        Self::starting(name, Start::Agents(start), &[])
    }

    /// A method in another language, whose agents send through a `DynamicVerbs`.
    #[doc(hidden)]
    pub const fn hosted(name: &'static str, host: Host, id: u64) -> Self {
        Self::starting(name, Start::Hosted(host, id), &[])
    }

    /// Lets a hosted method serve many agents at once. `suspect` is said if its rows see each other.
    #[doc(hidden)]
    #[must_use]
    pub const fn stacked(self, suspect: &'static str) -> Self {
        Self { suspect: Some(suspect), ..self }
    }

    /// Whether it is [stacked](Self::stacked).
    #[doc(hidden)]
    pub fn is_stacked(&self) -> bool {
        self.suspect.is_some()
    }

    /// The number by which its host knows it, if it is hosted.
    #[doc(hidden)]
    pub fn host_id(&self) -> Option<u64> {
        if let Start::Hosted(_, id) = self.start { Some(id) } else { None }
    }

    /// The same under another name.
    #[must_use]
    pub const fn renamed(self, name: &'static str) -> Self {
        Self { name, ..self }
    }

    /// Sets the line and the citation that `dinosim list` shows.
    #[must_use]
    pub const fn about(self, summary: &'static str, citation: &'static str) -> Self {
        Self { summary, citation, ..self }
    }

    /// Declares what it assumes.
    #[must_use]
    pub const fn assumes(self, assumptions: &'static [Assumption]) -> Self {
        Self { assumptions, ..self }
    }

    /// Declares the compressors that it takes. The toolkit's verbs apply them. For an [`Agent`],
    /// [`Outbox::broadcast`](crate::Outbox::broadcast) applies `float32`, and [`Context::compress`] all.
    #[must_use]
    pub const fn compresses(self, compression: &'static [Compression]) -> Self {
        Self { compression, ..self }
    }

    /// Declares its own keys, which [`Context::parameter`] reads.
    #[must_use]
    pub const fn takes(self, parameters: &'static [Parameter]) -> Self {
        Self { parameters, ..self }
    }

    /// Declares which gradients it asks for, so that a scenario that cannot give them is refused.
    #[must_use]
    pub const fn asks_for(self, gradients: Gradients) -> Self {
        Self { gradients, ..self }
    }

    /// Declares what it is good for, for the table of `dinosim list`.
    #[must_use]
    pub const fn good_for(self, suits: &'static [Suits]) -> Self {
        Self { suits, ..self }
    }

    /// Makes every push [reliable](Variable::reliably). It should then take [`Parameter::FORGET_AFTER`].
    #[must_use]
    pub const fn reliable(self) -> Self {
        Self { reliable: true, ..self }
    }

    /// Declares that it meets an objective's non-smooth term through [`Context::prox`]. Gradients
    /// then leave that term out.
    #[must_use]
    pub const fn proximal(self) -> Self {
        Self { proximal: true, ..self }
    }

    /// Whether it is [proximal](Self::proximal).
    pub fn is_proximal(&self) -> bool {
        self.proximal
    }

    /// Declares that it mixes as the paper's Algorithm 1 does, with the keys `epsilon` and `window`,
    /// so that `dinosim check` can judge ε.
    #[must_use]
    pub const fn on_surplus_consensus(self) -> Self {
        Self { surplus_consensus: true, ..self }
    }

    /// Runs it as one agent that holds the mean of all functions, with no network.
    #[must_use]
    pub const fn centralised(self) -> Self {
        Self { pooled: true, ..self }
    }

    /// Whether it is [centralised](Self::centralised).
    pub fn is_centralised(&self) -> bool {
        self.pooled
    }

    /// Has messages handed to [`Agent::receive`] as they arrive, instead of to the inbox.
    #[must_use]
    pub const fn reactive(self) -> Self {
        Self { reactive: true, ..self }
    }

    /// The names of the compressors that it takes, as a list.
    pub fn compressor_names(&self) -> String {
        let name = |family: &Compression| match family {
            Compression::Masks => "rand-k, top-k, round-robin",
            Compression::Qsgd => "qsgd, sign, grid",
            Compression::Float32 => "float32",
        };
        ["none"].into_iter().chain(self.compression.iter().map(name)).collect::<Vec<_>>().join(", ")
    }

    /// The name of the sum that its mass ledger follows, if it has one.
    pub fn ledger(&self) -> Option<&'static str> {
        conserved_by(self.variables, self.reliable).map(|conserved| conserved.name)
    }

    /// Whether any of its variables travels [by differences](Variable::by_differences).
    pub fn sends_differences(&self) -> bool {
        self.differences().is_some()
    }

    pub(crate) fn uses(&self, verb: Verb) -> bool {
        self.variables.iter().any(|variable| variable.verb == verb)
    }

    pub(crate) fn is_reactive(&self) -> bool {
        self.reactive || self.uses(Verb::Pair)
    }

    /// Refuses a timing that has no meaning for it.
    #[doc(hidden)]
    pub fn check_timing(&self, timing: &Timing) -> Checked {
        if !(self.is_reactive() && timing.has_barrier()) {
            return Ok(());
        }
        let problem = format!(
            "`{}` answers each message at once, so it has no round for a `barrier` to wait for",
            self.name
        );
        Err(Invalid::new("name", problem, "give it set = { \"timing.kind\" = \"async\" }"))
    }

    pub(crate) fn has_running_sums(&self) -> bool {
        self.reliable || self.variables.iter().any(|variable| variable.reliable)
    }

    pub(crate) fn differences(&self) -> Option<Differences> {
        Some(match self.variables.iter().find(|variable| variable.differences)?.damping {
            Damping::By(key) => Differences::DampedBy(key),
            Damping::Fixed(_) => Differences::Whole,
        })
    }

    /// A batch with room for so many agents.
    pub(crate) fn batch(
        &self,
        world: &World<'_>,
        agents: usize,
        verbs: &ChooseVerbs,
    ) -> Box<dyn AgentBatch> {
        let takes_plain_gradients = matches!(self.gradients, Gradients::Any | Gradients::Batches);
        match self.start {
            Start::Methods(make) if world.gradients_at_once > 1 && takes_plain_gradients => {
                Box::new(Rehearsed::new(make(world, agents, verbs), make(world, agents, verbs)))
            }
            Start::Methods(make) => make(world, agents, verbs),
            Start::Agents(start) => {
                Box::new(BoxedAgents { start, agents: Vec::with_capacity(agents) })
            }
            Start::Hosted(host, id) => Box::new(Stacks::new(host, id, world, verbs.clone())),
        }
    }
}
