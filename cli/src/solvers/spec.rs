//! The description of a solver that a job stores, from which `resume` rebuilds its adapter.

use super::command::CommandAdapter;
use super::embedded::{self, EmbeddedAdapter};
use super::irace::IraceAdapter;
use super::launcher::Launcher;
use super::os_text;
use super::smac::{CallStyle, SmacAdapter};
use leaps_engine::{Adapter, AdapterError, Ended, Invocation, Job, Run, Verdict};
use leaps_minisat_adapter::Minisat;
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

/// A solver. State folders hold this as JSON: keep the names, and give new fields a default.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct SolverSpec {
    #[serde(flatten)]
    pub kind: Kind,
    /// Whether a solver that reaches its cap may be stopped and continued later.
    pub suspend: bool,
}

/// How the solver is called.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub(crate) enum Kind {
    Minisat {
        #[serde(with = "os_text")]
        program: PathBuf,
    },
    Embedded {
        version: String,
    },
    Command {
        launcher: Launcher,
        success_codes: Vec<u8>,
    },
    Smac {
        launcher: Launcher,
        style: CallStyle,
    },
    Irace {
        launcher: Launcher,
        pass_bound: bool,
    },
}

/// A job whose solver this program cannot start.
#[derive(Debug, thiserror::Error)]
#[error(
    "this job's solver is unknown here: another program, or a later release of leaps, made the \
     job and must run it ({0})"
)]
pub(crate) struct UnknownSolver(serde_json::Error);

impl SolverSpec {
    /// The solver that `job` was made for.
    pub(crate) fn of(job: &Job) -> Result<SolverSpec, UnknownSolver> {
        serde_json::from_str(&job.solver).map_err(UnknownSolver)
    }

    /// The solver inside this program.
    pub(crate) fn embedded() -> SolverSpec {
        SolverSpec { kind: Kind::Embedded { version: embedded::VERSION.into() }, suspend: true }
    }

    /// The text for [`Job::solver`].
    pub(crate) fn to_json(&self) -> String {
        serde_json::to_string(self).expect("a spec is only strings, numbers and lists")
    }

    /// A new adapter for this solver.
    pub(crate) fn adapter(&self) -> Box<dyn Adapter> {
        let adapter: Box<dyn Adapter> = match self.kind.clone() {
            Kind::Minisat { program } => Box::new(Minisat::new(program)),
            Kind::Embedded { version } => Box::new(EmbeddedAdapter::new(version)),
            Kind::Command { launcher, success_codes } => {
                Box::new(CommandAdapter { launcher, success_codes })
            }
            Kind::Smac { launcher, style } => Box::new(SmacAdapter { launcher, style }),
            Kind::Irace { launcher, pass_bound } => Box::new(IraceAdapter { launcher, pass_bound }),
        };
        if self.suspend { adapter } else { Box::new(NeverSuspended(adapter)) }
    }

    /// One line for a person, such as `minisat (/usr/bin/minisat)`.
    pub(crate) fn describe(&self) -> String {
        match &self.kind {
            Kind::Minisat { program } => format!("minisat ({})", program.display()),
            Kind::Embedded { version } => format!("embedded ({version})"),
            Kind::Command { launcher, .. } => format!("command ({})", launcher.describe()),
            Kind::Smac { launcher, .. } => format!("smac wrapper ({})", launcher.describe()),
            Kind::Irace { launcher, .. } => format!("irace runner ({})", launcher.describe()),
        }
    }

    /// Whether it takes minisat's flags and reads DIMACS files.
    pub(crate) fn is_like_minisat(&self) -> bool {
        matches!(self.kind, Kind::Minisat { .. } | Kind::Embedded { .. })
    }

    /// Whether it is a script written for another tuner.
    pub(crate) fn is_wrapper(&self) -> bool {
        matches!(self.kind, Kind::Smac { .. } | Kind::Irace { .. })
    }
}

struct NeverSuspended(Box<dyn Adapter>);

impl Adapter for NeverSuspended {
    fn command(&mut self, run: &Run<'_>) -> Result<Invocation, AdapterError> {
        self.0.command(run)
    }

    fn judge(&mut self, run: &Run<'_>, ended: &Ended<'_>) -> Result<Verdict, AdapterError> {
        self.0.judge(run, ended)
    }

    fn can_suspend(&self) -> bool {
        false
    }
}
