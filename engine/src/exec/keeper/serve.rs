//! The keeper's main loop.

use super::program::Tools;
use super::protocol::{
    self, Cause, Hello, NAME_VARIABLE, PROCESS_NAME, Request, Rules, SERVE_FLAG, Start, State,
    Status, VERSION,
};
use super::scratch::{Scratch, is_deleted};
use super::solver::Solver;
use crate::exec::os::files::remove;
use crate::exec::os::process::TERMINATORS;
use crate::exec::os::socket::{Link, Listener, ready};
use crate::exec::os::{memory, scheduling, spawn};
use crate::job::Cpu;
use nix::sys::prctl;
use nix::sys::signal::{SigSet, Signal};
use nix::sys::signalfd::{SfdFlags, SignalFd};
use nix::unistd::{Pid, fchdir};
use std::fs::{self, File};
use std::io::ErrorKind::{BrokenPipe, ConnectionReset};
use std::ops::ControlFlow::{self, Break, Continue};
use std::os::fd::{AsFd, OwnedFd};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};
use std::{env, io};

/// The most CPU time of a running solver that a power cut can leave unreported, on one core.
const NOTE_STEP: Cpu = Cpu::from_nanos(100_000_000);
const FIRST_CHECK: Duration = Duration::from_secs(1);
const LAST_CHECK: Duration = Duration::from_secs(30);

static HOOK_CALLED: AtomicBool = AtomicBool::new(false);

/// Lets the engine use this program for its keepers. Call it first in `main`.
///
/// Each solver is owned by a small keeper process, which the engine makes by running this program
/// again. In such a process the call never returns; otherwise it returns at once.
///
/// ```
/// leaps_engine::serve_keeper_if_asked();
/// ```
pub fn serve_keeper_if_asked() {
    if was_asked_to_serve() {
        spawn::exit(Keeper::start().and_then(Keeper::serve).map_or(1, |()| 0));
    }
    HOOK_CALLED.store(true, Ordering::Relaxed);
}

/// Whether running this program again would give a keeper.
pub(crate) fn can_serve() -> bool {
    HOOK_CALLED.load(Ordering::Relaxed)
}

/// Whether this process was started to be a keeper.
pub(crate) fn was_asked_to_serve() -> bool {
    env::args_os().nth(1).is_some_and(|flag| flag == SERVE_FLAG)
}

/// Whether an engine is responsible for this keeper.
enum Claim {
    /// By the engine that holds the other end of this pipe, even if it is stopped.
    Held(OwnedFd),
    /// Its engine has gone. At `next_check` it asks whether there is a reason to stay.
    Lapsed { since: Instant, next_check: Instant },
}

struct Keeper {
    listener: Listener,
    /// The engine closes this while the solver is suspended, to save file descriptors.
    link: Option<Link>,
    signals: SignalFd,
    claim: Claim,
    /// Holding it keeps its inode number, which is part of the keeper's name, from being reused.
    state_folder: File,
    tools: Tools,
    solver: Option<Solver>,
    /// An order that starts when this pipe closes.
    queued: Option<(Start, OwnedFd)>,
    /// Closing this pipe starts the order that is queued behind the solver.
    follower: Option<OwnedFd>,
    /// The CPU time that the note, or a status sent to the engine, has made known.
    known_cpu: Cpu,
    session_nice: u8,
}

impl Keeper {
    fn start() -> io::Result<Keeper> {
        let name = env::var(NAME_VARIABLE).map_err(io::Error::other)?;
        let link = Link::from(spawn::detach()?);
        prctl::set_name(PROCESS_NAME)?;
        scheduling::prefer_short_slices();
        let listener = Listener::bind(&protocol::address(&name))?;
        let watched: SigSet = TERMINATORS.into_iter().chain([Signal::SIGCHLD]).collect();
        let signals =
            SignalFd::with_flags(&watched, SfdFlags::SFD_CLOEXEC | SfdFlags::SFD_NONBLOCK)?;
        let scratch = Scratch::new(&name)?;
        let result_file = scratch.result_path.clone();
        // The engine sends its claim as soon as it has started this process.
        ready([Some(link.as_fd())], None)?;
        let Some((Request::Claim(rules), files)) = link.receive()? else {
            return Err(io::ErrorKind::InvalidData.into());
        };
        let [leash, state_folder] = files.try_into().map_err(|_| io::ErrorKind::InvalidData)?;
        fchdir(&state_folder)?;
        let tools = Tools::new(rules, scratch)?;
        link.send(&Hello { version: VERSION, pid: Pid::this().as_raw(), result_file }, &[])?;
        Ok(Keeper {
            listener,
            link: Some(link),
            signals,
            claim: Claim::Held(leash),
            state_folder: state_folder.into(),
            tools,
            solver: None,
            queued: None,
            follower: None,
            known_cpu: Cpu::ZERO,
            session_nice: 0,
        })
    }

