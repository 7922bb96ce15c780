//! What is committed is what is read.

use super::model::{Model, files, job};
use crate::job::{ConfigId, Cpu, Instance, Seeds};
use crate::store::{Store, StoreError, glance, read};
use proptest::prelude::*;
use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::sync::atomic::{AtomicBool, Ordering};
use tempfile::tempdir;

#[test]
fn a_job_of_megabytes_comes_back_whole_and_stays_out_of_blobs() {
    let dir = tempdir().unwrap();
    let mut job = job();
    job.instances = (0..60_000).map(|i| Instance::new(format!("/data/set/{i:030}.cnf"))).collect();
    job.instances[1].path = OsStr::from_bytes(b"not \xff UTF-8").into();
    job.default_config = Some(ConfigId(1));
    job.gamma = Some(0.01);
    job.seeds = Seeds::PerFile(3);
    job.limits.cutoff = Some(Cpu::from_secs(900.0));
    job.solver = "kind = \"minisat\"".into();
    let mut store = Store::create(dir.path(), &job).unwrap();
    let mut model = Model::new(1);
    let many: Vec<_> = (0..50_000u32).map(|i| ([b"s", &i.to_be_bytes()[..]].concat(), 9)).collect();
    store.commit(&model.step_of(30_000, &many)).unwrap();
    store.commit(&model.step_of(0, &[(b"big".to_vec(), 1 << 20), (Vec::new(), 0)])).unwrap();
    model.commit_to(&mut store, 1);
    drop(store);

    let (_store, saved) = Store::open(dir.path()).unwrap();
    assert!(saved.job == job && model.matches(&saved));
    assert_eq!(fs::read_dir(dir.path().join("store/sled/blobs")).unwrap().count(), 0);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 8,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn each_leg_finds_what_the_last_one_left(seed: u64, legs in prop::collection::vec(0..300usize, 1..5)) {
        let dir = tempdir().unwrap();
        let mut model = Model::stored(dir.path(), seed, 0);
        for commits in legs {
            let (mut store, saved) = Store::open(dir.path()).unwrap();
            prop_assert!(model.matches(&saved));
            model.commit_to(&mut store, commits);
            prop_assert_eq!(glance(dir.path()).unwrap().tally, model.tally);
        }
        prop_assert!(model.matches(&read(dir.path()).unwrap()));
    }
}

#[test]
fn a_record_can_shrink_grow_and_be_empty_across_folds() {
    let dir = tempdir().unwrap();
    let (mut model, mut store) = (Model::new(2), Store::create(dir.path(), &job()).unwrap());
    for size in [9_000, 3_988, 0, 7_988, 3_989] {
        let records = [(b"k".to_vec(), size), (b"k\0\0\0\0".to_vec(), 9_000 - size)];
        store.commit(&model.step_of(1, &records)).unwrap();
        // Fills the ring, so that the next commit folds it.
        store.commit(&model.step_of(0, &[(b"s".to_vec(), 1 << 20)])).unwrap();
        store.commit(&model.step_of(1, &[])).unwrap();
        assert!(model.matches(&read(dir.path()).unwrap()), "size {size}");
    }
}

#[test]
fn reading_during_commits_gives_the_state_of_a_recent_one() {
    let dir = tempdir().unwrap();
    let mut store = Store::create(dir.path(), &job()).unwrap();
    let done = AtomicBool::new(false);
    let readings: Vec<_> = std::thread::scope(|scope| {
        scope.spawn(|| {
            let mut model = Model::new(3);
            while !done.load(Ordering::Relaxed) {
                model.commit_to(&mut store, 1);
            }
        });
        let look = |_| (glance(dir.path()), read(dir.path()));
        let readings = (0..25).map(look).collect();
        done.store(true, Ordering::Relaxed);
        readings
    });
    let mut model = Model::new(3);
    for (before, saved) in readings {
        let saved = saved.unwrap();
        assert!(saved.tally.slices >= before.unwrap().tally.slices);
        while model.tally.slices < saved.tally.slices {
            model.step();
        }
        assert!(model.matches(&saved));
    }
}

#[test]
fn looking_changes_nothing() {
    let dir = tempdir().unwrap();
    Model::stored(dir.path(), 4, 20);
    let before = files(dir.path());
    read(dir.path()).unwrap();
    glance(dir.path()).unwrap();
    assert!(files(dir.path()) == before);
}

#[test]
fn a_snapshot_is_the_latest_or_nothing() {
    let dir = tempdir().unwrap();
    let store = Store::create(dir.path(), &job()).unwrap();
    assert_eq!(glance(dir.path()).unwrap().snapshot, None);
    store.write_snapshot(b"the first and longer").unwrap();
    store.write_snapshot(b"second").unwrap();
    assert_eq!(glance(dir.path()).unwrap().snapshot.unwrap(), b"second");
    let path = dir.path().join("store/snapshot");
    fs::write(&path, &fs::read(&path).unwrap()[..15]).unwrap();
    assert_eq!(glance(dir.path()).unwrap().snapshot, None);
}

#[test]
fn an_open_folder_can_be_renamed_but_not_deleted() {
    let parent = tempdir().unwrap();
    let (old, new) = (parent.path().join("old"), parent.path().join("new"));
    let (mut model, mut store) = (Model::new(5), Store::create(&old, &job()).unwrap());
    fs::rename(&old, &new).unwrap();
    model.commit_to(&mut store, 600);
    store.write_snapshot(b"moved").unwrap();
    assert!(!old.exists());
    assert!(model.matches(&read(&new).unwrap()));
    assert_eq!(glance(&new).unwrap().snapshot.unwrap(), b"moved");

    fs::remove_dir_all(&new).unwrap();
    assert!(matches!(store.commit(&model.step()), Err(StoreError::Damaged { .. })));
}
