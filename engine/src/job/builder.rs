//! Builds a job in one expression.

use super::Certify;
use super::{
    Config, ConfigId, Cpu, Instance, Job, JobError, Limits, SearchSettings, Seeds, Strategy,
};
use crate::space::Space;
use std::path::PathBuf;
use std::time::Duration;

/// The share of a space that the certificate of a built job speaks of.
const GAMMA: f64 = 0.05;

/// A [`Job`] in the making; see [`Job::builder`]. What it does not set, the job's fields can.
#[derive(Clone, Debug)]
#[must_use]
pub struct JobBuilder {
    job: Job,
    holdout: Option<f64>,
}

impl Job {
    /// Begins a job that explores, and proves its answer if that is cheap.
    /// Give it instances, and a space or configurations.
    pub fn builder() -> JobBuilder {
        let mut job = Job::new(Vec::new(), Vec::new());
        (job.search.strategy, job.search.certify) = (Strategy::Explore, Certify::IfCheap);
        JobBuilder { job, holdout: None }
    }
}

impl JobBuilder {
    /// The parameters to tune. Their defaults are the settings to beat.
    pub fn space(mut self, space: Space) -> JobBuilder {
        self.job.space = Some(space);
        self
    }

    /// The candidates, in place of a space. The first is the settings to beat.
    pub fn configs(mut self, configs: impl IntoIterator<Item = Config>) -> JobBuilder {
        (self.job.configs, self.job.default_config) = (Vec::from_iter(configs), Some(ConfigId(0)));
        self
    }

    /// The files, or any names that the solver understands.
    pub fn instances(mut self, paths: impl IntoIterator<Item = impl Into<PathBuf>>) -> JobBuilder {
        self.job.instances = paths.into_iter().map(Instance::new).collect();
        self
    }

    /// Sets this share of the files aside, to measure the answer on.
    pub fn holdout(self, share: f64) -> JobBuilder {
        JobBuilder { holdout: Some(share), ..self }
    }

    /// Runs a randomised solver with this many seeds on each file.
    pub fn seeds(mut self, count: u32) -> JobBuilder {
        self.job.seeds = Seeds::PerFile(count);
        self
    }

    /// The most time that one run may take.
    pub fn cutoff(self, time: Duration) -> JobBuilder {
        self.limits(|limits| limits.cutoff = Some(Cpu::from(time)))
    }

    /// The most time that all runs together may take.
    pub fn budget(self, time: Duration) -> JobBuilder {
        self.limits(|limits| limits.cpu_budget = Some(Cpu::from(time)))
    }

    /// Changes any of the limits.
    pub fn limits(mut self, change: impl FnOnce(&mut Limits)) -> JobBuilder {
        change(&mut self.job.limits);
        self
    }

    /// Changes any of the search's settings.
    pub fn search(mut self, change: impl FnOnce(&mut SearchSettings)) -> JobBuilder {
        change(&mut self.job.search);
        self
    }

    /// Checks the job, and gives it.
    pub fn build(self) -> Result<Job, JobError> {
        let JobBuilder { mut job, holdout } = self;
        if let Some(space) = job.space.take() {
            if !job.configs.is_empty() {
                return Err(JobError::Unsupported("give a space or configurations, not both"));
            }
            let drawn = Job::exploring(space, job.instances, GAMMA, job.search.clone())?;
            job = Job { seeds: job.seeds, search: job.search, limits: job.limits, ..drawn };
        }
        if let Some(share) = holdout {
            super::settings::require(
                share > 0.0 && share < 1.0,
                "holdout",
                share,
                "above 0 and below 1",
            )?;
            job.hold_out(share);
        }
        job.validate().map(|()| job)
    }
}
