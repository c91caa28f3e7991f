//! All that a run consists of, and how it is set up.

use std::sync::atomic::{AtomicBool, AtomicU64};

use dinosim_objectives::Error;
use dinosim_support::random::{Purpose, stream};

use super::crew::{Crew, Pace};
use super::ledger::Ledger;
use super::observer::Observer;
use super::outcome::{Balance, Happening, Tracer};
use super::pages::{Life, Pages, Stage, Status};
use super::run::Run;
use super::wire::{Delivery, Wire};
use crate::agent::{Local, Worker, World};
use crate::algorithm::Gradients;
use crate::durations::Durations;
use crate::mail::{Inboxes, Payloads};
use crate::network::{Change, History, Links};
use crate::queue::{Phase, Queue};
use crate::spec::Distribution;
use crate::time::Time;

#[derive(Debug, Clone, Copy)]
pub(super) enum Event {
    /// The next instant of the link history.
    Network,
    Detect {
        link: u32,
        up: bool,
    },
    Deliver(Delivery),
    Update(u32),
    /// In lock-step, one entry stands for the same event of every agent, in their order.
    UpdateAll,
    Observe,
    Send(u32),
    SendAll,
}

pub(super) struct Engine<'a> {
    pub run: Run<'a>,
    pub world: World<'a>,
    pub queue: Queue<Event>,
    pub history: History<'a>,
    pub changes: Vec<Change>,
    pub pages: Pages,
    /// Each agent's stream and slowdown; empty in lock-step.
    pub clocks: Durations,
    pub slowdowns: Vec<f64>,
    pub payloads: Payloads,
    pub inboxes: Inboxes,
    /// Whether each broadcast lies in its sender's own slot and is read there. That needs a network
    /// on which every message arrives at once.
    pub has_board: bool,
    pub wire: Wire,
    pub ledger: Ledger,
    pub observer: Observer,
    pub worker: Worker,
    pub crew: Crew,
    /// The agents whose rounds end at the present instant.
    pub due: Vec<u32>,
    pub send_pace: Pace,
    pub update_pace: Pace,
    pub backwards: bool,
    pub reactive: bool,
    pub tracer: Option<Tracer<'a>>,
    pub events: u64,
    /// Ends of rounds on all clocks.
    pub ticks: u64,
    pub last_departure: Time,
}

fn clocks(run: &Run<'_>) -> (Durations, Vec<f64>) {
    let timing = &run.timing;
    let clocked = if timing.is_lockstep() { 0 } else { run.network.graph.agents() };
    let streams = (0..clocked as u64).map(|agent| stream(run.network.seed, Purpose::Clock, agent));
    let is_constant = |law| matches!(law, Distribution::Constant { .. });
    let one_law_each = is_constant(timing.period) || is_constant(timing.compute);
    let mut slowdowns = vec![1.0; clocked];
    for slow in &timing.slowdown {
        slowdowns.get_mut(slow.agent).into_iter().for_each(|factor| *factor *= slow.factor);
    }
    (Durations::new(streams.collect(), one_law_each), slowdowns)
}

