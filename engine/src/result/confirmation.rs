//! What the fresh pairs of an answer and the defaults have shown.

use crate::comparison::{Comparison, RISK, fewest_pairs};
use crate::job::{ConfigId, Cost, Cpu, Job, Seeds};
use crate::runs::ledger::Ledger;
use crate::runs::score::{Objective, RunEnd, Score};
use crate::search::PairedRuns;
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;

/// An answer against the defaults, in fresh pairs of runs that were made back to back.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Confirmation {
    /// The configuration that ran. It may be the answer with only its changes spelled out.
    pub config: ConfigId,
    /// The defaults' mean over the answer's, as [`Comparison::speedup`] has it.
    pub speedup: Option<f64>,
    /// Its 95 % interval. There is none for fewer than six pairs, or while the job is running.
    pub interval: Option<[f64; 2]>,
    /// How many pairs it rests on.
    pub pairs: usize,
    /// How many different files those ran on.
    pub files: usize,
    /// Whether those are really files, and not just names.
    pub are_files: bool,
    /// Whether those are test files, on which nothing was chosen.
    pub is_on_test_files: bool,
    /// Whether the interval speaks of files like these. If not, it speaks only of the job's own
    /// files, over seeds and the machine's noise.
    pub is_about_other_files: bool,
    /// Whether each pair had a seed that chose nothing.
    pub has_fresh_seeds: bool,
    /// The cap of each run.
    pub cap: Cpu,
    /// The ratio of the times that the runs took. It differs from `speedup` wherever a cost is no time.
    pub time_ratio: Option<f64>,
    /// How many runs of the answer, and of the defaults, reached the cap.
    pub timeouts: [usize; 2],
    /// How many runs of the answer, and of the defaults, failed.
    pub failures: [usize; 2],
    /// Where the pairs hint at a gain and do not show it, about how much more time would tell.
    pub time_to_know: Option<Cpu>,
    /// The mean costs of the answer and of the defaults, in the pairs where both finished.
    pub finished_means: Option<[Cost; 2]>,
    /// The gaps, if a run was left unsolved in a job that ranks by them.
    pub gaps: Option<Gaps>,
}

/// The gaps of an answer and of the defaults, in that order.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Gaps {
    /// The means in per cent, over the pairs in which both runs have a gap. A finished run has 0.
    pub means: Option<[f64; 2]>,
    /// How many runs failed or printed no gap, as when they found no solution.
    pub missing: [usize; 2],
}

impl Gaps {
    fn of(pairs: &Comparison) -> Option<Gaps> {
        let gap = |run: Score| match run.end {
            RunEnd::Finished => Some(0.0),
            _ => run.gap.filter(|gap| gap.is_finite()),
        };
        let sides = || pairs.runs.iter().map(|runs| [runs.candidate, runs.baseline]);
        sides().flatten().any(|run| run.gap.is_some()).then(|| Gaps {
            means: means(sides().filter_map(|[own, other]| Some([gap(own)?, gap(other)?]))),
            missing: [0, 1].map(|side| sides().filter(|both| gap(both[side]).is_none()).count()),
        })
    }
}

fn means(pairs: impl Iterator<Item = [f64; 2]>) -> Option<[f64; 2]> {
    let pairs = Vec::from_iter(pairs);
    let mean = |side: usize| pairs.iter().map(|pair| pair[side]).sum::<f64>() / pairs.len() as f64;
    (!pairs.is_empty()).then(|| [0, 1].map(mean))
}

impl PairedRuns {
    pub(crate) fn compare(&self, objective: Objective, ledger: &Ledger) -> Comparison {
        Comparison::new(objective, ledger, self.configs, self.instances.iter().copied(), self.cap)
    }
}

impl Confirmation {
    /// Only a leg that `has_ended` gets an interval, so that nobody stops a job on a lucky one.
    pub(super) fn new(
        job: &Job,
        ledger: &Ledger,
        runs: &PairedRuns,
        has_ended: bool,
    ) -> Confirmation {
        let scores = runs.compare(Objective::of(job), ledger);
        let times = runs.compare(Objective::of_time(job), ledger);
        let interval = if has_ended { scores.interval(job) } else { None };
        let pairs = scores.runs.len();
        // The interval's width falls with the root of the number of pairs. Twice as many pairs as
        // would just show the gain seen so far give a fair chance of showing it.
        let needed = match (scores.speedup, interval) {
            (Some(speedup), Some([low, _])) if speedup > 1.0 && low <= 1.0 => {
                Some(2.0 * pairs as f64 * (1.0 - low.ln() / speedup.ln()).powi(2))
            }
            (Some(_), None) if has_ended => Some(2.0 * fewest_pairs(RISK) as f64),
            _ => None,
        };
        let each = times.candidate.mean.0 + times.baseline.mean.0;
        let sides = scores.runs.iter().map(|runs| [runs.candidate, runs.baseline]);
        let finished = sides.filter(|both| both.iter().all(|run| run.end == RunEnd::Finished));
        Confirmation {
            finished_means: means(finished.map(|both| both.map(|run| run.cost.0)))
                .map(|both| both.map(Cost)),
            gaps: Gaps::of(&scores),
            config: runs.configs[0],
            speedup: scores.speedup,
            interval,
            pairs,
            files: BTreeSet::from_iter(runs.instances.iter().map(|&id| job.file_of(id))).len(),
            are_files: job.instances.iter().any(|it| it.in_state_dir || it.path.is_absolute()),
            is_on_test_files: !job.test_instances.is_empty() || job.only_compares,
            is_about_other_files: scores.is_about_other_files(job),
            has_fresh_seeds: job.seeds != Seeds::None,
            cap: runs.cap,
            time_ratio: times.speedup,
            timeouts: [scores.candidate.timeouts, scores.baseline.timeouts],
            failures: [scores.candidate.failures, scores.baseline.failures],
            time_to_know: needed.map(|pairs| Cpu::from_secs(pairs * each)),
        }
    }
}
