//! Notices when the first run on a file is slower than later ones, as when it fills a cache.

use crate::job::{Cpu, Job, Pair};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// It takes repeats on this many files to show that first runs are slower.
const FEWEST_FILES: usize = 3;
/// If this many do not show it, it is too small beside the noise to matter.
const MOST_FILES: usize = 8;
/// First runs count as slower from this much on, as the logarithm of a ratio.
const NOTABLE: f64 = 0.1;

/// The mean slowdown of `count` repeats must stand out by this many standard errors, which noise
/// alone reaches about once in a hundred times.
fn standard_errors(count: f64) -> f64 {
    2.5 + 4.5 / (count - 2.0)
}

#[derive(Default)]
pub(crate) struct FirstRuns {
    /// The first finished run on each file, until the question is settled. Once first runs are known
    /// to be slower, the files that have had a run.
    by_file: FxHashMap<usize, (Pair, Cpu)>,
    /// The first runs that have yet to be repeated, the next one first.
    unrepeated: Vec<(Pair, Cpu)>,
    /// The pairs that ran on a file before any run had finished there.
    cold: BTreeSet<Pair>,
    /// The logarithm of each repeated first run's time over that of its repeat.
    slowdowns: Vec<f64>,
    leg: u32,
}

impl FirstRuns {
    /// Whether it is not yet known if first runs are slower.
    pub(crate) fn is_open(&self) -> bool {
        let is_plausible = self.slowdowns.is_empty() || self.mean() > NOTABLE / 2.0;
        is_plausible && self.slowdowns.len() < MOST_FILES && self.factor().is_none()
    }

    /// Whether first runs have been shown to be slower, and their times still count.
    pub(crate) fn has_cold_runs(&self) -> bool {
        !self.cold.is_empty() && self.factor().is_some()
    }

    fn mean(&self) -> f64 {
        self.slowdowns.iter().sum::<f64>() / self.slowdowns.len() as f64
    }

    /// How many times as long first runs take, once they are known to be slower.
    pub(crate) fn factor(&self) -> Option<f64> {
        let (count, mean) = (self.slowdowns.len() as f64, self.mean());
        let squares: f64 = self.slowdowns.iter().map(|slowdown| (slowdown - mean).powi(2)).sum();
        let error = (squares / (count - 1.0) / count).sqrt();
        (self.slowdowns.len() >= FEWEST_FILES && mean > NOTABLE.max(standard_errors(count) * error))
            .then(|| mean.exp())
    }

    /// Whether a run on `file` would now only warm it up.
    pub(crate) fn needs_warm_up(&self, file: usize) -> bool {
        self.factor().is_some() && !self.by_file.contains_key(&file)
    }

    /// A repeat after a resume may be quicker because the machine is, so it says nothing of caches.
    pub(super) fn note_leg(&mut self, leg: u32) {
        if std::mem::replace(&mut self.leg, leg) != leg {
            self.unrepeated.clear();
        }
    }

    pub(super) fn note_run(&mut self, job: &Job, pair: Pair, finish: Option<Cpu>) {
        if !self.is_open() && self.factor().is_none() {
            return;
        }
        let file = job.file_of(pair.instance);
        if self.needs_warm_up(file) {
            self.by_file.insert(file, (pair, Cpu::ZERO));
        } else if self.is_open() && !self.by_file.contains_key(&file) {
            self.cold.insert(pair);
            self.by_file.extend(finish.map(|time| (file, (pair, time))));
            if self.unrepeated.len() < MOST_FILES {
                self.unrepeated.extend(finish.map(|time| (pair, time)));
            }
        }
    }

    /// Says whether `pair` was a first run that was to be repeated.
    pub(super) fn note_repeat(&mut self, pair: Pair, ratio: Option<f64>) -> bool {
        let place = self.unrepeated.iter().position(|(first, _)| *first == pair);
        let (Some(place), true) = (place, self.is_open()) else { return false };
        self.unrepeated.remove(place);
        self.slowdowns.extend(ratio.map(|ratio| -ratio.ln()));
        true
    }

    /// The run to repeat, and its first time.
    pub(super) fn due(&self, job: &Job) -> Option<(Pair, Cpu)> {
        if self.is_open() && job.instances.len() >= FEWEST_FILES {
            self.unrepeated.first().copied()
        } else {
            None
        }
    }

    pub(super) fn take_cold(&mut self) -> BTreeSet<Pair> {
        std::mem::take(&mut self.cold)
    }
}
