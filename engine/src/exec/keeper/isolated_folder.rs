//! An isolated run's own version of its working folder.
//!
//! Small files are copied. A large file, or a folder with many entries, is a *stand-in*: a link to
//! the original, which is replaced by a copy just before the run changes it. A file's is a hard link
//! where that can be made. A symbolic one is also replaced when the run asks whether it is a link,
//! since SQLite and others would go on to open the original by its own name.
//!
//! A few folders above it are rebuilt from symbolic links, so that `../bin/solver` is still found.

use crate::exec::os::files::remove;
use crate::exec::os::intercept::Intent;
use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::fs::{self, File, Metadata};
use std::os::unix::fs::{MetadataExt, symlink};
use std::path::{Component, Path, PathBuf};
use std::{env, io};

/// A file of more bytes than this gets a stand-in, because copying it would delay the run.
const LARGEST_COPY: u64 = 1 << 20;
/// At most this many bytes are copied in all, for the same reason.
const MOST_COPIED: u64 = 4 << 20;
/// After this many entries, further files and folders get stand-ins.
const MOST_ENTRIES: usize = 500;
/// This many parent folders are rebuilt, so a path may begin with as many `..`.
const FOLDERS_ABOVE: usize = 3;
/// A parent folder with more entries than this gets no links, since making them would be slow.
const MOST_ENTRIES_ABOVE: usize = 300;
/// At most this many symbolic links are followed in one path, as in the kernel.
const MOST_LINKS: usize = 40;

/// A file's inode, size and times, of which one changes whenever the file does.
type Stamp = [i64; 6];

fn stamp(file: &Metadata) -> Stamp {
    let (inode, length) = (file.ino() as i64, file.len() as i64);
    [inode, length, file.mtime(), file.mtime_nsec(), file.ctime(), file.ctime_nsec()]
}

/// A file's device and inode.
type Identity = (u64, u64);

fn identity(file: &Metadata) -> Identity {
    (file.dev(), file.ino())
}

enum Item {
    Folder,
    Copy(PathBuf, Stamp),
    /// The stand-in for the file with this path and identity.
    StandIn(PathBuf, Identity),
    Link(PathBuf),
}

/// What an isolated folder holds when a run starts, by path. A folder sorts before its entries.
#[derive(Default)]
struct Plan {
    items: BTreeMap<PathBuf, Item>,
    bytes: u64,
    stand_ins: StandIns,
}

/// The kinds of stand-in that an isolated folder has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum StandIns {
    #[default]
    None,
    HardLinks,
    SymbolicLinks,
}

struct Copied {
    original: PathBuf,
    of_original: Stamp,
    of_copy: Stamp,
}

/// A private working folder. Runs use it in turn, so only what one has changed is made again.
#[derive(Default)]
pub(super) struct IsolatedFolder {
    /// The original, with no link in its path.
    original: PathBuf,
    /// The run's working folder, relative to the state folder.
    pub folder: PathBuf,
    pub stand_ins: StandIns,
    copies: BTreeMap<PathBuf, Copied>,
    /// The originals that have been given a hard link.
    linked: RefCell<BTreeSet<Identity>>,
}

impl IsolatedFolder {
    /// Makes `root` hold an unchanged version of `original`, and nothing else.
    pub(super) fn reset(&mut self, root: &Path, original: &Path) -> io::Result<()> {
        self.original = original.canonicalize()?;
        let mut plan = Plan::default();
        self.folder = plan.add_folders_above(root, &self.original);
        plan.add_tree(&self.original, &self.folder, &env::current_dir()?)?;
        fs::create_dir_all(root)?;
        self.prune(root, &mut plan)?;
        self.stand_ins = plan.stand_ins;
        for (path, item) in plan.items {
            match item {
                Item::Folder => fs::create_dir_all(path)?,
                Item::Link(target) => symlink(target, path)?,
                Item::Copy(original, _) => self.copy_small(original, path)?,
                Item::StandIn(original, _) => {
                    self.stand_ins = self.stand_ins.max(self.link(&original, &path)?);
                }
            }
        }
        Ok(())
    }

    /// Makes a stand-in for a file. A hard link needs one file system, and the right to write.
    fn link(&self, original: &Path, path: &Path) -> io::Result<StandIns> {
        if fs::hard_link(original, path).is_err() {
            return symlink(original, path).map(|()| StandIns::SymbolicLinks);
        }
        self.linked.borrow_mut().insert(identity(&fs::symlink_metadata(path)?));
        Ok(StandIns::HardLinks)
    }

