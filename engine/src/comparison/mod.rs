//! The one comparison of two configurations: their ratio, how failures count, and its interval.

mod interval;
#[cfg(test)]
mod tests;

pub use interval::ratio_interval;
pub(crate) use interval::{RISK, fewest_pairs, interval};

use crate::job::{ConfigId, Cost, Cpu, InstanceId, Job, Pair};
use crate::runs::ledger::{HIGHEST_CAP, Known, Ledger};
use crate::runs::score::{Objective, RunEnd, Score};
use std::collections::{BTreeMap, BTreeSet};

/// Without a cutoff, runs on test instances are capped at this multiple of τ.
const TEST_CAP_OVER_TAU: f64 = 10.0;

/// It takes this many files that chose nothing to say anything of other files like them.
const FILES_FOR_OTHERS: usize = 20;

/// A candidate and a baseline, on the instances that both have run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Comparison {
    /// The cap under which all runs are scored.
    pub cap: Cpu,
    /// The two runs on each instance.
    pub runs: Vec<ComparedRuns>,
    /// The candidate's totals.
    pub candidate: Side,
    /// The baseline's totals.
    pub baseline: Side,
    /// The baseline's mean cost over the candidate's.
    ///
    /// A failure of the candidate counts as a timeout. Instances on which the baseline fails are
    /// left out, since they would only make the ratio as large as the cap, unless the job has a
    /// penalty that says what a failure costs. There is no ratio if the baseline mostly fails.
    pub speedup: Option<f64>,
    /// Whether only the baseline has runs that were cut short, so that the true ratio may be higher.
    pub is_lower_bound: bool,
}

/// The runs of a candidate and a baseline on one instance.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ComparedRuns {
    /// The instance, for [`Job::instance`] and [`Job::seed_of`]. In fresh pairs it is no index.
    pub instance: InstanceId,
    /// The candidate's run.
    pub candidate: Score,
    /// The baseline's run.
    pub baseline: Score,
    is_in_ratio: bool,
}

/// One configuration's totals in a [`Comparison`].
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Side {
    /// Its mean cost, in which a run that was cut short counts with what it had used.
    pub mean: Cost,
    /// Its mean cost if every run that was cut short would have timed out.
    pub highest_mean: Cost,
    /// How many of its runs reached the cap.
    pub timeouts: usize,
    /// How many failed.
    pub failures: usize,
    /// How many were stopped below the cap.
    pub cut_short: usize,
}

/// The cap of the runs on test instances.
pub(crate) fn test_cap(cutoff: Option<Cpu>, tau: Cpu) -> Cpu {
    cutoff.unwrap_or(tau.times(TEST_CAP_OVER_TAU)).min(HIGHEST_CAP)
}

impl Comparison {
    /// Compares `[candidate, baseline]` on those of `instances` that both have run.
    pub(crate) fn new(
        objective: Objective,
        ledger: &Ledger,
        configs: [ConfigId; 2],
        instances: impl IntoIterator<Item = InstanceId>,
        cap: Cpu,
    ) -> Comparison {
        let (has_penalty, miss) =
            (objective.penalty.is_some(), objective.worst(cap, ledger.highest_cost()));
        let compared = |instance| {
            let [candidate, baseline] =
                configs.map(|config| objective.score(ledger, Pair { config, instance }, cap));
            let (candidate, baseline) = (candidate?, baseline?);
            let has_no_cost = baseline.end == RunEnd::Failed && !has_penalty
                || baseline.end != RunEnd::Finished && objective.is_reported;
            let is_in_ratio = is_telling(candidate, baseline) && !has_no_cost;
            Some(ComparedRuns { instance, candidate, baseline, is_in_ratio })
        };
        let runs = Vec::from_iter(instances.into_iter().filter_map(compared));
        let candidate = Side::new(runs.iter().map(|runs| runs.candidate), miss);
        let baseline = Side::new(runs.iter().map(|runs| runs.baseline), miss);
        let counted = || runs.iter().filter(|runs| runs.is_in_ratio);
        let mostly_fails = 2 * baseline.failures > runs.len();
        Comparison {
            speedup: if mostly_fails {
                None
            } else {
                interval::ratio(counted().map(ComparedRuns::costs))
            },
            is_lower_bound: counted().any(|runs| runs.baseline.end == RunEnd::CutShort)
                && counted().all(|runs| runs.candidate.end != RunEnd::CutShort),
            cap,
            runs,
            candidate,
            baseline,
        }
    }

    /// Compares `[candidate, baseline]` on the runs that the search has made of them.
    ///
    /// The cap is τ. If the candidate has finished every run and the job has no penalty, it is the
    /// highest cap to which the baseline has always been run, so that τ hides no gain.
    pub(crate) fn on_training(
        objective: Objective,
        ledger: &Ledger,
        configs: [ConfigId; 2],
        tau: Option<Cpu>,
    ) -> Comparison {
        let known = |instance| configs.map(|config| ledger.known(Pair { config, instance }));
        let mut shared = Vec::from_iter(ledger.instances_of(configs[1]));
        shared.retain(|&instance| !known(instance).contains(&Known::AtLeast(Cpu::ZERO)));
        let runs = || shared.iter().map(|&instance| known(instance));
        let longest = runs().flatten().map(Known::time).max().unwrap_or_default();
        let cap = match tau {
            None => (longest + longest).min(objective.cutoff.unwrap_or(Cpu::MAX)),
            Some(tau)
                if objective.penalty.is_none() && runs().all(|[own, _]| own.is_finished()) =>
            {
                let stops = runs()
                    .filter(|[_, other]| matches!(other, Known::AtLeast(time) if *time >= tau));
                stops.map(|[_, other]| other.time()).min().unwrap_or(longest.max(tau))
            }
            Some(tau) => tau,
        };
        Comparison::new(objective, ledger, configs, shared, cap)
    }

