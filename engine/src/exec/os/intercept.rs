//! Holds a process at each system call that could change a file, until its keeper has looked.
//!
//! This is seccomp's user notification, which needs Linux 5.5 and no privilege. It is no barrier
//! against a hostile program: every call goes on once it has been seen.

use super::socket::Link;
use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use std::ffi::OsStr;
use std::fs::{self, File};
use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

/// What a call is about to do to the file that a path names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Intent {
    Read,
    /// Find out whether it is a symbolic link, or where that leads.
    Inspect,
    /// Change its content or its attributes.
    Change,
    /// Throw its content away.
    Overwrite,
    /// Add, remove or move its name.
    Rename,
}

/// How a call's intent is found.
#[derive(Clone, Copy)]
enum Tells {
    Always(Intent),
    /// By the flags in this argument.
    Flags(usize),
    /// By the flags that this argument points to.
    FlagsAt(usize),
    /// It inspects if this argument has `AT_SYMLINK_NOFOLLOW`, and else does nothing of interest.
    NoFollow(usize),
}

/// A call, the arguments that hold its paths, and whether each follows a folder's descriptor.
struct Shape(libc::c_long, &'static [usize], bool, Tells);

const CHANGES: Tells = Tells::Always(Intent::Change);
const INSPECTS: Tells = Tells::Always(Intent::Inspect);
const RENAMES: Tells = Tells::Always(Intent::Rename);
/// These have one number on every processor, and the libc crate lacks them on some.
const OPENAT2: libc::c_long = 437;
const FCHMODAT2: libc::c_long = 452;

const SHAPES: &[Shape] = &[
    Shape(libc::SYS_openat, &[1], true, Tells::Flags(2)),
    Shape(OPENAT2, &[1], true, Tells::FlagsAt(2)),
    Shape(libc::SYS_chdir, &[0], false, Tells::Always(Intent::Read)),
    Shape(libc::SYS_readlinkat, &[1], true, INSPECTS),
    Shape(libc::SYS_statx, &[1], true, Tells::NoFollow(2)),
    Shape(libc::SYS_truncate, &[0], false, CHANGES),
    Shape(libc::SYS_fchmodat, &[1], true, CHANGES),
    Shape(FCHMODAT2, &[1], true, CHANGES),
    Shape(libc::SYS_fchownat, &[1], true, CHANGES),
    Shape(libc::SYS_utimensat, &[1], true, CHANGES),
    Shape(libc::SYS_linkat, &[1, 3], true, CHANGES),
    Shape(libc::SYS_mkdirat, &[1], true, RENAMES),
    Shape(libc::SYS_mknodat, &[1], true, RENAMES),
    Shape(libc::SYS_unlinkat, &[1], true, RENAMES),
    Shape(libc::SYS_symlinkat, &[2], true, RENAMES),
    Shape(libc::SYS_renameat2, &[1, 3], true, RENAMES),
];

#[cfg(target_arch = "x86_64")]
const PROCESSOR: Option<(u32, &[Shape])> = Some((
    0xc000_003e,
    &[
        Shape(libc::SYS_open, &[0], false, Tells::Flags(1)),
        Shape(libc::SYS_readlink, &[0], false, INSPECTS),
        Shape(libc::SYS_lstat, &[0], false, INSPECTS),
        Shape(libc::SYS_newfstatat, &[1], true, Tells::NoFollow(3)),
        Shape(libc::SYS_creat, &[0], false, Tells::Always(Intent::Overwrite)),
        Shape(libc::SYS_chmod, &[0], false, CHANGES),
        Shape(libc::SYS_chown, &[0], false, CHANGES),
        Shape(libc::SYS_utime, &[0], false, CHANGES),
        Shape(libc::SYS_utimes, &[0], false, CHANGES),
        Shape(libc::SYS_link, &[0, 1], false, CHANGES),
        Shape(libc::SYS_mkdir, &[0], false, RENAMES),
        Shape(libc::SYS_mknod, &[0], false, RENAMES),
        Shape(libc::SYS_rmdir, &[0], false, RENAMES),
        Shape(libc::SYS_unlink, &[0], false, RENAMES),
        Shape(libc::SYS_symlink, &[1], false, RENAMES),
        Shape(libc::SYS_rename, &[0, 1], false, RENAMES),
        Shape(libc::SYS_renameat, &[1, 3], true, RENAMES),
    ],
));
/// 38 is `renameat`, and 79 `newfstatat`.
#[cfg(target_arch = "aarch64")]
const PROCESSOR: Option<(u32, &[Shape])> = Some((
    0xc000_00b7,
    &[Shape(38, &[1, 3], true, RENAMES), Shape(79, &[1], true, Tells::NoFollow(3))],
));
/// The processor's number in `linux/audit.h`, and the calls that only it has.
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
const PROCESSOR: Option<(u32, &[Shape])> = None;

const WRITING: i32 = libc::O_WRONLY | libc::O_RDWR | libc::O_CREAT | libc::O_TRUNC;

fn shapes() -> impl Iterator<Item = &'static Shape> {
    SHAPES.iter().chain(PROCESSOR.into_iter().flat_map(|(_, own)| own))
}

