//! One solver's life in its keeper, from its start to its release.

use super::checker::{Checker, Progress};
use super::cpu_note::CpuNote;
use super::limit_monitor::{Finding, LimitMonitor, too_much_memory};
use super::program::{Program, Tools};
use super::protocol::{Cause, Check, Checked, Details, End, Start, State, Status};
use super::scratch::Surroundings;
use crate::exec::adapter::Exit;
use crate::exec::os::files::tail;
use crate::exec::os::process::{number, read};
use crate::job::Cpu;
use crate::runs::log::FailureKind;
use std::mem;
use std::os::fd::{AsFd, BorrowedFd};
use std::time::Instant;

const KILL_FIRST: &str = "1000";

/// A solver that did start.
struct Started {
    program: Program,
    monitor: LimitMonitor,
    surroundings: Surroundings,
    /// It has been ended at its cap, since it cannot be continued.
    is_spent: bool,
}

/// A solver that is running, suspended or ended.
pub(super) struct Solver {
    order: Start,
    started: Option<Started>,
    pub state: State,
    /// Whether the engine is owed a status.
    has_news: bool,
    checker: Option<Checker>,
    /// How it ended, while its check is running or put off. `state` is the check's meanwhile.
    unchecked: Option<(Box<End>, Box<Details>)>,
}

impl Started {
    fn new(order: &Start, tools: &mut Tools) -> Result<Started, Cause> {
        let fault = |error| Cause::fault("make a solver's folder in the state folder", &error);
        tools.scratch.prepare(order).map_err(fault)?;
        let surroundings = Surroundings::new(order, &tools.scratch).map_err(fault)?;
        let program = Program::start(&order.launch, order.core, order.is_output_read, tools)?;
        let mut monitor = LimitMonitor::new(order.clock, program.began);
        monitor.begin(order.cap, &program.tree, &tools.rules);
        Ok(Started { program, monitor, surroundings, is_spent: false })
    }

    fn charge(&self) -> Cpu {
        self.monitor.charge(&self.program.tree)
    }

    /// Attends to the running solver.
    fn tend(&mut self, signalled: bool, tools: &Tools) -> Result<Finding, Cause> {
        self.monitor.keep_time()?;
        if signalled && let Some(exit) = self.program.tree.reap(&tools.own_children) {
            return Err(Cause::Exited(exit));
        }
        self.program.drain(tools)?;
        Ok(match Instant::now() >= self.monitor.next_look {
            true => self.monitor.look(&mut self.program.tree, &tools.rules),
            false => Finding::Running,
        })
    }

    /// Why the slice shows nothing, if its isolated folder was not as the run needed it.
    fn lacked_own_files(&self, exit: Option<Exit>, tools: &mut Tools) -> Option<Cause> {
        // SAT solvers answer with 10 and 20.
        let has_failed = exit.is_some_and(|exit| !matches!(exit, Exit::Code(0 | 10 | 20)));
        let stderr = has_failed.then(|| tail(&self.program.outputs[1].file));
        match tools.scratch.isolated.as_mut()?.claim(stderr.as_deref()) {
            Ok(is_void) => is_void.then_some(Cause::Disturbed),
            Err(error) => {
                Some(Cause::fault("note an isolated run's files in the state folder", &error))
            }
        }
    }

    /// Catches a peak between two looks, so that the verdict does not depend on their timing.
    fn passed_memory_limit(&self, tools: &Tools) -> Option<Cause> {
        let peak = self.program.tree.peak_bytes;
        let limit = tools.rules.memory.filter(|&limit| peak > limit)?;
        // A child's peak starts at its parent's.
        let inherited = number(&read("/proc/self/status")?, "VmHWM:")? * 1024;
        (peak > 2 * inherited).then(|| too_much_memory(limit))
    }
}

impl Solver {
    fn new(order: Start) -> Solver {
        let state = State::Running { cap: order.cap };
        Solver { order, started: None, state, has_news: false, checker: None, unchecked: None }
    }

    pub(super) fn given_up(order: Start, tools: &mut Tools) -> Solver {
        // Its adapter may have made files, which are cleared like any solver's.
        let _ = tools.scratch.prepare(&order);
        let mut solver = Solver::new(order);
        solver.end(Cause::Evicted, tools);
        solver
    }

    pub(super) fn start(order: Start, tools: &mut Tools) -> Solver {
        let mut solver = Solver::new(order);
        match Started::new(&solver.order, tools) {
            Ok(started) => solver.started = Some(started),
            Err(cause) => solver.end(cause, tools),
        }
        solver
    }

    pub(super) fn is_running(&self) -> bool {
        matches!(self.state, State::Running { .. })
    }

    pub(super) fn is_suspended(&self) -> bool {
        matches!(self.state, State::Suspended { .. })
    }

