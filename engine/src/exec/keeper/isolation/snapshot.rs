//! The copies of large files and folders that all isolated runs share, and the list of claims.
//!
//! Each is made when a keeper first needs it, and is renamed into place, since keepers take no lock.
//! The kernel copies by reference where the file system can.

use crate::exec::keeper::protocol::Isolation;
use crate::exec::os::files::{is_state_folder, remove};
use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, symlink};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

/// The originals that have been claimed, each followed by a zero byte.
const CLAIMS_FILE: &str = "claims";
/// Beside a folder's copy, this file holds its size, or nothing if it was too large to be made.
const SIZE_FILE: &str = "size";
/// An entry counts as at least this many bytes, which also bounds the number of entries.
const BYTES_PER_ENTRY: u64 = 16 << 10;
/// Files' times come from a clock that ticks at least this often.
const CLOCK_TICK: Duration = Duration::from_millis(10);
/// Python writes these beside any module that it loads, and they change no result.
const PYTHON_CACHE: &str = "__pycache__";

/// What a faithful copy has in common with its original.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Version {
    bytes: u64,
    modified: (i64, i64),
    mode: u32,
}

impl Version {
    pub(super) fn of(file: &Metadata) -> Version {
        let modified = (file.mtime(), file.mtime_nsec());
        Version { bytes: file.len(), modified, mode: file.mode() & 0o777 }
    }
}

/// The copy of a folder.
pub(super) struct FolderCopy {
    pub path: PathBuf,
    pub bytes: u64,
    pub time: SystemTime,
}

#[derive(Default)]
pub(super) struct Snapshot {
    root: PathBuf,
    claims: BTreeMap<PathBuf, usize>,
    instance_places: Vec<(PathBuf, OsString)>,
}

impl Snapshot {
    pub(super) fn open(isolation: &Isolation) -> io::Result<Snapshot> {
        let root = PathBuf::from(&isolation.snapshot);
        fs::create_dir_all(&root)?;
        let mut claims = BTreeMap::new();
        let list = fs::read(root.join(CLAIMS_FILE)).unwrap_or_default();
        for original in list.split(|&byte| byte == 0).filter(|original| !original.is_empty()) {
            *claims.entry(PathBuf::from(OsStr::from_bytes(original))).or_default() += 1;
        }
        let places = isolation.instance_places.iter();
        let instance_places =
            places.map(|(folder, ending)| (folder.into(), ending.clone())).collect();
        Ok(Snapshot { root, claims, instance_places })
    }

    pub(super) fn claims_of(&self, original: &Path) -> usize {
        self.claims.get(original).copied().unwrap_or(0)
    }

    pub(super) fn has_claim_in(&self, folder: &Path) -> bool {
        let first = self.claims.range(folder.to_owned()..).next();
        first.is_some_and(|(original, _)| original.starts_with(folder))
    }

    pub(super) fn claim(&self, originals: &[&PathBuf]) -> io::Result<()> {
        if originals.is_empty() {
            return Ok(());
        }
        let ended = originals.iter().flat_map(|original| [original.as_os_str().as_bytes(), b"\0"]);
        fs::create_dir_all(&self.root)?;
        let mut list =
            File::options().create(true).append(true).open(self.root.join(CLAIMS_FILE))?;
        list.write_all(&Vec::from_iter(ended).concat())
    }

    pub(super) fn is_like_instance(&self, file: &Path) -> bool {
        let own = file.extension().unwrap_or_default();
        self.instance_places
            .iter()
            .any(|(folder, ending)| ending == own && file.starts_with(folder))
    }

    pub(super) fn holds_instances(&self, folder: &Path) -> bool {
        let mut places = self.instance_places.iter();
        places.any(|(place, _)| place.starts_with(folder) || folder.starts_with(place))
    }

    pub(super) fn place_of(&self, original: &Path) -> PathBuf {
        self.root.join(&blake3::hash(original.as_os_str().as_bytes()).to_hex()[..32])
    }

    /// Makes `path` a hard link to the copy of `original`. `None` if that cannot be done.
    pub(super) fn link(&self, original: &Path, path: &Path) -> io::Result<Option<Version>> {
        let place = self.place_of(original);
        let version = |file| fs::metadata(file).ok().map(|file| Version::of(&file));
        let mut wanted = version(original);
        if wanted != version(&place) {
            let draft = tempfile::NamedTempFile::new_in(&self.root)?.into_temp_path();
            wanted = copy(original, &draft)?;
            draft.persist(&place)?;
        }
        Ok(wanted.filter(|_| fs::hard_link(place, path).is_ok()))
    }

