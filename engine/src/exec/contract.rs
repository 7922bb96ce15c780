//! What the session asks of an executor, and what it gets back.

use super::error::ExecError;
use crate::job::{ConfigId, Cpu, Pair};
use crate::runs::log::{Answer, Failure, ProcessId};
use crate::runs::self_report::{Facts, Real};
use crate::space::Changes;
use crate::warning::Warning;
use serde::{Deserialize, Serialize};
use std::time::Duration;

/// Run one slice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Order {
    pub process: ProcessId,
    pub pair: Pair,
    /// `None` starts a new process; otherwise the CPU time at which it was suspended.
    pub resume_from: Option<Cpu>,
    /// Suspend the process when its total CPU time has reached this, and not before.
    pub cap: Cpu,
    /// A new process is to be ended at its cap, before the next one can need its licence or its locks.
    pub ends_at_cap: bool,
}

/// The state of a process that is no longer running.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Report {
    pub process: ProcessId,
    pub pair: Pair,
    /// The total over all its slices, so a report that arrives twice adds nothing.
    pub cpu: Cpu,
    pub ending: Ending,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Ending {
    /// Stopped and alive, at its cap or after an interrupt, holding `memory` bytes.
    Suspended {
        memory: u64,
    },
    Finished {
        answer: Option<Answer>,
        own_cpu: Option<Cpu>,
        noted: Option<Box<RunDetails>>,
    },
    Failed(Box<Failure>),
    /// The executor ended a suspended process because its machine is short of memory.
    Evicted,
    /// The solver was killed from outside while it ran. This may be a pattern, so it is counted.
    Killed,
    /// Gone with its keeper, machine or node, or never started. `cpu` is the last figure known.
    Lost,
    /// It gave up or reached the cutoff, with this gap in per cent. Infinity stands for none.
    Unsolved {
        gap: Real,
    },
    /// The time went into building the configuration, and the run has yet to be made.
    Built,
}

impl Ending {
    /// Finished, with nothing more to say.
    pub(crate) const FINISHED: Ending =
        Ending::Finished { answer: None, own_cpu: None, noted: None };
}

/// What more there is to say of a finished run.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct RunDetails {
    pub facts: Facts,
    pub cost: Option<Real>,
    pub command: Vec<String>,
    pub stdin: Option<String>,
}

/// A process that an earlier engine left behind.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Survivor {
    /// Still running. It takes up a worker, and its report will come.
    Running {
        process: ProcessId,
        pair: Pair,
        cap: Cpu,
    },
    Stopped(Report),
}

impl Survivor {
    pub(crate) fn identity(&self) -> (ProcessId, Pair) {
        match self {
            Survivor::Running { process, pair, .. } => (*process, *pair),
            Survivor::Stopped(report) => (report.process, report.pair),
        }
    }
}

/// Whether a node can take an order, whether or not it is set aside.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Readiness {
    Free,
    Busy,
    /// Its worker is expected.
    Starting,
    Down,
}

/// Runs slices for the session.
///
/// Each order is answered by exactly one report. A suspended process may later be reported once
/// more, unasked, as `Evicted` or `Lost`; if that report crosses an order to resume the process,
/// it is the answer to that order. A process, dead or alive, is remembered until it is released.
pub(crate) trait Executor {
    /// Takes over what earlier engines left. Called once, before anything else.
    fn recover(&mut self) -> Result<Vec<Survivor>, ExecError>;

    /// How many slices can run at once.
    fn workers(&self) -> usize;

    fn set_workers(&mut self, workers: usize);

    /// Whether another order should be sent now.
    fn has_room(&self) -> bool;

    /// Whether it takes an order ahead of a free worker.
    fn queues_orders(&self) -> bool {
        false
    }

    /// Whether such an order may be sent now.
    fn has_room_in_queue(&self) -> bool {
        false
    }

    /// Says what a configuration that the job has gained is. Called before each of its orders.
    fn define(&mut self, config: ConfigId, changes: &Changes);

    fn dispatch(&mut self, order: Order) -> Result<(), ExecError>;

    /// Adds the reports that are ready to `reports`, waiting up to `timeout` for the first.
    fn wait(&mut self, timeout: Duration, reports: &mut Vec<Report>) -> Result<(), ExecError>;

    /// Has every outstanding order answered soon, by suspending its solver early.
    fn interrupt(&mut self);

    /// Ends a process that is not running, and forgets it. Its last report has been committed.
    fn release(&mut self, process: ProcessId);

    /// The time since this executor was made, on its own clock.
    fn elapsed(&self) -> Duration;

    /// The names of its machines. None if its failures are facts, as in a table.
    fn nodes(&self) -> Vec<String> {
        Vec::new()
    }

    /// One for each node.
    fn readiness(&self) -> Vec<Readiness> {
        Vec::new()
    }

    /// Where a process is that has not been released.
    fn node_of(&self, _process: ProcessId) -> usize {
        0
    }

    /// Starts a new process on `node`, even if that is set aside.
    fn dispatch_on(&mut self, _node: usize, order: Order) -> Result<(), ExecError> {
        self.dispatch(order)
    }

    /// A node that is set aside gives no room.
    fn set_aside(&mut self, _node: usize, _is_aside: bool) {}

    /// The bytes that suspended solvers may hold when the job sets no limit.
    fn default_suspended_memory(&self) -> u64 {
        u64::MAX
    }

    /// Things that a person should know, each given once.
    fn take_warnings(&mut self) -> Vec<Warning> {
        Vec::new()
    }
}
