//! The raw process calls of a keeper: detaching itself, and starting and reaping solvers.
//!
//! All of them rely on the keeper having one thread.

use super::kill_switch::KillSwitch;
use super::process::numbered_entries;
use super::scheduling;
use crate::exec::adapter::Exit;
use crate::job::Cpu;
use nix::errno::Errno;
use nix::sched::CloneFlags;
use nix::sys::prctl;
use nix::sys::signal::SigSet;
use nix::unistd::{self, ForkResult, Pid};
use std::ffi::{CStr, CString, OsStr, OsString};
use std::fs::File;
use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::time::Duration;

/// Makes this process a subreaper in a session of its own, and no longer its parent's child.
///
/// It keeps no inherited file but its standard input, which is returned. Every signal is left
/// blocked, with its default action.
pub(crate) fn detach() -> io::Result<OwnedFd> {
    SigSet::all().thread_block()?;
    for signal in 1..=libc::SIGRTMAX() {
        let default_action = [0_u64; 4];
        // SAFETY: zeros are the default action in every layout of the kernel's structure, which is
        // no longer than this. libc's wrapper would refuse the signals that it reserves.
        unsafe { libc::syscall(libc::SYS_rt_sigaction, signal, &default_action, 0_usize, 8_usize) };
    }
    for number in numbered_entries("/proc/self/fd").into_iter().map(Pid::as_raw) {
        if number > libc::STDERR_FILENO {
            // SAFETY: control never returns to the host's code, which alone could use these.
            unsafe { libc::close(number) };
        }
    }
    // SAFETY: this runs first in `main`, so there is one thread.
    if let ForkResult::Parent { .. } = unsafe { unistd::fork() }? {
        exit(0);
    }
    unistd::setsid()?;
    prctl::set_child_subreaper(true)?;
    let input = io::stdin().as_fd().try_clone_to_owned()?;
    unistd::dup2_stdin(File::open("/dev/null")?)?;
    Ok(input)
}

/// Ends the process without running the host's exit handlers.
pub(crate) fn exit(code: i32) -> ! {
    // SAFETY: `_exit` has no preconditions.
    unsafe { libc::_exit(code) }
}

/// The variables that every solver of a keeper gets, made ready once.
pub(crate) struct Environment(Vec<(OsString, CString)>);

impl Environment {
    pub(crate) fn of_this_process() -> Environment {
        let ready = |(name, value): (OsString, OsString)| {
            assignment(&name, &value).ok().map(|assignment| (name, assignment))
        };
        Environment(std::env::vars_os().filter_map(ready).collect())
    }
}

fn assignment(name: &OsStr, value: &OsStr) -> io::Result<CString> {
    Ok(CString::new([name.as_bytes(), b"=", value.as_bytes()].concat())?)
}

fn null_terminated<'a>(texts: impl IntoIterator<Item = &'a CString>) -> Vec<*const libc::c_char> {
    texts.into_iter().map(|text| text.as_ptr()).chain([std::ptr::null()]).collect()
}

/// A solver to start.
pub(crate) struct Spawn<'a> {
    /// The program and its arguments.
    pub command: &'a [OsString],
    pub folder: &'a Path,
    pub environment: &'a Environment,
    /// These replace those of `environment`.
    pub variables: &'a [(OsString, OsString)],
    pub stdin: Option<BorrowedFd<'a>>,
    pub stdout: BorrowedFd<'a>,
    pub stderr: BorrowedFd<'a>,
    pub nice: u8,
    pub core: Option<usize>,
    pub switch: &'a KillSwitch,
}

