//! A program that a keeper has started, solver or checker: its processes, output and files.

use super::limit_monitor::too_much_output;
use super::output::Output;
use super::process_tree::Tree;
use super::protocol::{Cause, Launch, Rules};
use super::scratch::Scratch;
use crate::exec::os::kill_switch::KillSwitch;
use crate::exec::os::process::read;
use crate::exec::os::socket::ready;
use crate::exec::os::spawn::{Environment, Spawn};
use crate::job::{Cpu, Limits};
use crate::runs::log::FailureKind;
use nix::sys::signal::Signal;
use std::ffi::OsString;
use std::fs::File;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::path::{self, Component, Path, PathBuf};
use std::time::{Duration, Instant};

/// A solver that prints line by line must not wake its keeper for each line.
const OUTPUT_PAUSE: Duration = Duration::from_millis(1);
const OUTPUT_WORTH_A_WAKE: u64 = 16 << 10;
/// AClib's wrappers sleep for two seconds before they remove their files.
const CLEANUP_TIME: Duration = Duration::from_secs(3);
/// A program that uses more than this after TERM is working on, not cleaning up.
const CLEANUP_CPU: Cpu = Cpu::from_nanos(300_000_000);

/// Processes that have used more than this when their program ends are losers of a race among its
/// solvers, and not what it was to wait for.
const JUST_STARTED: Cpu = Cpu::from_nanos(20_000_000);
/// What is left behind and uses less than this is charged and let pass, as a logger's last words are.
const REAL_WORK: Cpu = Cpu::from_nanos(50_000_000);
const LONGEST_WATCH: Duration = Duration::from_secs(2);

/// What a keeper uses for one solver after another.
pub(super) struct Tools {
    pub rules: Rules,
    pub scratch: Scratch,
    pub own_children: File,
    pub own_oom_score: String,
    switch: KillSwitch,
    environment: Environment,
}

impl Tools {
    pub(super) fn new(rules: Rules, scratch: Scratch) -> io::Result<Tools> {
        Ok(Tools {
            rules,
            scratch,
            own_children: File::open("/proc/thread-self/children")?,
            own_oom_score: read("/proc/self/oom_score_adj").unwrap_or_default(),
            switch: KillSwitch::new()?,
            environment: Environment::of_this_process(),
        })
    }
}

pub(super) struct Program {
    pub tree: Tree,
    pub outputs: [Output; 2],
    pub began: Instant,
    pub outputs_paused_until: Option<Instant>,
    is_output_read: bool,
}

impl Program {
    /// Starts `launch`, in the isolated folder of its working folder if the run has one.
    pub(super) fn start(
        launch: &Launch,
        core: Option<usize>,
        is_output_read: bool,
        tools: &Tools,
    ) -> Result<Program, Cause> {
        let isolated = tools.scratch.isolated.as_ref();
        let folder = isolated.map(|isolated| &*isolated.folder);
        let folder = folder.or(launch.cwd.as_ref().map(Path::new)).unwrap_or(tools.scratch.tmp());
        let moved = isolated.map(|_| moved_to(launch, folder)).transpose();
        let moved = moved.map_err(|error| Cause::fault("find the state folder", &error))?;
        let launch = moved.as_ref().unwrap_or(launch);
        let open = |path| {
            let action = || format!("read {} for `stdin`", Path::new(path).display());
            File::open(folder.join(path)).map_err(|error| Cause::fault(action(), &error))
        };
        let stdin = launch.stdin.as_ref().map(open).transpose()?;
        let output =
            || Output::new(is_output_read).map_err(|error| Cause::fault("make a pipe", &error));
        let (stdout, stderr) = (output()?, output()?);
        let began = Instant::now();
        let tree = Tree::start(&Spawn {
            command: &launch.command,
            folder,
            environment: &tools.environment,
            variables: &launch.env,
            stdin: stdin.as_ref().map(File::as_fd),
            stdout: stdout.inlet.as_fd(),
            stderr: stderr.inlet.as_fd(),
            core,
            nice: tools.rules.nice,
            switch: &tools.switch,
        });
        let tree =
            tree.map_err(|error| Cause::NotStarted(error.raw_os_error().unwrap_or(libc::EINVAL)))?;
        Ok(Program {
            tree,
            outputs: [stdout, stderr],
            began,
            outputs_paused_until: None,
            is_output_read,
        })
    }

    /// The files that should wake the keeper while this runs.
    pub(super) fn alarms(&self) -> [Option<BorrowedFd<'_>>; 2] {
        let is_listening = self.outputs_paused_until.is_none();
        let pipe = |stream: usize| is_listening.then(|| self.outputs[stream].pipe.as_fd());
        [pipe(0), pipe(1)]
    }

