//! Turns the search's requests into orders, and reports into log entries. No clock, no I/O.

mod doubts;
mod retry;

use super::answers::GivenAnswer;
use super::failures::Failures;
use super::halt::Halt;
use super::health::Health;
use super::measurements::Measurements;
use super::node_names::NodeNames;
use super::pending::Pending;
use super::pool::{Pool, Room, Suspended};
use super::records;
use super::recovery::{self, Replayed};
use super::reviewing::Reviewing;
use super::running::{Running, Span};
use super::summarise::{Resources, summarise};
use crate::error::Error;
use crate::exec::{Ending, Order, Report, RunDetails, Survivor};
use crate::job::{Cpu, Job, Pair};
use crate::result::summary::Summary;
use crate::runs::ledger::{Known, highest_cap};
use crate::runs::log::{
    Commit, Entry, Failure, FailureKind, Outcome, ProcessId, Records, Slice, Tally, command_line,
};
use crate::search::{self, Budget, Inspection, Request, Search};
use crate::warning::{self as notice, MOST_NOTICES, Notice};
use std::time::Duration;

pub(crate) struct Scheduler {
    job: Job,
    search: Box<dyn Search>,
    measured: Measurements,
    running: Running,
    pool: Pool,
    failures: Failures,
    health: Health,
    node_names: NodeNames,
    /// Whether failures from before the first finished run have counted unchecked.
    has_unproven: bool,
    /// The job's records, while that is or can become so.
    early_records: Option<Records>,
    /// The value of `now` when the leg began.
    began: Duration,
    pending: Pending,
    reviewing: Reviewing,
    notices: Vec<Notice>,
    /// How long the job has been running in all.
    now: Duration,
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
        for command in records::commands(records) {
            command.map(|(pair, line)| measured.keep_command(pair, line))?;
        }
        let example = records::failures(records).next().transpose()?.map(|(_, failure)| failure);
        Ok(Scheduler {
            search: search::restore(&job, records, measured.ledger())?,
            now: measured.latest(),
            early_records: (measured.finished() == 0).then(|| records.clone()),
            job,
            measured,
            running: Running::new(last_leg + 1),
            pool,
            failures: Failures::new(example),
            health: Health::default(),
            node_names: NodeNames::new(records::nodes(records)?),
            has_unproven: records::has_unproven(records),
            began: Duration::ZERO,
            pending: Pending::default(),
            reviewing: Reviewing::default(),
            notices: records::notices(records)?,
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
    }

    /// Prepares a leg's last commit. A job that can go on keeps as many solvers as `room` holds.
    pub(crate) fn end_leg(&mut self, halt: &Halt, room: Room, workers: usize) -> Summary {
        let room = if matches!(halt, Halt::Concluded(_)) { Room::default() } else { room };
        self.pool.shrink(room, &mut self.pending);
        let summary = self.summary(Some(halt), workers);
        records::save_ending(Some(summary.clone()), self.pending.records());
        summary
    }

    /// The next slice to run, if the search has a use for one and the budget allows it.
    pub(crate) fn next_order(&mut self, workers: usize) -> Option<Order> {
        self.search.set_budget(self.budget(workers));
        // A search that waits for a held failure is to run ahead, as its next run may vouch for it.
        let width = workers + usize::from(self.doubts() > 0);
        let request = self.search.next(self.measured.ledger(), width);
        self.take_search_news();
        let request =
            request.or_else(|| self.reviewing.next(&self.job, &self.measured, &*self.search))?;
        let grant = self.grant(workers)?;
        // The search offers a dropped request again.
        let recheck = self.due_recheck();
        let Request { pair, cap, last } = recheck.unwrap_or(request);
        let cap = cap.max(self.measured.least_cap(&self.job).min(highest_cap(&self.job.limits)));
        let resumed = self.pool.remove(pair);
        let process = resumed.map_or_else(|| self.running.new_process(), |kept| kept.process);
        let resume_from = resumed.map(|suspended| suspended.cpu);
        let from = resume_from.unwrap_or_default();
        let granted = cap.min(from + grant);
        if recheck.is_some() {
            self.running.mark_recheck(process);
        }
        self.start(process, pair, Span { from, cap: granted, last: last && granted == cap });
        Some(Order { process, pair, resume_from, cap: granted })
    }

    fn budget(&self, workers: usize) -> Budget {
        let (limits, spent) = (&self.job.limits, self.measured.tally().spent);
        let wall = limits.wall_budget.map(|budget| {
            // Workers are taken to stay as busy as they have been, and half busy at the very start.
            let (workers, start) = (workers as f64, 0.02 * budget.as_secs_f64());
            let rate = (spent.secs() + start * workers / 2.0) / (self.now.as_secs_f64() + start);
            Cpu::from_secs(rate.min(workers) * budget.saturating_sub(self.now).as_secs_f64())
        });
        let cpu = limits.cpu_budget.map(|budget| budget - spent);
        Budget {
            spent,
            left: cpu.into_iter().chain(wall).min().map(|left| left - self.kept_for_review()),
        }
    }

    /// A generous guess at the time that the defaults need for the answers that they still owe.
    fn kept_for_review(&self) -> Cpu {
        let (given, files) = (self.measured.answers().settled_files(), self.job.instances.len());
        let default = self.job.default_config.filter(|_| given > 0);
        let invested = default.map_or(Cpu::ZERO, |config| self.measured.ledger().invested(config));
        Cpu::from_secs(
            1.5 * invested.secs() * files.saturating_sub(given) as f64 / given.max(1) as f64,
        )
    }

    fn take_search_news(&mut self) {
        let added = self.search.take_added();
        if !added.is_empty() {
            records::save_configs(self.job.config_count(), &added, self.pending.records());
            self.job.add_configs(added);
            self.measured.make_room(&self.job);
            self.pending.log(Entry::Configs { count: self.job.config_count() as u32 });
        }
        while let Some(config) = self.search.take_retired() {
            self.pool.give_up_all_of(config, &mut self.pending);
        }
    }

    fn due_recheck(&self) -> Option<Request> {
        let (limits, spent) = (&self.job.limits, self.measured.tally().spent);
        let noise =
            || self.measured.noise().due(spent).filter(|_| !limits.drift_interval.is_zero());
        let (pair, cap) =
            self.measured.drift().due(self.now, limits.drift_interval, spent).or_else(noise)?;
        let cap = cap.min(limits.cutoff.unwrap_or(cap));
        (!self.running.has_recheck()).then_some(Request { pair, cap, last: true })
    }

    /// The most CPU time that the next slice may use, so that all together keep to the budget.
    fn grant(&self, workers: usize) -> Option<Cpu> {
        let Some(budget) = self.job.limits.cpu_budget else { return Some(Cpu::MAX) };
        // A run that is cut short must start again if it cannot be kept, so then nothing is shared.
        let sharers = if self.pool.room().count == 0 { 1 } else { workers };
        self.running.grant(budget - self.measured.tally().spent, sharers)
    }

    fn start(&mut self, process: ProcessId, pair: Pair, span: Span) {
        self.measured.set_busy(pair, true);
        self.running.insert(process, span);
    }

    /// Takes a result that no order of this leg asked for.
    pub(crate) fn adopt(&mut self, report: Report) {
        let process = self.running.new_process();
        self.start(process, report.pair, Span { from: Cpu::ZERO, cap: Cpu::ZERO, last: false });
        self.tell(Report { process, ..report });
    }

    pub(crate) fn is_disqualified(&self, pair: Pair) -> bool {
        self.measured.ledger().is_disqualified(pair.config)
    }

    pub(crate) fn tell(&mut self, report: Report) {
        self.tell_from(0, report);
    }

    fn enter_report(&mut self, node: usize, report: Report) {
        let Report { process, pair, cpu, ending } = report;
        let Some(span) = self.running.remove(process) else {
            return self.tell_unasked(process, pair, &ending);
        };
        self.measured.set_busy(pair, false);
        let mut slice = self.slice(process, pair, span.from, cpu.max(span.from));
        let mut more = None;
        slice.outcome = match self.without_penalty(ending) {
            Ending::Evicted => {
                self.pending.log(Entry::Released(process));
                return self.search.observe(pair, self.measured.ledger());
            }
            Ending::Finished { answer, own_cpu, noted } => {
                (slice.answer, slice.own_cpu) = (answer, own_cpu);
                more = noted.filter(|_| !slice.recheck);
                self.health.note_success(node, process);
                Outcome::Finished
            }
            Ending::Suspended { memory } => {
                let wanted = !(slice.recheck || span.last && slice.to >= span.cap);
                let solver = Suspended { process, pair, cpu: slice.to, memory };
                let kept = wanted && self.pool.admit(solver, &mut self.pending);
                if kept { Outcome::Suspended } else { Outcome::Killed }
            }
            Ending::Failed(failure) => return self.doubt(node, slice, *failure),
            Ending::Killed => match self.failures.note_kill(pair) {
                Some(failure) => return self.doubt(node, slice, failure),
                None => Outcome::Lost,
            },
            Ending::Lost => {
                self.failures.note_loss(pair);
                Outcome::Lost
            }
        };
        // A run that was interrupted, perhaps because of the streak, shows nothing.
        let reached_cap =
            matches!(slice.outcome, Outcome::Suspended | Outcome::Killed) && slice.to >= span.cap;
        if reached_cap || slice.outcome == Outcome::Finished {
            self.failures.end_streak();
        }
        self.record(slice, more);
    }

    /// A run that reports a penalty in place of its time has failed.
    fn without_penalty(&self, ending: Ending) -> Ending {
        let Ending::Finished { noted: Some(noted), .. } = &ending else { return ending };
        let penalty = noted.facts.figure.filter(|&it| self.measured.figures().is_penalty(it));
        let Some(penalty) = penalty else { return ending };
        let reason = format!(
            "it reported {}, which is far from its time where other runs report theirs",
            penalty.value.get()
        );
        let (command, stdin) = (noted.command.clone(), noted.stdin.clone());
        Ending::Failed(Box::new(Failure {
            command,
            stdin,
            ..Failure::new(FailureKind::Crash, reason)
        }))
    }

    /// Keeps what the executor has noticed, and passes on the first of each kind at once.
    pub(super) fn take_notice(&mut self, notices: Vec<Notice>) {
        let known = self.notices.len();
        for notice in notices {
            if self.notices.len() < MOST_NOTICES && !self.notices.contains(&notice) {
                self.notices.push(notice);
            }
        }
        if self.notices.len() > known {
            records::save_notices(&self.notices, self.pending.records());
            notice::news(&self.notices, known).for_each(|it| self.pending.warn(it));
        }
    }

    /// A suspended process is gone. If it is not in the pool, it has been given up already.
    fn tell_unasked(&mut self, process: ProcessId, pair: Pair, ending: &Ending) {
        let Some(suspended) = self.pool.get(pair).filter(|found| found.process == process) else {
            return;
        };
        if *ending == Ending::Evicted {
            return self.pool.give_up(suspended, &mut self.pending);
        }
        self.pool.remove(pair);
        self.record(self.slice(process, pair, suspended.cpu, suspended.cpu), None);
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
            recheck: self.measured.ledger().is_settled(pair),
            at_millis: self.now.as_millis() as u64,
        }
    }

