//! Repeats a few of the runs to be taken, and refuses times that have drifted.

use super::plan::{Reuse, Source};
use crate::job::{ConfigId, Cpu, Instance, Job, Strategy};
use crate::runs::log::{FailureKind, Outcome, ReusedRun, Slice};
use crate::warning::Warning;
use rustc_hash::FxHashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::time::Duration;

/// At least this many runs are repeated whatever they cost, so that a median means something.
const FEWEST_RUNS: usize = 3;
/// This many runs are repeated if the allowance of time covers them.
const USUAL_RUNS: usize = 9;
/// The repeats may take this share of the reused time, or this many seconds if that is more.
const ALLOWANCE: (f64, f64) = (0.05, 10.0);
/// Runs whose seconds lie in this range are preferred, since they vary little and cost little.
const IDEAL: (f64, f64) = (0.05, 2.0);
/// A repeat is stopped at this multiple of the old time.
const SLOWEST: f64 = 3.0;
/// Times that differ by less than this many seconds are equal.
const RESOLUTION: f64 = 0.002;
/// Drift beyond ε is refused, but this much is always allowed, since the checks are noisy too.
const LEAST_TOLERANCE: f64 = 0.1;

impl Reuse {
    /// Repeats a few finished runs of each earlier job, starting with its winner's. None of a job's
    /// times are reused if a repeat fails, or if a configuration's median has changed by more than
    /// ε. `run` must run the small job that it is given to its end, with the solver's adapter and
    /// in a folder of its own, and return its slices.
    pub fn spot_check<E>(
        &mut self,
        mut run: impl FnMut(Job) -> Result<Vec<Slice>, E>,
    ) -> Result<(), E> {
        let tolerance = self.job.search.epsilon.max(LEAST_TOLERANCE);
        for source in &mut self.sources {
            let (mut ratios, mut failure, mut drift) = (Vec::new(), None, None);
            for runs in choose(source, &self.job) {
                let mut slices = run(repeat(&self.job, &runs))?;
                slices.retain(|slice| !slice.recheck && slice.outcome != Outcome::Check);
                let last = |at| slices.iter().rfind(|slice| slice.pair.instance.index() == at);
                let repeats =
                    runs.iter().enumerate().filter_map(|(at, old)| Some((old, last(at)?)));
                let mut own = Vec::from_iter(repeats.clone().map(|(old, new)| ratio(old, new)));
                let config = self.job.describe(runs[0].pair.config);
                failure = failure.or(repeats.clone().find_map(|(old, new)| {
                    let instance = self.job.instance(old.pair.instance).path.display();
                    Some(format!("a repeated run of {config} on {instance} {}", fault(new)?))
                }));
                drift = drift.or(median(&mut own).filter(|&it| change(it) > tolerance).map(|it| {
                    format!("its times have drifted: repeated runs of {config} {}", finding(it))
                }));
                ratios.append(&mut own);
            }
            let Some(median) = median(&mut ratios) else { continue };
            (source.report.spot_checks, source.report.ratio) = (ratios.len(), Some(median));
            let finding = finding(median);
            if let Some(reason) = failure.or(drift) {
                source.refuse(reason);
            } else if change(median) > tolerance {
                source.refuse(format!("its times have drifted: repeated runs {finding}"));
            } else if change(median) > tolerance / 2.0 {
                self.job
                    .inherited
                    .warnings
                    .push(Warning::ReusedRunsDrifted { finding }.to_string());
            }
        }
        Ok(())
    }
}

fn fault(repeat: &Slice) -> Option<&'static str> {
    match repeat.outcome {
        Outcome::Finished => None,
        Outcome::Failed(FailureKind::WrongAnswer) => Some("gives a wrong answer now"),
        Outcome::Failed(_) | Outcome::Excused => Some("fails now"),
        _ => Some("no longer finishes in time"),
    }
}

fn change(ratio: f64) -> f64 {
    ratio.max(1.0 / ratio) - 1.0
}

/// Of two middle ratios it takes the milder, so that one noisy run of two decides nothing.
fn median(ratios: &mut [f64]) -> Option<f64> {
    ratios.sort_by(f64::total_cmp);
    let high = *ratios.get(ratios.len() / 2)?;
    Some(ratios[(ratios.len() - 1) / 2].max(1.0).min(high))
}

fn finding(ratio: f64) -> String {
    match ratio {
        SLOWEST.. => format!("take at least {SLOWEST} times as long now"),
        _ => format!("take {ratio:.2} times as long now"),
    }
}

