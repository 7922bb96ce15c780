//! Finds what earlier engines left: keepers to adopt, and the notes of those that died.

use super::handle::{Handle, check_on, is_own_fault};
use super::keepers::{ANSWER_PATIENCE, Keepers};
use crate::exec::error::ExecError;
use crate::exec::keeper::cpu_note::CpuNote;
use crate::exec::keeper::protocol::{Request, Status};
use crate::exec::os::files::{make_folder, paths_in, remove};
use crate::exec::os::socket::Parcel;
use rustc_hash::FxHashSet;
use std::io;
use std::path::PathBuf;
use std::time::Instant;

/// Keepers are asked this many at a time: enough to overlap the waits, with few files open.
const BATCH: usize = 32;

/// A keeper that holds one of this job's solvers, and what it has said of that.
type Adopted = (Handle, Parcel<Status>);

/// The keepers of a folder that have yet to be asked.
pub(super) struct Recovery {
    job: [u8; 16],
    unasked: Vec<String>,
    asked: Vec<Handle>,
    deadline: Instant,
    adopted: FxHashSet<String>,
}

impl Recovery {
    pub(super) fn begin(keepers: &Keepers, job: [u8; 16]) -> Result<Recovery, ExecError> {
        make_folder(&keepers.run_folder)?;
        Ok(Recovery {
            job,
            unasked: keepers.folder.processes().into_keys().collect(),
            asked: Vec::new(),
            deadline: Instant::now(),
            adopted: FxHashSet::default(),
        })
    }

    /// Claims the next keeper that has a solver of this job.
    pub(super) fn next(&mut self, keepers: &Keepers) -> Result<Option<Adopted>, ExecError> {
        while !(self.asked.is_empty() && self.unasked.is_empty()) {
            let Some(keeper) = self.asked.pop() else {
                self.ask_batch(keepers)?;
                continue;
            };
            let answer = keeper.link.as_ref().map(|link| link.receive_by(self.deadline));
            let answer: Option<Parcel<Option<Status>>> = unless_dead(answer.transpose())?.flatten();
            if let Some((Some(status), files)) = answer
                && status.ticket.job == self.job
            {
                self.adopted.insert(keeper.name.clone());
                return Ok(Some((keeper, (status, files))));
            }
        }
        Ok(None)
    }

    fn ask_batch(&mut self, keepers: &Keepers) -> Result<(), ExecError> {
        let (claim, files) = keepers.claim();
        for name in self.unasked.split_off(self.unasked.len().saturating_sub(BATCH)) {
            let asked = Handle::adopt(&name).and_then(|mut keeper| {
                check_on(keeper.process);
                keeper.send(&claim, &files)?;
                keeper.send(&Request::Describe, &[])?;
                Ok(keeper)
            });
            self.asked.extend(unless_dead(asked)?);
        }
        self.deadline = Instant::now() + ANSWER_PATIENCE;
        Ok(())
    }

    /// Kills and removes all that was not adopted, but for this job's notes, which are returned.
    pub(super) fn finish(self, keepers: &Keepers) -> Vec<(CpuNote, PathBuf)> {
        keepers.folder.sweep(|name| !self.adopted.contains(name));
        let mut notes = Vec::new();
        for path in paths_in(&keepers.run_folder) {
            let name = path.file_stem().map(|name| name.to_string_lossy());
            if name.is_some_and(|name| self.adopted.contains(&*name)) {
                continue;
            }
            match path.is_file().then(|| CpuNote::read(&path)).flatten() {
                Some(note) if note.ticket.job == self.job => notes.push((note, path)),
                _ => remove(&path),
            }
        }
        notes
    }
}

/// A keeper must not be taken for dead because this process ran out of files.
fn unless_dead<T>(outcome: io::Result<T>) -> Result<Option<T>, ExecError> {
    match outcome {
        Err(error) if is_own_fault(&error) => Err(ExecError::io("reach a keeper", error)),
        outcome => Ok(outcome.ok()),
    }
}
