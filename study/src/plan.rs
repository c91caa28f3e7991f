//! How and where a study is run.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::PoisonError;

use dinosim_reports::present::{Choice, write_report};
use dinosim_reports::store::{Claim, Folder, Manifest, Record, Shard};
use dinosim_reports::text::counted;

use crate::error::{Error, Result};
use crate::observer::Observer;
use crate::results::Results;
use crate::runner::{Pool, Task, Trials};
use crate::scenario::{Identity, Study};
use crate::store::{Opening, Store};

#[derive(Debug, Clone, Default)]
pub struct Plan {
    /// With `None`, the results stay in memory.
    pub out: Option<PathBuf>,
    /// What makes the whole study again.
    pub command: String,
    pub threads: Option<NonZeroUsize>,
    pub shard: Option<Shard>,
    pub force: bool,
    pub no_report: bool,
}

impl Plan {
    pub fn threads(&self) -> usize {
        self.threads.or(std::thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get)
    }

    /// Opens `out`, to start or resume a study of this identity in.
    pub fn claim(
        &self,
        out: &Path,
        study: &Study,
        identity: &Identity,
        observer: &dyn Observer,
    ) -> Result<Folder> {
        let claim = Claim {
            manifest: Manifest {
                shard: self.shard,
                command: self.command.clone(),
                ..identity.manifest.clone()
            },
            scenario: &study.stored_text(out)?,
            force: self.force,
            resume: identity.doubt.is_none(),
            protected: &identity.files,
        };
        if let Some(doubt) =
            identity.doubt.as_ref().filter(|_| out.join("runs").exists() && !self.force)
        {
            observer.warning(&format!("earlier runs are not resumed, since it cannot be told that the code is unchanged: {doubt}"));
        }
        let folder = Folder::claim(out, claim, &Opening { folder: out, observer });
        let folder = folder.map_err(|error| {
            if observer.is_cancelled() { Error::cancelled(error) } else { error.into() }
        })?;
        study.source.staged.iter().try_for_each(|staged| folder.keep_inputs(staged))?;
        Ok(folder)
    }

    pub(crate) fn store(
        &self,
        study: &Study,
        identity: &Identity,
        observer: &dyn Observer,
    ) -> Result<Store> {
        Ok(match &self.out {
            Some(out) => Store::Folder(Box::new(self.claim(out, study, identity, observer)?)),
            None => Store::Memory(Default::default()),
        })
    }

    /// Runs what the folder lacks, and writes its files.
    pub fn run(&self, study: &Study, observer: &dyn Observer) -> Result<Results> {
        let all = study.jobs();
        let jobs: Vec<_> =
            self.shard.unwrap_or(Shard::WHOLE).runs(all.len()).map(|run| all[run]).collect();
        let start = jobs.iter().min_by_key(|job| (job.trial, job.case)).unwrap_or(&all[0]);
        let trials = Trials::default();
        // Most faults in the data show here, before the folder is touched.
        let first = trials.checked(study, &study.cases[start.case], start.trial)?;
        let identity = if self.out.is_some() { study.identity()? } else { study.in_memory()? };
        let store = self.store(study, &identity, observer)?;

        let wanted = jobs.len();
        let mut tasks: Vec<_> = jobs.iter().map(|&job| Task::of_study(study, job)).collect();
        let mut pool = Pool::new(study, &trials, &store, observer, first, self.threads(), wanted);
        pool.confirm_stored(&tasks)?;
        tasks.retain(|task| store.record(task.job.run).is_none());
        pool.plan(tasks.len());
        let resumed = match wanted - tasks.len() {
            0 => String::new(),
            finished => format!(", of which {finished} finished earlier"),
        };
        observer.note(&format!(
            "{}: {}{resumed}",
            study.source.path.display(),
            counted(wanted, "run")
        ));
        let ran = pool.run(tasks);
        drop(pool);
        let results = self.gather(
            store,
            identity.manifest,
            ran.as_ref().is_err_and(|error| error.is_cancelled()),
        );
        ran.and(results)
    }

    fn gather(&self, store: Store, manifest: Manifest, hurried: bool) -> Result<Results> {
        match store {
            Store::Folder(folder) => {
                let records = if hurried {
                    Vec::new()
                } else {
                    assemble(&folder, !self.no_report && self.shard.is_none())?
                };
                Ok(Results::in_folder(folder.stored, records))
            }
            Store::Memory(runs) => {
                let runs = runs.into_inner().unwrap_or_else(PoisonError::into_inner);
                let (records, states) =
                    runs.into_values().map(|run| (run.record, run.states)).unzip();
                Ok(Results::in_memory(manifest, records, states))
            }
        }
    }
}

/// Writes all that is made from a folder's runs, and returns them.
pub fn assemble(folder: &Folder, report: bool) -> Result<Vec<Record>> {
    let records: Vec<Record> = folder.stored.records().collect();
    folder.export(&records)?;
    if report && !records.is_empty() {
        write_report(folder, &records, &Choice::default())?;
    }
    Ok(records)
}
