//! Writes commits to sled, durably.
//!
//! A commit is one checksummed delta in the ring, which is usually one insert. sled's own batches
//! would cost a second write to the disk and take a lock that all jobs in the process share. sled
//! recovers a prefix of its inserts, and the order here makes every prefix the state of a commit.

use super::catch_panic::catch_panic;
use super::delta::{Delta, Head};
use super::error::Result;
use super::keys::{self, PIECE, Unfolded};
use super::saved::State;
use super::sled_copy::{self, DB_FILE, SEGMENT};
use super::{disk, frame, lock};
use crate::encoding::codec;
use crate::runs::log::Records;
use std::fs::{self, File};
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

/// The ring is folded into the base when it has this many pieces.
pub(super) const LAP: usize = 256;
/// sled takes what it has written for durable, and checks only its last segments after a crash.
/// A sync after this many bytes keeps all that a power cut can tear within those.
const SYNC_EVERY: usize = 48 << 10;

pub(super) struct Tree {
    /// `None` only while dropping.
    db: Option<sled::Db>,
    file: File,
    path: PathBuf,
    unsynced: usize,
    unfolded: Unfolded,
}

impl Tree {
    /// Writes a new database that holds `state`.
    pub(super) fn create(store: &Path, state: &State) -> Result<()> {
        disk::make_dir(&sled_copy::folder(store))?;
        let mut tree = Tree::open(store, Unfolded::default())?;
        tree.put_pieces(keys::JOB, 0, &frame::wrap(&state.job))?;
        tree.put_base(&state.head, &state.records, &state.log)?;
        tree.sync()
    }

    /// Opens a database whose copy has been found sound.
    pub(super) fn open(store: &Path, unfolded: Unfolded) -> Result<Tree> {
        let folder = sled_copy::folder(store);
        let path = folder.join(DB_FILE);
        let file = disk::open(&path)?;
        lock::wait_until_free(&file, &path)?;
        // A killed engine's last writes must be durable before sled builds on them.
        disk::change(&path, || file.sync_data())?;
        for name in disk::list(&folder)?.iter().filter(|name| sled_copy::is_draft(name)) {
            disk::change(&folder, || fs::remove_file(folder.join(name)))?;
        }
        let db = call_sled(&path, || sled_copy::config(&folder).idgen_persist_interval(1).open())?;
        let tree = Tree { db: Some(db), file, path, unsynced: 0, unfolded };
        disk::sync(&folder.join("conf"))?;
        disk::sync(&folder)?;
        Ok(tree)
    }

    /// Durably adds the commit that leads from `from` to `to`.
    pub(super) fn commit(
        &mut self,
        from: &Head,
        to: &Head,
        records: &Records,
        log: &[u8],
    ) -> Result<()> {
        if self.unfolded.slots >= LAP {
            let Unfolded { records, log, .. } = std::mem::take(&mut self.unfolded);
            self.put_base(from, &records, &log)?;
            self.unfolded.log = log[log.len() / PIECE * PIECE..].to_vec();
        }
        let delta = Delta::encode(to, records, log);
        self.put_pieces(keys::RING, self.unfolded.slots, &delta)?;
        self.unfolded.slots += delta.len().div_ceil(PIECE);
        self.unfolded.records.extend(records.clone());
        self.unfolded.log.extend_from_slice(log);
        self.sync()
    }

    /// `log` is the end of the log, from the start of a piece. The head goes last: until it is
    /// there, the ring overrides whatever this has written.
    fn put_base(&mut self, head: &Head, records: &Records, log: &[u8]) -> Result<()> {
        self.put_pieces(keys::LOG, (head.log_len as usize - log.len()) / PIECE, log)?;
        for (key, value) in records {
            self.put_pieces(&keys::record(key), 0, &frame::wrap(value))?;
        }
        self.put(keys::BASE, &codec::encode(head))
    }

    fn put_pieces(&mut self, prefix: &[u8], first: usize, bytes: &[u8]) -> Result<()> {
        let mut pieces = bytes.chunks(PIECE).zip(first..);
        pieces.try_for_each(|(piece, number)| self.put(&keys::piece(prefix, number), piece))
    }

    fn put(&mut self, key: &[u8], value: &[u8]) -> Result<()> {
        if self.unsynced >= SYNC_EVERY {
            self.sync()?;
        }
        self.unsynced += key.len() + value.len();
        call_sled(&self.path, || self.db().insert(key, value).map(drop))
    }

    /// sled's `flush` stops at the disk's cache, and leaves out the file's size.
    fn sync(&mut self) -> Result<()> {
        call_sled(&self.path, || self.db().flush())?;
        self.unsynced = 0;
        self.fill_last_segment()?;
        disk::change(&self.path, || self.file.sync_data())
    }

    /// A sync is much faster when the file has not grown. sled is idle after a flush, and reads
    /// zeros as the end of a segment.
    fn fill_last_segment(&self) -> Result<()> {
        let len = disk::require_linked(&self.file, &self.path)?;
        let zeros = vec![0; (len.next_multiple_of(SEGMENT as u64) - len) as usize];
        // One large write would make large pages in the kernel's cache, which are slow to sync.
        let mut pages = zeros.chunks(4096).zip((len..).step_by(4096));
        disk::change(&self.path, || {
            pages.try_for_each(|(page, at)| self.file.write_all_at(page, at))
        })
    }

    fn db(&self) -> &sled::Db {
        self.db.as_ref().expect("the database is open until the tree is dropped")
    }
}

impl Drop for Tree {
    fn drop(&mut self) {
        let Some(db) = self.db.take() else { return };
        // sled unwraps a last sync unless a write has failed, so give a failed disk one to fail.
        // Of two new ids one is written, and unlike an insert that needs no read.
        let _ = catch_panic(|| {
            db.generate_id().and_then(|_| db.generate_id()).and_then(|_| db.flush())
        });
        let _ = catch_panic(|| drop(db));
    }
}

fn call_sled<T>(path: &Path, call: impl FnOnce() -> sled::Result<T>) -> Result<T> {
    disk::change(path, || Ok(catch_panic(call).map_err(io::Error::other)??))
}
