//! Turns orders into requests to keepers, and their statuses into reports.

use super::builds::Builds;
use super::cores::Cores;
use super::handle::{Handle, check_on, is_own_fault};
use super::judge::{EndedRun, Judge, Ruling};
use super::keepers::Keepers;
use super::queue::Queue;
use super::recover::Recovery;
use super::shared_folder::SharedFolder;
use crate::exec::adapter::Adapter;
use crate::exec::contract::{Ending, Executor, Order, Readiness, Report, Survivor};
use crate::exec::error::ExecError;
use crate::exec::keeper::cpu_note::CpuNote;
use crate::exec::keeper::protocol::{Request, State, Status};
use crate::exec::os::files::remove;
use crate::exec::os::socket::{Parcel, ready};
use crate::exec::os::tasks::TaskLimits;
use crate::exec::os::{memory, scheduling};
use crate::job::{ConfigId, Cpu, Job, Pair};
use crate::runs::log::{FailureKind, ProcessId};
use crate::space::Changes;
use crate::system::machine;
use crate::warning::Warning;
use rustc_hash::FxHashMap;
use std::collections::VecDeque;
use std::fs::File;
use std::os::fd::{AsFd, OwnedFd};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{io, mem};

/// At shutdown, the signal reaches a keeper within this time of reaching its solver.
const SHUTDOWN_GRACE: Duration = Duration::from_millis(200);

/// A process that has not been released.
pub(super) struct Held {
    pub pair: Pair,
    pub cpu: Cpu,
    /// `None` once the process has been reported as evicted or lost.
    pub keeper: Option<Handle>,
    /// The memory that it holds, if it is suspended.
    pub suspended: Option<u64>,
    /// It has been reported as a failure that the next engine would not count anyway.
    pub has_failed: bool,
    /// The note that its dead keeper left.
    note: Option<PathBuf>,
}

/// The state that is kept between two rounds of housekeeping.
pub(super) struct Housekeeping {
    pub next: Instant,
    pub unvisited: Vec<ProcessId>,
    pub task_limits: TaskLimits,
    /// The shortages that the user has been warned of already.
    pub shortages: Vec<&'static str>,
}

/// Runs solvers on this machine.
pub(crate) struct Local {
    pub(super) held: FxHashMap<ProcessId, Held>,
    pub(super) keepers: Keepers,
    pub(super) judge: Judge,
    pub(super) builds: Builds,
    pub(super) workers: usize,
    pub(super) cores: Cores,
    pub(super) queue: Queue,
    /// The processes whose orders their keepers have, started or not.
    pub(super) running: Vec<ProcessId>,
    pub(super) reports: Vec<Report>,
    /// Failures that stand if their keeper is still alive at the time given.
    provisional: VecDeque<(Instant, Report)>,
    /// A file whose being readable ends a wait.
    alarm: Option<OwnedFd>,
    made: Instant,
    pub(super) housekeeping: Housekeeping,
    pub(super) warnings: Vec<Warning>,
    shared_folder: SharedFolder,
    /// Whether the outstanding orders are to be answered soon.
    pub(super) is_interrupted: bool,
    is_set_aside: bool,
}

impl Local {
    /// Keepers run `keeper_program`, or this program if there is none. Call it on the job's thread.
    pub(crate) fn new(
        job: Job,
        state_dir: &Path,
        adapter: Box<dyn Adapter>,
        keeper_program: Option<PathBuf>,
    ) -> Result<Local, ExecError> {
        let state_dir = std::path::absolute(state_dir)
            .map_err(|error| ExecError::io(format!("find {}", state_dir.display()), error))?;
        scheduling::prefer_short_slices();
        let made = Instant::now();
        Ok(Local {
            held: FxHashMap::default(),
            keepers: Keepers::new(&state_dir, &job, keeper_program)?,
            workers: job.worker_count(),
            builds: Builds::open(&state_dir),
            judge: Judge::new(job, state_dir, adapter),
            cores: Cores::new(),
            queue: Queue::default(),
            running: Vec::new(),
            reports: Vec::new(),
            provisional: VecDeque::new(),
            alarm: None,
            made,
            housekeeping: Housekeeping {
                next: made,
                unvisited: Vec::new(),
                task_limits: TaskLimits::find(),
                shortages: Vec::new(),
            },
            warnings: Vec::new(),
            shared_folder: SharedFolder::default(),
            is_interrupted: false,
            is_set_aside: false,
        })
    }

    /// Makes a wait end early whenever `file` can be read.
    pub(in crate::exec) fn wake_on(&mut self, file: OwnedFd) {
        self.alarm = Some(file);
    }

