//! An `[[algorithm]]` table against its algorithm, and against a trial's network and objective.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use dinosim_objectives::Objective;
use dinosim_support::spelling::advice;

use crate::agent::Rules;
use crate::algorithm::{Algorithm, Assumption, Compression, Gradients};
use crate::compress::Codec;
use crate::network::Network;
use crate::spec::{
    AlgorithmSpec, Checked, Compressor, Facts, Init, Invalid, Schedule, Step, WeightsSpec, under,
    within,
};
use crate::toolkit::Verb;
use crate::weights::{Use, Weights};

/// The weights that runs on one network have asked for, since some take long to find.
#[derive(Debug, Default)]
pub struct KnownWeights(Mutex<BTreeMap<String, Arc<Weights>>>);

/// An algorithm, ready to run.
#[derive(Debug, Clone)]
pub struct Settings {
    pub algorithm: Algorithm,
    pub spec: AlgorithmSpec,
    pub(crate) rules: Rules,
}

/// What a run's settings depend on, beside its own keys.
#[derive(Clone, Copy)]
pub struct Surroundings<'a> {
    pub network: &'a Network,
    pub weights: &'a KnownWeights,
    pub objective: &'a dyn Objective,
    pub rounds: u64,
    /// The dotted path of the algorithm's table.
    pub key: &'a str,
}

impl Algorithm {
    fn uses_of_weights(&self) -> impl Iterator<Item = Use> {
        self.variables.iter().filter_map(|variable| variable.verb.use_of_weights())
    }

    /// Whether these weights change what it does. A hosted method's verbs are not known beforehand.
    fn follows(&self, weights: &WeightsSpec) -> bool {
        let from_file = weights.has_file();
        self.host_id().is_some()
            || self.uses_of_weights().any(|purpose| from_file || purpose == Use::Mix)
    }

    /// Whether it may have a mean for an `aggregate` to replace.
    #[doc(hidden)]
    pub fn can_aggregate(&self) -> bool {
        self.host_id().is_some() || self.uses(Verb::Mix) || self.uses(Verb::Pull)
    }

    fn check_compressor(&self, compressor: Compressor) -> Checked {
        compressor.check()?;
        let used = [
            (compressor.mask().is_some(), Compression::Masks, compressor.name()),
            (compressor.is_quantiser(), Compression::Qsgd, compressor.name()),
            (compressor.is_single_precision(), Compression::Float32, "float32"),
        ];
        let Some((_, kind, name)) =
            used.into_iter().find(|(used, kind, _)| *used && !self.compression.contains(kind))
        else {
            return Ok(());
        };
        let problem = format!(
            "the compressor `{name}` makes no sense with `{}`: {}",
            self.name,
            kind.obstacle()
        );
        Err(Invalid::new("", problem, format!("use one of: {}", self.compressor_names())))
    }

    fn check_gradients(&self, spec: &AlgorithmSpec) -> Checked {
        let name = self.name;
        let solves = self.gradients == Gradients::LocalSolves;
        let ignored = [
            ("step", spec.step.is_some()),
            ("batch", spec.batch.is_some()),
            ("clip", spec.clip.is_some()),
        ];
        if let Some((key, _)) = ignored.into_iter().find(|key| solves && key.1) {
            return Err(Invalid::new(
                key,
                format!("`{name}` solves its local problem whole, so `{key}` would be ignored"),
                "remove it",
            ));
        } else if spec.step.is_none() && !solves && self.host_id().is_none() {
            return Err(Invalid::new(
                "",
                format!("`{name}` lacks the key `step`"),
                "add step = 0.01, say",
            ));
        } else if self.gradients == Gradients::Batches && spec.batch.is_none() {
            return Err(Invalid::new(
                "name",
                format!("`{name}` needs a mini-batch size"),
                "add batch = 16, say",
            ));
        }
        within("batch", spec.batch.unwrap_or(1) as f64, 1.0, 1e9)?;
        within("clip", spec.clip.unwrap_or(1.0), f64::MIN_POSITIVE, f64::MAX)?;
        under("gradient_noise", spec.gradient_noise.map_or(Ok(()), |noise| noise.check()))?;
        under("step", spec.step.as_ref().map_or(Ok(()), Step::check))
    }