    fn serve(mut self) -> io::Result<()> {
        let mut outcome = self.step();
        while let Ok(Continue(())) = outcome {
            outcome = self.step();
        }
        if let Some(solver) = &mut self.solver {
            solver.kill(&self.tools);
            self.tools.scratch.write_note(solver.note());
        }
        remove(&self.tools.scratch.folder);
        outcome.map(drop)
    }

    /// Sleeps until there is something to do, and does it.
    fn step(&mut self) -> io::Result<ControlFlow<()>> {
        let (leash, next_check) = match &self.claim {
            Claim::Held(leash) => (Some(leash.as_fd()), None),
            Claim::Lapsed { next_check, .. } => (None, Some(*next_check)),
        };
        let due = self.solver.as_ref().and_then(Solver::deadline).into_iter().chain(next_check);
        let timeout = due.min().map(|due| due.saturating_duration_since(Instant::now()));
        let link = self.link.as_ref().map(Link::as_fd);
        let turn = self.queued.as_ref().map(|(_, pipe)| pipe.as_fd());
        let own = [Some(self.signals.as_fd()), leash, link, Some(self.listener.as_fd()), turn];
        let woken =
            ready(own.into_iter().chain(self.solver.iter().flat_map(Solver::alarms)), timeout)?;
        let [signalled, engine_gone, has_mail, has_caller, has_turn] =
            [0, 1, 2, 3, 4].map(|file| woken[file]);

        while signalled && let Some(signal) = self.signals.read_signal()? {
            if signal.ssi_signo != Signal::SIGCHLD as u32 {
                return Ok(Break(()));
            }
        }
        if let Some(solver) = &mut self.solver {
            solver.tend(signalled, &mut self.tools);
        }
        if engine_gone {
            let now = Instant::now();
            self.claim = Claim::Lapsed { since: now, next_check: now };
            self.solver.iter_mut().for_each(Solver::mark_unattended);
            self.queued = None;
        }
        if let Some((order, _)) = self.queued.take_if(|_| has_turn) {
            self.start_solver(order);
        }
        self.tell_news();
        // What a dead engine sent last is obeyed before the next engine is heard.
        if (has_mail || has_caller) && self.read_mail().is_break() {
            return Ok(Break(()));
        }
        if has_caller && let Some(link) = self.listener.accept() {
            self.link = Some(link);
        }
        self.update_note();
        Ok(if self.has_purpose() { Continue(()) } else { Break(()) })
    }

    fn read_mail(&mut self) -> ControlFlow<()> {
        while let Some(link) = &self.link {
            match link.receive() {
                Ok(Some((request, files))) => self.obey(request, files)?,
                Ok(None) => break,
                Err(_) => self.link = None,
            }
            self.tell_news();
        }
        Continue(())
    }

