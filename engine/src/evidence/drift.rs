//! Compares repeats with the job's first runs, since the proofs assume that times do not change.

use crate::job::{Cpu, Pair};
use std::collections::VecDeque;
use std::time::Duration;

/// This many of the job's first finished runs are repeated, in turn.
const REFERENCES: usize = 4;
/// Shorter runs vary too much by themselves to be references.
const SHORTEST: Cpu = Cpu::from_nanos(10_000_000);
/// The median of this many repeats counts, so that one disturbed run raises no alarm.
const WINDOW: usize = 5;

#[derive(Default)]
pub(super) struct Drift {
    /// The runs to repeat with their first times, the next one first.
    references: VecDeque<(Pair, Cpu)>,
    ratios: VecDeque<f64>,
    /// The job's age at the latest repeat.
    latest: Duration,
    /// How many repeats are due without waiting for the interval.
    owed: usize,
    /// The largest change that has been seen; 0.1 is 10 % slower.
    pub worst: Option<f64>,
}

impl Drift {
    pub(super) fn note_finish(&mut self, pair: Pair, time: Cpu) {
        if time >= SHORTEST && self.references.len() < REFERENCES {
            self.references.push_back((pair, time));
        }
    }

    pub(super) fn is_reference(&self, pair: Pair) -> bool {
        self.references.iter().any(|(reference, _)| *reference == pair)
    }

    /// A reference has been repeated. Its time over its first is known unless it was cut short.
    pub(super) fn note_repeat(&mut self, ratio: Option<f64>, now: Duration) {
        (self.latest, self.owed) = (now, self.owed.saturating_sub(1));
        self.references.rotate_left(1);
        self.ratios.extend(ratio);
        if self.ratios.len() > WINDOW {
            self.ratios.pop_front();
        }
        if self.ratios.len() == WINDOW {
            let mut sorted = Vec::from(self.ratios.clone());
            sorted.sort_by(f64::total_cmp);
            let change = sorted[WINDOW / 2] - 1.0;
            self.worst = self.worst.filter(|worst| worst.abs() > change.abs()).or(Some(change));
        }
    }

    /// The job has been resumed, perhaps on a machine that has changed, so a whole window is due.
    pub(super) fn note_restart(&mut self) {
        self.owed = if self.references.is_empty() { 0 } else { WINDOW };
    }

    /// The run to repeat and its first time, if `interval` has passed since the last repeat.
    pub(super) fn due(&self, now: Duration, interval: Duration) -> Option<(Pair, Cpu)> {
        if self.owed == 0 && now.saturating_sub(self.latest) < interval {
            None
        } else {
            self.references.front().copied()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::job::{ConfigId, InstanceId};

    fn after(ratios: &[f64]) -> Option<f64> {
        let mut drift = Drift::default();
        drift.note_finish(Pair { config: ConfigId(0), instance: InstanceId(0) }, SHORTEST);
        ratios.iter().for_each(|&ratio| drift.note_repeat(Some(ratio), Duration::ZERO));
        drift.worst
    }

    #[test]
    fn one_disturbed_run_is_no_drift() {
        assert_eq!(after(&[1.0, 2.5, 1.0, 1.0, 1.0, 1.0]), Some(0.0));
    }

    #[test]
    fn a_slow_spell_is_remembered_after_it_has_passed() {
        assert_eq!(after(&[1.5, 1.5, 1.5, 1.0, 1.0, 1.0, 1.0, 1.0]), Some(0.5));
    }
}