    /// Checks a table's keys against the algorithm, and fills in the defaults.
    #[doc(hidden)]
    pub fn complete(&self, spec: &mut AlgorithmSpec, init: &Init) -> Checked {
        if let Some(key) =
            spec.parameters.keys().find(|key| self.parameters.iter().all(|own| own.name != *key))
        {
            let known =
                self.parameters.iter().map(|parameter| parameter.name).chain(AlgorithmSpec::KEYS);
            return Err(Invalid::new(
                key,
                format!("unknown key `{key}` for `{}`", self.name),
                advice(key, known),
            ));
        }
        self.check_gradients(spec)?;
        under("compressor", self.check_compressor(spec.compressor))?;
        under("init", spec.init.iter().try_for_each(Init::check))?;
        if spec.aggregate.is_some() && !self.can_aggregate() {
            let problem = format!(
                "`{}` neither mixes nor pulls, so it has no mean for `aggregate` to replace",
                self.name
            );
            return Err(Invalid::new(
                "aggregate",
                problem,
                "remove it, or use a method such as dgd",
            ));
        }
        if let Some(weights) = &spec.weights {
            under("weights", weights.check())?;
            if !self.follows(weights) {
                let problem = format!(
                    "`{}` does not mix with a symmetric W, so these weights would be ignored",
                    self.name
                );
                return Err(Invalid::new(
                    "weights",
                    problem,
                    "remove them; a method that pulls or pushes takes kind = \"file\"",
                ));
            }
        }
        for parameter in self.parameters {
            let value = parameter.settle(spec.parameters.get(parameter.name))?;
            spec.parameters.extend(value.map(|value| (parameter.name.to_owned(), value)));
        }
        spec.label = Some(spec.label().to_owned());
        spec.init.get_or_insert_with(|| init.clone());
        Ok(())
    }
}

/// An objective's own failure, as a fault of the scenario's `[objective]`.
fn of_objective<T>(result: dinosim_objectives::Result<T>) -> Checked<T> {
    result.map_err(|error| Invalid::new("objective", error.to_string(), ""))
}

/// Fills in each agent's L, the largest of those, and L and μ of the mean function.
fn find_curvature(objective: &dyn Objective, facts: &mut Facts) -> dinosim_objectives::Result<()> {
    let Some(mean) = objective.curvature(None)? else { return Ok(()) };
    for agent in 0..facts.agents {
        let own = objective.curvature(Some(agent))?;
        facts.smoothness.push(own.map_or(f64::NAN, |own| own.smoothness));
    }
    let steepest = facts.smoothness.iter().copied().fold(mean.smoothness, f64::max);
    facts.curvature = Some([steepest, mean.smoothness, mean.strong_convexity]);
    Ok(())
}

impl Surroundings<'_> {
    /// The algorithm's own weights or else the network's, and their dotted path.
    fn given_weights<'s>(&'s self, spec: &'s AlgorithmSpec) -> (Option<&'s WeightsSpec>, String) {
        let owner = if spec.weights.is_some() { self.key } else { "network" };
        (spec.weights.as_ref().or(self.network.spec.weights.as_ref()), format!("{owner}.weights"))
    }

    fn known_weights(&self, given: &WeightsSpec) -> Checked<Arc<Weights>> {
        let mut known = self.weights.0.lock().unwrap_or_else(PoisonError::into_inner);
        let key = serde_json::json!(given).to_string();
        if !known.contains_key(&key) {
            given.check_on(&self.network.spec.topology)?;
            known.insert(key.clone(), Arc::new(Weights::new(given, self.network)?));
        }
        Ok(Arc::clone(&known[&key]))
    }

    fn weights(&self, algorithm: &Algorithm, spec: &AlgorithmSpec) -> Checked<Arc<Weights>> {
        let (given, key) = self.given_weights(spec);
        let given = given.filter(|given| algorithm.follows(given));
        let find = || {
            let weights = self.known_weights(given.unwrap_or(&WeightsSpec::default()))?;
            algorithm.uses_of_weights().try_for_each(|purpose| weights.serve(purpose))?;
            if [Assumption::SymmetricLinks, Assumption::StaticGraph]
                .iter()
                .all(|needed| algorithm.assumptions.contains(needed))
            {
                weights.require_symmetry()?;
            }
            Ok(weights)
        };
        under(key, find())
    }

    fn schedule(&self, algorithm: &Algorithm, spec: &AlgorithmSpec) -> Checked<Schedule> {
        let step = spec.step.clone().unwrap_or(Step::Constant { scale: 0.0 });
        let step_key = format!("{}.step", self.key);
        let agents = self.network.spec.agents;
        let mut facts = Facts { agents, horizon: self.rounds, ..Facts::default() };
        if step.needs_curvature() {
            of_objective(find_curvature(self.objective, &mut facts))?;
        }
        if let Some([_, of_mean, _]) = facts.curvature.filter(|_| algorithm.is_centralised()) {
            facts.smoothness = vec![of_mean];
        }
        if step.needs_eigenvalues() {
            let (given, key) = self.given_weights(spec);
            let weights = under(key, self.known_weights(given.unwrap_or(&WeightsSpec::default())))?;
            let falling = under(&step_key, weights.eigenvalues(self.network))?;
            // One agent has nothing to agree on.
            facts.eigenvalues = [falling.get(1).copied().unwrap_or(0.0), falling[agents - 1]];
        }
        under(step_key, step.schedule(facts))
    }

    /// Whether the objective has a non-smooth term, which the algorithm must be able to meet.
    fn has_prox(&self, algorithm: &Algorithm) -> Checked<bool> {
        let mut point = vec![0.0; self.objective.dim()];
        if !of_objective(self.objective.prox(&mut point, 1.0))? {
            return Ok(false);
        }
        if !algorithm.is_proximal()
            && !of_objective(self.objective.penalty_subgradient(&point.clone(), &mut point))?
        {
            let problem = format!(
                "`{}` has no prox, and the objective has a constraint, or another term without a subgradient",
                algorithm.name
            );
            return Err(Invalid::new(
                format_args!("{}.name", self.key),
                problem,
                "use a method with a prox, such as pg-extra, nids or admm",
            ));
        }
        Ok(true)
    }

    fn check_samples(&self, algorithm: &Algorithm) -> Checked {
        let zeros = vec![0.0; self.objective.dim()];
        let has_samples = || {
            Ok(self.objective.samples(0)?.is_some()
                && self.objective.sample_gradient(0, 0, &zeros, &mut zeros.clone()).is_ok())
        };
        if algorithm.gradients == Gradients::Samples && !of_objective(has_samples())? {
            let problem =
                format!("`{}` draws single samples, and this objective has none", algorithm.name);
            let fix = "use a regression, or a plugin with `samples` and `sample_gradient`; or another method";
            return Err(Invalid::new(format_args!("{}.name", self.key), problem, fix));
        }
        Ok(())
    }
}

