//! What a state folder holds.

use super::delta::{Head, records_sum};
use super::error::{Result, StoreError};
use super::run_log::Log;
use crate::encoding::record;
use crate::job::Job;
use crate::runs::log::{Commit, Records, Tally};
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

    /// A job whose only commit is `first`.
    pub(super) fn after(job: Vec<u8>, first: Commit) -> State {
        let log = Log::of(&first.entries).bytes().to_vec();
        let (records_sum, head) = (records_sum(&first.records), Head::origin(&job).extended(&log));
        let head = Head { commit: 1, records_sum, tally: first.tally, ..head };
        State { head, job, records: first.records, log }
    }

    /// The job, if this version can read both it and the log.
    pub(super) fn check(&self, dir: &Path) -> Result<Job> {
        Log::check(&self.log)
            .and_then(|()| record::decode(&self.job))
            .map_err(StoreError::unknown(dir))
    }

    /// `job` is what [`State::check`] gave.
    pub(super) fn into_saved(self, job: Job) -> Saved {
        Saved { job, records: self.records, log: Log::checked(self.log), tally: self.head.tally }
    }
}

/// Whether a record is the search's, which the search can rebuild from the log.
pub(super) fn is_search_key(key: &[u8]) -> bool {
    key.starts_with(b"s")
}
