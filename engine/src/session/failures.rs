//! A leg's failed and lost runs, and whether they show that the job cannot go on.

use crate::job::{ConfigId, Job, Pair};
use crate::runs::log::{Failure, FailureKind};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// Enough that a few bad configurations or instances do not end a job that could succeed.
const CONFIGS: usize = 32;
/// A stall takes seconds to notice, so fewer must do.
const STALLED_CONFIGS: usize = 4;
const INSTANCES: usize = 4;
/// A short list needs more instances, so that this many runs have failed.
const RUNS: usize = 48;
/// A pair that is killed from outside this often in one leg counts as never finishing.
const MOST_KILLS: u32 = 5;
/// One that is lost with its keeper or node this often stops the job.
const MOST_LOSSES: u32 = 25;
/// One whose failure has come with an outage this often is taken to be the outages' cause.
const MOST_EXCUSES: u32 = 20;

#[derive(Default)]
pub(super) struct Failures {
    streak: Streak,
    /// One failure to show, if the job ends for too many of them.
    example: Option<Failure>,
    kills: FxHashMap<Pair, u32>,
    losses: FxHashMap<Pair, u32>,
    excuses: FxHashMap<Pair, u32>,
    /// Why the job cannot go on, through no fault of a configuration.
    fault: Option<String>,
}

impl Failures {
    pub(super) fn new(example: Option<Failure>) -> Failures {
        Failures { example, ..Failures::default() }
    }

    /// `failure` counts.
    pub(super) fn note(&mut self, failure: &Failure) {
        self.example.get_or_insert_with(|| failure.clone());
    }

    /// A run has failed in a job in which none has finished.
    pub(super) fn extend_streak(&mut self, job: &Job, pair: Pair, failure: &Failure) {
        self.streak.add(job, pair, failure);
    }

    pub(super) fn may_excuse(&mut self, pair: Pair) -> bool {
        let excuses = self.excuses.entry(pair).or_default();
        *excuses += 1;
        *excuses <= MOST_EXCUSES
    }

    /// The pair will be measured again, unless that has been tried too often and this is a failure.
    pub(super) fn note_kill(&mut self, pair: Pair) -> Option<Failure> {
        let kills = self.kills.entry(pair).or_default();
        *kills += 1;
        (*kills >= MOST_KILLS).then(|| Failure::killed(*kills))
    }

    pub(super) fn note_loss(&mut self, pair: Pair) {
        let losses = self.losses.entry(pair).or_default();
        *losses += 1;
        if *losses >= MOST_LOSSES {
            self.fault = Some(format!(
                "the run of configuration {} on instance {} was lost {losses} times with its \
                 keeper or node; find out what ends them, then resume",
                pair.config.0, pair.instance.0
            ));
        }
    }

    /// A run has finished or reached its cap.
    pub(super) fn end_streak(&mut self) {
        if self.streak.runs > 0 {
            self.streak = Streak::default();
        }
    }

    pub(super) fn in_a_row(&self) -> u64 {
        self.streak.runs as u64
    }

    /// Whether nothing works, which a job should not spend long on finding out.
    pub(super) fn are_hopeless(&self, job: &Job) -> bool {
        self.streak.is_hopeless(job)
    }

    pub(super) fn describe_streak(&self) -> Option<String> {
        self.streak.describe()
    }

    pub(super) fn example(&self) -> Option<&Failure> {
        self.example.as_ref()
    }

    pub(super) fn set_fault(&mut self, fault: String) {
        self.fault = Some(fault);
    }

    pub(super) fn take_fault(&mut self) -> Option<String> {
        self.fault.take()
    }
}

/// The failures since a run last finished or reached its cap.
#[derive(Default)]
struct Streak {
    kind: Option<FailureKind>,
    runs: usize,
    configs: BTreeSet<ConfigId>,
    files: BTreeSet<usize>,
    example: Option<Failure>,
}

impl Streak {
    fn add(&mut self, job: &Job, pair: Pair, failure: &Failure) {
        if self.kind != Some(failure.kind) {
            *self = Streak { kind: Some(failure.kind), ..Streak::default() };
        }
        self.runs += 1;
        self.configs.insert(pair.config);
        self.files.insert(job.file_of(pair.instance));
        self.example.get_or_insert_with(|| failure.clone());
    }

    /// Whether the streak is wide enough to give up on a job in which no run has finished.
    fn is_hopeless(&self, job: &Job) -> bool {
        let stalled = self.kind == Some(FailureKind::Stall);
        let configs = job.configs.len().min(if stalled { STALLED_CONFIGS } else { CONFIGS });
        let files = if stalled { INSTANCES } else { INSTANCES.max(RUNS / configs) };
        let files = files.min(job.instances.len());
        self.runs >= configs * files && self.configs.len() >= configs && self.files.len() >= files
    }

    fn describe(&self) -> Option<String> {
        let failure = self.example.as_ref()?;
        let (runs, kind) = (self.runs, failure.kind);
        Some(format!(
            "no run has finished, and the last {runs} failed in the same way ({kind}): {failure}"
        ))
    }
}
