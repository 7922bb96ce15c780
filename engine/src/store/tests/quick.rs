//! Commits that only the witness and the mirror hold are as safe as sled's.

use super::crashes::with_writes;
use super::model::{Model, files, folder_of, job};
use crate::store::{Store, StoreError, glance, read};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use tempfile::tempdir;

fn commit_quickly(model: &mut Model, store: &mut Store, commits: usize) {
    (0..commits).for_each(|_| store.commit_quickly(&model.step()).unwrap());
}

/// A job whose last commits have not reached sled, as a killed engine leaves it.
fn specimen() -> (Model, BTreeMap<PathBuf, Vec<u8>>) {
    let dir = tempdir().unwrap();
    let (mut model, mut store) = (Model::new(1), Store::create(dir.path(), &job()).unwrap());
    commit_quickly(&mut model, &mut store, 200);
    model.commit_to(&mut store, 1);
    let sled = files(&dir.path().join("store/sled"));
    for key in [b"sa", b"sb", b"sa"] {
        store.commit_quickly(&model.step_of(2, &[(key.to_vec(), 50)])).unwrap();
    }
    assert!(files(&dir.path().join("store/sled")) == sled, "the commits were not quick");
    (model, files(dir.path()))
}

#[test]
fn each_leg_finds_all_of_the_last_ones_commits() {
    let dir = tempdir().unwrap();
    let mut model = Model::stored(dir.path(), 2, 0);
    for commits in [1, 2, 0, 7, 3000, 1, 40, 5] {
        let (mut store, saved) = Store::open(dir.path()).unwrap();
        assert!(model.matches(&saved));
        commit_quickly(&mut model, &mut store, commits);
        assert_eq!(glance(dir.path()).unwrap().tally, model.tally);
        assert!(model.matches(&read(dir.path()).unwrap()));
    }
}

#[test]
fn any_write_may_be_the_last() {
    let (before, whole) = specimen();
    for writes in 0.. {
        let (dir, mut acknowledged) = (folder_of(&whole), before.clone());
        let finished = with_writes(writes, || {
            let (mut store, _) = Store::open(dir.path())?;
            for size in [10, 10, 10, 5_000, 10] {
                let mut next = acknowledged.clone();
                store.commit_quickly(&next.step_of(2, &[(b"sa".to_vec(), size)]))?;
                acknowledged = next;
            }
            Ok(())
        });
        let (mut store, saved) = Store::open(dir.path()).unwrap();
        assert!(acknowledged.matches(&saved), "after {writes} writes");
        commit_quickly(&mut acknowledged, &mut store, 3);
        assert!(acknowledged.matches(&read(dir.path()).unwrap()), "after {writes} writes");
        if finished {
            return;
        }
    }
}

#[test]
fn no_one_damaged_file_or_slot_costs_a_run() {
    let (model, whole) = specimen();
    let without = |name: &PathBuf| {
        let mut damaged = whole.clone();
        damaged.remove(name);
        (damaged, name.ends_with("mirror"))
    };
    let with_bad_slot = |slot: usize| {
        let mut damaged = whole.clone();
        damaged.get_mut(Path::new("store/witness")).unwrap()[slot * 4096 + 30] ^= 1;
        (damaged, true)
    };
    for (damaged, must_open) in whole.keys().map(without).chain([0, 1].map(with_bad_slot)) {
        let (dir, mut model) = (folder_of(&damaged), model.clone());
        let (mut store, saved) = match Store::open(dir.path()) {
            Err(StoreError::Damaged { .. }) if !must_open => {
                Store::repair(dir.path()).map(|(store, saved, _)| (store, saved)).unwrap()
            }
            opened => opened.unwrap(),
        };
        assert!(model.has_log_of(&saved));
        model.records = saved.records;
        commit_quickly(&mut model, &mut store, 3);
        assert!(model.matches(&read(dir.path()).unwrap()));
    }
}
