//! Notices that nothing works, before a job spends long on finding that out.

use crate::job::{ConfigId, Job, Pair};
use crate::log::{Failure, FailureKind};
use std::collections::BTreeSet;

/// Enough that a few bad configurations or instances do not end a job that could succeed.
const CONFIGS: usize = 32;
/// A stall takes seconds to notice, so fewer must do.
const STALLED_CONFIGS: usize = 4;
const INSTANCES: usize = 4;

/// The failures since a run last finished or reached its cap.
#[derive(Default)]
pub(super) struct Streak {
    kind: Option<FailureKind>,
    runs: usize,
    configs: BTreeSet<ConfigId>,
    files: BTreeSet<usize>,
    example: Option<Failure>,
}

impl Streak {
    pub(super) fn end(&mut self) {
        if self.runs > 0 {
            *self = Streak::default();
        }
    }

    pub(super) fn add(&mut self, job: &Job, pair: Pair, failure: &Failure) {
        if self.kind != Some(failure.kind) {
            *self = Streak { kind: Some(failure.kind), ..Streak::default() };
        }
        self.runs += 1;
        self.configs.insert(pair.config);
        self.files.insert(job.file_of(pair.instance));
        self.example.get_or_insert_with(|| failure.clone());
    }

    /// Whether the streak is wide enough to give up on a job in which no run has finished.
    pub(super) fn is_hopeless(&self, job: &Job) -> bool {
        let stalled = self.kind == Some(FailureKind::Stall);
        let configs = job.configs.len().min(if stalled { STALLED_CONFIGS } else { CONFIGS });
        let files = job.instances.len().min(INSTANCES);
        self.runs >= configs * files && self.configs.len() >= configs && self.files.len() >= files
    }

    pub(super) fn runs(&self) -> u64 {
        self.runs as u64
    }

    pub(super) fn describe(&self) -> Option<String> {
        let failure = self.example.as_ref()?;
        let (runs, kind) = (self.runs, failure.kind);
        Some(format!(
            "no run has finished, and the last {runs} failed in the same way ({kind}): {failure}"
        ))
    }
}
