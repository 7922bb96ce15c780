//! How much memory the machine, and each control group around this process, has left.

use super::cgroup;
use super::process::{number, read};

/// The memory of the machine or of one control group.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Pool {
    total: u64,
    available: u64,
}

impl Pool {
    /// A pool is short when less than a tenth is available, or 2 GiB if that is less.
    fn shortfall(self) -> u64 {
        (self.total / 10).min(2 << 30).saturating_sub(self.available)
    }
}

/// The most memory that this process and its like can use.
pub(crate) fn total() -> Option<u64> {
    pools().iter().map(|pool| pool.total).min()
}

/// The bytes to free so that memory is no longer short.
pub(crate) fn shortfall() -> u64 {
    pools().into_iter().map(Pool::shortfall).max().unwrap_or(0)
}

fn pools() -> Vec<Pool> {
    let groups = read("/proc/self/cgroup").unwrap_or_default();
    machine().into_iter().chain(control_groups("/sys/fs/cgroup", &groups)).collect()
}

fn machine() -> Option<Pool> {
    let table = read("/proc/meminfo")?;
    let bytes = |key| number(&table, key).map(|kib| kib * 1024);
    Some(Pool { total: bytes("MemTotal:")?, available: bytes("MemAvailable:")? })
}

/// The limited groups among those in `membership` and their ancestors.
fn control_groups(root: &str, membership: &str) -> Vec<Pool> {
    cgroup::folders(root, membership, "memory").into_iter().filter_map(group_pool).collect()
}

fn group_pool((folder, is_version_1): (String, bool)) -> Option<Pool> {
    let (limit, usage, prefix) = match is_version_1 {
        true => ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
        false => ("memory.max", "memory.current", ""),
    };
    // Version 1 spells "no limit" as a huge number.
    let total = cgroup::value(&folder, limit).filter(|&limit| limit < 1 << 62)?;
    let table = read(&format!("{folder}/memory.stat"))?;
    let bytes = |key| number(&table, &format!("{prefix}{key}")).unwrap_or(0);
    let reclaimable = bytes("active_file") + bytes("inactive_file");
    let held = cgroup::value(&folder, usage)?.saturating_sub(reclaimable);
    Some(Pool { total, available: total.saturating_sub(held) })
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::fs;

    #[test]
    fn an_ancestors_limit_counts_and_its_file_cache_is_available() {
        let root = tempfile::tempdir().unwrap();
        fs::create_dir_all(root.path().join("job/step")).unwrap();
        for (file, text) in [
            ("job/step/memory.max", "max\n"),
            ("job/memory.max", "1000\n"),
            ("job/memory.current", "990\n"),
            ("job/memory.stat", "anon 960\ninactive_file 20\nactive_file 10\n"),
        ] {
            fs::write(root.path().join(file), text).unwrap();
        }
        let pools = control_groups(root.path().to_str().unwrap(), "1:cpu:/\n0::/job/step\n");
        assert_eq!(pools, [Pool { total: 1000, available: 40 }]);
        assert_eq!(pools[0].shortfall(), 60);
    }
}
