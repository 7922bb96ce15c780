//! Ties a command's life to that of the script which started it.

use crate::terminal::error::{Error, Result};
use nix::sys::signal::{SigHandler, SigSet, Signal, kill, signal};
use nix::unistd::{getpid, getppid};
use std::path::Path;
use std::time::{Duration, Instant};

const POLL: Duration = Duration::from_millis(50);
/// The engine of a script that has just been killed gets this long to stop.
const PATIENCE: Duration = Duration::from_secs(5);

#[derive(clap::Args)]
pub(super) struct Parent {
    /// Stop as on SIGTERM once this process, the parent, has ended
    #[arg(long, value_name = "PID")]
    parent: Option<i32>,
}

impl Parent {
    /// Polls, because the kernel's own notice comes when the starting thread ends, not its process.
    pub(super) fn follow(&self) -> Result<()> {
        let Some(parent) = self.parent else { return Ok(()) };
        if getppid().as_raw() != parent {
            return Err(Error::bad_input(format!("--parent: process {parent} is not the parent")));
        }
        // The script may ignore or block TERM, which this process would inherit.
        // SAFETY: the default action is no handler, and no handler has been installed yet.
        let restored = unsafe { signal(Signal::SIGTERM, SigHandler::SigDfl) };
        let restored = restored.and_then(|_| SigSet::from(Signal::SIGTERM).thread_unblock());
        restored.map_err(|cause| Error::failed(format!("cannot listen for TERM: {cause}")))?;
        let watch = move || {
            while getppid().as_raw() == parent {
                std::thread::sleep(POLL);
            }
            kill(getpid(), Signal::SIGTERM)
        };
        let cannot = |cause| Error::failed(format!("cannot watch the parent: {cause}"));
        std::thread::Builder::new().spawn(watch).map(drop).map_err(cannot)
    }

    /// Waits a little for the engine that the same script has left in `dir`.
    pub(super) fn await_release(&self, dir: &Path) {
        let deadline = Instant::now() + PATIENCE;
        let is_held = || leaps_engine::engine_of(dir).is_ok_and(|holder| holder.is_some());
        while self.parent.is_some() && is_held() && Instant::now() < deadline {
            std::thread::sleep(POLL);
        }
    }
}
