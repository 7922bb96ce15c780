//! The session's summary of its progress, for readers that must not wait for sled.

use super::error::Result;
use super::{disk, frame};
use nix::fcntl::{OFlag, openat, renameat};
use nix::sys::stat::Mode;
use std::fs::{self, File};
use std::io::Write;
use std::path::Path;

const NAME: &str = "snapshot";
const DRAFT: &str = "snapshot.new";

/// Replaces the snapshot in `folder`, which is the open `store` and follows it through renames.
pub(super) fn write(folder: &File, store: &Path, bytes: &[u8]) -> Result<()> {
    disk::change(&store.join(NAME), || {
        let flags = OFlag::O_WRONLY | OFlag::O_CREAT | OFlag::O_TRUNC | OFlag::O_CLOEXEC;
        let draft = openat(folder, DRAFT, flags, Mode::S_IRUSR | Mode::S_IWUSR)?;
        File::from(draft).write_all(&frame::wrap(bytes))?;
        Ok(renameat(folder, DRAFT, folder, NAME)?)
    })
}

/// `None` if there is none, or it is damaged.
pub(super) fn read(store: &Path) -> Option<Vec<u8>> {
    frame::payload(&fs::read(store.join(NAME)).ok()?).map(<[u8]>::to_vec)
}
