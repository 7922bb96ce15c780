//! Decides what an isolated folder holds: what is copied, what is linked, and what is left out.

use super::snapshot::{Snapshot, Version, entries};
use crate::exec::os::files::is_state_folder;
use std::collections::{BTreeMap, VecDeque};
use std::fs::{self, Metadata};
use std::path::{self, Path, PathBuf};
use std::time::SystemTime;
use std::{env, io};

/// Each run gets copies of at most this many bytes, since copying delays it.
const MOST_COPIED: u64 = 4 << 20;
/// After this many entries, further files and folders are linked, for the same reason.
const MOST_ENTRIES: usize = 500;
/// The snapshot takes at most this many bytes that nothing has asked for.
const MOST_LINKED: u64 = 1 << 30;
/// This many parent folders are rebuilt from links, so that `../bin/solver` is still found.
const FOLDERS_ABOVE: usize = 3;
/// A parent folder with more entries than this gets no links, since making them would be slow.
const MOST_ENTRIES_ABOVE: usize = 300;

pub(super) enum Item {
    Folder,
    Link(PathBuf),
    /// A shared file is a hard link into the snapshot, and any other a copy.
    File {
        original: PathBuf,
        version: Version,
        is_shared: bool,
    },
}

/// What an isolated folder holds when a run starts.
#[derive(Default)]
pub(super) struct Plan {
    /// A folder sorts before its entries.
    pub items: BTreeMap<PathBuf, Item>,
    /// Where the version of the working folder goes.
    pub folder: PathBuf,
    pub linked_folders: Vec<(PathBuf, SystemTime)>,
    pub unclaimed: Vec<Unclaimed>,
    pub claimed_bytes: u64,
    pub is_incomplete: bool,
    entries: usize,
    copied_bytes: u64,
    linked_bytes: u64,
}

/// An original of which a run has no version of its own.
pub(super) enum Unclaimed {
    Linked(PathBuf),
    LeftOut(PathBuf),
    Folder(PathBuf),
}

impl Unclaimed {
    /// The original, if `complaint` may be about the way that it was placed. Its name alone is not
    /// enough, since many programs begin each message with their own name or their input's.
    pub(super) fn blamed_by(&self, complaint: &str) -> Option<&PathBuf> {
        let (original, causes): (_, &[&str]) = match self {
            Unclaimed::Linked(file) => (file, &["link"]),
            Unclaimed::LeftOut(file) => {
                (file, &["no such", "found", "find", "exist", "missing", "open", "read", "load"])
            }
            Unclaimed::Folder(folder) => (folder, &[""]),
        };
        let has_cause = || causes.iter().any(|cause| complaint.to_lowercase().contains(cause));
        (mentions(complaint, original) && has_cause()).then_some(original)
    }
}

/// Whether `text` holds the last part of `path` as a whole name.
fn mentions(text: &str, path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let is_in_name = |sign: char| sign.is_alphanumeric() || "._-".contains(sign);
    text.match_indices(&*name).any(|(at, _)| {
        !text[..at].ends_with(is_in_name) && !text[at + name.len()..].starts_with(is_in_name)
    })
}

impl Plan {
    /// Plans a version of `top` below `root`, for a run of `command`.
    pub(super) fn new(
        root: &Path,
        top: &Path,
        snapshot: &Snapshot,
        command: &str,
    ) -> io::Result<Plan> {
        fs::read_dir(top)?;
        let mut plan = Plan::default();
        plan.add_folders_above(root, top);
        let own_state = env::current_dir()?;
        // The folders nearest to the top get the copies.
        let mut waiting = VecDeque::from([(top.to_owned(), plan.folder.clone())]);
        while let Some((folder, place)) = waiting.pop_front() {
            let is_wanted = folder == top
                || snapshot.has_claim_in(&folder)
                || snapshot.holds_instances(&folder) && mentions(command, &folder);
            let room =
                if is_wanted { usize::MAX } else { MOST_ENTRIES.saturating_sub(plan.entries) };
            let Some(listed) = entries(&folder, room) else {
                plan.add_linked_folder(folder, place, snapshot)?;
                continue;
            };
            for (entry, found) in listed {
                plan.entries += 1;
                let path = place.join(entry.file_name().unwrap_or_default());
                if found.is_file() {
                    plan.add_file(entry, path, &found, snapshot, command);
                } else if !found.is_dir() {
                    let target = plan.target_of(entry, top)?;
                    plan.items.insert(path, Item::Link(target));
                } else if entry != own_state && !is_state_folder(&entry) {
                    waiting.push_back((entry, path));
                }
            }
            plan.items.insert(place, Item::Folder);
        }
        Ok(plan)
    }

