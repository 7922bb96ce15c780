//! Which failures are worth repeating, and what the job can afford of that.
//!
//! A repeat gives a configuration that fails at random a second chance, so those are few.

use super::Suspect;
use crate::job::{ConfigId, Cpu};
use crate::runs::log::{Failure, Tally};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use std::hash::BuildHasher;

/// Each allowance is one part in this many of the job's slices, and of its CPU time.
const SHARE: u64 = 200;
/// So many new kinds of failure are repeated in a leg, however short it is.
const FREE_REPEATS: u64 = 4;
/// A configuration whose failure has vanished this often, with no outage found, fails at random.
const MOST_VANISHED: u32 = 2;

/// The same for failures whose messages differ only in numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Signature(u64);

impl Signature {
    pub(super) fn of(failure: &Failure) -> Signature {
        let (ending, message) = failure.reason.split_once(':').unwrap_or((&failure.reason, ""));
        let words = message.replace(|it: char| it.is_ascii_digit(), "");
        Signature(FxBuildHasher.hash_one((failure.kind, ending, words)))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Surprise {
    /// Its configuration has run before, and never failed.
    FirstOfConfig,
    /// No failure like it has been seen to be real.
    NewKind,
    /// It counted before any run had finished.
    Unproven,
}

#[derive(Default)]
struct Allowance {
    runs: u64,
    cpu: Cpu,
}

impl Allowance {
    fn take(&mut self, cost: Cpu, free: u64, tally: Tally) -> bool {
        let fits = self.runs < tally.slices / SHARE
            && (self.cpu + cost).nanos() <= tally.spent.nanos() / SHARE;
        let is_granted = fits || self.runs < free;
        if is_granted {
            (self.runs, self.cpu) = (self.runs + 1, self.cpu + cost);
        }
        is_granted
    }
}

#[derive(Default)]
pub(super) struct Surprises {
    familiar: FxHashSet<Signature>,
    vanished: FxHashMap<ConfigId, u32>,
    for_new_kinds: Allowance,
    for_the_rest: Allowance,
}

impl Surprises {
    pub(super) fn of(&self, suspect: &Suspect) -> Option<Surprise> {
        let vanished = self.vanished.get(&suspect.slice.pair.config).copied().unwrap_or(0);
        match () {
            () if suspect.is_wrong_answer() || vanished >= MOST_VANISHED => None,
            () if !self.familiar.contains(&suspect.signature) => Some(Surprise::NewKind),
            () => (suspect.is_first && vanished == 0).then_some(Surprise::FirstOfConfig),
        }
    }

    /// Whether a check that is not strictly needed may use `cost`. If so, that is taken.
    pub(super) fn afford(&mut self, surprise: Option<Surprise>, cost: Cpu, tally: Tally) -> bool {
        match surprise {
            Some(Surprise::Unproven) => true,
            Some(Surprise::NewKind) => self.for_new_kinds.take(cost, FREE_REPEATS, tally),
            Some(Surprise::FirstOfConfig) | None => self.for_the_rest.take(cost, 0, tally),
        }
    }

    pub(super) fn note_real(&mut self, signature: Signature) {
        self.familiar.insert(signature);
    }

    /// A repeat of a failure of `config` has not failed.
    pub(super) fn note_vanished(&mut self, config: ConfigId) {
        *self.vanished.entry(config).or_default() += 1;
        self.for_new_kinds = Allowance::default();
    }

    /// The machine has been seen to fail like this, and may do so again.
    pub(super) fn note_outage(&mut self, signature: Signature) {
        self.familiar.remove(&signature);
        self.vanished.clear();
        self.for_new_kinds = Allowance::default();
    }
}
