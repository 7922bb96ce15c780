//! Turns what is known of a run into its cost. The penalty for a miss is applied here.

use super::ledger::{Known, Ledger};
use crate::job::{Cost, Cpu, Job, Pair};

/// How a run stands under a cap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RunEnd {
    /// It finished within the cap.
    Finished,
    /// It reached the cap.
    TimedOut,
    /// It failed.
    Failed,
    /// It was stopped below the cap, so its cost is only a lower bound.
    CutShort,
}

/// What one run counts for.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Score {
    /// Its cost. A timeout or failure counts as the cap, times the job's penalty at the cutoff.
    pub cost: Cost,
    /// How it ended.
    pub end: RunEnd,
}

/// The part of a job's settings that says what a run costs.
#[derive(Clone, Copy)]
pub(crate) struct Objective {
    pub cutoff: Option<Cpu>,
    pub penalty: Option<f64>,
}

impl Objective {
    pub(crate) fn of(job: &Job) -> Objective {
        Objective { cutoff: job.limits.cutoff, penalty: job.search.penalty }
    }

    /// The time that a run counts for if it fails or passes `cap`. The penalty applies only at the
    /// cutoff, since a run that is stopped sooner might still have finished in time.
    pub(crate) fn miss(self, cap: Cpu) -> Cpu {
        match (self.penalty, self.cutoff) {
            (Some(penalty), Some(cutoff)) if cap >= cutoff => cap.times(penalty),
            _ => cap,
        }
    }

    /// Gives `None` for a pair that has not run.
    pub(crate) fn score(self, ledger: &Ledger, pair: Pair, cap: Cpu) -> Option<Score> {
        let (cost, end) = match ledger.known(pair) {
            Known::AtLeast(Cpu::ZERO) => return None,
            Known::Finished(time) if time <= cap => (Cost(time.secs()), RunEnd::Finished),
            Known::AtLeast(time) if time < cap => (Cost(time.secs()), RunEnd::CutShort),
            Known::Never => (Cost(self.miss(cap).secs()), RunEnd::Failed),
            _ => (Cost(self.miss(cap).secs()), RunEnd::TimedOut),
        };
        Some(Score { cost, end })
    }
}
