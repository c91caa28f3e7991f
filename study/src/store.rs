//! Where finished runs go: a results folder, or memory.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

use dinosim_reports::store::{Folder, Notice, Opener, Record};

use crate::error::Result;
use crate::observer::Observer;

/// A run, and its agents' final estimates one after another.
#[derive(Debug, Clone)]
pub struct Finished {
    pub record: Record,
    pub states: Vec<f64>,
}

#[derive(Debug)]
pub enum Store {
    Folder(Box<Folder>),
    Memory(Mutex<BTreeMap<usize, Finished>>),
}

fn opened<T>(runs: &Mutex<T>) -> MutexGuard<'_, T> {
    runs.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Store {
    pub fn folder(&self) -> Option<&Folder> {
        if let Self::Folder(folder) = self { Some(folder) } else { None }
    }

    pub fn save(&self, mut finished: Finished) -> Result<()> {
        match self {
            Self::Folder(folder) => {
                finished.record.identity.clone_from(&folder.stored.manifest.identity);
                folder.save(&finished.record, &finished.states)?;
            }
            Self::Memory(runs) => drop(opened(runs).insert(finished.record.summary.run, finished)),
        }
        Ok(())
    }

    pub fn record(&self, run: usize) -> Option<Record> {
        match self {
            Self::Folder(folder) => folder.stored.record(run),
            Self::Memory(runs) => opened(runs).get(&run).map(|finished| finished.record.clone()),
        }
    }
}

/// Passes on what comes up as a results folder is opened.
pub struct Opening<'a> {
    pub folder: &'a Path,
    pub observer: &'a dyn Observer,
}

impl Opener for Opening<'_> {
    fn tell(&self, notice: Notice) {
        let folder = self.folder.display();
        match notice {
            Notice::Waiting => self.observer.note(&format!("another process is writing to {folder}; waiting for it to finish")),
            Notice::NoLocks(cause) => self.observer.warning(&format!("{folder} cannot be locked ({cause}); see that only one process at a time writes to it")),
            Notice::NoSync(cause) => self.observer.warning(&format!("files in {folder} cannot be forced to the disk ({cause}); if the machine fails in mid-run, start again with --force")),
        }
    }

    fn gives_up(&self) -> bool {
        self.observer.is_cancelled()
    }
}
