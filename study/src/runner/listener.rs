//! What workers say, and what of it the observer is told.

use std::collections::BTreeSet;

use dinosim_reports::text::printable;

use crate::error::Error;
use crate::observer::Observer;
use crate::scenario::Job;

/// Further warnings are left to the report.
const MAX_WARNINGS: usize = 16;

pub(super) enum Report {
    /// So much of a run.
    Progress(f64),
    Warning(String),
    /// A run that diverged or stalled. One trial speaks for the others.
    Faulty(Job, String),
    Failed(Job, Error),
}

pub(super) struct Listener<'a> {
    pub observer: &'a dyn Observer,
    pub planned: usize,
    pub done: f64,
    pub failures: Vec<(usize, Error)>,
    warned: BTreeSet<String>,
    /// Those that have been told of the objective, and are not told again for each algorithm.
    of_objective: Vec<String>,
    faulty: BTreeSet<(usize, usize)>,
}

impl<'a> Listener<'a> {
    pub fn new(observer: &'a dyn Observer, planned: usize, of_objective: &[String]) -> Self {
        of_objective.iter().for_each(|warning| observer.warning(&printable(warning)));
        Self {
            observer,
            planned,
            done: 0.0,
            failures: Vec::new(),
            warned: BTreeSet::new(),
            of_objective: of_objective.to_vec(),
            faulty: BTreeSet::new(),
        }
    }

    pub fn hear(&mut self, report: Report) {
        match report {
            Report::Progress(share) => {
                self.done += share;
                self.observer.progress(self.done, self.planned.max(self.done.round() as usize));
            }
            Report::Failed(job, error) => self.failures.push((job.run, error)),
            Report::Warning(text) => self.warn(text),
            Report::Faulty(job, text) if self.faulty.insert((job.case, job.algorithm)) => {
                self.warn(text)
            }
            Report::Faulty(..) => {}
        }
    }

    fn warn(&mut self, text: String) {
        if self.of_objective.iter().any(|told| text.ends_with(told)) {
            return;
        }
        let shown = printable(&text);
        if self.warned.insert(text) && self.warned.len() <= MAX_WARNINGS {
            self.observer.warning(&shown);
        }
    }

    /// Counts the warnings that were held back.
    pub fn conclude(&self) {
        if self.warned.len() > MAX_WARNINGS {
            self.observer.warning(&format!(
                "and {} more, which summary.json holds",
                self.warned.len() - MAX_WARNINGS
            ));
        }
    }
}
