//! The seam for a solver: how to start it, and what its output means.

use crate::job::{Config, Cpu, Pair};
use crate::runs::log::{Answer, FailureKind};
use crate::runs::self_report::Claims;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

/// A fault of the adapter or the machine, not of a configuration. It stops the job, resumably.
pub type AdapterError = Box<dyn std::error::Error + Send + Sync>;

/// Teaches the engine one solver. The engine starts, caps, suspends and times the process.
pub trait Adapter: Send {
    /// The process to start for `run`.
    fn command(&mut self, run: &Run<'_>) -> Result<Invocation, AdapterError>;

    /// The process that must have built the configuration of `run` into [`Run::build_dir`], if any.
    ///
    /// It runs before the configuration's first run, and again only if that folder has been given
    /// up for [room](crate::Limits::build_space). Its time counts towards the budget and no score.
    /// An exit code other than 0 fails every run of the configuration.
    fn build(&mut self, _run: &Run<'_>) -> Result<Option<Invocation>, AdapterError> {
        Ok(None)
    }

    /// What the ended process achieved. An earlier engine may have started it.
    ///
    /// By default, exit code 0 is a success and anything else is a crash.
    fn judge(&mut self, _run: &Run<'_>, ended: &Ended<'_>) -> Result<Verdict, AdapterError> {
        Ok(match ended.exit {
            Exit::Code(0) => Verdict::SOLVED,
            exit => Verdict::crash(exit.to_string()),
        })
    }

    /// What a run that [`Adapter::judge`] has found solved says of itself, for the engine to
    /// compare with other runs.
    fn claims(&mut self, _run: &Run<'_>, _ended: &Ended<'_>) -> Result<Claims, AdapterError> {
        Ok(Claims::default())
    }

    /// The last gap in per cent of an unsolved run, in a job that [ranks by it](crate::Job::ranks_by_gap).
    ///
    /// A solver that reaches the cutoff gets SIGINT and a moment to print it. One that exits and is
    /// judged a crash has only given up if it has a gap above zero.
    fn gap(&mut self, _run: &Run<'_>, _ended: &Ended<'_>) -> Result<Option<f64>, AdapterError> {
        Ok(None)
    }

    /// A process that checks a solved run, whose standard output it finds in the file `stdout`.
    ///
    /// It runs where the solver ran, and is not charged. Exit code 0 accepts the answer, and 1
    /// disqualifies the configuration if a second check agrees. Anything else, or passing
    /// [`check_timeout`](crate::Limits::check_timeout), stops the job, resumably.
    fn checker(
        &mut self,
        _run: &Run<'_>,
        _stdout: &Path,
    ) -> Result<Option<Invocation>, AdapterError> {
        Ok(None)
    }

    /// Whether a stopped solver can go on later. One with a wall-clock limit of its own cannot.
    fn can_suspend(&self) -> bool {
        true
    }

    /// Whether the adapter or its checker reads what the solver prints. If not, only the end is kept,
    /// and the default [`max_output`](crate::Limits::max_output) does not apply.
    fn reads_output(&self) -> bool {
        true
    }
}

impl<A: Adapter + ?Sized> Adapter for Box<A> {
    fn command(&mut self, run: &Run<'_>) -> Result<Invocation, AdapterError> {
        (**self).command(run)
    }

    fn build(&mut self, run: &Run<'_>) -> Result<Option<Invocation>, AdapterError> {
        (**self).build(run)
    }

    fn gap(&mut self, run: &Run<'_>, ended: &Ended<'_>) -> Result<Option<f64>, AdapterError> {
        (**self).gap(run, ended)
    }

    fn judge(&mut self, run: &Run<'_>, ended: &Ended<'_>) -> Result<Verdict, AdapterError> {
        (**self).judge(run, ended)
    }

    fn claims(&mut self, run: &Run<'_>, ended: &Ended<'_>) -> Result<Claims, AdapterError> {
        (**self).claims(run, ended)
    }

    fn checker(
        &mut self,
        run: &Run<'_>,
        stdout: &Path,
    ) -> Result<Option<Invocation>, AdapterError> {
        (**self).checker(run, stdout)
    }

    fn can_suspend(&self) -> bool {
        (**self).can_suspend()
    }

    fn reads_output(&self) -> bool {
        (**self).reads_output()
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
    /// The run's private folder, which is its `TMPDIR` and is removed afterwards. An adapter that
    /// writes there before the run starts must create it.
    pub tmp_dir: &'a Path,
    /// The configuration's own folder, which exists if it has a [build](Adapter::build).
    pub build_dir: &'a Path,
}

impl<'a> Run<'a> {
    /// A run with no seed, cutoff or further words, for testing an adapter. Its private folder
    /// and that of its build are `cache_dir`.
    pub fn new(
        pair: Pair,
        config: &'a Config,
        instance: &'a Path,
        result_file: &'a Path,
        cache_dir: &'a Path,
    ) -> Run<'a> {
        Run {
            pair,
            config,
            instance,
            extra: &[],
            seed: None,
            cutoff: None,
            result_file,
            cache_dir,
            tmp_dir: cache_dir,
            build_dir: cache_dir,
        }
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
    /// Its working folder. `None` is the run's private folder.
    pub cwd: Option<PathBuf>,
    /// Whether it works in a mirror of `cwd`, so that what it writes there stays its own.
    pub isolate: bool,
    /// A file for its standard input. A relative path starts at its working folder.
    pub stdin: Option<PathBuf>,
    /// Environment variables, besides those of the host.
    pub env: Vec<(OsString, OsString)>,
}

impl Invocation {
    /// `program` with `args`, in the run's private folder.
    pub fn new(
        program: impl Into<PathBuf>,
        args: impl IntoIterator<Item = impl Into<OsString>>,
    ) -> Invocation {
        let (program, args) = (program.into(), args.into_iter().map(Into::into).collect());
        Invocation { program, args, cwd: None, isolate: false, stdin: None, env: Vec::new() }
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
    /// The amount that is charged: its whole process tree's time, by the job's [`Measure`](crate::Measure).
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
