//! Finds the latest state that the intact parts of a damaged store can vouch for.

use super::delta::records_sum;
use super::error::{Result, StoreError, unless_damaged};
use super::saved::{State, is_search_key};
use super::{folder, mirror, sled_copy, witness};
use std::path::{Path, PathBuf};

/// What a repair found and did.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Repair {
    /// What was wrong.
    pub damage: String,
    /// Where the damaged files are kept, unchanged.
    pub kept_copy: PathBuf,
    /// The number of runs that were kept.
    pub slices_kept: u64,
    /// The number of runs that must be measured again, or `None` if that number was lost too.
    pub slices_lost: Option<u64>,
}

/// The best state in `store`, and how many acknowledged slices it lacks if that is known.
pub(super) fn salvage(store: &Path, scratch: &Path) -> Result<(State, Option<u64>)> {
    let testimony = unless_damaged(witness::read(store))?;
    let in_sled = unless_damaged(sled_copy::load(store, scratch, None))?.map(|(state, _)| state);
    let job = unless_damaged(folder::read_job(store))?
        .or_else(|| in_sled.as_ref().map(|state| state.job.clone()))
        .ok_or_else(|| StoreError::damaged(store, "both copies of the job are lost"))?;

    let mirrored = unless_damaged(mirror::salvage(store, job.clone()))?;
    let acknowledged = testimony.map(|testimony| testimony.latest);
    let contradicted = |state: &State| {
        let head = acknowledged.as_ref().map(|latest| latest.head);
        state.job != job || head.is_some_and(|h| h.commit == state.head.commit && h != state.head)
    };
    // On a tie the last wins, and only sled has the search's state.
    let candidates = mirrored.into_iter().chain(in_sled.filter(|state| !contradicted(state)));
    let mut state = candidates.max_by_key(|s| s.head.commit).unwrap_or_else(|| State::new(job));

    if let Some(latest) = acknowledged.as_ref().filter(|w| w.head.commit > state.head.commit)
        && let Some(tail) = latest.log_after(&state.head)
    {
        state.log.extend_from_slice(tail);
        state.head = latest.head;
        state.records.retain(|key, _| !is_search_key(key));
    }
    state.head.records_sum = records_sum(&state.records);
    let lost = acknowledged.map(|w| w.head.tally.slices.saturating_sub(state.head.tally.slices));
    Ok((state, lost))
}
