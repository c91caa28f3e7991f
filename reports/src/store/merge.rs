//! Joining shards into one folder.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::files::write_atomically;
use super::folder::{Claim, Folder, INPUTS, NUMBERED, Stored};
use super::lock::Opener;
use super::record::{Manifest, Shard};
use crate::text::first_few;
use crate::{Error, Result};

/// Copies every run of a study from `sources` to `out`. If any is missing, or a source belongs to
/// another study, it says which and writes nothing.
pub fn merge(sources: &[PathBuf], out: &Path, force: bool, opener: &dyn Opener) -> Result<Folder> {
    let mut shards = Vec::new();
    let mut faults = Vec::new();
    for source in sources {
        match Stored::open(source) {
            Ok(stored) => shards.push(stored),
            Err(error) => faults.push(error.to_string()),
        }
    }
    // The study is the one that most of the folders hold.
    let votes = |shard: &&Stored| {
        shards.iter().filter(|other| other.manifest.identity == shard.manifest.identity).count()
    };
    let Some(first) = shards.iter().rev().max_by_key(votes) else {
        return Err(Error::Refused(faults.join("\n")));
    };
    let (own, foreign): (Vec<&Stored>, Vec<&Stored>) =
        shards.iter().partition(|shard| shard.manifest.identity == first.manifest.identity);
    faults.extend(foreign.iter().map(|shard| {
        format!(
            "{} is foreign: its scenario, data or plugin differs from that of {}; leave it out",
            shard.path.display(),
            first.path.display()
        )
    }));
    let holders: BTreeMap<usize, &Stored> = own
        .iter()
        .flat_map(|&shard| shard.records().map(move |record| (record.summary.run, shard)))
        .collect();
    faults.extend(missing(&own, &holders, &first.manifest));
    if !faults.is_empty() {
        return Err(Error::Refused(faults.join("\n")));
    }

    let is_source =
        own.iter().any(|shard| shard.path.canonicalize().ok() == out.canonicalize().ok());
    // A folder that `dinosim slurm` prepared knows the command that the user gave.
    let prepared =
        Stored::open(out).ok().filter(|stored| stored.manifest.identity == first.manifest.identity);
    let mut manifest =
        Manifest { shard: None, ..prepared.as_ref().unwrap_or(first).manifest.clone() };
    own.iter().for_each(|shard| manifest.credit(&shard.manifest));
    // A stored scenario names its inputs by absolute paths, in quotes.
    let scenario = first.scenario();
    let quoted = ['"', '\''].into_iter().flat_map(|quote| scenario.split(quote));
    let protected: Vec<PathBuf> =
        quoted.map(PathBuf::from).filter(|path| path.is_absolute()).collect();
    let claim = Claim {
        manifest,
        scenario: &scenario,
        force: force && !is_source,
        resume: true,
        protected: &protected,
    };
    let folder = Folder::claim(out, claim, opener)?;
    folder.keep_inputs(&first.path.join(INPUTS))?;
    for (&run, shard) in holders.iter().filter(|(run, _)| folder.stored.open_run(**run).is_none()) {
        // The run's own file comes last, since it marks the run as finished.
        for &kind in NUMBERED.iter().rev() {
            if let Ok(mut source) = std::fs::File::open(shard.numbered_path(kind, run)) {
                write_atomically(&folder.stored.numbered_path(kind, run), |file| {
                    std::io::copy(&mut source, file)
                })?;
            }
        }
    }
    Ok(folder)
}

fn missing(
    given: &[&Stored],
    holders: &BTreeMap<usize, &Stored>,
    manifest: &Manifest,
) -> Vec<String> {
    let count =
        given.iter().find_map(|shard| shard.manifest.shard).unwrap_or(Shard::WHOLE).count.max(1);
    let lacking: BTreeSet<usize> = (0..manifest.runs)
        .filter(|run| !holders.contains_key(run))
        .map(|run| run % count)
        .collect();
    let mut absent = Vec::new();
    let mut faults = Vec::new();
    for shard in lacking.into_iter().map(|index| Shard { index, count }) {
        let name = format!("{}/{count}", shard.index);
        match given.iter().find(|stored| stored.manifest.shard.unwrap_or(Shard::WHOLE) == shard) {
            None => absent.push(name),
            Some(stored) => faults.push(format!(
                "shard {name} in {} is missing {} of its {} runs; run it again to finish it",
                stored.path.display(),
                shard.runs(manifest.runs).filter(|run| !holders.contains_key(run)).count(),
                shard.runs(manifest.runs).count()
            )),
        }
    }
    if !absent.is_empty() {
        faults.push(format!(
            "missing: shard {}; run each with --shard, and give its folder too",
            first_few(absent, 20)
        ));
    }
    faults
}
