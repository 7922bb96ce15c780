//! The description of a solver that a job stores, from which `resume` rebuilds its adapter.

use super::checked::{Checked, Checks};
use super::command::{CommandAdapter, SatAdapter};
use super::embedded::{self, EmbeddedAdapter};
use super::launcher::{Launcher, is_default};
use super::os_text;
use super::placeholders::STDOUT;
use super::smac::CallStyle;
use super::unpacking::Inputs;
use super::wrapper::{Protocol, WrapperAdapter};
use crate::formats::profile::Profile;
use crossbeam_channel::Sender;
use leaps_engine::{Adapter, Job};
use leaps_minisat_adapter::{Competition, Minisat};
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

/// A solver. State folders hold this as JSON: keep the names, and give new fields a default.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct SolverSpec {
    #[serde(flatten)]
    pub kind: Kind,
    /// Whether a solver that reaches its cap may be stopped and continued later.
    pub suspend: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub checks: Checks,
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
    Sat {
        launcher: Launcher,
    },
    Smac {
        launcher: Launcher,
        style: CallStyle,
        #[serde(default, skip_serializing_if = "is_default")]
        cmdline: Option<Vec<String>>,
    },
    Irace {
        launcher: Launcher,
        pass_bound: bool,
        #[serde(default, skip_serializing_if = "is_default")]
        cmdline: Option<Vec<String>>,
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

    /// One that may be suspended, with no checks but those of its kind.
    pub(crate) fn new(kind: Kind) -> SolverSpec {
        SolverSpec { kind, suspend: true, checks: Checks::default() }
    }

    /// The solver inside this program.
    pub(crate) fn embedded() -> SolverSpec {
        SolverSpec::new(Kind::Embedded { version: embedded::VERSION.into() })
    }

    /// The text for [`Job::solver`].
    pub(crate) fn to_json(&self) -> String {
        serde_json::to_string(self).expect("a spec is only strings, numbers and lists")
    }

    /// A new adapter for this solver.
    pub(crate) fn adapter(&self) -> Box<dyn Adapter> {
        self.adapter_with(None)
    }

    /// One that sends `listener` the end of what each run prints.
    pub(crate) fn adapter_with(&self, listener: Option<Sender<String>>) -> Box<dyn Adapter> {
        let mut spec = self.clone();
        if let Some(Launcher { program, setup, .. }) = spec.launcher_mut() {
            setup.max_seed = setup.max_seed.or_else(|| Profile::named_like(program)?.max_seed());
        }
        let adapter: Box<dyn Adapter> = match spec.kind.clone() {
            Kind::Minisat { program } => Box::new(Minisat::new(program)),
            Kind::Embedded { version } => Box::new(EmbeddedAdapter::new(version)),
            Kind::Command { launcher, success_codes } => {
                Box::new(CommandAdapter { launcher, success_codes })
            }
            Kind::Sat { launcher } => {
                Box::new(SatAdapter { launcher, competition: Competition::default() })
            }
            Kind::Smac { launcher, style, cmdline } => {
                Box::new(WrapperAdapter { launcher, protocol: Protocol::Smac(style), cmdline })
            }
            Kind::Irace { launcher, pass_bound, cmdline } => {
                let protocol = Protocol::Irace { pass_bound };
                Box::new(WrapperAdapter { launcher, protocol, cmdline })
            }
        };
        let (launcher, checks) = (spec.launcher().cloned(), self.checks.clone());
        let unpacks = launcher.as_ref().is_some_and(|launcher| launcher.setup.unpack);
        let unpacked = unpacks.then(Inputs::default);
        Box::new(Checked {
            adapter,
            launcher,
            checks,
            suspend: self.suspend,
            reads_output: self.reads_output(),
            unpacked,
            listener,
        })
    }

    fn reads_output(&self) -> bool {
        let Checks { expect, reject, answer, cost, gap, checker, .. } = &self.checks;
        let variables =
            self.launcher().into_iter().flat_map(|launcher| launcher.setup.env.values());
        let mut for_checker = checker.iter().flat_map(|checker| &checker.args).chain(variables);
        !matches!(self.kind, Kind::Command { .. })
            || [expect, reject, answer, cost, gap].iter().any(|pattern| pattern.is_some())
            || for_checker.any(|word| word.contains(STDOUT))
    }

    /// One line for a person, such as `minisat (/usr/bin/minisat)`.
    pub(crate) fn describe(&self) -> String {
        match &self.kind {
            Kind::Minisat { program } => format!("minisat ({})", program.display()),
            Kind::Embedded { version } => format!("embedded ({version})"),
            Kind::Command { launcher, .. } => format!("command ({})", launcher.describe()),
            Kind::Sat { launcher } => format!("sat solver ({})", launcher.describe()),
            Kind::Smac { launcher, .. } => format!("smac wrapper ({})", launcher.describe()),
            Kind::Irace { launcher, .. } => format!("irace runner ({})", launcher.describe()),
        }
    }

    /// How a program of the user's is started.
    pub(crate) fn launcher(&self) -> Option<&Launcher> {
        match &self.kind {
            Kind::Minisat { .. } | Kind::Embedded { .. } => None,
            Kind::Command { launcher, .. }
            | Kind::Sat { launcher }
            | Kind::Smac { launcher, .. }
            | Kind::Irace { launcher, .. } => Some(launcher),
        }
    }

    pub(crate) fn launcher_mut(&mut self) -> Option<&mut Launcher> {
        match &mut self.kind {
            Kind::Minisat { .. } | Kind::Embedded { .. } => None,
            Kind::Command { launcher, .. }
            | Kind::Sat { launcher }
            | Kind::Smac { launcher, .. }
            | Kind::Irace { launcher, .. } => Some(launcher),
        }
    }

    /// Whether its flags are written as minisat's are.
    pub(crate) fn is_like_minisat(&self) -> bool {
        matches!(self.kind, Kind::Minisat { .. } | Kind::Embedded { .. })
    }

    /// Whether they are minisat's own, with its ranges and defaults. Glucose's, for one, are not.
    pub(crate) fn has_minisats_flags(&self) -> bool {
        let is_minisat = |program: &Path| {
            let name = program.file_name().unwrap_or_default();
            name.to_string_lossy().to_lowercase().starts_with("minisat")
        };
        let Kind::Minisat { program } = &self.kind else { return self.is_like_minisat() };
        is_minisat(program) || program.canonicalize().is_ok_and(|target| is_minisat(&target))
    }

    /// Whether its instances are DIMACS files, and its models are checked.
    pub(crate) fn is_sat_solver(&self) -> bool {
        self.is_like_minisat() || matches!(self.kind, Kind::Sat { .. })
    }

    /// Whether nothing but its own word tells that a run has solved its instance.
    pub(crate) fn is_unchecked(&self) -> bool {
        !self.is_sat_solver()
            && is_default(&Checks { cost: None, gap: None, ..self.checks.clone() })
    }

    /// Whether it is a script written for another tuner.
    pub(crate) fn is_wrapper(&self) -> bool {
        matches!(self.kind, Kind::Smac { .. } | Kind::Irace { .. })
    }
}
