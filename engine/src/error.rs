//! Why a job cannot be opened or cannot go on.

use crate::exec::ExecError;
use crate::job::JobError;
use crate::store::StoreError;
use std::io;
use std::path::PathBuf;

/// An error of the engine. A job that has begun can be resumed once the cause is mended.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The job or a setting is not valid.
    #[error(transparent)]
    Job(#[from] JobError),
    /// The state folder cannot be used.
    #[error(transparent)]
    Store(#[from] StoreError),
    /// Solvers cannot be run.
    #[error(transparent)]
    Exec(#[from] ExecError),
    /// The solver or an instance is not the file that was measured.
    #[error("{} has changed since the job began, and old and new times cannot be mixed", .0.display())]
    Changed(PathBuf),
    /// The solver or an instance cannot be read.
    #[error("{}, which the job needs, cannot be read: {source}", path.display())]
    Missing {
        /// The file.
        path: PathBuf,
        /// The cause.
        source: io::Error,
    },
    /// The folder holds a job other than the one given.
    #[error("{} holds another job: its {what} differ", dir.display())]
    OtherJob {
        /// The state folder.
        dir: PathBuf,
        /// The first part that differs.
        what: &'static str,
    },
    /// The stored state passed its checksums but makes no sense.
    #[error("the stored state cannot be understood: {0}")]
    Inconsistent(String),
    /// A file outside the store, or a thread, could not be made or written.
    #[error("cannot {action}: {source}")]
    Io {
        /// What was tried.
        action: String,
        /// The cause.
        source: io::Error,
    },
    /// The job cannot make progress.
    #[error("{0}")]
    Stuck(String),
    /// The job's thread panicked, which an adapter can cause.
    #[error("the job's thread panicked: {0}")]
    Panicked(String),
}

impl Error {
    pub(crate) fn io(action: impl Into<String>) -> impl FnOnce(io::Error) -> Error {
        move |source| Error::Io { action: action.into(), source }
    }
}

impl From<crate::encoding::codec::DecodeError> for Error {
    fn from(error: crate::encoding::codec::DecodeError) -> Error {
        Error::Inconsistent(error.to_string())
    }
}
