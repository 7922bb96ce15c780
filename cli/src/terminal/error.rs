//! The one place where results and errors become exit codes, and errors get their hints.

use super::output::shell_word;
use crate::formats::InputError;
use crate::scenario::replay::ReplayError;
use leaps_engine::{JobError, State, StoreError, Summary};
use std::fmt::Display;
use std::path::Path;

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// How a command ended. The numbers are the exit codes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Status {
    Done = 0,
    Failed = 1,
    BadInput = 2,
    Uncertified = 3,
    Interrupted = 75,
}

impl From<&Summary> for Status {
    fn from(summary: &Summary) -> Status {
        match summary.state {
            _ if summary.is_finished() => Status::Done,
            State::Certified => Status::Done,
            State::Uncertified => Status::Uncertified,
            State::Running | State::Interrupted => Status::Interrupted,
        }
    }
}

#[derive(Debug)]
pub(crate) struct Error {
    pub status: Status,
    pub message: String,
    pub hint: Option<String>,
}

impl Error {
    pub(crate) fn bad_input(message: impl Display) -> Error {
        Error { status: Status::BadInput, message: message.to_string(), hint: None }
    }

    pub(crate) fn failed(message: impl Display) -> Error {
        Error { status: Status::Failed, ..Error::bad_input(message) }
    }

    /// A signal ended a command that has no job to resume.
    pub(crate) fn interrupted() -> Error {
        Error { status: Status::Interrupted, ..Error::bad_input("interrupted") }
    }

    /// A file that the user named cannot be written.
    pub(crate) fn cannot_write(path: &Path, cause: impl Display) -> Error {
        Error::failed(format!("cannot write {}: {cause}", path.display()))
    }

    pub(crate) fn with_hint(self, hint: impl Display) -> Error {
        Error { hint: Some(hint.to_string()), ..self }
    }

    /// An error of the job in `dir`, with the command that helps.
    pub(crate) fn in_job(dir: &Path) -> impl Fn(leaps_engine::Error) -> Error + Copy + '_ {
        use leaps_engine::Error::{Changed, Missing, Store};
        move |error| {
            let dir = shell_word(dir);
            let hint = match &error {
                Store(StoreError::AlreadyExists { .. }) => {
                    format!("go on with `leaps resume {dir}`, or name another folder")
                }
                Store(StoreError::Locked { .. }) => {
                    format!("see `leaps status {dir}`, or interrupt it with `leaps stop {dir}`")
                }
                Store(StoreError::Damaged { .. }) => format!(
                    "`leaps resume --repair {dir}` keeps a copy and goes on from what is intact"
                ),
                Store(StoreError::NoJob { .. }) => {
                    "start one with `leaps run SCENARIO --state DIR`".to_owned()
                }
                Changed(_) | Missing { .. } => "put the file back, or start a new job".to_owned(),
                _ => return error.into(),
            };
            Error::from(error).with_hint(hint)
        }
    }
}

impl From<leaps_engine::Error> for Error {
    fn from(error: leaps_engine::Error) -> Error {
        use leaps_engine::Error::{Changed, Job, Missing, OtherJob, Store};
        match &error {
            Store(StoreError::DiskFull { .. } | StoreError::Io { .. }) => Error::failed(error),
            Job(_) | Store(_) | Changed(_) | Missing { .. } | OtherJob { .. } => {
                Error::bad_input(error)
            }
            _ => Error::failed(error),
        }
    }
}

impl From<InputError> for Error {
    fn from(error: InputError) -> Error {
        Error::bad_input(error)
    }
}

impl From<ReplayError> for Error {
    fn from(error: ReplayError) -> Error {
        Error::bad_input(error)
    }
}

impl From<JobError> for Error {
    fn from(error: JobError) -> Error {
        Error::bad_input(error)
    }
}

/// Only for standard output: a file's errors must name it.
impl From<super::output::OutputError> for Error {
    fn from(error: super::output::OutputError) -> Error {
        Error::failed(error)
    }
}
