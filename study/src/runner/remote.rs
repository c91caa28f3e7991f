//! Runs in other processes, since one interpreter uses one core. A request is a line of JSON, and a
//! reply is what a file in `runs/` holds.

use std::io::{BufRead, BufReader, Read, Write};
use std::path::PathBuf;
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};
use std::sync::{Mutex, MutexGuard, PoisonError};

use dinosim_reports::store::Record;
use serde::{Deserialize, Serialize};

use super::job::{Task, TracePaths};
use super::trial::{Trial, Trials};
use crate::error::{Error, Result};
use crate::scenario::{Job, Registry, Source, Study};
use crate::store::{Finished, Store};

#[derive(Serialize, Deserialize)]
struct Request {
    scenario: String,
    directory: PathBuf,
    failure_keys: Option<Vec<u64>>,
    holds_still: bool,
    names: Vec<String>,
    /// Of the code that the study's own process has loaded.
    fingerprints: Vec<String>,
    job: Job,
    reported: bool,
    paths: TracePaths,
}

struct Line {
    requests: ChildStdin,
    replies: BufReader<ChildStdout>,
}

#[derive(Default)]
pub(super) struct Processes {
    children: Mutex<Vec<Child>>,
    idle: Mutex<Vec<Line>>,
}

fn opened<T>(lock: &Mutex<T>) -> MutexGuard<'_, T> {
    lock.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Processes {
    fn start(&self, study: &Study) -> Option<Line> {
        let words = study.registry.host?.worker();
        let mut child = Command::new(words.first()?)
            .args(&words[1..])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .ok()?;
        let line =
            Line { requests: child.stdin.take()?, replies: BufReader::new(child.stdout.take()?) };
        opened(&self.children).push(child);
        Some(line)
    }

    /// `None` whatever went wrong: the caller then makes the run itself, and so learns what.
    pub fn perform(&self, study: &Study, task: Task<'_>, store: &Store) -> Option<Finished> {
        let idle = opened(&self.idle).pop();
        let mut line = idle.or_else(|| self.start(study))?;
        let request = Request {
            scenario: task.case.text(),
            directory: study.source.directory.clone(),
            failure_keys: task.case.scenario.network.failure_keys.clone(),
            holds_still: task.case.scenario.holds_still,
            names: task.case.names.clone(),
            fingerprints: task.case.fingerprints.iter().map(|code| code.hash.clone()).collect(),
            job: task.job,
            reported: task.reported,
            paths: task.trace_paths(store.folder().map(|folder| &folder.stored)),
        };
        writeln!(line.requests, "{}", serde_json::to_string(&request).ok()?).ok()?;
        let mut reply = String::new();
        line.replies.read_line(&mut reply).ok()?;
        let mut record: Record = serde_json::from_str(&reply).ok()?;
        let mut bytes = vec![0; 8 * record.agents * record.dim];
        line.replies.read_exact(&mut bytes).ok()?;
        opened(&self.idle).push(line);
        record.summary.sweep.clone_from(&task.case.swept);
        record.summary.set.clone_from(&task.case.differences);
        Some(Finished {
            record,
            states: bytes.as_chunks().0.iter().map(|&value| f64::from_le_bytes(value)).collect(),
        })
    }

    pub fn kill(&self) {
        for mut child in opened(&self.children).drain(..) {
            // It may have ended already.
            let _ = child.kill().and_then(|()| child.wait());
        }
    }
}

impl Drop for Processes {
    fn drop(&mut self) {
        self.kill();
    }
}

/// The other end, in a worker process.
#[derive(Default)]
pub struct Server {
    trials: Trials,
    held: Option<Trial>,
}

impl Server {
    pub fn answer(&mut self, request: &str, registry: &Registry) -> Result<Vec<u8>> {
        let request: Request = serde_json::from_str(request).map_err(Error::other)?;
        let source = Source {
            directory: request.directory,
            ..Source::new("scenario".into(), &request.scenario)
        };
        let study = Study::load(source, &[], registry)?;
        let mut case = study.cases[0].clone();
        case.scenario.network.failure_keys = request.failure_keys;
        case.scenario.holds_still = request.holds_still;
        case.names = request.names;
        if !case.fingerprints.iter().map(|code| &code.hash).eq(&request.fingerprints) {
            return Err(Error::other("the code has changed since the study began"));
        }
        let task = Task { case: &case, job: request.job, reported: request.reported };
        let trial = self.trials.get(&study, &case, task.job.trial, self.held.take())?;
        let finished =
            task.perform(&study, self.held.insert(trial), request.paths, &(), &|_| {})?;
        let mut reply = serde_json::to_vec(&finished.record).map_err(Error::other)?;
        reply.push(b'\n');
        reply.extend(finished.states.iter().flat_map(|value| value.to_le_bytes()));
        Ok(reply)
    }
}
