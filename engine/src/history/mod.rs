//! Reads a job without disturbing the engine that may be running it.

use crate::comparison::Comparison;
use crate::encoding::record;
use crate::error::Error;
use crate::exec::local::count_keepers;
use crate::job::{ConfigId, Cpu, InstanceId, Job, Pair};
use crate::result::Halt;
use crate::result::summary::{CpuAccount, State, Summary};
use crate::runs::ledger::Known;
use crate::runs::log::{Entry, Failure, FailureKind, Outcome, Slice};
use crate::runs::score::Objective;
use crate::search::Inspection;
use crate::session::{Scheduler, records};
use crate::store::{self, Glance, Saved, StoreError};
use std::collections::HashSet;
use std::path::Path;
use std::time::{Duration, SystemTime};

/// The progress or result of the job in `dir`, in a few milliseconds at any size.
pub fn status(dir: impl AsRef<Path>) -> Result<Summary, Error> {
    let glance = store::glance(dir.as_ref())?;
    let snapshot = glance.snapshot.as_deref().and_then(|bytes| record::decode(bytes).ok());
    let Some(mut summary): Option<Summary> = snapshot.map(records::upgraded) else {
        return Ok(History::read(dir)?.summary);
    };
    // The snapshot is written a few times a second; the totals are exact.
    if summary.slices != glance.tally.slices {
        (summary.state, summary.reason, summary.cause) = (State::Running, None, None);
    }
    if summary.state != State::Running || glance.holder.is_none() {
        summary.suspended = glance.tally.suspended;
    }
    summary.slices = glance.tally.slices;
    summary.cpu = CpuAccount { reused: summary.cpu.reused, ..glance.tally.into() };
    Ok(with_liveness(summary, dir.as_ref(), &glance))
}

/// Only the lock knows whether an engine is at work, and only the kernel which solvers are left.
fn with_liveness(mut summary: Summary, dir: &Path, glance: &Glance) -> Summary {
    match (summary.state, glance.holder.is_some()) {
        (State::Running, false) => (summary.state, summary.paused) = (State::Interrupted, false),
        (State::Interrupted, true) => summary.state = State::Running,
        _ => {}
    }
    if glance.holder.is_none() && summary.suspended > 0 {
        let alive = count_keepers(dir).map_or(u64::MAX, |keepers| keepers as u64);
        summary.suspended = summary.suspended.min(alive);
    }
    if summary.suspended == 0 {
        summary.suspended_memory = 0;
    }
    summary
}

/// One start or resumption of a job.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Leg {
    /// When it began.
    pub began: SystemTime,
    /// How many slices the job had by then.
    pub slices_before: u64,
}

/// All that a job has stored, as of one commit.
pub struct History {
    saved: Saved,
    scheduler: Scheduler,
    summary: Summary,
    nodes: Vec<String>,
    /// How many of the log's entries come before its last retry of failed runs.
    retried: usize,
    /// Where in the log first runs were taken back, and the pairs that ran again because of it.
    cold: (usize, HashSet<Pair>),
}

impl History {
    /// Reads the job in `dir`, running or not, and changes nothing there.
    pub fn read(dir: impl AsRef<Path>) -> Result<History, Error> {
        let saved = store::read(dir.as_ref())?;
        records::require_known(&saved.records).map_err(StoreError::unknown(dir.as_ref()))?;
        let job = records::current_job(&saved.job, &saved.records)?;
        let workers = job.worker_count();
        let scheduler = Scheduler::restore(job, &saved.records, saved.log.entries())?;
        let summary = records::ending(&saved.records)?
            .unwrap_or_else(|| scheduler.summary(Some(&Halt::Interrupted), workers));
        let summary = with_liveness(summary, dir.as_ref(), &store::glance(dir.as_ref())?);
        let retries = saved.log.entries().enumerate().filter(|(_, entry)| *entry == Entry::Retry);
        let retried = retries.last().map_or(0, |(position, _)| position);
        let nodes = records::nodes(&saved.records)?;
        let cold = saved.log.entries().position(|entry| entry == Entry::ColdRuns).map_or_else(
            Default::default,
            |position| {
                let later =
                    saved.log.entries().skip(position).filter_map(|entry| entry.slice().copied());
                (
                    position,
                    later
                        .filter(|slice| !slice.recheck && slice.from == Cpu::ZERO)
                        .map(|slice| slice.pair)
                        .collect(),
                )
            },
        );
        Ok(History { saved, scheduler, summary, nodes, retried, cold })
    }

