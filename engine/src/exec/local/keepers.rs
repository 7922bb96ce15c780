//! The supply of keepers: starting them, reusing idle ones, and seeing them out.

use super::handle::{Handle, check_on};
use super::process_scan::Folder;
use crate::exec::error::{ExecError, Result};
use crate::exec::keeper::protocol::{
    Hello, NAME_VARIABLE, PROCESS_NAME, RUN_FOLDER, Request, Rules, SERVE_FLAG, VERSION,
};
use crate::exec::keeper::{self, cpu_note};
use crate::exec::os::files::remove;
use crate::exec::os::process::{Process, Stat};
use crate::exec::os::socket::Link;
use crate::job::Job;
use nix::unistd::Pid;
use rustc_hash::FxHashSet;
use std::ffi::OsString;
use std::hash::{BuildHasher, RandomState};
use std::io::{self, PipeReader, PipeWriter};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use std::{fs, mem, thread};

/// How long a keeper may take to answer on a very busy machine.
pub(super) const ANSWER_PATIENCE: Duration = Duration::from_secs(20);
/// Long enough for a solver to clean up.
const EXIT_PATIENCE: Duration = Duration::from_secs(5);
/// A signal meant for the host can hit a keeper before it has left the host's process group.
const START_ATTEMPTS: usize = 3;
/// This names the running program even after its file has been replaced or deleted.
const OWN_PROGRAM: &str = "/proc/self/exe";

/// A name that no one can guess, and so no other user can take first.
pub(super) fn random_name() -> String {
    format!("{:016x}", RandomState::new().hash_one(Instant::now()))
}

/// A keeper that has not greeted yet.
struct Starting {
    name: String,
    /// It forks the keeper and exits at once, so that the host is left with no child.
    launcher: Child,
    link: Link,
}

pub(super) struct Keepers {
    pub folder: Folder,
    pub run_folder: PathBuf,
    program: PathBuf,
    rules: Rules,
    /// Keepers pass their environment on to their solvers.
    variables: Vec<(String, OsString)>,
    /// Keepers watch the reading end, which tells them when this engine is gone.
    leash: (PipeReader, PipeWriter),
    idle: Vec<Handle>,
    /// Started ahead of need, so that an order seldom waits for a keeper.
    spare: Option<Starting>,
    leaving: Vec<Process>,
    /// Dead keepers whose solvers may not be.
    unswept: FxHashSet<String>,
}

impl Keepers {
    pub(super) fn new(state_dir: &Path, job: &Job, program: Option<PathBuf>) -> Result<Keepers> {
        let Job { limits, environment, .. } = job;
        // A would-be keeper that gets this far would start more of its kind without end.
        if keeper::was_asked_to_serve() || (program.is_none() && !keeper::can_serve()) {
            return Err(ExecError::KeeperHookMissing);
        }
        fs::metadata("/proc/thread-self/children").map_err(|error| {
            ExecError::io("follow child processes (Linux needs CONFIG_PROC_CHILDREN)", error)
        })?;
        Ok(Keepers {
            folder: Folder::open(state_dir)?,
            run_folder: state_dir.join(RUN_FOLDER),
            program: program.unwrap_or_else(|| OWN_PROGRAM.into()),
            rules: Rules {
                memory: limits.memory,
                max_output: limits.max_output,
                stall: limits.stall,
                nice: limits.nice,
                expiry: limits.keeper_expiry,
                cores: num_cpus::get() as u32,
            },
            variables: environment.for_solvers(),
            leash: io::pipe().map_err(|error| ExecError::io("make a pipe", error))?,
            idle: Vec::new(),
            spare: None,
            leaving: Vec::new(),
            unswept: FxHashSet::default(),
        })
    }

