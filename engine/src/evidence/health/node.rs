//! What is known of one node's health.

use super::HeldFailure;
use super::failure_history::Signature;
use crate::job::{ConfigId, Cpu, Pair};
use crate::runs::log::{Failure, FailureKind, ProcessId};
use std::time::Duration;

/// The pause between the tries of a broken node doubles from this time.
const FIRST_PAUSE: Duration = Duration::from_millis(50);
/// The pause grows no longer than this while the job waits for the node.
const LONGEST_PAUSE: Duration = Duration::from_secs(10);
/// The pause between the tries of a node that the job goes on without.
const OVERDUE_PAUSE: Duration = Duration::from_secs(60);

/// A run whose only use is to show how a node is.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Check {
    /// Where it runs. A failure is repeated on another node, if there is one.
    pub node: usize,
    pub pair: Pair,
    /// What it took before.
    pub time: Cpu,
    /// `None` for a control.
    pub(super) repeats: Option<Signature>,
}

impl Check {
    pub(crate) fn is_control(&self) -> bool {
        self.repeats.is_none()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stage {
    /// The failure waits until a process that is newer than `after` has finished.
    Waiting {
        after: ProcessId,
    },
    ToRepeat,
    /// It has recurred, and waits once more, since an outage may have begun just as it was repeated.
    Recurred {
        after: ProcessId,
    },
}

#[derive(Default)]
pub(super) struct Node {
    pub held: Vec<HeldFailure>,
    pub outage: Option<Outage>,
    /// The newest process when the last outage ended.
    pub mended_after: Option<ProcessId>,
    /// The check that is under way, at most one.
    pub check: Option<(ProcessId, Check)>,
    /// Checks in a row that were lost or cut short.
    pub lost_checks: u32,
    /// A run that failed here and finished on another node: a better control than any other.
    pub own_control: Option<(Pair, Cpu)>,
    /// The most failures that have counted at once.
    pub longest_batch: usize,
    pub has_reported: bool,
    /// No run has finished, and a node that has had none is to try this one's failures.
    pub gives_way: bool,
}

impl Node {
    pub(super) fn is_calm(&self) -> bool {
        self.held.is_empty()
            && self.outage.is_none()
            && self.own_control.is_none()
            && !self.gives_way
    }

    /// Whether `process` was alive during an outage, which may have doomed it.
    pub(super) fn has_met_outage(&self, process: ProcessId) -> bool {
        self.outage.is_some() || Some(process) <= self.mended_after
    }

    /// Whether it is so plainly broken that not even a wrong answer of `config` counts. Its own
    /// controls show nothing, since it may be wrong at random.
    pub(super) fn is_surely_broken(&self, config: ConfigId) -> bool {
        self.outage.as_ref().is_some_and(|outage| {
            let mut others = outage.controls.iter().filter(|(control, _)| *control != Some(config));
            others.any(|&(_, kind)| outage.tries > 1 || kind == FailureKind::WrongAnswer)
        })
    }

    pub(super) fn waiting(&self) -> usize {
        self.held.iter().filter(|held| held.stage != Stage::ToRepeat).count()
    }
}

/// The time since a control failed.
pub(super) struct Outage {
    since: Duration,
    pub tries: u32,
    pub next_try: Duration,
    /// It has lasted as long as the job waits.
    pub is_overdue: bool,
    pub failure: Failure,
    /// Whose controls have failed, and how. `None` where no solver could be started.
    controls: Vec<(Option<ConfigId>, FailureKind)>,
}

impl Outage {
    /// The outage after one more control has met `failure`. The second try comes at once.
    pub(super) fn after(
        before: Option<Outage>,
        (config, failure): (Option<ConfigId>, Failure),
        now: Duration,
        patience: Duration,
    ) -> Outage {
        let (since, tries, mut controls) =
            before.map_or((now, 0, Vec::new()), |old| (old.since, old.tries, old.controls));
        if !controls.contains(&(config, failure.kind)) {
            controls.push((config, failure.kind));
        }
        let deadline = since.saturating_add(patience);
        let is_overdue = tries > 0 && now >= deadline;
        let pause = FIRST_PAUSE.saturating_mul(2_u32.saturating_pow(tries) - 1).min(LONGEST_PAUSE);
        let next_try = if is_overdue { now + OVERDUE_PAUSE } else { (now + pause).min(deadline) };
        Outage { since, tries: tries + 1, next_try, is_overdue, failure, controls }
    }
}
