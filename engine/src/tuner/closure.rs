//! Tunes a Rust closure, on the caller's thread.

use super::ask_tell::Observation;
use super::open::Tuner;
use crate::error::Error;
use crate::exec::adapter::AdapterError;
use crate::job::{Config, Cpu, Job, Measure};
use crate::result::summary::Summary;
use crate::system::panic;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::str::FromStr;
use std::time::Instant;

/// One call of the closure that [`tune`] times.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Trial<'a> {
    /// The configuration to use.
    pub config: &'a Config,
    /// The instance's file or name.
    pub instance: &'a Path,
    /// The seed, if the job has seeds.
    pub seed: Option<u32>,
    cap: Cpu,
    began: Instant,
}

impl Trial<'_> {
    /// The value of the parameter `name`. It is an error if that is inactive, or is no `T`.
    pub fn get<T: FromStr>(&self, name: &str) -> Result<T, AdapterError> {
        let found = self.config.values.iter().find(|(own, _)| own == name);
        let (_, value) = found.ok_or_else(|| format!("no parameter {name:?} is active"))?;
        let kind = std::any::type_name::<T>();
        Ok(value.parse().map_err(|_| format!("{name} is {value:?}, which is no {kind}"))?)
    }

    /// Whether the call has reached its cap. It may then return at once, and counts as unfinished.
    pub fn should_stop(&self) -> bool {
        Cpu::from(self.began.elapsed()) >= self.cap
    }
}

/// Finds the configuration with which `work` takes the least wall time, and keeps the job in `dir`.
/// The same call goes on after a crash.
///
/// An error or a panic fails that call alone. Nothing can stop a closure from outside, so one that
/// may be slow should look at [`Trial::should_stop`] now and then.
pub fn tune(
    dir: impl AsRef<Path>,
    mut job: Job,
    mut work: impl FnMut(&Trial<'_>) -> Result<(), AdapterError>,
) -> Result<Summary, Error> {
    // This thread's CPU time would miss the work of other threads, and the process's would count the host's.
    (job.search.measure, job.limits.workers) = (Measure::Wall, Some(1));
    let mut tasks = Tuner::open_or_create(dir, job)?.ask_tell()?;
    while let Some(task) = tasks.ask()? {
        let job = tasks.job();
        let config = &job.config(task.pair.config).unwrap_or_default();
        let (seed, instance) = (tasks.seed_of(&task), &job.instance(task.pair.instance).path);
        let trial = Trial { config, instance, seed, cap: task.cap, began: Instant::now() };
        let result = catch_unwind(AssertUnwindSafe(|| work(&trial)));
        let time = Cpu::from(trial.began.elapsed());
        let observation = match result {
            Err(cause) => Observation::Failed(time, panic::message(&*cause).to_owned()),
            _ if time >= task.cap => Observation::Unfinished(time),
            Ok(Ok(())) => Observation::Finished(time),
            Ok(Err(error)) => Observation::Failed(time, error.to_string()),
        };
        tasks.tell(&task, observation)?;
    }
    Ok(tasks.summary())
}
