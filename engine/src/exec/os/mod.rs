//! The Linux interfaces that keepers and their engine share.

mod cgroup;
pub(super) mod files;
pub(super) mod kill_switch;
pub(super) mod memory;
pub(super) mod process;
pub(super) mod scheduling;
pub(super) mod socket;
pub(super) mod spawn;
pub(super) mod tasks;
