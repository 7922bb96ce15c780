//! File operations whose errors name the file. Every write passes through [`change`].

use super::error::{Result, StoreError};
use std::fs::{self, DirBuilder, File, OpenOptions};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt};
use std::path::Path;

#[cfg(test)]
thread_local! {
    /// How many more changes succeed on this thread. All later ones fail, as after a crash.
    pub(super) static CHANGES_LEFT: std::cell::Cell<u64> = const { std::cell::Cell::new(u64::MAX) };
}

/// Makes one change to the disk.
pub(super) fn change<T>(path: &Path, operation: impl FnOnce() -> io::Result<T>) -> Result<T> {
    #[cfg(test)]
    if CHANGES_LEFT.replace(CHANGES_LEFT.get().saturating_sub(1)) == 0 {
        return Err(StoreError::io("write", path, ErrorKind::StorageFull.into()));
    }
    operation().map_err(|cause| StoreError::io("write", path, cause))
}

pub(super) fn read(path: &Path) -> Result<Vec<u8>> {
    fs::read(path).map_err(|cause| StoreError::unreadable(path, cause))
}

/// Opens a private file for reading and writing, and creates it if need be.
pub(super) fn open(path: &Path) -> Result<File> {
    let mut options = OpenOptions::new();
    change(path, || options.read(true).write(true).create(true).mode(0o600).open(path))
}

/// Writes a new file. It is durable once its folder is synced.
pub(super) fn write_synced(path: &Path, bytes: &[u8]) -> Result<()> {
    let mut file = open(path)?;
    change(path, || file.write_all(bytes).and_then(|()| file.sync_all()))
}

/// Syncs a file, or a folder's list of names.
pub(super) fn sync(path: &Path) -> Result<()> {
    change(path, || File::open(path)?.sync_all())
}

/// Makes a private folder, and its parents.
pub(super) fn make_dir(path: &Path) -> Result<()> {
    change(path, || DirBuilder::new().recursive(true).mode(0o700).create(path))
}

pub(super) fn remove_dir(path: &Path) -> Result<()> {
    change(path, || match fs::remove_dir_all(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        other => other,
    })
}

/// Renames something within `dir`, durably.
pub(super) fn rename(dir: &Path, from: &str, to: &str) -> Result<()> {
    let to = dir.join(to);
    change(&to, || fs::rename(dir.join(from), &to))?;
    sync(dir)
}

/// The names in a folder, sorted.
pub(super) fn list(dir: &Path) -> Result<Vec<std::ffi::OsString>> {
    let names = fs::read_dir(dir).and_then(|dir| dir.map(|e| Ok(e?.file_name())).collect());
    let mut names: Vec<_> = names.map_err(|cause| StoreError::unreadable(dir, cause))?;
    names.sort();
    Ok(names)
}

/// Gives the size of `file`. Writes to a deleted file succeed, and must not be acknowledged.
pub(super) fn require_linked(file: &File, path: &Path) -> Result<u64> {
    let metadata = file.metadata().map_err(|cause| StoreError::io("read", path, cause))?;
    match metadata.nlink() {
        0 => Err(StoreError::damaged(path, "it was deleted while the job ran")),
        _ => Ok(metadata.len()),
    }
}
