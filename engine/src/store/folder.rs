//! The state folder's names, its format version, and who may use it.

use super::error::{Result, StoreError};
use super::{disk, frame, lock};
use std::fs::{self, Metadata, Permissions};
use std::io::ErrorKind;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

/// Holds the job. It is built under another name, so it is whole whenever it exists.
pub(super) const STORE: &str = "store";
/// A store that is being built, or a trial copy. Worthless after a crash.
pub(super) const SCRATCH: &str = "store.tmp";
/// A whole store that is about to take the place of a damaged one.
pub(super) const REPAIRED: &str = "store.repaired";
/// What a folder may hold before it holds a job.
const NO_OBSTACLE: [&str; 6] = [lock::NAME, SCRATCH, "run", "cache", "instances", "lost+found"];

const FORMAT_FILE: &str = "format";
const FORMAT_WORDS: &str = "leaps state format";
const FORMAT_DRAFT: &str = "format.new";
const FORMAT: u32 = 2;
const JOB_FILE: &str = "job";

/// The folder in `dir` that holds its job.
pub(super) fn find_store(dir: &Path) -> Result<PathBuf> {
    // A repair may rename the second to the first between two looks.
    for name in [STORE, REPAIRED, STORE] {
        let store = dir.join(name);
        match fs::metadata(&store) {
            Ok(_) if is_store(&store) => return Ok(store),
            Err(e) if !matches!(e.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
                return Err(StoreError::io("read", dir, e));
            }
            _ => {}
        }
    }
    Err(StoreError::NoJob { dir: dir.to_owned() })
}

/// Tells a store, even a damaged or unreadable one, from something of the user's with that name.
fn is_store(path: &Path) -> bool {
    let has = |name| path.join(name).try_exists().unwrap_or(path.is_dir());
    [FORMAT_FILE, JOB_FILE, "sled"].into_iter().any(has)
}

/// Makes `dir` and its parents, durably, unless it exists.
pub(super) fn make(dir: &Path) -> Result<()> {
    let dir = std::path::absolute(dir).map_err(|cause| StoreError::io("create", dir, cause))?;
    let missing = dir.ancestors().take_while(|path| !path.exists()).count();
    disk::make_dir(&dir)?;
    dir.ancestors().skip(1).take(missing).try_for_each(disk::sync)?;
    // The host may have made the folder a moment ago, under a parent that this user cannot open.
    let _ = fs::File::open(dir.join("..")).and_then(|parent| parent.sync_all());
    Ok(())
}

/// Refuses a folder that holds a job or anything of the user's, or that another user owns.
pub(super) fn require_vacant(dir: &Path) -> Result<()> {
    match find_store(dir) {
        Err(StoreError::NoJob { .. }) => {}
        other => return other.and(Err(StoreError::AlreadyExists { dir: dir.to_owned() })),
    }
    require_owned(dir)?;
    match disk::list(dir)?.into_iter().find(|name| NO_OBSTACLE.iter().all(|ours| name != ours)) {
        Some(entry) => Err(StoreError::NotEmpty { dir: dir.to_owned(), entry: entry.into() }),
        None => Ok(()),
    }
}

pub(super) fn make_private(dir: &Path) -> Result<()> {
    disk::change(dir, || fs::set_permissions(dir, Permissions::from_mode(0o700)))
}

/// Refuses a job that another user could have changed.
pub(super) fn require_private(dir: &Path, store: &Path) -> Result<()> {
    let mut waiting = if check_access(dir)? { vec![store.to_owned()] } else { Vec::new() };
    while let Some(path) = waiting.pop() {
        if path.exists() && check_access(&path)? && !path.is_symlink() {
            waiting.extend(disk::list(&path)?.into_iter().map(|name| path.join(name)));
        }
    }
    Ok(())
}

/// Refuses now a new store that [`require_private`] would refuse when the job is resumed.
pub(super) fn require_privacy_kept(dir: &Path, store: &Path) -> Result<()> {
    require_private(dir, store).map_err(|error| match error {
        StoreError::NotPrivate { cause, .. } => StoreError::NotPrivate {
            path: dir.to_owned(),
            cause: format!(
                "is on a file system where chmod has no effect, such as a Windows drive under WSL \
                 or a CIFS share, so what it holds {cause}. Choose another place"
            ),
        },
        other => other,
    })
}

/// Whether `path`, which only this user may write, is a folder that others can enter.
fn check_access(path: &Path) -> Result<bool> {
    let metadata = require_owned(path)?;
    let mode = metadata.mode() & 0o777;
    if mode & 0o022 != 0 {
        let cause = format!("can be written by other users (mode {mode:o})");
        return Err(StoreError::NotPrivate { path: path.to_owned(), cause });
    }
    Ok(metadata.is_dir() && mode & 0o011 != 0)
}

fn require_owned(path: &Path) -> Result<Metadata> {
    let metadata = fs::metadata(path).map_err(|cause| StoreError::io("read", path, cause))?;
    if metadata.uid() != nix::unistd::geteuid().as_raw() {
        let cause = format!("belongs to another user (uid {})", metadata.uid());
        return Err(StoreError::NotPrivate { path: path.to_owned(), cause });
    }
    Ok(metadata)
}

/// The `format` file. Every later format keeps these two lines, and may add others.
pub(super) fn format_text(version: u32) -> String {
    let line = format!("{FORMAT_WORDS} {version}\n");
    format!("{line}crc32 {:08x}\n", crc32fast::hash(line.as_bytes()))
}

/// The store's format, if this version reads it.
pub(super) fn check_format(dir: &Path, store: &Path) -> Result<u32> {
    let path = store.join(FORMAT_FILE);
    let bytes = disk::read(&path)?;
    let text = String::from_utf8_lossy(&bytes);
    let version = text.lines().next().and_then(|line| line.rsplit(' ').next()?.parse().ok());
    match version.filter(|version| text.starts_with(&format_text(*version))) {
        Some(found @ 1..=FORMAT) => Ok(found),
        Some(found) if found > FORMAT => {
            Err(StoreError::NewerFormat { dir: dir.to_owned(), found, known: FORMAT })
        }
        _ => Err(StoreError::damaged(&path, "it fails its checksum")),
    }
}

/// Brings a store of an earlier format up to date. All that format 1 stored is valid in format 2,
/// so only the number changes, in one rename.
pub(super) fn migrate(dir: &Path, store: &Path) -> Result<()> {
    if check_format(dir, store)? < FORMAT {
        disk::write_synced(&store.join(FORMAT_DRAFT), format_text(FORMAT).as_bytes())?;
        disk::change(store, || fs::rename(store.join(FORMAT_DRAFT), store.join(FORMAT_FILE)))?;
    }
    // Also after a crash just behind the rename: nothing new may be written under the old number.
    disk::sync(store)
}

/// Writes the files that a new store begins with: the format, and the job's second copy.
pub(super) fn write_fixed_files(store: &Path, job: &[u8]) -> Result<()> {
    disk::write_synced(&store.join(FORMAT_FILE), format_text(FORMAT).as_bytes())?;
    disk::write_synced(&store.join(JOB_FILE), &frame::wrap(job))
}

pub(super) fn read_job(store: &Path) -> Result<Vec<u8>> {
    let path = store.join(JOB_FILE);
    let job = frame::payload(&disk::read(&path)?).map(<[u8]>::to_vec);
    job.ok_or_else(|| StoreError::damaged(&path, "it is cut off or fails its checksum"))
}
