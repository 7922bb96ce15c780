//! Turns the search's requests into orders, and reports into log entries. No clock, no I/O.

use super::books::Books;
use super::fail_fast::Streak;
use super::keys;
use super::pool::{Pool, Suspended};
use crate::codec;
use crate::exec::{Ending, Order, Report};
use crate::job::{Cpu, Job, Pair};
use crate::log::{Commit, Entry, Failure, FailureKind, Outcome, ProcessId, Slice, Tally};
use crate::search::{Request, Search};
use rustc_hash::FxHashMap;
use std::sync::Arc;
use std::time::Duration;

/// A pair that is killed from outside this often in one leg counts as never finishing.
const MOST_KILLS: u32 = 5;
/// One that is lost with its keeper or node this often stops the job.
const MOST_LOSSES: u32 = 25;
/// The last of a CPU budget is not split into smaller slices than this.
const SMALLEST_GRANT: Cpu = Cpu::from_nanos(10_000_000);

#[derive(Clone, Copy, Debug)]
pub(super) struct Running {
    pub from: Cpu,
    pub cap: Cpu,
    /// Whether a process that reaches `cap` is of no more use.
    pub last: bool,
}

/// How much the pool may hold.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Room {
    pub count: usize,
    pub memory: u64,
}

pub(crate) struct Scheduler {
    pub(super) job: Arc<Job>,
    pub(super) books: Books,
    pub(super) search: Box<dyn Search>,
    pub(super) pool: Pool,
    pub(super) running: FxHashMap<ProcessId, Running>,
    pub(super) streak: Streak,
    /// One failure to show, if the job ends for too many of them.
    pub(super) example: Option<Failure>,
    pub(super) next_process: ProcessId,
    /// The CPU time that the running slices may still use.
    reserved: Cpu,
    setbacks: FxHashMap<Pair, (u32, u32)>,
    recheck: Option<ProcessId>,
    pub room: Room,
    /// How long the job has been running in all.
    pub now: Duration,
    /// What the next commit will hold.
    pub pending: Commit,
    /// Processes to release once `pending` is durable.
    pub spent_processes: Vec<ProcessId>,
    pub warnings: Vec<String>,
    /// Why the job cannot go on, through no fault of a configuration.
    pub fault: Option<String>,
}

impl Scheduler {
    pub(super) fn new(
        job: Arc<Job>,
        books: Books,
        search: Box<dyn Search>,
        pool: Pool,
        leg: u32,
    ) -> Scheduler {
        Scheduler {
            now: Duration::from_millis(books.latest_millis),
            job,
            books,
            search,
            pool,
            running: FxHashMap::default(),
            streak: Streak::default(),
            example: None,
            next_process: ProcessId { leg, serial: 0 },
            reserved: Cpu::ZERO,
            setbacks: FxHashMap::default(),
            recheck: None,
            room: Room::default(),
            pending: Commit::default(),
            spent_processes: Vec::new(),
            warnings: Vec::new(),
            fault: None,
        }
    }

    pub(crate) fn running(&self) -> usize {
        self.running.len()
    }

    /// The next slice to run, if the search has a use for one and the budget allows it.
    pub(crate) fn next_order(&mut self, workers: usize) -> Option<Order> {
        let request = self.search.next(&self.books.ledger, workers);
        while let Some(config) = self.search.take_retired() {
            while let Some(suspended) = self.pool.any_of(config) {
                self.give_up(suspended);
            }
        }
        let request = request?;
        let grant = self.grant(workers)?;
        // The search offers a dropped request again.
        let recheck = self.due_recheck();
        let Request { pair, cap, last } = recheck.unwrap_or(request);
        let resumed = self.pool.remove(pair);
        let process = resumed.map_or_else(|| self.new_process(), |suspended| suspended.process);
        let resume_from = resumed.map(|suspended| suspended.cpu);
        let from = resume_from.unwrap_or_default();
        let granted = cap.min(from + grant);
        if recheck.is_some() {
            self.recheck = Some(process);
        }
        self.start(process, pair, Running { from, cap: granted, last: last && granted == cap });
        Some(Order { process, pair, resume_from, cap: granted })
    }

