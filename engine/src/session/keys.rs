//! The records that are stored beside the search's own, whose keys start with `s`.

use crate::codec::{self, DecodeError};
use crate::job::{ConfigId, Job, Pair};
use crate::log::{Failure, Records};
use crate::summary::Summary;

/// The limits and ε in force, where they were changed after the job began.
const SETTINGS: &[u8] = b"l";
/// The processor on which the job began.
pub(crate) const CPU_MODEL: &[u8] = b"c";
/// The summary with which the latest leg ended, if it has.
const ENDING: &[u8] = b"e";
/// Followed by a configuration's index: its first failure, with the pair.
const FAILURE: &[u8] = b"f";

pub(crate) fn failure(config: ConfigId) -> Vec<u8> {
    [FAILURE, &config.0.to_be_bytes()].concat()
}

pub(crate) fn failures(
    records: &Records,
) -> impl Iterator<Item = Result<(Pair, Failure), DecodeError>> {
    records
        .iter()
        .filter(|(key, _)| key.starts_with(FAILURE))
        .map(|(_, bytes)| codec::decode(bytes))
}

/// `job` as it was created, with the settings that were changed since.
pub(crate) fn current_job(job: &Job, records: &Records) -> Result<Job, DecodeError> {
    let mut job = job.clone();
    if let Some(bytes) = records.get(SETTINGS) {
        (job.limits, job.search.epsilon) = codec::decode(bytes)?;
    }
    Ok(job)
}

pub(crate) fn save_settings(job: &Job, records: &mut Records) {
    records.insert(SETTINGS.to_vec(), codec::encode(&(&job.limits, job.search.epsilon)));
}

pub(crate) fn ending(records: &Records) -> Result<Option<Summary>, DecodeError> {
    records.get(ENDING).map_or(Ok(None), |bytes| codec::decode(bytes))
}

pub(crate) fn save_ending(summary: Option<&Summary>, records: &mut Records) {
    records.insert(ENDING.to_vec(), codec::encode(&summary));
}
