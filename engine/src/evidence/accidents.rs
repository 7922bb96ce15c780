//! Failures that did not recur, on a machine where runs fail at random.

use crate::job::{ConfigId, Cpu, Pair};
use rustc_hash::FxHashMap;

/// A configuration is taken to cause its own accidents when it has had this many times its share.
const UNUSUAL: f64 = 3.0;
/// It may have this many on top of that, since its first runs say little about its rate.
const ALLOWED: f64 = 2.0;

#[derive(Default)]
pub(crate) struct Accidents {
    /// The pairs whose failure has been set aside, and which have not got past it since, with its time.
    retried: FxHashMap<Pair, Cpu>,
    /// How many such pairs of each configuration then ran without failing.
    by_config: FxHashMap<ConfigId, u32>,
    total: u32,
}

impl Accidents {
    pub(super) fn note_excuse(&mut self, pair: Pair, time: Cpu) {
        self.retried.insert(pair, time);
    }

    /// A run of `pair` has reached `time` without failing.
    pub(super) fn note_success(&mut self, pair: Pair, time: Cpu) {
        if self.retried.get(&pair).is_some_and(|&failed_at| time > failed_at) {
            self.retried.remove(&pair);
            *self.by_config.entry(pair.config).or_default() += 1;
            self.total += 1;
        }
    }

    /// Whether another configuration than this one has had a failure that did not recur.
    pub(crate) fn happen_to_others(&self, config: ConfigId) -> bool {
        self.by_config.keys().any(|&other| other != config)
    }

    /// Whether a failure of `pair` deserves a second try. Its configuration has had `own_runs` of
    /// the job's `all_runs`.
    pub(crate) fn may_be_one(&self, pair: Pair, own_runs: u64, all_runs: u64) -> bool {
        let own = self.by_config.get(&pair.config).copied().unwrap_or(0);
        let usual = f64::from(self.total - own) / all_runs.saturating_sub(own_runs).max(1) as f64;
        !self.retried.contains_key(&pair)
            && f64::from(own) < ALLOWED + UNUSUAL * usual * own_runs as f64
    }
}
