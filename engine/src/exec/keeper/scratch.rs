//! A keeper's files, and whether anything has happened to those that its solver depends on.
//!
//! The keeper's working folder is the state folder, so its relative paths survive a move.

use super::cpu_note::{self, CpuNote};
use super::isolation::IsolatedFolder;
use super::protocol::{Excuse, RUN_FOLDER, STDOUT_FILE, Start, tmp_name};
use crate::exec::os::files::{memory_file, remove};
use nix::sys::statvfs::statvfs;
use nix::unistd::{Pid, geteuid};
use std::fs::{self, DirBuilder, File, Metadata};
use std::io::{self, Seek};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::{env, mem};

/// The files that serve one solver after another.
pub(super) struct Scratch {
    /// Holds all of them but the note.
    pub folder: PathBuf,
    /// The private folder of this solver or, left empty, of the last.
    tmp: Option<PathBuf>,
    /// The solver's working folder, if it is isolated.
    pub isolated: Option<IsolatedFolder>,
    pub result: File,
    /// The name of `result` for other processes.
    pub result_path: String,
    note_path: PathBuf,
    has_note: bool,
    has_stdout: bool,
}

impl Scratch {
    pub(super) fn new(keeper: &str) -> io::Result<Scratch> {
        let result = memory_file()?;
        let run = Path::new(RUN_FOLDER);
        Ok(Scratch {
            folder: run.join(keeper),
            tmp: None,
            isolated: None,
            result_path: format!("/proc/{}/fd/{}", Pid::this(), result.as_raw_fd()),
            result,
            note_path: cpu_note::path(run, keeper),
            has_note: false,
            has_stdout: false,
        })
    }

    /// Makes the folders of a new solver. Its adapter may have made the private one already.
    pub(super) fn prepare(&mut self, order: &Start) -> io::Result<()> {
        let tmp = self.folder.join(tmp_name(order.ticket.process));
        // Renaming an empty folder takes a third as long as removing it and making another.
        let last = self.tmp.replace(tmp.clone());
        if last.as_ref().is_none_or(|last| fs::rename(last, &tmp).is_err()) {
            last.iter().for_each(|last| remove(last));
            DirBuilder::new().recursive(true).mode(0o700).create(&tmp)?;
        }
        let mut isolated = self.isolated.take().unwrap_or_default();
        if let Some(isolation) = &order.isolation
            && let Some(original) = &order.launch.cwd
        {
            isolated.reset(
                &self.folder.join("work"),
                original.as_ref(),
                isolation,
                &order.launch,
            )?;
            self.isolated = Some(isolated);
        }
        Ok(())
    }

    /// Gives a checker the solver's `stdout` under a name, and the user's files as they are now.
    pub(super) fn prepare_check(&mut self, mut stdout: &File) -> io::Result<()> {
        self.has_stdout = true;
        fs::create_dir_all(self.tmp())?;
        stdout.rewind()?;
        io::copy(&mut stdout, &mut File::create(self.folder.join(STDOUT_FILE))?)?;
        self.isolated.as_mut().map_or(Ok(()), IsolatedFolder::refresh)
    }

    pub(super) fn tmp(&self) -> &Path {
        self.tmp.as_ref().unwrap_or(&self.folder)
    }

    pub(super) fn result_bytes(&self) -> u64 {
        self.result.metadata().map_or(0, |result| result.len())
    }

    pub(super) fn write_note(&mut self, note: CpuNote) {
        note.write(&self.note_path);
        self.has_note = true;
    }

    fn is_tmp_used(&self) -> bool {
        !fs::read_dir(self.tmp()).is_ok_and(|mut entries| entries.next().is_none())
    }

    /// Removes the last solver's files. Those in the isolated folder go when the next one starts.
    pub(super) fn clear(&mut self) -> io::Result<()> {
        if mem::take(&mut self.has_note) {
            remove(&self.note_path);
        }
        if mem::take(&mut self.has_stdout) {
            remove(&self.folder.join(STDOUT_FILE));
        }
        if self.is_tmp_used() {
            self.tmp.take().iter().for_each(|tmp| remove(tmp));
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
            scratch: File::open(&scratch.folder)?,
            cwd: start.launch.cwd.as_ref().filter(|_| start.isolation.is_none()).map(PathBuf::from),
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
            || (self.unattended && (scratch.is_tmp_used() || scratch.isolated.is_some()));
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
