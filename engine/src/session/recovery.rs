//! Rebuilds a job's state from the run log, and reconciles it with the processes that are left.

use super::measurements::Measurements;
use super::pending::Pending;
use super::pool::{Pool, Suspended};
use crate::error::Error;
use crate::exec::{Ending, Survivor};
use crate::job::{Cpu, Job, Pair};
use crate::runs::log::{Entry, Outcome, ProcessId, Records, ReusedRun, Slice};
use rustc_hash::{FxHashMap, FxHashSet};

/// What a log adds up to.
pub(super) struct Replayed {
    pub measured: Measurements,
    pub pool: Pool,
    pub last_leg: u32,
}

pub(super) fn replay(job: &Job, log: impl Iterator<Item = Entry>) -> Result<Replayed, Error> {
    let mut measured = Measurements::new(job);
    let mut suspended = FxHashMap::default();
    let mut last_leg = 0;
    for entry in log {
        match entry {
            Entry::Leg { leg, .. } => last_leg = leg,
            Entry::Configs { .. } | Entry::Node(_) => {}
            Entry::Retry => measured.forget_failures(),
            Entry::ColdRuns => drop(measured.forget_cold_runs()),
            Entry::Released(process) => drop(suspended.remove(&process)),
            Entry::Slice(Slice { pair, .. })
            | Entry::Facts(pair, _)
            | Entry::Cost(pair, _)
            | Entry::Gap(pair, ..)
            | Entry::Requalified(pair)
            | Entry::Reused(ReusedRun { pair, .. })
                if !job.has_pair(pair) =>
            {
                return Err(Error::Inconsistent("a run lies outside the job".to_owned()));
            }
            Entry::Requalified(pair) => measured.requalify(pair),
            Entry::Reused(run) => measured.enter_reused(job, &run),
            Entry::Facts(pair, facts) => measured.enter_facts(job, pair, facts),
            Entry::Cost(pair, cost) => measured.ledger.learn_cost(pair, cost.get()),
            Entry::Gap(pair, gap, time) => measured.enter_gap(job, pair, gap.get(), time),
            Entry::Slice(slice) => {
                measured.enter(job, &slice);
                match slice.outcome {
                    Outcome::Suspended => suspended.insert(slice.process, (slice.pair, slice.to)),
                    _ => suspended.remove(&slice.process),
                };
            }
        }
    }
    let mut pool = Pool::default();
    for (process, (pair, cpu)) in suspended {
        pool.insert(Suspended { process, pair, cpu, memory: 0 });
    }
    Ok(Replayed { measured, pool, last_leg })
}

/// Gives `job` the configurations that it has gained, and tells why each disqualified one is.
pub(crate) fn restore_faults(
    job: &mut Job,
    stored: &Records,
    log: impl Iterator<Item = Entry>,
) -> Result<Vec<(Pair, String)>, Error> {
    super::records::restore_configs(job, stored)?;
    let faults = replay(job, log)?.measured.outcomes.disqualified.into_iter();
    Ok(faults.map(|(pair, fault)| (job.original(pair), fault)).collect())
}

/// The pool's solvers that are not among `survivors`.
pub(super) fn missing(pool: &Pool, survivors: &[Survivor]) -> Vec<Suspended> {
    let present = processes(survivors);
    pool.all().into_iter().filter(|kept| !present.contains(&kept.process)).collect()
}

/// The survivors of which there is news to be logged, each with the CPU time at which the log last
/// saw it. The others stay in the pool, or are discarded.
pub(super) fn with_news(
    mut survivors: Vec<Survivor>,
    job: &Job,
    log: impl Iterator<Item = Entry>,
    pool: &mut Pool,
    pending: &mut Pending,
) -> Vec<(Survivor, Cpu)> {
    let closed = closed_among(&processes(&survivors), log);
    // A stopped process's report clears its pair's busy mark, so running ones come last.
    survivors.sort_by_key(|survivor| matches!(survivor, Survivor::Running { .. }));
    let claim = |survivor: Survivor| {
        let (process, pair) = survivor.identity();
        if closed.contains(&process) || !job.has_pair(pair) {
            pending.discard(process);
            return None;
        }
        let Some(logged) = pool.get(pair).filter(|logged| logged.process == process) else {
            return Some((survivor, Cpu::ZERO));
        };
        if let Survivor::Stopped(report) = &survivor
            && let Ending::Suspended { memory } = report.ending
            && report.cpu <= logged.cpu
        {
            pool.insert(Suspended { memory, ..logged });
            return None;
        }
        pool.remove(pair);
        Some((survivor, logged.cpu))
    };
    survivors.into_iter().filter_map(claim).collect()
}

fn processes(survivors: &[Survivor]) -> FxHashSet<ProcessId> {
    survivors.iter().map(|survivor| survivor.identity().0).collect()
}

/// The processes whose end was committed, but which the engine died before releasing.
fn closed_among(
    present: &FxHashSet<ProcessId>,
    log: impl Iterator<Item = Entry>,
) -> FxHashSet<ProcessId> {
    if present.is_empty() {
        return FxHashSet::default();
    }
    let ended = log.filter_map(|entry| match entry {
        Entry::Slice(slice) if slice.outcome != Outcome::Suspended => Some(slice.process),
        Entry::Released(process) => Some(process),
        _ => None,
    });
    ended.filter(|process| present.contains(process)).collect()
}