impl Settings {
    /// Takes a spec that was [completed](Algorithm::complete).
    pub fn new(
        algorithm: Algorithm,
        spec: AlgorithmSpec,
        surroundings: Surroundings<'_>,
    ) -> Checked<Self> {
        let dim = surroundings.objective.dim();
        under(surroundings.key, spec.check_dim(dim))?;
        let agents = surroundings.network.spec.agents;
        let fits = spec.init.iter().try_for_each(|init| init.check_shape(agents, dim));
        under(format_args!("{}.init", surroundings.key), fits)?;
        surroundings.check_samples(&algorithm)?;
        let has_prox = surroundings.has_prox(&algorithm)?;
        let rules = Rules {
            step: surroundings.schedule(&algorithm, &spec)?,
            codec: Codec::new(spec.compressor, dim),
            parameters: spec.parameters.clone(),
            weights: surroundings.weights(&algorithm, &spec)?,
            aggregate: spec.aggregate,
            batch: spec.batch,
            clip: spec.clip,
            noise: spec.gradient_noise.map(|noise| noise.std).filter(|&deviation| deviation > 0.0),
            proximal: has_prox && algorithm.is_proximal(),
            subgradients: has_prox && !algorithm.is_proximal(),
            reliable: algorithm.reliable,
            has_step: spec.step.is_some(),
        };
        Ok(Self { algorithm, spec, rules })
    }

    pub fn parameter(&self, name: &str) -> Option<f64> {
        self.spec.parameters.get(name)?.as_f64()
    }

    pub fn mixes(&self) -> bool {
        self.algorithm.uses(Verb::Mix)
    }

    pub fn pushes(&self) -> bool {
        self.algorithm.uses(Verb::Push)
    }

    pub fn step(&self) -> &Schedule {
        &self.rules.step
    }

    /// Whether the objective has a non-smooth term, of which gradients take a subgradient.
    pub fn takes_subgradients(&self) -> bool {
        self.rules.subgradients
    }

    /// For each matrix that the algorithm uses: its name, and the largest modulus of an eigenvalue
    /// beside the 1 of consensus. NaN where that is too much work.
    pub fn second_moduli(&self, network: &Network) -> Vec<(String, f64)> {
        let given = self.spec.weights.as_ref().or(network.spec.weights.as_ref());
        let given = given.map_or_else(WeightsSpec::default, |given| given.entries()[0].clone());
        let lazy = if given.is_lazy() { "lazy " } else { "" };
        let describe = |purpose: Use| {
            let kind = if purpose == Use::Mix || self.rules.weights.are_given() {
                format!("{lazy}{}", given.name())
            } else {
                "equal parts".into()
            };
            let matrix = ["W", "R", "C"][purpose as usize];
            (format!("{matrix} ({kind})"), self.rules.weights.second_modulus(network, purpose))
        };
        let assumed = self
            .algorithm
            .host_id()
            .map(|_| Use::Mix)
            .filter(|_| self.rules.weights.serve(Use::Mix).is_ok());
        self.algorithm.uses_of_weights().chain(assumed).map(describe).collect()
    }
}
