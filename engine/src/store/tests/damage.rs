//! Flipped, cut and deleted files give the whole job or a refusal, and repair loses no run.

use super::model::{Model, files, folder_of, job};
use crate::store::saved::is_search_key;
use crate::store::{Store, StoreError, glance, read};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use tempfile::tempdir;

type Files = BTreeMap<PathBuf, Vec<u8>>;

/// A job of two legs and several of sled's segments.
fn specimen() -> (Model, Files) {
    let dir = tempdir().unwrap();
    let mut model = Model::stored(dir.path(), 1, 300);
    let (mut store, _) = Store::open(dir.path()).unwrap();
    model.commit_to(&mut store, 400);
    store.write_snapshot(b"progress").unwrap();
    drop(store);
    (model, files(dir.path()))
}

/// Gives whether the damage was refused.
fn check(model: &Model, damaged: &Files, what: &str) -> bool {
    let dir = folder_of(damaged);
    let dir = dir.path();
    assert!(matches!(glance(dir), Ok(_) | Err(StoreError::Damaged { .. })), "{what}");
    let mut model = model.clone();
    let (mut store, refused) = match Store::open(dir) {
        Ok((store, saved)) => {
            assert!(saved.job == job() && model.matches(&saved), "{what}: silently changed");
            (store, false)
        }
        Err(StoreError::Damaged { .. }) => {
            assert!(files(dir) == *damaged, "{what}: a refusal changed the folder");
            let before = files(&dir.join("store"));
            let (store, saved, repair) = Store::repair(dir).unwrap();
            let repair = repair.unwrap();
            assert!(files(&repair.kept_copy) == before, "{what}");
            assert!(matches!(repair.slices_lost, Some(0) | None), "{what}: {repair:?}");
            if saved.records != model.records {
                model.records.retain(|key, _| !is_search_key(key));
            }
            assert!(saved.job == job() && model.matches(&saved), "{what}: repair lost something");
            (store, true)
        }
        Err(error) => panic!("{what}: {error}"),
    };
    model.commit_to(&mut store, 1);
    assert!(model.matches(&read(dir).unwrap()), "{what}: cannot go on");
    refused
}

/// Applies `harm` at seeded places in the used part of each file, and counts the refusals.
fn refusals(harm: fn(&mut Vec<u8>, usize)) -> usize {
    let (model, whole) = specimen();
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    let mut refusals = 0;
    for (name, bytes) in &whole {
        let used: Vec<usize> = (0..bytes.len()).filter(|at| bytes[*at] != 0).collect();
        let samples = if name.ends_with("db") { 12 } else { 2 };
        let places = (0..samples).map(|_| used[rng.random_range(0..used.len())]);
        for at in places.chain([0, used[used.len() - 1]]) {
            let mut damaged = whole.clone();
            harm(damaged.get_mut(name).unwrap(), at);
            refusals += usize::from(check(&model, &damaged, &format!("{name:?} at {at}")));
        }
    }
    refusals
}

#[test]
fn a_flipped_bit_anywhere() {
    assert!(refusals(|bytes, at| bytes[at] ^= 1 << (at % 8)) >= 10);
}

#[test]
fn a_cut_anywhere() {
    assert!(refusals(Vec::truncate) >= 10);
}

#[test]
fn any_file_deleted_or_with_garbage_appended() {
    let (model, whole) = specimen();
    for name in whole.keys() {
        let mut damaged = whole.clone();
        damaged.get_mut(name).unwrap().extend(b"\0\0garbage\n");
        check(&model, &damaged, &format!("{name:?} extended"));
        damaged.remove(name);
        let refused = check(&model, &damaged, &format!("{name:?} deleted"));
        let essential = ["db", "witness", "job", "format"].iter().any(|file| name.ends_with(file));
        assert!(refused || !essential, "{name:?}");
    }
}

#[test]
fn an_older_sled_or_another_jobs_is_refused() {
    let (old, other) = (tempdir().unwrap(), tempdir().unwrap());
    Model::stored(old.path(), 3, 49);
    Model::stored(other.path(), 4, 50);
    let current = tempdir().unwrap();
    let model = Model::stored(current.path(), 3, 50);
    for source in [old, other] {
        let mut mixed = files(current.path());
        mixed.retain(|name, _| !name.starts_with("store/sled"));
        mixed.extend(files(source.path()).into_iter().filter(|(n, _)| n.starts_with("store/sled")));
        assert!(check(&model, &mixed, "another sled"));
    }
}

#[test]
fn repair_counts_what_two_faults_cost() {
    let (model, mut damaged) = specimen();
    damaged.retain(|name, _| !name.starts_with("store/sled"));
    let mirror = damaged.get_mut(Path::new("store/mirror")).unwrap();
    mirror.truncate(mirror.len() / 2);
    let dir = folder_of(&damaged);
    let (_store, saved, repair) = Store::repair(dir.path()).unwrap();
    let kept: Vec<_> = saved.log.entries().collect();
    assert!(
        !kept.is_empty() && kept.len() < model.entries.len() && model.entries.starts_with(&kept)
    );
    assert_eq!(repair.unwrap().slices_lost, Some(model.tally.slices - saved.tally.slices));
    assert!(!saved.records.keys().any(|key| is_search_key(key)));

    damaged.remove(Path::new("store/job"));
    let dir = folder_of(&damaged);
    assert!(matches!(Store::repair(dir.path()), Err(StoreError::Damaged { .. })));
    assert!(files(dir.path()) == damaged);
}

#[test]
fn repair_of_a_whole_job_is_just_open() {
    let dir = tempdir().unwrap();
    let model = Model::stored(dir.path(), 5, 10);
    let (_store, saved, repair) = Store::repair(dir.path()).unwrap();
    assert!(model.matches(&saved) && repair.is_none());
}
