//! The latest runs, as rows for the regression.

use super::blocks::BlockId;
use super::regression::Row;
use crate::job::Pair;
use crate::runs::ledger::{Known, Ledger};
use crate::search::explore::timings::{SHORTEST, Timings};
use rustc_hash::FxHashSet;
use std::collections::VecDeque;
use std::sync::Arc;

/// The model reads at most this many runs, which bounds the time of a fit.
pub(super) const MOST_RUNS: usize = 6_000;
/// It reads fewer if they have more features than this in all.
const MOST_FEATURES: usize = 800_000;
/// A failed run counts as one that takes this many times its instance's usual time, or longer.
const FAILURE: f64 = 4.0;

#[derive(Default)]
pub(super) struct TrainingData {
    /// The oldest first, each with its configuration's features.
    pub runs: VecDeque<(Pair, Arc<[u32]>)>,
    present: FxHashSet<Pair>,
    /// The features of all those runs, which is about the work of one sweep.
    pub features: usize,
    /// The runs so far, including those that have been dropped.
    pub count: usize,
}

impl TrainingData {
    pub(super) fn note(&mut self, pair: Pair, features: impl FnOnce() -> Arc<[u32]>) {
        if !self.present.insert(pair) {
            return;
        }
        let features = features();
        (self.count, self.features) = (self.count + 1, self.features + features.len());
        self.runs.push_back((pair, features));
        while self.runs.len() > MOST_RUNS || self.features > MOST_FEATURES {
            let Some((pair, features)) = self.runs.pop_front() else { return };
            self.features -= features.len();
            self.present.remove(&pair);
        }
    }

    /// `size` gives an instance's usual time in seconds, and `mean` is that of all.
    pub(super) fn rows(
        &self,
        size: impl Fn(usize) -> f64,
        mean: f64,

        timings: &Timings,
        ledger: &Ledger,
    ) -> Vec<Row<'_>> {
        let first = self.count - self.runs.len();
        let rows = self.runs.iter().zip(first..).filter_map(|((pair, features), number)| {
            let instance = timings.position(pair.instance);
            let (secs, is_capped) = match ledger.known(*pair) {
                // An instance that nothing solves says nothing of any configuration.
                _ if !timings.is_solved(instance) || !ledger.has_run(*pair) => return None,
                Known::Never => (FAILURE * size(instance), true),
                _ if ledger.is_disqualified(pair.config) => (FAILURE * size(instance), true),
                known => (known.time().secs(), !known.is_finished()),
            };
            // The mean is mostly made of the long runs. Old runs fade, so that the model follows the
            // search.
            let weight = (size(instance) / mean).clamp(0.04, 2.0).sqrt()
                * 0.5_f64.powf(3.0 * (self.count - number) as f64 / MOST_RUNS as f64);
            let (block, log_time) = (BlockId::of(number), secs.max(SHORTEST).ln());
            Some(Row { block, features, instance, log_time, is_capped, weight })
        });
        rows.collect()
    }
}
