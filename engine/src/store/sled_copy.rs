//! Reads sled through a copy. It has no read-only mode, and opening makes any rollback permanent.

use super::catch_panic::catch_panic;
use super::disk;
use super::error::{Result, StoreError};
use super::keys::{self, Fault, Unfolded};
use super::saved::State;
use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

pub(super) const DB_FILE: &str = "db";
/// sled writes its file one segment at a time, and reuses those that it no longer needs.
pub(super) const SEGMENT: usize = 512 << 10;

pub(super) fn folder(store: &Path) -> PathBuf {
    store.join("sled")
}

/// With no background thread: commits flush for themselves, and collect garbage as they go.
pub(super) fn config(folder: &Path) -> sled::Config {
    let config = sled::Config::new().path(folder).segment_size(SEGMENT);
    config.cache_capacity(1 << 20).flush_every_ms(None)
}

/// A page table that sled was killed while writing. It would take the torn file for the latest.
pub(super) fn is_draft(name: &OsStr) -> bool {
    name.as_encoded_bytes().ends_with(b".generating")
}

/// The state in the sled of `store`, read from a copy under `scratch`. See [`keys::load`].
pub(super) fn load(
    store: &Path,
    scratch: &Path,
    unacknowledged: Option<u64>,
) -> Result<(State, Unfolded)> {
    let original = folder(store);
    let copy = disk::change(scratch, || {
        let private = std::os::unix::fs::PermissionsExt::from_mode(0o700);
        tempfile::Builder::new().prefix("leaps-").permissions(private).tempdir_in(scratch)
    })?;
    for name in disk::list(&original)? {
        if name == "conf" || name.as_encoded_bytes().starts_with(b"snap.") && !is_draft(&name) {
            let (bytes, to) = (disk::read(&original.join(&name))?, copy.path().join(&name));
            disk::change(&to, || fs::write(&to, bytes))?;
        }
    }
    copy_segments(&original.join(DB_FILE), &copy.path().join(DB_FILE))?;

    let damaged = |cause: &str| StoreError::damaged(&original, cause);
    load_copy(copy.path(), unacknowledged).map_err(|fault| match fault {
        Fault::Sled(sled::Error::Io(cause)) if is_about_the_machine(&cause) => {
            StoreError::io("write", copy.path(), cause)
        }
        Fault::Sled(sled::Error::Corruption { .. }) => damaged("sled finds it corrupt"),
        other => damaged(&other.to_string()),
    })
}

fn load_copy(copy: &Path, unacknowledged: Option<u64>) -> Result<(State, Unfolded), Fault> {
    let db = catch_panic(|| config(copy).temporary(true).open()).map_err(Fault::Panic)??;
    let loaded = catch_panic(|| keys::load(&db, unacknowledged));
    let _ = catch_panic(|| drop(db));
    loaded.map_err(Fault::Panic)?
}

fn is_about_the_machine(error: &io::Error) -> bool {
    error.raw_os_error().is_some()
        || matches!(error.kind(), ErrorKind::StorageFull | ErrorKind::QuotaExceeded)
}

/// Copies sled's file, then again the segments that an engine wrote meanwhile, until a pass sees
/// no new segment begun. The copy is then what a crash during that pass would have left.
fn copy_segments(from_path: &Path, to_path: &Path) -> Result<()> {
    const PASSES: usize = 20;
    let unreadable = |cause| StoreError::unreadable(from_path, cause);
    let from = File::open(from_path).map_err(unreadable)?;
    let to = disk::open(to_path)?;
    let mut buffer = vec![0; SEGMENT];
    let mut copied: Vec<Option<u64>> = Vec::new();
    for _ in 0..PASSES {
        let current = segment_positions(&from).map_err(unreadable)?;
        if current == copied {
            break;
        }
        // The newest segment was being filled, and the one before may have been unfinished too.
        let newest = copied.iter().flatten().max().unwrap_or(&0);
        let settled = |position: &u64| position.saturating_add(SEGMENT as u64) < *newest;
        for (index, position) in current.iter().enumerate() {
            if copied.get(index) != Some(position) || !position.as_ref().is_some_and(settled) {
                let offset = (index * SEGMENT) as u64;
                let len = read_at_most(&from, &mut buffer, offset).map_err(unreadable)?;
                disk::change(to_path, || to.write_all_at(&buffer[..len], offset))?;
            }
        }
        if current.len() < copied.len() {
            disk::change(to_path, || to.set_len((current.len() * SEGMENT) as u64))?;
        }
        copied = current;
    }
    Ok(())
}

/// Where in sled's history each segment lies, by its header: a checksum, that position and one
/// more number, all inverted. `None` for a segment that is not in use.
fn segment_positions(file: &File) -> io::Result<Vec<Option<u64>>> {
    let offsets = (0..file.metadata()?.len()).step_by(SEGMENT);
    let position_at = |offset| {
        let mut header = [0; 20];
        read_at_most(file, &mut header, offset)?;
        let intact = header[..4] == (!crc32fast::hash(&header[4..])).to_le_bytes();
        let position = if intact { header[4..].first_chunk() } else { None };
        Ok(position.map(|bytes| u64::from_le_bytes(*bytes) ^ i64::MAX as u64))
    };
    offsets.map(position_at).collect()
}

fn read_at_most(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
    let mut filled = 0;
    while filled < buffer.len() {
        match file.read_at(&mut buffer[filled..], offset + filled as u64)? {
            0 => break,
            read => filled += read,
        }
    }
    Ok(filled)
}
