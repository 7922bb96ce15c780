//! How the best time fell as the job spent its CPU time, in hindsight.

use super::against_winner::AgainstWinner;
use leaps_engine::{ConfigId, Cpu, Outcome};

/// A configuration counts as found once it has finished this many runs, or all that there are.
const FOUND_AFTER: usize = 3;

/// A configuration that is faster than all that were found before it.
pub(crate) struct Step {
    pub spent: Cpu,
    pub config: ConfigId,
    /// Its ratio to the winner at the job's end, times the winner's mean in seconds.
    pub mean: f64,
}

/// They end with the winner, if that has been found.
pub(super) fn steps(compared: &AgainstWinner) -> Vec<Step> {
    let unit = compared.summary.best.as_ref().map_or(0.0, |best| best.capped_mean.secs());
    let needed = FOUND_AFTER.min(compared.winner_runs.len());
    let mut finished = vec![0; compared.paired.len()];
    let (mut steps, mut spent) = (Vec::<Step>::new(), Cpu::ZERO);
    // The user has the defaults from the start.
    let default = compared.job.default_config.filter(|&it| !compared.is_disqualified(it));
    steps.extend(default.and_then(|config| {
        Some(Step { spent, config, mean: unit * compared.cautious_ratio(config)?.max(1.0) })
    }));
    for slice in compared.history.slices() {
        let config = slice.pair.config;
        spent += slice.to - slice.from;
        if slice.outcome != Outcome::Finished || slice.recheck || compared.is_disqualified(config) {
            continue;
        }
        finished[config.index()] += 1;
        let Some(ratio) =
            compared.cautious_ratio(config).filter(|_| finished[config.index()] == needed)
        else {
            continue;
        };
        let mean = unit * ratio.max(1.0);
        if config == compared.winner && Some(config) != default
            || steps.last().is_none_or(|last| mean < last.mean)
        {
            steps.push(Step { spent, config, mean });
        }
    }
    steps
}
