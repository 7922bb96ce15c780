//! Small chores on files.

use crate::exec::error::ExecError;
use nix::sys::memfd::{MFdFlags, memfd_create};
use std::fs::{self, File, Permissions};
use std::io;
use std::os::unix::fs::{FileExt, PermissionsExt};
use std::path::{Path, PathBuf};

const TAIL_BYTES: usize = 1024;

/// A file that exists only in memory.
pub(crate) fn memory_file() -> io::Result<File> {
    Ok(memfd_create(c"leaps-output", MFdFlags::MFD_CLOEXEC)?.into())
}

/// The end of `file` as text for a person: at most 1 KiB, and no binary data.
pub(crate) fn tail(file: &File) -> String {
    let start = file.metadata().map_or(0, |file| file.len()).saturating_sub(TAIL_BYTES as u64);
    let mut bytes = [0; TAIL_BYTES];
    let length = file.read_at(&mut bytes, start).unwrap_or(0);
    let text = String::from_utf8_lossy(&bytes[..length]);
    let is_odd = |sign: &char| {
        *sign == char::REPLACEMENT_CHARACTER || sign.is_control() && !"\t\r\x1b".contains(*sign)
    };
    // A few odd bytes are a name in another encoding, or a character that the start has cut.
    let is_binary = |line: &str| line.contains('\0') || line.chars().filter(is_odd).count() > 8;
    let readable = Vec::from_iter(text.lines().rev().take_while(|line| !is_binary(line)));
    let has_binary = readable.len() < text.lines().count();
    let lines = has_binary.then_some("(binary data)").into_iter().chain(readable.into_iter().rev());
    // Replacing bytes that are not UTF-8 can make the text longer.
    let text = Vec::from_iter(lines).join("\n");
    let from = (text.len().saturating_sub(TAIL_BYTES)..).find(|&at| text.is_char_boundary(at));
    text[from.unwrap_or(0)..].trim().to_owned()
}

/// Whether `folder` is the state folder of a job.
pub(crate) fn is_state_folder(folder: &Path) -> bool {
    let has = |entry: &str| folder.join(entry).exists();
    has("lock") && (has("store") || has("store.tmp"))
}

/// The entries of `folder`, as far as they can be read.
pub(crate) fn paths_in(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path())
}

/// Removes a file or a folder, if it can.
pub(crate) fn remove(path: &Path) {
    let removed = fs::remove_file(path).or_else(|_| fs::remove_dir_all(path));
    if removed.is_err_and(|error| error.kind() == io::ErrorKind::PermissionDenied) {
        make_writable(path);
        let _ = fs::remove_dir_all(path);
    }
}

/// A solver may leave folders that not even their owner can empty.
fn make_writable(path: &Path) {
    if fs::symlink_metadata(path).is_ok_and(|found| found.is_dir()) {
        let _ = fs::set_permissions(path, Permissions::from_mode(0o700));
        paths_in(path).for_each(|entry| make_writable(&entry));
    }
}

/// Makes sure that `path` is a folder, whatever is there now.
pub(crate) fn make_folder(path: &Path) -> Result<(), ExecError> {
    if !path.is_dir() {
        remove(path);
    }
    fs::create_dir_all(path)
        .map_err(|error| ExecError::io(format!("make {}", path.display()), error))
}
