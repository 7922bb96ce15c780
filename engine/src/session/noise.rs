//! Repeats a few runs early in a job, to learn how much one run's time varies by itself.

use crate::job::{Cpu, Pair};
use crate::runs::ledger::Known;
use crate::runs::log::{Outcome, Slice};

/// This many repeats are made. Those of the drift check count too.
const REPEATS: usize = 15;
const FEWEST: usize = 2;
/// Repeats get one part in this many of the CPU time. The second count is for the fewest that tell.
const SHARE: [u64; 2] = [110, 55];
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
                (self.repeats, self.spent) =
                    (self.repeats + 1, self.spent + (slice.to - slice.from));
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
                self.candidate =
                    self.candidate.or(is_typical(slice.to).then_some((slice.pair, slice.to)));
            }
            _ => {}
        }
    }

    /// The run to repeat now and its cap, if a job that has `spent` so much can afford one.
    pub(super) fn due(&self, spent: Cpu) -> Option<(Pair, Cpu)> {
        let (pair, first) = self.candidate.filter(|_| self.repeats < REPEATS)?;
        ((self.spent + first).nanos() <= spent.nanos() / SHARE[usize::from(self.repeats < FEWEST)])
            .then(|| (pair, cap(first)))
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
             median of {}), so the proof holds for the times as measured, and configurations that \
             are closer than that may change places on another day",
            100.0 * noise,
            self.changes.len()
        ))
    }
}

fn cap(first: Cpu) -> Cpu {
    Cpu::from_secs(SLOWEST * first.secs()).max(Cpu::from_nanos(1))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::job::{ConfigId, InstanceId};
    use crate::runs::log::ProcessId;
    use rand::{Rng, SeedableRng};

    /// After 1,000 runs whose times vary by `spread`, with the repeats' share of all the time.
    fn measure(spread: f64) -> (Noise, f64) {
        let (mut noise, mut spent) = (Noise::default(), Cpu::ZERO);
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(0);
        let mut firsts = Vec::new();
        while firsts.len() < 1000 {
            let repeat = noise.due(spent).map(|(pair, _)| pair.instance);
            let instance = repeat.unwrap_or(InstanceId(firsts.len() as u32));
            let secs =
                f64::from(1 + instance.0 % 9) * rng.random_range(1.0 - spread..=1.0 + spread);
            let slice = Slice {
                process: ProcessId { leg: 1, serial: 0 },
                pair: Pair { config: ConfigId(0), instance },
                from: Cpu::ZERO,
                to: Cpu::from_secs(secs),
                outcome: Outcome::Finished,
                answer: None,
                own_cpu: None,
                recheck: repeat.is_some(),
                at_millis: 0,
            };
            noise.note(&slice, repeat.map_or(Known::AtLeast(Cpu::ZERO), |it| firsts[it.index()]));
            firsts.extend(repeat.is_none().then_some(Known::Finished(slice.to)));
            spent += slice.to;
        }
        let share = noise.spent.secs() / spent.secs();
        (noise, share)
    }

    #[test]
    fn it_costs_a_hundredth_and_is_named_only_when_epsilon_is_below_it() {
        let (noisy, share) = measure(0.3);
        assert!((0.007..0.011).contains(&share), "{share}");
        assert!(noisy.warning(0.02).is_some() && noisy.warning(0.33).is_none());
        assert_eq!(measure(0.005).0.warning(0.02), None);
    }
}
