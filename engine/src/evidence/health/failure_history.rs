//! The kinds of failure that a leg has seen, which decide whether another is worth repeating.
//!
//! A repeat gives a configuration that fails at random a second chance, so few failures are repeated.

use super::HeldFailure;
use crate::evidence::allowance::{Allowances, Purpose};
use crate::job::{ConfigId, Cpu};
use crate::runs::log::{Failure, Tally};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use std::hash::BuildHasher;

/// A configuration whose failure has vanished this often, with no outage found, fails at random.
const MOST_VANISHED: u32 = 2;

/// A hash that failures share if their messages differ only in numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Signature(u64);

impl Signature {
    pub(super) fn of(failure: &Failure) -> Signature {
        let (ending, message) = failure.reason.split_once(':').unwrap_or((&failure.reason, ""));
        let words = message.replace(|letter: char| letter.is_ascii_digit(), "");
        Signature(FxBuildHasher.hash_one((failure.kind, ending, words)))
    }
}

/// Why a failure is worth repeating, from the weakest reason to the strongest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum RepeatReason {
    /// Its configuration has run before, and never failed.
    FirstOfConfig,
    /// No failure like it has been seen to be real.
    NewKind,
    /// It counted before any run had finished.
    Unproven,
}

#[derive(Default)]
pub(super) struct FailureHistory {
    familiar: FxHashSet<Signature>,
    vanished: FxHashMap<ConfigId, u32>,
    /// Whether a failure has turned out to be the machine's since the last check was paid for.
    machine_was_at_fault: bool,
}

impl FailureHistory {
    pub(super) fn reason_to_repeat(&self, suspect: &HeldFailure) -> Option<RepeatReason> {
        let vanished = self.vanished.get(&suspect.slice.pair.config).copied().unwrap_or(0);
        match () {
            () if suspect.is_wrong_answer() || vanished >= MOST_VANISHED => None,
            () if !self.familiar.contains(&suspect.signature) => Some(RepeatReason::NewKind),
            () => (suspect.is_first && vanished == 0).then_some(RepeatReason::FirstOfConfig),
        }
    }

    /// Whether the job can afford a check that takes `time`. If it can, the time is charged.
    pub(super) fn afford(
        &mut self,
        reason: Option<RepeatReason>,
        time: Cpu,
        tally: Tally,
        allowances: &mut Allowances,
    ) -> bool {
        if std::mem::take(&mut self.machine_was_at_fault) {
            allowances.renew(Purpose::NewFailure);
        }
        match reason {
            Some(RepeatReason::Unproven) => true,
            Some(RepeatReason::NewKind) => allowances.take(Purpose::NewFailure, time, tally),
            Some(RepeatReason::FirstOfConfig) | None => {
                allowances.take(Purpose::Check, time, tally)
            }
        }
    }

    pub(super) fn note_real(&mut self, signature: Signature) {
        self.familiar.insert(signature);
    }

    /// A repeat of a failure of `config` has not failed.
    pub(super) fn note_vanished(&mut self, config: ConfigId) {
        *self.vanished.entry(config).or_default() += 1;
        self.machine_was_at_fault = true;
    }

    /// The machine has been seen to fail like this, and may do so again.
    pub(super) fn note_outage(&mut self, signature: Signature) {
        self.familiar.remove(&signature);
        self.vanished.clear();
        self.machine_was_at_fault = true;
    }
}