    fn due_recheck(&self) -> Option<Request> {
        let interval = self.job.limits.drift_interval;
        let (pair, cap) = self.books.drift.due(self.now, interval, self.books.tally.spent)?;
        let cap = cap.min(self.job.limits.cutoff.unwrap_or(cap));
        self.recheck.is_none().then_some(Request { pair, cap, last: true })
    }

    /// The most CPU time that the next slice may use, so that all together keep to the budget.
    fn grant(&self, workers: usize) -> Option<Cpu> {
        let Some(budget) = self.job.limits.cpu_budget else { return Some(Cpu::MAX) };
        let left = budget - self.books.tally.spent - self.reserved;
        // A run that is cut short must start again if it cannot be kept, so then nothing is shared.
        let sharers = if self.room.count == 0 { 1 } else { workers.saturating_sub(self.running()) };
        let share = Cpu::from_nanos(left.nanos() / sharers.max(1) as u64);
        (left > Cpu::ZERO).then(|| share.max(left.min(SMALLEST_GRANT)))
    }

    pub(super) fn new_process(&mut self) -> ProcessId {
        self.next_process.serial += 1;
        self.next_process
    }

    pub(super) fn start(&mut self, process: ProcessId, pair: Pair, running: Running) {
        self.books.ledger.set_busy(pair, true);
        self.reserved += running.cap - running.from;
        self.running.insert(process, running);
    }

    pub(crate) fn tell(&mut self, report: Report) {
        let Report { process, pair, cpu, ending } = report;
        let Some(running) = self.running.remove(&process) else {
            return self.tell_unasked(process, pair, &ending);
        };
        self.reserved = self.reserved - (running.cap - running.from);
        self.books.ledger.set_busy(pair, false);
        self.recheck.take_if(|recheck| *recheck == process);
        let mut slice = self.slice(process, pair, running.from, cpu.max(running.from));
        slice.outcome = match ending {
            Ending::Evicted => {
                self.release(process);
                return self.search.observe(pair, &self.books.ledger);
            }
            Ending::Finished { answer, own_cpu } => {
                (slice.answer, slice.own_cpu) = (answer, own_cpu);
                Outcome::Finished
            }
            Ending::Suspended { memory } => {
                let wanted = !(slice.recheck || running.last && slice.to >= running.cap);
                let kept = wanted && self.admit(Suspended { process, pair, cpu: slice.to, memory });
                if kept { Outcome::Suspended } else { Outcome::Killed }
            }
            Ending::Failed(failure) => self.fail(pair, &failure),
            Ending::Killed => self.setback(pair, true),
            Ending::Lost => self.setback(pair, false),
        };
        // A run that was interrupted, perhaps because of the streak, shows nothing.
        let reached_cap = matches!(slice.outcome, Outcome::Suspended | Outcome::Killed)
            && slice.to >= running.cap;
        if reached_cap || slice.outcome == Outcome::Finished {
            self.streak.end();
        }
        self.record(slice);
    }

    /// A suspended process is gone. If it is not in the pool, it has been given up already.
    pub(super) fn tell_unasked(&mut self, process: ProcessId, pair: Pair, ending: &Ending) {
        let Some(suspended) = self.pool.get(pair).filter(|found| found.process == process) else {
            return;
        };
        if *ending == Ending::Evicted {
            return self.give_up(suspended);
        }
        self.pool.remove(pair);
        self.record(self.slice(process, pair, suspended.cpu, suspended.cpu));
    }

    /// A lost slice, until more is known.
    fn slice(&self, process: ProcessId, pair: Pair, from: Cpu, to: Cpu) -> Slice {
        Slice {
            process,
            pair,
            from,
            to,
            outcome: Outcome::Lost,
            answer: None,
            own_cpu: None,
            recheck: self.books.ledger.is_settled(pair),
            at_millis: self.now.as_millis() as u64,
        }
    }