    /// On how many instances it is known which of the two is faster.
    pub fn telling_runs(&self) -> usize {
        self.runs.iter().filter(|runs| is_telling(runs.candidate, runs.baseline)).count()
    }

    /// A 95 % interval for the speed-up, which takes six pairs of runs. It is exact if a coin has
    /// decided the order of each pair.
    pub fn interval(&self, job: &Job) -> Option<[f64; 2]> {
        self.speedup.and(self.interval_at(RISK, false, job))
    }

    /// The interval that errs at each end with probability `risk`. With `with_failures`, those of the
    /// baseline count as the cap.
    pub(crate) fn interval_at(
        &self,
        risk: f64,
        with_failures: bool,
        job: &Job,
    ) -> Option<[f64; 2]> {
        let costs = self.independent_costs(job, with_failures);
        let is_in_rounds = costs.len() == self.runs.len() && !self.is_about_other_files(job);
        interval::interval_in_rounds(
            &costs,
            if is_in_rounds { job.paired_instances().len() } else { 1 },
            risk,
        )
    }

    /// Whether the interval speaks of files like these, and not only of these.
    pub(crate) fn is_about_other_files(&self, job: &Job) -> bool {
        let files = BTreeSet::from_iter(self.runs.iter().map(|runs| job.file_of(runs.instance)));
        files.len() >= FILES_FOR_OTHERS && (job.only_compares || !job.test_instances.is_empty())
    }

    /// Whether the gain may be luck on the files that chose the candidate, which fresh runs of an exact
    /// solver only repeat. That can be told on enough files: it does not stand out between them.
    /// The search has run the candidate on the instances `searched`.
    pub(crate) fn may_be_luck(
        &self,
        risk: f64,
        searched: impl Iterator<Item = InstanceId>,
        job: &Job,
    ) -> bool {
        let searched = BTreeSet::from_iter(searched.map(|instance| job.file_of(instance)));
        let mut unsearched = self.clone();
        unsearched.runs.retain(|runs| !searched.contains(&job.file_of(runs.instance)));
        let [all, fresh] = [self, &unsearched].map(|runs| runs.costs(job, true, true));
        let has_chosen = all.len() >= FILES_FOR_OTHERS && job.test_instances.is_empty();
        // On the files that chose it, the candidate is the luckiest of many, so it must stand out further.
        let (files, risk) =
            if 2 * fresh.len() > all.len() { (fresh, risk) } else { (all, risk / 10.0) };
        has_chosen && interval(&files, risk).is_none_or(|[low, _]| low <= 1.0)
    }

    /// The two costs of each pair or, for a claim about other files, of each file.
    pub(crate) fn independent_costs(&self, job: &Job, with_failures: bool) -> Vec<[f64; 2]> {
        self.costs(job, with_failures, self.is_about_other_files(job))
    }

    fn costs(&self, job: &Job, with_failures: bool, is_by_file: bool) -> Vec<[f64; 2]> {
        let mut units: BTreeMap<usize, [f64; 2]> = BTreeMap::new();
        for (at, runs) in
            self.runs.iter().enumerate().filter(|(_, runs)| with_failures || runs.is_in_ratio)
        {
            let totals =
                units.entry(if is_by_file { job.file_of(runs.instance) } else { at }).or_default();
            *totals = [totals[0] + runs.costs()[0], totals[1] + runs.costs()[1]];
        }
        units.into_values().collect()
    }
}

/// A run that was cut short says nothing unless the other run had ended by then.
fn is_telling(first: Score, second: Score) -> bool {
    match (first.end == RunEnd::CutShort, second.end == RunEnd::CutShort) {
        (true, true) => false,
        (true, false) => first.cost >= second.cost,
        (false, true) => second.cost >= first.cost,
        (false, false) => true,
    }
}

impl ComparedRuns {
    fn costs(&self) -> [f64; 2] {
        [self.candidate.cost.0, self.baseline.cost.0]
    }
}

impl Side {
    fn new(scores: impl ExactSizeIterator<Item = Score> + Clone, miss: Cost) -> Side {
        let count = |end| scores.clone().filter(|score| score.end == end).count();
        let mean = |cost: &dyn Fn(Score) -> Cost| {
            Cost(
                scores.clone().map(|score| cost(score).0).sum::<f64>() / scores.len().max(1) as f64,
            )
        };
        Side {
            mean: mean(&|score| score.cost),
            highest_mean: mean(&|score| {
                if score.end == RunEnd::CutShort { miss } else { score.cost }
            }),
            timeouts: count(RunEnd::TimedOut),
            failures: count(RunEnd::Failed),
            cut_short: count(RunEnd::CutShort),
        }
    }
}
