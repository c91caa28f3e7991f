//! Whether gossip over compressed differences survives its compressor.
//!
//! Each round feeds the compression error back into the next difference, and past some coarseness
//! that loop grows by itself. Where depends on the graph, so it is measured: the algorithm runs
//! without gradients, in lock-step, on the topology with nothing failing.

use std::sync::Arc;

use dinosim_objectives::{Objective, Optimum, Result};
use dinosim_support::random::{Purpose, normals, stream};
use dinosim_support::vector::add_scaled;

use crate::algorithm::Differences;
use crate::engine::Run;
use crate::fast::FastPaths;
use crate::network::Network;
use crate::settings::{KnownWeights, Settings, Surroundings};
use crate::simulation::simulate;
use crate::spec::{AlgorithmSpec, Compressor, Init, Record, Step, Stop, Timing};

/// A pilot ends once the disagreement has grown or shrunk by this factor.
const DECISIVE: f64 = 1e6;
/// Sound gossip may widen the disagreement a little before it narrows it.
const TRANSIENT: f64 = 3.0;
/// The values that a pilot may send however short the run, which takes milliseconds.
const FREE_WORK: u64 = 5_000_000;
/// The values that a pilot may send however long the run.
const MOST_WORK: u64 = 200_000_000;
const FEWEST_ROUNDS: u64 = 20;
/// On a tiny network a round costs more than its values.
const MOST_FREE_ROUNDS: u64 = 2_000;

/// What a pilot did to the agents' disagreement.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Growth {
    /// The last disagreement over the first.
    factor: f64,
    rounds: u64,
}

/// A change under which the disagreement shrank.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Remedy {
    /// A key of the `[[algorithm]]` table, or of its compressor.
    pub key: &'static str,
    pub value: f64,
}

/// Compression alone drives the agents apart.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Runaway {
    pub remedy: Option<Remedy>,
}

/// An algorithm that sends compressed differences, on one trial's network.
pub struct Gossip<'a> {
    network: &'a Network,
    settings: &'a Settings,
    dim: usize,
    differences: Differences,
}

impl<'a> Gossip<'a> {
    /// `None` for any other algorithm, or if the compressor leaves the differences whole.
    pub fn of(network: &'a Network, settings: &'a Settings, dim: usize) -> Option<Self> {
        let differences = settings.algorithm.differences()?;
        let lossy = settings.rules.codec.error_ratio() > 0.0 && network.graph.links() > 0;
        lossy.then_some(Self { network, settings, dim, differences })
    }

    /// ω², if the algorithm needs E‖Q(x) − x‖² ≤ ω²‖x‖² with ω < 1 and the compressor has no such ω.
    pub fn excess_error(&self) -> Option<f64> {
        let ratio = self.settings.rules.codec.error_ratio();
        (self.differences == Differences::Whole && ratio >= 1.0).then_some(ratio)
    }

    /// The length of a pilot that is cheap beside a run of `horizon` rounds.
    pub fn pilot_rounds(&self, horizon: u64) -> u64 {
        let graph = &self.network.graph;
        let work = ((graph.links() + graph.agents()) as u64).saturating_mul(self.dim as u64);
        let free = (FREE_WORK / work).clamp(FEWEST_ROUNDS, MOST_FREE_ROUNDS);
        horizon.min(MOST_WORK / work).max(free)
    }

    /// `None` unless the disagreement grows within `rounds`, and does not without compression.
    pub fn runaway(&self, rounds: u64) -> Option<Runaway> {
        let network = self.network.frozen().filter(|network| network.connected)?;
        let pilot = Pilot { network, weights: KnownWeights::default(), gossip: self, rounds };
        let spec = &self.settings.spec;
        pilot.run(spec.clone()).filter(|growth| growth.factor > TRANSIENT)?;
        let exact = AlgorithmSpec { compressor: Compressor::None {}, ..spec.clone() };
        let exact = pilot.run(exact).filter(|growth| growth.factor < 1.0)?;
        let remedy = match self.differences {
            Differences::Whole => pilot.finer_compressor(exact),
            Differences::DampedBy(key) => pilot.stronger_damping(key),
        };
        Some(Runaway { remedy })
    }
}

struct Pilot<'a> {
    network: Network,
    weights: KnownWeights,
    gossip: &'a Gossip<'a>,
    rounds: u64,
}

