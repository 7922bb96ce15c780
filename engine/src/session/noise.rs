//! Repeats a few runs early in a job, to learn how much one run's time varies by itself.

use crate::job::{Cpu, Pair};
use crate::ledger::Known;
use crate::log::{Outcome, Slice};

/// This many repeats are made. Those of the drift check count too.
const REPEATS: usize = 15;
const FEWEST: usize = 2;
/// Repeats get one part in this many of the CPU time.
const SHARE: u64 = 110;
/// A repeat is stopped at this multiple of the first time.
const SLOWEST: f64 = 4.0;

#[derive(Default)]
pub(super) struct Noise {
    /// The run to repeat next: a typical one, a little below the mean to be cheap.
    candidate: Option<(Pair, Cpu)>,
    finished: (f64, Cpu),
    /// For each repeat, the longer of the two times over the shorter, less 1. Sorted.
    changes: Vec<f64>,
    repeats: usize,
    spent: Cpu,
}

impl Noise {
    /// `known` is what the ledger held of the slice's pair before it.
    pub(super) fn note(&mut self, slice: &Slice, known: Known) {
        if self.repeats >= REPEATS {
            return;
        }
        let has_finished = slice.outcome == Outcome::Finished;
        match known {
            Known::Finished(first) if slice.recheck => {
                (self.repeats, self.spent) = (self.repeats + 1, self.spent + (slice.to - slice.from));
                self.candidate.take_if(|(pair, _)| *pair == slice.pair);
                if first > Cpu::ZERO && (has_finished || slice.to >= cap(first)) {
                    let ratio = slice.to.secs() / first.secs();
                    self.changes.push(ratio.max(1.0 / ratio).min(SLOWEST) - 1.0);
                    self.changes.sort_by(f64::total_cmp);
                }
            }
            _ if has_finished && !slice.recheck => {
                self.finished = (self.finished.0 + 1.0, self.finished.1 + slice.to);
                let mean = self.finished.1.secs() / self.finished.0;
                let is_typical = |time: Cpu| (mean / 3.0..=mean).contains(&time.secs());
                self.candidate.take_if(|(_, time)| !is_typical(*time));
                self.candidate = self.candidate.or(is_typical(slice.to).then_some((slice.pair, slice.to)));
            }
            _ => {}
        }
    }

    /// The run to repeat now and its cap, if a job that has `spent` so much can afford one.
    pub(super) fn due(&self, spent: Cpu) -> Option<(Pair, Cpu)> {
        let (pair, first) = self.candidate.filter(|_| self.repeats < REPEATS)?;
        ((self.spent + first).nanos() <= spent.nanos() / SHARE).then(|| (pair, cap(first)))
    }

    pub(super) fn median(&self) -> Option<f64> {
        let count = Some(self.changes.len()).filter(|&count| count >= FEWEST)?;
        Some((self.changes[(count - 1) / 2] + self.changes[count / 2]) / 2.0)
    }

    /// For a job that tells configurations apart by `epsilon`.
    pub(super) fn warning(&self, epsilon: f64) -> Option<String> {
        let noise = self.median().filter(|&noise| noise > epsilon)?;
        Some(format!(
            "epsilon is below the timing noise: a repeated run's time differed by {:.1} % (the \
             median of {}), so a margin of {:.1} % holds for the times as measured, and may not \
             on another day",
            100.0 * noise,
            self.changes.len(),
            100.0 * epsilon
        ))
    }
}

fn cap(first: Cpu) -> Cpu {
    Cpu::from_secs(SLOWEST * first.secs()).max(Cpu::from_nanos(1))
}
