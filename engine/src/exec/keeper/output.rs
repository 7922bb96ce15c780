//! Collects a solver's output in files that have no name, where nothing can damage it.
//!
//! The solver writes to pipes, so a full disk is the keeper's error and never cuts output silently.

use super::protocol::RUN_FOLDER;
use crate::exec::os::files::memory_file;
use nix::fcntl::{FcntlArg, OFlag, fcntl};
use nix::unistd::pipe2;
use std::fs::{self, File};
use std::io::{self, Read, Seek, Write};
use std::os::fd::OwnedFd;

/// More output than this moves to the disk.
const IN_MEMORY: u64 = 256 << 10;
/// At least this much is kept of the end of a stream that nobody reads.
const KEPT_BYTES: usize = 4 << 10;
const PIPE_BYTES: usize = 64 << 10;

/// One output stream.
pub(super) struct Output {
    pub pipe: File,
    /// The end that the solver writes to. It is kept open, or a solver's exit would wake its keeper
    /// twice: for the pipe, then for the signal.
    pub inlet: OwnedFd,
    pub file: File,
    pub bytes: u64,
    is_read: bool,
}

impl Output {
    /// Of a stream that nobody reads, only the end is kept.
    pub(super) fn new(is_read: bool) -> io::Result<Output> {
        let (ours, inlet) = pipe2(OFlag::O_CLOEXEC)?;
        fcntl(&ours, FcntlArg::F_SETFL(OFlag::O_NONBLOCK))?;
        Ok(Output { pipe: ours.into(), inlet, file: memory_file()?, bytes: 0, is_read })
    }

    /// Saves what is waiting and returns its size. It stops at the most that a pipe can hold, so
    /// that a flood cannot keep the keeper from its other duties.
    pub(super) fn drain(&mut self) -> io::Result<u64> {
        let before = self.bytes;
        let mut buffer = [0; 16 << 10];
        while self.bytes - before < 1 << 20 {
            match self.pipe.read(&mut buffer) {
                Ok(0) => break,
                Ok(length) => self.save(&buffer[..length])?,
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => break,
                Err(error) => return Err(error),
            }
        }
        Ok(self.bytes - before)
    }

    fn save(&mut self, data: &[u8]) -> io::Result<()> {
        let total = self.bytes + data.len() as u64;
        if !self.is_read {
            if total / IN_MEMORY > self.bytes / IN_MEMORY {
                let mut end = [0; KEPT_BYTES];
                self.file.seek(io::SeekFrom::End(-(KEPT_BYTES as i64)))?;
                self.file.read_exact(&mut end)?;
                self.file.set_len(0)?;
                self.file.rewind()?;
                self.file.write_all(&end)?;
            }
        } else if self.bytes <= IN_MEMORY && total > IN_MEMORY {
            fs::create_dir_all(RUN_FOLDER)?;
            let mut on_disk = tempfile::tempfile_in(RUN_FOLDER)?;
            self.file.rewind()?;
            io::copy(&mut self.file, &mut on_disk)?;
            self.file = on_disk;
        }
        self.bytes = total;
        self.file.write_all(data)
    }

    /// Each user has a quota of pipe buffers, which a thousand suspended solvers would use up.
    pub(super) fn set_in_use(&self, in_use: bool) {
        let _ =
            fcntl(&self.pipe, FcntlArg::F_SETPIPE_SZ(if in_use { PIPE_BYTES as i32 } else { 1 }));
    }
}