fn ratio(old: &ReusedRun, new: &Slice) -> f64 {
    match new.outcome {
        Outcome::Finished if (new.to.secs() - old.time.secs()).abs() < RESOLUTION => 1.0,
        Outcome::Finished => (new.to.secs() / old.time.secs()).min(SLOWEST),
        _ => SLOWEST,
    }
}

/// The runs to repeat, by configuration. Each group fills the workers if it can, as the earlier
/// job did, since a run is faster on an idle machine.
fn choose(source: &Source, job: &Job) -> Vec<Vec<ReusedRun>> {
    let is_sound =
        |run: &ReusedRun| source.faults.iter().all(|(pair, _)| pair.config != run.pair.config);
    let all = || source.runs.iter().map(|taken| taken.run);
    let finished =
        || all().filter(|run| run.is_finished && !job.instance(run.pair.instance).in_state_dir);
    let is_winner = |config| source.winner == Some(config);
    let (winners, others) = finished().filter(is_sound).partition(|run| is_winner(run.pair.config));
    let runs = [winners, others].map(most_suitable).concat();
    let luck = |config: ConfigId, instance: u32| {
        BuildHasherDefault::<DefaultHasher>::default().hash_one((job.search.seed, config, instance))
    };
    let mut groups: FxHashMap<ConfigId, Vec<ReusedRun>> = FxHashMap::default();
    runs.into_iter().for_each(|run| groups.entry(run.pair.config).or_default().push(run));
    let each = job.worker_count().max(FEWEST_RUNS);
    let mut groups = Vec::from_iter(groups);
    groups.sort_by_cached_key(|(config, runs)| {
        (!is_winner(*config), each.saturating_sub(runs.len()), luck(*config, 0))
    });

    let allowance = (ALLOWANCE.0 * all().map(|run| run.time.secs()).sum::<f64>()).max(ALLOWANCE.1);
    let (mut chosen, mut count, mut cost) = (Vec::new(), 0, 0.0);
    for (config, mut runs) in groups {
        let wanted = if each > USUAL_RUNS { each } else { each.min(USUAL_RUNS - count) };
        runs.sort_by_cached_key(|run| luck(config, run.pair.instance.0));
        runs.truncate(wanted);
        runs.retain(|run| {
            cost += run.time.secs();
            let is_afforded = count < FEWEST_RUNS || cost <= allowance;
            count += usize::from(is_afforded);
            is_afforded
        });
        chosen.extend((!runs.is_empty()).then_some(runs));
        if count >= USUAL_RUNS || count >= FEWEST_RUNS && cost > allowance {
            break;
        }
    }
    chosen
}

/// The runs whose length is about as good for a repeat as the best, or else the best few.
fn most_suitable(mut runs: Vec<ReusedRun>) -> Vec<ReusedRun> {
    let distance = |run: &ReusedRun| {
        let secs = run.time.secs().max(1e-9);
        (IDEAL.0 / secs).max(secs / IDEAL.1).max(1.0)
    };
    let nearest = runs.iter().map(distance).fold(f64::INFINITY, f64::min);
    let good = runs.iter().filter(|run| distance(run) <= 2.0 * nearest).count().max(USUAL_RUNS);
    if good < runs.len() {
        runs.select_nth_unstable_by(good, |a, b| distance(a).total_cmp(&distance(b)));
        runs.truncate(good);
    }
    runs
}

/// A job of just these `runs` of one configuration.
fn repeat(whole: &Job, runs: &[ReusedRun]) -> Job {
    let config = whole.config(runs[0].pair.config).unwrap_or_default().into_owned();
    let instances = runs.iter().map(|run| Instance {
        seed: whole.seed_of(run.pair.instance),
        ..whole.instance(run.pair.instance).clone()
    });
    let mut job = Job::new(vec![config], instances.collect());
    (job.search.strategy, job.search.measure) = (Strategy::Exhaustive, whole.search.measure);
    (job.limits, job.environment) = (whole.limits.clone(), whole.environment.clone());
    // Wrappers get this as their limit, and some round it down to seconds.
    let longest = runs.iter().map(|run| run.time.secs()).fold(0.0, f64::max);
    job.limits.cutoff = Some(Cpu::from_secs((SLOWEST * longest).ceil() + 1.0));
    (job.limits.cpu_budget, job.limits.wall_budget) = (None, None);
    job.limits.drift_interval = Duration::ZERO;
    job
}