    fn record(&mut self, slice: Slice, noted: Option<Box<RunDetails>>) {
        let before = self.measured.disqualified().len();
        self.measured.enter(&self.job, &slice);
        self.pending.log(Entry::Slice(slice));
        noted.into_iter().for_each(|noted| self.record_facts(slice.pair, &noted));
        self.search.observe(slice.pair, self.measured.ledger());
        if self.measured.disqualified().len() > before {
            let news = self.measured.disqualifications(&self.job, before);
            news.for_each(|warning| self.pending.warn(warning));
            self.search.reconsider(self.measured.ledger());
            self.reviewing.forget();
        }
    }

    fn record_facts(&mut self, pair: Pair, RunDetails { facts, command, stdin }: &RunDetails) {
        let (job, measured) = (&self.job, &mut self.measured);
        let said = facts.answer.map(|answer| GivenAnswer { pair, answer });
        let is_new = said.is_some_and(|it| measured.answers().is_new(job, measured.ledger(), &it));
        let is_disputed = |it: &Measurements| it.answers().disputes(it.ledger()).next().is_some();
        let may_begin_dispute = is_new && job.default_config.is_none() && !is_disputed(measured);
        let was_plain = measured.figures().are_plainly_not_times();
        measured.enter_facts(job, pair, *facts);
        self.pending.log(Entry::Facts(pair, *facts));
        if is_new && !measured.ledger().is_disqualified(pair.config) {
            let line = command_line(command, stdin.as_deref());
            records::save_command(pair, &line, self.pending.records());
            measured.keep_command(pair, line);
        }
        if may_begin_dispute && is_disputed(measured) {
            self.pending.warn(format!(
                "configurations disagree on the answer for {}, and there are no defaults to settle \
                 it, so expect no certificate",
                job.instance(pair.instance).path.display()
            ));
        }
        if !was_plain && measured.figures().are_plainly_not_times() {
            measured.figures().warning().into_iter().for_each(|it| self.pending.warn(it));
        }
    }

