//! An answer against the defaults, on the instances that both have run.

use crate::job::{ConfigId, Cpu, Job, Pair};
use crate::runs::ledger::{Known, Ledger, miss_time};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

const RESAMPLES: usize = 2_000;
/// Without a cutoff, test runs get this multiple of τ.
const TEST_CAP_OVER_TAU: f64 = 10.0;

/// The defaults' mean runtime over the answer's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Speedup {
    /// On the instances on which the answer was chosen, which flatters it.
    pub training: Option<f64>,
    /// How many of those both have run.
    pub training_instances: usize,
    /// On the test instances.
    pub test: Option<f64>,
    /// A 95 % interval for `test`, given two files or more.
    pub interval: Option<[f64; 2]>,
    /// How many test instances both have run.
    pub test_instances: usize,
    /// How many are still to run.
    pub untested: usize,
    /// On how many the answer has failed or reached the cap, which counts as the cap.
    pub answer_misses: usize,
    /// On how many the defaults have failed. Those are left out of the ratio, and if they are the
    /// most there is none.
    pub default_failures: usize,
}

pub(crate) fn test_cap(cutoff: Option<Cpu>, tau: Cpu) -> Cpu {
    cutoff
        .unwrap_or(Cpu::from_secs(TEST_CAP_OVER_TAU * tau.secs()))
        .min(crate::runs::ledger::HIGHEST_CAP)
}

/// What a timeout or failure counts for, if the job has a penalty.
pub(crate) fn penalised_miss(job: &Job) -> Option<Cpu> {
    let (cutoff, penalty) = (job.limits.cutoff?, job.search.penalty?);
    Some(miss_time(cutoff, Some(cutoff), Some(penalty)))
}

/// Compares `answer` with the defaults. The test needs τ, and only an ended leg gets an interval.
pub(crate) fn measure(
    job: &Job,
    ledger: &Ledger,
    answer: ConfigId,
    tau: Option<Cpu>,
    has_ended: bool,
) -> Option<Speedup> {
    let default = job.default_config.filter(|&default| !ledger.is_disqualified(default))?;
    let miss = penalised_miss(job);
    let Paired { ratio: training, instances: training_instances, .. } =
        on_training(ledger, [answer, default], tau, miss);
    let runs = ledger.instances_of(default).map(|instance| Pair { config: default, instance });
    let failures = runs.filter(|&pair| ledger.known(pair) == Known::Never).count();
    let training = training.filter(|_| 2 * failures <= training_instances);
    let mut speedup = Speedup { training, training_instances, ..Speedup::default() };
    let tests = job.test_ids().len();
    if answer == default {
        let (test, interval) = (tests > 0).then_some((1.0, [1.0, 1.0])).unzip();
        return Some(Speedup { training: Some(1.0), test, interval, ..speedup });
    }
    let mut files: BTreeMap<usize, [f64; 2]> = BTreeMap::new();
    // Only the leading ones count: later ones that happen to be complete are the quick ones.
    for instance in tau.map_or(Vec::new(), |_| job.test_order()) {
        let cap = test_cap(job.limits.cutoff, tau.unwrap_or_default());
        let times = [answer, default]
            .map(|config| ledger.scored(Pair { config, instance }, cap, miss.unwrap_or(cap)));
        let [Some(own), Some(other)] = times else { break };
        speedup.test_instances += 1;
        speedup.answer_misses +=
            usize::from(!ledger.finishes_within(Pair { config: answer, instance }, cap));
        if ledger.known(Pair { config: default, instance }) == Known::Never {
            speedup.default_failures += 1;
            continue;
        }
        let totals = files.entry(job.file_of(instance)).or_default();
        *totals = [totals[0] + own.secs(), totals[1] + other.secs()];
    }
    let files = Vec::from_iter(files.into_values());
    let mostly_work = 2 * speedup.default_failures <= speedup.test_instances;
    speedup.test = ratio(files.iter().copied()).filter(|_| mostly_work);
    speedup.interval = speedup.test.filter(|_| has_ended).and_then(|_| ratio_interval(&files));
    speedup.untested = tests - speedup.test_instances;
    Some(speedup)
}

/// Two configurations on the instances that both have run.
#[derive(Clone, Copy, Default)]
pub(crate) struct Paired {
    /// The second one's time over the first's.
    pub ratio: Option<f64>,
    pub instances: usize,
    /// Whether only the second has runs that were stopped early.
    pub is_lower_bound: bool,
}

