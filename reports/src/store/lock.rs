//! One writer at a time, where the file system can see to that.

use std::fs::{self, File, TryLockError};
use std::io::ErrorKind;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::Duration;

use super::files::cannot_sync;
use crate::{Error, Result};

pub(super) const LOCK: &str = ".lock";
/// Without locks, a partial file that nobody wrote to for this long counts as abandoned.
const ABANDONED_AFTER: Duration = Duration::from_secs(7 * 24 * 3600);
/// How often a process that waits tries again.
const RETRY: Duration = Duration::from_millis(50);

/// What the user should hear of a folder that is being opened for writing.
#[derive(Debug)]
pub enum Notice {
    /// Another process has it, and this one is about to wait.
    Waiting,
    /// Nothing keeps a second process out.
    NoLocks(std::io::Error),
    /// Files cannot be forced to the disk.
    NoSync(std::io::Error),
}

/// Whoever opens a folder for writing.
pub trait Opener {
    fn tell(&self, notice: Notice);

    /// Whether to stop waiting for another process.
    fn gives_up(&self) -> bool;
}

/// The files that this process has locked. A forked child shares their locks until it closes them.
static LOCKED: Mutex<Vec<Arc<File>>> = Mutex::new(Vec::new());

/// For the child of a fork: leaves its parent's locks to the parent alone.
pub fn forget_locks() {
    if let Ok(mut locked) = LOCKED.try_lock() {
        locked.clear();
    }
}

/// The system releases it when the process ends, however it ends.
#[derive(Debug)]
pub(super) struct Lock(Weak<File>);

impl Drop for Lock {
    fn drop(&mut self) {
        let Some(own) = self.0.upgrade() else { return };
        // Closing it would not do while a child that a library has forked still has it open.
        let _ = own.unlock();
        LOCKED
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .retain(|file| !Arc::ptr_eq(file, &own));
    }
}

impl Lock {
    /// Many cluster file systems have no locks, and a study must run there too. A marker file in
    /// their place would outlive a killed job, and bar its resumption.
    pub fn take(folder: &Path, opener: &dyn Opener) -> Result<Self> {
        let file = fs::create_dir_all(folder)
            .and_then(|()| File::options().create(true).append(true).open(folder.join(LOCK)));
        let file = file.map_err(|cause| {
            Error::Refused(format!(
                "{}: cannot write here ({cause}); choose another folder",
                folder.display()
            ))
        })?;
        if let Some(cause) = file.sync_data().err().filter(cannot_sync) {
            opener.tell(Notice::NoSync(cause));
        }
        let mut waiting = Some(Notice::Waiting);
        loop {
            match file.try_lock() {
                Ok(()) => return Ok(Self::on(file)),
                Err(TryLockError::WouldBlock) if opener.gives_up() => {
                    return Err(Error::Refused(format!(
                        "{}: another process is writing here",
                        folder.display()
                    )));
                }
                Err(TryLockError::WouldBlock) => {
                    waiting.take().into_iter().for_each(|notice| opener.tell(notice));
                    std::thread::sleep(RETRY);
                }
                Err(TryLockError::Error(cause)) if cause.kind() == ErrorKind::Interrupted => {}
                Err(TryLockError::Error(cause)) => {
                    opener.tell(Notice::NoLocks(cause));
                    return Ok(Self(Weak::new()));
                }
            }
        }
    }

    fn on(file: File) -> Self {
        let file = Arc::new(file);
        let lock = Self(Arc::downgrade(&file));
        LOCKED.lock().unwrap_or_else(PoisonError::into_inner).push(file);
        lock
    }

    pub fn is_held(&self) -> bool {
        self.0.strong_count() > 0
    }

    /// Whether no other process can still be writing this partial file.
    pub fn is_abandoned(&self, partial: &Path) -> bool {
        let age = || partial.metadata().ok()?.modified().ok()?.elapsed().ok();
        self.is_held() || age().is_some_and(|age| age > ABANDONED_AFTER)
    }
}