/// A filter for one new process, and the way back for its listener.
pub(crate) struct Filter {
    program: Vec<libc::sock_filter>,
    ours: Link,
    theirs: Link,
}

impl Filter {
    /// Calls that only read or inspect are held too if `with_reads`.
    pub(crate) fn new(with_reads: bool) -> io::Result<Filter> {
        use libc::{BPF_ABS, BPF_JEQ, BPF_JMP, BPF_JSET, BPF_LD, BPF_RET, BPF_W};
        let step = |code: u32, k, jt, jf| libc::sock_filter { code: code as u16, jt, jf, k };
        // The offsets are those of `seccomp_data`.
        let load = |offset: usize| step(BPF_LD | BPF_W | BPF_ABS, offset as u32, 0, 0);
        let unless_equal = |value, skipped| step(BPF_JMP | BPF_JEQ, value, 0, skipped);
        let [allow, hold] = [libc::SECCOMP_RET_ALLOW, libc::SECCOMP_RET_USER_NOTIF]
            .map(|action| step(BPF_RET, action, 0, 0));
        let hold_if = |argument: usize, flags: i32| {
            vec![load(16 + 8 * argument), step(BPF_JMP | BPF_JSET, flags as u32, 0, 1), hold, allow]
        };
        let (processor, _) = PROCESSOR.ok_or(io::ErrorKind::Unsupported)?;
        let mut program = vec![load(4), step(BPF_JMP | BPF_JEQ, processor, 1, 0), allow, load(0)];
        for &Shape(number, _, _, tells) in shapes() {
            let rest = match tells {
                Tells::Always(Intent::Read | Intent::Inspect) if !with_reads => continue,
                Tells::NoFollow(_) if !with_reads => continue,
                Tells::Flags(argument) if !with_reads => hold_if(argument, WRITING),
                Tells::NoFollow(argument) => hold_if(argument, libc::AT_SYMLINK_NOFOLLOW),
                _ => vec![hold],
            };
            program.push(unless_equal(number as u32, rest.len() as u8));
            program.extend(rest);
        }
        program.push(allow);
        let (ours, theirs) = Link::pair()?;
        Ok(Filter { program, ours, theirs: theirs.into() })
    }

    /// Called by the new process just before it execs. A system that refuses leaves it unfiltered.
    pub(super) fn install(&self) -> io::Result<()> {
        let program = libc::sock_fprog {
            len: self.program.len() as u16,
            filter: self.program.as_ptr().cast_mut(),
        };
        let set = |flags: libc::c_ulong| {
            // Without the second flag, some kernels slow a filtered process against Spectre.
            let flags = flags | libc::SECCOMP_FILTER_FLAG_NEW_LISTENER;
            let flags = flags | libc::SECCOMP_FILTER_FLAG_SPEC_ALLOW;
            let mode = libc::SECCOMP_SET_MODE_FILTER;
            // SAFETY: the kernel only reads the program, which outlives the call.
            Errno::result(unsafe { libc::syscall(libc::SYS_seccomp, mode, flags, &program) })
        };
        if !can_let_calls_go_on() || nix::sys::prctl::set_no_new_privs().is_err() {
            return Ok(());
        }
        let listener = set(libc::SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV).or_else(|_| set(0));
        let Ok(listener) = listener else { return Ok(()) };
        // SAFETY: the call has just made this descriptor, and nothing else has it.
        let listener = unsafe { OwnedFd::from_raw_fd(listener as i32) };
        self.theirs.send(&true, &[listener.as_fd()])
    }