    pub(super) fn drain(&mut self, tools: &Tools) -> Result<(), Cause> {
        let fault = |error| Cause::fault("save a solver's output in the state folder", &error);
        let saved = self.outputs.iter_mut().map(Output::drain).sum::<io::Result<u64>>();
        let is_trickle = (1..OUTPUT_WORTH_A_WAKE).contains(&saved.map_err(fault)?);
        self.outputs_paused_until = is_trickle.then(|| Instant::now() + OUTPUT_PAUSE);
        let printed: u64 = self.outputs.iter().map(|output| output.bytes).sum();
        match tools.rules.max_output {
            // Output that is thrown away fills nothing, so only a limit that the user has set holds.
            limit if !self.is_output_read && limit == Limits::default().max_output => Ok(()),
            limit if printed + tools.scratch.result_bytes() > limit => Err(too_much_output(limit)),
            _ => Ok(()),
        }
    }

    /// A failure if it has ended just after starting a process that works on, as a launcher with `&`
    /// does. Its time would be that of the launcher alone.
    pub(super) fn left_work_behind(&mut self, tools: &Tools) -> Option<Cause> {
        if !self.tree.has_children() {
            return None;
        }
        self.tree.scan();
        if self.tree.cpu_of_living() > JUST_STARTED {
            return None;
        }
        let (at_exit, deadline) = (self.tree.cpu, Instant::now() + LONGEST_WATCH);
        while let Some(name) = self.tree.working_program().filter(|_| Instant::now() < deadline) {
            if self.tree.cpu > at_exit + REAL_WORK {
                let reason = format!(
                    "it ended while `{name}` was still working in the background: a script must \
                     `wait` for what it starts, and in sh `&>` means `& >`"
                );
                return Some(Cause::Limit(FailureKind::Crash, reason));
            }
            std::thread::sleep(OUTPUT_PAUSE);
            let _ = (self.drain(tools), self.tree.reap(&tools.own_children));
            self.tree.scan();
        }
        None
    }

    /// Ends it, after TERM and a moment to clean up if it has a handler for that. False if a process
    /// would not die.
    pub(super) fn terminate(&mut self, tools: &Tools) -> bool {
        if self.tree.catches_term() {
            return self.end_with(Signal::SIGTERM, tools);
        }
        let charged = self.tree.cpu;
        let is_gone = self.tree.kill();
        self.tree.cpu = charged;
        is_gone
    }

    /// Ends it as Ctrl-C would, which many solvers answer with a last report.
    pub(super) fn interrupt(&mut self, tools: &Tools) -> bool {
        self.end_with(Signal::SIGINT, tools)
    }

    /// The moment that it gets after `signal` is not charged.
    fn end_with(&mut self, signal: Signal, tools: &Tools) -> bool {
        let charged = self.tree.cpu;
        self.outputs.iter().for_each(|output| output.set_in_use(true));
        self.tree.signal_all(signal);
        self.tree.thaw();
        let (deadline, mut pause) = (Instant::now() + CLEANUP_TIME, OUTPUT_PAUSE / 4);
        while (self.tree.reap(&tools.own_children).is_none() || self.tree.catches_term())
            && Instant::now() < deadline
            && self.tree.cpu < charged + CLEANUP_CPU
        {
            let _ = ready(self.alarms(), Some(pause));
            let _ = self.drain(tools);
            self.tree.scan();
            pause = (pause * 2).min(OUTPUT_PAUSE * 10);
        }
        let is_gone = self.tree.kill();
        let _ = self.drain(tools);
        self.tree.cpu = charged;
        is_gone
    }
}

/// `launch` for the isolated folder at `folder`. A program from the working folder is started from the
/// isolated folder, since scripts often write beside themselves.
fn moved_to(launch: &Launch, folder: &Path) -> io::Result<Launch> {
    let (mut moved, folder) = (launch.clone(), path::absolute(folder)?);
    let inside = |program: &OsString| -> Option<PathBuf> {
        let inside = Path::new(program).strip_prefix(launch.cwd.as_ref()?).ok()?;
        let stays_inside = inside.components().all(|part| part != Component::ParentDir);
        // A built program lies in the state folder, of which the isolated folder has no version.
        stays_inside.then(|| folder.join(inside)).filter(|moved| moved.exists())
    };
    if let Some(program) = launch.command.first().and_then(inside) {
        moved.command[0] = program.into();
    }
    moved.env.push(("PWD".into(), folder.into()));
    Ok(moved)
}
