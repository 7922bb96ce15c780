//! Checks the suspended solvers at intervals: their keepers may die, and they take up memory and
//! process slots that running solvers need.

use super::executor::Local;
use super::handle::check_on;
use crate::exec::contract::Ending;
use crate::exec::os::memory;
use crate::runs::log::ProcessId;
use crate::warning::Warning;
use std::time::{Duration, Instant};

/// The time between two rounds of checks, which bounds how long a shortage goes unnoticed.
const INTERVAL: Duration = Duration::from_millis(250);
/// One round checks this many keepers, so that its cost does not grow with their number.
const SIZE: usize = 64;
/// Ending a suspended solver frees at least this many kernel tasks: its own and its keeper's.
const TASKS_EACH: u64 = 2;

impl Local {
    /// Looks for keepers that have died unnoticed, and for a shortage of memory or processes.
    pub(super) fn do_housekeeping(&mut self) {
        self.keepers.tidy();
        let unvisited = &mut self.housekeeping.unvisited;
        if unvisited.is_empty() {
            unvisited.extend(self.held.keys());
        }
        for process in unvisited.split_off(unvisited.len().saturating_sub(SIZE)) {
            if let Some(held) = self.held.get(&process)
                && held.keeper.as_ref().is_some_and(|keeper| !check_on(keeper.process))
                && held.suspended.is_some()
            {
                self.lose(process);
            }
        }
        if self.held.values().any(|held| held.suspended.is_some()) {
            self.free_memory(memory::shortfall());
            self.free_tasks();
        }
        self.housekeeping.next = Instant::now() + INTERVAL;
    }

    /// Ends the largest suspended solvers until `bytes` are freed.
    fn free_memory(&mut self, mut bytes: u64) {
        while bytes > 0 {
            let sizes = self.held.iter().filter_map(|(&id, held)| Some((held.suspended?, id)));
            let Some((size, process)) = sizes.max() else { return };
            bytes = bytes.saturating_sub(size);
            self.evict(process, "memory is short");
        }
    }

    /// Under a limit on processes, ends the keepers of failed runs, and then the suspended solvers
    /// that have had the least time.
    pub(super) fn free_tasks(&mut self) {
        let mut tasks = self.housekeeping.task_limits.shortfall(self.workers);
        if tasks == 0 {
            return;
        }
        // Keepers that were told to exit a moment ago are still in the kernel's count.
        tasks = tasks.saturating_sub(TASKS_EACH * self.keepers.leaving() as u64);
        let failed = self.held.values_mut().filter(|held| held.has_failed);
        for keeper in Vec::from_iter(failed.filter_map(|held| held.keeper.take())) {
            tasks = tasks.saturating_sub(1);
            self.dismiss(keeper);
        }
        for _ in 0..tasks.div_ceil(TASKS_EACH) {
            let suspended = self.held.iter().filter(|(_, held)| held.suspended.is_some());
            let Some((_, process)) = suspended.map(|(&id, held)| (held.cpu, id)).min() else {
                return;
            };
            self.evict(process, "the limit on processes (ulimit -u, or TasksMax) is near");
        }
    }

    pub(super) fn evict(&mut self, process: ProcessId, shortage: &'static str) {
        if let Some(keeper) = self.held.get_mut(&process).and_then(|held| held.keeper.take()) {
            self.dismiss(keeper);
        }
        self.report(process, Ending::Evicted);
        if !self.housekeeping.shortages.contains(&shortage) {
            self.housekeeping.shortages.push(shortage);
            self.warnings.push(Warning::SolversEvicted { shortage: shortage.to_owned() });
        }
    }
}
