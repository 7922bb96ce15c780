//! The short jobs that `leaps check` and `--reuse` run in a temporary folder.

use crate::analysis::forecast::Pilot;
use crate::solvers::SolverSpec;
use crate::terminal::error::{Error, Result};
use crate::terminal::foreground::Foreground;
use leaps_engine::{Cpu, Failure, History, Job, Outcome, Pair, Slice, State, Summary, Tuner};

pub(crate) struct Trials<'a> {
    pub solver: &'a SolverSpec,
    pub foreground: &'a Foreground,
}

pub(crate) struct Trial {
    pub slices: Vec<Slice>,
    pub failures: Vec<(Pair, Failure)>,
    pub summary: Summary,
}

impl Trials<'_> {
    /// Runs `job` to its end, and leaves nothing behind.
    pub(crate) fn run(&self, job: Job) -> Result<Trial> {
        let dir = tempfile::Builder::new().prefix("leaps-check-").tempdir();
        let dir = dir.map_err(|cause| Error::cannot_write(&std::env::temp_dir(), cause))?;
        let handle = Tuner::create(dir.path(), job)?.spawn(self.solver.adapter())?;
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
        Ok(Trial { slices, failures: history.failures()?, summary })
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
