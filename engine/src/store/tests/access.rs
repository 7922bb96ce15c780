//! Which folders are refused: taken, locked, shared or too new.

use super::model::{Model, files, job};
use crate::runs::log::Commit;
use crate::store::folder::format_text;
use crate::store::{Store, StoreError, glance, read};
use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use tempfile::tempdir;

fn chmod(path: &Path, mode: u32) {
    fs::set_permissions(path, Permissions::from_mode(mode)).unwrap();
}

fn mode(path: &Path) -> u32 {
    fs::metadata(path).unwrap().permissions().mode() & 0o777
}

#[test]
fn create_makes_a_private_folder_once() {
    let parent = tempdir().unwrap();
    let dir = parent.path().join("a/b");
    assert!(matches!(Store::open(&dir), Err(StoreError::NoJob { .. })));
    assert!(matches!(glance(parent.path()), Err(StoreError::NoJob { .. })));
    let _store = Store::create(&dir, &job()).unwrap();
    assert_eq!(mode(&dir), 0o700);
    assert!(matches!(Store::create(&dir, &job()), Err(StoreError::AlreadyExists { .. })));
}

#[test]
fn create_leaves_a_folder_in_other_use_alone() {
    for name in ["thesis.tex", "store"] {
        let dir = tempdir().unwrap();
        chmod(dir.path(), 0o755);
        fs::create_dir(dir.path().join("instances")).unwrap();
        fs::write(dir.path().join(name), "mine").unwrap();
        assert!(matches!(Store::create(dir.path(), &job()), Err(StoreError::NotEmpty { .. })));
        assert_eq!((mode(dir.path()), files(dir.path()).len()), (0o755, 1));
        fs::remove_file(dir.path().join(name)).unwrap();
        Store::create(dir.path(), &job()).unwrap();
    }
}

#[test]
fn a_second_engine_is_refused_even_without_the_lock_file() {
    let dir = tempdir().unwrap();
    let store = Store::create(dir.path(), &job()).unwrap();
    fs::remove_file(dir.path().join("lock")).unwrap();
    let Err(StoreError::Locked { holder, .. }) = Store::open(dir.path()) else { panic!("let in") };
    assert!(holder.local && holder.pid == std::process::id());
    assert_eq!(glance(dir.path()).unwrap().holder, Some(holder));
    drop(store);
    assert_eq!(glance(dir.path()).unwrap().holder, None);
}

#[test]
fn a_folder_reopens_at_once_while_others_look_and_fork() {
    let dir = tempdir().unwrap();
    let mut model = Model::stored(dir.path(), 1, 0);
    std::thread::scope(|scope| {
        let legs = scope.spawn(|| {
            (0..15).for_each(|_| model.commit_to(&mut Store::open(dir.path()).unwrap().0, 2));
        });
        while !legs.is_finished() {
            glance(dir.path()).unwrap();
            std::process::Command::new("true").status().unwrap();
        }
    });
    assert!(model.matches(&read(dir.path()).unwrap()));
}

#[test]
fn a_folder_that_others_can_write_is_refused() {
    let dir = tempdir().unwrap();
    Model::stored(dir.path(), 2, 1);
    let refused = || matches!(Store::open(dir.path()), Err(StoreError::NotPrivate { .. }));
    for (bits, expected) in [(0o775, true), (0o702, true), (0o755, false)] {
        chmod(dir.path(), bits);
        assert_eq!(refused(), expected, "{bits:o}");
    }
    chmod(&dir.path().join("store/job"), 0o666);
    assert!(!refused(), "nobody else can reach the file");
    chmod(&dir.path().join("store"), 0o755);
    assert!(refused());
}

#[test]
fn a_newer_format_is_refused_untouched_and_a_flipped_version_is_damage() {
    let dir = tempdir().unwrap();
    Model::stored(dir.path(), 3, 1);
    let format = dir.path().join("store/format");
    fs::write(&format, format_text(3)).unwrap();
    let before = files(dir.path());
    let dir = dir.path();
    let errors =
        [Store::open(dir).err(), Store::repair(dir).err(), read(dir).err(), glance(dir).err()];
    for error in errors {
        assert!(matches!(error, Some(StoreError::NewerFormat { found: 3, .. })), "{error:?}");
    }
    assert!(files(dir) == before);

    fs::write(&format, format_text(1).replace("format 1", "format 3")).unwrap();
    assert!(matches!(Store::open(dir), Err(StoreError::Damaged { .. })));
}

#[test]
fn what_a_later_version_has_added_is_refused_untouched() {
    let settings =
        [crate::encoding::record::encode(&job().limits), crate::encoding::codec::encode(&0.2)]
            .concat();
    let later_field = crate::encoding::codec::encode(&vec![("Limits.shiny", vec![1u8])]);
    for (key, value, named) in [
        (&b"z"[..], vec![1], "kind \"z\""),
        (b"sz", vec![1], "kind \"sz\""),
        (b"l", [settings, later_field].concat(), "Limits.shiny"),
    ] {
        let dir = tempdir().unwrap();
        let commit = Commit { records: [(key.to_vec(), value)].into(), ..Commit::default() };
        Store::create(dir.path(), &job()).unwrap().commit(&commit).unwrap();
        let (dir, before) = (dir.path(), files(dir.path()));
        let errors = [
            crate::Tuner::open(dir).err(),
            crate::Tuner::repair(dir).err(),
            crate::History::read(dir).err(),
            crate::status(dir).err(),
        ];
        for message in errors.map(|error| error.expect("a refusal").to_string()) {
            assert!(message.contains("later version") && message.contains(named), "{message}");
        }
        assert!(files(dir) == before);
    }
}
