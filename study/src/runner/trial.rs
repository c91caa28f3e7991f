//! A trial's objective, optimum and network, built once for all the runs that use them.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError, Weak};

use dinosim_core::analysis::{Curvatures, RoundTime, Workload, curvatures, round_time};
use dinosim_core::engine::{Outcome, Run, Tracer, Watcher};
use dinosim_core::fast::FastPaths;
use dinosim_core::network::Network;
use dinosim_core::simulate;
use dinosim_core::spec::{Invalid, Record, under};
use dinosim_core::{KnownWeights, Settings, Surroundings};
use dinosim_formats::Reading;
use dinosim_objectives::builtin::{Built, Context};
use dinosim_objectives::{Objective, Optimum, solver};
use dinosim_support::random::{Purpose, derive};
use serde_json::json;

use super::gradient_check;
use super::record::{TRACKING_COLUMNS, is_reserved};
use super::scripts::Hosted;
use crate::error::Result;
use crate::scenario::{Case, Maker, Registry, Scenario, Study};

struct Problem {
    built: Built,
    /// For each set of members that was asked for.
    optima: Mutex<BTreeMap<Vec<bool>, Arc<Optimum>>>,
    curvatures: OnceLock<Option<Curvatures>>,
    flat: OnceLock<bool>,
    /// What is amiss with the objective. Only a plugin is examined.
    warnings: OnceLock<Vec<String>>,
}

/// Values by key, each built by the first thread to ask, and dropped with the last one to use it.
struct Shared<T>(Mutex<BTreeMap<String, Weak<Slot<T>>>>);

type Slot<T> = OnceLock<Result<Arc<T>>>;

impl<T> Shared<T> {
    fn slot(&self, key: String) -> Arc<Slot<T>> {
        let mut slots = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        slots.retain(|_, slot| slot.strong_count() > 0);
        slots.get(&key).and_then(Weak::upgrade).unwrap_or_else(|| {
            let slot = Arc::default();
            slots.insert(key, Arc::downgrade(&slot));
            slot
        })
    }
}

impl<T> Default for Shared<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

/// A network, and the weights that were asked for on it.
struct Wired {
    network: Arc<Network>,
    weights: KnownWeights,
}

#[derive(Default)]
pub struct Trials {
    problems: Shared<Problem>,
    networks: Shared<Wired>,
    /// Problems that stay built while no run uses them, and room for how many more.
    kept: Mutex<(Vec<Arc<Slot<Problem>>>, usize)>,
}

pub struct Trial {
    problem: Arc<Problem>,
    wired: Arc<Wired>,
    pub network: Arc<Network>,
    registry: Registry,
    /// Keep both on offer to other runs.
    _slots: (Arc<Slot<Problem>>, Arc<Slot<Wired>>),
}

fn build_problem(study: &Study, case: &Case, seed: u64) -> Result<Arc<Problem>> {
    let context = Context {
        agents: case.scenario.network.agents,
        seed,
        directory: &study.source.directory,
        names: &case.names,
        memory_gb: case.scenario.limits.memory_gb,
    };
    let built = case.maker.build(context).map_err(|error| study.objective_error(case, &error))?;
    check_metric_names(&*built.objective).map_err(|invalid| study.error(case, &invalid))?;
    Ok(Arc::new(Problem {
        built,
        optima: Mutex::default(),
        curvatures: OnceLock::new(),
        flat: OnceLock::new(),
        warnings: match case.maker {
            Maker::BuiltIn(_) => Vec::new().into(),
            Maker::Plugin { .. } => OnceLock::new(),
        },
    }))
}

impl Trials {
    /// Lets so many more problems stay built, for runs that come in many small batches.
    pub fn keep(&self, problems: usize) {
        self.kept.lock().unwrap_or_else(PoisonError::into_inner).1 = problems;
    }

    fn problem_slot(&self, key: String) -> Arc<Slot<Problem>> {
        let slot = self.problems.slot(key);
        let (kept, room) = &mut *self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        if *room > 0 && !kept.iter().any(|other| Arc::ptr_eq(other, &slot)) {
            kept.push(Arc::clone(&slot));
            *room -= 1;
        }
        slot
    }

