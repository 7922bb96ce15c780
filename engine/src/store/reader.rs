//! Looks at a state folder without changing it, whether or not an engine has it open.

use super::error::{Result, StoreError};
use super::holder::Holder;
use super::keys::Unfolded;
use super::saved::{Saved, State};
use super::{folder, lock, sled_copy, snapshot, witness};
use crate::runs::log::Tally;
use std::path::Path;

/// What can be learnt of a job without opening sled.
#[derive(Debug)]
pub(crate) struct Glance {
    /// As of the last acknowledged commit.
    pub tally: Tally,
    /// May be older than `tally`.
    pub snapshot: Option<Vec<u8>>,
    pub holder: Option<Holder>,
}

pub(crate) fn glance(dir: &Path) -> Result<Glance> {
    // In this order, no holder means that the snapshot is its last, and the tally is never behind.
    let holder = lock::holder(dir);
    let store = folder::find_store(dir)?;
    folder::check_format(dir, &store)?;
    let snapshot = snapshot::read(&store);
    Ok(Glance { tally: witness::read_synced(&store)?.latest.head.tally, snapshot, holder })
}

/// The job as of a commit no older than the last one acknowledged before this call.
pub(crate) fn read(dir: &Path) -> Result<Saved> {
    const ATTEMPTS: usize = 10;
    let mut attempt = 1;
    loop {
        let held = lock::holder(dir).is_some();
        let store = folder::find_store(dir)?;
        match verify(dir, &store, &std::env::temp_dir()) {
            // An engine at work can spoil the copy.
            Err(StoreError::Damaged { .. })
                if attempt < ATTEMPTS && (held || lock::holder(dir).is_some()) => {}
            // So can a commit that is under way.
            Ok(Verified { state, .. })
                if held
                    && attempt < ATTEMPTS
                    && witness::read_synced(&store)?.latest.head.commit < state.head.commit => {}
            verified => {
                let state = verified?.state;
                return state.check(dir).map(|job| state.into_saved(job));
            }
        }
        attempt += 1;
    }
}

/// A store that is whole.
pub(super) struct Verified {
    pub state: State,
    pub unfolded: Unfolded,
    /// The witness's slot to write next.
    pub spare_slot: usize,
}

/// Reads everything in `store`, and checks it against the witness.
pub(super) fn verify(dir: &Path, store: &Path, scratch: &Path) -> Result<Verified> {
    folder::check_format(dir, store)?;
    let job = folder::read_job(store)?;
    let testimony = witness::read(store)?;
    let acknowledged = testimony.latest.head;
    // A commit that reached sled but not the witness never happened, so both tell the same.
    let unacknowledged = testimony.certain.then_some(acknowledged.commit + 1);
    let (state, unfolded) = sled_copy::load(store, scratch, unacknowledged)?;

    let found = state.head;
    let cause = if found.commit < acknowledged.commit {
        format!(
            "it ends at commit {} ({} runs), but commit {} ({} runs) was acknowledged",
            found.commit, found.tally.slices, acknowledged.commit, acknowledged.tally.slices
        )
    } else if state.job != job || found.commit == acknowledged.commit && found != acknowledged {
        "it and the files beside it come from different jobs".to_owned()
    } else {
        return Ok(Verified { state, unfolded, spare_slot: testimony.spare_slot });
    };
    Err(StoreError::damaged(&sled_copy::folder(store), cause))
}
