//! Picks a job's cutoff from a few runs of its defaults.

use super::trial::Trials;
use crate::analysis::forecast::Pilot;
use crate::terminal::error::Result;
use crate::terminal::output::{self, counted};
use leaps_engine::{Cpu, Job, RunEnd};

/// The defaults are run on at most this many files.
const MOST_FILES: usize = 8;
/// A budget must pay for this many runs to the cutoff, since the confirmation alone takes 14.
const FEWEST_RUNS: f64 = 60.0;
/// With no budget, the defaults get this many seconds on each file.
const USUAL_WAIT: f64 = 60.0;
/// All those runs together take at most this many times what one may, and so does the cutoff.
const MOST_WAITS: f64 = 3.0;
/// The cutoff is this many times the slowest of the runs, since other files may be harder.
const HEADROOM: f64 = 10.0;

/// Sets the cutoff of `job`, unless the runs say nothing of what would do.
pub(super) fn pick(job: &mut Job, trials: &Trials) -> Result<()> {
    let wall =
        job.limits.wall_budget.map(|budget| budget.as_secs_f64() * job.worker_count() as f64);
    let budget = job.limits.cpu_budget.map(Cpu::secs).into_iter().chain(wall).reduce(f64::min);
    let wait = two_digits(budget.map_or(USUAL_WAIT, |budget| budget / FEWEST_RUNS));
    let step = job.instances.len().div_ceil(MOST_FILES);
    let files = Vec::from_iter((0..job.instances.len()).step_by(step));
    output::note(format!("Picking a cutoff: the defaults get up to {wait} on a few instances..."));

    job.limits.cutoff = Some(wait);
    let default = job.default_config.map_or(0, |config| config.index());
    let mut pilot = Pilot::part_of(job, &[default], &files, wait);
    pilot.limits.cpu_budget = Some(Cpu::from_secs(MOST_WAITS * wait.secs()));
    pilot.limits.drift_interval = Default::default();
    let scores = trials.run(pilot)?.scores;

    let count = |end| scores.iter().filter(|score| score.end == end).count();
    let (finished, unfinished) = (count(RunEnd::Finished), count(RunEnd::TimedOut));
    let times = scores.iter().filter(|score| score.end != RunEnd::Failed);
    let slowest = times.map(|score| score.cost.0).fold(0.0, f64::max);
    let has_gaps = scores.iter().any(|score| score.gap.is_some_and(f64::is_finite));
    job.limits.cutoff = match () {
        () if finished > unfinished => {
            Some(two_digits((HEADROOM * slowest).max(1.0).min(MOST_WAITS * wait.secs())))
        }
        // Without a gap, a run to the cutoff would tell nothing. A penalty needs a cutoff even so.
        () => (has_gaps || job.search.penalty.is_some()).then_some(wait),
    };
    job.ranks_by_gap &= job.limits.cutoff.is_some();
    output::note(format!(
        "They finished {finished} of {}, so {}. --cutoff sets another.",
        counted(scores.len() as u64, "run"),
        job.limits.cutoff.map_or("there is no cutoff".into(), |it| format!("the cutoff is {it}"))
    ));
    Ok(())
}

fn two_digits(secs: f64) -> Cpu {
    Cpu::from_secs(format!("{secs:.1e}").parse().unwrap_or(secs)).max(Cpu::from_nanos(1))
}
