//! Python as a study's [`Host`], through `dinosim/_plugins.py`.

use std::ffi::OsString;
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

use dinosim_core::attack::Attack;
use dinosim_core::engine::Observe;
use dinosim_core::spec::{Checked, Invalid};
use dinosim_core::toolkit::{DynamicVerbs, Stack};
use dinosim_core::{Algorithm, Assumption, Compression, Group, Parameter};
use dinosim_objectives::{Objective, builtin};
use dinosim_study::scenario::{Code, Definition, Fingerprint, Host};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::agent::Generator;
use crate::failure::carry;
use crate::items::Uses;
use crate::objective::Adapted;
use crate::scripts::{Attacker, Observer};

pub struct Interpreter;

struct Hosted {
    /// A weak reference, since the method may hold large arrays. Its study has a strong one.
    method: Py<PyAny>,
    uses: Uses,
    algorithm: Algorithm,
}

/// Every method that a study has named. An [`Algorithm`] lives for ever, so these entries do too.
static METHODS: Mutex<Vec<Hosted>> = Mutex::new(Vec::new());

fn methods() -> MutexGuard<'static, Vec<Hosted>> {
    METHODS.lock().unwrap_or_else(PoisonError::into_inner)
}

fn start(id: u64, group: &mut Group<'_>, verbs: &mut DynamicVerbs, x: Vec<f64>) -> Box<dyn Stack> {
    Python::attach(|py| {
        let (method, uses) = {
            let hosted = &methods()[id as usize];
            (hosted.method.clone_ref(py), hosted.uses)
        };
        Box::new(Generator::start(method.bind(py), uses, group, verbs, x))
    })
}

fn assumption(name: &str) -> PyResult<Assumption> {
    let known = Assumption::ALL.into_iter().find(|known| known.name() == name);
    known.ok_or_else(|| {
        PyValueError::new_err(format!(
            "there is no assumption {name:?}; choose from {:?}",
            Assumption::ALL.map(Assumption::name)
        ))
    })
}

fn register(method: &Bound<'_, PyAny>) -> PyResult<Algorithm> {
    let py = method.py();
    // Python has one plain weak reference to an object.
    let weak = py.import("weakref")?.call_method1("ref", (method,))?;
    if let Some(known) = methods().iter().rfind(|hosted| hosted.method.is(&weak)) {
        return Ok(known.algorithm);
    }
    let name: String = method.getattr("name")?.extract()?;
    let keys: Vec<String> = method.getattr("keys")?.extract()?;
    let calls = |name: &str| method.call_method1("uses", (name,))?.extract::<bool>();
    let stacks = method.getattr("stacked")?.extract()?;
    let uses = Uses { prox: calls("prox")?, compress: calls("compress")?, stacks };
    let suspect: String =
        if stacks { method.call_method0("_suspect")?.extract()? } else { String::new() };
    let forgets = calls("reliable")? && keys.iter().all(|key| key != Parameter::FORGET_AFTER.name);
    let defaults: String = method.call_method0("_numeric_defaults")?.extract()?;
    let defaults: serde_json::Value = serde_json::from_str(&defaults).unwrap_or_default();
    let parameter = |key: String| {
        let default = defaults[&key].clone();
        Parameter::new(key.leak(), "").any().implying(&default)
    };
    let mut parameters: Vec<Parameter> = keys.into_iter().map(parameter).collect();
    parameters.extend(forgets.then_some(Parameter::FORGET_AFTER));
    let assumptions = method
        .getattr("assumes")?
        .extract::<Vec<String>>()?
        .iter()
        .map(|name| assumption(name))
        .collect::<PyResult<Vec<_>>>()?;

    let mut all = methods();
    let algorithm = Algorithm::hosted(name.leak(), start, all.len() as u64)
        .assumes(assumptions.leak())
        .takes(parameters.leak())
        .compresses(&[Compression::Masks, Compression::Qsgd, Compression::Float32]);
    let algorithm = if uses.prox { algorithm.proximal() } else { algorithm };
    let algorithm = if stacks { algorithm.stacked(suspect.leak()) } else { algorithm };
    all.push(Hosted { method: weak.unbind(), uses, algorithm });
    Ok(algorithm)
}