impl Pilot<'_> {
    fn run(&self, spec: AlgorithmSpec) -> Option<Growth> {
        let step = Some(Step::Constant { scale: 0.0 });
        let spec = AlgorithmSpec {
            step,
            batch: None,
            gradient_noise: None,
            init: Some(Init::Objective {}),
            weights: spec.weights.map(|weights| weights.entries()[0].clone()),
            ..spec
        };
        let objective = Scattered { dim: self.gossip.dim, seed: self.network.seed };
        let surroundings = Surroundings {
            network: &self.network,
            weights: &self.weights,
            objective: &objective,
            rounds: self.rounds,
            key: "",
        };
        let run = Run {
            network: &self.network,
            timing: &Timing::default(),
            objective: &objective,
            holds_still: true,
            scripts: &(),
            optima: &|members, _| Ok(Arc::new(objective.mean(members.len()))),
            settings: &Settings::new(self.gossip.settings.algorithm, spec, surroundings).ok()?,
            rounds: self.rounds,
            stop: Stop {
                residual: Some(1.0 / DECISIVE),
                diverged_above: DECISIVE,
                ..Stop::default()
            },
            record: Record { rows: 2, metric_rows: 2, ..Record::default() },
            frames: false,
            memory_gb: f64::INFINITY,
            watcher: &(),
        };
        let samples = simulate(run, FastPaths::ALL, None).ok()?.samples;
        let last = samples.last()?;
        let factor = last.disagreement / samples.first()?.disagreement;
        Some(Growth {
            factor: if factor.is_nan() { f64::INFINITY } else { factor },
            rounds: last.round,
        })
    }

    /// The coarsest finer compressor that gains at least half the digits that `exact` did.
    fn finer_compressor(&self, exact: Growth) -> Option<Remedy> {
        let spec = &self.gossip.settings.spec;
        let dim = self.gossip.dim;
        let enough = exact.factor.max(1.0 / DECISIVE).sqrt();
        let ladder = std::iter::successors(spec.compressor.finer(dim), |last| last.finer(dim));
        ladder.into_iter().find_map(|compressor| {
            let growth = self.run(AlgorithmSpec { compressor, ..spec.clone() })?;
            let (key, value) = compressor.fineness()?;
            (growth.factor <= enough).then_some(Remedy { key, value })
        })
    }

    /// The round value of `key` below the present one under which the agents agree soonest. The
    /// first value that does not diverge would be too near the edge.
    fn stronger_damping(&self, key: &'static str) -> Option<Remedy> {
        let settings = self.gossip.settings;
        let present = settings.parameter(key)?;
        let ladder = [1e1, 1e2, 1e3, 1e4, 1e5]
            .into_iter()
            .flat_map(|scale| [5.0 / scale, 2.0 / scale, 1.0 / scale]);
        let mut best = None;
        let mut best_rate = 0.0;
        for value in ladder.filter(|&value| value < present) {
            let mut spec = settings.spec.clone();
            spec.parameters.insert(key.into(), value.into());
            let rate = self.run(spec)?.rate();
            if rate < best_rate {
                best = Some(Remedy { key, value });
                best_rate = rate;
            } else if best.is_some() {
                break;
            }
        }
        best
    }
}

impl Growth {
    fn rate(self) -> f64 {
        libm::log(self.factor) / self.rounds as f64
    }
}

/// Functions that are 0 everywhere, and agents that start at random points.
struct Scattered {
    dim: usize,
    seed: u64,
}

impl Scattered {
    fn point(&self, agent: usize) -> Vec<f64> {
        normals(&mut stream(self.seed, Purpose::Start, agent as u64), self.dim)
    }

    fn mean(&self, agents: usize) -> Optimum {
        let mut mean = vec![0.0; self.dim];
        (0..agents)
            .for_each(|agent| add_scaled(&mut mean, 1.0 / agents as f64, &self.point(agent)));
        Optimum::new(mean, 0.0, 0.0, "the mean of the starts")
    }
}

impl Objective for Scattered {
    fn dim(&self) -> usize {
        self.dim
    }

    fn value(&self, _: usize, _: &[f64]) -> Result<f64> {
        Ok(0.0)
    }

    fn gradient(&self, _: usize, _: &[f64], out: &mut [f64]) -> Result<()> {
        out.fill(0.0);
        Ok(())
    }

    fn start(&self, agent: usize) -> Result<Option<Vec<f64>>> {
        Ok(Some(self.point(agent)))
    }
}
