//! What can go wrong with a state folder.

use super::holder::Holder;
use crate::encoding::codec::DecodeError;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

/// Why a state folder cannot be created, opened or written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StoreError {
    /// A new job was to go into a folder that has one.
    #[error("{} already holds a job", dir.display())]
    AlreadyExists {
        /// The state folder.
        dir: PathBuf,
    },
    /// A new job was to go into a folder that is in other use.
    #[error("{} holds other files, such as {entry:?}; a job needs a new or empty folder", dir.display())]
    NotEmpty {
        /// The state folder.
        dir: PathBuf,
        /// One of the files that the folder already holds.
        entry: PathBuf,
    },
    /// The folder does not exist, or no job was ever completely written to it.
    #[error("there is no job in {}", dir.display())]
    NoJob {
        /// The state folder.
        dir: PathBuf,
    },
    /// Another engine has the folder open.
    #[error("{} is in use by {holder}", dir.display())]
    Locked {
        /// The state folder.
        dir: PathBuf,
        /// The other engine.
        holder: Holder,
    },
    /// A file is missing or is not what was written. The folder has been left as it was.
    #[error("{} is damaged: {cause}", file.display())]
    Damaged {
        /// The file or folder.
        file: PathBuf,
        /// What is wrong with it.
        cause: String,
    },
    /// A later version of Leaps wrote the folder. It has been left as it was.
    #[error(
        "{} has state format {found}, and this version of Leaps reads formats up to {known}: \
         use a newer version",
        dir.display()
    )]
    NewerFormat {
        /// The state folder.
        dir: PathBuf,
        /// The folder's format version.
        found: u32,
        /// The newest format that this version reads.
        known: u32,
    },
    /// A later version of Leaps has stored something new in the folder. It has been left as it was.
    #[error("{} was written by a later version of Leaps ({what}): use a newer version", dir.display())]
    NewerContent {
        /// The state folder.
        dir: PathBuf,
        /// What this version does not understand.
        what: String,
    },
    /// Another user could have changed the commands that the job runs.
    #[error("{} {cause}; a state folder names commands to run, so it must be yours alone", path.display())]
    NotPrivate {
        /// The state folder, or something in it.
        path: PathBuf,
        /// Who else has access.
        cause: String,
    },
    /// The disk or the user's quota is full. Everything committed before is safe.
    #[error("the disk is full: cannot write {}", file.display())]
    DiskFull {
        /// The file that had no room.
        file: PathBuf,
    },
    /// The operating system refused or failed an operation.
    #[error("cannot {action} {}: {cause}", file.display())]
    Io {
        /// What was tried, such as `write`.
        action: &'static str,
        /// The file or folder.
        file: PathBuf,
        /// The system's error.
        cause: io::Error,
    },
    /// An earlier commit failed, so the folder must be opened again before the next.
    #[error("nothing more is written to {} after an earlier error: {first}", dir.display())]
    Stopped {
        /// The state folder.
        dir: PathBuf,
        /// The earlier error's message.
        first: String,
    },
}

pub(super) type Result<T, E = StoreError> = std::result::Result<T, E>;

impl StoreError {
    pub(super) fn io(action: &'static str, file: &Path, cause: io::Error) -> StoreError {
        let file = file.to_owned();
        match cause.kind() {
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded => StoreError::DiskFull { file },
            _ => StoreError::Io { action, file, cause },
        }
    }

    /// For bytes that pass their checksums, and so are what some version wrote.
    pub(crate) fn unknown(dir: &Path) -> impl Fn(DecodeError) -> StoreError {
        |cause| StoreError::NewerContent { dir: dir.to_owned(), what: cause.to_string() }
    }

    pub(super) fn damaged(file: &Path, cause: impl Into<String>) -> StoreError {
        StoreError::Damaged { file: file.to_owned(), cause: cause.into() }
    }

    /// The failure to read a file that every job has. A bad sector is damage, which repair handles.
    pub(super) fn unreadable(file: &Path, cause: io::Error) -> StoreError {
        match cause.raw_os_error() {
            Some(libc::ENOENT | libc::ENOTDIR) => StoreError::damaged(file, "it is missing"),
            Some(libc::EIO | libc::EISDIR | libc::EBADMSG) => {
                StoreError::damaged(file, format!("it cannot be read: {cause}"))
            }
            _ => StoreError::io("read", file, cause),
        }
    }
}

/// Sets damage apart, as `None`, from the errors that say nothing about the folder.
pub(super) fn unless_damaged<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(StoreError::Damaged { .. }) => Ok(None),
        other => other.map(Some),
    }
}