    fn record(&mut self, slice: Slice) {
        let disqualified = self.books.disqualified.len();
        self.books.enter(&slice);
        self.pending.entries.push(Entry::Slice(slice));
        if slice.outcome != Outcome::Suspended {
            self.spent_processes.push(slice.process);
        }
        self.search.observe(slice.pair, &self.books.ledger);
        if self.books.disqualified.len() > disqualified {
            let found = self.books.disqualified[disqualified..].iter();
            self.warnings.extend(found.map(|found| self.books.disqualification(found)));
            self.search.reconsider(&self.books.ledger);
        }
    }

    fn fail(&mut self, pair: Pair, failure: &Failure) -> Outcome {
        if !self.books.failures_by_config.contains_key(&pair.config) {
            self.pending
                .records
                .insert(keys::failure(pair.config), codec::encode(&(pair, failure)));
        }
        self.example.get_or_insert_with(|| failure.clone());
        if self.books.finished == 0 {
            self.streak.add(&self.job, pair, failure);
        }
        Outcome::Failed(failure.kind)
    }

    /// The pair will be measured again, unless that has been tried too often.
    fn setback(&mut self, pair: Pair, killed: bool) -> Outcome {
        let (kills, losses) = self.setbacks.entry(pair).or_default();
        *if killed { &mut *kills } else { &mut *losses } += 1;
        if *losses >= MOST_LOSSES {
            self.fault = Some(format!(
                "the run of configuration {} on instance {} was lost {losses} times with its \
                 keeper or node; find out what ends them, then resume",
                pair.config.0, pair.instance.0
            ));
        }
        if *kills < MOST_KILLS {
            return Outcome::Lost;
        }
        let reason = format!("killed from outside {kills} times, perhaps for lack of memory");
        self.fail(pair, &Failure::new(FailureKind::KilledRepeatedly, reason))
    }

    /// Makes room for `newcomer` by giving up cheaper processes. False if it is the cheapest.
    fn admit(&mut self, newcomer: Suspended) -> bool {
        if newcomer.memory > self.room.memory || self.room.count == 0 {
            return false;
        }
        // After a crash, a restart may meet the process that it was meant to replace.
        if let Some(twin) = self.pool.get(newcomer.pair) {
            self.give_up(twin);
        }
        while self.pool.len() >= self.room.count
            || self.pool.memory() > self.room.memory - newcomer.memory
        {
            match self.pool.cheapest() {
                Some(cheapest) if cheapest.cpu <= newcomer.cpu => self.give_up(cheapest),
                _ => return false,
            }
        }
        self.pool.insert(newcomer);
        true
    }

    /// Gives up processes until the pool fits in `room`.
    pub(crate) fn shrink_pool(&mut self, room: Room) {
        while self.pool.len() > room.count || self.pool.memory() > room.memory {
            let Some(cheapest) = self.pool.cheapest() else { return };
            self.give_up(cheapest);
        }
    }

    fn give_up(&mut self, suspended: Suspended) {
        self.pool.remove(suspended.pair);
        self.release(suspended.process);
    }

    fn release(&mut self, process: ProcessId) {
        self.pending.entries.push(Entry::Released(process));
        self.spent_processes.push(process);
    }

    /// Completes `pending` with the search's state and the totals.
    pub(crate) fn seal(&mut self) -> &Commit {
        self.search.save(&mut self.pending.records);
        self.pending.tally = self.tally();
        &self.pending
    }

    pub(super) fn tally(&self) -> Tally {
        let resumed = self.running.values().filter(|running| running.from > Cpu::ZERO).count();
        Tally { suspended: (self.pool.len() + resumed) as u64, ..self.books.tally }
    }

    pub(crate) fn clear_pending(&mut self) {
        self.pending.entries.clear();
        self.pending.records.clear();
    }
}
