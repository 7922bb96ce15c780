//! Rebuilds a scheduler from the run log, and reconciles it with the processes that are left.

use super::books::Books;
use super::keys;
use super::pool::{Pool, Suspended};
use super::scheduler::{Running, Scheduler};
use crate::error::Error;
use crate::exec::{Ending, Report, Survivor};
use crate::job::{Cpu, Job, Pair};
use crate::log::{Entry, Outcome, ProcessId, Records};
use crate::search;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

impl Survivor {
    fn identity(&self) -> (ProcessId, Pair) {
        match self {
            Survivor::Running { process, pair, .. } => (*process, *pair),
            Survivor::Stopped(report) => (report.process, report.pair),
        }
    }
}

impl Scheduler {
    /// The job as it was at its last commit, for reading.
    pub(crate) fn restore(
        job: Arc<Job>,
        records: &Records,
        log: impl Iterator<Item = Entry>,
    ) -> Result<Scheduler, Error> {
        let mut books = Books::new(Arc::clone(&job));
        let mut suspended = FxHashMap::default();
        let mut last_leg = 0;
        for entry in log {
            match entry {
                Entry::Leg { leg, .. } => last_leg = leg,
                Entry::Released(process) => drop(suspended.remove(&process)),
                Entry::Slice(slice) if !job.has_pair(slice.pair) => {
                    return Err(Error::Inconsistent("a run lies outside the job".to_owned()));
                }
                Entry::Slice(slice) => {
                    books.enter(&slice);
                    match slice.outcome {
                        Outcome::Suspended => {
                            suspended.insert(slice.process, (slice.pair, slice.to))
                        }
                        _ => suspended.remove(&slice.process),
                    };
                }
            }
        }
        let mut pool = Pool::default();
        for (process, (pair, cpu)) in suspended {
            pool.insert(Suspended { process, pair, cpu, memory: 0 });
        }
        let search = search::restore(&job, records, &books.ledger)?;
        let mut scheduler = Scheduler::new(job, books, search, pool, last_leg + 1);
        scheduler.example = keys::failures(records).next().transpose()?.map(|(_, failure)| failure);
        Ok(scheduler)
    }

    /// Begins a leg: takes over `survivors`, and books the suspended solvers that are gone as lost.
    ///
    /// The leg's entry must be committed before any process starts, so that no id is used twice.
    pub(crate) fn begin_leg(
        &mut self,
        mut survivors: Vec<Survivor>,
        log: impl Iterator<Item = Entry>,
        unix_secs: u64,
    ) {
        // A repaired log may not know of the latest legs.
        let latest = survivors.iter().map(|survivor| survivor.identity().0.leg + 1).max();
        self.next_process.leg = self.next_process.leg.max(latest.unwrap_or(0));
        self.pending.entries.push(Entry::Leg { leg: self.next_process.leg, unix_secs });

        let present: FxHashSet<ProcessId> = survivors.iter().map(|s| s.identity().0).collect();
        for gone in self.pool.all().into_iter().filter(|kept| !present.contains(&kept.process)) {
            self.tell_unasked(gone.process, gone.pair, &Ending::Lost);
        }
        let closed = closed_among(&present, log);
        // A stopped process's report clears its pair's busy mark, so running ones come last.
        survivors.sort_by_key(|survivor| matches!(survivor, Survivor::Running { .. }));
        let claimed: Vec<_> =
            survivors.into_iter().filter_map(|s| self.claim(s, &closed)).collect();
        for (survivor, from) in claimed {
            let (process, pair) = survivor.identity();
            match survivor {
                Survivor::Running { cap, .. } => {
                    self.start(process, pair, Running { from, cap, last: false });
                }
                Survivor::Stopped(report) => {
                    self.start(process, pair, Running { from, cap: from, last: false });
                    self.tell(report);
                }
            }
        }
        self.shrink_pool(self.room);
    }

    /// Takes a result that no order of this leg asked for.
    pub(crate) fn adopt(&mut self, report: Report) {
        let process = self.new_process();
        self.start(process, report.pair, Running { from: Cpu::ZERO, cap: Cpu::ZERO, last: false });
        self.tell(Report { process, ..report });
    }

    pub(crate) fn is_running(&self, process: ProcessId) -> bool {
        self.running.contains_key(&process)
    }

    /// The CPU time at which the log last saw `survivor`, if there is news of it to be logged.
    fn claim(
        &mut self,
        survivor: Survivor,
        closed: &FxHashSet<ProcessId>,
    ) -> Option<(Survivor, Cpu)> {
        let (process, pair) = survivor.identity();
        if closed.contains(&process) || !self.job.has_pair(pair) {
            self.spent_processes.push(process);
            return None;
        }
        let Some(logged) = self.pool.get(pair).filter(|logged| logged.process == process) else {
            return Some((survivor, Cpu::ZERO));
        };
        if let Survivor::Stopped(report) = &survivor
            && let Ending::Suspended { memory } = report.ending
            && report.cpu <= logged.cpu
        {
            self.pool.insert(Suspended { memory, ..logged });
            return None;
        }
        self.pool.remove(pair);
        Some((survivor, logged.cpu))
    }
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