    pub(super) fn is_disturbed(&self) -> bool {
        matches!(&self.state, State::Ended(end, _) if matches!(end.cause, Cause::Disturbed))
    }

    fn running(&self) -> Option<&Started> {
        if self.is_running() { self.started.as_ref() } else { None }
    }

    /// The files that should wake the keeper.
    pub(super) fn alarms(&self) -> [Option<BorrowedFd<'_>>; 2] {
        let checker = self.checker.as_ref().map(|checker| &checker.program);
        let solver = self.running().map(|started| &started.program);
        checker.or(solver).map_or([None; 2], Program::alarms)
    }

    /// When [`Solver::tend`] is next due, if nothing happens before.
    pub(super) fn deadline(&self) -> Option<Instant> {
        if let Some(checker) = &self.checker {
            return checker.deadline();
        }
        let started = self.running()?;
        started.program.outputs_paused_until.into_iter().chain([started.monitor.next_look]).min()
    }

    /// Does what is due after the keeper has woken. `signalled` says that a child has changed.
    pub(super) fn tend(&mut self, signalled: bool, tools: &mut Tools) {
        if let Some(checker) = &mut self.checker {
            return match checker.tend(tools) {
                Progress::Running => {}
                Progress::GivenUp => {
                    (self.checker, self.has_news) = (None, true);
                    self.state = State::Suspended { memory: 0 };
                }
                Progress::Ended(checked) => self.end_check(Some(checked), tools),
            };
        }
        let Some(started) = &mut self.started else { return };
        match self.state {
            State::Running { .. } => match started.tend(signalled, tools) {
                Ok(Finding::Running) => {}
                Ok(Finding::AtCap) => self.settle(tools),
                Ok(Finding::Over(cause)) | Err(cause) => self.end(cause, tools),
            },
            State::Suspended { .. } if signalled => {
                let tree = &mut started.program.tree;
                if tree.was_hit() {
                    return self.end(Cause::Disturbed, tools);
                }
                // Something else may have continued it.
                if tree.is_populated() {
                    tree.scan();
                }
                if tree.threads_in(b"RS") > 0 {
                    tree.freeze();
                }
            }
            _ => {}
        }
    }

    pub(super) fn pause(&mut self, tools: &mut Tools) {
        if let Some(checker) = &mut self.checker {
            checker.hurry();
        } else if let (State::Running { .. }, Some(started)) = (&self.state, &mut self.started) {
            started.program.tree.freeze();
            self.settle(tools);
        }
    }

    /// Ends the slice of a tree that has just been stopped, or has ended at the last moment.
    fn settle(&mut self, tools: &mut Tools) {
        let Some(started) = &mut self.started else { return };
        let program = &mut started.program;
        if let Some(exit) = program.tree.reap(&tools.own_children) {
            return self.end(Cause::Exited(exit), tools);
        }
        if let Err(cause) = program.drain(tools) {
            return self.end(cause, tools);
        }
        if let Some(cause) = started.lacked_own_files(None, tools) {
            return self.end(cause, tools);
        }
        let program = &mut started.program;
        if self
            .order
            .interrupt_at
            .is_some_and(|cutoff| started.monitor.charge(&program.tree) >= cutoff)
        {
            return self.end(Cause::AtCutoff, tools);
        }
        // Left until its release, it would hold its locks and clean up during the next run.
        let is_at_cap = started.monitor.charge(&program.tree) >= started.monitor.cap;
        if !self.order.can_suspend || self.order.ends_at_cap && is_at_cap {
            program.terminate(tools);
            started.is_spent = true;
        }
        program.outputs.iter().for_each(|output| output.set_in_use(false));
        started.surroundings.note_suspension();
        program.tree.set_oom_score(KILL_FIRST);
        // Counting its own large files keeps a thousand suspended solvers from filling the disk.
        let files = tools.scratch.isolated.as_ref().map_or(0, |isolated| isolated.claimed_bytes);
        let memory = program.tree.proportional_bytes() + tools.scratch.result_bytes() + files;
        self.state = State::Suspended { memory };
        self.has_news = true;
    }

    pub(super) fn resume(&mut self, cap: Cpu, tools: &mut Tools) {
        match (&self.state, &mut self.started) {
            (State::Suspended { .. }, _) if self.unchecked.is_some() => self.end_check(None, tools),
            (State::Suspended { .. }, Some(run)) if run.is_spent || run.program.tree.was_hit() => {
                self.end(Cause::Disturbed, tools);
            }
            (State::Suspended { .. }, Some(started)) if cap > started.charge() => {
                let Program { tree, outputs, .. } = &started.program;
                outputs.iter().for_each(|output| output.set_in_use(true));
                tree.set_oom_score(&tools.own_oom_score);
                tree.renice(tools.rules.nice);
                started.monitor.stopwatch.skip();
                tree.thaw();
                started.monitor.begin(cap, tree, &tools.rules);
                // The root may have ended just as it was stopped.
                self.state = State::Running { cap };
                self.tend(true, tools);
            }
            _ => self.has_news = true,
        }
    }

