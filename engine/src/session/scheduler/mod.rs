//! Turns the search's requests into orders, within the budget. No clock, no I/O.

mod repeats;
mod reports;
mod retry;
mod seats;

use super::failure_limits::FailureLimits;
use super::measurements::Measurements;
use super::node_names::NodeNames;
use super::pending::Pending;
use super::pool::{Pool, Room};
use super::recovery::{self, Replayed};
use super::running::{Running, Span};
use super::{halt, records};
use crate::error::Error;
use crate::exec::{Ending, Order, Report, Survivor};
use crate::job::{Cpu, InstanceId, Job, Pair};
use crate::result::summary::Summary;
use crate::result::{Halt, Sources};
use crate::review::ReviewQueue;
use crate::runs::ledger::{Ledger, highest_cap};
use crate::runs::log::{Commit, Entry, FailureKind, ProcessId, Records, Tally};
use crate::search::{self, Budget, Inspection, PairedRuns, Request, Search};
use crate::warning::Warning;
use rustc_hash::FxHashMap;
use std::time::Duration;

/// A job stores at most this many warnings, which bounds the shared files that it names.
const MOST_STORED_WARNINGS: usize = 8;

pub(crate) struct Scheduler {
    job: Job,
    search: Box<dyn Search>,
    measured: Measurements,
    running: Running,
    pool: Pool,
    failures: FailureLimits,
    seats: seats::Seats,
    node_names: NodeNames,
    /// Whether failures from before the first finished run have counted unchecked.
    has_unproven: bool,
    /// The job's records, kept for as long as such failures may have to be taken back.
    early_records: Option<Records>,
    /// The value of `now` when the leg began.
    began: Duration,
    pending: Pending,
    review: ReviewQueue,
    stored_warnings: Vec<Warning>,
    /// How long the job has been running in all.
    now: Duration,
    /// Whether a host makes the runs, and may open the job anew for each of them.
    pub is_hosted: bool,
    /// The node on which the first run of each open pair has ended, in a cluster.
    pair_nodes: FxHashMap<InstanceId, usize>,
}

impl Scheduler {
    /// The job as it was at its last commit, for reading.
    pub(crate) fn restore(
        mut job: Job,
        records: &Records,
        log: impl Iterator<Item = Entry>,
    ) -> Result<Scheduler, Error> {
        records::restore_configs(&mut job, records)?;
        let Replayed { mut measured, pool, last_leg } = recovery::replay(&job, log)?;
        measured.statements.commands = records::commands(records).collect::<Result<_, _>>()?;
        for failed in records::failures(records) {
            let (pair, failure) = failed?;
            if failure.kind == FailureKind::WrongAnswer {
                measured.statements.objections.insert(pair.config, failure.reason);
            }
        }
        let example = records::failures(records).next().transpose()?.map(|(_, failure)| failure);
        Ok(Scheduler {
            search: search::restore(&job, records, &measured.ledger)?,
            now: measured.latest,
            early_records: measured.may_take_runs_back(&job).then(|| records.clone()),
            job,
            measured,
            running: Running::new(last_leg + 1),
            pool,
            failures: FailureLimits::new(example),
            seats: seats::Seats::default(),
            node_names: NodeNames::new(records::nodes(records)?),
            has_unproven: records::has_unproven(records),
            began: Duration::ZERO,
            pending: Pending::default(),
            is_hosted: false,
            pair_nodes: FxHashMap::default(),
            review: ReviewQueue::default(),
            stored_warnings: records::warnings(records)?,
        })
    }

    /// Begins a leg: takes over `survivors`, and logs the suspended solvers that are gone as lost.
    ///
    /// The leg's entry must be committed before any process starts, so that no id is used twice.
    pub(crate) fn begin_leg(
        &mut self,
        survivors: Vec<Survivor>,
        log: impl Iterator<Item = Entry>,
        unix_secs: u64,
    ) {
        // A repaired log may not know of the latest legs.
        let latest = survivors.iter().map(|survivor| survivor.identity().0.leg + 1).max();
        let leg = self.running.number_leg(latest.unwrap_or(0));
        self.pending.log(Entry::Leg { leg, unix_secs });
        for gone in recovery::missing(&self.pool, &survivors) {
            self.tell_unasked(gone.process, gone.pair, &Ending::Lost);
        }
        let (pool, pending) = (&mut self.pool, &mut self.pending);
        for (survivor, from) in recovery::with_news(survivors, &self.job, log, pool, pending) {
            let (process, pair) = survivor.identity();
            match survivor {
                Survivor::Running { cap, .. } => {
                    self.start(process, pair, Span { from, cap, last: false });
                }
                Survivor::Stopped(report) => {
                    self.start(process, pair, Span { from, cap: from, last: false });
                    self.tell(report);
                }
            }
        }
        self.pool.shrink(self.pool.room(), &mut self.pending);
        if self.measured.tally.slices > 0 {
            self.search.note_restart(&self.measured.ledger);
        }
        if !self.is_hosted && self.measured.tally.slices > 0 {
            self.measured.repeats.note_restart();
        }
    }

