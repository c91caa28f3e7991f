//! Runs that are described in a few lines of TOML.

use std::sync::Arc;

use dinosim_core::engine::{Outcome, Run, TraceEvent, Tracer, Watcher};
use dinosim_core::fast::FastPaths;
use dinosim_core::network::Network;
use dinosim_core::spec::{AlgorithmSpec, Init, NetworkSpec, Record, Stop, Timing};
use dinosim_core::time::Time;
use dinosim_core::{Algorithm, KnownWeights, Settings, Surroundings, simulate};
use dinosim_objectives::{Objective, builtin, solver};

pub const SMALL: (&str, &str) = ("linear-regression", r#"{"samples": 8, "dim": 5}"#);
pub const PAPER: (&str, &str) = ("linear-regression", "{}");

pub struct Setup {
    pub network: Network,
    pub timing: Timing,
    pub objective: Box<dyn Objective>,
    pub rounds: u64,
    pub stop: Stop,
    pub record: Record,
    pub init: Init,
    pub threads: usize,
    pub fast: FastPaths,
}

/// Reads `a = 1, b = 2`.
pub fn keys<T: serde::de::DeserializeOwned>(inline: &str) -> T {
    let table: toml::Value =
        format!("{{ {inline} }}").parse().unwrap_or_else(|error| panic!("{inline}: {error}"));
    table.try_into().unwrap_or_else(|error| panic!("{inline}: {error}"))
}

pub fn constant(name: &str, step: f64) -> String {
    format!("name = '{name}', step = {{ kind = 'constant', scale = {step} }}")
}

pub fn sparse(name: &str, step: f64, fraction: f64) -> String {
    format!("{}, compressor = {{ kind = 'rand-k', fraction = {fraction} }}", constant(name, step))
}

impl Watcher for Setup {
    fn threads(&self) -> usize {
        self.threads
    }
}

impl Setup {
    pub fn new((name, parameters): (&str, &str), network: &str, rounds: u64, seed: u64) -> Self {
        let spec: NetworkSpec = keys(network);
        spec.check().unwrap_or_else(|invalid| panic!("{network}: {invalid}"));
        let objective =
            builtin::from_json(name, parameters, spec.agents, seed, "".as_ref()).unwrap();
        let init = if name == "average" { Init::Objective {} } else { Init::Normal {} };
        Self {
            network: Network::new(&spec, seed).unwrap(),
            timing: Timing::default(),
            objective,
            rounds,
            stop: Stop::default(),
            record: Record::default(),
            init,
            threads: 1,
            fast: FastPaths::ALL,
        }
    }

    fn timed(self, kind: &str, timing: &str) -> Self {
        let timing: Timing =
            keys(format!("kind = '{kind}', {timing}").trim_end_matches([',', ' ']));
        timing.check(&self.network.spec).unwrap();
        Self { timing, ..self }
    }

    pub fn asynchronous(self, timing: &str) -> Self {
        self.timed("async", timing)
    }

    pub fn behind_barrier(self, timing: &str) -> Self {
        self.timed("barrier", timing)
    }

    /// Each agent makes so many rounds, however long that takes.
    pub fn for_rounds(self, rounds: u64) -> Self {
        Self { stop: Stop { rounds: Some(rounds), ..self.stop }, rounds: 10_000_000, ..self }
    }

    pub fn settings(&self, algorithm: &str) -> Settings {
        let spec: AlgorithmSpec = keys(algorithm);
        let found = dinosim_algorithms::ALL.iter().find(|known| known.name == spec.name).unwrap();
        self.settings_of(*found, algorithm)
    }

    pub fn settings_of(&self, found: Algorithm, algorithm: &str) -> Settings {
        let mut spec: AlgorithmSpec = keys(algorithm);
        found.complete(&mut spec, &self.init).unwrap();
        let surroundings = Surroundings {
            network: &self.network,
            weights: &KnownWeights::default(),
            objective: &*self.objective,
            rounds: self.stop.rounds.unwrap_or(self.rounds),
            key: "algorithm",
        };
        Settings::new(found, spec, surroundings).unwrap()
    }

    pub fn simulate(&self, settings: &Settings, tracer: Option<Tracer<'_>>) -> Outcome {
        let (objective, Self { network, timing, rounds, record, .. }) = (&*self.objective, self);
        let optima = &|members: &[bool], moved: Option<&dyn Objective>| {
            solver::optimum(moved.unwrap_or(objective), members, 1000).map(Arc::new)
        };

        simulate(
            Run {
                network,
                timing,
                objective,
                holds_still: false,
                optima,
                scripts: &(),
                settings,
                rounds: *rounds,
                stop: self.stop,
                memory_gb: 8.0,
                record: *record,
                frames: self.network.graph.agents() <= 60,
                watcher: self,
            },
            self.fast,
            tracer,
        )
        .unwrap()
    }

    pub fn run(&self, algorithm: &str) -> Outcome {
        self.simulate(&self.settings(algorithm), None)
    }

    pub fn traced(&self, algorithm: &str) -> (Outcome, Vec<(Time, TraceEvent)>) {
        let mut trace = Vec::new();
        let outcome = self.simulate(
            &self.settings(algorithm),
            Some(&mut |time, event| trace.push((time, event))),
        );
        (outcome, trace)
    }

    pub fn residual(&self, algorithm: &str) -> f64 {
        self.run(algorithm).samples.last().unwrap().residual
    }
}

/// All that goes into the result files, digit for digit.
pub fn digits(outcome: &Outcome) -> String {
    format!("{:?} {:?} {:?}", outcome.samples, outcome.states, outcome.messages)
}
