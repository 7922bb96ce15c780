//! The processes that a test has caused, found without the engine's help.

use crate::command::wait_until;
use crate::sandbox::Sandbox;
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use std::fs;

/// A live process whose working folder is in a sandbox.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Process {
    /// Its id.
    pub pid: Pid,
    /// Its parent's id.
    pub parent: Pid,
    /// Its name, as `ps` shows it.
    pub name: String,
    /// Whether it is stopped.
    pub is_stopped: bool,
}

impl Process {
    fn read(pid: Pid) -> Option<Process> {
        let stat = fs::read_to_string(format!("/proc/{pid}/stat")).ok()?;
        let (name, rest) = stat.split_once('(')?.1.rsplit_once(") ")?;
        let parent = Pid::from_raw(rest.split(' ').nth(1)?.parse().ok()?);
        Some(Process { pid, parent, name: name.to_owned(), is_stopped: rest.starts_with('T') })
    }

    /// One of its files under `/proc`, or nothing if it has ended.
    pub fn file(&self, name: &str) -> String {
        fs::read_to_string(format!("/proc/{}/{name}", self.pid)).unwrap_or_default()
    }

    /// Sends it a signal. It may have ended since it was found.
    pub fn signal(&self, signal: Signal) {
        let _ = kill(self.pid, signal);
    }
}

impl Sandbox {
    /// Every live process that works in this folder.
    pub fn processes(&self) -> Vec<Process> {
        let root = self.path("").canonicalize().expect("the sandbox exists");
        let entries = fs::read_dir("/proc").expect("Linux has /proc").flatten();
        let inside = entries.filter(|entry| {
            fs::read_link(entry.path().join("cwd")).is_ok_and(|cwd| cwd.starts_with(&root))
        });
        let pids = inside.filter_map(|entry| entry.file_name().to_str()?.parse().ok());
        pids.map(Pid::from_raw).filter_map(Process::read).collect()
    }

    /// Those of [`Sandbox::processes`] that are called `name`.
    pub fn processes_named(&self, name: &str) -> Vec<Process> {
        self.processes().into_iter().filter(|process| process.name == name).collect()
    }

    /// Waits until no process works in this folder.
    #[track_caller]
    pub fn wait_until_deserted(&self) {
        wait_until("no process is left", || self.processes().is_empty());
    }

    /// How often `test-solver` has logged an event of this kind.
    pub fn logged(&self, kind: &str) -> usize {
        self.solver_log().iter().filter(|event| event.kind == kind).count()
    }
}