    fn fail(&mut self, pair: Pair, failure: &Failure) -> Outcome {
        let disqualifies = failure.kind == FailureKind::WrongAnswer
            && !self.measured.ledger().is_disqualified(pair.config);
        if disqualifies || self.measured.failed_of(pair.config) == 0 {
            records::save_failure(pair, failure.clone(), self.pending.records());
        }
        self.failures.note(failure);
        Outcome::Failed(failure.kind)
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

    /// Up to date once `next_order` has returned `None`.
    pub(crate) fn halt(&self) -> Option<Halt> {
        let spent = Halt::out_of_budget(&self.job.limits, self.measured.tally().spent, self.now);
        let conclusion =
            self.reviewing.conclusion(&self.job, &self.measured, &*self.search, spent.is_some());
        // Crashes come back first, so the runs under way may yet show that something works.
        if conclusion.is_none() && self.running.len() > 0 {
            return spent;
        }
        let concluded = Halt::concluded(conclusion, &self.job, &self.measured, &self.failures);
        concluded.filter(|_| self.doubts() == 0).or(spent)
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
        let (suspended, suspended_memory) = (self.pool.len(), self.pool.memory());
        let resources =
            Resources { tally: self.tally(), workers, suspended, suspended_memory, wall: self.now };
        let standing = self.search.standing(self.measured.ledger());
        let mut summary =
            summarise(&self.job, &self.measured, standing, halt, resources, &self.notices);
        summary.warnings.extend(self.outage_warnings().filter(|_| halt.is_none()));
        summary
    }

    pub(crate) fn tally(&self) -> Tally {
        let suspended = (self.pool.len() + self.running.resumed()) as u64;
        Tally { suspended, ..self.measured.tally() }
    }

    pub(crate) fn job(&self) -> &Job {
        &self.job
    }

    pub(crate) fn inspect(&self) -> Inspection {
        self.search.inspect(self.measured.ledger())
    }

    pub(crate) fn known(&self, pair: Pair) -> Known {
        self.measured.ledger().known(pair)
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
