//! Faults of the machine or the set-up, as opposed to faults of a configuration.

use crate::exec::adapter::AdapterError;
use crate::runs::log::Failure;
use std::io;
use std::path::PathBuf;

/// Why solvers cannot be run. No configuration is blamed, and the job can be resumed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ExecError {
    /// The adapter failed.
    #[error("{0}")]
    Adapter(AdapterError),
    /// The host has not called [`serve_keeper_if_asked`](crate::serve_keeper_if_asked).
    #[error(
        "this program cannot run solvers: make `leaps_engine::serve_keeper_if_asked();` the first \
         line of its `main`, or name a keeper program that does"
    )]
    KeeperHookMissing,
    /// A keeper process did not start.
    #[error("cannot start {} as a keeper: {reason}", program.display())]
    Keeper {
        /// The program that was to serve as keeper.
        program: PathBuf,
        /// What went wrong.
        reason: String,
    },
    /// The solver's process could not be started.
    #[error("cannot start the solver {}: {source}", program.display())]
    Start {
        /// The solver.
        program: PathBuf,
        /// What the system said.
        source: io::Error,
    },
    /// A solver or its keeper failed while a disk that it may have needed was full.
    #[error("the disk is full ({evidence}); no solver is blamed for that")]
    DiskFull {
        /// The sign of a full disk, such as the folder with no room or the solver's own complaint.
        evidence: String,
    },
    /// A run that had finished before kept failing, on every node, for as long as the job waits.
    #[error(
        "the machine is broken: a run that has finished before now fails, and no configuration is \
         blamed for that: {0}"
    )]
    Outage(Box<Failure>),
    /// No node of the cluster can run solvers.
    #[error("no node can run solvers:\n{0}")]
    NoNodes(String),
    /// The adapter failed on a node of the cluster.
    #[error("on node {node}: {message}")]
    OnNode {
        /// The node's name.
        node: String,
        /// The adapter's error.
        message: String,
    },
    /// A worker was sent something that it cannot use.
    #[error("{0}")]
    Protocol(String),
    /// A file or a system resource could not be used.
    #[error("cannot {action}: {source}")]
    Io {
        /// What was tried, with the file's name.
        action: String,
        /// What the system said.
        source: io::Error,
    },
}

pub(super) type Result<T, E = ExecError> = std::result::Result<T, E>;

impl ExecError {
    pub(super) fn io(action: impl Into<String>, source: impl Into<io::Error>) -> ExecError {
        let (action, source) = (action.into(), source.into());
        match source.kind() {
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => {
                ExecError::DiskFull { evidence: format!("cannot {action}") }
            }
            _ => ExecError::Io { action, source },
        }
    }
}
