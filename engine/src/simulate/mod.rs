//! The real search, scheduler and pool on recorded runtimes.

use crate::error::Error;
use crate::exec::replay::{Computed, Replay, Runtimes, Table};
use crate::job::Strategy;
use crate::job::{Config, Cpu, InstanceId, Job, JobError};
use crate::result::summary::Summary;
use crate::runs::log::{Records, Slice};
use crate::search::Inspection;
use crate::session::{self, Host, Scheduler};
use std::time::Duration;

/// A simulation that has ended.
pub struct Simulation {
    summary: Summary,
    scheduler: Scheduler,
}

impl Simulation {
    /// Its result.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// The strategy's final state.
    pub fn inspect(&self) -> Inspection {
        self.scheduler.inspect()
    }
}

struct Tracer<'a, F>(&'a Job, F);

impl<F: FnMut(&Slice)> Host for Tracer<'_, F> {
    fn commit(&mut self, scheduler: &mut Scheduler) -> Result<bool, Error> {
        scheduler.pending().slices().for_each(|slice| (self.1)(&slice.for_host(self.0)));
        Ok(true)
    }
}

/// Runs `job` on `table` with a virtual clock, and shows each slice to `trace`.
///
/// There is one worker unless the job's limits say otherwise. A table with timeouts needs the
/// job's cutoff to be at most the table's.
pub fn simulate(job: &Job, table: &Table, trace: impl FnMut(&Slice)) -> Result<Simulation, Error> {
    job.validate()?;
    if (table.configs(), Some(table.instances())) != (job.configs.len(), job.instance_count()) {
        return Err(JobError::Unsupported("the table and the job differ in size").into());
    }
    if job.limits.cutoff.is_none() && table.has_timeouts() {
        return Err(JobError::Unsupported("the table has timeouts, so set its cutoff").into());
    }
    if job.searched_space().is_some() || !job.test_instances.is_empty() {
        return Err(
            JobError::Unsupported("a table has no space to search and no test instances").into()
        );
    }
    replay(&Job { is_recorded: true, ..job.clone() }, table, trace)
}

/// Runs `job` like [`simulate`], but on the times that a function gives, which lets it explore.
///
/// `runtime` may give [`Table::CRASH`]. It must always give the same for the same arguments, unless
/// the job explores and suspends no solver: then it may be noisy, as a real machine is.
pub fn simulate_with(
    job: &Job,
    runtime: impl FnMut(&Config, InstanceId) -> Cpu,
    trace: impl FnMut(&Slice),
) -> Result<Simulation, Error> {
    job.validate()?;
    replay(job, Computed { job: job.clone(), runtime }, trace)
}

fn replay(
    job: &Job,
    runtimes: impl Runtimes,
    trace: impl FnMut(&Slice),
) -> Result<Simulation, Error> {
    let (mut tracer, mut job) = (Tracer(job, trace), job.clone());
    if job.is_recorded || job.search.strategy != Strategy::Explore {
        job.limits.drift_interval = Duration::ZERO;
    }
    let mut replay = Replay::new(runtimes, job.limits.workers.unwrap_or(1));
    let room = session::room(&job.limits, &replay, true);
    let mut scheduler = Scheduler::restore(job, &Records::new(), std::iter::empty())?;
    scheduler.set_room(room);
    let summary = session::drive(&mut scheduler, &mut replay, &mut tracer, true)?;
    if summary.cpu.spent == Cpu::MAX {
        let reason = "the runs add up to more than 584 years, which is more than Leaps can count: \
                      set a lower cutoff, or give the times in a larger unit";
        return Err(JobError::Unsupported(reason).into());
    }
    Ok(Simulation { summary, scheduler })
}