/// All times have one cap: τ or, if the first has finished every run, the highest that the second
/// has always been run to.
///
/// A failed run counts as that cap or, if no run has reached it, as τ or the other's time. With a
/// penalty, it and a run that reaches τ count as `miss`. A run that was stopped before τ counts with
/// the time that it has had, or not at all if the other took longer.
pub(crate) fn on_training(
    ledger: &Ledger,
    configs: [ConfigId; 2],
    tau: Option<Cpu>,
    miss: Option<Cpu>,
) -> Paired {
    let runs = |instance| configs.map(|config| ledger.known(Pair { config, instance }));
    let runs = ledger.instances_of(configs[1]).map(runs);
    let runs = Vec::from_iter(runs.filter(|it| !it.contains(&Known::AtLeast(Cpu::ZERO))));
    let stop = |run: &Known| if let Known::AtLeast(time) = run { Some(*time) } else { None };
    let reached = runs
        .iter()
        .flatten()
        .filter_map(stop)
        .filter(|&time| tau.is_some_and(|it| time >= it))
        .min();
    let first_finishes = runs.iter().all(|it| matches!(it[0], Known::Finished(_)));
    let reached = if first_finishes { reached } else { tau };
    let cap = miss.and(tau).or(reached).unwrap_or(Cpu::MAX);
    let (mut times, mut stopped) = (Vec::new(), [false; 2]);
    for runs in runs {
        let finish = |run: Known| if let Known::Finished(time) = run { Some(time) } else { None };
        let longest = runs.into_iter().filter_map(finish).max().unwrap_or_default();
        let missed = miss.or(reached).unwrap_or(tau.unwrap_or(longest + longest).max(longest));
        let time = |run| match run {
            Known::Finished(time) if time <= cap => time,
            Known::AtLeast(time) if time < cap => time,
            _ => missed,
        };
        let ([first, second], is_early) =
            (runs.map(time), runs.map(|it| stop(&it).is_some_and(|it| it < cap)));
        if !(is_early[0] && (is_early[1] || first < second) || is_early[1] && second < first) {
            times.push([first.secs(), second.secs()]);
            stopped = [stopped[0] || is_early[0], stopped[1] || is_early[1]];
        }
    }
    Paired {
        ratio: ratio(times.iter().copied()),
        instances: times.len(),
        is_lower_bound: stopped == [false, true],
    }
}

fn ratio(times: impl Iterator<Item = [f64; 2]>) -> Option<f64> {
    let [first, second] = times.fold([0.0; 2], |sum, pair| [sum[0] + pair[0], sum[1] + pair[1]]);
    Some(second / first).filter(|ratio| ratio.is_finite())
}

/// A 95 % percentile bootstrap interval for the sum of the second numbers over that of the first.
///
/// Give one entry for each file, since one file's seeds are not independent. One gives none.
pub fn ratio_interval(files: &[[f64; 2]]) -> Option<[f64; 2]> {
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let resample = |_| ratio((0..files.len()).map(|_| files[rng.random_range(0..files.len())]));
    let mut ratios: Vec<f64> =
        (files.len() > 1).then(|| (0..RESAMPLES).map(resample).collect::<Option<_>>())??;
    ratios.sort_by(f64::total_cmp);
    Some([ratios[RESAMPLES / 40], ratios[RESAMPLES - 1 - RESAMPLES / 40]])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::job::InstanceId;

    #[test]
    fn the_training_ratio_has_one_cap_however_far_single_runs_went() {
        let (done, stopped) =
            (|it| Known::Finished(Cpu::from_secs(it)), |it| Known::AtLeast(Cpu::from_secs(it)));
        let compare = |runs: &[[Known; 2]], miss: Option<f64>| {
            let mut ledger = Ledger::new(2, Some(runs.len()));
            for (at, run) in runs.as_flattened().iter().enumerate() {
                ledger.learn(
                    Pair { config: ConfigId(at as u32 % 2), instance: InstanceId(at as u32 / 2) },
                    *run,
                );
            }
            let it = on_training(
                &ledger,
                [ConfigId(0), ConfigId(1)],
                Some(Cpu::from_secs(10.0)),
                miss.map(Cpu::from_secs),
            );
            (it.ratio.unwrap(), it.instances, it.is_lower_bound)
        };
        let probed = [
            [done(1.0), done(6.0)],
            [stopped(900.0), stopped(900.0)],
            [stopped(500.0), done(4.0)],
            [done(4.0), stopped(10.0)],
        ];
        assert_eq!(compare(&probed, None), (30.0 / 25.0, 4, false));
        assert_eq!(compare(&[[done(1.0), done(50.0)]], None), (50.0, 1, false));
        assert_eq!(
            compare(&[[done(1.0), stopped(3.0)], [done(5.0), stopped(0.1)]], None),
            (3.0, 1, true)
        );
        assert_eq!(
            compare(&[[done(1.0), stopped(10.0)], [done(1.0), Known::Never]], Some(100.0)),
            (100.0, 2, false)
        );
    }

    #[test]
    fn the_interval_covers_the_true_ratio_about_as_often_as_it_says() {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        let mut covers = || {
            let mut file = || [rng.random_range(0.5..1.5), rng.random_range(1.0..5.0)];
            let [low, high] = ratio_interval(&Vec::from_iter((0..40).map(|_| file()))).unwrap();
            (low..=high).contains(&3.0)
        };
        assert!((175..=198).contains(&(0..200).filter(|_| covers()).count()));
        assert_eq!(ratio_interval(&[[1.0, 2.0]]), None);
    }
}
