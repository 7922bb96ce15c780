//! Reads processes from `/proc`, and signals them with no risk from a reused pid.

use crate::job::Cpu;
use nix::errno::Errno;
use nix::sys::signal::{Signal, kill};
use nix::time::{clock_getcpuclockid, clock_gettime};
use nix::unistd::{Pid, SysconfVar, sysconf};
use std::fs::{self, File};
use std::io::Read;
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd};
use std::time::{Duration, Instant};

/// The signals with which people and service managers end a process, besides SIGKILL.
pub(crate) const TERMINATORS: [Signal; 3] = [Signal::SIGTERM, Signal::SIGHUP, Signal::SIGINT];

/// One process, never confused with a later one that gets its pid.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Process {
    pub pid: Pid,
    started: u64,
}

/// A process at one moment.
#[derive(Clone, Debug)]
pub(crate) struct Stat {
    pub process: Process,
    pub name: String,
    /// The letter that `ps` shows for the main thread.
    pub state: u8,
    pub parent: Pid,
    pub group: Pid,
    pub threads: u64,
    pub resident_bytes: u64,
    pub has_reaped: bool,
    /// The CPU time of the children that it has waited for, rounded down to clock ticks.
    pub reaped_cpu: Cpu,
    /// With SIGCHLD ignored, the kernel discards its children's CPU time when they end.
    pub discards_children: bool,
    pub catches_terminators: bool,
    pub catches_term: bool,
    /// `None` in the middle of an `exec`.
    environment_bytes: Option<u64>,
}

impl Stat {
    pub(crate) fn of(pid: Pid) -> Option<Stat> {
        Stat::parse(pid, &read(&format!("/proc/{pid}/stat"))?)
    }

    fn parse(pid: Pid, line: &str) -> Option<Stat> {
        // The name may hold spaces and brackets.
        let (name, rest) = line.split_once('(')?.1.rsplit_once(") ")?;
        let fields: Vec<&str> = rest.split(' ').collect();
        // Numbered as in proc(5).
        let field = |number: usize| fields.get(number - 3)?.parse::<u64>().ok();
        let pid_in = |number| field(number).map(|pid| Pid::from_raw(pid as i32));
        let tick = 1_000_000_000 / setting(SysconfVar::CLK_TCK)?;
        Some(Stat {
            process: Process { pid, started: field(22)? },
            name: name.to_owned(),
            state: rest.bytes().next()?,
            parent: pid_in(4)?,
            group: pid_in(5)?,
            threads: field(20)?,
            resident_bytes: field(24)? * setting(SysconfVar::PAGE_SIZE)?,
            has_reaped: field(11)? > 0,
            reaped_cpu: Cpu::from_nanos((field(16)? + field(17)?) * tick),
            discards_children: has_any(field(33)?, &[Signal::SIGCHLD]),
            catches_terminators: has_any(field(34)?, &TERMINATORS),
            catches_term: has_any(field(34)?, &[Signal::SIGTERM]),
            // The new program's address is the last thing that `exec` sets.
            environment_bytes: match (field(23)?, field(26)?) {
                (1.., 0) => None,
                _ => Some(field(51)?.saturating_sub(field(50)?)),
            },
        })
    }

    /// A main thread that ends before the others looks dead too.
    pub(crate) fn is_dead(&self) -> bool {
        matches!(self.state, b'Z' | b'X') && self.threads <= 1
    }

    /// The state letter of each thread, and the children of them all.
    pub(crate) fn threads_and_children(&self) -> (Vec<u8>, Vec<Pid>) {
        let pid = self.process.pid;
        if self.threads <= 1 {
            return (vec![self.state], children(pid, pid));
        }
        let threads = numbered_entries(&format!("/proc/{pid}/task"));
        let state = |thread| {
            read(&format!("/proc/{pid}/task/{thread}/stat"))?.rsplit_once(") ")?.1.bytes().next()
        };
        let states = threads.iter().filter_map(state).collect();
        (states, threads.iter().flat_map(|&thread| children(pid, thread)).collect())
    }
}

impl Process {
    /// Its present state, unless it is gone.
    pub(crate) fn stat(self) -> Option<Stat> {
        Stat::of(self.pid).filter(|stat| stat.process == self)
    }

    pub(crate) fn is_alive(self) -> bool {
        self.stat().is_some_and(|stat| !stat.is_dead())
    }

    /// Sends `signal`, unless the process is gone.
    pub(crate) fn signal(self, signal: Signal) {
        // SAFETY: the call takes no pointers.
        let handle = Errno::result(unsafe { libc::syscall(libc::SYS_pidfd_open, self.pid, 0) })
            // SAFETY: the call has just made this descriptor, and nothing else has it.
            .map(|number| unsafe { OwnedFd::from_raw_fd(number as i32) });
        // The handle was taken first, so if the pid is still this process's, so is the handle.
        if self.stat().is_none() {
            return;
        }
        match handle {
            // SAFETY: the descriptor is open, and the signal's details may be null.
            Ok(handle) => unsafe {
                let no_details = std::ptr::null::<libc::siginfo_t>();
                let send = libc::SYS_pidfd_send_signal;
                libc::syscall(send, handle.as_raw_fd(), signal as i32, no_details, 0);
            },
            // Linux before 5.3 has no such handles.
            Err(_) => drop(kill(self.pid, signal)),
        }
    }

