//! Starting a run. A centralised one is the same engine, with one agent that holds every function.

use std::sync::Arc;

use dinosim_objectives::{Error, Objective, Result};
use dinosim_support::vector::{norm, squared_distance};

use crate::engine::{Engine, Outcome, Run, Stacking, Stations, Tracer, Until};
use crate::fast::FastPaths;
use crate::network::Network;
use crate::pooled::Pooled;
use crate::spec::{NetworkSpec, Stop, Timing};

/// The copy of its objective that one run moves, if that moves.
fn moving_copy(run: &Run<'_>) -> Result<Option<Box<dyn Objective>>> {
    (run.objective.moves() && !run.holds_still).then(|| run.objective.copy_for_run()).transpose()
}

/// Runs to the end. An error names the agent and the round.
pub fn simulate(run: Run<'_>, fast: FastPaths, tracer: Option<Tracer<'_>>) -> Result<Outcome> {
    run.settings.algorithm.check_timing(run.timing).map_err(|invalid| invalid.to_string())?;
    let sizes = run.sizes()?;
    let copy = moving_copy(&run)?;
    let moving = copy.as_deref();
    if !run.settings.algorithm.pooled {
        check_rows(run, &sizes)?;
        return run_engine(run, moving, sizes, fast, Stacking::Most, tracer);
    }
    let agents = 0..run.network.graph.agents();
    let members = &Vec::from_iter(agents.map(|agent| run.network.is_honest(agent)));
    let network = &Network::new(&NetworkSpec::alone(), run.network.seed)
        .map_err(|invalid| invalid.to_string())?;
    let objective = &Pooled { parts: run.objective, members };
    let pooled_copy = moving.map(|parts| Pooled { parts, members });
    let optima = &|_: &[bool], moved: Option<&dyn Objective>| {
        (run.optima)(members, moving.filter(|_| moved.is_some()))
    };
    let timing = &Timing::default();
    // Gradients are counted as a mean over the agents whose work this one does.
    let mean_size = (!sizes.is_empty()).then(|| sizes.iter().sum::<f64>() / sizes.len() as f64);
    let run = Run { network, objective, optima, timing, frames: false, ..run };
    let moving = pooled_copy.as_ref().map(|copy| copy as &dyn Objective);
    run_engine(run, moving, Vec::from_iter(mean_size), fast, Stacking::Most, tracer)
}

/// A stacked method whose rows see each other would be a centralised one. So its first rounds are run
/// twice: on one stack, and with each agent alone.
fn check_rows(run: Run<'_>, sizes: &[f64]) -> Result<()> {
    /// Beyond this share of the estimates' size, a difference is no rounding.
    const TOLERANCE: f64 = 1e-9;
    let suspect = run.settings.algorithm.suspect.filter(|_| Stacking::Most.shares_stack(&run));
    let Some(suspect) = suspect else { return Ok(()) };
    let rounds = (6000 / run.network.graph.agents() as u64).clamp(4, 16).min(run.rounds);
    let watcher = &Until { time: rounds, watcher: run.watcher };
    let stop = Stop { rounds: run.stop.rounds, diverged_above: f64::MAX, ..Stop::default() };
    let states = |is_shared: bool| {
        let short = Run { watcher, stop, frames: false, ..run };
        let copy = moving_copy(&run)?;
        let stacking = Stacking::Trial { is_shared };
        let outcome =
            run_engine(short, copy.as_deref(), sizes.to_vec(), FastPaths::NONE, stacking, None);
        outcome.map(|outcome| outcome.states)
    };
    let shared = states(true)?;
    let alone = states(false).map_err(|error| format!("on a stack of one row, {error}"))?;
    let difference_from =
        |other: &[f64]| squared_distance(&shared, other).sqrt() / norm(&shared).max(norm(other));
    let Some(difference) = Some(difference_from(&alone)).filter(|&share| share > TOLERANCE) else {
        return Ok(());
    };
    if difference_from(&states(true)?) > TOLERANCE {
        return Err(Error::new(
            "its first rounds give other numbers each time, so its rows cannot be checked; in the method draw only from me.rng, and leave an objective's randomness to `batch` or `gradient_noise`",
        ));
    }
    Err(Error::new(format!(
        "its rows see each other, so it is no decentralized method: after {rounds} rounds, the estimates differ by {difference:.0e} of their size from those of agents that each run alone. {suspect}"
    )))
}

fn run_engine(
    run: Run<'_>,
    moving: Option<&dyn Objective>,
    sizes: Vec<f64>,
    fast: FastPaths,
    stacking: Stacking,
    tracer: Option<Tracer<'_>>,
) -> Result<Outcome> {
    let fast = if tracer.is_some() { fast.for_tracing() } else { fast };
    let prefetches = fast.prefetches(&run);
    let stations = Stations {
        verbs: Arc::new(move |layout, world| fast.verbs(layout, world, prefetches)),
        stacking,
        before_gradient: fast.before_gradient(&run),
        saga: fast.saga(),
        in_flight: fast.in_flight(&run),
        queue: fast.queue(),
    };
    let mut engine =
        Engine::new(run, moving, sizes, stations, tracer.map(|tracer| tracer as Tracer<'_>))?;
    let mut lockstep = fast.lockstep(&mut engine);
    let ending = engine.run_events(&mut *lockstep)?;
    lockstep.finish(&mut engine);
    engine.into_outcome(ending)
}