/// Pages are for threads to share, and each costs a call. So agents whose rounds are known to be light
/// sit together, and so do all where they never update at one time.
fn least_on_a_page(run: &Run<'_>, world: &World<'_>) -> usize {
    /// The multiplications beside which a call is small.
    const WORTH_A_CALL: f64 = 100_000.0;
    if run.timing.period.constant().is_none() {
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
    pub fn new(run: Run<'a>, sizes: Vec<f64>, tracer: Option<Tracer<'a>>) -> Result<Self, Error> {
        let network = run.network;
        let graph = &network.graph;
        let history = History::new(network, run.horizon());
        let world = World {
            objective: run.objective,
            slopes: run.objective.slopes(),
            rules: &run.settings.rules,
            network,
            graph,
            links: if network.spec.is_dynamic() {
                Links::changing(graph, history.up())
            } else {
                Links::default()
            },
            now: Time::ZERO,
            dim: run.objective.dim(),
            sizes,
            orderly: run.timing.is_lockstep() && !network.spec.may_take_over(1.0),
            phased: AtomicBool::new(false),
            bad_step: AtomicU64::new(u64::MAX),
            mixing_rate: Default::default(),
            strong_convexity: Default::default(),
            channels: Default::default(),
            warnings: Default::default(),
            estimate_changed: AtomicBool::new(false),
        };
        let pages = Pages::new(graph.agents(), least_on_a_page(&run, &world), |count| {
            run.settings.algorithm.crowd(&world, count)
        });
        let wire = Wire::new(&run, tracer.is_some());
        let instant = world.orderly
            && world.links.is_static()
            && wire.channels.fixed_latency == Some(Time::ZERO);
        let board = pages.all[0]
            .crowd
            .broadcast_words()
            .filter(|_| instant && tracer.is_none() && !wire.channels.is_noisy());
        let is_irregular =
            run.timing.period.constant().is_none() || wire.channels.has_random_latency();
        let (clocks, slowdowns) = clocks(&run);
        let mut engine = Self {
            queue: Queue::default(),
            changes: Vec::new(),
            clocks,
            slowdowns,
            payloads: board
                .map_or_else(Payloads::default, |words| Payloads::board(graph.agents(), words)),
            inboxes: if board.is_some() {
                Inboxes::of_board(graph)
            } else if is_irregular && !world.orderly && !network.is_mostly_down() {
                Inboxes::of_lists(graph)
            } else {
                Inboxes::new(graph, world.orderly, network.is_mostly_down())
            },
            ledger: Ledger::new(world.dim, network.spec.noise.is_some()),
            observer: Observer::new(&run),
            worker: Worker::default(),
            crew: Crew::default(),
            due: Vec::new(),
            send_pace: Pace::default(),
            update_pace: Pace::default(),
            backwards: false,
            reactive: run.settings.algorithm.is_reactive(),
            events: 0,
            ticks: 0,
            last_departure: Time::ZERO,
            run,
            world,
            history,
            pages,
            has_board: board.is_some(),
            wire,
            tracer,
        };
        engine.seat_agents()?;
        Ok(engine)
    }

    fn seat_agents(&mut self) -> Result<(), Error> {
        for agent in 0..self.world.graph.agents() {
            let rng = stream(self.run.network.seed, Purpose::Agent, agent as u64);
            self.pages.of(agent).0.locals.push(Local { rng, updates: 0, draws: 0 });
            self.start(agent)?;
            if !self.clocks.is_empty() {
                self.queue.push(Time::ZERO, Phase::Send, Event::Send(agent as u32));
            }
        }
        if self.clocks.is_empty() {
            self.queue.push(Time::ZERO, Phase::Send, Event::SendAll);
        }
        self.queue.push(self.history.next_time(), Phase::Network, Event::Network);
        self.queue.push(Time::ZERO, Phase::Observe, Event::Observe);
        Ok(())
    }

    /// Starts an agent, or starts it afresh. Its streams go on.
    pub fn start(&mut self, agent: usize) -> Result<(), Error> {
        let x = self.run.start_of(agent)?;
        let (page, seat) = self.pages.of(agent);
        page.locals[seat].updates = 0;
        page.statuses[seat] = Status { life: Life::Up, stage: Stage::Idle };
        page.call(&self.world, &mut self.worker, |crowd, room, scratch| {
            crowd.start(seat, room, x, scratch)
        });
        Ok(())
    }

    #[inline]
    pub fn trace(&mut self, happening: impl FnOnce(&Self) -> Happening) {
        if self.tracer.is_some() {
            let happening = happening(self);
            self.tracer.iter_mut().for_each(|tracer| tracer(self.world.now, happening));
        }
    }

    pub fn balance(&self) -> Option<Balance> {
        let inboxes = 0..if self.inboxes.is_empty() { 0 } else { self.world.graph.agents() };
        let unread = inboxes.flat_map(|agent| self.inboxes.of(self.world.graph, agent).all());
        self.ledger.balance(
            &self.pages,
            unread.map(|(_, id)| self.payloads.read(id)),
            &self.flying(),
        )
    }
}
