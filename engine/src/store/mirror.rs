//! A second copy of the log and of the records that the search cannot rebuild, read only by repair.
//!
//! It is appended to about once in a hundred runs and never synced: opening a job completes it
//! from sled. The witness holds the entries that are not in it yet.

use super::delta::{Delta, Head};
use super::error::{Result, StoreError};
use super::saved::{State, is_search_key};
use super::witness::MAX_TAIL;
use super::{disk, frame};
use crate::runs::log::Records;
use std::fs::File;
use std::io::{BufReader, Read};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

const NAME: &str = "mirror";

pub(super) struct Mirror {
    file: File,
    path: PathBuf,
    len: u64,
    /// The end of the log, which the file does not have yet.
    pub tail: Vec<u8>,
}

impl Mirror {
    /// Keeps as much of the file as agrees with `state`, and appends the rest of `state`.
    pub(super) fn open(store: &Path, state: &State) -> Result<Mirror> {
        let path = store.join(NAME);
        let file = disk::open(&path)?;
        let (mut len, mut mirrored, mut records) = (0, 0, Records::new());
        for (size, delta) in deltas(&file) {
            let end = mirrored + delta.log.len();
            let agrees = state.log.get(mirrored..end) == Some(&delta.log[..]);
            if !agrees || delta.head.commit > state.head.commit {
                break;
            }
            (len, mirrored) = (len + size, end);
            records.extend(delta.records);
        }
        disk::change(&path, || file.set_len(len))?;

        let mut mirror = Mirror { file, path, len, tail: Vec::new() };
        let missing = state.records.iter().filter(|(key, value)| records.get(*key) != Some(value));
        mirror.append(&state.head, missing, &state.log[mirrored..])?;
        Ok(mirror)
    }

    /// Takes in the commit that led to `head`.
    pub(super) fn append<'a>(
        &mut self,
        head: &Head,
        records: impl Iterator<Item = (&'a Vec<u8>, &'a Vec<u8>)>,
        log: &[u8],
    ) -> Result<()> {
        let records = records.filter(|(key, _)| !is_search_key(key));
        let records: Records = records.map(|(key, value)| (key.clone(), value.clone())).collect();
        self.tail.extend_from_slice(log);
        if self.tail.len() > MAX_TAIL || !records.is_empty() {
            let bytes = Delta::encode(head, &records, &std::mem::take(&mut self.tail));
            disk::change(&self.path, || self.file.write_all_at(&bytes, self.len))?;
            self.len += bytes.len() as u64;
        }
        Ok(())
    }
}

/// The state that the intact start of the mirror gives to `job`.
pub(super) fn salvage(store: &Path, job: Vec<u8>) -> Result<State> {
    let path = store.join(NAME);
    let file = File::open(&path).map_err(|cause| StoreError::unreadable(&path, cause))?;
    let mut state = State::new(job);
    for (_, delta) in deltas(&file) {
        let Some(new) = delta.log_after(&state.head) else { break };
        state.log.extend_from_slice(new);
        state.records.extend(delta.records);
        state.head = delta.head;
    }
    Ok(state)
}

/// Each delta with its size in the file, up to the first that is not intact.
fn deltas(file: &File) -> impl Iterator<Item = (u64, Delta)> {
    let mut reader = BufReader::with_capacity(1 << 16, file);
    std::iter::from_fn(move || {
        let mut bytes = vec![0; frame::HEADER];
        reader.read_exact(&mut bytes).ok()?;
        let payload = frame::claimed_size(&bytes)? - frame::HEADER;
        (&mut reader).take(payload as u64).read_to_end(&mut bytes).ok()?;
        Some((bytes.len() as u64, Delta::decode(&bytes)?))
    })
}
