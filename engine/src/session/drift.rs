//! Repeats a few finished runs now and then, since the proofs assume that times do not change.

use crate::job::{Cpu, Pair};
use crate::runs::log::{Outcome, Slice};
use std::collections::VecDeque;
use std::time::Duration;

const REFERENCES: usize = 4;
/// Shorter runs vary too much by themselves.
const SHORTEST: Cpu = Cpu::from_nanos(10_000_000);
/// The median of this many repeats counts, so that one disturbed run raises no alarm.
const WINDOW: usize = 5;
/// A repeat is stopped at this multiple of the first time.
const SLOWEST: u64 = 3;
/// Repeats get at most one part in this many of the CPU time.
const SHARE: u64 = 125;

#[derive(Default)]
pub(super) struct Drift {
    references: Vec<(Pair, Cpu)>,
    ratios: VecDeque<f64>,
    repeats: usize,
    spent: Cpu,
    latest_millis: u64,
    worst: Option<f64>,
}

impl Drift {
    pub(super) fn note(&mut self, slice: &Slice) {
        let finished = slice.outcome == Outcome::Finished;
        if !slice.recheck {
            if finished && slice.to >= SHORTEST && self.references.len() < REFERENCES {
                self.references.push((slice.pair, slice.to));
            }
            return;
        }
        self.repeats += 1;
        self.spent += slice.to - slice.from;
        self.latest_millis = slice.at_millis;
        let Some(&(_, first)) = self.references.iter().find(|(pair, _)| *pair == slice.pair) else {
            return;
        };
        if finished || slice.to >= cap(first) {
            self.ratios.push_front(slice.to.secs() / first.secs());
            self.ratios.truncate(WINDOW);
        }
        if self.ratios.len() == WINDOW {
            let mut sorted = Vec::from(self.ratios.clone());
            sorted.sort_by(f64::total_cmp);
            let change = sorted[WINDOW / 2] - 1.0;
            self.worst = self.worst.filter(|worst| worst.abs() > change.abs()).or(Some(change));
        }
    }

    /// The run to repeat now and its cap, if one is due and affordable.
    pub(super) fn due(&self, now: Duration, interval: Duration, spent: Cpu) -> Option<(Pair, Cpu)> {
        let waited = now.saturating_sub(Duration::from_millis(self.latest_millis));
        if interval.is_zero() || waited < interval {
            return None;
        }
        let (pair, first) = self.references[self.repeats.checked_rem(self.references.len())?];
        ((self.spent + cap(first)).nanos() <= spent.nanos() / SHARE).then(|| (pair, cap(first)))
    }

    pub(super) fn worst(&self) -> Option<f64> {
        self.worst
    }
}

fn cap(first: Cpu) -> Cpu {
    Cpu::from_nanos(first.nanos().saturating_mul(SLOWEST))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::job::{ConfigId, InstanceId};
    use crate::runs::log::ProcessId;

    const PAIR: Pair = Pair { config: ConfigId(0), instance: InstanceId(0) };

    fn slice(secs: f64, recheck: bool) -> Slice {
        Slice {
            process: ProcessId { leg: 1, serial: 0 },
            pair: PAIR,
            from: Cpu::ZERO,
            to: Cpu::from_secs(secs),
            outcome: Outcome::Finished,
            answer: None,
            own_cpu: None,
            recheck,
            at_millis: 0,
        }
    }

    fn after(repeats: &[f64]) -> Drift {
        let mut drift = Drift::default();
        drift.note(&slice(1.0, false));
        repeats.iter().for_each(|&secs| drift.note(&slice(secs, true)));
        drift
    }

    #[test]
    fn one_disturbed_run_is_no_drift() {
        assert_eq!(after(&[1.0, 2.5, 1.0, 1.0, 1.0, 1.0]).worst(), Some(0.0));
    }

    #[test]
    fn a_slow_spell_is_remembered_after_it_has_passed() {
        assert_eq!(after(&[1.5, 1.5, 1.5, 1.0, 1.0, 1.0, 1.0, 1.0]).worst(), Some(0.5));
    }

    #[test]
    fn repeats_wait_for_their_interval_and_stay_under_one_percent() {
        let (hour, minute) = (Duration::from_secs(3600), Duration::from_secs(60));
        let drift = after(&[1.0]);
        assert_eq!(
            drift.due(hour, minute, Cpu::from_secs(500.0)),
            Some((PAIR, Cpu::from_secs(3.0)))
        );
        assert_eq!(drift.due(hour, minute, Cpu::from_secs(400.0)), None);
        assert_eq!(drift.due(minute, hour, Cpu::from_secs(500.0)), None);
    }
}
