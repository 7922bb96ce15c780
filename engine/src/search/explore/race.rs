//! Judges a challenger against the leader, from their runs and what the model expects.
//!
//! All amounts are logarithms of the challenger's mean cost over the leader's, so a negative one
//! favours the challenger. The ratio is that of the means, so one long run counts in full.

use super::timings::{FEWEST_SHARED, Profile, Timings};

/// Where repeats differ it also needs this many runs, so that no lucky run leads.
const FEWEST_RUNS: u32 = 3;
/// A race that is known to within this much is decided, however close it is.
pub(super) const RESOLUTION: f64 = 0.015;
/// Each change must save this part of one run's spread, since a smaller gain cannot be told from
/// luck. Where runs are exact, it must still save a thousandth.
const PRICE: f64 = 0.025;
/// Beyond this many changes each costs less, so that a fast uniform draw can lead until it is trimmed.
const MANY_CHANGES: f64 = 30.0;

/// A normal distribution.
#[derive(Clone, Copy, Debug)]
pub(super) struct Belief {
    pub mean: f64,
    pub variance: f64,
}

/// Where a race stands.
#[derive(Clone, Copy, Debug)]
pub(super) struct Estimate {
    /// The measured ratio alone, which is only a lower bound if a run was cut short.
    pub measured: Belief,
    /// The ratio, given the runs and the model.
    pub ratio: Belief,
    /// What the challenger's further changes cost, or its fewer changes save.
    pub handicap: f64,
    /// Whether it rests on enough runs of both, and none that was cut short, to change the leader.
    pub is_solid: bool,
}

pub(super) fn price(timings: &Timings) -> f64 {
    let spread =
        if timings.order.len() > FEWEST_SHARED { timings.spread() } else { timings.noise().sqrt() };
    (PRICE * spread).clamp(0.001, 0.01)
}

/// What a configuration with so many `changes` has to make up for.
pub(super) fn handicap(changes: usize, timings: &Timings) -> f64 {
    price(timings) * MANY_CHANGES * (changes as f64 / MANY_CHANGES).ln_1p()
}

/// The variance of a measured ratio, over instances that each have the leader's cost and the
/// numbers of the two configurations' runs.
pub(super) fn variance(instances: &[(f64, [u32; 2])], timings: &Timings) -> f64 {
    let total: f64 = instances.iter().map(|(cost, _)| cost).sum();
    let unseen = 1.0 - instances.len() as f64 / timings.order.len() as f64;
    let part = |&(cost, runs): &(f64, [u32; 2])| {
        let noise: f64 = runs.iter().map(|&runs| timings.noise() / f64::from(runs.max(1))).sum();
        (cost / total).powi(2) * (noise + unseen * timings.interplay())
    };
    instances.iter().map(part).sum::<f64>() + 1e-12
}

impl Estimate {
    /// `expected` gives the leader's cost on an instance, whether or not it has run there.
    pub(super) fn new(
        [own, leader]: [&Profile; 2],
        expected: impl Fn(usize) -> f64,
        prior: Belief,
        handicap: f64,
        timings: &Timings,
    ) -> Estimate {
        let shared = own.keys().filter(|at| leader.contains_key(at)).count();
        // A guess at the leader's cost serves only while there is little else.
        let counted = || {
            own.iter()
                .filter(|(at, _)| shared < FEWEST_SHARED.min(own.len()) || leader.contains_key(at))
        };
        let leaders_runs = |at| leader.get(at).map_or(0, |runs| runs.runs);
        let instances = Vec::from_iter(
            counted().map(|(at, runs)| (expected(*at), [runs.runs, leaders_runs(at)])),
        );
        if instances.is_empty() {
            let measured = Belief { mean: 0.0, variance: f64::INFINITY };
            return Estimate { measured, ratio: prior, handicap, is_solid: false };
        }
        let own_total: f64 = counted().map(|(_, runs)| runs.mean()).sum();
        let mean = (own_total / instances.iter().map(|(cost, _)| cost).sum::<f64>()).ln();
        let measured = Belief { mean, variance: variance(&instances, timings) };
        let runs: u32 = counted().map(|(_, runs)| runs.runs).sum();
        let is_solid = shared >= timings.fewest_shared()
            && (runs >= FEWEST_RUNS || timings.noise() == 0.0)
            && counted().all(|(at, runs)| {
                runs.unfinished.is_none() || leader.get(at).is_some_and(|runs| runs.finished == 0)
            });
        Estimate { measured, ratio: prior.given(measured), handicap, is_solid }
    }

    /// The ratio with its handicap, this many standard deviations up.
    pub(super) fn bound(&self, deviations: f64) -> f64 {
        self.ratio.mean + self.handicap + deviations * self.ratio.variance.sqrt()
    }

    pub(super) fn is_decided(&self) -> bool {
        self.is_solid && self.ratio.variance.sqrt() < RESOLUTION
    }

    /// Whether its own runs put it this many standard deviations behind or, if negative, not as far ahead.
    pub(super) fn is_measured_above(&self, deviations: f64) -> bool {
        self.measured.mean + self.handicap > deviations * self.measured.variance.sqrt()
    }

    /// Whether it is ahead by this many standard deviations, and its own runs do not say otherwise.
    pub(super) fn wins(&self, deviations: f64) -> bool {
        let is_ahead = self.bound(if self.is_decided() { 0.0 } else { deviations }) < 0.0;
        self.is_solid && is_ahead && !self.is_measured_above(1.0)
    }
}

impl Belief {
    /// The belief after a measurement. One that is far from what was expected shows that the model
    /// is wrong here, so the prior is widened until it is within two standard deviations.
    fn given(self, measured: Belief) -> Belief {
        let surprise = (measured.mean - self.mean).powi(2) / 4.0 - measured.variance;
        let weight = 1.0 / (1.0 + measured.variance / self.variance.max(surprise));
        Belief {
            mean: self.mean + weight * (measured.mean - self.mean),
            variance: weight * measured.variance,
        }
    }

    /// The highest measured ratio, with this `variance`, that leaves a challenger within so many
    /// standard deviations of the lead.
    pub(super) fn highest_tolerable(self, variance: f64, handicap: f64, deviations: f64) -> f64 {
        let weight = 1.0 / (1.0 + variance / self.variance);
        self.mean + (deviations * (weight * variance).sqrt() - handicap - self.mean) / weight
    }
}