    /// The user and system time of its own threads. Exact only while they are off the CPU.
    pub(crate) fn cpu(self) -> Option<Cpu> {
        let time = clock_gettime(clock_getcpuclockid(self.pid).ok()?).ok()?;
        Some(Duration::from(time).into())
    }

    /// Its memory, swapped or not, with shared pages divided among those that share them.
    pub(crate) fn proportional_bytes(self) -> Option<u64> {
        let sums = read(&format!("/proc/{}/smaps_rollup", self.pid))?;
        Some((number(&sums, "Pss:")? + number(&sums, "SwapPss:").unwrap_or(0)) * 1024)
    }

    /// Whether a signal to end it waits for it to be continued.
    pub(crate) fn has_terminator_pending(self) -> bool {
        let status = read(&format!("/proc/{}/status", self.pid)).unwrap_or_default();
        let pending = word(&status, "ShdPnd:").and_then(|mask| u64::from_str_radix(mask, 16).ok());
        pending.is_some_and(|mask| has_any(mask, &TERMINATORS))
    }
}

fn has_any(mask: u64, signals: &[Signal]) -> bool {
    signals.iter().any(|&signal| mask >> (signal as u32 - 1) & 1 == 1)
}

fn setting(name: SysconfVar) -> Option<u64> {
    sysconf(name).ok()??.try_into().ok()
}

/// The children of one thread.
pub(crate) fn children(pid: Pid, thread: Pid) -> Vec<Pid> {
    let list = read(&format!("/proc/{pid}/task/{thread}/children")).unwrap_or_default();
    list.split_whitespace().filter_map(|child| child.parse().ok()).map(Pid::from_raw).collect()
}

/// The processes or threads that a folder of `/proc` lists.
pub(crate) fn numbered_entries(folder: &str) -> Vec<Pid> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let numbers = entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok());
    numbers.map(Pid::from_raw).collect()
}

/// A process's environment. One read during an `exec` is empty or cut, so it is read again.
pub(crate) fn environment(pid: Pid) -> Option<String> {
    let deadline = Instant::now() + Duration::from_secs(1);
    loop {
        let bytes = read_bytes(&format!("/proc/{pid}/environ"))?;
        let is_whole = Stat::of(pid)?.environment_bytes == Some(bytes.len() as u64);
        if is_whole || Instant::now() > deadline {
            return Some(String::from_utf8_lossy(&bytes).into_owned());
        }
        std::thread::sleep(Duration::from_millis(1));
    }
}

/// A small kernel file as text.
pub(crate) fn read(path: &str) -> Option<String> {
    Some(String::from_utf8_lossy(&read_bytes(path)?).into_owned())
}

fn read_bytes(path: &str) -> Option<Vec<u8>> {
    let mut bytes = Vec::with_capacity(2048);
    // `take` skips the calls that look for a size, which such files lack.
    File::open(path).ok()?.take(u64::MAX).read_to_end(&mut bytes).ok()?;
    Some(bytes)
}

fn word<'a>(table: &'a str, key: &str) -> Option<&'a str> {
    table.lines().find_map(|line| {
        let mut words = line.split_whitespace();
        (words.next()? == key).then(|| words.next())?
    })
}

/// The number after `key` in a table with one key a line.
pub(crate) fn number(table: &str, key: &str) -> Option<u64> {
    word(table, key)?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::os::unix::process::ExitStatusExt;
    use std::process::Command;

    #[test]
    fn a_name_cannot_shift_the_fields() {
        let line = read("/proc/self/stat").unwrap().replacen(')', ") Z 1 (x)", 1);
        let stat = Stat::parse(Pid::this(), &line).unwrap();
        assert!(stat.name.ends_with(") Z 1 (x"));
        assert_eq!(stat.parent, Pid::parent());
    }

    #[test]
    fn an_environment_is_read_whole_from_a_process_that_keeps_execing() {
        let again = "exec sh -c \"$0\" \"$0\"";
        let mut child =
            Command::new("sh").args(["-c", again, again]).env("MARK", "1").spawn().unwrap();
        let pid = Pid::from_raw(child.id() as i32);
        let is_marked = || environment(pid).is_some_and(|all| all.contains("MARK=1\0"));
        let misses = (0..300).filter(|_| !is_marked()).count();
        child.kill().and_then(|()| child.wait()).unwrap();
        assert_eq!(misses, 0);
    }

    #[test]
    fn a_later_process_with_the_same_pid_is_not_signalled() {
        let mut child = Command::new("sleep").arg("600").spawn().unwrap();
        let later = Stat::of(Pid::from_raw(child.id() as i32)).unwrap().process;
        let earlier = Process { started: later.started - 1, ..later };
        assert!(!earlier.is_alive());
        earlier.signal(Signal::SIGKILL);
        later.signal(Signal::SIGTERM);
        assert_eq!(child.wait().unwrap().signal(), Some(libc::SIGTERM));
    }
}