    fn add_folders_above(&mut self, root: &Path, top: &Path) {
        let mut folders = Vec::from_iter(top.ancestors().take(FOLDERS_ABOVE + 1));
        self.folder = root.to_owned();
        while let Some(folder) = folders.pop() {
            self.folder.push(folder.file_name().unwrap_or("root".as_ref()));
            self.items.insert(self.folder.clone(), Item::Folder);
            let listed = (folder != top).then(|| entries(folder, MOST_ENTRIES_ABOVE));
            for (entry, _) in listed.flatten().unwrap_or_default() {
                let path = self.folder.join(entry.file_name().unwrap_or_default());
                self.items.insert(path, Item::Link(entry));
            }
        }
    }

    /// Where the version of a link leads. That of a socket or a pipe leads to the thing itself.
    fn target_of(&self, entry: PathBuf, top: &Path) -> io::Result<PathBuf> {
        let Ok(target) = fs::read_link(&entry) else { return Ok(entry) };
        let real = entry.canonicalize().unwrap_or_else(|_| target.clone());
        match real.strip_prefix(top) {
            Ok(inside) if target.is_absolute() => path::absolute(self.folder.join(inside)),
            _ => Ok(target),
        }
    }

    fn add_file(
        &mut self,
        original: PathBuf,
        path: PathBuf,
        found: &Metadata,
        snapshot: &Snapshot,
        command: &str,
    ) {
        let (bytes, claims) = (found.len(), snapshot.claims_of(&original));
        let is_small = self.entries <= MOST_ENTRIES && self.copied_bytes + bytes <= MOST_COPIED;
        let is_instance = snapshot.is_like_instance(&original);
        let is_named = || mentions(command, &original);
        let is_linked = || !is_instance && (self.linked_bytes + bytes <= MOST_LINKED || is_named());
        let is_shared = if is_small {
            self.copied_bytes += bytes;
            false
        } else if claims + usize::from(is_linked()) >= 2 || is_instance && is_named() {
            self.claimed_bytes += bytes;
            false
        } else if claims == 1 || is_linked() {
            self.linked_bytes += bytes;
            self.unclaimed.push(Unclaimed::Linked(original.clone()));
            true
        } else {
            self.is_incomplete |= !is_instance;
            return self.unclaimed.push(Unclaimed::LeftOut(original));
        };
        self.items.insert(path, Item::File { original, version: Version::of(found), is_shared });
    }

    fn add_linked_folder(
        &mut self,
        original: PathBuf,
        place: PathBuf,
        snapshot: &Snapshot,
    ) -> io::Result<()> {
        match snapshot.folder(&original, MOST_LINKED.saturating_sub(self.linked_bytes))? {
            Some(made) => {
                self.linked_bytes += made.bytes;
                self.linked_folders.push((original.clone(), made.time));
                self.items.insert(place, Item::Link(made.path));
            }
            None => self.is_incomplete = true,
        }
        self.unclaimed.push(Unclaimed::Folder(original));
        Ok(())
    }
}

#[test]
fn a_name_is_mentioned_only_as_a_whole() {
    let said = "gzip: sub/my data.gz has 1 other link";
    assert!(
        mentions(said, Path::new("/project/sub/my data.gz")) && mentions(said, Path::new("/sub"))
    );
    assert!(
        !mentions(said, Path::new("/project/data")) && !mentions(said, Path::new("/project/ink"))
    );
}

#[test]
fn a_file_is_blamed_only_for_how_it_was_placed() {
    let file = || PathBuf::from("/project/solver");
    let blamed = |complaint| {
        [Unclaimed::Linked(file()), Unclaimed::LeftOut(file())]
            .map(|unclaimed| unclaimed.blamed_by(complaint).is_some())
    };
    assert_eq!(blamed("./solver: unknown option --fast"), [false, false]);
    assert_eq!(blamed("gzip: solver has 2 other links"), [true, false]);
    assert_eq!(blamed("sh: ./solver: No such file or directory"), [false, true]);
}
