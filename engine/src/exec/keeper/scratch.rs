//! A keeper's files, and whether anything has happened to those that its solver depends on.
//!
//! The keeper's working folder is the state folder, so its relative paths survive a move.

use super::note::{self, Note};
use super::protocol::{Excuse, RUN_FOLDER, Start};
use crate::exec::os::files::memory_file;
use nix::sys::statvfs::statvfs;
use nix::unistd::{Pid, geteuid};
use std::fs::{self, File, Metadata};
use std::os::fd::AsRawFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::{env, io};

/// The files that serve one solver after another.
pub(super) struct Scratch {
    /// The solver's working folder, unless its command names one.
    pub folder: PathBuf,
    pub result: File,
    /// The name of `result` for other processes.
    pub result_path: String,
    note_path: PathBuf,
    pub has_note: bool,
}

impl Scratch {
    pub(super) fn new(keeper: &str) -> io::Result<Scratch> {
        let result = memory_file()?;
        let run = Path::new(RUN_FOLDER);
        Ok(Scratch {
            folder: run.join(keeper),
            result_path: format!("/proc/{}/fd/{}", Pid::this(), result.as_raw_fd()),
            result,
            note_path: note::path(run, keeper),
            has_note: false,
        })
    }

    /// Makes the working folder if need be, and opens it.
    pub(super) fn open_folder(&self) -> io::Result<File> {
        File::open(&self.folder).or_else(|_| {
            fs::create_dir_all(&self.folder)?;
            File::open(&self.folder)
        })
    }

    pub(super) fn result_bytes(&self) -> u64 {
        self.result.metadata().map_or(0, |result| result.len())
    }

    pub(super) fn write_note(&mut self, note: Note) {
        note.write(&self.note_path);
        self.has_note = true;
    }

    fn is_used(&self) -> bool {
        fs::read_dir(&self.folder).is_ok_and(|mut entries| entries.next().is_some())
    }

    /// Removes every trace of the last solver.
    pub(super) fn clear(&mut self) -> io::Result<()> {
        if std::mem::take(&mut self.has_note) {
            let _ = fs::remove_file(&self.note_path);
        }
        if self.is_used() {
            fs::remove_dir_all(&self.folder)?;
        }
        self.result.set_len(0)
    }
}

/// Whether `folder`, which is open, has been deleted.
pub(super) fn is_deleted(folder: &File) -> bool {
    match folder.metadata() {
        Ok(folder) => folder.nlink() == 0,
        Err(error) => matches!(error.raw_os_error(), Some(libc::ESTALE | libc::ENOENT)),
    }
}

struct Input {
    path: PathBuf,
    file: File,
    at_start: Metadata,
}

/// What one solver's files were like when it started.
pub(super) struct Surroundings {
    state_folder: Option<PathBuf>,
    scratch: File,
    cwd: Option<PathBuf>,
    inputs: Vec<Input>,
    missing: Option<PathBuf>,
    /// Its engine has been away, and with it the lock on the state folder.
    pub unattended: bool,
    /// A disk was full when it was suspended, so a write may have failed just before.
    met_full_disk: bool,
}

impl Surroundings {
    pub(super) fn new(start: &Start, scratch: &Scratch) -> io::Result<Surroundings> {
        let (mut inputs, mut missing) = (Vec::new(), None);
        for path in start.inputs.iter().map(PathBuf::from) {
            match File::open(&path).and_then(|file| Ok((file.metadata()?, file))) {
                Ok((at_start, _)) if at_start.is_dir() => {}
                Ok((at_start, file)) => inputs.push(Input { path, file, at_start }),
                Err(_) => missing = Some(path),
            }
        }
        Ok(Surroundings {
            state_folder: env::current_dir().ok(),
            scratch: scratch.open_folder()?,
            cwd: start.cwd.as_ref().map(PathBuf::from),
            inputs,
            missing,
            unattended: false,
            met_full_disk: false,
        })
    }

    /// Whether an input was written to, so that not even a success can be trusted.
    pub(super) fn input_changed(&self) -> bool {
        let stamp = |file: &Metadata| (file.len(), file.mtime(), file.mtime_nsec());
        self.inputs.iter().any(|input| {
            !input.file.metadata().is_ok_and(|now| stamp(&now) == stamp(&input.at_start))
        })
    }

    fn full_disk(&self) -> Option<PathBuf> {
        let writable = [env::current_dir().ok(), self.cwd.clone(), Some(env::temp_dir())];
        writable.into_iter().flatten().find(|folder| is_full(folder))
    }

    pub(super) fn note_suspension(&mut self) {
        self.met_full_disk |= self.full_disk().is_some();
    }

    /// A reason not to blame the solver, should it turn out to have failed.
    pub(super) fn excuse(&self, scratch: &Scratch) -> Option<Excuse> {
        if let Some(full) = self.full_disk() {
            return Some(Excuse::DiskFull(full.display().to_string()));
        }
        if let Some(missing) = &self.missing {
            return Some(Excuse::InputMissing(missing.display().to_string()));
        }
        let replaced = |input: &Input| {
            !fs::metadata(&input.path).is_ok_and(|now| now.ino() == input.at_start.ino())
        };
        let disturbed = env::current_dir().ok() != self.state_folder
            || self.met_full_disk
            || is_deleted(&self.scratch)
            || self.inputs.iter().any(replaced)
            || (self.unattended && scratch.is_used());
        disturbed.then_some(Excuse::FilesDisturbed)
    }
}

/// File systems refuse writes a little before the last block is gone.
fn is_full(folder: &Path) -> bool {
    const MARGIN: u128 = 1 << 20;
    statvfs(folder).is_ok_and(|disk| {
        let blocks = if geteuid().is_root() { disk.blocks_free() } else { disk.blocks_available() };
        let no_room = u128::from(blocks) * u128::from(disk.fragment_size()) < MARGIN;
        let no_files = disk.files() > 0 && disk.files_available() == 0;
        let read_only = disk.flags().contains(nix::sys::statvfs::FsFlags::ST_RDONLY);
        disk.blocks() > 0 && !read_only && (no_room || no_files)
    })
}