    /// Kills what is left of the solver, and keeps the outcome.
    pub(super) fn end(&mut self, mut cause: Cause, tools: &mut Tools) {
        let (mut excuse, mut catches_terminators) = (None, false);
        let stdin =
            self.order.launch.stdin.as_ref().map(|path| path.to_string_lossy().into_owned());
        let mut details = Details { stdin, ..Details::default() };
        if let Some(started) = &mut self.started {
            let program = &mut started.program;
            if let Cause::Exited(Exit::Code(0)) = cause {
                cause = program.left_work_behind(tools).unwrap_or(cause);
            }
            match cause {
                Cause::Limit(FailureKind::Stall, _) => program.terminate(tools),
                Cause::AtCutoff => program.interrupt(tools),
                _ => program.tree.kill(),
            };
            details.lacked_files =
                tools.scratch.isolated.as_ref().is_some_and(|it| it.is_incomplete);
            details.usage = started.monitor.usage(&program.tree);
            if let Cause::Exited(exit) = cause {
                let over_limit =
                    program.drain(tools).err().or_else(|| started.passed_memory_limit(tools));
                cause = started.lacked_own_files(Some(exit), tools).or(over_limit).unwrap_or(cause);
            }
            if started.surroundings.input_changed() {
                cause = Cause::Disturbed;
            }
            excuse = started.surroundings.excuse(&tools.scratch);
            catches_terminators =
                started.program.tree.catches_terminators || started.monitor.is_unexamined();
        }
        let words = self.order.launch.words().into_iter();
        let command =
            words.map(|word| word.replace(&tools.scratch.result_path, "result")).collect();
        let end = End { cause, command, excuse, catches_terminators };
        (self.state, self.unchecked) = (State::Ended(Box::new(end), Box::new(details)), None);
        self.has_news = true;
    }

    /// Starts the check of a solver that has ended.
    pub(super) fn check(&mut self, order: Check, tools: &mut Tools) {
        let (State::Ended(end, details), Some(started)) = (&self.state, &self.started) else {
            self.has_news = true;
            return;
        };
        self.unchecked = Some((end.clone(), details.clone()));
        self.state = State::Running { cap: started.charge() };
        match Checker::start(order, &started.program.outputs[0], tools) {
            Ok(checker) => self.checker = Some(checker),
            Err(checked) => self.end_check(Some(checked), tools),
        }
    }

    fn end_check(&mut self, checked: Option<Checked>, tools: &Tools) {
        let Some((mut end, mut details)) = self.unchecked.take() else { return };
        // The files that the checker has read may have been disturbed since the solver ended.
        end.excuse =
            self.started.as_ref().and_then(|started| started.surroundings.excuse(&tools.scratch));
        details.checked = checked;
        (self.state, self.checker, self.has_news) = (State::Ended(end, details), None, true);
    }

    /// Ends what is left of the solver. False if a process would not die.
    pub(super) fn kill(&mut self, tools: &Tools) -> bool {
        let checker_is_gone =
            self.checker.take().is_none_or(|mut checker| checker.program.tree.kill());
        checker_is_gone
            & self.started.as_mut().is_none_or(|started| started.program.terminate(tools))
    }

    pub(super) fn mark_unattended(&mut self) {
        if let Some(started) = &mut self.started {
            started.surroundings.unattended = true;
        }
    }

    pub(super) fn take_news(&mut self) -> bool {
        mem::take(&mut self.has_news)
    }

    pub(super) fn note(&self) -> CpuNote {
        let cpu = self.started.as_ref().map_or(Cpu::ZERO, Started::charge);
        CpuNote { ticket: self.order.ticket, cpu }
    }

    /// The status, and the files that go with it.
    pub(super) fn status<'a>(&'a self, tools: &'a Tools) -> (Status, Vec<BorrowedFd<'a>>) {
        let files = match (&self.state, &self.started) {
            (State::Ended(..), Some(started)) => {
                let [stdout, stderr] = &started.program.outputs;
                vec![stdout.file.as_fd(), stderr.file.as_fd(), tools.scratch.result.as_fd()]
            }
            _ => Vec::new(),
        };
        let CpuNote { ticket, cpu } = self.note();
        let (state, inputs) = (self.state.clone(), self.order.inputs.clone());
        (Status { ticket, cpu, state, inputs }, files)
    }
}
