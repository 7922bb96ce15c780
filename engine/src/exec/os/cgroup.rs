//! Finds the control groups whose limits apply to this process.

use super::process::read;
use std::path::Path;

/// Lists the folders of the groups in `membership` and of their ancestors, each with whether it is
/// of version 1. In that version each `controller` has a hierarchy of its own below `root`.
pub(super) fn folders(root: &str, membership: &str, controller: &str) -> Vec<(String, bool)> {
    let mut folders = Vec::new();
    for line in membership.lines() {
        let (mount, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => (root.to_owned(), group),
            [_, named, group] if named == controller => (format!("{root}/{named}"), group),
            _ => continue,
        };
        let folder = |group: &Path| (format!("{mount}{}", group.display()), mount != root);
        folders.extend(Path::new(group).ancestors().map(folder));
    }
    folders
}

/// Reads the number in one of a group's files.
pub(super) fn value(folder: &str, file: &str) -> Option<u64> {
    read(&format!("{folder}/{file}"))?.trim().parse().ok()
}
