//! What tells one study from another.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use dinosim_core::spec::{Checked, Invalid};
use dinosim_plugins::host::locate;
use dinosim_reports::store::{FORMAT, INPUTS, Input, Manifest};
use sha2::{Digest, Sha256};
use toml::Value;

use super::case::Case;
use super::inputs::{files_at, hash_file, hex_digest, is_path, is_stored_object};
use super::keys::{is_within, make_whole, visit_leaves};
use super::maker::Maker;
use super::parse::python_keys;
use super::registry::Registry;
use super::study::Study;
use crate::error::{Error, Result};

pub struct Identity {
    pub manifest: Manifest,
    /// Every file that the study reads.
    pub files: Vec<PathBuf>,
    /// What could have changed without changing the manifest's identity.
    pub doubt: Option<String>,
}

/// An experiment numbers its runs as its search asks for them. Raise this when a search changes, or
/// it would take an earlier one's runs for its own.
const SEARCHES: &str = "2";

impl Identity {
    /// For an experiment on the study, which `command` and its `options` describe.
    pub fn of_experiment(mut self, command: &str, options: &str) -> Self {
        let version = env!("CARGO_PKG_VERSION");
        let described = [&self.manifest.identity, command, options, version, SEARCHES].join("\n");
        self.manifest.identity = hex_digest(Sha256::new_with_prefix(described));
        self.manifest.experiment = Some(command.into());
        self
    }
}

#[derive(Default)]
struct Hashes {
    by_file: BTreeMap<PathBuf, String>,
    inputs: BTreeSet<Input>,
}

impl Study {
    /// Calls `visit` on each value at or below `key` that names a file, with that file.
    pub(super) fn visit_paths(
        &self,
        value: &mut Value,
        key: &str,
        visit: &mut dyn FnMut(&str, PathBuf, &mut Value),
    ) {
        let plugin = self.cases.iter().any(|case| matches!(case.maker, Maker::Plugin { .. }));
        visit_leaves(value, key, &mut |key, leaf| {
            if let Some(text) =
                leaf.as_str().filter(|text| is_path(key, text, &self.source.directory, plugin))
            {
                let path = self.source.directory.join(text);
                visit(key, if key == "objective.plugin" { locate(&path) } else { path }, leaf);
            }
        });
    }

    /// Where in a results folder a staged file is kept.
    pub(super) fn kept_copy(&self, path: &Path) -> Option<PathBuf> {
        Some(Path::new(INPUTS).join(path.strip_prefix(self.source.staged.as_ref()?).ok()?))
    }

    /// The hashes of all the files at a path, one after another.
    fn hash_path(&self, key: &str, path: &Path, hashes: &mut Hashes) -> Checked<String> {
        // Its bytes differ from one process to the next, and the case's fingerprints cover it.
        if is_stored_object(path) {
            return Ok("an object".into());
        }
        let mut all = String::new();
        for file in files_at(path) {
            if !hashes.by_file.contains_key(&file) {
                let unreadable = |cause| {
                    Invalid::new(
                        key,
                        format!("{} cannot be read ({cause})", file.display()),
                        "check the path, which is relative to the scenario file",
                    )
                };
                hashes.by_file.insert(file.clone(), hash_file(&file).map_err(unreadable)?);
            }
            let sha256 = hashes.by_file[&file].clone();
            all += &sha256;
            let given = file.strip_prefix(&self.source.directory).unwrap_or(&file);
            let shown = self.kept_copy(&file).unwrap_or_else(|| given.to_owned());
            hashes.inputs.insert(Input {
                key: key.into(),
                path: shown.display().to_string(),
                sha256,
            });
        }
        Ok(all)
    }

    /// Each key that decides a result, with each path replaced by the hash of what it holds.
    fn canonical(&self, case: &Case, hashes: &mut Hashes) -> Checked<String> {
        let mut keys = case.table();
        keys.as_table_mut()
            .into_iter()
            .for_each(|table| table.retain(|key, _| key != "title" && key != "limits"));
        // Stored identities of Python code have 3.0 as 3.
        let own = python_keys(&keys, &self.registry);
        visit_leaves(&mut keys, "", &mut |key, leaf| {
            if own.iter().any(|own| is_within(key, own)) {
                make_whole(leaf);
            }
        });
        let mut read = Ok(());
        self.visit_paths(&mut keys, "", &mut |key, path, leaf| match self
            .hash_path(key, &path, hashes)
        {
            Ok(hash) => *leaf = hash.into(),
            Err(invalid) => read = Err(invalid),
        });
        read?;
        let mut canonical = serde_json::json!([keys, case.swept.iter().collect::<Vec<_>>()]);
        canonical.sort_all_objects();
        let mut text = canonical.to_string();
        text.extend(case.all_fingerprints().map(|code| code.hash.as_str()));
        // Version 0.1.0 ran push-pull under this name, and those runs must not be resumed.
        text.extend(
            case.algorithms.iter().filter(|algorithm| algorithm.name == "ab").map(|_| "Xin, Khan"),
        );
        Ok(text)
    }

    pub fn identity(&self) -> Result<Identity> {
        let mut hasher = Sha256::new();
        let mut hashes = Hashes::default();
        for case in &self.cases {
            hasher.update(
                self.canonical(case, &mut hashes).map_err(|invalid| self.error(case, &invalid))?,
            );
        }
        // A user's algorithm lives in the program, so a rebuilt program may compute something else.
        if self.cases.iter().flat_map(|case| &case.algorithms).any(Registry::is_added) {
            let sha256 = std::env::current_exe().and_then(|program| hash_file(&program));
            let sha256 = sha256
                .map_err(|cause| Error::other(format!("cannot read this program: {cause}")))?;
            hasher.update(&sha256);
            hashes.inputs.insert(Input {
                key: "algorithm".into(),
                path: "the program".into(),
                sha256,
            });
        }
        Ok(Identity {
            manifest: Manifest {
                identity: hex_digest(hasher),
                inputs: hashes.inputs.into_iter().collect(),
                ..self.manifest()
            },
            files: hashes.by_file.into_keys().chain([self.source.path.clone()]).collect(),
            doubt: self
                .cases
                .iter()
                .flat_map(Case::all_fingerprints)
                .find_map(|code| code.doubt.clone()),
        })
    }

    /// For results that are not stored, and so need no hash.
    pub fn in_memory(&self) -> Result<Identity> {
        if let Some(case) =
            self.cases.iter().find(|case| case.scenario.record.events || case.scenario.record.links)
        {
            let problem =
                "`events` and `links` are written to files, and this run has no results folder";
            return Err(
                self.error(case, &Invalid::new("record", problem, "give it one with `out`"))
            );
        }
        Ok(Identity { manifest: self.manifest(), files: Vec::new(), doubt: None })
    }

    fn manifest(&self) -> Manifest {
        Manifest {
            format: FORMAT,
            version: env!("CARGO_PKG_VERSION").into(),
            seed: self.cases[0].scenario.seed,
            identity: String::new(),
            title: self.title(),
            runs: self.cases.iter().map(|case| case.runs() as usize).sum(),
            shard: None,
            sweep: self.sweep.iter().map(|(key, _)| key.clone()).collect(),
            inputs: Vec::new(),
            command: String::new(),
            experiment: None,
        }
    }
}