    /// The request that makes a keeper this engine's, and its files.
    pub(super) fn claim(&self) -> (Request, [BorrowedFd<'_>; 2]) {
        (Request::Claim(self.rules), [self.leash.0.as_fd(), self.folder.file.as_fd()])
    }

    pub(super) fn has_idle(&self) -> bool {
        !self.idle.is_empty()
    }

    /// How many have been told to go, and are still there.
    pub(super) fn leaving(&mut self) -> usize {
        self.tidy();
        self.leaving.len()
    }

    /// A keeper with no solver.
    pub(super) fn take(&mut self) -> Result<Handle> {
        if let Some(keeper) = self.idle.pop() {
            return Ok(keeper);
        }
        let mut attempts = 0;
        let error = loop {
            attempts += 1;
            let starting = self.spare.take().map_or_else(|| self.launch(), Ok);
            match starting.and_then(Starting::greet) {
                Ok(keeper) => {
                    self.spare = self.launch().ok();
                    return Ok(keeper);
                }
                Err(error) if error.kind() == io::ErrorKind::TimedOut => break error,
                Err(error) if attempts == START_ATTEMPTS => break error,
                Err(_) => {}
            }
        };
        let reason = match error.kind() {
            io::ErrorKind::UnexpectedEof | io::ErrorKind::TimedOut => {
                "it did not answer; either the system allows no more processes, or the first line \
                 of its `main` is not `leaps_engine::serve_keeper_if_asked();`"
                    .to_owned()
            }
            _ => error.to_string(),
        };
        let program = fs::read_link(&self.program).unwrap_or_else(|_| self.program.clone());
        Err(ExecError::Keeper { program, reason })
    }

    fn launch(&self) -> io::Result<Starting> {
        let name = format!("{}{}", self.folder.prefix, random_name());
        let (link, theirs) = Link::pair()?;
        let (claim, files) = self.claim();
        link.send(&claim, &files)?;
        let launcher = Command::new(&self.program)
            .arg0(&*PROCESS_NAME.to_string_lossy())
            .arg(SERVE_FLAG)
            .envs(self.variables.iter().cloned())
            .env(NAME_VARIABLE, &name)
            .process_group(0)
            .stdin(theirs)
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()?;
        Ok(Starting { name, launcher, link })
    }

    /// Takes back a keeper that has no solver, and keeps it if fewer than `most` are idle.
    pub(super) fn put_back(&mut self, keeper: Handle, most: usize) {
        if keeper.result_file.is_some() && self.idle.len() < most {
            self.idle.push(keeper);
        } else {
            self.leaving.push(keeper.process);
        }
    }

    /// Gives up a keeper that is dead or deaf. The next sweep kills whatever is left of it.
    pub(super) fn abandon(&mut self, keeper: Handle) {
        self.leaving.push(keeper.process);
        self.unswept.insert(keeper.name);
    }

    pub(super) fn sweep(&mut self) {
        let names = mem::take(&mut self.unswept);
        if !names.is_empty() {
            self.folder.sweep(|name| names.contains(name));
            names.iter().for_each(|name| remove(&self.run_folder.join(name)));
        }
    }

    pub(super) fn note_path(&self, name: &str) -> PathBuf {
        cpu_note::path(&self.run_folder, name)
    }

    /// Collects the processes that have ended.
    pub(super) fn tidy(&mut self) {
        self.leaving.retain(|&keeper| check_on(keeper));
        if let Some(spare) = &mut self.spare {
            let _ = spare.launcher.try_wait();
        }
    }
}

impl Starting {
    fn greet(mut self) -> io::Result<Handle> {
        let greeting = self.link.receive_by::<Hello>(Instant::now() + ANSWER_PATIENCE);
        // With SIGCHLD ignored the launcher is gone by itself, and these calls fail harmlessly.
        if let Ok(None) = self.launcher.try_wait() {
            let _ = self.launcher.kill();
            let _ = self.launcher.wait();
        }
        let (hello, _) = greeting?;
        if hello.version != VERSION {
            return Err(io::Error::other("it was built with another version of the engine"));
        }
        let stat = Stat::of(Pid::from_raw(hello.pid)).ok_or(io::ErrorKind::UnexpectedEof)?;
        let result_file = Some(hello.result_file.into());
        Ok(Handle { name: self.name, process: stat.process, link: Some(self.link), result_file })
    }
}

impl Drop for Keepers {
    /// Waits for the idle keepers, which exit when their links close.
    fn drop(&mut self) {
        self.sweep();
        let spare = self.spare.take().and_then(|spare| spare.greet().ok());
        self.leaving.extend(self.idle.drain(..).chain(spare).map(|keeper| keeper.process));
        let deadline = Instant::now() + EXIT_PATIENCE;
        while !self.leaving.is_empty() && Instant::now() < deadline {
            thread::sleep(Duration::from_micros(500));
            self.tidy();
        }
    }
}