    /// Removes from `folder` what is not as planned, and from `plan` what is.
    fn prune(&self, folder: &Path, plan: &mut Plan) -> io::Result<()> {
        for entry in fs::read_dir(folder)? {
            let path = entry?.path();
            let found = fs::symlink_metadata(&path)?;
            let is_intact = match plan.items.get(&path) {
                None => false,
                Some(Item::Folder) => found.is_dir() && found.mode() & 0o700 == 0o700,
                Some(Item::Link(target)) => fs::read_link(&path).is_ok_and(|now| now == *target),
                Some(Item::StandIn(original, _)) if found.is_symlink() => {
                    plan.stand_ins = StandIns::SymbolicLinks;
                    fs::read_link(&path).is_ok_and(|now| now == *original)
                }
                Some(Item::StandIn(_, of_original)) => identity(&found) == *of_original,
                Some(Item::Copy(_, of_original)) => self.copies.get(&path).is_some_and(|copied| {
                    (copied.of_original, copied.of_copy) == (*of_original, stamp(&found))
                }),
            };
            if !is_intact {
                remove(&path);
            } else if let Some(Item::Folder) = plan.items.remove(&path) {
                self.prune(&path, plan)?;
            }
        }
        Ok(())
    }

    fn copy_small(&mut self, original: PathBuf, path: PathBuf) -> io::Result<()> {
        // It may have been deleted since it was listed, or be another user's secret.
        let Ok(file) = File::open(&original) else { return symlink(original, path) };
        let of_original = stamp(&file.metadata()?);
        let of_copy = stamp(&copy(file, &path, true)?);
        self.copies.insert(path, Copied { original, of_original, of_copy });
        Ok(())
    }

    /// Copies again what the user has changed and the run has not, such as a mended checker.
    pub(super) fn refresh(&mut self) -> io::Result<()> {
        let now = |path: &Path| fs::symlink_metadata(path).ok().map(|file| stamp(&file));
        let stale = self.copies.iter().filter(|(path, copied)| {
            now(&copied.original) != Some(copied.of_original) && now(path) == Some(copied.of_copy)
        });
        let stale =
            Vec::from_iter(stale.map(|(path, copied)| (copied.original.clone(), path.clone())));
        stale.into_iter().try_for_each(|(original, path)| {
            fs::remove_file(&path)?;
            self.copy_small(original, path)
        })
    }

    /// Replaces the stand-ins through which a call on `path` would reach an original. Says whether
    /// there were any.
    pub(super) fn make_private(&self, path: &Path, intent: Intent) -> io::Result<bool> {
        // A folder that is opened or entered can be changed later with no path to show it.
        if intent == Intent::Read && !path.is_dir() {
            return Ok(false);
        }
        let state_folder = env::current_dir()?;
        let own = state_folder.join(&self.folder);
        let (mut reached, mut rest) = (PathBuf::new(), path.to_owned());
        let (mut links, mut replaced) = (0, false);
        loop {
            let mut parts = rest.components();
            let Some(part) = parts.next() else { break };
            let mut after = parts.as_path().to_owned();
            match part {
                Component::ParentDir => drop(reached.pop()),
                Component::CurDir => {}
                _ => reached.push(part),
            }
            let is_last = after.as_os_str().is_empty();
            if is_last && intent == Intent::Rename {
                return Ok(replaced);
            }
            if let Ok(target) = fs::read_link(&reached) {
                let is_stand_in = reached.starts_with(&own)
                    && target.starts_with(&self.original)
                    && !target.starts_with(&state_folder);
                if is_stand_in {
                    replaced |= self.replace(&reached, &target, intent)?;
                } else if links == MOST_LINKS || is_last && intent == Intent::Inspect {
                    return Ok(replaced);
                } else {
                    reached.pop();
                    (after, links) = (target.join(after), links + 1);
                }
            }
            rest = after;
        }
        let is_linked = |file: Metadata| self.linked.borrow().contains(&identity(&file));
        let is_shared = matches!(intent, Intent::Change | Intent::Overwrite)
            && reached.starts_with(&state_folder)
            && fs::symlink_metadata(&reached).is_ok_and(is_linked);
        Ok(is_shared && self.replace(&reached, &reached, intent)? || replaced)
    }

