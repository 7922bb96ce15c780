//! Turns what is known of a run into its cost: its time, the figure that it reported, or its gap.

use super::ledger::{Known, Ledger};
use crate::job::{Cost, Cpu, Job, Measure, Pair};

/// Under a reported cost, a timeout or failure counts this many times the job's highest.
const REPORTED_MISS: f64 = 10.0;
/// Gaps count in full up to this many per cent. Larger ones level off at twice that, so that one
/// run without a solution does not outweigh all others.
const FULL_GAP: f64 = 100.0;

/// How a run stands under a cap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RunEnd {
    /// It finished within the cap.
    Finished,
    /// It reached the cap, or gave up with a gap.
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
    /// In a job that [ranks by gap](Job::ranks_by_gap), each per cent of that adds a cutoff.
    pub cost: Cost,
    /// How it ended.
    pub end: RunEnd,
    /// The gap in per cent with which it was left unsolved. It is infinite if the run had none.
    pub gap: Option<f64>,
}

/// The part of a job's settings that says what a run costs.
#[derive(Clone, Copy, Default)]
pub(crate) struct Objective {
    pub cutoff: Option<Cpu>,
    pub penalty: Option<f64>,
    pub is_reported: bool,
    pub has_gaps: bool,
}

impl Objective {
    pub(crate) fn of(job: &Job) -> Objective {
        Objective {
            cutoff: job.limits.cutoff,
            penalty: job.search.penalty,
            is_reported: job.search.measure == Measure::Reported,
            has_gaps: job.ranks_by_gap,
        }
    }

    /// The objective in which each run costs the time that it took.
    pub(crate) fn of_time(job: &Job) -> Objective {
        Objective { cutoff: job.limits.cutoff, ..Objective::default() }
    }

    /// Whether a run's cost says how long it takes.
    pub(crate) fn is_time(self) -> bool {
        !self.is_reported && !self.has_gaps
    }

    /// The time that a run counts for if it fails or passes `cap`. The penalty applies only at the
    /// cutoff, since a run that is stopped sooner might still have finished in time.
    pub(crate) fn miss(self, cap: Cpu) -> Cpu {
        match (self.penalty, self.cutoff) {
            (Some(penalty), Some(cutoff)) if cap >= cutoff => cap.times(penalty),
            _ => cap,
        }
    }

    /// The cost of such a run if it has no gap, in a job whose `highest` reported cost is this.
    pub(crate) fn worst(self, cap: Cpu, highest: f64) -> Cost {
        match self.cutoff {
            _ if self.is_reported => Cost(REPORTED_MISS * highest),
            Some(cutoff) if self.has_gaps && cap >= cutoff => self.of_gap(cutoff, f64::INFINITY),
            _ => Cost(self.miss(cap).secs()),
        }
    }

    pub(crate) fn of_gap(self, cutoff: Cpu, gap: f64) -> Cost {
        let counted = if gap <= FULL_GAP { gap } else { FULL_GAP * (2.0 - FULL_GAP / gap) };
        Cost(self.miss(cutoff).secs() + counted * cutoff.secs())
    }

    /// Gives `None` for a pair that has not run, or not far enough to have reported its cost.
    pub(crate) fn score(self, ledger: &Ledger, pair: Pair, cap: Cpu) -> Option<Score> {
        let worst = self.worst(cap, ledger.highest_cost());
        if let Some(cutoff) = self.cutoff.filter(|&cutoff| self.has_gaps && cap >= cutoff)
            && let Some(gap) = ledger.gap(pair)
        {
            return Some(Score {
                cost: self.of_gap(cutoff, gap),
                end: RunEnd::TimedOut,
                gap: Some(gap),
            });
        }
        let (cost, end) = match ledger.known(pair) {
            Known::AtLeast(Cpu::ZERO) => return None,
            Known::Finished(_) if self.is_reported => (Cost(ledger.cost(pair)?), RunEnd::Finished),
            Known::AtLeast(time) if self.is_reported && time < cap => return None,
            Known::Finished(time) if time <= cap => (Cost(time.secs()), RunEnd::Finished),
            Known::AtLeast(time) if time < cap => (Cost(time.secs()), RunEnd::CutShort),
            Known::Never => (worst, RunEnd::Failed),
            _ => (worst, RunEnd::TimedOut),
        };
        Some(Score { cost, end, gap: None })
    }
}

#[test]
fn a_larger_gap_always_costs_more_and_none_costs_most() {
    let cutoff = Cpu::from_secs(60.0);
    let objective = Objective { cutoff: Some(cutoff), has_gaps: true, ..Objective::default() };
    let costs = [0.0, 0.01, 4.1, 100.0, 101.0, 1e4].map(|gap| objective.of_gap(cutoff, gap));
    assert!(costs[0] == Cost(60.0) && costs.is_sorted_by(|a, b| a < b));
    assert!(costs[5] < objective.worst(cutoff, 0.0));
}