    /// The held calls of the process that has installed this, unless the system refused.
    pub(crate) fn into_calls(self) -> io::Result<Option<HeldCalls>> {
        let files = self.ours.receive::<bool>()?.map(|(_, files)| files);
        Ok(files.and_then(|files| files.into_iter().next()).map(HeldCalls))
    }
}

/// Linux 5.0 to 5.4 can hold a call, but not let it go on.
fn can_let_calls_go_on() -> bool {
    let release = fs::read_to_string("/proc/sys/kernel/osrelease").unwrap_or_default();
    let mut numbers = release.split(['.', '-']).map(|number| number.parse().unwrap_or(0_u32));
    (numbers.next(), numbers.next()) >= (Some(5), Some(5))
}

/// Readable while a call is held.
pub(crate) struct HeldCalls(OwnedFd);

impl HeldCalls {
    /// Shows `prepare` the absolute paths of one held call, if there is one, and lets it go on.
    pub(crate) fn pass_one(
        &self,
        mut prepare: impl FnMut(&Path, Intent) -> io::Result<()>,
    ) -> io::Result<()> {
        // Receiving would block if nothing had been held.
        let mut polled = [PollFd::new(self.0.as_fd(), PollFlags::POLLIN)];
        poll(&mut polled, PollTimeout::ZERO)?;
        if !polled[0].revents().is_some_and(|events| events.contains(PollFlags::POLLIN)) {
            return Ok(());
        }
        let listener = self.0.as_raw_fd();
        // SAFETY: the structure holds only numbers, and is the one that this request fills in.
        let (received, call) = unsafe {
            let mut call: libc::seccomp_notif = std::mem::zeroed();
            (libc::ioctl(listener, libc::SECCOMP_IOCTL_NOTIF_RECV, &mut call), call)
        };
        // A call that a signal has interrupted comes again.
        if received != 0 {
            return Ok(());
        }
        let prepared = paths_of(&call).iter().try_for_each(|(path, intent)| prepare(path, *intent));
        let (error, flags) = match prepared {
            Ok(()) => (0, libc::SECCOMP_USER_NOTIF_FLAG_CONTINUE as u32),
            Err(_) => (-libc::EIO, 0),
        };
        let mut answer = libc::seccomp_notif_resp { id: call.id, val: 0, error, flags };
        // SAFETY: the structure is the one that this request reads.
        unsafe { libc::ioctl(listener, libc::SECCOMP_IOCTL_NOTIF_SEND, &mut answer) };
        prepared
    }
}

impl AsFd for HeldCalls {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

fn paths_of(call: &libc::seccomp_notif) -> Vec<(PathBuf, Intent)> {
    let (thread, args) = (call.pid, call.data.args);
    let shape = shapes().find(|shape| shape.0 == libc::c_long::from(call.data.nr));
    let memory = File::open(format!("/proc/{thread}/mem")).ok();
    let Some((&Shape(_, paths, follows_folder, tells), memory)) = shape.zip(memory) else {
        return Vec::new();
    };
    let intent = match tells {
        Tells::Always(intent) => intent,
        Tells::NoFollow(_) => Intent::Inspect,
        Tells::Flags(argument) => intent_of(args[argument]),
        Tells::FlagsAt(argument) => {
            let mut flags = [0; 8];
            let _ = memory.read_at(&mut flags, args[argument]);
            intent_of(u64::from_ne_bytes(flags))
        }
    };
    let absolute = |&argument: &usize| {
        let mut bytes = [0; libc::PATH_MAX as usize];
        let length = memory.read_at(&mut bytes, args[argument]).ok()?;
        let path = Path::new(OsStr::from_bytes(bytes[..length].split(|&byte| byte == 0).next()?));
        let start = match follows_folder.then(|| args[argument - 1] as i32) {
            _ if path.is_absolute() => return Some((path.to_owned(), intent)),
            None | Some(libc::AT_FDCWD) => format!("/proc/{thread}/cwd"),
            Some(folder) => format!("/proc/{thread}/fd/{folder}"),
        };
        Some((fs::read_link(start).ok()?.join(path), intent))
    };
    paths.iter().filter_map(absolute).collect()
}

fn intent_of(flags: u64) -> Intent {
    match flags as i32 {
        flags if flags & (libc::O_TRUNC | libc::O_EXCL) == libc::O_TRUNC => Intent::Overwrite,
        flags if flags & WRITING != 0 => Intent::Change,
        flags if flags & libc::O_NOFOLLOW != 0 => Intent::Inspect,
        _ => Intent::Read,
    }
}
