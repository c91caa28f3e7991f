//! All that a run consists of, and how it is set up.

use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::Instant;

use dinosim_objectives::{Error, Objective};
use dinosim_support::random::{Purpose, stream};

use super::attackers::Attackers;
use super::barrier_state::Barrier;
use super::chunks::Chunks;
use super::clock::Clock;
use super::counts::Counts;
use super::event::{Event, Packet, Transit};
use super::in_flight::InFlight;
use super::ledger::Ledger;
use super::observer::Observer;
use super::outcome::Balance;
use super::progress::Progress;
use super::run::Run;
use super::stacking::Stacking;
use super::threads::{CostEstimate, Threads};
use super::time_use::TimeUse;
use super::trace::{TraceEvent, Tracer};
use super::unacknowledged::Unacknowledged;
use crate::agent::{BeforeGradient, ChooseSaga, Local, World};
use crate::algorithm::Gradients;
use crate::link::{LinkModel, Noise};
use crate::message::{Inboxes, Outgoing, Payloads};
use crate::network::{Change, History, Links, Turns};
use crate::queue::{EventQueue, Phase};
use crate::time::Time;
use crate::toolkit::ChooseVerbs;

/// The parts of a run that have more than one implementation.
pub(crate) struct Stations {
    pub verbs: ChooseVerbs,
    pub stacking: Stacking,
    pub saga: ChooseSaga,
    pub before_gradient: BeforeGradient,
    pub in_flight: Box<dyn InFlight>,
    pub queue: Box<dyn EventQueue<Event>>,
}

/// Lists that one event fills and empties, kept for their memory.
#[derive(Default)]
pub(super) struct Buffers {
    pub changes: Vec<Change>,
    pub due: Vec<u32>,
    pub links: Vec<u32>,
    pub arrived: Vec<Transit>,
    pub words: Vec<u64>,
}

pub(crate) struct Engine<'a> {
    pub run: Run<'a>,
    pub world: World<'a>,
    pub(super) history: History<'a>,
    /// Whether the world's objective is a copy that moves. The run's own stays at time 0.
    pub(super) moves: bool,

    pub chunks: Chunks,
    /// By agent; empty in lock-step.
    pub(super) clocks: Vec<Clock>,
    pub(super) barrier: Barrier,
    pub(super) progress: Progress,
    pub(super) is_reactive: bool,
    pub threads: Threads<'a>,
    pub update_cost: CostEstimate,

    // A message's way, in order. Its contents stay among the payloads.
    pub payloads: Payloads,
    pub(super) outgoing: Vec<Outgoing>,
    pub(super) attackers: Attackers,
    pub(super) unacknowledged: Unacknowledged,
    pub link_model: LinkModel<Packet>,
    /// Of shared bandwidth: whether the queue has an event to divide it, and the time of the one
    /// departure event that counts.
    pub(super) is_sharing_planned: bool,
    pub(super) next_departure: Time,
    pub(super) in_flight: Box<dyn InFlight>,
    pub(super) queue: Box<dyn EventQueue<Event>>,
    pub(super) noise: Option<Noise>,
    pub inboxes: Inboxes,

    pub counts: Counts,
    pub ledger: Ledger,
    /// Whether a barrier gives each move by mixing its opposite, as long as no round lacks a message.
    mixes_in_pairs: bool,
    pub(super) time_use: TimeUse,
    pub(super) observer: Observer,
    pub(super) records_rows: bool,
    tracer: Option<Tracer<'a>>,
    pub events: u64,
    /// Ends of rounds on all clocks.
    pub ticks: u64,
    pub(super) last_departure: Time,
    pub(super) began: Instant,
    pub(super) buffers: Buffers,
}

/// Chunks are for threads to share, and each costs a call. So agents whose rounds are known to be light
/// share one, and so do all where they never update at one time, or one call serves them.
fn least_in_a_chunk(run: &Run<'_>, world: &World<'_>) -> usize {
    /// The multiplications beside which a call is small.
    const WORTH_A_CALL: f64 = 100_000.0;
    if run.timing.period.constant().is_none() || world.shares_stack || world.gradients_at_once > 0 {
        return usize::MAX;
    }
    if run.settings.algorithm.gradients == Gradients::LocalSolves {
        return 1;
    }
    let draws_samples = run.settings.algorithm.gradients == Gradients::Samples;
    let batch = world.rules.batch.or(draws_samples.then_some(1));
    let samples = batch.map(|batch| batch as f64).or(world.size_of(0));
    // Only of a linear model is it known what a sample costs.
    let samples = samples.filter(|_| world.slopes.is_some());
    samples.map_or(1, |samples| (WORTH_A_CALL / (samples * world.dim as f64)) as usize)
}