    /// Prepares a leg's last commit. A job that can go on keeps as many solvers as `room` holds.
    pub(crate) fn end_leg(&mut self, halt: &Halt, room: Room, workers: usize) -> Summary {
        let room = if matches!(halt, Halt::Concluded(_)) { Room::default() } else { room };
        self.pool.shrink(room, &mut self.pending);
        if *halt != Halt::Interrupted {
            self.search.close(&self.measured.ledger);
        }
        let summary = self.summary(Some(halt), workers);
        records::save_ending(Some(summary.clone()), self.pending.records());
        summary
    }

    /// The next slice to run, if the search has a use for one and the budget allows it.
    pub(crate) fn next_order(&mut self, workers: usize) -> Option<Order> {
        self.search.set_budget(self.budget(workers));
        // A search that waits for a held failure is to run ahead, as its next run may vouch for it.
        let width = workers + usize::from(self.unsettled_failures() > 0);
        let request = self.search.next(&self.measured.ledger, width);
        self.take_search_news();
        let request =
            request.or_else(|| self.review.next(self.measured.case(&self.job), &*self.search))?;
        let grant = self.grant(workers)?;
        if let Some(order) = self.next_timing(grant) {
            // The search offers its request again.
            return Some(order);
        }
        let Request { pair, mut cap, last } = request;
        if self.needs_warm_up(pair) {
            cap = cap.max(self.measured.repeats.warm_up_cap().min(highest_cap(&self.job.limits)));
        }
        let cap = cap.max(self.measured.least_cap(&self.job).min(highest_cap(&self.job.limits)));
        let resumed = self.pool.remove(pair);
        let process = resumed.map_or_else(|| self.running.new_process(), |kept| kept.process);
        let resume_from = resumed.map(|suspended| suspended.cpu);
        let from = resume_from.unwrap_or_default();
        let granted = cap.min(from + grant);
        self.start(process, pair, Span { from, cap: granted, last: last && granted == cap });
        let ends_at_cap = self.pool.room().count == 0;
        Some(Order { process, pair, resume_from, cap: granted, ends_at_cap })
    }

    fn budget(&self, workers: usize) -> Budget {
        let (limits, spent) = (&self.job.limits, self.measured.tally.spent);
        let wall = limits.wall_budget.map(|budget| {
            // Workers are taken to stay as busy as they have been, and half busy at the very start.
            let (workers, start) = (workers as f64, 0.02 * budget.as_secs_f64());
            let rate = (spent.secs() + start * workers / 2.0) / (self.now.as_secs_f64() + start);
            Cpu::from_secs(rate.min(workers) * budget.saturating_sub(self.now).as_secs_f64())
        });
        let cpu = limits.cpu_budget.map(|budget| budget - spent);
        Budget {
            spent,
            left: cpu.into_iter().chain(wall).min(),
            workers,
            build_time: self.measured.mean_build_time(),
            compares_answers: self.measured.statements.answers.files().len() > 0,
        }
    }

    fn take_search_news(&mut self) {
        let added = self.search.take_added();
        if !added.is_empty() {
            records::save_configs(self.job.config_count(), &added, self.pending.records());
            self.job.add_configs(added);
            self.measured.ledger.grow(self.job.config_count());
            self.pending.log(Entry::Configs { count: self.job.config_count() as u32 });
        }
        while let Some(config) = self.search.take_retired(&self.measured.ledger) {
            self.pool.give_up_all_of(config, &mut self.pending);
        }
    }

    /// The most CPU time that the next slice may use, so that all together keep to the budget.
    fn grant(&self, workers: usize) -> Option<Cpu> {
        let Some(budget) = self.job.limits.cpu_budget else { return Some(Cpu::MAX) };
        // A run that is cut short must start again if it cannot be kept, so then nothing is shared.
        let sharers = if self.pool.room().count == 0 { 1 } else { workers };
        self.running.grant(budget - self.measured.tally.spent, sharers)
    }

    fn start(&mut self, process: ProcessId, pair: Pair, span: Span) {
        self.measured.ledger.set_busy(pair, true);
        self.running.insert(process, span);
    }

    fn needs_warm_up(&self, pair: Pair) -> bool {
        let first_runs = &self.measured.repeats.first_runs;
        first_runs.factor().is_some() && first_runs.needs_warm_up(self.job.file_of(pair.instance))
    }

    /// Whether `process` has repeated a run or warmed up a file, and that is in the log.
    pub(crate) fn has_repeated(&self, process: ProcessId) -> bool {
        self.measured.repeaters.contains(&process)
    }

    /// Whether `process` is under way to time a finished run again.
    pub(crate) fn is_timing(&self, process: ProcessId) -> bool {
        self.running.timing == Some(process)
    }

