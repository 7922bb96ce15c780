//! The winner against the solver's defaults, on the instances that both have run.

use super::against_winner::AgainstWinner;
use leaps_engine::{ComparedRuns, Comparison, ConfigId, RunEnd, Score};

/// This many of the instances that gain most are named, and as many that lose.
const EXTREMES: usize = 5;

pub(crate) enum Defaults {
    NotCandidate,
    AreWinner,
    Disqualified(ConfigId),
    NothingShared,
    /// The winner is the candidate, and the defaults are the baseline.
    Compared(ConfigId, Comparison),
}

pub(super) fn compare(job: &AgainstWinner) -> Defaults {
    match job.job.default_config {
        None => Defaults::NotCandidate,
        Some(config) if config == job.winner => Defaults::AreWinner,
        Some(config) if job.is_disqualified(config) => Defaults::Disqualified(config),
        Some(config) => match job.history.compare_on_training([job.winner, config]) {
            comparison if comparison.runs.is_empty() => Defaults::NothingShared,
            comparison => Defaults::Compared(config, comparison),
        },
    }
}

/// The instances on which the winner saves the most, and those on which it costs the most.
pub(crate) fn gains_and_losses(comparison: &Comparison) -> [Vec<ComparedRuns>; 2] {
    let lead = |first: Score, second: Score| {
        if first.end == RunEnd::Finished { second.cost.0 - first.cost.0 } else { 0.0 }
    };
    let extremes = |lead: &dyn Fn(&ComparedRuns) -> f64| {
        let mut ahead =
            Vec::from_iter(comparison.runs.iter().copied().filter(|runs| lead(runs) > 0.0));
        ahead.sort_by(|a, b| lead(b).total_cmp(&lead(a)));
        ahead.truncate(EXTREMES);
        ahead
    };
    [
        extremes(&|runs| lead(runs.candidate, runs.baseline)),
        extremes(&|runs| lead(runs.baseline, runs.candidate)),
    ]
}
