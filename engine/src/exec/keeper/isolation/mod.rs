//! An isolated run's own version of its working folder, through which no original can be reached.
//!
//! Small files are copied. Large ones, and folders with many entries, are links into a snapshot that
//! all runs share. Whatever is seen to be written there, or is the complaint of a run that fails, is *claimed*:
//! the runs that it may have touched are made again, and later ones get a version of their own.

mod plan;
mod snapshot;

use super::protocol::{Isolation, Launch};
use crate::exec::os::files::remove;
use plan::{Item, Plan, Unclaimed};
use snapshot::{Snapshot, Version, copy};
use std::collections::BTreeMap;
use std::fs::{self, Metadata};
use std::io;
use std::os::unix::fs::{MetadataExt, symlink};
use std::path::{Path, PathBuf};
use std::time::Instant;

/// Looking through linked folders for writes takes at most one part in this many of the time.
const INSPECTION_SHARE: u32 = 20;
/// A program's complaint is in this many of the last lines of its standard error.
const COMPLAINT_LINES: usize = 3;

/// A file that has been put into the folder.
struct Placed {
    original: PathBuf,
    version: Version,
    inode: u64,
    /// When a copy's inode last changed. A link has none, as other runs' links change it too.
    changed: Option<(i64, i64)>,
}

impl Placed {
    fn is_intact(&self, found: &Metadata) -> bool {
        (found.ino(), Version::of(found)) == (self.inode, self.version)
            && self.changed.is_none_or(|changed| changed == (found.ctime(), found.ctime_nsec()))
    }
}

/// A private working folder. Runs use it in turn, so only what one has changed is made again.
#[derive(Default)]
pub(super) struct IsolatedFolder {
    /// The run's working folder, relative to the state folder.
    pub folder: PathBuf,
    /// Something that is no instance has been left out for its size.
    pub is_incomplete: bool,
    /// The bytes of the large files that are this run's own.
    pub claimed_bytes: u64,
    snapshot: Snapshot,
    instance: String,
    files: BTreeMap<PathBuf, Placed>,
    /// The originals of the linked folders, each with the time at which its snapshot was made.
    linked_folders: Vec<(PathBuf, std::time::SystemTime)>,
    /// The originals of which the run has no version of its own.
    unclaimed: Vec<Unclaimed>,
    next_inspection: Option<Instant>,
}

impl IsolatedFolder {
    /// Makes `root` hold an unchanged version of `original` for `launch`, and nothing else.
    pub(super) fn reset(
        &mut self,
        root: &Path,
        original: &Path,
        isolation: &Isolation,
        launch: &Launch,
    ) -> io::Result<()> {
        self.snapshot = Snapshot::open(isolation)?;
        self.instance = isolation.instance.to_string_lossy().into_owned();
        let stdin = launch.stdin.iter().map(|file| file.to_string_lossy().into_owned());
        let command = Vec::from_iter(launch.words().into_iter().chain(stdin)).join(" ");
        let command = self.without_instance(&command);
        let mut plan = Plan::new(root, &original.canonicalize()?, &self.snapshot, &command)?;
        fs::create_dir_all(root)?;
        self.files.retain(|path, _| matches!(plan.items.get(path), Some(Item::File { .. })));
        self.prune(root, &mut plan.items)?;
        for (path, item) in plan.items {
            match item {
                Item::Folder => fs::create_dir_all(path)?,
                Item::Link(target) => symlink(target, path)?,
                Item::File { original, is_shared, .. } => self.place(original, path, is_shared)?,
            }
        }
        (self.folder, self.is_incomplete) = (plan.folder, plan.is_incomplete);
        (self.linked_folders, self.unclaimed) = (plan.linked_folders, plan.unclaimed);
        self.claimed_bytes = plan.claimed_bytes;
        Ok(())
    }

    /// An instance that is named by its absolute path is not looked for in the working folder.
    fn without_instance(&self, text: &str) -> String {
        if self.instance.starts_with('/') { text.replace(&self.instance, "") } else { text.into() }
    }

