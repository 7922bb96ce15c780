//! What a strategy must give up when runs that have counted are to be measured again.

use super::audit::Round;
use super::explore;
use crate::encoding::codec::DecodeError;
use crate::job::Cpu;
use crate::runs::log::Records;

/// The changes to `records` that leave nothing that was concluded from such runs.
pub(crate) fn without_conclusions(records: &Records) -> Result<Records, DecodeError> {
    // The estimates, the phase and procrastination's mark follow again from the same draws, and
    // the test instances get new pairs.
    let stale =
        records.keys().filter(|key| matches!(key[..], [b's', b'e' | b'p' | b'm' | b't', ..]));
    let mut changes: Records = stale.map(|key| (key.clone(), Vec::new())).collect();
    // No job allows this τ, so the next round begins, with new draws and its own share of ζ.
    if let Some(round) = Round::restore(records)? {
        Round { tau: Cpu::MAX, ..round }.save(&mut changes);
    }
    explore::search_again(records, &mut changes)?;
    Ok(changes)
}
