//! The last acknowledged commit, kept outside sled so that a rollback shows.
//!
//! Two slots are written in turn, so a torn write leaves the other. Each also has the end of the
//! log, which costs nothing in a page that is written anyway and completes the mirror.

use super::delta::{Delta, Head};
use super::disk;
use super::error::{Result, StoreError};
use crate::runs::log::Records;
use std::fs::File;
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

const NAME: &str = "witness";
const SLOT: usize = 4096;
/// The most log bytes that fit in a slot beside a head.
pub(super) const MAX_TAIL: usize = SLOT - 256;

/// What the witness file says.
pub(super) struct Testimony {
    pub latest: Delta,
    /// False when the other slot is unreadable, and so may have held the commit after `latest`.
    pub certain: bool,
    pub spare_slot: usize,
}

pub(super) fn read(store: &Path) -> Result<Testimony> {
    let path = store.join(NAME);
    let bytes = disk::read(&path)?;
    if bytes.len() != 2 * SLOT {
        let cause = format!("it has {} bytes instead of {}", bytes.len(), 2 * SLOT);
        return Err(StoreError::damaged(&path, cause));
    }
    let intact = bytes.chunks(SLOT).enumerate().filter_map(|(i, b)| Some((i, Delta::decode(b)?)));
    let intact: Vec<_> = intact.collect();
    let certain = intact.len() == 2;
    let (slot, latest) = (intact.into_iter().max_by_key(|(_, delta)| delta.head.commit))
        .ok_or_else(|| StoreError::damaged(&path, "both of its slots fail their checksums"))?;
    Ok(Testimony { latest, certain, spare_slot: 1 - slot })
}

/// The same, for a reader beside an engine. A slot can be read before its write has been synced,
/// and nothing may be shown that a power cut could still take.
pub(super) fn read_synced(store: &Path) -> Result<Testimony> {
    let testimony = read(store)?;
    let _ = File::open(store.join(NAME)).and_then(|file| file.sync_data());
    Ok(testimony)
}

pub(super) struct Witness {
    file: File,
    path: PathBuf,
    spare_slot: usize,
}

impl Witness {
    /// Writes a new file with `head` in both slots.
    pub(super) fn create(store: &Path, head: &Head) -> Result<()> {
        disk::write_synced(&store.join(NAME), &slot(head, &[]).repeat(2))
    }

    pub(super) fn open(store: &Path, spare_slot: usize) -> Result<Witness> {
        let path = store.join(NAME);
        // Writing and syncing in one call, no kill leaves `status` an unsynced slot to report.
        let open = || File::options().write(true).custom_flags(libc::O_DSYNC).open(&path);
        Ok(Witness { file: disk::change(&path, open)?, path, spare_slot })
    }

    /// Durably replaces the older slot. `tail` is the end of the log, at most [`MAX_TAIL`] bytes.
    pub(super) fn record(&mut self, head: &Head, tail: &[u8]) -> Result<()> {
        let offset = (self.spare_slot * SLOT) as u64;
        disk::change(&self.path, || self.file.write_all_at(&slot(head, tail), offset))?;
        self.spare_slot ^= 1;
        disk::require_linked(&self.file, &self.path).map(drop)
    }
}

fn slot(head: &Head, tail: &[u8]) -> Vec<u8> {
    let mut slot = Delta::encode(head, &Records::new(), tail);
    slot.resize(SLOT, 0);
    slot
}
