//! Notices the files that are written in the working folder that all runs share.
//!
//! The kernel does not say who wrote a file. One counts if it is written during the first runs or
//! again and again, which a person's edit seldom is.

use crate::exec::os::files::is_state_folder;
use nix::sys::inotify::{AddWatchFlags, InitFlags, Inotify, WatchDescriptor};
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::fs;
use std::path::{Path, PathBuf};

const MOST_FOLDERS: usize = 200;
const MOST_COUNTED: usize = 1000;
/// A file counts if it is written in one of the first this many slices, or in this many later.
const FEW: u64 = 3;
/// Later writes must come in at least one slice of this many.
const RAREST: u64 = 20;
/// Once a file is named, the watch ends after this many slices.
const ENOUGH: u64 = 50;

#[derive(Default)]
pub(super) struct SharedFolder {
    has_begun: bool,
    events: Option<Inotify>,
    folders: BTreeMap<WatchDescriptor, PathBuf>,
    top: PathBuf,
    slices: u64,
    writes: BTreeMap<PathBuf, u64>,
    named: BTreeSet<PathBuf>,
}

impl SharedFolder {
    /// Only the first call has an effect. A system that allows no more watches gets none.
    pub(super) fn watch(&mut self, folder: &Path) {
        if !std::mem::replace(&mut self.has_begun, true) {
            self.events = Inotify::init(InitFlags::IN_NONBLOCK | InitFlags::IN_CLOEXEC).ok();
            self.top = folder.to_owned();
            self.add(folder.to_owned(), |_| {});
        }
    }

    /// Watches `folder` and the folders in it, and shows `found` their files.
    fn add(&mut self, folder: PathBuf, mut found: impl FnMut(PathBuf)) {
        let Some(events) = &self.events else { return };
        let wanted =
            AddWatchFlags::IN_CLOSE_WRITE | AddWatchFlags::IN_MOVED_TO | AddWatchFlags::IN_CREATE;
        let mut waiting = VecDeque::from([folder]);
        while self.folders.len() < MOST_FOLDERS
            && let Some(folder) = waiting.pop_front()
        {
            if folder != self.top && is_not_the_solvers(&folder) {
                continue;
            }
            let Ok(watch) = events.add_watch(&folder, wanted) else { continue };
            for entry in fs::read_dir(&folder).into_iter().flatten().flatten() {
                match entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                    true => waiting.push_back(entry.path()),
                    false => found(entry.path()),
                }
            }
            self.folders.insert(watch, folder);
        }
    }

    /// A slice has ended. Gives the files that have now been seen often enough.
    pub(super) fn after_slice(&mut self) -> Vec<PathBuf> {
        self.slices += 1;
        let mut written = BTreeSet::new();
        while let Some(Ok(events)) = self.events.as_ref().map(Inotify::read_events) {
            for event in events {
                let place = self.folders.get(&event.wd).zip(event.name);
                let Some(path) = place.map(|(folder, name)| folder.join(name)) else { continue };
                if event.mask.contains(AddWatchFlags::IN_ISDIR) {
                    self.add(path, |file| written.extend([file]));
                } else if !event.mask.contains(AddWatchFlags::IN_CREATE) {
                    written.insert(path);
                }
            }
        }
        written.retain(|path| self.is_news(path));
        self.named.extend(written.iter().cloned());
        if !self.named.is_empty() && self.slices > ENOUGH {
            // Closing the watch would take the kernel some 10 ms.
            for watch in std::mem::take(&mut self.folders).into_keys() {
                let _ = self.events.as_ref().map(|events| events.rm_watch(watch));
            }
        }
        Vec::from_iter(written)
    }

    fn is_news(&mut self, path: &Path) -> bool {
        if self.writes.len() > MOST_COUNTED {
            self.writes.retain(|_, count| *count > 1);
        }
        let count = self.writes.entry(path.to_owned()).or_default();
        *count += 1;
        let is_habit = *count >= FEW && *count * RAREST >= self.slices;
        let mut folders = path.ancestors().skip(1).take_while(|folder| *folder != self.top);
        (self.slices <= FEW || is_habit)
            && !self.named.contains(path)
            && !folders.any(is_not_the_solvers)
    }
}

/// Hidden folders, Python's caches, and the state folders of this job and others.
fn is_not_the_solvers(folder: &Path) -> bool {
    let name = folder.file_name().unwrap_or_default().as_encoded_bytes();
    name.starts_with(b".") || name == b"__pycache__" || is_state_folder(folder)
}
