//! A scenario at one combination of swept values.

use std::collections::BTreeMap;
use std::path::Path;

use dinosim_core::Algorithm;
use dinosim_core::analysis::run_bytes;
use dinosim_core::spec::{Checked, Facts, Invalid, MAX_TIME, under, within};
use dinosim_formats::Reading;
use dinosim_objectives::builtin::Footprint;
use dinosim_objectives::{Objective, solver};
use dinosim_reports::store::described;
use dinosim_reports::text::short;

use super::fingerprints::fingerprints;
use super::host::Fingerprint;
use super::keys::Origin;
use super::maker::Maker;
use super::matrix_files::Place;
use super::network_files::{Loaded, NetworkFiles};
use super::regime::differences;
use super::registry::Registry;
use super::table::Scenario;
use super::writing::write;

#[derive(Clone)]
pub struct Case {
    /// With every default filled in.
    pub scenario: Scenario,
    pub algorithms: Vec<Algorithm>,
    pub maker: Maker,
    /// The swept keys, and their values here.
    pub swept: serde_json::Map<String, serde_json::Value>,
    /// For each key that `--set` or the sweep gave: its plain path, and where it came from.
    pub origins: Vec<(String, Origin)>,
    /// How the files of the network, the weights and the starts were read.
    pub readings: Vec<Reading>,
    /// Each agent's name, where the topology has names.
    pub names: Vec<String>,
    /// Of the code that runs in an interpreter.
    pub fingerprints: Vec<Fingerprint>,
    /// For each algorithm that has a `set`, the case as it is for that one.
    pub(super) regimes: BTreeMap<usize, Case>,
    /// In such a case, what the `set` has changed.
    pub differences: serde_json::Map<String, serde_json::Value>,
}

impl Case {
    /// Checks all that can be checked without reading a file, apart from [what each run needs](Self::check_run).
    pub fn new(mut scenario: Scenario, registry: &Registry) -> Checked<Self> {
        within("trials", scenario.trials as f64, 1.0, f64::MAX)?;
        under(
            "limits",
            within("memory_gb", scenario.limits.memory_gb, f64::MIN_POSITIVE, f64::MAX),
        )?;
        under(
            "optimum",
            within("evaluations", scenario.optimum.evaluations.unwrap_or(3) as f64, 3.0, 1e9),
        )?;
        let maker = Maker::new(&mut scenario.objective, registry)?;
        check_regime(&mut scenario)?;
        under("record", scenario.record.check())?;
        under("init", scenario.init.check())?;
        if scenario.algorithm.is_empty() {
            return Err(Invalid::new(
                "algorithm",
                "there is no algorithm to run",
                "add an [[algorithm]] table",
            ));
        }
        label_namesakes(&mut scenario);
        let mut algorithms = Vec::new();
        for index in 0..scenario.algorithm.len() {
            let (earlier, [spec, ..]) = scenario.algorithm.split_at_mut(index) else { break };
            let mut complete = || {
                let keys = serde_json::json!(spec.parameters).to_string();
                let algorithm = registry.find(&spec.name, spec.plugin.as_deref(), &keys)?;
                algorithm.complete(spec, &scenario.init)?;
                if spec.label().trim().is_empty()
                    || earlier.iter().any(|other| other.label() == spec.label())
                {
                    return Err(Invalid::new(
                        "label",
                        format!("the label `{}` is empty or taken", spec.label()),
                        "give each algorithm a `label` of its own",
                    ));
                }
                Ok(algorithm)
            };
            algorithms.push(under(format_args!("algorithm.{index}"), complete())?);
        }
        let case = Self {
            fingerprints: fingerprints(&scenario, &maker, registry)?,
            scenario,
            algorithms,
            maker,
            swept: serde_json::Map::new(),
            origins: Vec::new(),
            readings: Vec::new(),
            names: Vec::new(),
            regimes: BTreeMap::new(),
            differences: serde_json::Map::new(),
        };
        Ok(case)
    }