    fn obey(&mut self, request: Request, files: Vec<OwnedFd>) -> ControlFlow<()> {
        match (request, &mut self.solver) {
            (Request::Claim(rules), _) => self.accept_claim(rules, files),
            (Request::Describe, _) => self.send_status(),
            (Request::Start(order), None) => {
                let mut pipes = files.into_iter();
                self.follower = pipes.next();
                match (pipes.next(), &self.claim) {
                    (None, _) => self.start_solver(order),
                    (Some(turn), Claim::Held(_)) => self.queued = Some((order, turn)),
                    (Some(_), Claim::Lapsed { .. }) => {}
                }
            }
            (Request::StartNow { core }, _) => {
                if let Some((order, _)) = self.queued.take() {
                    self.start_solver(Start { core, ..order });
                }
            }
            (Request::Pause, None) => {
                let order = self.queued.take().map(|(order, _)| order);
                self.solver = order.map(|order| Solver::given_up(order, &mut self.tools));
            }
            (Request::Resume { cap }, Some(solver)) => solver.resume(cap, &mut self.tools),
            (Request::Check(order), Some(solver)) => solver.check(order, &mut self.tools),
            (Request::Pause, Some(solver)) => solver.pause(&mut self.tools),
            (Request::Release, Some(solver)) => {
                let is_clean = solver.kill(&self.tools) & self.tools.scratch.clear().is_ok();
                (self.solver, self.follower) = (None, None);
                // Nothing of this solver may be taken for the next one's.
                if !is_clean {
                    return Break(());
                }
            }
            (Request::Release, None) => (self.queued, self.follower) = (None, None),
            (Request::Start(_), Some(_)) => return Break(()),
            (Request::Resume { .. } | Request::Check(_), None) => return Break(()),
        }
        Continue(())
    }

    fn start_solver(&mut self, order: Start) {
        self.renice_session();
        self.known_cpu = Cpu::ZERO;
        let solver = self.solver.insert(Solver::start(order, &mut self.tools));
        if let Claim::Lapsed { .. } = self.claim {
            solver.mark_unattended();
        }
    }

    fn accept_claim(&mut self, rules: Rules, files: Vec<OwnedFd>) {
        self.queued = None;
        self.tools.rules = rules;
        if let Some(leash) = files.into_iter().next() {
            self.claim = Claim::Held(leash);
        }
        self.renice_session();
    }

    /// Most desktops share the CPU between sessions first, whatever their processes' niceness.
    /// The kernel allows ten such changes a second, so a refused one is tried again later.
    fn renice_session(&mut self) {
        let nice = self.tools.rules.nice;
        if nice != self.session_nice && fs::write("/proc/self/autogroup", nice.to_string()).is_ok()
        {
            self.session_nice = nice;
        }
    }

    fn tell_news(&mut self) {
        if self.solver.as_mut().is_some_and(Solver::take_news) {
            self.follower = None;
            self.send_status();
        }
    }

    fn send_status(&mut self) {
        let Some(link) = &self.link else { return };
        let (status, files): (Option<Status>, _) =
            self.solver.as_ref().map(|solver| solver.status(&self.tools)).unzip();
        match link.send(&status, &files.unwrap_or_default()) {
            // The engine is gone, but what it sent must still be read.
            Err(error) if matches!(error.kind(), BrokenPipe | ConnectionReset) => {}
            // The engine must not wait for a status that will never come.
            Err(_) => self.link = None,
            Ok(()) => {
                let stopped =
                    status.filter(|status| !matches!(status.state, State::Running { .. }));
                self.known_cpu = stopped.map_or(self.known_cpu, |status| status.cpu);
            }
        }
    }

    /// Short runs under a live engine write nothing.
    fn update_note(&mut self) {
        let Some(solver) = &self.solver else { return };
        let note = solver.note();
        let is_unheard = matches!(self.claim, Claim::Lapsed { .. }) && !solver.is_running();
        if note.cpu >= self.known_cpu + NOTE_STEP || (is_unheard && note.cpu > self.known_cpu) {
            self.tools.scratch.write_note(note);
            self.known_cpu = note.cpu;
        }
    }

    /// Whether there is a reason to stay. An unclaimed keeper checks ever more rarely.
    fn has_purpose(&mut self) -> bool {
        let Some(solver) = &mut self.solver else { return self.link.is_some() };
        let Claim::Lapsed { since, next_check } = &mut self.claim else {
            // Without a link, exiting is how the engine learns that a suspended solver is gone.
            return !solver.is_disturbed() || self.link.is_some();
        };
        if Instant::now() < *next_check {
            return true;
        }
        let unclaimed = since.elapsed();
        let left = self.tools.rules.expiry.saturating_sub(unclaimed);
        *next_check = Instant::now() + (unclaimed / 4).clamp(FIRST_CHECK, LAST_CHECK).min(left);
        if solver.is_suspended() && unclaimed >= FIRST_CHECK && memory::shortfall() > 0 {
            solver.end(Cause::Evicted, &mut self.tools);
            solver.take_news();
        }
        !left.is_zero() && !is_deleted(&self.state_folder)
    }
}