    /// The node on which `order` should run, if it is the second run of a pair.
    pub(crate) fn take_node_for(&mut self, order: &Order) -> Option<usize> {
        self.pair_nodes.remove(&order.pair.instance)
    }

    /// Takes a result that no order of this leg asked for.
    pub(crate) fn adopt(&mut self, report: Report) {
        let process = report.process;
        self.start(process, report.pair, Span { from: Cpu::ZERO, cap: Cpu::ZERO, last: false });
        self.tell(report);
    }

    pub(crate) fn tell(&mut self, report: Report) {
        self.tell_from(0, report);
    }

    /// Passes a warning on to the host. One that the result must repeat is stored, and only the
    /// first of its kind is passed on.
    pub(crate) fn warn(&mut self, warning: Warning) {
        if !warning.is_stored() {
            return self.pending.warn(warning);
        }
        let stored = &mut self.stored_warnings;
        // A node that is set aside has just been reported as broken.
        if !matches!(warning, Warning::NodeSetAside { .. })
            && stored.iter().all(|old| old.kind() != warning.kind())
        {
            self.pending.warn(warning.clone());
        }
        if stored.len() < MOST_STORED_WARNINGS && !stored.contains(&warning) {
            stored.push(warning);
            records::save_warnings(stored, self.pending.records());
        }
    }

    /// Takes the pending commit, completed with the search's state and the totals.
    pub(crate) fn seal(&mut self) -> Commit {
        self.search.save(self.pending.records());
        self.keep_early_records();
        Commit { tally: self.tally(), ..self.pending.take_commit() }
    }

    pub(crate) fn pending(&mut self) -> &mut Pending {
        &mut self.pending
    }

    /// Why the leg should end, if it should. It is up to date once `next_order` has returned `None`.
    pub(crate) fn halt(&self) -> Option<Halt> {
        let spent = halt::out_of_budget(&self.job.limits, self.measured.tally.spent, self.now);
        let conclusion =
            self.review.conclusion(self.measured.case(&self.job), &*self.search, spent.is_some());
        // Crashes come back first, so the runs under way may yet show that something works.
        if conclusion.is_none() && self.running.len() > 0 {
            return spent;
        }
        let concluded = halt::concluded(conclusion, &self.job, &self.measured, &self.failures);
        if self.unsettled_failures() == 0 { concluded.or(spent) } else { spent }
    }

    /// Whether to ask for more orders. A spent CPU budget grants none by itself.
    pub(crate) fn may_go_on(&self) -> bool {
        self.is_in_time() && !self.failures.are_hopeless(&self.job)
    }

    fn is_in_time(&self) -> bool {
        self.job.limits.wall_budget.is_none_or(|budget| self.now < budget)
    }

    /// Why the job cannot go on, through no fault of a configuration.
    pub(crate) fn take_fault(&mut self) -> Option<String> {
        self.failures.take_fault()
    }

    /// The summary of a job that is running, or that has ended with `halt`.
    pub(crate) fn summary(&self, halt: Option<&Halt>, workers: usize) -> Summary {
        let sources = Sources {
            case: self.measured.case(&self.job),
            outcomes: &self.measured.outcomes,
            repeats: &self.measured.repeats,
            standing: self.search.standing(&self.measured.ledger),
            halt,
            stored_warnings: &self.stored_warnings,
            tally: self.tally(),
            workers,
            suspended: self.pool.len(),
            suspended_memory: self.pool.memory(),
            wall: self.now,
            is_hosted: self.is_hosted,
        };
        let mut summary = sources.summarise();
        if halt.is_none() {
            summary.warn(self.outage_warnings());
        }
        summary
    }

    pub(crate) fn tally(&self) -> Tally {
        let suspended = (self.pool.len() + self.running.resumed()) as u64;
        Tally { suspended, ..self.measured.tally }
    }

    pub(crate) fn job(&self) -> &Job {
        &self.job
    }

    pub(crate) fn paired_runs(&self) -> Option<PairedRuns> {
        let standing = self.search.standing(&self.measured.ledger);
        standing.pairs.or(standing.best_guess.and_then(|(_, pairs)| pairs))
    }

    pub(crate) fn inspect(&self) -> Inspection {
        self.search.inspect(&self.measured.ledger)
    }

    pub(crate) fn ledger(&self) -> &Ledger {
        &self.measured.ledger
    }

    pub(crate) fn running(&self) -> usize {
        self.running.len()
    }

    pub(crate) fn is_running(&self, process: ProcessId) -> bool {
        self.running.contains(process)
    }

    pub(crate) fn room(&self) -> Room {
        self.pool.room()
    }

    pub(crate) fn set_room(&mut self, room: Room) {
        self.pool.set_room(room);
    }

    pub(crate) fn pass_time(&mut self, elapsed: Duration) {
        self.now += elapsed;
    }
}
