//! Each write in turn is the first to fail, and so is every one after it, as in a crash.

use super::model::{Model, files, folder_of, job};
use crate::store::delta::{Delta, Head};
use crate::store::disk::CHANGES_LEFT;
use crate::store::folder::format_text;
use crate::store::keys::PIECE;
use crate::store::run_log::Log;
use crate::store::sled_writer::LAP;
use crate::store::{Store, StoreError, glance, read};
use std::fs;
use std::path::Path;
use tempfile::tempdir;

/// Runs `work` with only this many writes left, and tells whether they were enough.
fn with_writes<T>(writes: u64, work: impl FnOnce() -> Result<T, StoreError>) -> bool {
    CHANGES_LEFT.set(writes);
    let error = work().err();
    CHANGES_LEFT.set(u64::MAX);
    assert!(matches!(error, None | Some(StoreError::DiskFull { .. })), "{error:?}");
    error.is_none()
}

#[test]
fn create_leaves_a_whole_job_or_none() {
    for writes in 0.. {
        let dir = tempdir().unwrap();
        let finished = with_writes(writes, || Store::create(dir.path(), &job()));
        match Store::open(dir.path()) {
            Err(StoreError::NoJob { .. }) if !finished => {
                drop(Store::create(dir.path(), &job()).unwrap())
            }
            opened => assert_eq!(opened.unwrap().1.job, job()),
        }
        if finished {
            return;
        }
    }
}

#[test]
fn a_commit_that_folds_the_ring_is_all_or_nothing() {
    let dir = tempdir().unwrap();
    let (mut old, mut store) = (Model::new(1), Store::create(dir.path(), &job()).unwrap());
    // Two laps, so that the second fold overwrites the first one's records.
    for size in [9_000, 5_000] {
        let commit = old.step_of(150, &[(b"sa".to_vec(), size), (b"m".to_vec(), 10)]);
        store.commit(&commit).unwrap();
        let log = Log::of(&commit.entries);
        let delta = Delta::encode(&Head::origin(&[]), &commit.records, log.bytes());
        for _ in delta.len().div_ceil(PIECE)..LAP {
            store.commit(&old.step_of(0, &[])).unwrap();
        }
    }
    drop(store);
    let before = files(dir.path());
    let mut new = old.clone();
    let commit = new.step_of(150, &[(b"sa".to_vec(), 100), (b"m".to_vec(), 4_000)]);

    for writes in 0.. {
        let dir = folder_of(&before);
        let (mut store, _) = Store::open(dir.path()).unwrap();
        let finished = with_writes(writes, || store.commit(&commit));
        assert!(finished || matches!(store.commit(&commit), Err(StoreError::Stopped { .. })));
        drop(store);

        let tally = glance(dir.path()).unwrap().tally;
        let mut model = if finished || tally == new.tally { new.clone() } else { old.clone() };
        let (mut store, saved) = Store::open(dir.path()).unwrap();
        assert!(model.matches(&saved), "after {writes} writes");
        model.commit_to(&mut store, 2);
        assert!(model.matches(&read(dir.path()).unwrap()), "after {writes} writes");
        if finished {
            assert!(writes > 12, "the commit did not fold");
            return;
        }
    }
}

/// Interrupts `work` at each write, on a fresh copy of `dir`, and then checks that copy.
fn interrupt<T>(dir: &Path, work: fn(&Path) -> Result<T, StoreError>, check: impl Fn(&Path)) {
    let before = files(dir);
    for writes in 0.. {
        let dir = folder_of(&before);
        let finished = with_writes(writes, || work(dir.path()));
        check(dir.path());
        if finished {
            return;
        }
    }
}

#[test]
fn open_can_be_interrupted() {
    let dir = tempdir().unwrap();
    let model = Model::stored(dir.path(), 2, 30);
    fs::write(dir.path().join("store/sled/snap.7FFFFFFFFFFFFFFF.generating"), "torn").unwrap();
    interrupt(dir.path(), Store::open, |dir| assert!(model.matches(&Store::open(dir).unwrap().1)));
}

#[test]
fn repair_can_be_interrupted() {
    let dir = tempdir().unwrap();
    let model = Model::stored(dir.path(), 3, 30);
    fs::write(dir.path().join("store/sled/db"), "overwritten").unwrap();
    let damaged = files(&dir.path().join("store"));
    interrupt(dir.path(), Store::repair, |dir| {
        assert!(matches!(Store::create(dir, &job()), Err(StoreError::AlreadyExists { .. })));
        assert!(model.has_log_of(&Store::repair(dir).unwrap().1));
        assert!(files(&dir.join("damaged-1")) == damaged);
    });
}

#[test]
fn the_migration_of_format_1_can_be_interrupted() {
    let dir = tempdir().unwrap();
    let model = Model::stored(dir.path(), 4, 30);
    fs::write(dir.path().join("store/format"), format_text(1)).unwrap();
    let check = |dir: &Path| {
        assert!(model.matches(&read(dir).unwrap()));
        assert!(model.matches(&Store::open(dir).unwrap().1));
        assert_eq!(fs::read_to_string(dir.join("store/format")).unwrap(), format_text(2));
    };
    interrupt(dir.path(), Store::open, check);
    // A power cut may leave any part of the new file under its draft name.
    for length in [0, 7, format_text(2).len()] {
        fs::write(dir.path().join("store/format.new"), &format_text(2)[..length]).unwrap();
        check(folder_of(&files(dir.path())).path());
    }
}
