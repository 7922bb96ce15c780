//! The engine's end of one keeper.

use crate::exec::keeper::protocol::{self, Request};
use crate::exec::os::process::{Process, Stat};
use crate::exec::os::socket::Link;
use nix::sys::signal::Signal;
use nix::sys::wait::{WaitPidFlag, waitpid};
use nix::unistd::Pid;
use std::io;
use std::os::fd::BorrowedFd;
use std::path::PathBuf;

pub(super) struct Handle {
    pub name: String,
    pub process: Process,
    /// Closed while its solver is suspended, so that there can be more of those than open files.
    pub link: Option<Link>,
    /// `None` for an earlier engine's keeper. That one starts no more solvers, because it would
    /// give them that engine's environment.
    pub result_file: Option<PathBuf>,
}

impl Handle {
    /// Connects to a keeper that an earlier engine started.
    pub(super) fn adopt(name: &str) -> io::Result<Handle> {
        let link = Link::connect(&protocol::address(name))?;
        let process = Stat::of(link.peer()?).ok_or(io::ErrorKind::NotFound)?.process;
        Ok(Handle { name: name.to_owned(), process, link: Some(link), result_file: None })
    }

    /// Sends `request`, connecting first if need be.
    pub(super) fn send(&mut self, request: &Request, files: &[BorrowedFd]) -> io::Result<()> {
        let connect = || Link::connect(&protocol::address(&self.name));
        let link = self.link.take().map_or_else(connect, Ok)?;
        self.link.insert(link).send(request, files)
    }
}

/// Whether the keeper still lives. A stopped one enforces no cap, so it is continued.
pub(super) fn check_on(keeper: Process) -> bool {
    let Some(stat) = keeper.stat() else { return false };
    if stat.state == b'T' {
        keeper.signal(Signal::SIGCONT);
    }
    // Keepers come back to a host that is a subreaper, or the first process of a container.
    if stat.is_dead() && stat.parent == Pid::this() {
        let _ = waitpid(keeper.pid, Some(WaitPidFlag::WNOHANG));
    }
    !stat.is_dead()
}

/// Whether `error` is this process's own lack of something, and says nothing about the keeper.
pub(super) fn is_own_fault(error: &io::Error) -> bool {
    use libc::{EMFILE, EMSGSIZE, ENFILE, ENOBUFS, ENOMEM};
    matches!(error.raw_os_error(), Some(EMFILE | ENFILE | ENOMEM | ENOBUFS | EMSGSIZE))
}
