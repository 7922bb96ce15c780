//! How the state is laid out in sled, and how it is read back.
//!
//! | Key | Value |
//! |---|---|
//! | `b` | the head of the base: the commit that `l` and `r` are complete for |
//! | `d` n | the ring: one delta for each commit since the base, from n = 0 |
//! | `j` n | the job |
//! | `l` n | the log |
//! | `r` key n | a record |
//!
//! Each value is cut into pieces, numbered by n. Nothing is ever deleted: a frame's length tells
//! where it ends, and a delta's commit number whether it is left over from an earlier lap.

use super::delta::{Delta, Head, records_sum};
use super::frame;
use super::saved::State;
use crate::encoding::codec;
use crate::runs::log::Records;

/// sled's nodes of up to 17 such values stay out of `blobs/`, which it never syncs.
pub(super) const PIECE: usize = 4000;

pub(super) const BASE: &[u8] = b"b";
pub(super) const RING: &[u8] = b"d";
pub(super) const JOB: &[u8] = b"j";
pub(super) const LOG: &[u8] = b"l";
const RECORD: &[u8] = b"r";

pub(super) fn piece(prefix: &[u8], number: usize) -> Vec<u8> {
    [prefix, &(number as u32).to_be_bytes()].concat()
}

pub(super) fn record(key: &[u8]) -> Vec<u8> {
    [RECORD, key].concat()
}

/// What the ring holds, and must be folded into the base before the ring's next lap.
#[derive(Default)]
pub(super) struct Unfolded {
    /// Pieces of the ring in use.
    pub slots: usize,
    pub records: Records,
    /// The log from the start of the piece in which the base ends.
    pub log: Vec<u8>,
}

/// Why sled's content is not the state after any commit.
#[derive(Debug, thiserror::Error)]
pub(super) enum Fault {
    #[error("sled cannot read it ({0})")]
    Sled(#[from] sled::Error),
    #[error("sled cannot read it ({0})")]
    Panic(String),
    #[error("{0}")]
    Content(&'static str),
}

/// The latest state in `db`. If that is the commit numbered `unacknowledged`, the one before it.
pub(super) fn load(db: &sled::Db, unacknowledged: Option<u64>) -> Result<(State, Unfolded), Fault> {
    let base: Head = (db.get(BASE)?.and_then(|bytes| codec::decode(&bytes).ok()))
        .ok_or(Fault::Content("it holds no job"))?;
    let mut ring = read_ring(db, &base)?;
    ring.pop_if(|(_, delta)| Some(delta.head.commit) == unacknowledged);
    let head = ring.last().map_or(base, |(_, delta)| delta.head);

    let job = frame::payload(&join(db, JOB, 0)?).map(<[u8]>::to_vec);
    let job = job.ok_or(Fault::Content("its copy of the job fails its checksum"))?;
    let mut log = join(db, LOG, head.log_len as usize)?;
    // A fold that was cut short has written past the base.
    log.truncate(base.log_len as usize);
    let last_piece = log.len() / PIECE * PIECE;
    let mut unfolded = Unfolded::default();
    for (slots, delta) in ring {
        unfolded.slots += slots;
        unfolded.records.extend(delta.records);
        log.extend(delta.log);
    }
    unfolded.log = log[last_piece..].to_vec();
    let mut records = read_records(db)?;
    records.extend(unfolded.records.clone());

    if !Head::origin(&job).extended(&log).has_log_of(&head) {
        return Err(Fault::Content("its run log fails its checksum"));
    }
    if records_sum(&records) != head.records_sum {
        return Err(Fault::Content("its search state fails its checksum"));
    }
    Ok((State { head, job, records, log }, unfolded))
}

fn join(db: &sled::Db, prefix: &[u8], capacity: usize) -> sled::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(capacity);
    for piece in db.scan_prefix(prefix).values() {
        bytes.extend_from_slice(&piece?);
    }
    Ok(bytes)
}

/// The deltas that follow `base`, each with the number of its pieces.
fn read_ring(db: &sled::Db, base: &Head) -> sled::Result<Vec<(usize, Delta)>> {
    let (mut ring, mut bytes) = (Vec::new(), Vec::new());
    for piece in db.scan_prefix(RING).values() {
        let piece = piece?;
        bytes.extend_from_slice(&piece);
        if piece.len() == PIECE && frame::claimed_size(&bytes) > Some(bytes.len()) {
            continue;
        }
        let next = base.commit + ring.len() as u64 + 1;
        let Some(delta) = Delta::decode(&bytes).filter(|d| d.head.commit == next) else { break };
        ring.push((bytes.len().div_ceil(PIECE), delta));
        bytes.clear();
    }
    Ok(ring)
}

/// Leaves out a record that a fold had half written. The ring still has it.
fn read_records(db: &sled::Db) -> sled::Result<Records> {
    let mut frames = Records::new();
    for pair in db.scan_prefix(RECORD) {
        let (key, piece) = pair?;
        if let Some((key, _number)) = key[RECORD.len()..].split_last_chunk::<4>() {
            frames.entry(key.to_vec()).or_default().extend_from_slice(&piece);
        }
    }
    let unwrap = |(key, bytes): (_, Vec<u8>)| Some((key, frame::payload(&bytes)?.to_vec()));
    Ok(frames.into_iter().filter_map(unwrap).collect())
}
