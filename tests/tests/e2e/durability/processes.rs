//! The processes that one test has started, however far down.

use leaps_tests::{Background, wait_until};
use nix::sys::signal::{Signal, kill, killpg};
use nix::unistd::Pid;
use std::fs;
use std::path::Path;

/// Holds the test's own folder, and is inherited by keepers and solvers.
pub const MARK: &str = "LEAPS_DURABILITY_TEST";

pub fn marked(root: &Path) -> Vec<Pid> {
    let mark = format!("{MARK}={}", root.display());
    let pids =
        fs::read_dir("/proc").unwrap().filter_map(|e| e.ok()?.file_name().to_str()?.parse().ok());
    let is_marked = |pid: &Pid| {
        let environment = fs::read(format!("/proc/{pid}/environ")).unwrap_or_default();
        environment.split(|byte| *byte == 0).any(|entry| entry == mark.as_bytes())
    };
    pids.map(Pid::from_raw).filter(is_marked).collect()
}

pub fn signal_all(pids: &[Pid], signal: Signal) {
    pids.iter().for_each(|pid| _ = kill(*pid, signal));
}

pub fn kill_marked(root: &Path) {
    wait_until("every process is dead", || {
        let left = marked(root);
        signal_all(&left, Signal::SIGKILL);
        left.is_empty()
    });
}

pub fn is_keeper(pid: &Pid) -> bool {
    fs::read_to_string(format!("/proc/{pid}/comm")).is_ok_and(|name| name.trim() == "leaps-keeper")
}

/// The kernel's letter, such as `T` for stopped. `None` for a dead process.
pub fn state(pid: Pid) -> Option<char> {
    let stat = fs::read_to_string(format!("/proc/{pid}/stat")).ok()?;
    stat.rsplit_once(") ")?.1.chars().next().filter(|state| *state != 'Z')
}

pub fn all_stopped(pids: &[Pid]) -> bool {
    pids.iter().all(|pid| state(*pid) == Some('T'))
}

/// Signals the whole process group of `engine`, as a terminal does.
pub fn signal_group(engine: &Background, signal: Signal) {
    let _ = killpg(engine.pid(), signal);
}