    /// The same with the horizon, network, timing and stop of another scenario, and no `set` left.
    pub(super) fn under(&self, other: Scenario, registry: &Registry) -> Checked<Self> {
        let Scenario { rounds, network, timing, stop, .. } = other;
        let mut scenario = Scenario { rounds, network, timing, stop, ..self.scenario.clone() };
        scenario.algorithm.iter_mut().for_each(|spec| spec.set = None);
        check_regime(&mut scenario)?;
        let fingerprints = fingerprints(&scenario, &self.maker, registry)?;
        Ok(Self { scenario, fingerprints, ..self.clone() })
    }

    /// Its own, and then those that only an algorithm's `set` brings in.
    pub fn all_fingerprints(&self) -> impl Iterator<Item = &Fingerprint> {
        let is_new =
            |code: &&Fingerprint| self.fingerprints.iter().all(|own| own.hash != code.hash);
        let of_regimes = self.regimes.values().flat_map(|regime| &regime.fingerprints);
        self.fingerprints.iter().chain(of_regimes.filter(is_new))
    }

    /// The case as it is for one of its algorithms. Only that describes the algorithm's runs.
    pub fn of(&self, algorithm: usize) -> &Self {
        self.regimes.get(&algorithm).unwrap_or(self)
    }

    pub fn of_each(&self) -> impl Iterator<Item = &Self> {
        (0..self.algorithms.len()).map(|algorithm| self.of(algorithm))
    }

    /// Checks that an algorithm can run under this timing and horizon.
    pub(super) fn check_run(&self, algorithm: usize) -> Checked {
        let Scenario { network, timing, .. } = &self.scenario;
        under("timing", timing.check(network))?;
        let step = self.scenario.algorithm[algorithm].step.as_ref();
        if let Some(step) = step.filter(|step| !step.needs_curvature() && !step.needs_eigenvalues())
        {
            let facts = Facts { agents: network.agents, horizon: self.steps(), ..Facts::default() };
            under(format_args!("algorithm.{algorithm}.step"), step.schedule(facts))?;
        }
        under(
            format_args!("algorithm.{algorithm}"),
            self.algorithms[algorithm].check_timing(timing),
        )?;
        self.check_size(self.footprint().dim, 0.0)
    }

    /// A step formula's `T`.
    pub fn steps(&self) -> u64 {
        self.scenario.stop.rounds.unwrap_or(self.scenario.rounds)
    }

    /// Reads all its files but the objective's.
    pub fn read_files(&mut self, files: &mut NetworkFiles, directory: &Path) -> Checked {
        let Scenario { network, rounds, limits, init, algorithm, .. } = &mut self.scenario;
        let Loaded { spec, order, mut readings } =
            files.read(network, *rounds, directory, limits.memory_gb)?;
        *network = spec;
        let place = Place { order: &order, directory, memory_gb: limits.memory_gb };
        let matrices = &mut files.matrices;
        if let Some(weights) = &mut network.weights {
            readings.extend(under("network.weights", matrices.weights(weights, place))?);
        }
        readings.extend(under("init", matrices.start(init, place))?);
        for (index, spec) in algorithm.iter_mut().enumerate() {
            if let Some(weights) = &mut spec.weights {
                let read = matrices.weights(weights, place);
                readings.extend(under(format_args!("algorithm.{index}.weights"), read)?);
            }
            if let Some(own) = &mut spec.init {
                let read =
                    under(format_args!("algorithm.{index}.init"), matrices.start(own, place))?;
                readings.extend(read.filter(|_| own != init));
            }
        }
        self.readings = readings;
        self.names = order.nodes.names;
        self.check_size(self.footprint().dim, 0.0)
    }

    /// Checks what depends on the objective, once that is built.
    pub fn check_against(&self, objective: &dyn Objective) -> Checked {
        let Scenario { init, network, stop, .. } = &self.scenario;
        under("init", init.check_shape(network.agents, objective.dim()))?;
        let Some(target) = stop.accuracy else { return Ok(()) };
        if !objective.metric_names().iter().any(|name| name == "accuracy") {
            let fix = "use a classifier, or a plugin with that metric; or set another target";
            return Err(Invalid::new("stop.accuracy", "the objective has no `accuracy`", fix));
        }
        match self.maker {
            Maker::BuiltIn(_) => under("stop", within("accuracy", target, 0.0, 1.0)),
            Maker::Plugin { .. } => Ok(()),
        }
    }

