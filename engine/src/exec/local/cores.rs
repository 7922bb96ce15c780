//! Finds a free core for a new solver.
//!
//! When all cores are in use, the one that a solver has just left is busy with the engine and the
//! keeper. The kernel then often starts the next solver beside another one, and takes
//! milliseconds to move it.

use crate::exec::os::scheduling::allowed_cores;
use crate::runs::log::ProcessId;

/// Each core, with the solver that last began there.
pub(super) struct Cores(Vec<(usize, Option<ProcessId>)>);

impl Cores {
    pub(super) fn new() -> Cores {
        Cores(allowed_cores().into_iter().map(|core| (core, None)).collect())
    }

    pub(super) fn of(&self, process: ProcessId) -> Option<usize> {
        self.0.iter().find(|(_, user)| *user == Some(process)).map(|&(core, _)| core)
    }

    pub(super) fn pass(&mut self, from: ProcessId, to: ProcessId) {
        for (_, user) in self.0.iter_mut().filter(|(_, user)| *user == Some(from)) {
            *user = Some(to);
        }
    }

    /// `None` unless there is one worker for each core: otherwise the kernel knows best.
    pub(super) fn take(
        &mut self,
        process: ProcessId,
        running: &[ProcessId],
        workers: usize,
    ) -> Option<usize> {
        let mut cores = (workers == self.0.len()).then_some(self.0.iter_mut())?;
        let (core, user) =
            cores.find(|(_, user)| user.is_none_or(|user| !running.contains(&user)))?;
        *user = Some(process);
        Some(*core)
    }
}
