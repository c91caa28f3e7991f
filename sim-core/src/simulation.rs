//! Starting a run. A centralised one is the same engine, with one agent that holds every function.

use std::sync::Arc;

use dinosim_objectives::{Error, Objective, Result};
use dinosim_support::vector::{add_scaled, norm, squared_distance};

use crate::engine::{Engine, Outcome, Run, Stacking, Stations, Tracer, Watcher};
use crate::fast::FastPaths;
use crate::network::Network;
use crate::spec::{NetworkSpec, Stop, Timing};

/// The mean of all agents' functions, as agent 0's.
struct Pooled<'a> {
    parts: &'a dyn Objective,
    agents: usize,
}

impl Pooled<'_> {
    fn mean(&self, out: &mut [f64], part: impl Fn(usize, &mut [f64]) -> Result<()>) -> Result<()> {
        let mut one = vec![0.0; out.len()];
        out.fill(0.0);
        for agent in 0..self.agents {
            part(agent, &mut one)
                .map_err(|error| Error::new(format!("the function of agent {agent}: {error}")))?;
            add_scaled(out, 1.0 / self.agents as f64, &one);
        }
        Ok(())
    }
}

impl Objective for Pooled<'_> {
    fn dim(&self) -> usize {
        self.parts.dim()
    }

    fn value(&self, _: usize, x: &[f64]) -> Result<f64> {
        let sum = || (0..self.agents).map(|agent| self.parts.value(agent, x)).sum();
        Ok(self.parts.total_value(x)?.map_or_else(sum, Ok)? / self.agents as f64)
    }

    fn gradient(&self, _: usize, x: &[f64], out: &mut [f64]) -> Result<()> {
        if self.parts.mean_gradient(x, out) {
            return Ok(());
        }
        self.mean(out, |agent, one| self.parts.gradient(agent, x, one))
    }

    fn batch_gradient(
        &self,
        _: usize,
        x: &[f64],
        batch: usize,
        seed: u64,
        out: &mut [f64],
    ) -> Result<()> {
        self.mean(out, |agent, one| {
            self.parts.batch_gradient(agent, x, batch, seed.wrapping_add(agent as u64), one)
        })
    }

    fn prox(&self, x: &mut [f64], step: f64) -> Result<bool> {
        self.parts.prox(x, step)
    }

    fn penalty(&self, x: &[f64]) -> Result<f64> {
        self.parts.penalty(x)
    }

    fn penalty_subgradient(&self, x: &[f64], out: &mut [f64]) -> Result<bool> {
        self.parts.penalty_subgradient(x, out)
    }

    fn start(&self, _: usize) -> Result<Option<Vec<f64>>> {
        self.parts.start(0)
    }

    fn stacks_gradients(&self, of_batches: bool) -> bool {
        self.parts.stacks_gradients(of_batches)
    }

    fn stacked_gradients(
        &self,
        _: &[usize],
        x: &[f64],
        batch: Option<usize>,
        seeds: &[u64],
        out: &mut [f64],
    ) -> Result<()> {
        self.mean(out, |agent, one| {
            self.parts.stacked_gradients(
                &[agent],
                x,
                batch,
                &[seeds[0].wrapping_add(agent as u64)],
                one,
            )
        })
    }

    fn restart_agent(&self, _: usize) -> Result<()> {
        (0..self.agents).try_for_each(|agent| self.parts.restart_agent(agent))
    }

    fn metric_names(&self) -> Vec<String> {
        self.parts.metric_names()
    }

    fn metrics(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
        self.parts.metrics(x, out)
    }
}

/// Runs to the end. An error names the agent and the round.
pub fn simulate(run: Run<'_>, fast: FastPaths, tracer: Option<Tracer<'_>>) -> Result<Outcome> {
    run.settings.algorithm.check_timing(run.timing).map_err(|invalid| invalid.to_string())?;
    let sizes = run.sizes()?;
    if !run.settings.algorithm.pooled {
        check_rows(run, &sizes)?;
        return run_engine(run, sizes, fast, Stacking::Most, tracer);
    }
    let agents = run.network.graph.agents();
    let network = &Network::new(&NetworkSpec::alone(), run.network.seed)
        .map_err(|invalid| invalid.to_string())?;
    let objective = &Pooled { parts: run.objective, agents };
    let optima = &|_: &[bool]| (run.optima)(&vec![true; agents]);
    let timing = &Timing::default();
    // Gradients are counted as a mean over the agents whose work this one does.
    let mean_size = (!sizes.is_empty()).then(|| sizes.iter().sum::<f64>() / sizes.len() as f64);
    let run = Run { network, objective, optima, timing, frames: false, ..run };
    run_engine(run, Vec::from_iter(mean_size), fast, Stacking::Most, tracer)
}

/// Ends a run after its first rounds.
struct FirstRounds<'a> {
    rounds: u64,
    watcher: &'a dyn Watcher,
}

impl Watcher for FirstRounds<'_> {
    fn ends_at(&self) -> Option<u64> {
        Some(self.rounds)
    }

    fn is_cancelled(&self) -> bool {
        self.watcher.is_cancelled()
    }
}

/// A stacked method whose rows see each other would be a centralised one. So its first rounds are run
/// twice: on one stack, and with each agent alone.
fn check_rows(run: Run<'_>, sizes: &[f64]) -> Result<()> {
    /// Beyond this share of the estimates' size, a difference is no rounding.
    const TOLERANCE: f64 = 1e-9;
    let suspect = run.settings.algorithm.suspect.filter(|_| Stacking::Most.shares_stack(&run));
    let Some(suspect) = suspect else { return Ok(()) };
    let rounds = (6000 / run.network.graph.agents() as u64).clamp(4, 16).min(run.rounds);
    let watcher = &FirstRounds { rounds, watcher: run.watcher };
    let stop = Stop { residual: None, bits: None, diverged_above: f64::MAX, ..run.stop };
    let states = |is_shared: bool| {
        let short = Run { watcher, stop, frames: false, ..run };
        let outcome =
            run_engine(short, sizes.to_vec(), FastPaths::NONE, Stacking::Trial { is_shared }, None);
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
    sizes: Vec<f64>,
    fast: FastPaths,
    stacking: Stacking,
    tracer: Option<Tracer<'_>>,
) -> Result<Outcome> {
    let fast = if tracer.is_some() { fast.for_tracing() } else { fast };
    let prefetch = fast.prefetch(&run);
    let stations = Stations {
        verbs: Arc::new(move |layout, world| fast.verbs(layout, world, prefetch)),
        stacking,
        before_gradient: prefetch.before_gradient(),
        saga: fast.saga(),
        in_flight: fast.in_flight(&run),
        queue: fast.queue(),
    };
    let mut engine = Engine::new(run, sizes, stations, tracer.map(|tracer| tracer as Tracer<'_>))?;
    let mut lockstep = fast.lockstep(&mut engine);
    let ending = engine.run_events(&mut *lockstep)?;
    lockstep.finish(&mut engine);
    engine.into_outcome(ending)
}