    /// Removes from `folder` what is not as planned, and from `items` what is.
    fn prune(&self, folder: &Path, items: &mut BTreeMap<PathBuf, Item>) -> io::Result<()> {
        for entry in fs::read_dir(folder)? {
            let path = entry?.path();
            let found = fs::symlink_metadata(&path)?;
            let is_intact = match items.get(&path) {
                None => false,
                Some(Item::Folder) => found.is_dir() && found.mode() & 0o700 == 0o700,
                Some(Item::Link(target)) => fs::read_link(&path).is_ok_and(|now| now == *target),
                Some(&Item::File { version, is_shared, .. }) => {
                    self.files.get(&path).is_some_and(|placed| {
                        (placed.version, placed.changed.is_none()) == (version, is_shared)
                            && placed.is_intact(&found)
                    })
                }
            };
            if !is_intact {
                remove(&path);
            } else if let Some(Item::Folder) = items.remove(&path) {
                self.prune(&path, items)?;
            }
        }
        Ok(())
    }

    fn place(&mut self, original: PathBuf, path: PathBuf, is_shared: bool) -> io::Result<()> {
        self.files.remove(&path);
        let linked = if is_shared { self.snapshot.link(&original, &path)? } else { None };
        let copied = || copy(&original, &path);
        let Some(version) = linked.map_or_else(copied, |version| Ok(Some(version)))? else {
            return Ok(());
        };
        let file = fs::symlink_metadata(&path)?;
        let changed = linked.is_none().then(|| (file.ctime(), file.ctime_nsec()));
        self.files.insert(path, Placed { original, version, inode: file.ino(), changed });
        Ok(())
    }

    /// Places again what the user has changed and the run has not, such as a mended checker.
    pub(super) fn refresh(&mut self) -> io::Result<()> {
        let is_stale = |path: &Path, placed: &Placed| {
            fs::metadata(&placed.original).is_ok_and(|now| Version::of(&now) != placed.version)
                && fs::symlink_metadata(path).is_ok_and(|found| placed.is_intact(&found))
        };
        let stale = self.files.iter().filter(|(path, placed)| is_stale(path, placed));
        let stale = stale.map(|(path, placed)| (placed.original.clone(), path.clone()));
        Vec::from_iter(stale).into_iter().try_for_each(|(original, path)| {
            fs::remove_file(&path)?;
            self.place(original, path, false)
        })
    }

    /// Claims what has been written in the snapshot, and what a failed run complains of in its `stderr`.
    /// True if there was anything, so that the run shows nothing.
    pub(super) fn claim(&mut self, stderr: Option<&str>) -> io::Result<bool> {
        let (mut written, mut is_void) = (self.written_files(), false);
        let began = Instant::now();
        let is_due = stderr.is_some() || self.next_inspection.is_none_or(|due| due <= began);
        for (original, made) in &self.linked_folders {
            if self.snapshot.time_of_folder(original) != Some(*made) {
                is_void = true;
            } else if is_due {
                written.extend(self.snapshot.take_writes(original, *made));
            }
        }
        if is_due {
            self.next_inspection = Some(Instant::now() + began.elapsed() * INSPECTION_SHARE);
        }
        let complaint = stderr.unwrap_or_default().lines().rev().take(COMPLAINT_LINES);
        let complaint = self.without_instance(&Vec::from_iter(complaint).join("\n"));
        let named = self.unclaimed.iter().filter_map(|unclaimed| unclaimed.blamed_by(&complaint));
        // Two claims make a copy even of a file that would be left out.
        let claims = Vec::from_iter(written.iter().chain(&written).chain(named));
        self.snapshot.claim(&claims)?;
        Ok(is_void || !claims.is_empty())
    }

    /// The originals of the linked files that this run or another has changed.
    fn written_files(&self) -> Vec<PathBuf> {
        let is_written = |(path, placed): &(&PathBuf, &Placed)| {
            let names = [path.to_path_buf(), self.snapshot.place_of(&placed.original)];
            let mut found = names.into_iter().filter_map(|name| fs::symlink_metadata(name).ok());
            found.any(|file| file.ino() == placed.inode && !placed.is_intact(&file))
        };
        let linked = self.files.iter().filter(|(_, placed)| placed.changed.is_none());
        linked.filter(is_written).map(|(_, placed)| placed.original.clone()).collect()
    }
}
