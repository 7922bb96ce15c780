//! One engine to a folder.
//!
//! The locks are on the folder itself, so deleting a file lets nobody in, and they die with their
//! holder. `flock` does the excluding. Beside it, a record lock spells out who holds it: its start
//! is the pid, and its length says where that pid means something. Anyone can ask the kernel for
//! that without taking a lock. Some network file systems keep a folder's locks to one machine, so
//! the file `lock` is locked as well, and names the holder to the others.

use super::disk;
use super::error::{Result, StoreError};
use super::holder::Holder;
use crate::system::machine::host_name;
use libc::{c_int, off_t};
use nix::errno::Errno;
use nix::fcntl::{FcntlArg, fcntl};
use nix::sys::signal::kill;
use nix::unistd::Pid;
use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind, Write};
use std::os::fd::AsRawFd;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::{Duration, Instant};

pub(super) const NAME: &str = "lock";
/// A holder that has just been killed gets this long to vanish.
const GRACE: Duration = Duration::from_millis(200);
/// How long to wait for a lock that has no live holder, such as one in a child about to `exec`.
const PATIENCE: Duration = Duration::from_secs(10);

pub(super) struct Lock {
    folder: File,
    file: Option<File>,
}

impl Lock {
    /// Changes nothing on the disk.
    pub(super) fn acquire(dir: &Path) -> Result<Lock> {
        let start = Instant::now();
        loop {
            match Lock::try_acquire(dir) {
                Err(cause) if cause.kind() == ErrorKind::WouldBlock => match holder(dir) {
                    Some(holder) if start.elapsed() > GRACE => {
                        return Err(StoreError::Locked { dir: dir.to_owned(), holder });
                    }
                    None if start.elapsed() > PATIENCE => return Err(lock_error(dir, cause)),
                    _ => std::thread::sleep(Duration::from_millis(5)),
                },
                other => return other.map_err(|cause| lock_error(dir, cause)),
            }
        }
    }

    fn try_acquire(dir: &Path) -> io::Result<Lock> {
        let mut lock = Lock { folder: File::open(dir)?, file: None };
        flock(&lock.folder, libc::LOCK_EX)?;
        set_range(&lock.folder, libc::F_RDLCK, std::process::id().into(), place())?;
        if let Ok(file) = OpenOptions::new().write(true).open(dir.join(NAME)) {
            set_range(&file, libc::F_WRLCK, 0, 0)?;
            lock.file = Some(file);
        }
        Ok(lock)
    }

    /// Names this process to other machines, once the folder is known to be fit for writing.
    pub(super) fn announce(&mut self, dir: &Path) -> Result<()> {
        let path = dir.join(NAME);
        let file = self.file.take().map_or_else(|| disk::open(&path), Ok)?;
        let file = self.file.insert(file);
        set_range(file, libc::F_WRLCK, 0, 0).map_err(|cause| lock_error(&path, cause))?;
        let line = format!("{} {}\n", std::process::id(), host_name());
        disk::change(&path, || {
            file.write_all(line.as_bytes()).and_then(|()| file.set_len(line.len() as u64))
        })
    }
}

/// Closing is not enough while a forked child shares the descriptors.
impl Drop for Lock {
    fn drop(&mut self) {
        for file in self.file.iter().chain([&self.folder]) {
            let _ = set_range(file, libc::F_UNLCK, 0, 0);
        }
        let _ = flock(&self.folder, libc::LOCK_UN);
    }
}

/// The live engine that has `dir` open. Asking takes no lock.
pub(super) fn holder(dir: &Path) -> Option<Holder> {
    let Some(mark) = locked_range(dir) else { return holder_on_another_machine(dir) };
    let pid = i32::try_from(mark.l_start).ok().filter(|pid| *pid > 0)?;
    let other_host = announced(dir).map(|holder| holder.host).filter(|host| *host != host_name());
    // The last release gives only its pid namespace.
    let local = mark.l_len == place() || mark.l_len == pid_namespace() && other_host.is_none();
    if local && kill(Pid::from_raw(pid), None) == Err(Errno::ESRCH) {
        return None;
    }
    let host = match other_host {
        _ if local => host_name(),
        Some(host) => host,
        None => format!("{} (another container)", host_name()),
    };
    Some(Holder { pid: pid as u32, host, local })
}