/// Calls into `_plugins.py`. Its `PluginError` is the scenario's fault, and any other the code's own.
fn with_plugins<T>(work: impl FnOnce(&Bound<'_, PyModule>) -> PyResult<T>) -> Checked<T> {
    Python::attach(|py| {
        py.import("dinosim._plugins").and_then(|plugins| work(&plugins)).map_err(|error| {
            let refusal =
                error.value(py).getattr("refusal").and_then(|parts| parts.extract::<[String; 3]>());
            match refusal {
                Ok([key, problem, fix]) => Invalid::new(key, problem, fix),
                Err(_) => Invalid::new("plugin", carry(py, error), ""),
            }
        })
    })
}

/// With `-m`, a worker would look for modules in the working folder first. This looks where the study's
/// own process does, and in that folder last.
const START_WORKER: &str = "import sys; sys.path[:] = sorted(sys.argv[1:], key=lambda folder: not folder); from dinosim._worker import main; main()";

fn python_words([option, code]: [&str; 2]) -> Vec<OsString> {
    let executable =
        Python::attach(|py| py.import("sys")?.getattr("executable")?.extract::<OsString>());
    vec![executable.unwrap_or_else(|_| "python3".into()), option.into(), code.into()]
}

impl Host for Interpreter {
    fn algorithm(&self, code: Code<'_>, name: &str) -> Checked<Algorithm> {
        let arguments = (code.file, name, code.keys, code.directory);
        with_plugins(|plugins| register(&plugins.call_method1("method", arguments)?))
    }

    fn objective(
        &self,
        file: &Path,
        parameters: &str,
        context: builtin::Context<'_>,
    ) -> dinosim_objectives::Result<Box<dyn Objective>> {
        let reading = (context.memory_gb, context.names);
        let made = with_plugins(|plugins| {
            Adapted::new(plugins.call_method1(
                "objective",
                (file, parameters, context.agents, context.seed, context.directory, reading),
            )?)
        });
        let refuse = |invalid: Invalid| {
            let text =
                if invalid.fix.is_empty() { invalid.problem.clone() } else { invalid.to_string() };
            dinosim_objectives::Error::new(text).at_key(&invalid.key)
        };
        Ok(Box::new(made.map_err(refuse)?))
    }

    fn attack(&self, file: &Path, seed: u64) -> Checked<Box<dyn Attack>> {
        let caller =
            with_plugins(|plugins| Ok(plugins.call_method1("attack", (file, seed))?.unbind()));
        Ok(Box::new(Attacker(caller?)))
    }

    fn observer(&self, file: &Path) -> Checked<Box<dyn Observe>> {
        let caller =
            with_plugins(|plugins| Ok(plugins.call_method1("observer", (file,))?.unbind()));
        Ok(Box::new(Observer(caller?)))
    }

    fn fingerprint(&self, code: Code<'_>, definition: Definition<'_>) -> Checked<Fingerprint> {
        let Code { file, keys, directory } = code;
        let (hash, doubt) = with_plugins(|plugins| {
            let defined = match definition {
                Definition::Objective => {
                    plugins.call_method1("objective_class", (file, keys, directory))
                }
                Definition::Method(name) => {
                    plugins.call_method1("method", (file, name, keys, directory))
                }
                Definition::Function(name) => plugins.call_method1("function", (file, name)),
            };
            plugins.call_method1("fingerprint", (defined?,))?.extract()
        })?;
        Ok(Fingerprint { hash, doubt })
    }

    fn program(&self) -> Vec<OsString> {
        python_words(["-m", "dinosim"])
    }

    fn worker(&self) -> Vec<OsString> {
        let mut words = python_words(["-c", START_WORKER]);
        let path =
            Python::attach(|py| py.import("sys")?.getattr("path")?.extract::<Vec<OsString>>());
        words.extend(path.unwrap_or_default());
        words
    }
}
