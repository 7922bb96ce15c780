//! The one loop: ask the search, run, tell the search, commit, notify the host.

use super::pool::Room;
use super::scheduler::Scheduler;
use crate::error::Error;
use crate::exec::{ExecError, Executor, Order, Readiness};
use crate::job::Limits;
use crate::result::Halt;
use crate::result::summary::Summary;
use crate::runs::log::ProcessId;
use crate::warning::Warning;
use std::collections::VecDeque;
use std::time::Duration;

/// The longest that a command waits to be noticed.
const TICK: Duration = Duration::from_millis(50);
/// Runs start while this many commits are under way. More would leave more to a power cut.
const MOST_UNFINISHED: usize = 1;
/// A worker has at most this many slices that are ordered and not yet durable, even with a queue.
const MOST_AT_RISK: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Command {
    Pause,
    Unpause,
    Stop,
    /// Stop, and end the suspended solvers too.
    Release,
    Workers(usize),
}

/// Where a leg's commits and news go, and where its commands come from.
pub(crate) trait Host {
    /// Begins to make the scheduler's pending commit durable. False if there was nothing in it.
    fn commit(&mut self, scheduler: &mut Scheduler) -> Result<bool, Error>;

    /// Waits until at most `most` of the commits begun are not durable, and counts those.
    fn unfinished_commits(&mut self, _most: usize) -> Result<usize, Error> {
        Ok(0)
    }

    fn next_command(&mut self) -> Option<Command> {
        None
    }

    fn wants_progress(&mut self) -> bool {
        false
    }

    fn progress(&mut self, _summary: Summary) {}

    fn warn(&mut self, _warning: Warning) {}
}

/// The room that `limits` give the pool.
pub(crate) fn room(
    limits: &Limits,
    executor: &(impl Executor + ?Sized),
    can_suspend: bool,
) -> Room {
    Room {
        count: if can_suspend { limits.max_suspended } else { 0 },
        memory: limits.suspended_memory.unwrap_or_else(|| executor.default_suspended_memory()),
    }
}

/// Runs a leg that has begun to its end.
pub(crate) fn drive(
    scheduler: &mut Scheduler,
    executor: &mut (impl Executor + ?Sized),
    host: &mut impl Host,
    can_suspend: bool,
) -> Result<Summary, Error> {
    let room = scheduler.room();
    let (wish, commits, unreleased) = (Wish::Run, 0, VecDeque::new());
    let mut leg = Leg {
        scheduler,
        executor,
        host,
        room,
        can_suspend,
        are_calm: true,
        start_error: None,
        wish,
        commits,
        committing: 0,
        unreleased,
    };
    let result = leg.run();
    if let Err(error) = &result {
        // The keepers hold whatever is not committed, for the next leg to collect.
        leg.executor.interrupt();
        if !matches!(error, Error::Store(_)) {
            leg.commit()?;
        }
    }
    result
}

/// What the host wants.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Wish {
    Run,
    Pause,
    Stop,
    Release,
}

struct Leg<'a, E: ?Sized, H> {
    scheduler: &'a mut Scheduler,
    executor: &'a mut E,
    host: &'a mut H,
    room: Room,
    can_suspend: bool,
    /// Whether the nodes needed no check when last seen.
    are_calm: bool,
    /// Why a solver could last not be started.
    start_error: Option<ExecError>,
    wish: Wish,
    /// The commits begun.
    commits: usize,
    /// The slices in the last of them, while that is not known to be durable.
    committing: usize,
    /// Processes to release, each once that many commits are durable.
    unreleased: VecDeque<(usize, ProcessId)>,
}