fn holder_on_another_machine(dir: &Path) -> Option<Holder> {
    locked_range(&dir.join(NAME))?;
    announced(dir).filter(|holder| holder.host != host_name())
}

/// The last holder to have named itself.
fn announced(dir: &Path) -> Option<Holder> {
    let line = fs::read_to_string(dir.join(NAME)).ok()?;
    let (pid, host) = line.lines().next()?.split_once(' ')?;
    Some(Holder { pid: pid.parse().ok()?, host: host.to_owned(), local: false })
}

/// Waits until nobody has an `flock` on `file`.
pub(super) fn wait_until_free(file: &File, path: &Path) -> Result<()> {
    let start = Instant::now();
    loop {
        match flock(file, libc::LOCK_EX).and_then(|()| flock(file, libc::LOCK_UN)) {
            Err(cause) if cause.kind() == ErrorKind::WouldBlock && start.elapsed() < PATIENCE => {
                std::thread::sleep(Duration::from_millis(1));
            }
            other => return other.map_err(|cause| lock_error(path, cause)),
        }
    }
}

fn lock_error(path: &Path, cause: io::Error) -> StoreError {
    let held = cause.kind() == ErrorKind::WouldBlock;
    let cause = if held { io::Error::other("another program keeps it locked") } else { cause };
    StoreError::io("lock", path, cause)
}

/// Stands for this boot of this machine, and this pid namespace. The first namespace has the same
/// inode on every machine, and CephFS shows a folder's locks to all of them.
fn place() -> off_t {
    let mut facts =
        fs::read("/proc/sys/kernel/random/boot_id").unwrap_or_else(|_| host_name().into());
    facts.extend(pid_namespace().to_le_bytes());
    let digest = blake3::hash(&facts).as_bytes().first_chunk().copied().unwrap_or_default();
    // The pid is added to it, and a length of 0 has another meaning.
    off_t::from_le_bytes(digest) & (off_t::MAX >> 1) | 1
}

fn pid_namespace() -> off_t {
    fs::metadata("/proc/self/ns/pid").map_or(1, |namespace| namespace.ino() as off_t)
}

/// Never blocks. nix's wrapper would panic when it fails to unlock.
fn flock(file: &File, operation: c_int) -> io::Result<()> {
    // SAFETY: the descriptor is open for the whole call, which touches no memory.
    Errno::result(unsafe { libc::flock(file.as_raw_fd(), operation | libc::LOCK_NB) })?;
    Ok(())
}

/// A length of 0 reaches to the end.
fn range(kind: c_int, l_start: off_t, l_len: off_t) -> libc::flock {
    libc::flock { l_type: kind as _, l_whence: libc::SEEK_SET as _, l_start, l_len, l_pid: 0 }
}

fn set_range(file: &File, kind: c_int, start: off_t, len: off_t) -> io::Result<()> {
    fcntl(file, FcntlArg::F_OFD_SETLK(&range(kind, start, len)))?;
    Ok(())
}

fn locked_range(path: &Path) -> Option<libc::flock> {
    let mut found = range(libc::F_WRLCK, 0, 0);
    fcntl(File::open(path).ok()?, FcntlArg::F_OFD_GETLK(&mut found)).ok()?;
    (c_int::from(found.l_type) != libc::F_UNLCK).then_some(found)
}

#[test]
fn a_holder_on_another_machine_is_not_looked_for_among_this_ones_processes() {
    let dir = tempfile::tempdir().unwrap();
    let pid = i32::MAX as u32;
    fs::write(dir.path().join(NAME), format!("{pid} far-away\n")).unwrap();
    // As CephFS shows the lock of today's engine, and of the last release's.
    for their_place in [place() ^ 2, pid_namespace()] {
        let folder = File::open(dir.path()).unwrap();
        set_range(&folder, libc::F_RDLCK, pid.into(), their_place).unwrap();
        assert_eq!(holder(dir.path()), Some(Holder { pid, host: "far-away".into(), local: false }));
        set_range(&folder, libc::F_UNLCK, 0, 0).unwrap();
    }
}