impl<'a> Engine<'a> {
    /// `sizes` are as [`Run::sizes`] gives them.
    pub fn new(
        run: Run<'a>,
        moving: Option<&'a dyn Objective>,
        sizes: Vec<f64>,
        stations: Stations,
        tracer: Option<Tracer<'a>>,
    ) -> Result<Self, Error> {
        let network = run.network;
        let graph = &network.graph;
        let history = History::under(run.timing, network, run.horizon());
        let turns = run.timing.turns_by_round(&network.spec).then(|| Turns::new(network));
        let links = match network.spec.is_dynamic() {
            true => Links::changing(graph, history.up(), turns),
            false => Links::default(),
        };
        let objective = moving.unwrap_or(run.objective);
        let world = World {
            objective,
            slopes: objective.slopes(),
            saga: stations.saga,
            before_gradient: stations.before_gradient,
            gradients_at_once: stations.stacking.gradients_at_once(&run),
            shares_stack: stations.stacking.shares_stack(&run),
            rules: &run.settings.rules,
            network,
            graph,
            links,
            now: Time::ZERO,
            horizon: run.horizon(),
            dim: run.objective.dim(),
            sizes,
            links_keep_order: run.timing.keeps_order(&network.spec),
            has_late_messages: run.timing.has_late_messages(&network.spec),
            rounds_differ: AtomicBool::new(false),
            bad_step: AtomicU64::new(u64::MAX),
            mixing_rate: Default::default(),
            strong_convexity: Default::default(),
            smoothness: Default::default(),
            channels: Default::default(),
            warnings: Default::default(),
            estimate_changed: AtomicBool::new(false),
        };
        let batch = |agents| run.settings.algorithm.batch(&world, agents, &stations.verbs);
        let local = |agent| Local {
            rng: stream(network.seed, Purpose::Agent, agent as u64),
            updates: 0,
            draws: 0,
        };
        let least = least_in_a_chunk(&run, &world);
        let records_rows = stations.stacking == Stacking::Most;
        let mut engine = Self {
            moves: moving.is_some(),
            chunks: Chunks::new(
                graph.agents(),
                least,
                run.timing.charges_gradients(),
                batch,
                local,
            ),
            clocks: Clock::all_of(&run),
            barrier: Barrier::new(&run),
            progress: Progress::new(&run),
            is_reactive: run.settings.algorithm.is_reactive(),
            threads: Threads::new(run.watcher),
            update_cost: CostEstimate::default(),
            payloads: Payloads::default(),
            outgoing: Vec::new(),
            attackers: Attackers::new(&run)?,
            unacknowledged: Unacknowledged::new(&run),
            link_model: LinkModel::new(network),
            is_sharing_planned: false,
            next_departure: Time::NEVER,
            in_flight: stations.in_flight,
            queue: stations.queue,
            noise: Noise::new(network),
            inboxes: Inboxes::new(graph, |link| world.links.is_up(link), !world.links_keep_order),
            counts: Counts::new(graph),
            ledger: Ledger::new(world.dim, network.spec.noise.is_some()),
            mixes_in_pairs: run.timing.has_barrier()
                && network.spec.noise.is_none()
                && (world.rules.weights.are_given() || !network.is_one_way()),
            time_use: TimeUse::new(&run),
            observer: Observer::new(&run, records_rows)?,
            records_rows,
            tracer,
            events: 0,
            ticks: 0,
            last_departure: Time::ZERO,
            began: Instant::now(),
            buffers: Buffers::default(),
            run,
            world,
            history,
        };
        (0..graph.agents()).try_for_each(|agent| engine.start(agent))?;
        engine.schedule_first_events();
        Ok(engine)
    }

    fn schedule_first_events(&mut self) {
        if self.run.timing.is_lockstep() {
            self.queue.push(Time::ZERO, Phase::Send, Event::SendAll);
        }
        (0..self.clocks.len()).for_each(|agent| self.schedule_send(Time::ZERO, agent));
        if self.moves {
            self.queue.push(Time::UNIT, Phase::Network, Event::Advance);
        }
        self.queue.push(self.history.next_time(), Phase::Network, Event::Network);
        self.queue.push(Time::ZERO, Phase::Observe, Event::Observe);
    }

    /// Starts an agent, or starts it afresh. Its streams go on.
    pub(super) fn start(&mut self, agent: usize) -> Result<(), Error> {
        let x = self.run.start_of(agent)?;
        self.run.objective.restart_agent(agent)?;
        let (chunk, index) = self.chunks.of(agent);
        chunk.start(index, x, &self.world, &mut self.threads.main);
        Ok(())
    }

    /// Whether an agent could not go on, which ends the run.
    pub(super) fn has_failed(&self) -> bool {
        self.threads.main.thread.fault.is_some()
    }

    pub(super) fn trace(&mut self, event: TraceEvent) {
        if let Some(tracer) = &mut self.tracer {
            tracer(self.world.now, event);
        }
    }

    /// Traces the `event` of a message's sender, receiver and serial number.
    pub(super) fn trace_message(
        &mut self,
        message: Transit,
        event: impl FnOnce(usize, usize, u64) -> TraceEvent,
    ) {
        if self.tracer.is_some() {
            let (from, to) = self.world.graph.ends(message.link as usize);
            self.trace(event(from, to, self.payloads.read(message.payload).serial()));
        }
    }

    pub(super) fn balance(&self) -> Option<Balance> {
        let in_flight = self.counts.any_in_flight().then(|| self.undelivered());
        self.balance_with(&in_flight.unwrap_or_default())
    }

    /// There is none under attackers or an `aggregate`, which are not meant to conserve a sum.
    pub(super) fn balance_with(&self, in_flight: &[Transit]) -> Option<Balance> {
        if self.attackers.exist() || self.world.rules.aggregate.is_some() {
            return None;
        }
        let unread = self.inboxes.payloads().chain(self.barrier.awaited.payloads());
        let in_flight = in_flight.iter().copied().chain(self.unacknowledged.undelivered());
        self.ledger.balance(
            &self.chunks,
            &self.payloads.counted(unread),
            &self.payloads.counted(in_flight.map(|message| message.payload)),
            self.mixes_in_pairs && !self.barrier.has_gone_without,
        )
    }
}