    /// `previous` is released before anything is built, except for what this trial shares with it.
    pub fn get(
        &self,
        study: &Study,
        case: &Case,
        trial: u64,
        previous: Option<Trial>,
    ) -> Result<Trial> {
        let Scenario { objective, network, optimum, seed, rounds, .. } = &case.scenario;
        let seed = derive(*seed, Purpose::Trial, trial);
        let problem_slot = self.problem_slot(
            json!([seed, objective, network.agents, optimum, case.names]).to_string(),
        );
        let network_slot = self.networks.slot(
            json!([seed, network, network.participation, network.failure_keys, rounds]).to_string(),
        );
        drop(previous);
        let blame = |invalid| study.error(case, &invalid);
        let problem = problem_slot.get_or_init(|| build_problem(study, case, seed)).clone()?;
        case.check_size(Some(problem.built.objective.dim() as f64), problem.built.file_bytes)
            .map_err(blame)?;
        case.check_against(&*problem.built.objective).map_err(blame)?;
        let wire = || {
            let network = under("network", Network::until(network, seed, *rounds, &case.names))
                .map_err(blame)?;
            Ok(Arc::new(Wired { network: Arc::new(network), weights: KnownWeights::default() }))
        };
        let wired = network_slot.get_or_init(wire).clone()?;
        Ok(Trial {
            problem,
            network: Arc::clone(&wired.network),
            wired,
            registry: study.registry.clone(),
            _slots: (problem_slot, network_slot),
        })
    }

    /// The first algorithm's trial, once each of the case's algorithms is seen to start on its own.
    pub fn checked(&self, study: &Study, case: &Case, trial: u64) -> Result<Trial> {
        let first = self.get(study, case.of(0), trial, None)?;
        for (algorithm, case) in case.of_each().enumerate() {
            self.get(study, case, trial, None)?.settings(study, case, algorithm)?;
        }
        Ok(first)
    }
}

fn check_metric_names(objective: &dyn Objective) -> std::result::Result<(), Invalid> {
    let names = objective.metric_names();
    let taken = |(index, name): &(usize, &String)| {
        let is_of_tracking = objective.moves() && TRACKING_COLUMNS.contains(&name.as_str());
        name.is_empty() || is_reserved(name) || is_of_tracking || names[..*index].contains(name)
    };
    match names.iter().enumerate().find(taken) {
        Some((_, name)) => Err(Invalid::new(
            "objective.plugin",
            format!("the plugin's metric name `{name}` is empty or taken"),
            "give the metric another name",
        )),
        None => Ok(()),
    }
}

impl Trial {
    pub fn objective(&self) -> &dyn Objective {
        &*self.problem.built.objective
    }

    /// How each of the case's files was read.
    pub fn readings<'a>(&'a self, case: &'a Case) -> impl Iterator<Item = &'a Reading> {
        self.problem.built.readings.iter().chain(&case.readings)
    }

    /// What is amiss with the objective, whichever algorithm runs.
    pub fn objective_warnings(&self) -> &[String] {
        self.problem
            .warnings
            .get_or_init(|| gradient_check::warnings(self.objective(), self.network.spec.agents))
    }

    /// The memory that the data from files takes.
    pub fn file_bytes(&self) -> f64 {
        self.problem.built.file_bytes
    }

    /// Whether the mean function has no curvature in some direction. Cheaper than
    /// [`curvatures`](Self::curvatures), which also asks each agent.
    pub fn is_flat(&self) -> bool {
        let mean = || self.objective().curvature(None).ok().flatten();
        *self
            .problem
            .flat
            .get_or_init(|| mean().is_some_and(|bounds| bounds.strong_convexity == 0.0))
    }

    /// `None` also where the objective fails to say, since this serves only to explain.
    pub fn curvatures(&self) -> Option<Curvatures> {
        *self
            .problem
            .curvatures
            .get_or_init(|| curvatures(self.objective(), self.network.spec.agents).ok().flatten())
    }

