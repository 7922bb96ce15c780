//! An open state folder.

use super::delta::{Head, digest};
use super::error::{Result, StoreError};
use super::folder::{self, REPAIRED, SCRATCH, STORE};
use super::keys::{PIECE, Unfolded};
use super::lock::Lock;
use super::mirror::Mirror;
use super::repair::{self, Repair};
use super::run_log::Log;
use super::saved::{Saved, State};
use super::sled_writer::Tree;
use super::witness::Witness;
use super::{disk, reader, snapshot};
use crate::encoding::codec::DecodeError;
use crate::encoding::record;
use crate::job::Job;
use crate::runs::log::{Commit, Records};
use rustc_hash::FxHashMap;
use std::fs::File;
use std::path::{Path, PathBuf};

/// Refuses records that the caller does not understand.
type Accept = fn(&Records) -> Result<(), DecodeError>;

/// The right to commit to a state folder. It holds descriptors only, so the folder may be renamed.
pub(crate) struct Store {
    dir: PathBuf,
    folder: File,
    tree: Tree,
    mirror: Mirror,
    witness: Witness,
    head: Head,
    /// Each record's part of `head.records_sum`.
    digests: FxHashMap<Vec<u8>, u32>,
    first_error: Option<String>,
    /// Last, so that it is released when everything else is closed.
    _lock: Lock,
}

impl Store {
    /// Starts a job in a new or empty folder.
    pub(crate) fn create(dir: &Path, job: &Job) -> Result<Store> {
        Store::create_in(dir, &State::new(record::encode(job)))
    }

    /// The same for a job that exists only with its `first` commit.
    pub(crate) fn create_with(dir: &Path, job: Job, first: Commit) -> Result<(Store, Saved)> {
        let state = State::after(record::encode(&job), first);
        Ok((Store::create_in(dir, &state)?, state.into_saved(job)))
    }

    fn create_in(dir: &Path, state: &State) -> Result<Store> {
        folder::make(dir)?;
        folder::require_vacant(dir)?;
        let mut lock = Lock::acquire(dir)?;
        folder::require_vacant(dir)?;
        folder::make_private(dir)?;
        lock.announce(dir)?;
        build(dir, state, STORE)?;
        let log = state.log[state.log.len() / PIECE * PIECE..].to_vec();
        Store::attach(dir, lock, state, Unfolded { log, ..Unfolded::default() }, 0)
    }

    /// Opens a job that is whole. A refusal leaves the folder as it was.
    pub(crate) fn open_if(dir: &Path, accept: Accept) -> Result<(Store, Saved)> {
        let (lock, store) = take(dir)?;
        let verified = with_scratch(dir, |scratch| reader::verify(dir, &store, scratch))?;
        Store::resume(dir, lock, verified, accept)
    }

    /// Opens a job, and rebuilds it from what is intact if it is damaged.
    pub(crate) fn repair_if(dir: &Path, accept: Accept) -> Result<(Store, Saved, Option<Repair>)> {
        let (lock, store) = take(dir)?;
        let damage = match with_scratch(dir, |scratch| reader::verify(dir, &store, scratch)) {
            Err(damage @ StoreError::Damaged { .. }) => damage.to_string(),
            verified => {
                return Store::resume(dir, lock, verified?, accept).map(|(s, v)| (s, v, None));
            }
        };
        let (state, slices_lost) = with_scratch(dir, |scratch| repair::salvage(&store, scratch))?;
        understand(dir, &state, accept)?;
        finish_repair(dir)?;
        disk::remove_dir(&dir.join(REPAIRED))?;
        build(dir, &state, REPAIRED)?;
        let mut names = (1..).map(|number: u32| format!("damaged-{number}"));
        let kept = names.find(|name| !dir.join(name).exists()).unwrap_or_default();
        disk::rename(dir, STORE, &kept)?;

        let slices_kept = state.head.tally.slices;
        let repair = Repair { damage, kept_copy: dir.join(kept), slices_kept, slices_lost };
        let log = state.log[state.log.len() / PIECE * PIECE..].to_vec();
        let unfolded = Unfolded { log, ..Unfolded::default() };
        let verified = reader::Verified { state, unfolded, spare_slot: 0 };
        Store::resume(dir, lock, verified, accept)
            .map(|(store, saved)| (store, saved, Some(repair)))
    }

