//! The one scheduler of repeated runs: which run to repeat, when, and under which cap.

use super::accidents::Accidents;
use super::allowance::{Allowances, Purpose};
use super::drift::Drift;
use super::first_runs::FirstRuns;
use super::health::{Check, Controls, Health, Situation};
use super::noise::Noise;
use crate::job::{Cpu, Job, Pair, Strategy};
use crate::runs::ledger::Known;
use crate::runs::log::{Outcome, Slice, Tally};
use crate::warning::Warning;
use std::collections::BTreeSet;
use std::time::Duration;

/// A repeat that measures time is stopped at this multiple of the first run's time.
const SLOWEST: f64 = 3.0;

/// All but `health`, which lasts for one leg, follows from the run log.
#[derive(Default)]
pub(crate) struct Repeats {
    pub health: Health,
    pub controls: Controls,
    pub accidents: Accidents,
    pub first_runs: FirstRuns,
    drift: Drift,
    noise: Noise,
    allowances: Allowances,
}

impl Repeats {
    /// Takes a slice of the log. `known` is what the ledger held of its pair before it.
    pub(crate) fn note(&mut self, job: &Job, slice: &Slice, known: Known) {
        let (pair, has_finished) = (slice.pair, slice.outcome == Outcome::Finished);
        self.first_runs.note_leg(slice.process.leg);
        match slice.outcome {
            Outcome::Check => self.first_runs.note_run(job, pair, None),
            _ if slice.recheck => {}
            Outcome::Excused => self.accidents.note_excuse(pair, slice.to),
            Outcome::Finished | Outcome::Suspended | Outcome::Killed => {
                self.accidents.note_success(pair, if has_finished { Cpu::MAX } else { slice.to });
                self.first_runs.note_run(job, pair, has_finished.then_some(slice.to));
            }
            _ => {}
        }
        if has_finished && !slice.recheck {
            self.drift.note_finish(pair, slice.to);
            self.noise.note_finish(pair, slice.to);
        }
        if let Known::Finished(first) = known
            && slice.recheck
            && !matches!(slice.outcome, Outcome::Check | Outcome::Built)
        {
            let is_timed = first > Cpu::ZERO && (has_finished || slice.to >= first.times(SLOWEST));
            let ratio =
                is_timed.then(|| (slice.to.secs() / first.secs()).clamp(1.0 / SLOWEST, SLOWEST));
            self.noise.note_repeat(pair, ratio);
            if !self.first_runs.note_repeat(pair, ratio) && self.drift.is_reference(pair) {
                self.drift.note_repeat(ratio, Duration::from_millis(slice.at_millis));
                self.allowances.charge(Purpose::Drift, slice.to - slice.from);
            } else {
                self.allowances.charge(Purpose::Noise, slice.to - slice.from);
            }
        }
    }

    /// The run to time again now and its cap, if one is due and the job can afford it.
    pub(crate) fn next_timing(
        &self,
        job: &Job,
        now: Duration,
        tally: Tally,
    ) -> Option<(Pair, Cpu)> {
        let interval = job.limits.drift_interval;
        if interval.is_zero() {
            return None;
        }
        let first_run = self.first_runs.due(job);
        // Explore compares with the first runs from its start, so it looks into them at once.
        let is_urgent = first_run.is_some() && job.search.strategy == Strategy::Explore;
        let wanted = [
            (Purpose::Drift, self.drift.due(now, interval)),
            (Purpose::Noise, first_run.or(self.noise.due())),
        ];
        wanted.into_iter().find_map(|(purpose, run)| {
            let (pair, first) = run?;
            let cap = first.times(SLOWEST).max(Cpu::from_nanos(1));
            (is_urgent && run == first_run || self.allowances.allow(purpose, first, tally))
                .then_some((pair, cap))
        })
    }

    /// The least cap of a run that warms up a file, since it must get far enough to do so.
    pub(crate) fn warm_up_cap(&self) -> Cpu {
        self.noise.usual_time().times(SLOWEST * self.first_runs.factor().unwrap_or(1.0))
    }

    /// Gives the pairs whose times include a first run. The repeats so far were of such runs too.
    pub(crate) fn take_cold_runs(&mut self) -> BTreeSet<Pair> {
        (self.noise, self.drift) = Default::default();
        self.first_runs.take_cold()
    }

    pub(crate) fn note_restart(&mut self) {
        self.drift.note_restart();
    }