    fn hold(&mut self, process: ProcessId, pair: Pair, cpu: Cpu, keeper: Option<Handle>) {
        // An id comes twice only if the store was taken back to an earlier state.
        self.release(process);
        let held = Held { pair, cpu, keeper, suspended: None, has_failed: false, note: None };
        self.held.insert(process, held);
    }

    pub(super) fn keeper_of(&mut self, process: ProcessId) -> Option<&mut Handle> {
        self.held.get_mut(&process)?.keeper.as_mut()
    }

    fn start(&mut self, order: Order) -> Result<(), ExecError> {
        if self.is_held_up_by_build(order) {
            return Ok(());
        }
        if !self.keepers.has_idle() {
            self.free_tasks();
        }
        let mut keeper = self.keepers.take()?;
        let start = match self.build_or_solver(order, &keeper) {
            Ok(start) => start,
            Err(error) => {
                self.keepers.put_back(keeper, usize::MAX);
                return Err(error);
            }
        };
        if start.isolation.is_none()
            && let Some(folder) = &start.launch.cwd
        {
            self.shared_folder.watch(folder.as_ref());
        }
        let sent = self.send_start(&mut keeper, start);
        self.hold(order.process, order.pair, Cpu::ZERO, Some(keeper));
        self.running.push(order.process);
        sent.or_else(|error| self.link_failed(order.process, error))
    }

    pub(super) fn resume(&mut self, order: Order) -> Result<(), ExecError> {
        let Order { process, pair, cap, .. } = order;
        let Some(held) = self.held.get_mut(&process) else {
            let cpu = order.resume_from.unwrap_or_default();
            self.reports.push(Report { process, pair, cpu, ending: Ending::Lost });
            return Ok(());
        };
        // Without a keeper it has been reported unasked, and that report answers this order.
        let Some(keeper) = &mut held.keeper else { return Ok(()) };
        if let Err(error) = keeper.send(&Request::Resume { cap }, &[]) {
            return self.link_failed(process, error);
        }
        held.suspended = None;
        self.running.push(process);
        Ok(())
    }

    fn link_failed(&mut self, process: ProcessId, error: io::Error) -> Result<(), ExecError> {
        if is_own_fault(&error) {
            self.leave_running(process);
            return Err(ExecError::io("reach a keeper", error));
        }
        self.lose(process);
        Ok(())
    }

    /// Reports a process whose keeper is gone.
    pub(super) fn lose(&mut self, process: ProcessId) {
        let Some(held) = self.held.get_mut(&process) else { return };
        let Some(keeper) = held.keeper.take() else { return };
        let path = self.keepers.note_path(&keeper.name);
        if let Some(note) = CpuNote::read(&path).filter(|note| note.ticket.process == process) {
            held.cpu = held.cpu.max(note.cpu);
        }
        held.note = Some(path);
        self.keepers.abandon(keeper);
        self.report(process, Ending::Lost);
    }

    pub(super) fn report(&mut self, process: ProcessId, ending: Ending) {
        self.leave_running(process);
        let time = self.held.get(&process).map_or(Cpu::ZERO, |held| held.cpu);
        let ending = self.after_build(process, time, ending);
        let Some(held) = self.held.get_mut(&process) else { return };
        let written = self.shared_folder.after_slice().into_iter();
        self.warnings
            .extend(written.map(|file| Warning::SharedFiles { files: file.display().to_string() }));
        held.suspended = None;
        held.has_failed =
            matches!(&ending, Ending::Failed(failure) if failure.kind != FailureKind::WrongAnswer);
        if let Ending::Suspended { memory } = ending {
            held.suspended = Some(memory);
            held.keeper.iter_mut().for_each(|keeper| keeper.link = None);
        }
        self.reports.push(Report { process, pair: held.pair, cpu: held.cpu, ending });
    }