    fn resume(
        dir: &Path,
        mut lock: Lock,
        verified: reader::Verified,
        accept: Accept,
    ) -> Result<(Store, Saved)> {
        let reader::Verified { state, unfolded, spare_slot } = verified;
        let job = understand(dir, &state, accept)?;
        lock.announce(dir)?;
        finish_repair(dir)?;
        folder::migrate(dir, &dir.join(STORE))?;
        let store = Store::attach(dir, lock, &state, unfolded, spare_slot)?;
        Ok((store, state.into_saved(job)))
    }

    fn attach(
        dir: &Path,
        lock: Lock,
        state: &State,
        unfolded: Unfolded,
        spare_slot: usize,
    ) -> Result<Store> {
        let path = dir.join(STORE);
        let tree = Tree::open(&path, unfolded)?;
        let mirror = Mirror::open(&path, state)?;
        let mut witness = Witness::open(&path, spare_slot)?;
        // Mends a torn slot, and makes durable what a killed engine had only written.
        witness.record(&state.head, &mirror.tail)?;
        disk::sync(dir)?;
        Ok(Store {
            dir: dir.to_owned(),
            folder: File::open(&path).map_err(|cause| StoreError::io("read", &path, cause))?,
            tree,
            mirror,
            witness,
            head: state.head,
            digests: state.records.iter().map(|(k, v)| (k.clone(), digest(k, v))).collect(),
            first_error: None,
            _lock: lock,
        })
    }

    /// Adds all of `commit` or none of it. Once this returns `Ok`, it survives a power cut.
    pub(crate) fn commit(&mut self, commit: &Commit) -> Result<()> {
        if let Some(first) = self.first_error.clone() {
            return Err(StoreError::Stopped { dir: self.dir.clone(), first });
        }
        self.write(commit).inspect_err(|error| self.first_error = Some(error.to_string()))
    }

    fn write(&mut self, Commit { entries, records, tally }: &Commit) -> Result<()> {
        let log = Log::of(entries);
        let mut head = self.head.extended(log.bytes());
        (head.commit, head.tally) = (head.commit + 1, *tally);
        for (key, value) in records {
            let new = digest(key, value);
            let old = self.digests.insert(key.clone(), new).unwrap_or(0);
            head.records_sum = head.records_sum.wrapping_sub(old).wrapping_add(new);
        }
        self.tree.commit(&self.head, &head, records, log.bytes())?;
        self.mirror.append(&head, records.iter(), log.bytes())?;
        self.witness.record(&head, &self.mirror.tail)?;
        self.head = head;
        Ok(())
    }

    /// Atomically replaces what [`glance`](reader::glance) gives as the snapshot. Not synced.
    pub(crate) fn write_snapshot(&self, bytes: &[u8]) -> Result<()> {
        snapshot::write(&self.folder, &self.dir.join(STORE), bytes)
    }
}

fn understand(dir: &Path, state: &State, accept: Accept) -> Result<Job> {
    accept(&state.records).map_err(StoreError::unknown(dir))?;
    state.check(dir)
}

/// Locks a folder that holds a job of this user's, and finds its store. Changes nothing.
fn take(dir: &Path) -> Result<(Lock, PathBuf)> {
    let store = folder::find_store(dir)?;
    folder::require_private(dir, &store)?;
    if let Err(newer @ StoreError::NewerFormat { .. }) = folder::check_format(dir, &store) {
        return Err(newer);
    }
    Ok((Lock::acquire(dir)?, folder::find_store(dir)?))
}

/// Lends an empty folder beside the store, where a crash leaves nothing for good.
fn with_scratch<T>(dir: &Path, work: impl FnOnce(&Path) -> Result<T>) -> Result<T> {
    let scratch = dir.join(SCRATCH);
    disk::remove_dir(&scratch)?;
    disk::make_dir(&scratch)?;
    let result = work(&scratch);
    // What cannot be removed now is removed by the next user.
    let _ = disk::remove_dir(&scratch);
    result
}

/// Writes a whole store that holds `state`, and only then gives it its name.
fn build(dir: &Path, state: &State, name: &str) -> Result<()> {
    with_scratch(dir, |scratch| {
        folder::write_fixed_files(scratch, &state.job)?;
        Tree::create(scratch, state)?;
        Witness::create(scratch, &state.head)?;
        folder::require_privacy_kept(dir, scratch)?;
        disk::sync(scratch)?;
        disk::rename(dir, SCRATCH, name)
    })
}

/// Puts a repaired store in place, if the damaged one has been moved away.
fn finish_repair(dir: &Path) -> Result<()> {
    if dir.join(STORE).exists() { Ok(()) } else { disk::rename(dir, REPAIRED, STORE) }
}