    /// The run that `node` needs now to show whether it works.
    pub(crate) fn next_check(&mut self, node: usize, situation: &Situation<'_>) -> Option<Check> {
        self.health.due(node, situation, &self.controls, &mut self.allowances)
    }

    pub(crate) fn drift(&self) -> Option<f64> {
        self.drift.worst
    }

    pub(crate) fn noise(&self) -> Option<f64> {
        self.noise.median().map(|(change, _)| change)
    }

    /// The warnings for a result that tells configurations apart by `epsilon`.
    pub(crate) fn warnings(&self, job: &Job, epsilon: f64) -> impl Iterator<Item = Warning> {
        let drift = self.drift().filter(|change| change.abs() > job.search.epsilon / 2.0);
        let noise = self.noise.median().filter(|&(change, _)| change > epsilon);
        let drift = drift.map(|change| Warning::Drift { measure: job.search.measure, change });
        let noise = noise.map(|(change, repeats)| Warning::Noise { change, repeats });
        [drift, noise, self.first_runs.factor().map(|factor| Warning::SlowFirstRuns { factor })]
            .into_iter()
            .flatten()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::job::{Config, ConfigId, Instance, InstanceId};
    use rand::{Rng, SeedableRng};

    /// Makes 1,000 runs whose times vary by `spread` and grow by `slowdown` after the first tenth.
    /// Gives the repeats' share of all the time too.
    fn measure(spread: f64, slowdown: f64, interval: Duration) -> (Repeats, f64) {
        let (mut repeats, mut tally, mut repeated) = (Repeats::default(), Tally::default(), 0.0);
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(0);
        let mut firsts = Vec::new();
        let mut job = Job::new(vec![Config::default()], vec![Instance::new("i")]);
        (job.seeds, job.limits.drift_interval) = (crate::Seeds::PerFile(1000), interval);
        while firsts.len() < 1000 {
            let now = Duration::from(tally.spent);
            let repeat = repeats.next_timing(&job, now, tally).map(|(pair, _)| pair.instance);
            let instance = repeat.unwrap_or(InstanceId(firsts.len() as u32));
            let secs = f64::from(1 + instance.0 % 9)
                * rng.random_range(1.0 - spread..=1.0 + spread)
                * if firsts.len() < 100 { 1.0 } else { slowdown };
            let slice = Slice {
                process: crate::runs::log::ProcessId { leg: 1, serial: 0 },
                pair: Pair { config: ConfigId(0), instance },
                from: Cpu::ZERO,
                to: Cpu::from_secs(secs),
                outcome: Outcome::Finished,
                answer: None,
                own_cpu: None,
                recheck: repeat.is_some(),
                at_millis: now.as_millis() as u64,
                fresh_seed: None,
            };
            repeats.note(
                &job,
                &slice,
                repeat.map_or(Known::AtLeast(Cpu::ZERO), |it| firsts[it.index()]),
            );
            firsts.extend(repeat.is_none().then_some(Known::Finished(slice.to)));
            repeated += repeat.map_or(0.0, |_| secs);
            tally.spent += slice.to;
        }
        (repeats, repeated / tally.spent.secs())
    }

    fn is_noisy(repeats: &Repeats, epsilon: f64) -> bool {
        let job = Job::new(vec![Config::default()], vec![Instance::new("i")]);
        repeats.warnings(&job, epsilon).any(|it| it.kind() == "noise")
    }

    #[test]
    fn noise_costs_a_hundredth_and_is_named_only_when_epsilon_is_below_it() {
        let (noisy, share) = measure(0.3, 1.0, Duration::MAX);
        assert!((0.007..0.011).contains(&share), "{share}");
        assert!(is_noisy(&noisy, 0.02) && !is_noisy(&noisy, 0.33));
        assert!(!is_noisy(&measure(0.005, 1.0, Duration::MAX).0, 0.02));
    }

    #[test]
    fn drift_is_found_while_the_noise_is_still_being_measured() {
        let (repeats, share) = measure(0.0, 1.5, Duration::from_secs(600));
        assert!(repeats.drift().is_some_and(|it| (it - 0.5).abs() < 1e-6), "{:?}", repeats.drift());
        assert!(share < 0.018, "{share}");
    }

    #[test]
    fn an_interval_of_zero_turns_both_off() {
        assert_eq!(measure(0.3, 1.5, Duration::ZERO).1, 0.0);
    }
}