    pub fn has_optimum(&self, case: &Case) -> bool {
        case.scenario.optimum.exists.unwrap_or_else(|| self.objective().has_optimum())
    }

    pub fn settings(&self, study: &Study, case: &Case, algorithm: usize) -> Result<Settings> {
        let surroundings = Surroundings {
            network: &self.network,
            weights: &self.wired.weights,
            objective: self.objective(),
            rounds: case.steps(),
            key: &format!("algorithm.{algorithm}"),
        };
        let settings = Settings::new(
            case.algorithms[algorithm],
            case.scenario.algorithm[algorithm].clone(),
            surroundings,
        );
        settings.map_err(|invalid| study.error(case, &invalid))
    }

    /// Of the trial's objective, or of a run's copy that has `moved`.
    fn optimum(
        &self,
        case: &Case,
        members: &[bool],
        moved: Option<&dyn Objective>,
        watcher: &dyn Watcher,
    ) -> dinosim_objectives::Result<Arc<Optimum>> {
        let dim = self.objective().dim();
        if !self.has_optimum(case) {
            return Ok(Arc::new(Optimum::new(
                vec![0.0; dim],
                f64::INFINITY,
                f64::INFINITY,
                dinosim_core::engine::NO_OPTIMUM,
            )));
        }
        let is_cancelled = || watcher.is_cancelled();
        let solve = |objective: &dyn Objective| {
            solver::optimum_unless(objective, members, case.evaluations(dim), &is_cancelled)
                .map(Arc::new)
        };
        if let Some(moved) = moved {
            return solve(moved);
        }
        let mut known = self.problem.optima.lock().unwrap_or_else(PoisonError::into_inner);
        if !known.contains_key(members) {
            known.insert(members.to_vec(), solve(self.objective())?);
        }
        Ok(Arc::clone(&known[members]))
    }

    fn with_run<T>(
        &self,
        case: &Case,
        settings: &Settings,
        watcher: &dyn Watcher,
        work: impl FnOnce(Run<'_>) -> T,
    ) -> T {
        let Scenario { timing, stop, record, rounds, limits, .. } = &case.scenario;
        work(Run {
            network: &self.network,
            timing,
            objective: self.objective(),
            holds_still: case.scenario.holds_still,
            optima: &|members, moved| self.optimum(case, members, moved, watcher),
            scripts: &Hosted { registry: &self.registry, case, objective: self.objective() },
            settings,
            rounds: *rounds,
            stop: *stop,
            record: *record,
            frames: false,
            memory_gb: limits.memory_gb,
            watcher,
        })
    }

    /// With fewer `rounds` than the case has, this is a pilot, whose time must not go into rows.
    pub fn simulate(
        &self,
        case: &Case,
        settings: &Settings,
        rounds: u64,
        frames: bool,
        watcher: &dyn Watcher,
        tracer: Option<Tracer<'_>>,
    ) -> dinosim_objectives::Result<Outcome> {
        let mut record = case.scenario.record;
        if rounds < case.scenario.rounds {
            record = Record { rows: 2, metric_rows: 2, ..record };
        }
        let fast = fast_paths()?;
        self.with_run(case, settings, watcher, |run| {
            simulate(Run { rounds, record, frames, ..run }, fast, tracer)
        })
    }

    /// The mean length of a round in the long run, where that has a closed form.
    pub fn round_time(
        &self,
        case: &Case,
        settings: &Settings,
        watcher: &dyn Watcher,
    ) -> Option<RoundTime> {
        let timing = &case.scenario.timing;
        round_time(&self.network, timing, None).or_else(|| {
            let workload = self.with_run(case, settings, watcher, Workload::of)?;
            round_time(&self.network, timing, Some(&workload))
        })
    }
}

/// All, except those that the environment switches off.
fn fast_paths() -> std::result::Result<FastPaths, String> {
    const VARIABLE: &str = "DINOSIM_FAST_PATHS_OFF";
    let list = std::env::var(VARIABLE).unwrap_or_default();
    FastPaths::all_but(&list).map_err(|problem| format!("{VARIABLE}: {problem}"))
}