    /// The copy of the folder `original` without its instances, unless it needs more than `room` bytes.
    pub(super) fn folder(&self, original: &Path, room: u64) -> io::Result<Option<FolderCopy>> {
        let place = self.place_of(original);
        // The copy keeps its name, by which a run that misses something in it claims it.
        let inside = Path::new("in").join(original.file_name().unwrap_or_default());
        if self.time_of_folder(original).is_none() {
            let draft = tempfile::tempdir_in(&self.root)?;
            let mut size = String::new();
            if let Some((content, bytes)) = self.content_of(original, room) {
                copy_tree(original, content, &draft.path().join(&inside))?;
                size = bytes.to_string();
            }
            fs::write(draft.path().join(SIZE_FILE), size)?;
            // A write must bear a later time than the copy.
            std::thread::sleep(CLOCK_TICK);
            // Another keeper may have been faster.
            let _ = fs::rename(draft.path(), &place);
        }
        let bytes =
            fs::read_to_string(place.join(SIZE_FILE)).ok().and_then(|size| size.parse().ok());
        let made = bytes.zip(self.time_of_folder(original));
        Ok(made.map(|(bytes, time)| FolderCopy { path: place.join(inside), bytes, time }))
    }

    pub(super) fn time_of_folder(&self, original: &Path) -> Option<SystemTime> {
        fs::metadata(self.place_of(original).join(SIZE_FILE)).ok()?.modified().ok()
    }

    /// Everything to copy from `top`, parents first, and its size.
    fn content_of(&self, top: &Path, room: u64) -> Option<(Vec<(PathBuf, Metadata)>, u64)> {
        let (mut content, mut waiting, mut bytes) = (Vec::new(), vec![top.to_owned()], 0);
        while let Some(folder) = waiting.pop() {
            for (entry, found) in entries(&folder, usize::MAX).unwrap_or_default() {
                if if found.is_dir() {
                    is_state_folder(&entry)
                } else {
                    self.is_like_instance(&entry)
                } {
                    continue;
                }
                bytes += found.len().max(BYTES_PER_ENTRY);
                if bytes > room {
                    return None;
                }
                waiting.extend(found.is_dir().then(|| entry.clone()));
                content.push((entry, found));
            }
        }
        Some((content, bytes))
    }

    /// The originals of what has changed in a folder's copy since it was `made`. A changed copy is removed.
    pub(super) fn take_writes(&self, original: &Path, made: SystemTime) -> Vec<PathBuf> {
        let place = self.place_of(original);
        let (inside, above) = (place.join("in"), original.parent().unwrap_or(original));
        let made = made.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
        let made = (made.as_secs() as i64, i64::from(made.subsec_nanos()));
        let (mut written, mut waiting) = (Vec::new(), vec![inside.clone()]);
        while let Some(folder) = waiting.pop() {
            for (entry, found) in entries(&folder, usize::MAX).unwrap_or_default() {
                if entry.ends_with(PYTHON_CACHE) {
                    continue;
                }
                let is_excused = found.is_dir() && entry.join(PYTHON_CACHE).exists();
                if (found.ctime(), found.ctime_nsec()) > made && !is_excused {
                    written.extend(entry.strip_prefix(&inside).map(|path| above.join(path)));
                }
                waiting.extend(found.is_dir().then_some(entry));
            }
        }
        if !written.is_empty() {
            remove(&place);
        }
        written
    }
}

fn copy_tree(top: &Path, content: Vec<(PathBuf, Metadata)>, place: &Path) -> io::Result<()> {
    fs::create_dir_all(place)?;
    for (entry, found) in content {
        let inside = entry.strip_prefix(top).unwrap_or(&entry);
        let path = place.join(inside);
        if found.is_dir() {
            fs::create_dir(path)?;
        } else if found.is_file() {
            copy(&entry, &path)?;
        } else {
            let target = fs::read_link(&entry).unwrap_or_else(|_| entry.clone());
            let up = PathBuf::from_iter(inside.components().skip(1).map(|_| ".."));
            match target.strip_prefix(top) {
                Ok(inside) if found.is_symlink() => symlink(up.join(".").join(inside), path)?,
                _ => symlink(target, path)?,
            }
        }
    }
    Ok(())
}

/// Keeps the time of the last change, by which `make` and Python judge what is up to date. Gives
/// `None` for an original that has been deleted since it was listed, or is another user's secret.
pub(super) fn copy(original: &Path, path: &Path) -> io::Result<Option<Version>> {
    let mut original = match File::open(original) {
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::PermissionDenied) => {
            return Ok(None);
        }
        opened => opened?,
    };
    let (mut copy, about) = (File::create(path)?, original.metadata()?);
    io::copy(&mut original, &mut copy)?;
    copy.set_modified(about.modified()?)?;
    copy.set_permissions(about.permissions())?;
    Ok(Some(Version::of(&copy.metadata()?)))
}

/// The entries of `folder` in order, unless there are more than `most`.
pub(super) fn entries(folder: &Path, most: usize) -> Option<Vec<(PathBuf, Metadata)>> {
    let listed = Vec::from_iter(fs::read_dir(folder).ok()?.flatten().take(most.saturating_add(1)));
    (listed.len() <= most).then(|| {
        let described =
            listed.iter().filter_map(|entry| Some((entry.path(), entry.metadata().ok()?)));
        let mut described = Vec::from_iter(described);
        described.sort_by(|a, b| a.0.cmp(&b.0));
        described
    })
}