impl<E: Executor + ?Sized, H: Host> Leg<'_, E, H> {
    fn run(&mut self) -> Result<Summary, Error> {
        self.commit()?;
        let mut reports = Vec::new();
        let (mut interrupted, mut was_paused) = (false, false);
        let mut last_elapsed = Duration::ZERO;
        loop {
            while let Some(command) = self.host.next_command() {
                self.obey(command);
            }
            self.release(MOST_UNFINISHED)?;
            if self.dispatch()? {
                interrupted = false;
            }
            let halt = self.scheduler.halt();
            let halt = halt.or((self.wish >= Wish::Stop).then_some(Halt::Interrupted));
            let idle = self.scheduler.running() == 0;
            match halt {
                Some(_) if idle && self.scheduler.settle_failures_unchecked() => continue,
                Some(halt) if idle => return self.end(&halt),
                None if self.wish == Wish::Run => self.check_progress(idle)?,
                _ if !std::mem::replace(&mut interrupted, true) => self.executor.interrupt(),
                _ => {}
            }
            self.begin_commit()?;
            let paused = self.wish == Wish::Pause && idle;
            if self.host.wants_progress() || paused != was_paused {
                self.release(0)?;
                let summary = self.scheduler.summary(None, self.executor.workers());
                self.host.progress(Summary { paused, ..summary });
            }
            let waited = self.executor.wait(TICK, &mut reports);
            let elapsed = self.executor.elapsed();
            // A pause is no part of the job's time. Ctrl-Z may stop this thread anywhere in a turn.
            if !was_paused && !paused {
                self.scheduler.pass_time(elapsed.saturating_sub(last_elapsed));
            }
            (last_elapsed, was_paused) = (elapsed, paused);
            for report in reports.drain(..) {
                self.scheduler.tell_from(self.executor.node_of(report.process), report);
            }
            match waited {
                // The solver may be on a network disk.
                Err(error @ ExecError::Start { .. }) if self.scheduler.wait_out(&error) => {
                    self.start_error = Some(error);
                }
                waited => waited?,
            }
        }
    }

    fn obey(&mut self, command: Command) {
        match command {
            Command::Unpause if self.wish == Wish::Pause => self.wish = Wish::Run,
            Command::Unpause => {}
            Command::Pause => self.wish = self.wish.max(Wish::Pause),
            Command::Stop => self.wish = self.wish.max(Wish::Stop),
            Command::Release => self.wish = Wish::Release,
            Command::Workers(workers) => self.executor.set_workers(workers),
        }
        // Paused solvers take no room from the pool: they were running a moment ago.
        self.scheduler.set_room(match self.wish {
            Wish::Pause if self.can_suspend => Room { count: usize::MAX, memory: u64::MAX },
            _ => self.room,
        });
    }

    /// Fills the free workers, and says whether it started anything.
    fn dispatch(&mut self) -> Result<bool, Error> {
        let mut started = false;
        while self.wish == Wish::Run {
            started |= self.start_checks(false)? | self.start_runs()?;
            let unsettled = self.scheduler.unsettled_failures();
            started |= self.start_checks(true)?;
            // FailureLimits that were settled just now give the search more to ask for.
            if self.scheduler.unsettled_failures() == unsettled {
                break;
            }
        }
        Ok(started)
    }

    fn start_checks(&mut self, is_starved: bool) -> Result<bool, Error> {
        if self.are_calm && self.scheduler.are_nodes_calm() {
            return Ok(false);
        }
        let (mut nodes, mut started) = (self.executor.readiness(), false);
        for node in 0..nodes.len() {
            if let Some((place, order)) = self.scheduler.next_check(node, &nodes, is_starved) {
                self.define(order);
                self.executor.dispatch_on(place, order)?;
                (nodes, started) = (self.executor.readiness(), true);
            }
            self.executor.set_aside(node, self.scheduler.is_set_aside(node));
        }
        self.are_calm = self.scheduler.are_nodes_calm();
        let Some(failure) = self.scheduler.breakdown(&nodes) else { return Ok(started) };
        match self.start_error.take() {
            Some(error) if failure.command.is_empty() => Err(error.into()),
            _ => Err(ExecError::Outage(Box::new(failure)).into()),
        }
    }

    fn define(&mut self, order: Order) {
        if let Some(changes) = self.scheduler.job().added.get(&order.pair.config) {
            self.executor.define(order.pair.config, changes);
        }
    }

    fn has_room(&mut self) -> Result<bool, Error> {
        if !self.executor.queues_orders() {
            return Ok(self.executor.has_room());
        }
        let uncommitted = self.scheduler.running() + self.scheduler.pending().slices().count();
        let most = MOST_AT_RISK * self.executor.workers();
        let has_room = self.executor.has_room();
        if has_room && uncommitted + self.committing >= most {
            self.commit()?;
        }
        Ok(has_room || uncommitted + self.committing < most && self.executor.has_room_in_queue())
    }

    fn start_runs(&mut self) -> Result<bool, Error> {
        let mut started = false;
        while self.has_room()? && self.scheduler.may_go_on() {
            let Some(order) = self.scheduler.next_order(self.executor.workers()) else { break };
            if self.scheduler.pending().has_new_configs() {
                self.commit()?;
            }
            self.define(order);
            match self.scheduler.take_node_for(&order) {
                Some(node) if order.resume_from.is_none() && self.is_free(node) => {
                    self.executor.dispatch_on(node, order)?
                }
                _ => self.executor.dispatch(order)?,
            }
            started = true;
        }
        Ok(started)
    }

    fn is_free(&self, node: usize) -> bool {
        self.executor.readiness().get(node) == Some(&Readiness::Free)
            && !self.scheduler.is_set_aside(node)
    }

    fn check_progress(&mut self, idle: bool) -> Result<(), Error> {
        let stuck = || "the search wants no run and has no answer, which is a bug".to_owned();
        let fault = self.scheduler.take_fault();
        let is_stuck = idle && self.executor.has_room() && self.scheduler.unsettled_failures() == 0;
        let fault = fault.or_else(|| is_stuck.then(stuck));
        fault.map_or(Ok(()), |fault| Err(Error::Stuck(fault)))
    }

    fn begin_commit(&mut self) -> Result<(), Error> {
        self.executor.take_warnings().into_iter().for_each(|warning| self.scheduler.warn(warning));
        let slices = self.scheduler.pending().slices().count();
        if self.host.commit(self.scheduler)? {
            (self.commits, self.committing) = (self.commits + 1, slices);
        }
        let pending = self.scheduler.pending();
        pending.clear_commit();
        self.unreleased.extend(pending.take_spent().map(|process| (self.commits, process)));
        pending.take_warnings().for_each(|warning| self.host.warn(warning));
        Ok(())
    }

    /// Waits until at most `most` commits are unfinished, and releases what the others recorded.
    fn release(&mut self, most: usize) -> Result<(), Error> {
        let durable = self.commits - self.host.unfinished_commits(most)?;
        if durable == self.commits {
            self.committing = 0;
        }
        let ready = self.unreleased.iter().take_while(|(commit, _)| *commit <= durable).count();
        self.unreleased.drain(..ready).for_each(|(_, process)| self.executor.release(process));
        Ok(())
    }

    fn commit(&mut self) -> Result<(), Error> {
        self.begin_commit()?;
        self.release(0)
    }

    fn end(&mut self, halt: &Halt) -> Result<Summary, Error> {
        let room = if self.wish == Wish::Release { Room::default() } else { self.room };
        self.executor.take_warnings().into_iter().for_each(|warning| self.scheduler.warn(warning));
        let summary = self.scheduler.end_leg(halt, room, self.executor.workers());
        self.commit()?;
        Ok(summary)
    }
}
