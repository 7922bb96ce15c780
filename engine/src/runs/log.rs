//! The run log's entries, and the records that are committed beside them.

use crate::encoding::record::record;
use crate::job::{Cpu, Job, Pair, Seeds};
use crate::runs::self_report::{Facts, Real};
use crate::system::shell::shell_words;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fmt;

/// Names one solver process, uniquely over the job's whole life.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct ProcessId {
    /// Counts the times that the job has been started or resumed.
    pub leg: u32,
    pub serial: u64,
}

/// What a solver said of its instance, where that can be compared between configurations.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Answer {
    /// A solution exists, and the adapter has checked one for this file.
    Solvable,
    /// No solution exists. A checked solution proves this wrong and disqualifies the configuration.
    Unsolvable,
}

/// Why a run counts as one that never ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum FailureKind {
    /// It died, or ended without an answer.
    Crash,
    /// It passed its memory limit.
    Memory,
    /// It wrote more output than allowed.
    Flood,
    /// It sat idle past the wall-clock backstop.
    Stall,
    /// Its answer was shown to be wrong, which disqualifies the configuration.
    WrongAnswer,
    /// It was killed from outside on every attempt.
    KilledRepeatedly,
}

impl fmt::Display for FailureKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            FailureKind::Crash => "crash",
            FailureKind::Memory => "memory limit",
            FailureKind::Flood => "output limit",
            FailureKind::Stall => "wall-clock limit",
            FailureKind::WrongAnswer => "wrong answer",
            FailureKind::KilledRepeatedly => "killed repeatedly",
        })
    }
}

/// A failed run, with what a person needs to find the cause.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Failure {
    /// The class of failure.
    pub kind: FailureKind,
    /// One line, such as `exit code 3: PARSE ERROR!`.
    pub reason: String,
    /// The program and its arguments.
    pub command: Vec<String>,
    /// The end of the solver's standard error, or of its standard output if that is empty.
    pub stderr: String,
    /// The file that was the command's standard input.
    #[serde(default)]
    pub stdin: Option<String>,
    /// The machine on which it ran.
    #[serde(default)]
    pub node: Option<String>,
    /// Whether [`Failure::stderr`] holds standard output.
    #[serde(default)]
    pub shows_stdout: bool,
}

/// The reason of a failure begins with this if it is the checker's verdict.
pub(crate) const REJECTION: &str = "the checker rejected it";

record!(Failure { fixed: [kind, reason, command, stderr], later: [stdin, node, shows_stdout] });

impl Failure {
    /// A failure with no command or output to show.
    pub fn new(kind: FailureKind, reason: impl Into<String>) -> Failure {
        Failure {
            kind,
            reason: reason.into(),
            command: Vec::new(),
            stderr: String::new(),
            stdin: None,
            node: None,
            shows_stdout: false,
        }
    }

    pub(crate) fn is_rejection(&self) -> bool {
        self.kind == FailureKind::WrongAnswer && self.reason.starts_with(REJECTION)
    }

    pub(crate) fn killed(times: u32) -> Failure {
        let reason = format!("killed from outside {times} times, perhaps for lack of memory");
        Failure::new(FailureKind::KilledRepeatedly, reason)
    }

    /// The command, quoted so that it can be pasted into a shell.
    pub fn command_line(&self) -> String {
        command_line(&self.command, self.stdin.as_deref())
    }
}

pub(crate) fn command_line(command: &[String], stdin: Option<&str>) -> String {
    let input = stdin.map(|file| format!(" < {}", shell_words([file])));
    shell_words(command) + &input.unwrap_or_default()
}

/// The reason, then the command and the output on lines of their own.
impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.reason)?;
        if !self.command.is_empty() {
            write!(f, "\ncommand: {}", self.command_line())?;
        }
        self.node.iter().try_for_each(|node| write!(f, "\nnode: {node}"))?;
        match self.stderr.trim_end() {
            "" => Ok(()),
            stdout if self.shows_stdout => write!(f, "\nstdout: {stdout}"),
            stderr => write!(f, "\nstderr: {stderr}"),
        }
    }
}

