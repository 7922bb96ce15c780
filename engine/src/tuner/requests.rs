//! Lets another process steer a running job through its folder. A signal would hit the whole host.

use crate::error::Error;
use crate::job::Limits;
use crate::session::Command;
use crate::store::{self, Holder};
use std::io::Write;
use std::path::Path;

const FILE: &str = "request";

/// What another process can ask of a running job.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Request {
    /// Suspend the solvers, commit and end.
    Stop,
    /// Stop, and end the suspended solvers too.
    Release,
    /// Use this many workers from now on.
    Workers(usize),
}

/// The process that has the job in `dir` open, if any has.
pub fn engine_of(dir: impl AsRef<Path>) -> Result<Option<Holder>, Error> {
    Ok(store::glance(dir.as_ref())?.holder)
}

/// Leaves `request` for the engine that is running the job in `dir`, in place of any unread one.
///
/// An engine reads it within a tenth of a second, and ignores those from before it opened the job.
pub fn send_request(dir: impl AsRef<Path>, request: Request) -> Result<(), Error> {
    // Stop is the empty file, which a full disk can still hold.
    let text = match request {
        Request::Stop => String::new(),
        Request::Release => "release".to_owned(),
        Request::Workers(workers) => {
            Limits { workers: Some(workers), ..Limits::default() }.validate()?;
            workers.to_string()
        }
    };
    let path = dir.as_ref().join(FILE);
    let write = || {
        let mut file = tempfile::Builder::new().prefix(".request").tempfile_in(dir.as_ref())?;
        file.write_all(text.as_bytes())?;
        file.persist(&path).map(drop).map_err(|error| error.error)
    };
    write().map_err(Error::io(format!("write {}", path.display())))
}

/// Removes the waiting request, if there is one.
pub(super) fn take(dir: &Path) -> Option<Command> {
    let path = dir.join(FILE);
    let text = std::fs::read_to_string(&path).ok()?;
    std::fs::remove_file(&path).ok()?;
    match text.as_str() {
        "" => Some(Command::Stop),
        "release" => Some(Command::Release),
        number => number.parse().ok().map(Command::Workers),
    }
}