    /// The job, with the limits last set.
    pub fn job(&self) -> &Job {
        self.scheduler.job()
    }

    /// Its progress or result.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// Every slice, in the order of completion.
    pub fn slices(&self) -> impl Iterator<Item = Slice> + '_ {
        self.slices_with_nodes().map(|(slice, _)| slice)
    }

    /// Every slice with the machine that ran it, where that was recorded.
    ///
    /// A failure that has since been taken back is [`Outcome::Excused`].
    pub fn slices_with_nodes(&self) -> impl Iterator<Item = (Slice, Option<&str>)> + '_ {
        let mut node = None;
        self.saved.log.entries().enumerate().filter_map(move |(position, entry)| {
            match entry {
                Entry::Leg { .. } => node = None,
                Entry::Node(index) => node = self.nodes.get(index as usize).map(String::as_str),
                _ => {}
            }
            let mut slice = entry.slice()?.for_host(self.job());
            if let Outcome::Failed(kind) = slice.outcome
                && kind != FailureKind::WrongAnswer
                && position < self.retried
            {
                slice.outcome = Outcome::Excused;
            }
            slice.recheck |= position < self.cold.0 && self.cold.1.contains(&entry.slice()?.pair);
            Some((slice, node))
        })
    }

    /// The runs that the job took from earlier ones, each with its time or lower bound.
    pub fn reused(&self) -> impl Iterator<Item = (Pair, Cpu)> + '_ {
        self.saved.log.entries().filter_map(|entry| match entry {
            Entry::Reused(run) => Some((run.pair, run.time)),
            _ => None,
        })
    }

    /// Every start and resumption.
    pub fn legs(&self) -> Vec<Leg> {
        let mut slices_before = 0;
        let legs = self.saved.log.entries().filter_map(|entry| {
            slices_before += u64::from(entry.slice().is_some());
            let Entry::Leg { unix_secs, .. } = entry else { return None };
            let began = SystemTime::UNIX_EPOCH.checked_add(Duration::from_secs(unix_secs))?;
            Some(Leg { began, slices_before })
        });
        legs.collect()
    }

    /// What is known of the runtime of `pair`.
    pub fn known(&self, pair: Pair) -> Known {
        self.scheduler.ledger().known(pair)
    }

    /// Compares `[candidate, baseline]` under `cap`, on those of `instances` that both have run.
    pub fn compare(
        &self,
        configs: [ConfigId; 2],
        instances: impl IntoIterator<Item = InstanceId>,
        cap: Cpu,
    ) -> Comparison {
        Comparison::new(Objective::of(self.job()), self.scheduler.ledger(), configs, instances, cap)
    }

    /// The comparison of `[candidate, baseline]` that [`Speedup::training`](crate::Speedup::training) states.
    pub fn compare_on_training(&self, configs: [ConfigId; 2]) -> Comparison {
        Comparison::on_training(
            Objective::of(self.job()),
            self.scheduler.ledger(),
            configs,
            self.summary.tau,
        )
    }

    /// The fresh pairs behind [`Summary::confirmation`] or, if the answer has none, behind the best guess.
    pub fn pairs(&self) -> Option<Comparison> {
        let pairs = self.scheduler.paired_runs()?;
        Some(pairs.compare(Objective::of(self.job()), self.scheduler.ledger()))
    }

    /// The first failure of each configuration that has had one, or else its first wrong answer.
    pub fn failures(&self) -> Result<Vec<(Pair, Failure)>, Error> {
        let failures = records::failures(&self.saved.records)
            .map(|failed| failed.map(|(pair, failure)| (self.job().original(pair), failure)));
        Ok(failures.collect::<Result<_, _>>()?)
    }

    /// The strategy's stored state.
    pub fn inspect(&self) -> Inspection {
        self.scheduler.inspect()
    }
}
