//! The seam for a solver: how to start it, and what its output means.

use crate::job::{Config, Cpu, Pair};
use crate::log::{Answer, FailureKind};
use std::ffi::OsString;
use std::path::{Path, PathBuf};

/// A fault of the adapter or the machine, not of a configuration. It stops the job, resumably.
pub type AdapterError = Box<dyn std::error::Error + Send + Sync>;

/// Teaches the engine one solver. The engine starts, caps, suspends and times the process.
pub trait Adapter: Send {
    /// The process to start for `run`.
    fn command(&mut self, run: &Run<'_>) -> Result<Invocation, AdapterError>;

    /// What the ended process achieved. An earlier engine may have started it.
    ///
    /// By default, exit code 0 is a success and anything else is a crash.
    fn judge(&mut self, _run: &Run<'_>, ended: &Ended<'_>) -> Result<Verdict, AdapterError> {
        Ok(match ended.exit {
            Exit::Code(0) => Verdict::SOLVED,
            exit => Verdict::crash(exit.to_string()),
        })
    }

    /// Whether a stopped solver can go on later. One with a wall-clock limit of its own cannot.
    fn can_suspend(&self) -> bool {
        true
    }
}

impl<A: Adapter + ?Sized> Adapter for Box<A> {
    fn command(&mut self, run: &Run<'_>) -> Result<Invocation, AdapterError> {
        (**self).command(run)
    }

    fn judge(&mut self, run: &Run<'_>, ended: &Ended<'_>) -> Result<Verdict, AdapterError> {
        (**self).judge(run, ended)
    }

    fn can_suspend(&self) -> bool {
        (**self).can_suspend()
    }
}

/// One configuration on one instance, as an adapter sees it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Run<'a> {
    /// The indices.
    pub pair: Pair,
    /// The configuration.
    pub config: &'a Config,
    /// The instance's file or name.
    pub instance: &'a Path,
    /// The instance's further words.
    pub extra: &'a [String],
    /// The seed, if the job has seeds.
    pub seed: Option<u32>,
    /// The job's cutoff. The engine enforces this and every lower cap itself.
    pub cutoff: Option<Cpu>,
    /// A file that the solver may write its result to. It is absent or empty at the start.
    pub result_file: &'a Path,
    /// A folder for files that the adapter derives. It may be emptied whenever the job is opened.
    pub cache_dir: &'a Path,
}

impl<'a> Run<'a> {
    /// A run with no seed, cutoff or further words, for testing an adapter.
    pub fn new(
        pair: Pair,
        config: &'a Config,
        instance: &'a Path,
        result_file: &'a Path,
        cache_dir: &'a Path,
    ) -> Run<'a> {
        Run { pair, config, instance, extra: &[], seed: None, cutoff: None, result_file, cache_dir }
    }
}

/// A process to start. No shell is involved.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Invocation {
    /// The program: a path, or a name to look up on `PATH`.
    pub program: PathBuf,
    /// Its arguments.
    pub args: Vec<OsString>,
    /// Its working folder. `None` is a scratch folder.
    pub cwd: Option<PathBuf>,
}

impl Invocation {
    /// `program` with `args`, in a scratch folder.
    pub fn new(
        program: impl Into<PathBuf>,
        args: impl IntoIterator<Item = impl Into<OsString>>,
    ) -> Invocation {
        let args = args.into_iter().map(Into::into).collect();
        Invocation { program: program.into(), args, cwd: None }
    }
}

/// How a process ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Exit {
    /// With this exit code.
    Code(i32),
    /// Of this signal.
    Signal(i32),
}

impl std::fmt::Display for Exit {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match *self {
            Exit::Code(code) => write!(f, "exit code {code}"),
            Exit::Signal(number) => match nix::sys::signal::Signal::try_from(number) {
                Ok(signal) => write!(f, "signal {signal}"),
                Err(_) => write!(f, "signal {number}"),
            },
        }
    }
}

/// A solver process that ended by itself.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Ended<'a> {
    /// How it ended.
    pub exit: Exit,
    /// The user and system time of its whole process tree: the amount that is charged.
    pub cpu: Cpu,
    /// The file that holds its standard output.
    pub stdout: &'a Path,
    /// The file that holds its standard error.
    pub stderr: &'a Path,
}

impl<'a> Ended<'a> {
    /// An ended process, for testing an adapter.
    pub fn new(exit: Exit, cpu: Cpu, stdout: &'a Path, stderr: &'a Path) -> Ended<'a> {
        Ended { exit, cpu, stdout, stderr }
    }
}

/// What a run achieved.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// It solved the instance.
    Solved {
        /// What it said, to compare with other configurations.
        answer: Option<Answer>,
        /// Its own figure for its CPU time, kept as a cross-check.
        own_cpu: Option<Cpu>,
    },
    /// It counts as a run that never ends.
    Failed {
        /// The class of failure.
        kind: FailureKind,
        /// One line for a person.
        reason: String,
    },
}

impl Verdict {
    /// Solved, with nothing to compare or cross-check.
    pub const SOLVED: Verdict = Verdict::Solved { answer: None, own_cpu: None };

    /// A crash.
    pub fn crash(reason: impl Into<String>) -> Verdict {
        Verdict::Failed { kind: FailureKind::Crash, reason: reason.into() }
    }
}
