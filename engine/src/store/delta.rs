//! The step from one commit to a later one: the unit that sled, the witness and the mirror hold.

use super::frame;
use crate::encoding::codec;
use crate::runs::log::{Records, Tally};
use serde::{Deserialize, Serialize};

/// Identifies the whole state after one commit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Head {
    pub commit: u64,
    /// In bytes.
    pub log_len: u64,
    /// The CRC-32 of the job followed by the log, so a piece of another job never fits.
    pub log_crc: u32,
    /// The wrapping sum of every record's [`digest`].
    pub records_sum: u32,
    pub tally: Tally,
}

impl Head {
    /// The state of a job that has done nothing.
    pub(super) fn origin(job: &[u8]) -> Head {
        let log_crc = crc32fast::hash(job);
        Head { commit: 0, log_len: 0, log_crc, records_sum: 0, tally: Tally::default() }
    }

    /// This head with `log` appended.
    pub(super) fn extended(self, log: &[u8]) -> Head {
        let log_crc = frame::extend_crc(self.log_crc, log);
        Head { log_len: self.log_len + log.len() as u64, log_crc, ..self }
    }

    pub(super) fn has_log_of(&self, other: &Head) -> bool {
        (self.log_len, self.log_crc) == (other.log_len, other.log_crc)
    }
}

pub(super) fn digest(key: &[u8], value: &[u8]) -> u32 {
    frame::extend_crc(frame::extend_crc(key.len() as u32, key), value)
}

pub(super) fn records_sum(records: &Records) -> u32 {
    records.iter().fold(0, |sum, (key, value)| sum.wrapping_add(digest(key, value)))
}

/// Replaced records and the end of the log, which lead to `head`.
pub(super) struct Delta {
    pub head: Head,
    pub records: Records,
    pub log: Vec<u8>,
}

impl Delta {
    /// A frame that holds the length of the log's part, that part, the head and the records.
    pub(super) fn encode(head: &Head, records: &Records, log: &[u8]) -> Vec<u8> {
        frame::build(|out| {
            out.extend_from_slice(&(log.len() as u64).to_le_bytes());
            out.extend_from_slice(log);
            codec::encode_into(out, &(head, records));
        })
    }

    /// The delta at the start of `bytes`, if it is intact.
    pub(super) fn decode(bytes: &[u8]) -> Option<Delta> {
        let (length, rest) = frame::payload(bytes)?.split_first_chunk()?;
        let (log, rest) = rest.split_at_checked(u64::from_le_bytes(*length).try_into().ok()?)?;
        let (head, records) = codec::decode(rest).ok()?;
        Some(Delta { head, records, log: log.to_vec() })
    }

    /// The part of the log that is new after `from`, if this delta continues that log.
    pub(super) fn log_after(&self, from: &Head) -> Option<&[u8]> {
        let missing = usize::try_from(self.head.log_len.checked_sub(from.log_len)?).ok()?;
        let new = &self.log[self.log.len().checked_sub(missing)?..];
        from.extended(new).has_log_of(&self.head).then_some(new)
    }
}