    pub fn footprint(&self) -> Footprint {
        match &self.maker {
            Maker::BuiltIn(recipe) => recipe.footprint(self.scenario.network.agents),
            Maker::Plugin { .. } => Footprint::default(),
        }
    }

    /// The estimated bytes of its largest run.
    pub fn memory(&self, dim: f64) -> f64 {
        let Scenario { network, timing, algorithm, rounds, record, .. } = &self.scenario;
        let runs = self
            .algorithms
            .iter()
            .zip(algorithm)
            .map(|algorithm| run_bytes(network, timing, algorithm, (*rounds, *record), dim));
        self.footprint().bytes + runs.fold(0.0, f64::max)
    }

    /// What depends on the dimension. While that is unknown, it counts as 1.
    /// `file_bytes` is what the data from files takes.
    pub fn check_size(&self, dim: Option<f64>, file_bytes: f64) -> Checked {
        let network = &self.scenario.network;
        let limit = self.scenario.limits.memory_gb;
        let links = network.topology.expected_links(network.agents, self.scenario.rounds);
        let gigabytes = (self.memory(dim.unwrap_or(1.0)) + file_bytes) / 1e9;
        let key = if self.memory(1.0) - self.footprint().bytes > limit * 1e9 {
            "network.agents"
        } else {
            "objective.dim"
        };
        let size = format!(
            "{} agents, {} links{}",
            short(network.agents as f64),
            short(links.round()),
            dim.map_or(String::new(), |dim| format!(", d = {}", short(dim)))
        );
        if gigabytes > limit {
            let problem = format!(
                "a run would need an estimated {} GB of memory ({size}), and the limit is {} GB",
                short(gigabytes),
                short(limit)
            );
            return Err(Invalid::new(
                key,
                problem,
                "make it smaller, or raise the limit with --set limits.memory_gb=N",
            ));
        }
        if links.max(network.agents as f64).max(2.0 * dim.unwrap_or(1.0)) > 2e9 {
            return Err(Invalid::new(
                key,
                format!(
                    "dinosim numbers at most 2e9 agents or links, and 1e9 coordinates ({size})"
                ),
                "make it smaller",
            ));
        }
        for (index, spec) in self.scenario.algorithm.iter().enumerate() {
            under(
                format_args!("algorithm.{index}"),
                dim.map_or(Ok(()), |dim| spec.check_dim(dim as usize)),
            )?;
        }
        Ok(())
    }

    pub fn evaluations(&self, dim: usize) -> usize {
        self.scenario.optimum.evaluations.unwrap_or_else(|| solver::default_evaluations(dim))
    }

    /// Its swept values, to follow a name in a message.
    pub fn swept_suffix(&self) -> String {
        self.swept.iter().map(|(key, value)| format!(", {key} = {value}")).collect()
    }

    pub fn runs(&self) -> u64 {
        self.scenario.trials.saturating_mul(self.algorithms.len() as u64)
    }

    /// Its filled-in keys.
    pub fn table(&self) -> toml::Value {
        toml::Value::try_from(&self.scenario)
            .expect("a scenario that was read from TOML can be written as TOML")
    }

    /// A scenario file for this case alone.
    pub fn text(&self) -> String {
        write(&self.table(), &toml::Table::new())
    }
}

fn check_regime(scenario: &mut Scenario) -> Checked {
    within("rounds", scenario.rounds as f64, 1.0, MAX_TIME)?;
    under("network", scenario.network.check())?;
    scenario.network.participation = scenario.timing.participation.filter(|&share| share < 1.0);
    under("stop", scenario.stop.check())
}

/// Algorithms of one name that have no label go by what their `set` changes.
fn label_namesakes(scenario: &mut Scenario) {
    let labels: Vec<String> = scenario.algorithm.iter().map(|spec| spec.label().into()).collect();
    for spec in &mut scenario.algorithm {
        let is_shared = labels.iter().filter(|label| **label == spec.name).count() > 1;
        if let Some(set) = spec.set.as_ref().filter(|_| is_shared && spec.label.is_none()) {
            let differences = described(&differences(set, &scenario.timing));
            spec.label = Some(format!("{} ({differences})", spec.name));
        }
    }
}