/// How a slice ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Outcome {
    /// The solver finished.
    Finished,
    /// It was stopped and kept.
    Suspended,
    /// It was stopped and not kept.
    Killed,
    /// It failed.
    Failed(FailureKind),
    /// It vanished through no fault of its own, as in a reboot.
    Lost,
    /// It failed, but its machine may have been at fault, so it is measured again.
    Excused,
    /// It only showed whether a machine works, or warmed up a file.
    Check,
    /// It was the build of its configuration, and no run.
    Built,
}

/// One stretch of one solver process, from its start or resumption to its exit or suspension.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Slice {
    pub(crate) process: ProcessId,
    /// What ran.
    pub pair: Pair,
    /// The process's CPU time at the start: zero for a fresh process.
    pub from: Cpu,
    /// The process's CPU time at the end.
    pub to: Cpu,
    /// How it ended.
    pub outcome: Outcome,
    /// What a finished solver said.
    pub answer: Option<Answer>,
    /// The solver's own figure for its CPU time: a cross-check, never charged.
    pub own_cpu: Option<Cpu>,
    /// Whether this is a further run of its pair: a repeat that measures the machine, a warm-up, or
    /// a run that the search or the confirmation makes afresh. No certificate rests on such a slice.
    pub recheck: bool,
    /// How long the job had been running when the slice ended, in milliseconds.
    pub at_millis: u64,
    /// The seed of a further run, where that is not its instance's own.
    #[serde(skip)]
    pub fresh_seed: Option<u32>,
}

impl Slice {
    /// The slice as a host sees it, with its instance in place of a copy.
    pub(crate) fn for_host(self, job: &Job) -> Slice {
        let pair = job.original(self.pair);
        let is_copy = pair != self.pair;
        let fresh_seed = if is_copy && job.seeds != Seeds::None {
            job.seed_of(self.pair.instance)
        } else {
            None
        };
        Slice { pair, recheck: self.recheck || is_copy, fresh_seed, ..self }
    }
}

/// One line of the run log. A new kind goes at the end, and no kind ever changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Entry {
    Slice(Slice),
    /// A suspended process was given up on purpose, so its absence is no loss.
    Released(ProcessId),
    /// The job was started or resumed.
    Leg {
        leg: u32,
        unix_secs: u64,
    },
    /// The job gained configurations, and now has this many. They are in a record of the same
    /// commit; this entry keeps a repair from taking later runs without that record.
    Configs {
        count: u32,
    },
    /// More about the run that has finished in the slice before.
    Facts(Pair, Facts),
    /// The leg's next slices ran on this node: a position in the record of their names.
    Node(u32),
    /// The failures so far no longer count, but for those of disqualified configurations.
    Retry,
    /// A run of an earlier job. These come before the first leg, each followed by its facts.
    Reused(ReusedRun),
    /// First runs on a file have turned out to be slower, so those made so far no longer count.
    ColdRuns,
    /// The cost that the run in the slice before has reported.
    Cost(Pair, Real),
    /// The run in the slice before was left unsolved with this gap, after this time.
    Gap(Pair, Real, Cpu),
    /// The user has taken back the checker's rejection of this run, which must pass before its
    /// configuration can win. A `Retry` follows.
    Requalified(Pair),
}

/// What an earlier job knew of a pair that did not fail.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct ReusedRun {
    pub pair: Pair,
    pub time: Cpu,
    /// If not, the time is a lower bound.
    pub is_finished: bool,
    pub answer: Option<Answer>,
}

impl Entry {
    pub(crate) fn slice(&self) -> Option<&Slice> {
        match self {
            Entry::Slice(slice) => Some(slice),
            _ => None,
        }
    }
}

/// Running totals of the log, small enough to go with every commit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Tally {
    pub slices: u64,
    pub suspended: u64,
    pub spent: Cpu,
    pub saved_by_resume: Cpu,
    pub lost: Cpu,
}

/// State kept beside the log, by key. A commit replaces the values of the keys that it names.
pub(crate) type Records = BTreeMap<Vec<u8>, Vec<u8>>;

/// What one atomic commit adds.
#[derive(Clone, Debug, Default)]
pub(crate) struct Commit {
    pub entries: Vec<Entry>,
    pub records: Records,
    /// The totals with these entries counted.
    pub tally: Tally,
}
