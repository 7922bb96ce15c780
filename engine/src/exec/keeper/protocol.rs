//! What an engine and a keeper say to each other.

use crate::exec::adapter::Exit;
use crate::job::{Clock, Cpu, Pair};
use crate::runs::log::{FailureKind, ProcessId};
use crate::runs::self_report::Usage;
use serde::{Deserialize, Serialize};
use std::ffi::OsString;
use std::time::Duration;

/// Raise this when a message changes. An engine starts solvers only under keepers of its version.
pub(crate) const VERSION: u32 = 4;
/// Raise this too if an earlier keeper could no longer be claimed, asked, paused, resumed, heard
/// and released. Such a keeper is never spoken to; it is ended, and its solver is reported as lost.
const ADDRESS_VERSION: u32 = 1;
/// The first argument of a process that is to be a keeper.
pub(crate) const SERVE_FLAG: &str = "--serve-as-leaps-keeper";
/// The variable that holds a keeper's name, in its own environment and its solver's.
pub(crate) const NAME_VARIABLE: &str = "LEAPS_KEEPER";
/// What `ps` calls a keeper.
pub(crate) const PROCESS_NAME: &std::ffi::CStr = c"leaps-keeper";
/// The part of the state folder where keepers write.
pub(crate) const RUN_FOLDER: &str = "run";
/// The file in a keeper's folder where a checker finds the solver's standard output.
pub(crate) const STDOUT_FILE: &str = "stdout";

/// Where the keeper called `name` listens.
pub(crate) fn address(name: &str) -> String {
    format!("leaps-keeper-{ADDRESS_VERSION}-{name}")
}

/// The private folder of `process`, in its keeper's folder.
pub(crate) fn tmp_name(process: ProcessId) -> String {
    format!("{}-{}", process.leg, process.serial)
}

/// A new keeper's first message.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Hello {
    pub version: u32,
    pub pid: i32,
    /// The file that each of its solvers may write a result to.
    pub result_file: String,
}

/// Says whose process a keeper holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Ticket {
    /// A digest of the job, since a folder can be emptied and used for another.
    pub job: [u8; 16],
    pub process: ProcessId,
    pub pair: Pair,
}

/// The limits that a keeper enforces.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Rules {
    pub memory: Option<u64>,
    pub max_output: u64,
    pub stall: Duration,
    pub nice: u8,
    pub expiry: Duration,
    pub cores: u32,
}

/// From the engine. `Start`, `Resume`, `Check` and `Describe` are each answered by one [`Status`].
#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Request {
    /// Comes with two files: a pipe that closes when the engine goes, and the state folder.
    Claim(Rules),
    /// A solver that is still running is answered for again when it stops.
    Describe,
    /// May come with two pipes: one to close when the first slice ends, and one that must close
    /// before it begins.
    Start(Start),
    /// Let the suspended solver go on until it has used `cap` in all.
    Resume { cap: Cpu },
    /// Suspend the solver now, if it is running. One that has yet to start is given up.
    Pause,
    /// End the solver and forget it. An idle keeper exits when its link closes.
    Release,
    /// Check the answer of the solver that has ended. It counts as running meanwhile.
    Check(Check),
    /// Wait no longer for the second pipe of `Start`.
    StartNow { core: Option<usize> },
}

/// A process to start.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Launch {
    /// The program and its arguments.
    pub command: Vec<OsString>,
    pub cwd: Option<OsString>,
    pub stdin: Option<OsString>,
    /// `TMPDIR`, and the adapter's variables.
    pub env: Vec<(OsString, OsString)>,
}

impl Launch {
    /// As a person could run it.
    pub(crate) fn words(&self) -> Vec<String> {
        let own = self.env.iter().filter(|(name, _)| name != "TMPDIR");
        let variables = own.map(|(name, value)| format!("{}={}", name.display(), value.display()));
        let mut variables = variables.peekable();
        let env = variables.peek().is_some().then(|| "env".to_owned());
        let command = self.command.iter().map(|word| word.to_string_lossy().into_owned());
        env.into_iter().chain(variables).chain(command).collect()
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Check {
    pub launch: Launch,
    pub limit: Duration,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Start {
    pub ticket: Ticket,
    pub cap: Cpu,
    pub launch: Launch,
    pub clock: Clock,
    pub isolation: Option<Isolation>,
    pub can_suspend: bool,
    /// The job has no room for it once it has reached its cap, though it may be paused before.
    pub ends_at_cap: bool,
    /// If not, only the end of its output is kept.
    pub is_output_read: bool,
    /// The time from which on a solver that is stopped gets SIGINT, and ends with [`Cause::AtCutoff`].
    pub interrupt_at: Option<Cpu>,
    /// A core that has no solver, where this one should begin.
    pub core: Option<usize>,
    /// The files in the state folder that the solver reads.
    pub inputs: Vec<OsString>,
}

/// How a solver gets its own version of its working folder.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Isolation {
    /// The folder for the copies that all runs share.
    pub snapshot: OsString,
    pub instance: OsString,
    /// The folders that hold the job's instances, each with their files' ending.
    pub instance_places: Vec<(OsString, OsString)>,
}

/// From a keeper that has a solver; one without sends `None`. For a solver that ran and has ended
/// it comes with three files: the standard output, the standard error and the result file.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Status {
    pub ticket: Ticket,
    pub cpu: Cpu,
    pub state: State,
    pub inputs: Vec<OsString>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum State {
    /// It stops once it has used `cap` in all.
    Running { cap: Cpu },
    /// It holds this many bytes.
    Suspended { memory: u64 },
    /// From a keeper of version 1.
    EndedWithoutDetails(Box<End>),
    /// Its result waits here until it is released.
    Ended(Box<End>, Box<Details>),
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Details {
    pub usage: Usage,
    pub stdin: Option<String>,
    /// Its isolated folder lacked something that was too large.
    pub lacked_files: bool,
    pub checked: Option<Checked>,
}

/// How a checker ended.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Checked {
    pub cause: Cause,
    pub command: Vec<String>,
    /// The end of its output.
    pub said: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct End {
    pub cause: Cause,
    /// The command, as a person could run it.
    pub command: Vec<String>,
    /// Why a failure may not be the configuration's fault.
    pub excuse: Option<Excuse>,
    /// It may have turned a signal from outside into an ordinary exit.
    pub catches_terminators: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Cause {
    /// It ended by itself, or by a signal.
    Exited(Exit),
    /// The keeper ended it for passing a limit.
    Limit(FailureKind, String),
    /// The keeper ended it while it was suspended, because memory was short.
    Evicted,
    /// It was hit from outside while suspended, an input changed under it, or its wall time is
    /// not known.
    Disturbed,
    /// With the system's error number.
    NotStarted(i32),
    /// The keeper could not do `action`, and ended the solver.
    Fault { action: String, errno: i32 },
    /// The keeper interrupted it at the cutoff, so that it could print how far it had come.
    AtCutoff,
}

impl Cause {
    pub(crate) fn fault(action: impl Into<String>, error: &std::io::Error) -> Cause {
        Cause::Fault { action: action.into(), errno: error.raw_os_error().unwrap_or(libc::EINVAL) }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Excuse {
    /// This folder had no room.
    DiskFull(String),
    /// This input was absent from the start.
    InputMissing(String),
    /// Its files were moved, deleted or left unattended.
    FilesDisturbed,
}