impl Spawn<'_> {
    /// Starts it as the leader of a new process group.
    ///
    /// The child borrows this process's memory until it execs, as with `posix_spawn`, which can
    /// neither set the niceness nor aim the switch before the solver's first instruction.
    pub(crate) fn start(&self) -> io::Result<Pid> {
        let words = self.command.iter().map(|word| CString::new(word.as_bytes()));
        let words = words.collect::<Result<Vec<_>, _>>()?;
        let program = words.first().ok_or(Errno::ENOENT)?;
        let argv = null_terminated(&words);
        let own = self.variables.iter().map(|(name, value)| assignment(name, value));
        let own = own.collect::<io::Result<Vec<_>>>()?;
        let is_replaced = |name| self.variables.iter().any(|(own, _)| own == name);
        let inherited = self.environment.0.iter().filter(|(name, _)| !is_replaced(name));
        let envp = null_terminated(inherited.map(|(_, assignment)| assignment).chain(&own));
        let folder = CString::new(self.folder.as_os_str().as_bytes())?;
        // `execvpe` copies a path and, for a script, the argument list onto the stack.
        let mut stack = vec![0; (32 << 10) + size_of_val(&argv[..])];
        let mut failure = None;
        let child = Box::new(|| {
            failure = Some(self.prepare(&folder).err().unwrap_or_else(|| {
                // SAFETY: all are null-terminated and outlive the call.
                unsafe { libc::execvpe(program.as_ptr(), argv.as_ptr(), envp.as_ptr()) };
                Errno::last()
            }));
            127
        });
        let flags = CloneFlags::CLONE_VM | CloneFlags::CLONE_VFORK;
        // SAFETY: the only thread sleeps until the child has exec'd or ended, no signal has a
        // handler, and the child's stack is large enough. It may allocate, since that thread
        // holds no lock.
        let pid = unsafe { nix::sched::clone(child, &mut stack, flags, Some(libc::SIGCHLD)) }?;
        match failure {
            None => Ok(pid),
            Some(error) => {
                nix::sys::wait::waitpid(pid, None)?;
                Err(error.into())
            }
        }
    }

    fn prepare(&self, folder: &CStr) -> nix::Result<()> {
        let own = Pid::from_raw(0);
        unistd::setpgid(own, own)?;
        self.switch.aim(unistd::getpgrp());
        renice_group(own, self.nice);
        self.stdin.map_or(Ok(()), unistd::dup2_stdin)?;
        unistd::dup2_stdout(self.stdout)?;
        unistd::dup2_stderr(self.stderr)?;
        unistd::chdir(folder)?;
        self.core.map_or(Ok(()), scheduling::move_to)?;
        SigSet::empty().thread_set_mask()
    }
}

/// Lowers a process group's priority to `nice`. One that is lower already stays so.
pub(crate) fn renice_group(group: Pid, nice: u8) {
    let group = group.as_raw() as libc::id_t;
    // SAFETY: neither call takes a pointer.
    unsafe {
        if nice > 0 && libc::getpriority(libc::PRIO_PGRP, group) < nice.into() {
            libc::setpriority(libc::PRIO_PGRP, group, nice.into());
        }
    }
}

/// A child that has ended, with the descendants that it waited for.
pub(crate) struct Reaped {
    pub pid: Pid,
    pub exit: Exit,
    pub cpu: Cpu,
    /// The largest resident size of any one of them, or of this process when it started the child.
    pub peak_bytes: u64,
}

/// Collects `child`, or any child, if it has ended. Having no such child is an error.
pub(crate) fn reap(child: Option<Pid>) -> nix::Result<Option<Reaped>> {
    let child = child.map_or(-1, Pid::as_raw);
    let mut status = 0;
    // SAFETY: the structure holds only numbers.
    let mut usage: libc::rusage = unsafe { std::mem::zeroed() };
    // SAFETY: both pointers are to live values of the right type.
    let pid = unsafe { libc::wait4(child, &mut status, libc::WNOHANG | libc::__WALL, &mut usage) };
    let time = |time: libc::timeval| Duration::new(time.tv_sec as u64, time.tv_usec as u32 * 1000);
    Ok((Errno::result(pid)? != 0).then(|| Reaped {
        pid: Pid::from_raw(pid),
        exit: match libc::WIFEXITED(status) {
            true => Exit::Code(libc::WEXITSTATUS(status)),
            false => Exit::Signal(libc::WTERMSIG(status)),
        },
        cpu: (time(usage.ru_utime) + time(usage.ru_stime)).into(),
        peak_bytes: usage.ru_maxrss as u64 * 1024,
    }))
}
