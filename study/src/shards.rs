//! Whether the shards of a study in Python were made by the same code.

use std::collections::BTreeSet;
use std::path::PathBuf;

use dinosim_reports::store::{Manifest, Stored};

use crate::error::{Error, Result};
use crate::observer::Observer;
use crate::runner::{RANDOM, Repeat, Task, Trials, repeat_starts};
use crate::scenario::{Registry, Source, Study};

/// The study of a shard, or why it cannot be run as it was.
fn study_of(shard: &Stored, registry: &Registry) -> std::result::Result<Study, String> {
    let source = Source::new(shard.path.join("scenario.toml"), &shard.scenario());
    let study = Study::load(source, &[], registry).map_err(|error| error.message)?;
    let identity = study.identity().map_err(|error| error.message)?;
    let hashes = |manifest: &Manifest| {
        manifest.inputs.iter().map(|input| input.sha256.clone()).collect::<BTreeSet<_>>()
    };
    match hashes(&identity.manifest) == hashes(&shard.manifest) {
        true => Ok(study),
        false => Err("its files have changed since".into()),
    }
}

/// Repeats the start of a run from each folder. Folders that do not belong together are left to the merge.
pub fn confirm(folders: &[PathBuf], registry: &Registry, observer: &dyn Observer) -> Result<()> {
    let shards: Vec<Stored> = folders
        .iter()
        .filter_map(|folder| Stored::open(folder).and_then(Stored::of_a_study).ok())
        .collect();
    let [first, others @ ..] = &shards[..] else { return Ok(()) };
    let is_python = first
        .scenario()
        .lines()
        .any(|line| line.contains("plugin") && line.to_lowercase().contains(".py"));
    if !is_python
        || others.is_empty()
        || others.iter().any(|shard| shard.manifest.identity != first.manifest.identity)
    {
        return Ok(());
    }
    let unchecked = |cause: &str| {
        observer.warning(&format!(
            "it cannot be checked that the same code made all the shards: {cause}"
        ));
        Ok(())
    };
    let study = match study_of(first, registry) {
        Ok(study) => study,
        Err(cause) => return unchecked(&cause),
    };
    let tasks: Vec<Task<'_>> =
        study.jobs().into_iter().map(|job| Task::of_study(&study, job)).collect();
    let trials = Trials::default();
    trials.keep(1);
    for shard in &shards {
        match repeat_starts(&study, &trials, &tasks, shard, observer)? {
            Repeat::Same => {}
            Repeat::Random => return unchecked(RANDOM),
            Repeat::Changed(change) => {
                let problem = format!(
                    "{}: the Python code, or something that it reads, has changed since this shard was made: {change}",
                    shard.path.display()
                );
                return Err(Error::input(problem).fix("run the shard again with --force; or, if the change came after all the shards, merge with --no-check"));
            }
        }
    }
    Ok(())
}
