//! What a state folder holds.

use super::delta::Head;
use super::error::{Result, StoreError};
use super::run_log::Log;
use crate::codec;
use crate::job::Job;
use crate::log::{Records, Tally};
use std::path::Path;

/// A job and its state, all from one commit.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Saved {
    pub job: Job,
    pub records: Records,
    pub log: Log,
    pub tally: Tally,
}

impl Saved {
    /// A job that has done nothing.
    pub(crate) fn new(job: Job) -> Saved {
        Saved { job, records: Records::new(), log: Log::default(), tally: Tally::default() }
    }
}

/// The same, checked against `head` but not yet decoded.
pub(super) struct State {
    pub head: Head,
    pub job: Vec<u8>,
    pub records: Records,
    pub log: Vec<u8>,
}

impl State {
    /// A job that has done nothing.
    pub(super) fn new(job: Vec<u8>) -> State {
        State { head: Head::origin(&job), job, records: Records::new(), log: Vec::new() }
    }

    /// `source` is the place to blame.
    pub(super) fn decode(self, source: &Path) -> Result<Saved> {
        let job = codec::decode(&self.job).map_err(|cause| {
            StoreError::damaged(source, format!("its job cannot be decoded: {cause}"))
        })?;
        let log = Log::from_bytes(self.log)
            .ok_or_else(|| StoreError::damaged(source, "its run log cannot be decoded"))?;
        Ok(Saved { job, records: self.records, log, tally: self.head.tally })
    }
}

/// Whether a record is the search's, which the search can rebuild from the log.
pub(super) fn is_search_key(key: &[u8]) -> bool {
    key.starts_with(b"s")
}