    /// Takes in a keeper's status. Returns the fault that a solver was lost to, if there was one.
    fn hear(&mut self, (status, files): Parcel<Status>) -> Result<Option<ExecError>, ExecError> {
        let Status { ticket, cpu, state, .. } = status;
        let (process, pair) = (ticket.process, ticket.pair);
        if let Some(held) = self.held.get_mut(&process) {
            self.queue.note_slice(cpu - mem::replace(&mut held.cpu, cpu));
        }
        let (end, details) = match state {
            State::Running { .. } => return Ok(None),
            State::Suspended { memory } => {
                self.report(process, Ending::Suspended { memory });
                return Ok(None);
            }
            State::EndedWithoutDetails(end) => (end, Box::default()),
            State::Ended(end, details) => (end, details),
        };
        self.warnings.extend(details.lacked_files.then_some(Warning::IncompleteIsolation));
        let keeper = self.held.get(&process).and_then(|held| held.keeper.as_ref());
        let keeper = keeper.map_or("", |keeper| &keeper.name);
        let files = files.into_iter().map(File::from).collect();
        let ruling = self.judge.rule(EndedRun { ticket, keeper, cpu, end, details, files });
        self.leave_running(process);
        match ruling? {
            Ruling::Final(Ending::Built) => {
                self.keep_build(pair.config)?;
                self.report(process, Ending::Built);
            }
            Ruling::Final(ending) => self.report(process, ending),
            Ruling::Unchecked(check) => {
                // A follower would start beside the checker.
                self.queue.is_allowed = false;
                self.running.push(process);
                let hurry = self.is_interrupted.then_some(Request::Pause);
                let mut requests = [Request::Check(check)].into_iter().chain(hurry);
                let sent = self.keeper_of(process).map_or(Ok(()), |keeper| {
                    requests.try_for_each(|request| keeper.send(&request, &[]))
                });
                sent.or_else(|error| self.link_failed(process, error))?;
            }
            Ruling::Provisional(ending) => {
                let report = Report { process, pair, cpu, ending };
                self.provisional.push_back((Instant::now() + SHUTDOWN_GRACE, report));
            }
            Ruling::Fault(fault) => {
                self.report(process, Ending::Lost);
                return Ok(Some(fault));
            }
        }
        Ok(None)
    }

    /// Waits up to `timeout` for running solvers' keepers, and hears those that have news.
    /// Says whether the alarm is ringing.
    fn listen(&mut self, timeout: Duration) -> Result<bool, ExecError> {
        let link = |process| self.held.get(process)?.keeper.as_ref()?.link.as_ref();
        let links = self.running.iter().map(|process| link(process).map(AsFd::as_fd));
        let files = links.chain([self.alarm.as_ref().map(AsFd::as_fd)]);
        let mut woken =
            ready(files, Some(timeout)).map_err(|error| ExecError::io("wait", error))?;
        let is_ringing = woken.pop() == Some(true);
        let news = self.running.iter().zip(woken).filter(|(_, woken)| *woken);
        for process in news.map(|(&process, _)| process).collect::<Vec<_>>() {
            let link = self.keeper_of(process).and_then(|keeper| keeper.link.as_ref());
            match link.map_or(Ok(None), |link| link.receive::<Option<Status>>()) {
                Ok(Some((Some(status), files))) if status.ticket.process == process => {
                    self.hear((status, files))?.map_or(Ok(()), Err)?;
                }
                // News of the keeper's last solver can cross that one's release.
                Ok(_) => {}
                Err(error) => self.link_failed(process, error)?,
            }
        }
        Ok(is_ringing)
    }

    /// Reports the provisional failures that are due by `now`.
    fn confirm_failures(&mut self, now: Instant) {
        let due = self.provisional.iter().take_while(|(due, _)| *due <= now).count();
        for (_, report) in self.provisional.drain(..due).collect::<Vec<_>>() {
            match self.keeper_of(report.process) {
                Some(keeper) if check_on(keeper.process) => self.reports.push(report),
                _ => self.lose(report.process),
            }
        }
    }

    /// Has `keeper` end its solver.
    pub(super) fn dismiss(&mut self, mut keeper: Handle) {
        match keeper.send(&Request::Release, &[]) {
            // Results wait for their commit while the next orders run, so more keepers are in use.
            Ok(()) => self.keepers.put_back(keeper, self.workers.saturating_mul(3)),
            Err(_) => {
                remove(&self.keepers.note_path(&keeper.name));
                self.keepers.abandon(keeper);
            }
        }
    }
}

