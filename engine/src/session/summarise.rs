//! Puts together a job's summary.

use super::best::best;
use super::halt::Halt;
use super::measurements::Measurements;
use super::misses;
use super::review::Review;
use crate::comparison::{self as speedup, Speedup};
use crate::job::{ConfigId, Cpu, Job, Pair, Strategy};
use crate::result::summary::{Cause, CpuAccount, State, Summary};
use crate::runs::ledger::Known;
use crate::runs::log::Tally;
use crate::search::{Conclusion, Standing};
use crate::warning::{self as notice, Notice};
use std::time::Duration;

/// What a job is using.
pub(super) struct Resources {
    pub tally: Tally,
    pub workers: usize,
    pub suspended: usize,
    pub suspended_memory: u64,
    pub wall: Duration,
}

/// The summary of a job that is running, or that has ended with `halt`.
pub(super) fn summarise(
    job: &Job,
    measured: &Measurements,
    standing: Standing,
    halt: Option<&Halt>,
    Resources { tally, workers, suspended, suspended_memory, wall }: Resources,
    notices: &[Notice],
) -> Summary {
    let (state, why) = match halt {
        None => (State::Running, None),
        Some(Halt::Interrupted) => (State::Interrupted, None),
        Some(Halt::Concluded(Conclusion::Certified)) => (State::Certified, None),
        Some(Halt::Concluded(Conclusion::MissesDelta)) => (State::Uncertified, None),
        Some(
            Halt::Concluded(Conclusion::Uncertified(cause, reason))
            | Halt::OutOfBudget(cause, reason),
        ) => (State::Uncertified, Some((*cause, reason.clone()))),
    };
    let (cause, reason) = why.unzip();
    let concluded = matches!(halt, Some(Halt::Concluded(_)));
    let remaining = standing.remaining.filter(|_| !concluded);
    let remaining = remaining.map(|cpu| time_left(job, cpu, halt.is_none(), workers, tally, wall));
    let proved = standing.proved || state == State::Certified;
    // A mean above all the time spent is made of failed runs' caps.
    let is_real = |&(_, mean): &(_, Cpu)| {
        proved
            || measured.finished() > 0
                && (mean <= tally.spent + job.inherited.cpu || job.search.penalty.is_some())
    };
    let offered = standing.leader.filter(is_real);
    let defaults = offered.filter(|_| state != State::Certified && !standing.is_certified);
    let defaults =
        defaults.and_then(|(leader, _)| faster_defaults(job, measured, leader, &standing));
    let (leader, proved) = (defaults.or(offered), proved && defaults.is_none());
    let is_reviewed = halt.is_some() || proved && Review::can_object(measured);
    let review = leader
        .filter(|_| is_reviewed)
        .map(|(config, _)| Review::of(job, measured, config, standing.tau.unwrap_or_default()));
    let review = review.unwrap_or_default();
    let proved = proved && (state == State::Certified || review.allows_certificate());
    let speedup = leader.and_then(|(config, _)| {
        speedup::measure(job, measured.ledger(), config, standing.tau, halt.is_some())
    });
    let is_at_least = leader.zip(job.default_config).is_some_and(|((config, _), default)| {
        let miss = speedup::penalised_miss(job);
        speedup::on_training(measured.ledger(), [config, default], standing.tau, miss)
            .is_lower_bound
    });
    let subject = standing.fastest.or(standing.leader.map(|(config, _)| config));
    let shortfall = subject.filter(|_| cause == Some(Cause::OutOfReach));
    let shortfall = shortfall.map(|it| misses::shortfall(job, measured.ledger(), it, &standing));
    let more = match &shortfall {
        Some((words, _)) => format!(". {words}"),
        None => what_is_missing(job, cause, &standing, workers, tally, wall),
    };
    // A failed run may follow, on lines of its own.
    let reason = reason.map(|mut reason: String| {
        reason.insert_str(reason.find('\n').unwrap_or(reason.len()), &more);
        reason
    });
    let best = leader.map(|leader| best(job, measured, leader, &standing, halt.is_some()));
    let is_listed = |config: &ConfigId| standing.list.as_ref().is_none_or(|it| it.contains(config));
    let mut setup_warnings = notice::in_words(notices);
    setup_warnings.extend(measured.figures().warning());
    let mut warnings =
        [standing.caveats.clone(), measured.warnings(job), setup_warnings.clone()].concat();
    warnings.extend(review.warnings.into_iter().filter(|_| proved));
    // A job that its budget has ended must not keep a disagreement to itself.
    warnings.extend(review.objection.filter(|_| cause != Some(Cause::Unconfirmed)));
    warnings.extend(speedup.filter(|_| state == State::Certified).and_then(unfinished_test));
    warnings.extend(speedup.iter().flat_map(test_warnings));
    if let Some((best, tau)) = best.as_ref().zip(standing.tau).filter(|_| halt.is_some() && proved)
    {
        warnings.extend(misses::warnings(job, measured.ledger(), best, tau));
    }
    let claimed = standing.epsilon.filter(|_| proved).map(|epsilon| epsilon + standing.lead);
    warnings.extend(measured.noise().warning(claimed.unwrap_or(1.0).min(job.search.epsilon)));
    Summary {
        state,
        reason,
        cause,
        paused: false,
        settings: job.search.clone(),
        gamma: job.gamma,
        configs: standing.list.as_ref().map_or(job.configs.len(), Vec::len),
        instances: job.instance_count(),
        best,
        tau: standing.tau,
        epsilon: standing.epsilon.filter(|_| defaults.is_none() || !standing.proved),
        proved,
        phase: standing.phase,
        theta: standing.theta,
        stage: if concluded { "done" } else { standing.stage }.to_owned(),
        settled: standing.settled,
        slices: tally.slices,
        suspended: suspended as u64,
        suspended_memory,
        workers,
        cpu: CpuAccount { reused: job.inherited.cpu, ..tally.into() },
        paper_cost: standing.paper_cost,
        wall,
        remaining,
        failed_runs: measured.failed(),
        disqualified: measured.disqualified().filter(is_listed).collect(),
        drift: measured.drift().worst(),
        warnings,
        default_config: job.default_config,
        speedup,
        explored: standing.list.as_ref().map(|_| job.added.len()),
        own_budget: standing.own_budget,
        setup_warnings,
        delta: standing.delta.filter(|_| proved),
        advice: shortfall.map(|(_, advice)| advice),
        training_speedup_is_lower_bound: is_at_least,
        noise: measured.noise().median(),
    }
}

