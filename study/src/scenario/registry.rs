//! The algorithms that a scenario can name.

use std::path::{Path, PathBuf};

use dinosim_core::Algorithm;
use dinosim_core::spec::{AlgorithmSpec, Checked, Invalid};
use dinosim_support::spelling::advice;

use super::host::{Code, Host, is_python, no_host};
use crate::error::{Error, Result};

/// Other names in use for the built-in algorithms.
const SYNONYMS: [(&str, &str); 5] = [
    ("gradient-tracking", "diging"),
    ("sgp", "stochastic-gradient-push"),
    ("centralized", "centralised"),
    ("choco", "choco-sgd"),
    ("subgradient-push", "gradient-push"),
];

#[derive(Clone)]
pub struct Registry {
    pub all: Vec<Algorithm>,
    pub host: Option<&'static dyn Host>,
    /// What a plugin's path is relative to.
    pub directory: PathBuf,
}

impl Registry {
    pub fn with(added: &[Algorithm]) -> Result<Self> {
        let mut all = dinosim_algorithms::ALL.to_vec();
        for algorithm in added {
            let shadowed = algorithm
                .parameters
                .iter()
                .map(|parameter| parameter.name)
                .find(|name| AlgorithmSpec::KEYS[..AlgorithmSpec::RESERVED].contains(name));
            if let Some(name) =
                shadowed.or(all.iter().map(|other| other.name).find(|&name| name == algorithm.name))
            {
                return Err(Error::other(format!(
                    "the added algorithm `{}` uses the name `{name}`, which is taken; choose another",
                    algorithm.name
                )));
            }
            all.push(*algorithm);
        }
        Ok(Self { all, host: None, directory: PathBuf::new() })
    }

    /// The algorithm that an `[[algorithm]]` table names, if it names one.
    pub fn of_entry(&self, entry: &toml::Value) -> Option<Checked<Algorithm>> {
        let plugin = entry.get("plugin").and_then(toml::Value::as_str).map(Path::new);
        let keys = plugin.map_or(String::new(), |_| serde_json::json!(entry).to_string());
        Some(self.find(entry.get("name")?.as_str()?, plugin, &keys))
    }

    /// `keys` are those of its table, as JSON.
    pub fn find(&self, name: &str, plugin: Option<&Path>, keys: &str) -> Checked<Algorithm> {
        let Some(file) = plugin else { return self.linked(name) };
        if !is_python(file) {
            let problem =
                format!("{} is no Python file, and only those can hold a method", file.display());
            return Err(Invalid::new(
                "plugin",
                problem,
                "give a .py file; a method in Rust is added with dinosim::main_with",
            ));
        }
        let code = Code { file: &self.directory.join(file), keys, directory: &self.directory };
        self.host.ok_or_else(|| no_host(file))?.algorithm(code, name)
    }

    fn linked(&self, name: &str) -> Checked<Algorithm> {
        let named = |name: &str| self.all.iter().find(|algorithm| algorithm.name == name).copied();
        let synonym = || {
            SYNONYMS.iter().find(|(synonym, _)| *synonym == name).and_then(|(_, name)| named(name))
        };
        named(name).or_else(synonym).ok_or_else(|| {
            Invalid::new(
                "name",
                format!("there is no algorithm `{name}`"),
                advice(name, self.all.iter().map(|algorithm| algorithm.name)),
            )
        })
    }

    /// Whether its code is part of this program, and not dinosim's own.
    pub fn is_added(algorithm: &Algorithm) -> bool {
        algorithm.host_id().is_none()
            && dinosim_algorithms::ALL.iter().all(|own| own.name != algorithm.name)
    }
}
