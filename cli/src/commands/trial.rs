//! The short jobs that `leaps check`, `--reuse` and the choice of a cutoff run in a temporary folder.

use crate::analysis::forecast::Pilot;
use crate::solvers::SolverSpec;
use crate::terminal::error::{Error, Result};
use crate::terminal::foreground::Foreground;
use leaps_engine::{
    ConfigId, Cpu, Failure, History, InstanceId, Job, Outcome, Pair, Score, Slice, State, Summary,
    Tuner,
};

pub(crate) struct Trials<'a> {
    pub solver: &'a SolverSpec,
    pub foreground: &'a Foreground,
}

pub(crate) struct Trial {
    pub slices: Vec<Slice>,
    pub failures: Vec<(Pair, Failure)>,
    pub summary: Summary,
    /// What the first configuration's runs count for, where the job has a cutoff.
    pub scores: Vec<Score>,
    /// The end of the output of the last run that ended by itself.
    pub printed: Option<String>,
}

impl Trials<'_> {
    /// Runs `job` to its end, and leaves nothing behind.
    pub(crate) fn run(&self, job: Job) -> Result<Trial> {
        let dir = tempfile::Builder::new().prefix("leaps-check-").tempdir();
        let dir = dir.map_err(|cause| Error::cannot_write(&std::env::temp_dir(), cause))?;
        let (listener, outputs) = crossbeam_channel::unbounded();
        let handle =
            Tuner::create(dir.path(), job)?.spawn(self.solver.adapter_with(Some(listener)))?;
        let summary = self.foreground.follow(handle, None);
        leaps_engine::release_keepers(dir.path()).map_err(Error::failed)?;
        // A solver that cannot be started is the scenario's fault.
        let summary = summary.map_err(|error| match error {
            leaps_engine::Error::Exec(leaps_engine::ExecError::Start { .. }) => {
                Error::bad_input(error)
            }
            other => other.into(),
        })?;
        if summary.state == State::Interrupted {
            return Err(Error::interrupted());
        }
        let history = History::read(dir.path())?;
        let slices = history.slices().filter(|slice| !slice.recheck).collect();
        let instances = (0..history.job().instance_count().unwrap_or(0) as u32).map(InstanceId);
        let cutoff = history.job().limits.cutoff.unwrap_or_default();
        let runs = history.compare([ConfigId(0); 2], instances, cutoff).runs;
        let (scores, printed) =
            (runs.iter().map(|it| it.candidate).collect(), outputs.try_iter().last());
        Ok(Trial { slices, failures: history.failures()?, summary, scores, printed })
    }

    /// The bytes that a suspended solver holds halfway through the longest of `slices` of `job`.
    pub(crate) fn memory(&self, job: &Job, slices: &[Slice]) -> Result<Option<u64>> {
        let sound = slices
            .iter()
            .filter(|slice| !matches!(slice.outcome, Outcome::Failed(_) | Outcome::Excused));
        let Some(longest) = sound.max_by_key(|slice| slice.to) else { return Ok(None) };
        let (config, file) = (longest.pair.config.index(), job.file_of(longest.pair.instance));
        let mut single = single_run(job, config, file, longest.to + longest.to);
        single.limits.cpu_budget = Some(Cpu::from_nanos((longest.to.nanos() / 2).max(1)));
        Ok(Some(self.run(single)?.summary.suspended_memory).filter(|&bytes| bytes > 0))
    }
}

/// A job of one run.
pub(crate) fn single_run(whole: &Job, config: usize, file: usize, cap: Cpu) -> Job {
    let mut job = Pilot::part_of(whole, &[config], &[file], cap);
    (job.limits.workers, job.limits.cpu_budget, job.limits.wall_budget) = (Some(1), None, None);
    job
}
