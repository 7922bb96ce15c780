//! Learns from a few early repeats how much one run's time varies by itself.

use crate::job::{Cpu, Pair};

/// The noise is measured on this many repeats, those for drift included.
const REPEATS: usize = 15;
/// No figure is given for fewer repeats than this.
const FEWEST: usize = 2;

#[derive(Default)]
pub(super) struct Noise {
    /// The run to repeat next. It is a typical one, a little below the mean so as to be cheap.
    candidate: Option<(Pair, Cpu)>,
    finished: u32,
    finished_time: Cpu,
    /// For each repeat, the longer of the two times over the shorter, less 1, in ascending order.
    changes: Vec<f64>,
    repeats: usize,
}

impl Noise {
    pub(super) fn note_finish(&mut self, pair: Pair, time: Cpu) {
        if self.repeats < REPEATS {
            (self.finished, self.finished_time) = (self.finished + 1, self.finished_time + time);
            let mean = self.finished_time.secs() / f64::from(self.finished);
            let is_typical = |(_, time): &(Pair, Cpu)| (mean / 3.0..=mean).contains(&time.secs());
            self.candidate = self.candidate.into_iter().chain([(pair, time)]).find(is_typical);
        }
    }

    /// `pair` has been repeated. Its time over its first is known unless it was cut short.
    pub(super) fn note_repeat(&mut self, pair: Pair, ratio: Option<f64>) {
        self.candidate.take_if(|(candidate, _)| *candidate == pair);
        if self.repeats < REPEATS {
            self.repeats += 1;
            self.changes.extend(ratio.map(|ratio| ratio.max(1.0 / ratio) - 1.0));
            self.changes.sort_by(f64::total_cmp);
        }
    }

    /// The run to repeat and its first time, while more repeats are wanted.
    pub(super) fn due(&self) -> Option<(Pair, Cpu)> {
        if self.repeats < REPEATS { self.candidate } else { None }
    }

    /// The mean time of the job's first finished runs.
    pub(super) fn usual_time(&self) -> Cpu {
        self.finished_time.times(1.0 / f64::from(self.finished.max(1)))
    }

    /// The median change, and the number of repeats behind it.
    pub(super) fn median(&self) -> Option<(f64, usize)> {
        let count = Some(self.changes.len()).filter(|&count| count >= FEWEST)?;
        Some(((self.changes[(count - 1) / 2] + self.changes[count / 2]) / 2.0, count))
    }
}
