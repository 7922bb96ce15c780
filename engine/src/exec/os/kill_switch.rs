//! A dead man's switch: the kernel kills a process group when this process dies, however it dies.
//!
//! A pipe can signal a group when its other end closes. Both ends stay here and both are armed,
//! because the order in which a dying process's files close is not promised. The kernel remembers
//! the group itself and not its number, so a reused number is never hit.

use nix::errno::Errno;
use nix::fcntl::{FcntlArg, OFlag, fcntl};
use nix::unistd::{Pid, pipe2};
use std::io;
use std::os::fd::{AsRawFd, OwnedFd};

/// From `asm-generic/fcntl.h`; the libc crate lacks it on most targets.
const F_SETSIG: libc::c_int = 10;

/// Kills the group that it is aimed at when it is dropped or the process ends.
pub(crate) struct KillSwitch([OwnedFd; 2]);

impl KillSwitch {
    pub(crate) fn new() -> io::Result<KillSwitch> {
        let ends: [OwnedFd; 2] = pipe2(OFlag::O_CLOEXEC)?.into();
        // Each user has a quota of pipe buffers, and nothing is ever written to this one.
        fcntl(&ends[0], FcntlArg::F_SETPIPE_SZ(1))?;
        for end in &ends {
            // SAFETY: the descriptor is open, and the command takes a number.
            Errno::result(unsafe { libc::fcntl(end.as_raw_fd(), F_SETSIG, libc::SIGKILL) })?;
            fcntl(end, FcntlArg::F_SETFL(OFlag::O_ASYNC))?;
        }
        Ok(KillSwitch(ends))
    }

    /// Makes only system calls, so it may be used between `clone` and `exec`.
    pub(crate) fn aim(&self, group: Pid) {
        for end in &self.0 {
            // SAFETY: the descriptor is open, and the command takes a number.
            unsafe { libc::fcntl(end.as_raw_fd(), libc::F_SETOWN, -group.as_raw()) };
        }
    }

    pub(crate) fn disarm(&self) {
        self.aim(Pid::from_raw(0));
    }
}