    /// Puts a folder of stand-ins, or a copy, in place of the stand-in at `path`.
    fn replace(&self, path: &Path, original: &Path, intent: Intent) -> io::Result<bool> {
        if original.is_dir() {
            fs::remove_file(path)?;
            fs::create_dir(path)?;
            for (entry, found) in entries(original, usize::MAX).unwrap_or_default() {
                let place = path.join(entry.file_name().unwrap_or_default());
                match found.file_type() {
                    kind if kind.is_file() => _ = self.link(&entry, &place)?,
                    kind if kind.is_symlink() => symlink(fs::read_link(&entry)?, place)?,
                    _ => symlink(entry, place)?,
                }
            }
            return Ok(true);
        }
        let is_needed = !matches!(intent, Intent::Read | Intent::Rename) && original.is_file();
        let Some(file) = is_needed.then(|| File::open(original).ok()).flatten() else {
            return Ok(false);
        };
        // The run's other threads must find the file at every moment.
        let draft = path.with_file_name(".leaps-copy");
        copy(file, &draft, intent != Intent::Overwrite)?;
        fs::rename(draft, path).map(|()| true)
    }
}

/// Keeps the time of the last change, by which `make` and Python judge what is up to date.
fn copy(mut original: File, path: &Path, with_content: bool) -> io::Result<Metadata> {
    let (mut copy, about) = (File::create(path)?, original.metadata()?);
    if with_content {
        io::copy(&mut original, &mut copy)?;
    }
    copy.set_modified(about.modified()?)?;
    copy.set_permissions(about.permissions())?;
    copy.metadata()
}

/// The entries of `folder` in order, unless there are more than `most`.
fn entries(folder: &Path, most: usize) -> Option<Vec<(PathBuf, Metadata)>> {
    let listed = Vec::from_iter(fs::read_dir(folder).ok()?.flatten().take(most.saturating_add(1)));
    (listed.len() <= most).then(|| {
        let described =
            listed.iter().filter_map(|entry| Some((entry.path(), entry.metadata().ok()?)));
        let mut described = Vec::from_iter(described);
        described.sort_by(|a, b| a.0.cmp(&b.0));
        described
    })
}

impl Plan {
    /// Plans the parent folders below `root`, and returns where the version of `original` goes.
    fn add_folders_above(&mut self, root: &Path, original: &Path) -> PathBuf {
        let mut folders = Vec::from_iter(original.ancestors().take(FOLDERS_ABOVE + 1));
        let mut place = root.to_owned();
        while let Some(folder) = folders.pop() {
            place.push(folder.file_name().unwrap_or("root".as_ref()));
            self.items.insert(place.clone(), Item::Folder);
            let listed = (folder != original).then(|| entries(folder, MOST_ENTRIES_ABOVE));
            for (entry, _) in listed.flatten().unwrap_or_default() {
                let path = place.join(entry.file_name().unwrap_or_default());
                self.items.insert(path, Item::Link(entry));
            }
        }
        place
    }

    /// The folders nearest to the top get the copies, and the top is listed whatever its size.
    fn add_tree(&mut self, top: &Path, place: &Path, state_folder: &Path) -> io::Result<()> {
        fs::read_dir(top)?;
        let (mut waiting, mut count) = (VecDeque::from([(top.to_owned(), place.to_owned())]), 0);
        while let Some((folder, place)) = waiting.pop_front() {
            let room = if folder == top { usize::MAX } else { MOST_ENTRIES.saturating_sub(count) };
            let Some(listed) = entries(&folder, room) else {
                self.add_symbolic_stand_in(place, folder);
                continue;
            };
            for (entry, found) in listed {
                count += 1;
                let path = place.join(entry.file_name().unwrap_or_default());
                let fits = found.len() <= LARGEST_COPY.min(MOST_COPIED - self.bytes);
                if found.is_symlink() {
                    let target = fs::read_link(&entry).unwrap_or(entry);
                    match target.starts_with(top) {
                        true => self.add_symbolic_stand_in(path, target),
                        false => drop(self.items.insert(path, Item::Link(target))),
                    }
                } else if found.is_dir() && entry != state_folder {
                    waiting.push_back((entry, path));
                } else if !found.is_file() {
                    self.items.insert(path, Item::Link(entry));
                } else if fits && count <= MOST_ENTRIES {
                    self.bytes += found.len();
                    self.items.insert(path, Item::Copy(entry, stamp(&found)));
                } else {
                    self.items.insert(path, Item::StandIn(entry, identity(&found)));
                    self.stand_ins = self.stand_ins.max(StandIns::HardLinks);
                }
            }
            self.items.insert(place, Item::Folder);
        }
        Ok(())
    }

    fn add_symbolic_stand_in(&mut self, path: PathBuf, original: PathBuf) {
        self.items.insert(path, Item::Link(original));
        self.stand_ins = StandIns::SymbolicLinks;
    }
}