/// The time that `needed` takes. A job that `is_running` ends with its budget at the latest.
fn time_left(
    job: &Job,
    needed: Cpu,
    is_running: bool,
    workers: usize,
    tally: Tally,
    wall: Duration,
) -> Duration {
    let cpu = job
        .limits
        .cpu_budget
        .filter(|_| is_running)
        .map_or(needed, |it| needed.min(it - tally.spent));
    let time = Duration::from(cpu) / workers.max(1) as u32;
    job.limits
        .wall_budget
        .filter(|_| is_running)
        .map_or(time, |it| time.min(it.saturating_sub(wall)))
}

/// The defaults with their mean, if the runs that they share with `leader` say that they are faster.
fn faster_defaults(
    job: &Job,
    measured: &Measurements,
    leader: ConfigId,
    standing: &Standing,
) -> Option<(ConfigId, Cpu)> {
    let ledger = measured.ledger();
    let default = job.default_config.filter(|&it| it != leader && !ledger.is_disqualified(it))?;
    let ratio =
        speedup::on_training(ledger, [leader, default], standing.tau, speedup::penalised_miss(job))
            .ratio?;
    let miss = speedup::penalised_miss(job);
    let time = |instance| match ledger.known(Pair { config: default, instance }) {
        Known::AtLeast(time) if miss.is_some() && Some(time) >= job.limits.cutoff => miss,
        Known::Finished(time) | Known::AtLeast(time) => {
            Some(time.min(standing.tau.unwrap_or(time)))
        }
        Known::Never => miss.or(standing.tau),
    };
    let times = Vec::from_iter(ledger.instances_of(default).filter_map(time).map(Cpu::secs));
    let mean = times.iter().sum::<f64>() / times.len().max(1) as f64;
    (ratio < 1.0).then(|| (default, Cpu::from_secs(mean)))
}

/// How much more an exploring job needs than the budget that it has used up.
fn what_is_missing(
    job: &Job,
    cause: Option<Cause>,
    standing: &Standing,
    workers: usize,
    tally: Tally,
    wall: Duration,
) -> String {
    let needed = standing.remaining.filter(|_| job.search.strategy == Strategy::Explore);
    let (needed, flag, used) = match (cause, needed) {
        (Some(Cause::CpuBudget), Some(cpu)) => (cpu.secs(), "cpu", tally.spent.secs()),
        (Some(Cause::WallBudget), Some(cpu)) => {
            let rate = (tally.spent.secs() / wall.as_secs_f64()).clamp(1e-3, workers as f64);
            (cpu.secs() / rate, "wall", wall.as_secs_f64())
        }
        _ => return String::new(),
    };
    // The guess may be well off, and what a proof does not need it leaves unspent.
    let advised = (used + 2.0 * needed).max(1.05 * used).ceil();
    format!(
        ". The proof needs about {} more; --{flag}-budget {advised}s should do",
        Cpu::from_secs(needed)
    )
}

fn unfinished_test(speedup: Speedup) -> Option<String> {
    (speedup.untested > 0).then(|| {
        let (done, all) = (speedup.test_instances, speedup.test_instances + speedup.untested);
        format!("the budget ended after {done} of the {all} test instances: resume with a larger one for the rest")
    })
}

fn test_warnings(speedup: &Speedup) -> Vec<String> {
    let Speedup { answer_misses, default_failures, test_instances: all, interval, .. } = *speedup;
    let misses = format!(
        "the answer failed or reached the cap on {answer_misses} of {all} test instances, which \
         the proof does not cover"
    );
    let failures = format!(
        "the defaults failed on {default_failures} of {all} test instances, which the speed-up \
         leaves out"
    );
    let slower = "the answer is slower than the defaults on the test instances: keep your settings, \
                  or tune on more instances like those";
    let all = [
        (answer_misses > 0, misses),
        (default_failures > 0, failures),
        (interval.is_some_and(|[_, high]| high < 1.0), slower.to_owned()),
    ];
    all.into_iter().filter_map(|(applies, warning)| applies.then_some(warning)).collect()
}
