//! One run, from its trial to its record.

use std::path::PathBuf;

use dinosim_core::engine::{Tracer, Watcher};
use dinosim_reports::store::{Record, Stored, Summary};
use serde::{Deserialize, Serialize};

use super::trial::Trial;
use super::{explanation, record, traces, warnings};
use crate::error::{Error, Result};
use crate::scenario::{Case, Job, Study};
use crate::store::Finished;

/// Networks up to this size get a replay, in trial 0 of the first few swept combinations.
const MAX_REPLAYED_AGENTS: usize = 60;
const MAX_REPLAYED_CASES: usize = 12;

/// A run to make. Its case need not be one of the study's own.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub case: &'a Case,
    pub job: Job,
    /// Whether it is one of the study's own runs, which get warnings, explanations and a replay.
    pub reported: bool,
}

/// Where a run's traces go.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct TracePaths {
    events: Option<PathBuf>,
    links: Option<[PathBuf; 2]>,
}

impl<'a> Task<'a> {
    pub fn of_study(study: &'a Study, job: Job) -> Self {
        Self { case: study.cases[job.case].of(job.algorithm), job, reported: true }
    }

    pub fn label(&self) -> &'a str {
        self.case.scenario.algorithm[self.job.algorithm].label()
    }

    pub(super) fn name(&self) -> String {
        format!("{}{}, trial {}", self.label(), self.case.swept_suffix(), self.job.trial)
    }

    pub(super) fn trace_paths(&self, stored: Option<&Stored>) -> TracePaths {
        let asked = self.case.scenario.record;
        let stored = stored.filter(|_| self.reported);
        TracePaths {
            events: stored.filter(|_| asked.events).map(|stored| stored.events_path(self.job.run)),
            links: stored
                .filter(|_| {
                    asked.links && (self.job.algorithm == 0 || !self.case.differences.is_empty())
                })
                .map(|stored| stored.link_paths(self.job.run)),
        }
    }

    /// `warn` is told what is known to be amiss, before the run starts.
    pub(super) fn perform(
        &self,
        study: &Study,
        trial: &Trial,
        paths: TracePaths,
        watcher: &dyn Watcher,
        warn: &dyn Fn(&str),
    ) -> Result<Finished> {
        let Self { case, job, reported } = *self;
        let scenario = &case.scenario;
        let settings = trial.settings(study, case, job.algorithm)?;
        let mut warnings =
            if reported { warnings::foresee(case, &settings, trial) } else { Vec::new() };
        if job.trial == 0 {
            warnings.extend_from_slice(trial.objective_warnings());
        }
        warnings.iter().filter(|_| reported).for_each(|warning| warn(warning));

        let frames = reported
            && job.trial == 0
            && job.case < MAX_REPLAYED_CASES
            && scenario.network.agents <= MAX_REPLAYED_AGENTS;
        let simulate = |tracer: Option<Tracer<'_>>| {
            trial.simulate(case, &settings, scenario.rounds, frames, watcher, tracer)
        };
        let outcome = match &paths.events {
            Some(path) => traces::with_event_file(path, |tracer| simulate(Some(tracer)))?,
            None => simulate(None),
        };
        let outcome = outcome.map_err(|error| Error::input(format!("{}: {error}", self.name())))?;
        if let Some(paths) = paths.links {
            traces::write_links(paths, &trial.network, &scenario.timing, scenario.rounds)?;
        }

        let has_optimum = trial.has_optimum(case);
        warnings.extend(warnings::afterwards(&outcome, &settings, scenario.stop, has_optimum));
        let summary = Summary {
            label: self.label().into(),
            trial: job.trial,
            run: job.run,
            algorithm: settings.algorithm.name.into(),
            sweep: case.swept.clone(),
            set: case.differences.clone(),
            explanation: if reported {
                explanation::explanation(&outcome, case, &settings, trial)
            } else {
                explanation::deadlock(&outcome, &trial.network).unwrap_or_default()
            },
            warnings,
            data: trial.objective().description(),
            attackers: trial.network.attackers(),
            agent_names: case.names.clone(),
            files_read: trial.readings(case).map(ToString::to_string).collect(),
            ..record::summary(&outcome, scenario.stop, has_optimum)
        };
        let model = if reported { trial.objective().stored_model() } else { Ok(None) };
        let record = Record {
            summary,
            model: model.map_err(|error| Error::input(format!("{}: {error}", self.name())))?,
            cell: job.case,
            network_size: Some([trial.network.graph.agents(), trial.network.graph.links()]),
            replay: record::replay(&outcome, &trial.network)
                .filter(|_| !settings.algorithm.is_centralised()),
            ..record::series(&outcome, &settings, trial.objective(), scenario.record, has_optimum)
        };
        Ok(Finished { record, states: if reported { outcome.states } else { Vec::new() } }.fitted())
    }
}

impl Finished {
    /// A run that keeps no states counts no agents, so that its file is whole.
    fn fitted(mut self) -> Self {
        self.record.agents = self.states.len() / self.record.dim;
        self
    }
}
