//! The code of a scenario that runs in an interpreter.

use std::path::Path;

use dinosim_core::spec::{Checked, Invalid, under};

use super::host::{Code, Definition, Fingerprint, is_python, no_host};
use super::maker::Maker;
use super::registry::Registry;
use super::table::Scenario;

/// Those of its objective, its methods, its attacks and its `observe`.
pub fn fingerprints(
    scenario: &Scenario,
    maker: &Maker,
    registry: &Registry,
) -> Checked<Vec<Fingerprint>> {
    let mut found = Vec::new();
    let directory = &registry.directory;
    if let Maker::Plugin { path, parameters, host: Some(host) } = maker {
        let code = Code { file: path, keys: parameters, directory };
        found.push(under("objective", host.fingerprint(code, Definition::Objective))?);
    }
    for (index, spec) in scenario.algorithm.iter().enumerate() {
        if let (Some(file), Some(host)) = (&spec.plugin, registry.host) {
            let keys = &serde_json::json!(spec.parameters).to_string();
            let code = Code { file: &directory.join(file), keys, directory };
            let fingerprint = host.fingerprint(code, Definition::Method(&spec.name));
            found.push(under(format_args!("algorithm.{index}"), fingerprint)?);
        }
    }
    for (index, failure) in scenario.network.failures.iter().enumerate() {
        let fingerprint = failure.script().map(|file| of_function("attack", file, registry));
        found.extend(under(format_args!("network.failures.{index}"), fingerprint.transpose())?);
    }
    if let Some(file) = &scenario.observe {
        found.push(of_function("observe", file, registry)?);
    }
    Ok(found)
}

/// The function has the name of the key that gives its file.
fn of_function(key: &str, file: &Path, registry: &Registry) -> Checked<Fingerprint> {
    if !is_python(file) {
        let problem = format!("`{key}` is {}, which is no Python file", file.display());
        return Err(Invalid::new(key, problem, format!("name a .py file that defines `{key}`")));
    }
    let directory = &registry.directory;
    let code = Code { file: &directory.join(file), keys: "", directory };
    let host = registry.host.ok_or_else(|| no_host(file));
    host.and_then(|host| host.fingerprint(code, Definition::Function(key)))
        .map_err(|invalid| Invalid { key: key.into(), ..invalid })
}
