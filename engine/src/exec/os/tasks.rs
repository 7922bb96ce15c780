//! How many more processes and threads this user, and each control group around it, may have.

use super::cgroup::{self, value};
use super::process::{number, numbered_entries, read};
use nix::sys::resource::{Resource, getrlimit};
use nix::unistd::getuid;

/// A quarter of a limit is kept for running solvers and the user's other work, within these bounds.
fn headroom(most: u64, workers: u64) -> u64 {
    (most / 4).min(1024).max(16 + 8 * workers)
}

/// The limits on this process's tasks.
pub(crate) struct TaskLimits {
    /// `RLIMIT_NPROC`, which does not bind root.
    of_user: Option<u64>,
    /// The folders of the limited control groups.
    groups: Vec<(String, u64)>,
}

impl TaskLimits {
    pub(crate) fn find() -> TaskLimits {
        let of_user = getrlimit(Resource::RLIMIT_NPROC).ok().map(|(soft, _)| soft);
        let of_user = of_user.filter(|&most| most != libc::RLIM_INFINITY && !getuid().is_root());
        let membership = read("/proc/self/cgroup").unwrap_or_default();
        TaskLimits { of_user, groups: limited_groups("/sys/fs/cgroup", &membership) }
    }

    /// The tasks to end so that `workers` solvers have room.
    pub(crate) fn shortfall(&self, workers: usize) -> u64 {
        let short = |most, used: u64| (used + headroom(most, workers as u64)).saturating_sub(most);
        let in_group =
            |(folder, most): &(String, _)| Some(short(*most, value(folder, "pids.current")?));
        // Counting one user's tasks is slow, and needless if the whole machine has few.
        let may_be_near = |&most: &u64| tasks_of_machine().is_none_or(|used| short(most, used) > 0);
        let of_user = self.of_user.filter(may_be_near).map(|most| short(most, tasks_of_user()));
        self.groups.iter().filter_map(in_group).chain(of_user).max().unwrap_or(0)
    }
}

fn limited_groups(root: &str, membership: &str) -> Vec<(String, u64)> {
    let folders = cgroup::folders(root, membership, "pids").into_iter();
    folders.filter_map(|(folder, _)| Some((folder.clone(), value(&folder, "pids.max")?))).collect()
}

fn tasks_of_machine() -> Option<u64> {
    read("/proc/loadavg")?.split_once('/')?.1.split(' ').next()?.parse().ok()
}

fn tasks_of_user() -> u64 {
    let user = u64::from(getuid().as_raw());
    let threads = |pid| {
        let status = read(&format!("/proc/{pid}/status"))?;
        if number(&status, "Uid:")? == user { number(&status, "Threads:") } else { None }
    };
    numbered_entries("/proc").into_iter().filter_map(threads).sum()
}

#[test]
fn an_ancestors_limit_counts() {
    let root = tempfile::tempdir().unwrap();
    std::fs::create_dir_all(root.path().join("user/job")).unwrap();
    for (file, text) in
        [("job/pids.max", "max\n"), ("pids.max", "400\n"), ("pids.current", "310\n")]
    {
        std::fs::write(root.path().join("user").join(file), text).unwrap();
    }
    let groups = limited_groups(root.path().to_str().unwrap(), "1:cpu:/\n0::/user/job\n");
    assert_eq!(TaskLimits { of_user: None, groups }.shortfall(2), 10);
}
