//! Hints to the kernel's scheduler, which matter when runs are short and every core has one.

use nix::sched::{CpuSet, sched_getaffinity, sched_setaffinity};
use nix::unistd::Pid;
use std::time::Duration;

/// The shortest time slice that the kernel grants.
const SLICE: Duration = Duration::from_micros(100);

/// Asks for short time slices for the calling thread alone; its children get the usual ones.
///
/// From Linux 6.12, such a thread preempts a solver when it wakes, and gets no more CPU time in
/// all. Otherwise a worker's next run can wait milliseconds behind another worker's solver. Older
/// kernels ignore the request.
pub(crate) fn prefer_short_slices() {
    // SAFETY: the structure holds only numbers.
    let mut attributes: libc::sched_attr = unsafe { std::mem::zeroed() };
    let size = size_of_val(&attributes);
    // SAFETY: the pointer is to a live value of the size given.
    let read = unsafe { libc::syscall(libc::SYS_sched_getattr, 0, &mut attributes, size, 0) };
    // The flag would also take a raised priority from the children.
    if read == 0
        && attributes.sched_policy == libc::SCHED_OTHER as u32
        && attributes.sched_nice >= 0
    {
        attributes.sched_runtime = SLICE.as_nanos() as u64;
        attributes.sched_flags |= libc::SCHED_FLAG_RESET_ON_FORK as u64;
        // SAFETY: the pointer is to a live value, whose size field the kernel has filled in.
        unsafe { libc::syscall(libc::SYS_sched_setattr, 0, &attributes, 0) };
    }
}

/// The cores on which the calling thread may run.
pub(crate) fn allowed_cores() -> Vec<usize> {
    let allowed = sched_getaffinity(Pid::from_raw(0)).unwrap_or_default();
    (0..CpuSet::count()).filter(|&core| allowed.is_set(core) == Ok(true)).collect()
}

/// Moves the calling thread to `core` if it may run there, and leaves it free to move on.
///
/// It makes only system calls, so it may be used between `clone` and `exec`.
pub(super) fn move_to(core: usize) -> nix::Result<()> {
    let (own, mut only) = (Pid::from_raw(0), CpuSet::new());
    let allowed = sched_getaffinity(own).ok().filter(|allowed| allowed.is_set(core) == Ok(true));
    match allowed {
        Some(allowed) if only.set(core).and_then(|()| sched_setaffinity(own, &only)).is_ok() => {
            sched_setaffinity(own, &allowed)
        }
        _ => Ok(()),
    }
}