impl Executor for Local {
    fn recover(&mut self) -> Result<Vec<Survivor>, ExecError> {
        let mut recovery = Recovery::begin(&self.keepers, self.judge.job_digest)?;
        let (mut survivors, mut inputs) = (Vec::new(), Vec::new());
        // Judging a result may need the cache.
        self.judge.make_cache()?;
        while let Some((keeper, (mut status, files))) = recovery.next(&self.keepers)? {
            let (process, pair) = (status.ticket.process, status.ticket.pair);
            if self.held.contains_key(&process) {
                self.dismiss(keeper);
                continue;
            }
            self.hold(process, pair, status.cpu, Some(keeper));
            inputs.append(&mut status.inputs);
            let mut cap = status.cpu;
            match &mut status.state {
                State::Running { cap: own } => {
                    self.running.push(process);
                    cap = *own;
                }
                // A checker that broke may have been mended since.
                State::Ended(_, details) => {
                    drop(details.checked.take_if(|check| !check.has_verdict()))
                }
                _ => {}
            }
            // So may a fault from before. If not, the next run meets it.
            self.hear((status, files))?;
            if self.running.contains(&process) {
                survivors.push(Survivor::Running { process, pair, cap });
            } else {
                self.keeper_of(process).into_iter().for_each(|keeper| keeper.link = None);
            }
        }
        if let Some(&(due, _)) = self.provisional.back() {
            std::thread::sleep(due.saturating_duration_since(Instant::now()));
            self.confirm_failures(due);
        }
        for (CpuNote { ticket, cpu }, path) in recovery.finish(&self.keepers) {
            if self.held.contains_key(&ticket.process) {
                remove(&path);
                continue;
            }
            self.hold(ticket.process, ticket.pair, cpu, None);
            self.held.entry(ticket.process).and_modify(|held| held.note = Some(path));
            self.report(ticket.process, Ending::Lost);
        }
        self.judge.remove_old_caches(&inputs);
        self.builds.remove_unfinished();
        survivors.extend(self.reports.drain(..).map(Survivor::Stopped));
        Ok(survivors)
    }

    fn workers(&self) -> usize {
        self.workers
    }

    fn set_workers(&mut self, workers: usize) {
        self.workers = workers;
    }

    fn has_room(&self) -> bool {
        self.has_free_worker() && !self.is_set_aside
    }

    fn queues_orders(&self) -> bool {
        self.queue.is_in_use()
    }

    fn has_room_in_queue(&self) -> bool {
        self.can_queue() && !self.is_set_aside
    }

    fn nodes(&self) -> Vec<String> {
        vec![machine::host_name()]
    }

    fn readiness(&self) -> Vec<Readiness> {
        let is_free = self.has_free_worker() || self.can_queue();
        vec![if is_free { Readiness::Free } else { Readiness::Busy }]
    }

    fn set_aside(&mut self, _node: usize, is_aside: bool) {
        self.is_set_aside = is_aside;
    }

    fn define(&mut self, config: ConfigId, changes: &Changes) {
        self.judge.define(config, changes);
    }

    fn dispatch(&mut self, order: Order) -> Result<(), ExecError> {
        self.is_interrupted = false;
        match order.resume_from {
            None => self.start(order),
            Some(_) if self.put_off(order) => Ok(()),
            Some(_) => self.resume(order),
        }
    }

    fn wait(&mut self, timeout: Duration, reports: &mut Vec<Report>) -> Result<(), ExecError> {
        let began = Instant::now();
        let outcome = loop {
            let now = Instant::now();
            let chore = self.provisional.front().map_or(self.housekeeping.next, |(due, _)| *due);
            let until_chore = chore.min(self.housekeeping.next).saturating_duration_since(now);
            let left = timeout.saturating_sub(now - began);
            let busy = self.running.len();
            let sleep =
                if self.reports.is_empty() { left.min(until_chore) } else { Duration::ZERO };
            let outcome = self.listen(sleep);
            let now = Instant::now();
            self.confirm_failures(now);
            if now >= self.housekeeping.next {
                self.do_housekeeping();
            }
            // A provisional failure frees its worker before it is reported.
            let has_news = !self.reports.is_empty() || self.running.len() < busy;
            if !matches!(outcome, Ok(false)) || has_news || now - began >= timeout {
                break outcome.map(drop);
            }
        };
        self.keepers.sweep();
        let outcome = outcome.and_then(|()| self.fill_workers());
        reports.append(&mut self.reports);
        outcome
    }

    fn interrupt(&mut self) {
        self.is_interrupted = true;
        self.pause_all();
    }

    fn release(&mut self, process: ProcessId) {
        let Some(held) = self.held.remove(&process) else { return };
        self.leave_running(process);
        self.reports.retain(|report| report.process != process);
        held.note.iter().for_each(|note| remove(note));
        if let Some(keeper) = held.keeper {
            self.dismiss(keeper);
        }
    }

    fn elapsed(&self) -> Duration {
        self.made.elapsed()
    }

    fn default_suspended_memory(&self) -> u64 {
        memory::total().map_or(u64::MAX, |total| total / 4)
    }

    fn take_warnings(&mut self) -> Vec<Warning> {
        self.warnings.append(&mut self.judge.warnings);
        mem::take(&mut self.warnings)
    }
}
