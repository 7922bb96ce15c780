//! The folders in which configurations have been built, within a limit on their size.
//!
//! A folder counts as built once a stamp lies beside it, which is written after all its files are
//! on the disk. A crash therefore leaves a whole build, or one that is made again.

use crate::exec::contract::Order;
use crate::exec::error::{ExecError, Result};
use crate::exec::os::files::{make_folder, paths_in, remove};
use crate::job::ConfigId;
use crate::runs::log::{Failure, ProcessId};
use rustc_hash::FxHashMap;
use std::fs::{self, File};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

const FOLDER: &str = "builds";

/// The folder of `config` in the job at `state_dir`.
pub(super) fn folder_of(state_dir: &Path, config: ConfigId) -> PathBuf {
    state_dir.join(FOLDER).join(config.0.to_string())
}

struct Built {
    config: ConfigId,
    /// The digest of what was built. A repair may give a configuration's number to another.
    digest: String,
    bytes: u64,
}

pub(super) struct Builds {
    state_dir: PathBuf,
    /// The one that was used longest ago comes first.
    built: Vec<Built>,
    pub under_way: FxHashMap<ProcessId, ConfigId>,
    /// The orders that wait for a build which is under way. Each takes up a worker.
    pub waiting: Vec<Order>,
    /// A failed build is not tried again until the job is resumed.
    pub failed: FxHashMap<ConfigId, Failure>,
    /// How often each configuration's build has been killed from outside.
    pub kills: FxHashMap<ConfigId, u32>,
}

impl Builds {
    /// Finds the whole builds of earlier engines.
    pub(super) fn open(state_dir: &Path) -> Builds {
        let read = |stamp: PathBuf| {
            let config = stamp.file_name()?.to_str()?.strip_suffix(".built")?.parse().ok()?;
            let text = fs::read_to_string(&stamp).ok()?;
            let (bytes, digest) = text.split_once(' ')?;
            Some(Built {
                config: ConfigId(config),
                digest: digest.into(),
                bytes: bytes.parse().ok()?,
            })
        };
        Builds {
            state_dir: state_dir.to_owned(),
            built: paths_in(&state_dir.join(FOLDER)).filter_map(read).collect(),
            under_way: FxHashMap::default(),
            waiting: Vec::new(),
            failed: FxHashMap::default(),
            kills: FxHashMap::default(),
        }
    }

    /// Removes the builds that a crash has cut short. Their processes must have been ended.
    pub(super) fn remove_unfinished(&self) {
        let paths = paths_in(&self.state_dir.join(FOLDER));
        paths.filter(|path| !path.with_extension("built").exists()).for_each(|path| remove(&path));
    }

    /// Whether `config` is built. If so, it becomes the one that was used last.
    pub(super) fn touch(&mut self, config: ConfigId, digest: impl FnOnce() -> String) -> bool {
        let Some(at) = self.built.iter().rposition(|built| built.config == config) else {
            return false;
        };
        let built = self.built.remove(at);
        let is_whole = built.digest == digest() && folder_of(&self.state_dir, config).is_dir();
        self.built.extend(is_whole.then_some(built));
        is_whole
    }

    /// Gives `config` an empty folder, in which `process` is about to build it.
    pub(super) fn begin(&mut self, process: ProcessId, config: ConfigId) -> Result<()> {
        self.discard(config);
        make_folder(&folder_of(&self.state_dir, config))?;
        self.under_way.insert(process, config);
        Ok(())
    }

    /// Makes the finished build of `config` durable.
    pub(super) fn keep(&mut self, config: ConfigId, digest: String) -> Result<()> {
        let folder = folder_of(&self.state_dir, config);
        let stamp = |bytes: u64| {
            let stamp = folder.with_extension("built");
            fs::write(&stamp, format!("{bytes} {digest}"))?;
            sync_tree(&stamp)?;
            File::open(self.state_dir.join(FOLDER))?.sync_all().map(|()| bytes)
        };
        let saved = sync_tree(&folder).and_then(stamp);
        let bytes =
            saved.map_err(|error| ExecError::io(format!("save {}", folder.display()), error))?;
        self.built.push(Built { config, digest, bytes });
        Ok(())
    }

    pub(super) fn discard(&mut self, config: ConfigId) {
        let folder = folder_of(&self.state_dir, config);
        self.built.retain(|built| built.config != config);
        // The stamp must be gone for good before any of the files that it vouches for.
        if fs::remove_file(folder.with_extension("built")).is_ok() {
            let _ = File::open(self.state_dir.join(FOLDER)).and_then(|all| all.sync_all());
        }
        remove(&folder);
    }

    /// The build to give up next, while all take more than `limit` bytes. The `spared` latest stay.
    pub(super) fn surplus(
        &self,
        limit: u64,
        spared: usize,
        is_in_use: impl Fn(ConfigId) -> bool,
    ) -> Option<ConfigId> {
        let is_over = self.built.iter().map(|built| built.bytes).sum::<u64>() > limit;
        let older = &self.built[..self.built.len().saturating_sub(spared)];
        older.iter().map(|built| built.config).find(|&config| is_over && !is_in_use(config))
    }
}

/// Writes all below `path` to the disk, and gives the bytes that it takes there.
fn sync_tree(path: &Path) -> io::Result<u64> {
    let found = fs::symlink_metadata(path)?;
    let mut bytes = 512 * found.blocks();
    if found.is_dir() {
        bytes += paths_in(path).map(|entry| sync_tree(&entry)).sum::<io::Result<u64>>()?;
    }
    // A file that its owner may not read cannot be opened to be synced.
    if (found.is_dir() || found.is_file())
        && let Ok(file) = File::open(path)
    {
        file.sync_all()?;
    }
    Ok(bytes)
}
