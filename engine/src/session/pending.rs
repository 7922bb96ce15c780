//! What the scheduler has decided since the last commit began.

use crate::runs::log::{Commit, Entry, Outcome, ProcessId, Records, Slice};
use crate::warning::Warning;

#[derive(Default)]
pub(crate) struct Pending {
    commit: Commit,
    /// Processes to release once the commit is durable.
    spent: Vec<ProcessId>,
    warnings: Vec<Warning>,
    has_new_configs: bool,
}

impl Pending {
    pub(crate) fn records(&mut self) -> &mut Records {
        &mut self.commit.records
    }

    pub(crate) fn slices(&self) -> impl Iterator<Item = &Slice> {
        self.commit.entries.iter().filter_map(Entry::slice)
    }

    /// Whether the commit must be durable before the next run starts, as no result of a
    /// configuration that a crash has forgotten could be used.
    pub(crate) fn has_new_configs(&self) -> bool {
        self.has_new_configs
    }

    pub(super) fn log(&mut self, entry: Entry) {
        match entry {
            Entry::Slice(slice) if slice.outcome == Outcome::Suspended => {}
            Entry::Slice(Slice { process, .. }) | Entry::Released(process) => {
                self.spent.push(process)
            }
            Entry::Configs { .. } => self.has_new_configs = true,
            Entry::Leg { .. }
            | Entry::Facts(..)
            | Entry::Node(_)
            | Entry::Retry
            | Entry::ColdRuns
            | Entry::Cost(..)
            | Entry::Gap(..)
            | Entry::Requalified(_)
            | Entry::Reused(_) => {}
        }
        self.commit.entries.push(entry);
    }

    /// Releases a process of which the log has nothing more to say.
    pub(super) fn discard(&mut self, process: ProcessId) {
        self.spent.push(process);
    }

    pub(super) fn warn(&mut self, warning: Warning) {
        self.warnings.push(warning);
    }

    pub(super) fn take_commit(&mut self) -> Commit {
        self.has_new_configs = false;
        std::mem::take(&mut self.commit)
    }

    /// Drops what a host that stores nothing has left of the commit.
    pub(super) fn clear_commit(&mut self) {
        self.has_new_configs = false;
        self.commit.entries.clear();
        self.commit.records.clear();
    }

    pub(crate) fn take_spent(&mut self) -> impl Iterator<Item = ProcessId> {
        self.spent.drain(..)
    }

    pub(crate) fn take_warnings(&mut self) -> impl Iterator<Item = Warning> {
        self.warnings.drain(..)
    }
}
